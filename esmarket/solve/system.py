"""A grid on its days: the base case, the pool, and the method that sites on it."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

from esmarket.case import Day
from esmarket.errors import EsmarketError
from esmarket.model.block import upgraded_lines
from esmarket.model.units import read_units
from esmarket.solution import HOURS
from esmarket.solve.clearing.operator import FirstSolve, Operator, solve_base
from esmarket.solve.commitment.pool import DayPool
from esmarket.solve.commitment.search import LARGE_CASE_GAP, Effort
from esmarket.solve.days import Core, Days, Workers
from esmarket.solve.lp.solvers import Solvers
from esmarket.solve.sizing.decomposed import Decomposed
from esmarket.solve.sizing.exact import Monolithic, TwoStage
from esmarket.solve.sizing.method import Method

log = logging.getLogger(__name__)

SMALL_CASE_GAP = 1e-6
SMALL_CASE_NODES = 1000  # hours at one negative price are alike, and can make a proof endless
SMALL_CASE_BINARIES = 2500  # one an hour for each committed unit and each bus


class System:
    """Nothing is built or solved until it is needed."""

    def __init__(
        self,
        core: Core,
        dates: Sequence[Day],
        method: str,
        gap: float | None,
        solvers: Solvers,
        workers: Workers | None = None,
    ) -> None:
        self.core, self.case, self.dates = core, core.case, dates
        self.solvers, self._workers = solvers, workers
        committed = sum(unit.needs_binaries for unit in read_units(self.case).values())
        committed *= bool(core.blocks["thermal"].commitment)
        self.small = (committed + len(self.case.buses)) * HOURS * len(dates) <= SMALL_CASE_BINARIES
        self.method_name = method
        if method == "auto":
            self.method_name = "monolithic" if self.small else "decomposed"
        default_gap = SMALL_CASE_GAP if self.small else LARGE_CASE_GAP
        exact = self.small or self.method_name != "decomposed"
        unasked = self.small and gap is None and method in ("auto", "decomposed")
        nodes = SMALL_CASE_NODES if unasked else None
        self.effort = Effort(default_gap if gap is None else gap, exact, nodes)
        self.commit = "exact" if self.small else "search"
        self.time_share = 0.5  # of the time that is left, for the next search
        self.cut_short = False  # whether time has stopped a search of the current point
        self.on_first_solve: Callable[[FirstSolve], None] = lambda _: None
        self._first: FirstSolve | None = None
        self._pools: list[DayPool] | None = None
        self._failure: EsmarketError | None = None

    @cached_property
    def days(self) -> Days:
        return Days(self.core, self.core.compiler(), self.dates, self.solvers, self._workers)

    @property
    def is_solved(self) -> bool:
        return self._first is not None

    @property
    def first(self) -> FirstSolve:
        if self._first is None:
            self._solve_base()
        assert self._first is not None
        return self._first

    @cached_property
    def operator(self) -> Operator:
        operator = Operator(self.days, self.first, self.effort, self.commit)
        operator.pools = self._pools or operator.pools
        return operator

    @cached_property
    def method(self) -> Method:
        if self.method_name == "decomposed":
            return Decomposed(self.operator)
        if self.method_name == "two_stage":
            return TwoStage(self.operator)
        is_upgraded = bool(upgraded_lines(self.core.projects))
        return Monolithic(self.operator, angles=not (self.core.secure or is_upgraded))

    @cached_property
    def frozen_operator(self) -> Operator:
        """One that keeps the base case's commitment."""
        if self._has_nothing_to_hold:
            return self.operator
        return Operator(self.days, self.first, self.effort, "held")

    @cached_property
    def frozen_method(self) -> Method:
        if self._has_nothing_to_hold:
            return self.method
        return (Monolithic if self.small else Decomposed)(self.frozen_operator)

    @property
    def _has_nothing_to_hold(self) -> bool:
        """Then the investors can use the planner's cuts and warm starts."""
        is_by_cuts = not self.small and self.method_name == "decomposed"
        return is_by_cuts and not self.operator.has_binaries

    @property
    def pools(self) -> list[DayPool] | None:
        """What each day's pool holds now; None if it is as first solved."""
        return (
            [pool.cold() for pool in self.operator.pools]
            if "operator" in vars(self)
            else self._pools
        )

    def restore(self, first: FirstSolve | None = None, pools: list[DayPool] | None = None) -> None:
        """Take up work that an earlier run did."""
        self._first = self._first or first
        if pools is not None:
            pairs = zip(pools, self.first.days, strict=True)
            self._pools = [replace(pool, relaxed=day.pool.relaxed) for pool, day in pairs]
            if "operator" in vars(self):
                self.operator.pools = list(self._pools)

    def release(self) -> None:
        """Free the compiled days and the warm starts, and keep what they found."""
        self._pools = self.pools
        for name in ("days", "operator", "method", "frozen_operator", "frozen_method"):
            vars(self).pop(name, None)

    def _solve_base(self) -> None:
        if self._failure is not None:  # the points that share it would all fail alike
            raise self._failure
        size = f"{len(self.case.buses):,} buses, {len(self.dates)} days"
        log.info("Base case: %s, method %s", size, self.method_name)
        try:
            self._first = solve_base(self.days, self.effort, self.time_share / 2)
        except EsmarketError as error:
            self._failure = error
            raise
        log.info("Base case: $%s a day", f"{self._first.clearing.outcome.operating_cost:,.0f}")
        self.on_first_solve(self._first)
