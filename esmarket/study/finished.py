"""Deciding one point, auditing it, and keeping what the tables need."""

from __future__ import annotations

import math
import os
import sysconfig
import time
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from esmarket.case.findings import some
from esmarket.errors import EsmarketError, PluginError
from esmarket.model.block import is_users, name_of
from esmarket.model.prices import Prices
from esmarket.model.storage import physics_of
from esmarket.perspectives.decision import STATUSES, Decision, Origin, siting_gap, status_of
from esmarket.perspectives.market import Market
from esmarket.perspectives.protocol import Perspective
from esmarket.results.accounts import Ledger
from esmarket.results.audit import Auditor
from esmarket.results.summary import MarketSummary, slim, summarise_market
from esmarket.solution import Array, Outcome, Plan
from esmarket.solve.system import System
from esmarket.study.opening import market_of
from esmarket.study.point import Point

_SOLVER = Path(__file__).parents[1] / "solve"


@dataclass(frozen=True, eq=False)
class Finished:
    outcome: Outcome
    objective: float
    bound: float | None
    status: str
    siting_gap: float | None
    # Behind `profit`: the LMPs as days × hours × sites, and the profits. None: the market's.
    paid: tuple[Array, Array] | None
    market: MarketSummary
    iterations: list[Mapping[str, float | str]]
    notices: list[str]
    owners: list[Mapping[str, float | str]]
    origin: Origin  # with a goal only if any outcome that does better on it may take its place
    base_under_policy: Outcome | None  # only for an origin with a policy, and if there is one
    base_cost: float  # the best that the pool then did with no storage
    seconds: float


def finish(system: System, auditor: Auditor, ledger: Ledger, point: Point) -> Finished:
    started = time.monotonic()
    market, system.cut_short = market_of(system, point), False
    decision = _decide(point.perspective, market)
    origin = decision._origin
    if market._answers != [decision]:  # the perspective did more than state a goal
        origin = Origin(origin.linear, policy=origin.policy)
    market = market.linearised() if origin.linear else market
    cleared = market.clear(decision)
    policy_base = market._base_under(origin.policy) if origin.policy else None
    base_cost = system.operator.base().outcome.operating_cost
    if policy_base and math.isclose(policy_base.operating_cost, base_cost, abs_tol=0.01):
        origin, policy_base = replace(origin, policy=None), None
    for outcome in dict.fromkeys(filter(None, [decision.outcome, cleared.outcome, policy_base])):
        auditor.check(outcome, market.technologies)
    return Finished(
        outcome=_at_owners_costs(slim(decision.outcome), decision),
        objective=float(decision.objective),
        bound=decision.bound,
        status=decision.status,
        siting_gap=decision.siting_gap,
        paid=_paid(decision.prices, decision.outcome),
        market=summarise_market(ledger, cleared),
        iterations=[dict(row) for row in decision.iterations],
        notices=[*decision.notices, *_uncounted(market, decision.plan)],
        owners=[dict(row) for row in decision.owners],
        origin=origin,
        base_under_policy=slim(policy_base) if policy_base else None,
        base_cost=base_cost,
        seconds=time.monotonic() - started,
    )


def improved(
    own: Finished, other: Finished, point: Point, other_point: Point, market: Market
) -> Finished:
    """The point, with another's outcome if that is allowed here and does better on its goal."""
    goal, plan = own.origin.goal, other.outcome.plan
    if goal is None or own.origin.linear or other.origin.linear:
        return own
    if _how_they_run(point) != _how_they_run(other_point) or market.fault(plan):
        return own
    if any(each.is_given or each.owner for each in plan.assets):
        return own
    outcome = market._costed(plan).outcome(other.outcome.days)
    value = goal.value(outcome, point.buildable, market.case.buses.index)
    if not value < own.objective - 1e-12 * abs(own.objective):
        return own
    bound = None if own.bound is None else min(own.bound, value)
    return replace(
        own,
        outcome=outcome,
        objective=value,
        bound=bound,
        status=status_of(value, bound, market.mip_gap, own.status == "time_limit"),
        siting_gap=siting_gap(value, bound, own.origin),
        paid=_paid(goal.prices, outcome),
        market=other.market,
    )


def _uncounted(market: Market, plan: Plan) -> list[str]:
    names = [name for name, was in market._counted.items() if not was and not plan.size_mw(name)]
    notice = f"The goal counts no cost for {some(names, 3)}, so these projects are not built."
    return [notice] * bool(names)


def _at_owners_costs(outcome: Outcome, decision: Decision) -> Outcome:
    """Owners may have costs of their own, in place of the technologies'."""
    costs = {row["owner"]: row.get("investment_cost") for row in decision.owners}
    if not costs or None in [costs.get(site.owner) for site in outcome.plan.sites]:
        return outcome
    return replace(outcome, investment_cost=sum(float(each or 0) for each in costs.values()))


def _how_they_run(point: Point) -> list[object]:
    """A lone technology's name decides nothing, unless a user's block reads it."""
    named = point.blocks or len(point.buildable) > 1
    physics = (physics_of(each if named else replace(each, name="")) for each in point.buildable)
    return [*physics, *(each.exclusive for each in point.buildable)]


def _paid(prices: Prices | None, outcome: Outcome) -> tuple[Array, Array] | None:
    return None if prices is None else (prices.at(outcome.plan.buses), prices.site_profits(outcome))


def _decide(perspective: Perspective, market: Market) -> Decision:
    name = name_of(perspective)
    try:
        decision = perspective.decide(market)
    except EsmarketError as error:
        if isinstance(error, PluginError) and is_users(perspective):
            raise PluginError(f"The perspective {name} failed: {error}") from error
        raise
    except Exception as error:
        frame = _users_frame(error)
        if not is_users(perspective) or frame is None:
            raise
        where = f"({frame.filename}, line {frame.lineno})"
        raise PluginError(f"The perspective {name} failed {where}: {error!r}") from error
    if fault := _fault(decision, market):
        raise PluginError(f"The perspective {name} {fault}.")
    return decision


def _users_frame(error: Exception) -> traceback.FrameSummary | None:
    """The line of a user's code that is at fault. None if the error arose in the solver."""
    libraries = (sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))
    ours = (*libraries, f"{_SOLVER.parent}{os.sep}", "<string>")
    frames = traceback.extract_tb(error.__traceback__)[1:]
    found = None
    for frame in frames:
        if Path(frame.filename).is_relative_to(_SOLVER):
            found = None  # unless it calls back, as it does to read a goal
        elif frame.filename == frames[0].filename or not frame.filename.startswith(ours):
            found = frame
    return found


def _fault(decision: Decision, market: Market) -> str | None:
    if not isinstance(decision, Decision):
        return f"returned {type(decision).__name__}, not a Decision from the market"
    objective, bound = decision.objective, decision.bound
    if decision.status not in STATUSES:
        return f"gave the status {decision.status!r}; choose from {', '.join(STATUSES)}"
    if not market.fault(decision.plan):
        due = market._costed(decision.plan).outcome(decision.outcome.days)
        if abs(decision.outcome.total_cost - due.total_cost) > 0.01:
            return "returned a decision at other costs; return market.adopt(decision.plan)"
    if not math.isfinite(objective):
        return f"gave the objective {objective}"
    if bound is not None and not bound <= objective + 1e-4 + 1e-9 * abs(objective):
        return "gave a bound above its own objective"
    if decision.status == "optimal" != status_of(objective, bound, market.mip_gap, False):
        return "said optimal without a bound that proves it"
    return None
