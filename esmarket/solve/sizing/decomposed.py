"""The decomposed method: Benders decomposition on the relaxation, then commitment with the plan."""

from __future__ import annotations

import contextlib
import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from esmarket.case.days import fewer_days
from esmarket.model.portfolio import Portfolio
from esmarket.solution import Array, Outcome
from esmarket.solve.clearing.operator import Operator, same_commitment
from esmarket.solve.commitment.pool import DayPool
from esmarket.solve.lp.day_lp import Warm
from esmarket.solve.sizing.benders import Benders, Precision, Sized
from esmarket.solve.sizing.choices import Choices
from esmarket.solve.sizing.column_generation import ColumnGeneration
from esmarket.solve.sizing.extensive_form import ExtensiveForm
from esmarket.solve.sizing.goal import Goal, InfeasibleGoalError
from esmarket.solve.sizing.method import Optimised
from esmarket.solve.sizing.period import Period
from esmarket.solve.sizing.subproblems import Subproblems

log = logging.getLogger(__name__)

PRECISION = 1e-3  # of what the plan takes off the objective, at the default gap
SHARE_OF_SLACK = 0.04  # of the base case's own gap: a closer plan would be lost in that noise
# With more days than this, the plan of a few is the start, and the rounds stop sooner.
MANY_DAYS, MANY_DAYS_PRECISION = 40, 4e-3
FEW_DAYS, FEW_DAYS_PRECISION = 16, 2e-2
# Up to this many columns in all days, and sites, a last sizing under the commitment is quick.
SETTLED_UP_TO, SETTLED_SITES = 200_000, 40
POLISHED_SHARE = 0.1  # of those columns, where it only closes the last of the rounds' gap


class Decomposed:
    def __init__(self, operator: Operator) -> None:
        self.operator, self.days = operator, operator.days
        self._is_held = operator.commit == "held"
        self._is_relaxed = operator.has_binaries and not self._is_held
        firsts = [day.pool.members[0] for day in operator.first.days]
        self._commitments = [each.commitment if self._is_held else None for each in firsts]
        self._idle_costs = [each.idle_cost for each in firsts]
        if self._is_relaxed:
            self._idle_costs = [day.relaxed_cost for day in operator.first.days]
        self._periods = self._periods_of(self._commitments, self._warm(operator.pools))
        self._subproblems: Subproblems | None = None
        self._last: Portfolio | None = None

    def optimise(self, choices: Choices, goal: Goal, seconds: float) -> Optimised:
        if goal.links_days:
            sized, outcome, objective = self._jointly(choices, goal)
        else:
            sized = self._by_benders(choices, goal)
            outcome, objective = self._committed(sized, choices, goal)
        self._last = choices.given.building(outcome.plan)
        relaxed = (sized.objective, sized.idle) if self._is_relaxed else None
        return Optimised(outcome, objective, sized.bound, self.days.solvers.clock.expired, relaxed)

    def _by_benders(self, choices: Choices, goal: Goal) -> Sized:
        days, operator, start = self.days, self.operator, self._start(choices)
        slack = np.dot(days.weights, [day.pool.members[0].slack for day in operator.first.days])
        scale = max(1.0, operator.effort.factor)
        dollars = max(1e-4, SHARE_OF_SLACK * slack * self._is_relaxed / scale)
        share = (MANY_DAYS_PRECISION if len(days) > MANY_DAYS else PRECISION) / scale
        if len(days) > MANY_DAYS and start is None:
            few = Subproblems(days, self._few_periods(), choices, goal.objective)
            log.info("Sizing on %d days first, for a plan to start from", len(few.periods))
            start = (
                Benders(few, goal, Precision(FEW_DAYS_PRECISION, dollars))
                .size(None, None)
                .portfolio
            )
            self._take_up(few.periods)
        known = self._subproblems
        if known is None or not known.serve(choices, goal.objective):
            known = self._subproblems = Subproblems(days, self._periods, choices, goal.objective)
        known.choices, known.periods = choices, list(self._periods)
        benders = Benders(known, goal, Precision(share, dollars))
        sized = benders.size(start, self._idle_operation(choices, goal))
        self._take_up(known.periods)
        operator.take_up([period.warm for period in self._periods])
        return sized

    def _take_up(self, solved: Sequence[Period]) -> None:
        for period in solved:
            self._periods[period.day] = replace(self._periods[period.day], warm=period.warm)

    def _committed(self, sized: Sized, choices: Choices, goal: Goal) -> tuple[Outcome, float]:
        """Whole units and plants that keep to one direction, for a plan from the relaxation."""
        operator, portfolio, objective = self.operator, sized.portfolio, goal.objective
        clearing = operator.clear(portfolio)
        cleared, lost = clearing.outcome, clearing.outcome.operating_cost - clearing.bound
        was_rounded = self._is_relaxed or lost > PRECISION * abs(sized.idle - sized.objective)
        most_columns = SETTLED_UP_TO * (1 if was_rounded else POLISHED_SHARE)
        has_few_sites = len(choices.best(np.ones(choices.slot_count))) <= SETTLED_SITES
        if has_few_sites and len(self.days) * self.days.first.program.size <= most_columns:
            return self._settled(cleared, choices, goal)
        costs = self.days.cost_names(choices.technologies)
        outcome = cleared
        if objective.sees_schedules or objective.cost_weight(costs) <= 0:
            names, weights = self.days.first.network.requirements, self.days.weights
            outcome = operator.operate(
                cleared,
                portfolio,
                lambda k: objective.on_day(k, weights[k], names),
                ties=not objective.separates_terms(costs),
            )
        return outcome, objective.value(outcome, choices.technologies, choices.bus_ids) + sized.own

    def _jointly(self, choices: Choices, goal: Goal) -> tuple[Sized, Outcome, float]:
        """For a goal whose constraints span the days."""
        start = self._start(choices)
        shortlist = choices.slots_of(start.plan) if start else np.zeros(0, np.int64)
        generation = self._column_generation(self._commitments, choices, goal, warm=True)
        whole, bound = generation.site(shortlist)
        idle = self._idle_operation(choices, goal)
        idle = math.nan if idle is None else idle + goal.objective.constant
        sized = Sized(
            choices.portfolio(generation.extensive.z(whole.x)), whole.objective, bound, idle
        )
        if not self._is_relaxed:
            return sized, *generation.outcome(whole)
        found = []
        with contextlib.suppress(InfeasibleGoalError):
            found.append(self._settled(self.operator.clear(sized.portfolio).outcome, choices, goal))
        costs = self.days.cost_names(choices.technologies)
        # The market commits for least cost, which may not suit a limit on part of the dispatch.
        if not found or any(row.separates_terms(costs) for row in goal.rows):
            try:
                own = self._column_generation(generation.commitments(whole), choices, goal)
                found.append(own.outcome(own.site(choices.slots_of(sized.portfolio.plan))[0]))
            except InfeasibleGoalError:
                if not found:
                    raise
        return sized, *min(found, key=lambda each: each[1])

    def _settled(self, cleared: Outcome, choices: Choices, goal: Goal) -> tuple[Outcome, float]:
        """Size again under the commitment that was made for the plan.

        Whole units can reward storage that fractions of units do not, so any slot may join.
        """
        operator, found = self.operator, []
        for _ in range(2):
            commitments = [day.commitment for day in cleared.days]
            generation = self._column_generation(
                commitments, choices, goal, warm=not self._is_relaxed
            )
            generation.extensive.hold_blocks(choices.given.building(cleared.plan))
            found.append(generation.outcome(generation.site(choices.slots_of(cleared.plan))[0]))
            outcome = found[-1][0]
            if operator.commit != "exact" or self.days.solvers.clock.expired or goal.links_days:
                break
            cleared = operator.clear(choices.given.building(outcome.plan), outcome).outcome
            if same_commitment(cleared, outcome):
                break
        return min(found, key=lambda each: each[1])

    def _column_generation(
        self, commitments: Sequence[Array | None], choices: Choices, goal: Goal, warm: bool = False
    ) -> ColumnGeneration:
        # The first solve's bases, since later ones rest on plants that this LP does not start with.
        firsts = [day.pool for day in self.operator.first.days]
        starts = self._warm(firsts) if warm else [None] * len(self.days)
        extensive = ExtensiveForm(self.days, self._periods_of(commitments, starts), choices, goal)
        return ColumnGeneration(extensive, self.operator.effort.factor)

    def _periods_of(
        self, commitments: Sequence[Array | None], warm: Sequence[Warm | None]
    ) -> list[Period]:
        return [
            Period(k, day.weight, commitments[k], self.operator.pools[k].limits, warm[k])
            for k, day in enumerate(self.days.days)
        ]

    def _warm(self, pools: Sequence[DayPool]) -> list[Warm | None]:
        return [pool.relaxed if self._is_relaxed else pool.members[0].warm for pool in pools]

    def _start(self, choices: Choices) -> Portfolio | None:
        """The last plan, if it is of as many technologies."""
        last = self._last
        is_like = last is not None and len(last.technologies) == len(choices.technologies)
        return last if last is not None and is_like and choices.columns_of(last).any() else None

    def _idle_operation(self, choices: Choices, goal: Goal) -> float | None:
        weight = goal.objective.cost_weight(self.days.cost_names(choices.technologies))
        is_known = weight > 0 and choices.given.plan.is_empty
        return weight * float(self.days.weights @ self._idle_costs) if is_known else None

    def _few_periods(self) -> list[Period]:
        """Representative days among the study's own, with their weights."""
        period = dict(zip((day.date for day in self.days.days), self._periods, strict=True))
        few = fewer_days(self.days.core.case, self.days.days, FEW_DAYS)
        return [replace(period[day.date], weight=day.weight) for day in few]
