"""The master problem of Benders decomposition, which gives a bound and the next plan to try.

It is solved by column generation: it holds only the options that matter, and prices the others
until none would help.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from esmarket.solution import Array, Indices
from esmarket.solve.lp.backend import Answer, Ending
from esmarket.solve.lp.solvers import Solvers
from esmarket.solve.sizing.choices import SMALLEST_RATING, Choices
from esmarket.solve.sizing.goal import Goal, no_solution
from esmarket.solve.sizing.master_lp import Cuts, MasterLp, MasterProblem

FEW_OPTIONS = 80  # so few are all held, and the bound is then one for whole numbers


@dataclass(frozen=True, eq=False)
class Proposal:
    z: Array
    value: float  # of the objective, by the cuts
    outside_operation: float  # the part of that which the periods do not affect
    own: float  # the part of that which is on the goal's own variables
    bound: float
    asked: Array  # `z` with any energy that has no power, which is no site


class Master:
    def __init__(self, choices: Choices, goal: Goal, solvers: Solvers, caution: Array) -> None:
        """`caution` says how many times a MW counts toward the distance, in each option."""
        self._choices, self._linked, self._goal = choices, choices.linked, goal
        self._solvers, self._caution = solvers, caution
        self._on_objective = goal.objective.on_columns(choices)
        self._on_rows = sparse.csc_array(np.array([x.on_columns(choices) for x in goal.every_row]))
        self._held = np.zeros(0, np.int64)

    def distance(self, one: Array, other: Array) -> float:
        """Between two plans, in MW."""
        return float(self._caution @ self._linked.distances(one, other))

    def solve(
        self, cuts: Cuts, centre: Array, radius_mw: float, tolerance: float, whole: bool = True
    ) -> Proposal | None:
        """The best plan by the cuts within a distance of the centre. None if there is none."""
        linked, goal = self._linked, self._goal
        self._problem = MasterProblem(
            linked, goal, self._on_objective, self._on_rows, self._caution, cuts, centre, radius_mw
        )
        every = np.arange(len(linked))
        options = np.union1d(self._held, np.flatnonzero(linked.built(centre)))
        lp, answer, gains = self._priced(every if len(every) <= FEW_OPTIONS else options, tolerance)
        if answer.ending is Ending.INFEASIBLE and len(lp.options) < len(every):
            options = self._priced(lp.options, 1e-9, elastic=True)[0].options
            lp, answer, gains = self._priced(options, tolerance)
        if answer.ending is Ending.INFEASIBLE:
            return None
        if answer.x is None:
            raise no_solution(answer.ending)
        x, value, z = answer.x, lp.value(answer.x), self._plan(lp.z(answer.x))
        bound = value - float(np.maximum(np.delete(gains, lp.options), 0).sum())
        used = np.flatnonzero(linked.built(z))
        self._held = np.union1d(used, self._choices.best(gains + 1e-3 * tolerance))
        if whole and self._needs_branching(lp.options, z):
            # Whole sites can favour slots that fractions of sites do not.
            options = np.union1d(lp.options, self._choices.best(gains - gains.min() + 1, times=3))
            lp = MasterLp(self._problem, options, self._solvers)
            found = lp.solve_whole(tolerance, value)
            if found.x is None and len(options) < len(every):
                lp = MasterLp(self._problem, every, self._solvers)
                found = lp.solve_whole(tolerance, value)
            if found.x is None:
                return None
            x, left_out = found.x, np.delete(gains, lp.options)
            # A plan that builds another option pays at least that option's reduced cost.
            elsewhere = bound + max(0.0, -left_out.max(initial=-math.inf))
            bound = max(bound, min(found.bound, elsewhere))
        return self._proposal(lp, x, bound)

    def _priced(
        self, options: Indices, tolerance: float, elastic: bool = False
    ) -> tuple[MasterLp, Answer, Array]:
        """Solve the LP, adding options while they would lower it. Returns each one's gain too."""
        while True:
            lp = MasterLp(self._problem, options, self._solvers, elastic)
            answer = lp.solve()
            if answer.x is None:
                return lp, answer, np.zeros(0)
            gains = lp.gains(answer.duals)
            wanted = np.maximum(gains, 0)
            wanted[options] = 0
            if wanted.sum() <= tolerance / 20:
                return lp, answer, gains
            best = np.argsort(-wanted, kind="stable")[: max(20, len(options) // 2)]
            options = np.union1d(options, best[wanted[best] > 0])

    def _plan(self, solved: Array) -> Array:
        """The linked columns without what is too small to be built."""
        choices, z = self._choices, np.where(solved < SMALLEST_RATING / 1000, 0.0, solved)
        z[choices.site_columns] *= self._goal.is_built(solved[choices.site_columns])[:, None]
        z[choices.size_columns] *= z[choices.size_columns] > SMALLEST_RATING
        return self._linked.counted(z)

    def _needs_branching(self, options: Indices, z: Array) -> bool:
        """Unless the whole numbers can be rounded at no cost."""
        linked, held = self._linked, self._linked.columns_of(options)
        in_cuts = self._problem.cuts.slopes[:, held[linked.integer[held]]].count_nonzero()
        fits = linked.allow(z) and self._choices.has_room_for(np.flatnonzero(linked.built(z)))
        return bool(in_cuts or self._goal.counts_sites or self._goal.extra_whole.any() or not fits)

    def _proposal(self, lp: MasterLp, x: Array, bound: float) -> Proposal:
        solved, own = lp.z(x), lp.on_own_variables(x)
        outside = float(self._on_objective @ solved) + own + self._goal.objective.constant
        z = self._plan(solved)
        return Proposal(z, lp.value(x), outside, own, bound, self._asked(solved, z))

    def _asked(self, solved: Array, z: Array) -> Array:
        """Where the plants' next planes should touch, so that the master cannot ask this again."""
        power, energy, built = self._choices.site_columns.T
        asked = z.copy()
        asked[energy] = np.where(solved[energy] > SMALLEST_RATING, solved[energy], z[energy])
        # The cuts may pay a site for being built, whatever its size. A plane near 0 corrects that.
        is_paid = (abs(self._problem.cuts.slopes[:, built]).sum(axis=0) > 0) & (
            solved[built] > 1e-6
        )
        empty = self._choices.rating_columns[is_paid & (asked[power] + asked[energy] == 0)]
        asked[empty] = 10 * SMALLEST_RATING / self._linked.in_mw[empty]
        return self._linked.counted(asked)
