"""The master problem as a sparse LP, restricted to some of the options."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from esmarket.solution import Array, Indices
from esmarket.solve.lp.backend import Answer, Search
from esmarket.solve.lp.program import Matrix, diagonal
from esmarket.solve.lp.solvers import Solvers
from esmarket.solve.sizing.goal import Goal
from esmarket.solve.sizing.linked import Limits, LinkedColumns

MOST_NODES = 200


@dataclass(frozen=True, eq=False)
class Cuts:
    """Group `group[k]` of periods costs at least `constants[k] + slopes[k] · z`."""

    group: Indices
    constants: Array
    slopes: Matrix  # cuts × linked columns

    @property
    def group_count(self) -> int:
        return int(self.group.max()) + 1

    def at(self, z: Array) -> Array:
        """The most that any cut says of each group."""
        most = np.full(self.group_count, -np.inf)
        np.maximum.at(most, self.group, self.constants + self.slopes @ z)
        return most

    def joined(self, other: Cuts) -> Cuts:
        return Cuts(
            np.append(self.group, other.group),
            np.append(self.constants, other.constants),
            sparse.vstack([self.slopes, other.slopes], format="csc"),
        )


@dataclass(frozen=True, eq=False)
class MasterProblem:
    """Minimise the goal over the linked columns, with the cuts in place of the periods.

    A plan stays within `radius_mw` of the `centre`: the trust region. `caution` says how many times
    a MW of each option counts toward that distance.
    """

    linked: LinkedColumns
    goal: Goal
    on_objective: Array  # by linked column
    on_rows: Matrix  # the goal's `every_row` × linked columns
    caution: Array
    cuts: Cuts
    centre: Array
    radius_mw: float


class MasterLp:
    """With `elastic`, the goal's rows may be broken, and the objective is by how much.

    Its columns are each option's own and its distance, each group's cost, the goal's own, and each
    row's excess. Its rows are the cuts, the goal's, the trust region, and each option's own.
    """

    def __init__(
        self, problem: MasterProblem, options: Indices, solvers: Solvers, elastic: bool = False
    ) -> None:
        self._problem, self.options, self._elastic = problem, options, elastic
        linked, goal, cuts = problem.linked, problem.goal, problem.cuts
        self._held = linked.columns_of(options)
        self._lay_out()
        # Each group's cost is counted from its first cut, which keeps the numbers small.
        origin = cuts.constants[np.unique(cuts.group, return_index=True)[1]]
        self._offset = goal.objective.constant + float(origin.sum())
        limits = list(linked.limits_of(options))
        self._cost, lower, upper = self._columns(limits)
        self._lp = solvers.new(presolve=False)
        self._lp.add_columns(self._cost, lower, upper, sparse.csr_array((0, self._width)))
        shared, ends = self._shared_rows(origin)
        own = [self._own_rows(*each) for each in zip(options, limits, strict=True)]
        rest = sparse.csr_array((0, self._width - self._groups[0]))
        matrix = sparse.vstack([shared, diagonal([*(each[0] for each in own), rest])], format="csr")
        matrix.data[np.abs(matrix.data) < 1e-9] = 0
        matrix.eliminate_zeros()
        self._lp.add_rows(
            matrix,
            np.concatenate([np.full(len(ends), -np.inf), *(each[1] for each in own)]),
            np.concatenate([ends, *(each[2] for each in own)]),
        )

    def solve(self) -> Answer:
        return self._lp.solve_lp(math.inf)

    def solve_whole(self, tolerance: float, relaxed_value: float) -> Answer:
        """With whole numbers, to a quarter of the tolerance."""
        is_whole = self._problem.linked.integer[self._held]
        integer = np.append(self._linked[is_whole], self._extras[self._problem.goal.extra_whole])
        shift = 250 * tolerance - relaxed_value  # since the solver's gap is relative
        search = Search(1e-3, nodes=MOST_NODES, quick=True)
        found = self._lp.solve_mip(integer, self._offset + shift, search)
        if found.x is None:
            return found
        self._lp.set_bounds(integer, np.round(found.x[integer]), np.round(found.x[integer]))
        return Answer(found.ending, self.solve().x, bound=found.bound - shift)

    def value(self, x: Array) -> float:
        return float(self._cost @ x) + self._offset

    def z(self, x: Array) -> Array:
        z = np.zeros(self._problem.linked.size)
        z[self._held] = x[self._linked]
        return z

    def on_own_variables(self, x: Array) -> float:
        """The part of the objective that is on the goal's own variables."""
        return float(self._cost[self._extras] @ x[self._extras])

    def gains(self, duals: Array) -> Array:
        """What each option of the whole problem would take off at these duals, at its best."""
        problem = self._problem
        counts = [len(problem.cuts.group), len(self._excesses), 1]
        on_cuts, on_rows, (on_radius,), _ = np.split(duals, np.cumsum(counts))
        reduced = (not self._elastic) * problem.on_objective
        reduced = reduced - on_cuts @ problem.cuts.slopes - on_rows @ problem.on_rows
        return problem.linked.gains(reduced, -on_radius * problem.caution)

    def _lay_out(self) -> None:
        problem, count = self._problem, len(self._held) + len(self.options)
        before = np.searchsorted(self.options, problem.linked.option[self._held])
        self._linked = np.arange(len(self._held)) + before
        self._distances = np.setdiff1d(np.arange(count), self._linked)
        widths = problem.cuts.group_count, len(problem.goal.extra_lower), problem.on_rows.shape[0]
        self._width = count + sum(widths)
        self._groups, self._extras, self._excesses = np.split(
            np.arange(count, self._width), np.cumsum(widths[:-1])
        )

    def _columns(self, limits: list[Limits]) -> tuple[Array, Array, Array]:
        problem, goal = self._problem, self._problem.goal
        cost, lower, upper = *np.zeros((2, self._width)), np.full(self._width, np.inf)
        upper[self._linked] = [end for each in limits for end in each.program.upper]
        lower[self._groups] = -np.inf
        lower[self._extras], upper[self._extras] = goal.extra_lower, goal.extra_upper
        if self._elastic:
            cost[self._excesses] = 1
        else:
            upper[self._excesses] = 0
            cost[self._linked], cost[self._groups] = problem.on_objective[self._held], 1
            cost[self._extras[list(goal.objective.extra)]] = list(goal.objective.extra.values())
        return cost, lower, upper

    def _shared_rows(self, origin: Array) -> tuple[Matrix, Array]:
        problem, cuts, rows = self._problem, self._problem.cuts, self._problem.goal.every_row
        each = sparse.eye_array(self._width, format="csr")
        on_extras = np.zeros((len(rows), len(self._extras)))
        for k, row in enumerate(rows):
            on_extras[k, list(row.extra)] = list(row.extra.values())
        matrix = sparse.vstack(
            [
                cuts.slopes[:, self._held] @ each[self._linked] - each[self._groups[cuts.group]],
                problem.on_rows[:, self._held] @ each[self._linked]
                + sparse.csr_array(on_extras) @ each[self._extras]
                - each[self._excesses],
                sparse.csr_array(np.ones((1, len(self.options)))) @ each[self._distances],
            ],
            format="csr",
        )
        matrix.sort_indices()
        ends = [origin[cuts.group] - cuts.constants, [-row.constant for row in rows]]
        return matrix, np.concatenate([*ends, [min(problem.radius_mw, 1e12)]])

    def _own_rows(self, option: int, limits: Limits) -> tuple[Matrix, Array, Array]:
        """Its limits, and its distance from the centre."""
        problem, program = self._problem, limits.program
        in_mw = np.diag(problem.caution[option] * limits.in_mw)[limits.in_mw > 0]
        apart = np.vstack([in_mw, -in_mw])
        on_distance = np.append(np.zeros(len(program.row_lower)), -np.ones(len(apart)))
        matrix = np.column_stack([np.vstack([program.matrix.toarray(), apart]), on_distance])
        return (
            sparse.csr_array(matrix),
            np.append(program.row_lower, np.full(len(apart), -np.inf)),
            np.append(program.row_upper, apart @ problem.centre[problem.linked.option == option]),
        )
