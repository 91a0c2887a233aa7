"""An investor who is paid agreed prices, while the operator decides how its plants run."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from esmarket.errors import SettingError
from esmarket.model.block import Expression
from esmarket.model.planning import PlanningModel
from esmarket.model.prices import Prices
from esmarket.perspectives.bilevel.contracted_bound import InterpolatedBound
from esmarket.perspectives.bilevel.contracted_search import RatingSearch
from esmarket.perspectives.decision import Decision, status_of
from esmarket.perspectives.market import Market
from esmarket.solution import Plan
from esmarket.solve.clearing.cleared import Clearing
from esmarket.solve.clearing.matrices import ClearingLp

log = logging.getLogger(__name__)

MOST_VARIABLES = 3000  # in the lower level
SEARCH_BUDGET = 2e6  # nodes times the square of the number of variables


@dataclass(frozen=True)
class Contracted:
    """Most profit at `prices`, net of investment. They default to the base prices."""

    prices: Prices | None = None

    def __post_init__(self) -> None:
        if self.prices is not None and not isinstance(self.prices, Prices):
            raise SettingError("perspective.prices is set from Python, as a Prices object.")

    def decide(self, market: Market) -> Decision:
        notices = ["The contracted investor builds storage alone, and none of the projects."]
        notices, market = notices * bool(market.projects), market.with_projects(())
        if market.clearing_lp_size > MOST_VARIABLES:
            raise SettingError(
                f"contracted is for small cases: its lower level would have about "
                f"{market.clearing_lp_size:,} variables, and the limit is {MOST_VARIABLES:,}. "
                "Use fewer days or candidates, or perspective=merchant or beta_weighted."
            )
        market, prices = market.linearised(), self.prices or market.base.prices
        best = _operated(market, Plan(), prices)
        # The investor does no better than if it ran the plants itself.
        bound = 0.0 - sum(
            float(market.best_sites(prices, each.max_sites, each.name).sum())
            for each in market.technologies
            if each.max_sites and market.candidates_of[each.name]
        )
        if bound < 0:
            # Shedding's cost would swell the big-M. Each answer is confirmed with it allowed.
            lp = market.clearing_lp(shedding=market.base.outcome.total("shed_mwh") > 0)
            log.info("Contracted: scanning sizes for a plan to start from")
            search = RatingSearch(market, lp, prices)
            search.run()
            if lp.unbuilt_sites_idle:  # or else the LP is not the market, and proves nothing
                bound = max(bound, InterpolatedBound(market, lp, prices).tighten(search))
            best = _better(best, _operated(market, search.sites.plan(search.ratings), prices))
            best = _better(best, _solve_with_pao(market, lp, prices, search) or best)
        bound = best.objective if bound > best.objective - _slack(bound) else bound
        status = status_of(best.objective, bound, market.mip_gap, market.was_cut_short)
        return replace(best, bound=bound, status=status, notices=notices)


def _solve_with_pao(
    market: Market, lp: ClearingLp, prices: Prices, search: RatingSearch
) -> Decision | None:
    """pao's plan, with its lower level solved again. Its bound rests on a big-M: not used."""
    from esmarket.perspectives.bilevel.contracted_program import Bilevel
    from esmarket.perspectives.bilevel.pao_bridge import solve_bilevel

    base = market.base
    largest_dual = 4 * max(1.0, np.abs(lp.cost).max(), _dearest(base))
    for _ in range(3):
        if search.x is None or market.out_of_time:
            break
        log.info("Contracted: solving the bilevel program with pao")
        program = Bilevel(lp, search.sites, prices, base.outcome.operating_cost, largest_dual)
        positive = program.positive(search.ratings, search.x)
        nodes = math.ceil(SEARCH_BUDGET / len(lp.cost) ** 2)
        result = solve_bilevel(program.problem, program.big_m, market, positive, nodes)
        if result.objective is not None:
            return _operated(market, search.sites.plan(program.ratings()), prices)
        largest_dual *= 10  # it cut off the plan to start from
    return None


def _dearest(cleared: Clearing) -> float:
    """The largest dual of the power balance, which carries its day's weight."""
    pairs = zip(cleared.outcome.days, cleared.prices.lmp, strict=True)
    return max(day.weight * float(np.abs(lmp).max()) for day, lmp in pairs)


def _slack(objective: float) -> float:
    """What the solvers' tolerances can explain."""
    return 1e-3 + 1e-5 * abs(objective)


def _better(one: Decision, other: Decision) -> Decision:
    return other if other.objective < one.objective - 1e-6 else one


def _operated(market: Market, plan: Plan, prices: Prices) -> Decision:
    """Solve the lower level again: least cost with this plan, and ties broken for the investor."""
    if not plan.sites:
        return replace(market.adopt(plan, 0.0), prices=prices)
    least_cost = market.clear(plan).outcome.operating_cost

    def as_the_operator_would(m: PlanningModel) -> Iterator[Expression]:
        yield m.operating_cost <= least_cost + 1e-10 * abs(least_cost) + 1e-6
        sizes = {(s.technology, s.bus): (s.power_mw, s.energy_mwh) for s in plan.sites}
        for name, fleet in m.technologies.items():
            for bus in sorted(set(plan.buses) & set(fleet.buses)):
                power_mw, energy_mwh = sizes.get((name, bus), (0.0, 0.0))
                yield fleet.power_mw[bus] == power_mw
                yield fleet.energy_mwh[bus] == energy_mwh

    decision = market.optimise(
        lambda m: m.investment_cost - m.storage.profit(prices),
        as_the_operator_would,
        buses=plan.buses,
    )
    return replace(decision, siting_gap=None)
