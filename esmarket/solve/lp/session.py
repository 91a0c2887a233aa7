"""A program held warm in a solver, which sees only the rows and columns that matter.

Line limits, and rows marked as rarely binding, are added once they are violated. Columns marked
as rarely used are added once they are worth using. What `solve` returns holds for all of them.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from esmarket.solution import Array, Indices
from esmarket.solve.lp.backend import Answer, Ending, Search
from esmarket.solve.lp.basis import ABSENT, AT_LOWER, AT_UPPER, BASIC, Basis
from esmarket.solve.lp.idle_units import Groups, IdleUnits
from esmarket.solve.lp.network import Network
from esmarket.solve.lp.network_rows import NetworkRows
from esmarket.solve.lp.program import Mask, Matrix, Program, side_by_side
from esmarket.solve.lp.solvers import Solvers

TOLERANCE = 1e-6
KEPT_WITHIN = 0.2  # of its flow: a limit that is this near may bind under the next plan
NO_KEYS = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Solved:
    ending: Ending
    x: Array  # empty if there is no solution
    objective: float = math.inf
    bound: float = -math.inf
    duals: Array | None = None  # in the solver's order; `Session` reads them

    @property
    def found(self) -> bool:
        return math.isfinite(self.objective)


class Session:
    def __init__(
        self,
        program: Program,
        cost: tuple[Array, float],
        network: Network,
        solvers: Solvers,
        *,
        limits: Indices = NO_KEYS,
        used: Mask | None = None,
        basis: Basis | None = None,
        groups: Groups | None = None,
    ) -> None:
        """`limits` (keys of `Network`), `used` columns and `basis` are there from the start.

        With `groups`, those that the basis has resting stay out until they are worth calling in.
        """
        self.program, self.cost, self.constant = program, cost[0].copy(), cost[1]
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self.network, self._network_rows = network, NetworkRows(network, program.injection.constant)
        self.solvers, self._backend = solvers, solvers.new()
        self._position = np.full(program.size, -1)  # of each column in the solver
        self._columns = NO_KEYS
        self._rows = NO_KEYS  # a row of the program, or -1 for one of the network
        self._keys = NO_KEYS  # a key of the network, or -1 for a row of the program
        # A solver refuses a model with no columns, which a day with nothing to dispatch has.
        self._backend.add_columns(np.zeros(1), np.zeros(1), np.zeros(1), sparse.csc_array((0, 1)))
        lazy = (program.rarely_used | program.last_resort) & (not network.angles)
        columns = ~((lazy | (program.upper == 0)) & (program.lower == 0))
        rows = ~program.rarely_binding | network.angles
        keys = np.union1d(self._network_rows.balances, limits)
        if used is not None:
            columns |= used
        if basis is not None:
            columns, rows = columns | (basis.columns != ABSENT), rows | (basis.rows != ABSENT)
            keys = np.union1d(keys, basis.keys)
        self._idle_units = None if groups is None else IdleUnits(program, groups, basis, solvers)
        self._resting = np.zeros(program.size, bool)
        if self._idle_units is not None:
            self._resting = self._idle_units.columns(self._idle_units.resting)
            columns, rows = (
                columns & ~self._resting,
                rows & ~self._idle_units.rows(self._idle_units.resting),
            )
        self._add_columns(np.flatnonzero(columns))
        self._add_rows(np.flatnonzero(rows))
        self._add_network_rows(keys)
        if basis is not None:
            on_keys = np.full(len(keys), BASIC, np.int8)
            on_keys[np.searchsorted(keys, basis.keys)] = basis.key_rows
            on_rows = np.where(basis.rows[rows] == ABSENT, BASIC, basis.rows[rows])
            on_columns = np.append(AT_LOWER, np.maximum(basis.columns[columns], AT_LOWER))
            self._backend.start_from(on_columns, np.concatenate([on_rows, on_keys]))

    def basis(self, solved: Solved) -> Basis | None:
        """Of the LP that was solved last, less the shedding and the limits that it is far from."""
        basic = self._backend.basic()
        if basic is None or solved.duals is None or len(solved.duals) != len(self._rows):
            return None
        program, x = self.program, solved.x
        columns = np.where((x == self.upper) & (x > self.lower), AT_UPPER, AT_LOWER).astype(np.int8)
        columns[(self._position < 0) | (program.last_resort & (x == 0))] = ABSENT
        columns[self._columns[basic[0][basic[0] > 0] - 1]] = BASIC
        statuses = np.where(solved.duals < 0, AT_UPPER, AT_LOWER).astype(np.int8)
        is_own = self._rows >= 0
        statuses[np.flatnonzero(is_own)[np.isinf(program.row_lower[self._rows[is_own]])]] = AT_UPPER
        statuses[basic[1]] = BASIC
        rows = np.full(len(program.row_lower), ABSENT, np.int8)
        rows[self._rows[is_own]] = statuses[is_own]
        idle = self._network_rows.is_limit(self._keys) & (statuses == BASIC)
        idle[idle] = ~self._is_tight(self._keys[idle], x, KEPT_WITHIN)
        basis = Basis(columns, rows, self._keys[~is_own & ~idle], statuses[~is_own & ~idle])
        if self._idle_units is None:
            return basis
        return self._idle_units.completed(basis, x, self._net_costs(solved))

    def extend(self, part: Program, cost: Array, links: Matrix | None = None) -> None:
        """Append a program, whose columns may have entries, `links`, in the existing rows."""
        old = self.program
        self.program = side_by_side([old, part])
        if links is not None:
            links = sparse.coo_array(links)
            shifted = (links.data, (links.row, links.col + old.size))
            matrix = self.program.matrix + sparse.csr_array(shifted, self.program.matrix.shape)
            self.program = replace(self.program, matrix=matrix)
        self.cost = np.concatenate([self.cost, cost])
        self.lower = np.concatenate([self.lower, part.lower])
        self.upper = np.concatenate([self.upper, part.upper])
        self._position = np.concatenate([self._position, np.full(part.size, -1)])
        self._resting = np.pad(self._resting, (0, part.size))
        self._add_columns(np.arange(old.size, self.program.size))
        self._add_rows(np.arange(len(old.row_lower), len(self.program.row_lower)))

    def set_cost(self, cost: Array, constant: float) -> None:
        changed = np.flatnonzero((cost != self.cost) & (self._position >= 0))
        self.cost, self.constant = cost.copy(), constant
        if len(changed):
            self._backend.set_cost(self._position[changed], cost[changed])

    def set_bounds(self, columns: Indices, lower: Array | float, upper: Array | float) -> None:
        before = self.lower[columns], self.upper[columns]
        self.lower[columns], self.upper[columns] = lower, upper
        changed = columns[(self.lower[columns] != before[0]) | (self.upper[columns] != before[1])]
        held = np.unique(changed[self._position[changed] >= 0])
        if len(held):
            self._backend.set_bounds(self._position[held], self.lower[held], self.upper[held])
        if (
            self._idle_units is not None
            and (self._resting[changed] & (self.lower[changed] != 0)).any()
        ):
            self._call_in(self._idle_units.groups_of(self._resting & (self.lower != 0)))
        self._add_columns(changed[(self._position[changed] < 0) & (self.lower[changed] != 0)])

    def release(self, columns: Indices) -> None:
        """Give columns the program's own bounds again."""
        self.set_bounds(columns, self.program.lower[columns], self.program.upper[columns])

    def set_extra_load(self, mw: Array | None) -> None:
        """Set a load, as periods × nodes, on top of the program's."""
        self._network_rows.extra_load_mw = mw
        rows = np.flatnonzero(self._keys >= 0)
        self._backend.set_row_bounds(rows, *self._network_rows.bounds(self._keys[rows]))

    def solve(
        self, seconds: float = math.inf, *, last_resort: bool = True, idle_units: bool = True
    ) -> Solved:
        """Solve the LP relaxation.

        Without `last_resort`, it gains no way to shed load. Without `idle_units`, resting groups
        are called only to make it feasible, so the solution may not be the best.
        """
        deadline = time.monotonic() + seconds
        while True:
            answer = self._backend.solve_lp(max(0.0, deadline - time.monotonic()))
            if answer.ending is Ending.INFEASIBLE and self._widen(last_resort):
                continue
            solved = self._solved(answer)
            if not solved.found:
                return solved
            if not self._add_violated(solved.x) and not self._add_worthwhile(
                solved, last_resort, idle_units
            ):
                return replace(solved, bound=solved.objective)

    def solve_unchecked(self) -> Solved:
        """Solve only what the solver holds: a quick step on the way to a last `solve`."""
        return self._solved(self._backend.solve_lp(math.inf))

    def solve_mip(self, search: Search) -> Solved:
        """Solve with the integer columns whole. Only a solution within all limits is returned."""
        deadline = time.monotonic() + search.seconds
        self._call_all_in()
        self._add_columns(np.flatnonzero(self._waiting(True)))
        self._add_rows(np.setdiff1d(np.arange(len(self.program.row_lower)), self._rows))
        integer = self._position[self.program.integer & (self.lower < self.upper)]
        if not len(integer):
            return self.solve(search.seconds)
        best, bound = Solved(Ending.INFEASIBLE, np.zeros(0)), -math.inf
        if search.start is not None:
            best = Solved(Ending.SOLVED, search.start, self._objective(search.start))
        while True:
            start = np.append(0.0, best.x[self._columns]) if best.found else None
            seconds = max(0.0, deadline - time.monotonic())
            answer = self._backend.solve_mip(
                integer, self.constant, replace(search, seconds=seconds, start=start)
            )
            solved, bound = self._solved(answer), max(bound, answer.bound)
            has_nothing = answer.ending is Ending.TIME_LIMIT and not (solved.found or best.found)
            if has_nothing and (spare := self.solvers.clock.remaining):
                # Its share of the time is spent, but the study's is not: take the first solution.
                first = self.solve_mip(replace(search, gap=1e9, seconds=spare))
                ending = Ending.TIME_LIMIT if first.found else first.ending
                return replace(first, ending=ending, bound=max(bound, first.bound))
            overloaded = solved.found and self._add_violated(solved.x)
            if overloaded:  # its commitment often serves, dispatched within the new limits
                solved = self.solve_fixed(solved.x)
            best = solved if solved.objective <= best.objective else best
            close = best.found and best.objective - bound <= search.gap * abs(best.objective)
            cut_short = answer.ending is not Ending.SOLVED or search.quick
            if not overloaded or close or (best.found and cut_short):
                return replace(best, ending=answer.ending, bound=min(bound, best.objective))

    def solve_fixed(self, x: Array) -> Solved:
        """Solve the LP with the integer columns as they are in `x`, then free them again."""
        columns = np.flatnonzero(self.program.integer)
        before = self.lower[columns], self.upper[columns]
        self.set_bounds(columns, np.round(x[columns]), np.round(x[columns]))
        solved = self.solve()
        self.set_bounds(columns, *before)
        return solved

    def prices(self, solved: Solved) -> Array:
        """Periods × nodes: the rise in the objective for each extra MWh of load."""
        return self._network_rows.prices(*self._network_duals(solved))

    def row_duals(self, solved: Solved) -> Array:
        assert solved.duals is not None
        rows = self._rows[: len(solved.duals)]
        duals = np.zeros(len(self.program.row_lower))
        duals[rows[rows >= 0]] = solved.duals[rows >= 0]
        return duals

    def reduced_costs(self, solved: Solved) -> Array:
        return self._net_costs(solved) - self.program.matrix.T @ self.row_duals(solved)

    def _net_costs(self, solved: Solved) -> Array:
        """Each column's cost, less what it earns at the solution's prices."""
        return self.cost - self.program.injection.matrix.T @ self.prices(solved).ravel()

    def limit_duals(self, solved: Solved) -> tuple[Indices, Array]:
        """The keys of the limits that have a price, and those prices."""
        keys, duals = self._network_duals(solved)
        priced = self._network_rows.is_limit(keys) & (np.abs(duals) > 1e-9)
        return keys[priced], duals[priced]

    def tight_limits(self, x: Array, within: float = 0.0) -> Indices:
        """The keys of the limits in the solver that `x` comes within a share of."""
        keys = self._keys[self._network_rows.is_limit(self._keys)]
        return keys[self._is_tight(keys, x, within)]

    def _is_tight(self, keys: Indices, x: Array, within: float) -> Mask:
        return self._network_rows.is_tight(keys, self.program.injection.matrix @ x, within)

    def _network_duals(self, solved: Solved) -> tuple[Indices, Array]:
        assert solved.duals is not None
        keys = self._keys[: len(solved.duals)]
        return keys[keys >= 0], solved.duals[keys >= 0]

    def _solved(self, answer: Answer) -> Solved:
        if answer.x is None:
            return Solved(answer.ending, np.zeros(0))
        x = np.zeros(self.program.size)
        x[self._columns] = answer.x[1:]
        # A binary a hair above 1 would otherwise be rounded up to 2.
        np.clip(x, self.lower, self.upper, out=x, where=self.program.integer)
        return Solved(answer.ending, x, self._objective(x), duals=answer.duals)

    def _objective(self, x: Array) -> float:
        return float((self.cost * x).sum()) + self.constant

    def _add_violated(self, x: Array) -> bool:
        program = self.program
        activity = program.matrix @ x
        violated = (activity > program.row_upper + TOLERANCE) | (
            activity < program.row_lower - TOLERANCE
        )
        violated[self._rows[self._rows >= 0]] = False
        keys = self._network_rows.overloaded(program.injection.matrix @ x, self._keys)
        self._add_rows(np.flatnonzero(violated))
        self._add_network_rows(keys)
        return bool(violated.any() or len(keys))

    def _add_worthwhile(self, solved: Solved, last_resort: bool, idle_units: bool) -> bool:
        waiting, idle_units = self._waiting(last_resort), idle_units and bool(self._resting.any())
        if not (idle_units or waiting.any()):
            return False
        reduced = self.reduced_costs(solved)
        worthwhile = waiting & (reduced < -TOLERANCE / 10)
        # Resting units come before lost load, whose columns are many.
        if self._idle_units is not None and (
            idle_units or worthwhile[self.program.last_resort].any()
        ):
            called = self._idle_units.worth_calling(reduced, self.upper)
            if called.any():
                self._call_in(called)
                self._add_columns(np.flatnonzero(worthwhile & ~self.program.last_resort))
                return True
        self._add_columns(np.flatnonzero(worthwhile))
        return bool(worthwhile.any())

    def _widen(self, last_resort: bool) -> bool:
        """Add the waiting columns, those that shed load last, to cure an infeasibility."""
        columns = self._waiting(False)
        if not columns.any() and self._call_all_in():
            return True
        columns = columns if columns.any() else self._waiting(last_resort)
        self._add_columns(np.flatnonzero(columns))
        return bool(columns.any())

    def _waiting(self, last_resort: bool) -> Mask:
        absent = (self._position < 0) & (self.upper > 0) & ~self._resting
        return absent if last_resort else absent & ~self.program.last_resort

    def _call_all_in(self) -> bool:
        if self._idle_units is None or not self._idle_units.resting.any():
            return False
        self._call_in(self._idle_units.resting)
        return True

    def _call_in(self, groups: Mask) -> None:
        assert self._idle_units is not None
        columns, rows = self._idle_units.columns(groups), self._idle_units.rows(groups)
        self._idle_units.resting = self._idle_units.resting & ~groups
        self._resting &= ~columns
        self._add_columns(np.flatnonzero(columns))
        self._add_rows(np.flatnonzero(rows & ~self.program.rarely_binding))

    def _add_columns(self, columns: Indices) -> None:
        if not len(columns):
            return
        own, network = np.flatnonzero(self._rows >= 0), np.flatnonzero(self._keys >= 0)
        entries = sparse.vstack(
            [
                self.program.matrix[:, columns][self._rows[own]],
                self._network_rows.rows(
                    self._keys[network], self.program.injection.matrix[:, columns]
                ),
            ],
            format="csr",
        )[np.argsort(np.concatenate([own, network]))]
        bounds = self.lower[columns], self.upper[columns]
        self._backend.add_columns(self.cost[columns], *bounds, entries)
        self._position[columns] = 1 + len(self._columns) + np.arange(len(columns))
        self._columns = np.concatenate([self._columns, columns])

    def _add_rows(self, rows: Indices) -> None:
        if len(rows):
            program = self.program
            matrix = program.matrix[rows][:, self._columns]
            self._append(matrix, program.row_lower[rows], program.row_upper[rows])
            self._rows = np.concatenate([self._rows, rows])
            self._keys = np.concatenate([self._keys, np.full(len(rows), -1)])

    def _add_network_rows(self, keys: Indices) -> None:
        if len(keys):
            injection = self.program.injection.matrix[:, self._columns]
            self._append(self._network_rows.rows(keys, injection), *self._network_rows.bounds(keys))
            self._rows = np.concatenate([self._rows, np.full(len(keys), -1)])
            self._keys = np.concatenate([self._keys, keys])

    def _append(self, matrix: Matrix, lower: Array, upper: Array) -> None:
        parts = (matrix.data, matrix.indices + 1, matrix.indptr)
        shifted = sparse.csr_array(parts, shape=(matrix.shape[0], matrix.shape[1] + 1))
        self._backend.add_rows(shifted, lower, upper)
