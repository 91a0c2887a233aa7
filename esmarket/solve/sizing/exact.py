"""The paper's methods: one MILP over all days, and its two-stage shortcut (Fig. 24)."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from esmarket.solution import Indices
from esmarket.solve.clearing.operator import Operator
from esmarket.solve.lp.backend import Ending, Search
from esmarket.solve.lp.session import Solved
from esmarket.solve.sizing.choices import Choices
from esmarket.solve.sizing.extensive_form import ExtensiveForm
from esmarket.solve.sizing.goal import Goal, InfeasibleGoalError, no_solution
from esmarket.solve.sizing.method import Optimised
from esmarket.solve.sizing.period import Period

log = logging.getLogger(__name__)

LP_GRACE_S = 10.0  # so that a plan that was found in time can still be confirmed


class Monolithic:
    """With `angles`, the lines are stated as in the paper, and not added as they are violated."""

    def __init__(self, operator: Operator, angles: bool = False) -> None:
        self.operator, self.angles = operator, angles
        self.clock = operator.days.solvers.clock

    def optimise(self, choices: Choices, goal: Goal, seconds: float) -> Optimised:
        return self._all_days(choices, goal, seconds)

    def _all_days(self, choices: Choices, goal: Goal, seconds: float) -> Optimised:
        every = range(len(self.operator.days))
        extensive, solved = self._solve(every, choices, goal, seconds, self.clock.threads)
        return Optimised(
            *extensive.outcome(solved.x), solved.bound, solved.ending is Ending.TIME_LIMIT
        )

    def _solve(
        self, indices: Sequence[int], choices: Choices, goal: Goal, seconds: float, threads: int
    ) -> tuple[ExtensiveForm, Solved]:
        operator, is_held = self.operator, self.operator.commit == "held"
        pools = [operator.pools[index] for index in indices]
        periods = [
            Period(
                k,
                operator.days.weights[k],
                pool.members[0].commitment if is_held else None,
                pool.limits,
            )
            for k, pool in zip(indices, pools, strict=True)
        ]
        extensive = ExtensiveForm(
            operator.days, periods, choices, goal, direction_binaries=True, angles=self.angles
        )
        extensive.add_sites(np.arange(choices.slot_count))
        session, start = extensive.session, None
        if goal.is_plain:  # building nothing is then a solution to start from
            idle = np.zeros(session.program.size)
            for edge, part, pool in zip(
                extensive.edges, extensive.parts, () if is_held else pools, strict=False
            ):
                idle[edge + np.flatnonzero(part.program.discrete)] = pool.best_idle.commitment
            start = solved.x if (solved := session.solve_fixed(idle)).found else None
        if not self.angles:  # the relaxation finds most of the limits that matter
            session.solve(seconds / 2)
        seconds = max(min(seconds, self.clock.remaining), LP_GRACE_S * is_held)
        effort = operator.effort
        found = session.solve_mip(Search(effort.gap, seconds, effort.nodes, threads, start=start))
        if not found.found and found.ending is Ending.TIME_LIMIT:
            raise self.clock.time_up("for the siting")
        if not found.found or found.ending is Ending.UNBOUNDED:
            raise no_solution(found.ending)
        # A MIP stops within its gap and its tolerances; the LP beneath it is solved to the end.
        exact = session.solve_fixed(found.x) if found.x is not start else found
        best = exact if exact.found else found
        return extensive, replace(best, ending=found.ending, bound=min(found.bound, best.objective))


class TwoStage(Monolithic):
    """Sites each day alone, then solves all days together in the slots that any day chose."""

    def optimise(self, choices: Choices, goal: Goal, seconds: float) -> Optimised:
        if goal.objective.extra:  # a day alone cannot tell what the goal's own variables will be
            return self._all_days(choices, goal, seconds)
        days, none = self.operator.days, np.zeros(0)
        each = seconds / 2 / math.ceil(len(days) / self.clock.threads)
        own = {"extra_lower": none, "extra_upper": none, "extra_whole": none.astype(bool)}
        alone = replace(goal, rows=(), **own)  # type: ignore[arg-type]

        def site_alone(index: int) -> tuple[Indices, Solved]:
            extensive, solved = self._solve([index], choices, alone, each, 1)
            log.info("First stage: sited %s alone", days.days[index].date)
            return extensive.slots[extensive.built(solved.x)], solved

        chosen, solved = zip(*self.clock.map(site_alone, range(len(days))), strict=True)
        try:
            second = self._all_days(
                choices.only(np.unique(np.concatenate(chosen))), goal, seconds / 2
            )
        except InfeasibleGoalError:  # the first stage does not see the goal's constraints
            second = self._all_days(choices, goal, seconds / 2)
        # Days that may each have their own plan do no worse; the second stage proves nothing.
        bound = float(days.weights @ [one.bound for one in solved])
        timed_out = second.timed_out or any(one.ending is Ending.TIME_LIMIT for one in solved)
        return Optimised(second.outcome, second.objective, bound, timed_out)
