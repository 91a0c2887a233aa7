"""The β-weighted planner, at prices that its own plan brings about."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from esmarket.model.prices import Prices
from esmarket.perspectives.decision import Decision
from esmarket.perspectives.market import Market
from esmarket.settings import require_number
from esmarket.solution import Plan

log = logging.getLogger(__name__)

ALIKE = 0.002  # of the investment: plans this close in objective are as good as each other
STILL = 0.005  # a plan stands still when its ratings move by less than this share


@dataclass(frozen=True)
class IteratedLmp:
    """`BetaWeighted` with the same `beta`, at prices that the plan itself brings about.

    It solves, clears the market, moves the prices a `step` of the way there, and repeats, at most
    `max_iterations` times. It has converged when the plan rests and its profit is within
    `tolerance` of its market profit.

    LP prices jump, so there may be no fixed point. A first cycle halves the step. A second one
    freezes the best sites so far, and from then on the status is `cycle`.
    """

    beta: float = 0.1
    step: float = 0.5
    tolerance: float = 0.02
    max_iterations: int = 30

    def __post_init__(self) -> None:
        require_number("perspective.beta", self.beta, at_least=0, at_most=1e6)
        require_number("perspective.step", self.step, above=0, at_most=1)
        require_number("perspective.tolerance", self.tolerance, above=0, at_most=1)
        require_number("perspective.max_iterations", self.max_iterations, at_least=1, whole=True)

    def decide(self, market: Market) -> Decision:
        prices, step, cycles = market.base.prices, self.step, 0
        frozen: tuple[str, ...] | None = None
        plans: list[Plan] = []  # since the last cycle
        rows: list[dict[str, float | str]] = []
        decision, best, best_score = None, None, np.inf
        for iteration in range(1, int(self.max_iterations) + 1):
            decision = self._respond(market, prices, frozen, decision)
            cleared = market.clear(decision)
            plan, profit = decision.plan, prices.profit(decision.outcome)
            score = decision.outcome.total_cost - self.beta * cleared.profit
            # On a tie the later visit wins: its prices have had longer to settle.
            if score <= best_score + 1e-9 * abs(score):
                best, best_score = decision, score
            rows.append(
                {
                    "step": step,
                    "sites_frozen": float(frozen is not None),
                    "sites": " ".join(plan.buses),
                    "power_mw": plan.power_mw,
                    "energy_mwh": plan.energy_mwh,
                    "objective": decision.objective,
                    "profit": profit,
                    "market_profit": cleared.profit,
                    "score": score,
                    "price_change": step * float(np.abs(cleared.prices.lmp - prices.lmp).mean()),
                }
            )
            log.info(
                "Re-pricing %d: %.1f MW, profit $%.0f, at market prices $%.0f",
                *(iteration, plan.power_mw, profit, cleared.profit),
            )
            assert best is not None
            agreed = abs(profit - cleared.profit) <= self.tolerance * abs(cleared.profit) + 1e-6
            # With nothing built the prices drift back to the base, where something was built.
            may_rest = bool(plan.sites) or not rows[0]["sites"]
            if market.was_cut_short:
                return _finished(best, "time_limit", rows)
            if plans and _distance(plan, plans[-1]) <= STILL and agreed and may_rest:
                return _finished(decision, "converged" if frozen is None else "cycle", rows)
            if _turned_back(plan, plans):
                cycles, plans = cycles + 1, plans[-1:]
                step = self.step if cycles == 2 else step / 2
                if cycles == 2:
                    frozen = best.plan.buses or plan.buses or plans[-1].buses
            plans.append(plan)
            prices = prices.towards(cleared.prices, step)
        assert best is not None
        return _finished(best, "cycle" if cycles else "iteration_limit", rows)

    def _respond(
        self, market: Market, prices: Prices, buses: tuple[str, ...] | None, last: Decision | None
    ) -> Decision:
        """The best plan at these prices. The last one stays if the search cannot tell them apart:
        ratings that shuffle among equivalent buses are no cycle.
        """
        new = market.optimise(
            lambda m: m.total_cost - self.beta * m.storage.profit(prices), buses=buses
        )
        if last is None or _distance(new.plan, last.plan) <= STILL:
            return new
        if buses is not None and not set(last.plan.buses) <= set(buses):
            return new
        objective = last.outcome.total_cost - self.beta * prices.profit(last.outcome)
        unproven = np.inf if new.bound is None else new.objective - new.bound
        investment = new.outcome.investment_cost + new.outcome.project_cost
        if objective > new.objective + min(unproven, ALIKE * investment) + 1e-6:
            return new
        bound = None if new.bound is None else min(new.bound, objective)
        return replace(new, outcome=last.outcome, objective=objective, bound=bound, siting_gap=None)


def _finished(decision: Decision, status: str, rows: list[dict[str, float | str]]) -> Decision:
    notices = {
        "cycle": "Re-pricing cycled: this plan is not a fixed point over all candidates.",
        "iteration_limit": "Re-pricing did not settle: this is the best plan that it visited.",
    }
    said = [notices[status]] if status in notices else []
    return replace(decision, status=status, iterations=tuple(rows), notices=said)


def _distance(one: Plan, other: Plan) -> float:
    """The share of the ratings that differs between two plans."""
    shares = []
    for a, b in zip(_ratings(one), _ratings(other), strict=True):
        moved = sum(abs(a.get(bus, 0) - b.get(bus, 0)) for bus in sorted({*a, *b}))
        shares.append(moved / max(sum(a.values()), sum(b.values()), 1e-9))
    return max(shares)


def _ratings(plan: Plan) -> Iterator[dict[tuple[str, str], float]]:
    for rating in ("power_mw", "energy_mwh"):
        yield {(site.bus, site.technology): getattr(site, rating) for site in plan.sites}
    yield {(each.name, each.owner): each.size_mw for each in plan.projects}


def _turned_back(plan: Plan, earlier: list[Plan]) -> bool:
    """Whether a plan has moved, and to somewhere nearer an older plan than the last one."""
    if len(earlier) < 2:
        return False
    moved = _distance(plan, earlier[-1])
    return moved > STILL and min(_distance(plan, old) for old in earlier[:-1]) < moved - STILL
