"""The system operator: a pool of commitments for each day, and the clearing of any plan."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence, Sized
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from esmarket.case import Case
from esmarket.model.portfolio import Portfolio
from esmarket.model.prices import Prices
from esmarket.solution import HOURS, Operation, Outcome, Plan
from esmarket.solve.clearing.cleared import Clearing, Quote
from esmarket.solve.clearing.one_day import (
    BaseDay,
    DayCleared,
    Known,
    Request,
    clear_day,
    operate_day,
    solve_base_day,
)
from esmarket.solve.commitment.pool import DayPool
from esmarket.solve.commitment.search import Effort
from esmarket.solve.days import Days
from esmarket.solve.lp.day_form import DayForm
from esmarket.solve.lp.day_lp import Warm
from esmarket.solve.spill_file import SpillFile

# Past this many days × buses, operations wait on disk, only the last clearing is remembered, and
# nothing is cached.
BULKY = 150_000


@dataclass(frozen=True, eq=False)
class FirstSolve:
    """The base case as first solved. Its prices and its commitment are frozen."""

    days: list[BaseDay]
    clearing: Clearing


def is_bulky(case: Case, days: Sized) -> bool:
    return len(days) * len(case.buses) > BULKY


def same_commitment(one: Outcome, other: Outcome) -> bool:
    pairs = zip(one.days, other.days, strict=True)
    return all(np.array_equal(a.commitment, b.commitment) for a, b in pairs)


def solve_base(days: Days, effort: Effort, share: float) -> FirstSolve:
    """Commit each day by itself, within a share of the time that is left."""
    clock, gathered = days.solvers.clock, _Gathered(days, Portfolio())
    seconds = share * clock.remaining / math.ceil(len(days) / clock.threads)

    def keep(index: int, result: tuple[BaseDay, DayCleared]) -> BaseDay:
        gathered.add(index, result[1])
        return result[0]

    solved = days.map("Base case", solve_base_day, lambda _: (effort, seconds), keep=keep)
    return FirstSolve(solved, gathered.clearing())


class Operator:
    """`commit` says how a clearing commits the units; see `Request`."""

    def __init__(self, days: Days, first: FirstSolve, effort: Effort, commit: str) -> None:
        self.days, self.first, self.effort, self.commit = days, first, effort, commit
        self.pools: list[DayPool] = [day.pool for day in first.days]
        self.has_binaries = any(len(pool.members[0].commitment) for pool in self.pools)
        self.first_clearing = first.clearing
        if commit == "held":  # under its own commitment it is exact
            costs = np.array([day.cost for day in first.clearing.outcome.days])
            self.first_clearing = replace(first.clearing, day_bounds=costs)
        self._base = self.first_clearing
        self._recent: dict[Portfolio, Clearing] = {}
        self.quotes: dict[object, dict[Plan, Quote]] = {}  # which the points of a study share

    def base(self) -> Clearing:
        """The best that the pool can do with no storage."""
        stale = [
            index
            for index, (pool, day) in enumerate(
                zip(self.pools, self._base.outcome.days, strict=True)
            )
            if not np.array_equal(pool.best_idle.commitment, day.commitment)
        ]
        if stale:
            cleared = self._clear(Portfolio(), stale, self._base)
            self._base = replace(cleared, day_bounds=self.first_clearing.day_bounds)
            self._recent.clear()  # the new commitments may serve those plans too
        return self._base

    def clear(self, portfolio: Portfolio, known: Outcome | None = None) -> Clearing:
        """The clearing of a plan, which is never dearer than a `known` way to run it."""
        is_empty = portfolio.plan.is_empty
        cleared = self.base() if is_empty else self._recent.pop(portfolio, None)
        indices = list(range(len(self.days)))
        if cleared is not None:
            pairs = zip(cleared.outcome.days, known.days if known else (), strict=False)
            indices = [k for k, (a, b) in enumerate(pairs) if a.cost > b.cost + 1e-9 * abs(b.cost)]
        if is_bulky(self.days.core.case, self.days):
            self._recent.clear()
        if indices:
            cleared = self._clear(portfolio, indices, cleared, known)
        base = self.base()
        if is_empty:
            return base
        assert cleared is not None
        self._recent = dict(list(self._recent.items())[-3:]) | {portfolio: cleared}
        return cleared

    def glance(self, portfolio: Portfolio) -> Clearing:
        """A quicker clearing, for a search: it breaks no ties, and has no `profit_low`."""
        if portfolio.plan.is_empty:
            return self.base()
        return self._clear(portfolio, range(len(self.days)), None, quick=True)

    def take_up(self, warm: Sequence[Warm | None]) -> None:
        """Start from where the sizing left each day's relaxation, or its held commitment."""
        for k, (pool, start) in enumerate(zip(self.pools, warm, strict=True)):
            is_relaxed = self.has_binaries and self.commit != "held"
            self.pools[k] = (
                replace(pool, relaxed=start)
                if is_relaxed
                else pool.with_warm(pool.members[0], start)
            )

    def operate(
        self, cleared: Outcome, portfolio: Portfolio, form: Callable[[int], DayForm], ties: bool
    ) -> Outcome:
        """The plan of a clearing, under the same commitment, run so as to minimise other forms."""
        spilled = _keeper(self.days)

        def job(k: int) -> Any:
            return portfolio, self.pools[k], cleared.days[k].commitment, form(k), ties

        days = self.days.map("Running the plan", operate_day, job, keep=lambda _, day: spilled(day))
        return replace(cleared, days=tuple(days))

    def _clear(
        self,
        portfolio: Portfolio,
        indices: Sequence[int],
        earlier: Clearing | None,
        known: Outcome | None = None,
        quick: bool = False,
    ) -> Clearing:
        gathered = _Gathered(self.days, portfolio, earlier)

        def request(k: int) -> Request:
            day = known.days[k] if known else None
            told = (
                Known(day.commitment, day.charge_mw > day.discharge_mw, day.cost) if day else None
            )
            pool, relaxed_cost = self.pools[k], self.first.days[k].relaxed_cost
            return Request(portfolio, pool, self.effort, self.commit, relaxed_cost, told, quick)

        def keep(index: int, cleared: DayCleared) -> None:
            self.pools[index] = cleared.pool
            gathered.add(index, cleared)

        label = f"Clearing the market with {portfolio.plan.built_mw:,.0f} MW"
        self.days.map(label, clear_day, request, indices, keep)
        return gathered.clearing()


def _keeper(days: Days) -> Callable[[Operation], Operation]:
    return SpillFile().operation if is_bulky(days.core.case, days) else lambda operation: operation


class _Gathered:
    """Puts days together as they come, on top of an earlier clearing of the same plan."""

    def __init__(self, days: Days, portfolio: Portfolio, earlier: Clearing | None = None) -> None:
        self._days, self._portfolio, self._keep = days, portfolio, _keeper(days)
        count, self._buses = len(days), days.core.case.buses.index
        self._operations: list[Any] = list(earlier.outcome.days) if earlier else [None] * count
        self._limits: list[Any] = list(earlier.limit_prices) if earlier else [None] * count
        self._reserve: list[Any] = list(earlier.prices.reserve) if earlier else [None] * count
        self._project: list[Any] = list(earlier.prices.project) if earlier else [None] * count
        self._project_low: list[Any] = list(
            earlier.project_values_low if earlier else self._project
        )
        self._lmp = (
            earlier.prices.lmp.copy() if earlier else np.empty((count, HOURS, len(self._buses)))
        )
        self._bounds = earlier.day_bounds.copy() if earlier else np.full(count, -np.inf)
        self._profits_low = earlier.day_profits_low.copy() if earlier else np.zeros(count)

    def add(self, index: int, day: DayCleared) -> None:
        self._operations[index], self._limits[index] = self._keep(day.operation), day.limit_prices
        self._lmp[index] = day.prices[:, : len(self._buses)]
        self._reserve[index] = day.prices[:, self._days.compiler.grid.node_count :].copy()
        self._project[index] = day.project_values
        self._bounds[index] = max(self._bounds[index], day.bound)
        self._profits_low[index], self._project_low[index] = day.profit_low, day.project_values_low

    def clearing(self) -> Clearing:
        days = tuple(self._operations)
        outcome = self._portfolio.outcome(days)
        dates = tuple(day.date for day in days)
        prices = Prices(
            self._lmp,
            dates,
            self._buses,
            np.array(self._reserve),
            days[0].requirements,
            np.array(self._project),
            tuple(days[0].size_mw),
        )
        profit, profit_low = prices.profit(outcome), float(outcome.weights @ self._profits_low)
        return Clearing(
            outcome,
            prices,
            profit,
            profit_low,
            tuple(self._limits),
            self._bounds,
            self._profits_low,
            np.array(self._project_low),
        )
