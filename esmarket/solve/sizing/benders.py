"""Benders decomposition, with multiple cuts and a trust region.

A round tries a plan on every period, adds their cuts to the master problem, and lets that move the
plan. Cuts overrate what is far from any plan that was tried, so a move is limited.
"""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass

import numpy as np

from esmarket.case.findings import count
from esmarket.model.hours import DayData
from esmarket.model.portfolio import Portfolio
from esmarket.solution import HOURS
from esmarket.solve.lp.backend import Ending
from esmarket.solve.sizing.goal import Goal, no_solution
from esmarket.solve.sizing.master import Master, Proposal
from esmarket.solve.sizing.subproblems import Evaluated, Subproblems

log = logging.getLogger(__name__)

MOST_ROUNDS, ROUNDS_A_PROJECT = 80, 2
MOST_REDRAWS = 6
CAUTION = 0.1  # enough to prefer the stronger of two buses with the same prices
# A round moves at most a radius of MW in all. It starts as a share of the mean load, or of the
# plan to start from, and grows after a step that delivers most of what the cuts promised.
FIRST_RADIUS, NEAR_RADIUS = 0.03, 0.15
DELIVERS, GROWS, SHRINKS = 0.6, 1.6, 0.5


@dataclass(frozen=True, eq=False)
class Sized:
    portfolio: Portfolio
    objective: float
    bound: float
    idle: float  # the objective with nothing built
    own: float = 0.0  # the part of the objective that is on the goal's own variables


@dataclass(frozen=True)
class Precision:
    """Stop when the bound is within a share of what the plan takes off, or within some dollars."""

    share: float
    dollars: float


class Benders:
    """One search. `centre` is the best plan so far, or the start while none is allowed."""

    def __init__(self, subproblems: Subproblems, goal: Goal, precision: Precision) -> None:
        self._subproblems, self._goal, self._precision = subproblems, goal, precision
        self._choices, self._clock = subproblems.choices, subproblems.days.solvers.clock
        day, choices = subproblems.days.first, subproblems.choices
        load_mw = DayData(day.case, day.day.date).hourly_by_bus(day.case.loads)
        self._first_mw = FIRST_RADIUS * max(np.maximum(load_mw, 0).sum() / HOURS, 1.0)
        # Cuts know nothing of a line until it binds, so steps into weakly joined buses are shorter.
        largest_mw = np.array([each.largest_mw for each in choices.limits])[choices.technology]
        weakness = np.minimum(largest_mw, self._first_mw) / day.network.grid.joined_mw[choices.bus]
        caution = 1 + CAUTION * np.pad(weakness, (0, len(choices.projects)))
        self._master = Master(choices, goal, subproblems.days.solvers, caution)
        self._on_objective = goal.objective.on_columns(choices)
        # Only where the goal would take any further part of a MW, and at a cost.
        costs = self._on_objective[choices.size_columns]
        is_free = [goal.is_plain and each.block_mw is None for each in choices.projects]
        self._top_up_costs = np.where((costs > 0) & np.array(is_free, bool), costs, np.inf)
        self._best, self._bound, self._own = math.inf, -math.inf, 0.0

    def size(self, start: Portfolio | None, idle_operation: float | None) -> Sized:
        """`idle_operation` is the days' part of the objective with nothing built, if known."""
        self._begin(start, idle_operation)
        for number in range(1, MOST_ROUNDS + ROUNDS_A_PROJECT * len(self._choices.projects) + 1):
            self._propose(math.inf, whole=False)
            self._report(number)
            is_late = self._clock.expired and self._best < math.inf
            if self._best - self._bound <= self._tolerance or is_late:
                break
            if (step := self._next_step()) is None:
                break
            self._take(step, f"Sizing, round {number}")
        portfolio, bound = self._choices.portfolio(self._centre), min(self._bound, self._best)
        return Sized(portfolio, self._best, bound, self._idle, self._own)

    @property
    def _tolerance(self) -> float:
        gain = abs(self._idle - self._best) if self._best < math.inf else 0.0
        return max(self._precision.share * gain, self._precision.dollars)

    def _begin(self, start: Portfolio | None, idle_operation: float | None) -> None:
        subproblems, nothing = self._subproblems, np.zeros(self._choices.linked.size)
        self._centre = nothing if start is None else self._choices.columns_of(start)
        is_resumed = self._centre.any() or subproblems.cuts is not None
        if not subproblems.tried and idle_operation is None:
            subproblems.solve(nothing, "Valuing the candidates")
        elif not subproblems.tried and idle_operation is not None:
            subproblems.tried.append(Evaluated(nothing, idle_operation))
        is_tried = any(np.array_equal(self._centre, each.z) for each in subproblems.tried)
        if subproblems.cuts is None or not is_tried:
            subproblems.solve(self._centre, "Sizing, first round", None, self._top_up_costs)
        self._idle = self._goal.objective.constant + subproblems.tried[0].operation
        for each in subproblems.tried:
            if (value := self._objective(each)) < self._best:
                self._best, self._centre = value, each.z
        of_load = self._first_mw
        near_mw = NEAR_RADIUS * self._master.distance(self._centre, nothing) * is_resumed
        self._radius_mw = min(of_load, max(near_mw, of_load / 20)) if near_mw else of_load

    def _propose(self, radius_mw: float, whole: bool = True) -> Proposal | None:
        """The master's plan. With no limit on the distance, it also raises the bound."""
        for _ in range(MOST_REDRAWS):
            assert self._subproblems.cuts is not None
            cuts, tolerance = self._subproblems.cuts, self._tolerance
            found = self._master.solve(cuts, self._centre, radius_mw, tolerance, whole)
            if found is None and math.isinf(radius_mw) and self._best == math.inf:
                raise no_solution(Ending.INFEASIBLE)
            if found is not None and math.isinf(radius_mw):
                self._bound = max(self._bound, found.bound)
            if found is None or self._best - found.value <= tolerance:
                break
            if not self._subproblems.redraw(found.asked, (self._best - found.value) / 10):
                break
        return found

    def _next_step(self) -> Proposal | None:
        """A plan that promises enough to try, as near as there is one."""

        def promises(step: Proposal | None, share: float = 0.5) -> bool:
            return step is not None and self._best - step.value > share * self._tolerance

        if promises(step := self._propose(self._radius_mw)):
            return step
        anywhere = self._propose(math.inf)  # whole sites may be what keeps the gap open
        if anywhere is None or not promises(anywhere, 1.0):
            return None
        while self._radius_mw < self._master.distance(anywhere.z, self._centre):
            self._radius_mw *= 3
            if promises(step := self._propose(self._radius_mw)):
                return step
        return anywhere

    def _take(self, step: Proposal, label: str) -> None:
        tried = self._subproblems.solve(step.z, label, step.asked, self._top_up_costs)
        added = float(self._on_objective @ (tried.z - step.z))
        value = step.outside_operation + tried.operation + added
        moved_mw = self._master.distance(step.z, self._centre)
        delivered = (
            1.0 if self._best == math.inf else (self._best - value) / (self._best - step.value)
        )
        if delivered >= DELIVERS:
            self._radius_mw = max(self._radius_mw, GROWS * moved_mw)
        elif delivered <= 0 and np.array_equal(step.asked, step.z):
            self._radius_mw = SHRINKS * min(self._radius_mw, moved_mw) + 1e-6
        if value < self._best:
            self._best, self._centre, self._own = value, tried.z, step.own

    def _objective(self, tried: Evaluated) -> float:
        """Of a plan that the master did not propose; infinite unless it is plainly allowed."""
        goal, z = self._goal, tried.z
        objective, *rows = (
            form.constant + float(form.on_columns(self._choices) @ z)
            for form in (goal.objective, *goal.every_row)
        )
        allowed = self._choices.linked.allow(z) and max(rows) <= 1e-6 and not len(goal.extra_lower)
        return objective + tried.operation if allowed else math.inf

    def _report(self, number: int) -> None:
        built = self._choices.plan(self._centre)
        parts = []
        if self._choices.slot_count:
            parts.append(f"{built.power_mw:,.1f} MW at {count(len(built.sites), 'site')}")
        if self._choices.projects:
            parts.append(f"{built.project_mw:,.1f} MW in {count(len(built.projects), 'project')}")
        gain, most = f"{max(self._idle - self._best, 0):,.0f}", f"{self._idle - self._bound:z,.0f}"
        log.info(
            "Sizing, round %d: %s takes $%s a day off the objective; at most $%s",
            *(number, " with ".join(parts) or "nothing", gain, most),
        )
