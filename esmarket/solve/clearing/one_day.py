"""The tasks that clear one day: with no new storage, with a plan, and under a goal."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from esmarket.errors import SolveError
from esmarket.model.portfolio import Portfolio, Shares
from esmarket.solution import Array, Operation
from esmarket.solve.clearing.directions import does_both, one_way
from esmarket.solve.clearing.pricing import LimitPrices, price_both_sides
from esmarket.solve.clearing.ties import settled_operation
from esmarket.solve.commitment.pool import DayPool, Member
from esmarket.solve.commitment.recommit import recommit, recommit_without_plan
from esmarket.solve.commitment.search import Effort, commit, require_solution
from esmarket.solve.lp.backend import Ending, Search
from esmarket.solve.lp.day_form import DayForm
from esmarket.solve.lp.day_lp import DayLp
from esmarket.solve.lp.day_program import DayProgram
from esmarket.solve.lp.program import Mask
from esmarket.solve.lp.session import Solved
from esmarket.solve.lp.solvers import Solvers

# A day is committed again only if that could gain more than both of these shares.
SHARE_OF_SAVINGS = 0.005
SHARE_OF_SLACK = 0.15


@dataclass(frozen=True, eq=False)
class BaseDay:
    """What the first solve of a day found, and what it proved."""

    pool: DayPool
    bound: float
    timed_out: bool
    relaxed_cost: float


@dataclass(frozen=True, eq=False)
class Known:
    """An operation of the plan that the clearing must not be dearer than."""

    commitment: Array
    charging: Mask  # hours × sites
    cost: float


@dataclass(frozen=True, eq=False)
class Request:
    portfolio: Portfolio
    pool: DayPool
    effort: Effort
    # held: the first commitment. pool: the best known. search: also a new one, if that may pay.
    # exact: by a MILP.
    commit: str
    relaxed_base_cost: float
    known: Known | None = None
    quick: bool = False  # no ties are broken, and there is no `profit_low`


@dataclass(frozen=True, eq=False)
class DayCleared:
    operation: Operation
    prices: Array  # hours × nodes
    project_values: Array
    limit_prices: LimitPrices
    profit_low: float
    project_values_low: Array
    bound: float
    pool: DayPool


def solve_base_day(
    day: DayProgram, solvers: Solvers, job: tuple[Effort, float]
) -> tuple[BaseDay, DayCleared]:
    """Commit and clear a day with no new storage, within some seconds."""
    effort, seconds = job
    lp = DayLp(day, Portfolio(), solvers)
    relaxed = lp.session.solve(solvers.clock.remaining)
    require_solution(relaxed, lp.session, day)
    warm = lp.warm(relaxed)
    if day.groups and warm and day.program.integer.any():  # again, with the idle units resting
        lp = DayLp(day, Portfolio(), solvers, warm=warm)
        relaxed = lp.session.solve(idle_units=False)
    best = commit(lp.session, relaxed, day, effort, min(seconds, solvers.clock.remaining))
    member = Member(day.commitment(best.x), best.objective, 0.0, best.objective - relaxed.objective)
    sheds = bool(best.x[day.program.last_resort].sum() > 1e-7)
    pool = DayPool((member,), lp.session.tight_limits(best.x, within=0.1), sheds, warm)
    dispatch = _Dispatch(member, lp, relaxed) if best is relaxed else None
    clearer = _Clearer(day, solvers, Request(Portfolio(), pool, effort, "held", relaxed.objective))
    cleared = clearer.priced(dispatch or clearer.dispatch(member), best.bound)
    member = replace(cleared.pool.members[0], idle_cost=cleared.operation.cost)
    pool = replace(cleared.pool, members=(member,))
    timed_out = best.ending is Ending.TIME_LIMIT
    return BaseDay(pool, best.bound, timed_out, relaxed.objective), replace(cleared, pool=pool)


def clear_day(day: DayProgram, solvers: Solvers, request: Request) -> DayCleared:
    return _Clearer(day, solvers, request).clear()


def operate_day(
    day: DayProgram, solvers: Solvers, job: tuple[Portfolio, DayPool, Array, DayForm, bool]
) -> Operation:
    """Run a plan under a commitment as a goal would, which may not be as the market does."""
    portfolio, pool, commitment, form, settle_ties = job
    member = pool.find(commitment)
    warm = member.warm if member else None
    lp = DayLp(
        day, portfolio, solvers, commitment=commitment, form=form, warm=warm, limits=pool.limits
    )
    solved = one_way(lp.session, lp.session.solve(), lp.placed, lp.exclusive)
    require_solution(solved, lp.session, day)
    return _operation(lp, solved, settle_ties)


def _operation(
    lp: DayLp, solved: Solved, settle_ties: bool, shares: Shares | None = None
) -> Operation:
    x, runs = lp.part.expand(solved.x), lp.runs(solved.x)
    if shares is not None:
        runs = [replace(runs[plant], x=share * runs[plant].x) for plant, share in shares]
    if not settle_ties:
        return lp.day.operation(x, runs)
    limits = lp.session.tight_limits(solved.x, within=0.1)
    return settled_operation(lp.day, x, runs, limits, lp.session.solvers)


@dataclass(frozen=True, eq=False)
class _Dispatch:
    member: Member
    lp: DayLp
    solved: Solved


class _Clearer:
    def __init__(self, day: DayProgram, solvers: Solvers, request: Request) -> None:
        self.day, self.solvers, self.request = day, solvers, request
        (self.portfolio, self.shares), self.pool = request.portfolio.pooled(), request.pool
        self.power_mw = request.portfolio.plan.built_mw

    def clear(self) -> DayCleared:
        request, known = self.request, self.request.known
        told = known and self._member(known.commitment)
        if self.portfolio.plan.is_empty:
            first = request.commit == "held"
            return self.priced(
                self.dispatch(self.pool.members[0] if first else self.pool.best_idle)
            )
        members = [self.pool.members[0]]
        if request.commit != "held":
            members = [self.pool.nearest_search(self.power_mw), self.pool.best_idle]
        distinct = {id(each.commitment): each for each in [*([told] if told else []), *members]}
        best = min(map(self.dispatch, distinct.values()), key=lambda each: each.solved.objective)
        if not best.solved.found:
            sizes = "".join(f", {x.size_mw:g} MW of {x.name}" for x in self.portfolio.plan.projects)
            raise SolveError(f"{self.day.day.date} has no feasible dispatch with this plan{sizes}.")
        bound, commits = best.solved.objective, self.day.program.integer.any()
        if commits and request.commit in ("pool", "search"):
            best, bound = self._against_relaxation(best)
        is_open = commits or does_both(best.solved.x, best.lp.placed, best.lp.exclusive)
        best = self._one_way(best)
        if known and told and best.solved.objective > known.cost + 1e-9 * abs(known.cost):
            first_owners = np.unique([plant for plant, _ in self.shares], return_index=True)[1]
            charging = known.charging[:, first_owners]
            best = self._cheaper(best, self._one_way(self.dispatch(told), charging))
        if is_open and request.commit == "exact":
            best, bound = self._exactly(best)
        return self.priced(best, bound)

    def dispatch(self, member: Member) -> _Dispatch:
        """With the plants free to charge and discharge at once."""
        lp = self._lp(member, self.portfolio)
        solved = lp.session.solve()
        if solved.found:
            self.pool = self.pool.with_warm(member, lp.warm(solved))
        return _Dispatch(member, lp, solved)

    def priced(self, dispatch: _Dispatch, bound: float = -math.inf) -> DayCleared:
        lp, solved, network = dispatch.lp, dispatch.solved, self.day.network
        require_solution(solved, lp.session, self.day)
        if dispatch.member.warm is None and solved.duals is not None and lp.portfolio.plan.is_empty:
            self.pool = self.pool.with_warm(dispatch.member, lp.warm(solved))
        quick = self.request.quick
        operation = _operation(lp, solved, not quick, self.shares)
        was_searched = self.request.commit in ("pool", "search") and dispatch.member.power_mw > 0
        below, above = price_both_sides(lp, solved, not was_searched, below_only=quick)
        runs = lp.runs(solved.x)
        paid = network.port_prices(above.prices, np.array([run.bus for run in runs], np.int64))
        profit_low = sum(
            (prices @ run.plant.ports - run.plant.running_cost) @ run.x
            for prices, run in zip(paid, runs, strict=True)
        )
        profit_low = math.nan if quick else float(profit_low)
        return DayCleared(
            operation,
            below.prices,
            below.project_values,
            below.limits,
            profit_low,
            above.project_values,
            bound,
            self.pool,
        )

    def _lp(self, member: Member, portfolio: Portfolio) -> DayLp:
        return DayLp(
            self.day,
            portfolio,
            self.solvers,
            commitment=member.commitment,
            warm=member.warm,
            limits=self.pool.limits,
        )

    def _member(
        self, commitment: Array, slack: float = math.nan, power_mw: float | None = None
    ) -> Member:
        """The pool's member with this commitment. A new one is first tried with no storage."""
        known = self.pool.find(commitment)
        if known and math.isnan(slack):
            return known
        power_mw = self.power_mw if power_mw is None else power_mw
        if known:
            member = replace(known, power_mw=power_mw, slack=slack)
        else:
            member = Member(commitment, math.inf, power_mw, slack)
            idle = self._lp(member, Portfolio()).session.solve(last_resort=self.pool.sheds)
            member = replace(member, idle_cost=idle.objective)
        self.pool = self.pool.with_member(member)
        return member

    def _against_relaxation(self, best: _Dispatch) -> tuple[_Dispatch, float]:
        """The relaxation bounds the day's cost, and shows whether a new search could pay."""
        request = self.request
        lp = DayLp(self.day, self.portfolio, self.solvers, warm=self.pool.relaxed)
        relaxed = lp.session.solve(self.solvers.clock.remaining)
        if not relaxed.found:
            return best, -math.inf
        self.pool = replace(self.pool, relaxed=lp.warm(relaxed))
        usual = self.pool.nearest_search(self.power_mw).slack
        savings = request.relaxed_base_cost - relaxed.objective
        noise = max(SHARE_OF_SAVINGS * savings, SHARE_OF_SLACK * usual) / max(
            1, request.effort.factor
        )
        may_gain = best.solved.objective - relaxed.objective - usual
        if request.commit != "search" or may_gain <= noise + 1e-6 or self.solvers.clock.expired:
            return best, relaxed.objective

        incumbent = lp.as_solution(best.lp, best.solved)
        found = recommit(lp, relaxed, incumbent, request.effort, usual)
        member = self._member(self.day.commitment(found.x), found.objective - relaxed.objective)
        if found is incumbent:
            return best, relaxed.objective
        without = self._lp(self.pool.best_idle, Portfolio())
        base = lp.as_solution(without, without.session.solve())
        taught = recommit_without_plan(lp, found, base, request.effort)
        if taught is not base:
            slack = taught.objective - request.relaxed_base_cost
            self._member(self.day.commitment(taught.x), slack, power_mw=0.0)
        return self._cheaper(best, self.dispatch(member)), relaxed.objective

    def _exactly(self, start: _Dispatch) -> tuple[_Dispatch, float]:
        """The least-cost operation of the plan, by one MILP."""
        effort, seconds = self.request.effort, self.solvers.clock.remaining
        if not seconds:
            return start, -math.inf
        limits = np.union1d(self.pool.limits, start.lp.session.tight_limits(start.solved.x, 0.3))
        lp = DayLp(self.day, self.portfolio, self.solvers, limits=limits, direction_binaries=True)
        x = lp.as_solution(start.lp, start.solved).x if start.solved.found else None
        found = lp.session.solve_mip(Search(effort.gap, seconds, effort.nodes, start=x))
        if not found.objective < start.solved.objective - 1e-9 * abs(found.objective):
            return start, found.bound
        charge, discharge = found.x[lp.placed.directions(range(len(lp.sites)))[0]]
        dispatch = self.dispatch(self._member(self.day.commitment(found.x)))
        return self._cheaper(start, self._one_way(dispatch, charge > discharge)), found.bound

    @staticmethod
    def _one_way(dispatch: _Dispatch, charging: Mask | None = None) -> _Dispatch:
        lp = dispatch.lp
        charging = None if charging is None else charging[:, lp.exclusive]
        solved = one_way(lp.session, dispatch.solved, lp.placed, lp.exclusive, charging)
        return replace(dispatch, solved=solved)

    @staticmethod
    def _cheaper(one: _Dispatch, other: _Dispatch) -> _Dispatch:
        return other if other.solved.objective < one.solved.objective else one
