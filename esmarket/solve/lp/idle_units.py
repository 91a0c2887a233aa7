"""Groups of columns that are left out of an LP while they have nothing to offer.

On most days most units stay off. Each one's columns and rows meet the rest of the LP only through
the balances, and they would slow every step of the solver. So they rest in an LP of their
own, solved at the main LP's prices, which tells exactly whether any of them is worth calling in.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from esmarket.solution import Array, Indices
from esmarket.solve.lp.backend import Backend
from esmarket.solve.lp.basis import ABSENT, AT_LOWER, AT_UPPER, BASIC, Basis, Statuses
from esmarket.solve.lp.program import Mask, Program, components
from esmarket.solve.lp.solvers import Solvers

FEWEST_ROWS = 12_000  # a smaller LP is quick enough whole
SPARE = 40  # idle groups that stay in the LP: those nearest to being used
AT_ONCE = 30  # one that comes in usually takes the profit from many others


@dataclass(frozen=True, eq=False)
class Groups:
    """Columns that share rows, numbered. The last number is for all that is in no group."""

    of_column: Indices
    of_row: Indices
    count: int

    @staticmethod
    def of(program: Program) -> Groups | None:
        if len(program.row_lower) < FEWEST_ROWS:
            return None
        of_row, of_column = components(program.matrix)
        # A linked column's reduced cost is only right while its rows are in the LP.
        shared = np.setdiff1d(np.intersect1d(of_row, of_column), of_column[program.linked])
        number = np.full(len(of_row) + len(of_column), len(shared))
        number[shared] = np.arange(len(shared))
        return Groups(number[of_column], number[of_row], len(shared) + 1)

    def sums(self, by_column: NDArray) -> NDArray:
        return np.bincount(self.of_column, by_column[: len(self.of_column)], self.count)

    def row_sums(self, by_row: Mask) -> NDArray:
        return np.bincount(self.of_row, by_row[: len(self.of_row)], self.count)


class IdleUnits:
    """The groups are among the program's first columns and rows."""

    def __init__(self, program: Program, groups: Groups, basis: Basis | None, solvers: Solvers):
        self._program, self._groups, self._solvers = program, groups, solvers
        must_act = groups.sums((program.lower != 0) | np.isinf(program.upper))
        must_act += groups.row_sums((program.row_lower > 0) | (program.row_upper < 0))
        self._may_rest = (must_act == 0) & (np.arange(groups.count) < groups.count - 1)
        self.resting = np.zeros(groups.count, bool)
        if basis is not None and basis.resting is not None:
            self.resting = basis.resting & self._may_rest
        self._basis = basis
        self._lp: Backend | None = None
        self._upper = np.zeros(0)  # of the columns in that LP

    def columns(self, groups: Mask) -> Mask:
        marked = groups[self._groups.of_column]
        return np.pad(marked, (0, self._program.size - len(marked)))

    def rows(self, groups: Mask) -> Mask:
        marked = groups[self._groups.of_row]
        return np.pad(marked, (0, len(self._program.row_lower) - len(marked)))

    def groups_of(self, columns: Mask) -> Mask:
        return self._groups.sums(columns) > 0

    def worth_calling(self, reduced_costs: Array, upper: Array) -> Mask:
        """The resting groups that would gain most by acting at these reduced costs."""
        suspects = self.resting & self.groups_of((reduced_costs < -1e-7) & (upper > 0))
        if not suspects.any():
            return suspects
        if self._lp is None or (suspects & ~self._held).any():
            self._build(suspects if self._lp is None else suspects | (self._held & self.resting))
        assert self._lp is not None
        every, costs = np.arange(len(self._columns)), reduced_costs[self._columns]
        self._lp.set_cost(every, costs)
        if not np.array_equal(self._upper, upper[self._columns]):
            self._upper = upper[self._columns]
            self._lp.set_bounds(every, np.zeros(len(every)), self._upper)
        x = self._lp.solve_lp(math.inf).x
        if x is None:
            return suspects
        gains = -np.bincount(self._groups.of_column[self._columns], costs * x, self._groups.count)
        gains = np.where(suspects & (gains > 1e-5), gains / self._most_injected(), 0.0)
        return (gains > 0) & (gains >= np.sort(gains)[-AT_ONCE:][0])

    def completed(self, basis: Basis, x: Array, reduced_costs: Array) -> Basis:
        """A basis of the main LP, with the resting groups' own, and with who rests next time."""
        groups, program, columns, rows = self._groups, self._program, basis.columns, basis.rows
        own_columns, own_rows = self._statuses()
        resting_columns, resting_rows = self.columns(self.resting), self.rows(self.resting)
        columns[resting_columns], rows[resting_rows] = (
            own_columns[resting_columns],
            own_rows[resting_rows],
        )
        # One may leave if its own rows account for all its basic columns: the rest is then a basis.
        is_apart = groups.sums(columns == BASIC) == groups.row_sums(
            (rows != BASIC) & (rows != ABSENT)
        )
        idle = self._may_rest & (groups.sums(x > 1e-9) == 0) & is_apart
        room = np.where(np.isfinite(program.upper), program.upper, 0)
        nearness = groups.sums(np.maximum(-reduced_costs, 0) * room) / self._most_injected()
        spare = np.argsort(np.where(idle, -nearness, np.inf), kind="stable")[:SPARE]
        idle[spare] = False
        return Basis(columns, rows, basis.keys, basis.key_rows, idle)

    def _most_injected(self) -> Array:
        """About the most that each group can inject."""
        program = self._program
        room = np.where(np.isfinite(program.upper), program.upper, 0)
        matrix = program.injection.matrix
        weights = np.bincount(matrix.indices, np.abs(matrix.data), program.size)
        return self._groups.sums(weights * room) + 1e-9

    def _statuses(self) -> tuple[Statuses, Statuses]:
        """Of every column and row: as in the idle LP if that has been solved, else as they came."""
        program, basis = self._program, self._basis
        if basis is None:
            basis = Basis.slack(program.size, len(program.row_lower))
        columns, rows = basis.columns.copy(), basis.rows.copy()
        if self._lp is not None and (basic := self._lp.basic()) is not None:
            columns[self._columns] = AT_LOWER
            rows[self._rows] = np.where(np.isinf(program.row_lower[self._rows]), AT_UPPER, AT_LOWER)
            columns[self._columns[basic[0]]] = rows[self._rows[basic[1]]] = BASIC
        return columns, rows

    def _build(self, groups: Mask) -> None:
        program, (columns, rows) = self._program, self._statuses()
        self._basis = replace(self._basis, columns=columns, rows=rows) if self._basis else None
        self._held, self._columns = groups, np.flatnonzero(self.columns(groups))
        self._rows = np.flatnonzero(
            self.rows(groups) & (~program.rarely_binding | (rows != ABSENT))
        )
        self._upper, zeros = program.upper[self._columns], np.zeros(len(self._columns))
        matrix = program.matrix[self._rows][:, self._columns]
        self._lp = self._solvers.new()
        self._lp.add_columns(zeros, zeros, self._upper, matrix[:0])
        self._lp.add_rows(matrix, program.row_lower[self._rows], program.row_upper[self._rows])
        on_rows = np.where(rows[self._rows] == ABSENT, BASIC, rows[self._rows])
        self._lp.start_from(np.maximum(columns[self._columns], AT_LOWER), on_rows)
