"""The reported quantities of one point, and the Pareto front of several."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from esmarket.errors import AuditError
from esmarket.results.summary import MarketSummary
from esmarket.solution import EMISSIONS, OPTIONAL_COSTS, UNSERVED_BIDS, Outcome

SPILLAGE = ("renewable_spill", "fixed_spill")
_OWN_COSTS = ("generation", *SPILLAGE, "shedding", *OPTIONAL_COSTS)
_OWN_TOTALS = (
    *(f"{name}_mwh" for name in SPILLAGE),
    "shed_mwh",
    "reserve_shortage_mwh",
    EMISSIONS,
    UNSERVED_BIDS,
)


def quantities(
    outcome: Outcome,
    profit: float,
    market: MarketSummary,
    base: MarketSummary,
    before: Outcome | None,
) -> dict[str, float]:
    """`before` is what the outcome is compared with: None if there is no such base case."""
    plan, investment = outcome.plan, outcome.investment_cost
    before_cost = before.operating_cost if before else math.nan
    savings = before_cost - outcome.operating_cost
    base_cost, market_cost = base.outcome.operating_cost, market.outcome.operating_cost
    market_savings, now, then = base_cost - market_cost, market.accounts, base.accounts
    gains = {
        "consumer_gain": then.consumers_pay - now.consumers_pay,
        "generator_gain": now.generators - then.generators,
        "storage_gain": market.profit,
        "existing_storage_gain": now.existing_storage - then.existing_storage,
        "congestion_gain": now.congestion - then.congestion,
        "project_profit": now.projects,
    }
    turnover = abs(now.consumers_pay) + abs(now.generators) + abs(now.congestion)
    if not abs(sum(gains.values()) - market_savings) <= 1 + 1e-6 * turnover:
        raise AuditError(
            f"The gains of the market's sides add up to ${sum(gains.values()):,.2f}, "
            f"and its savings are ${market_savings:,.2f}."
        )
    proven = (
        (base.bound - market_cost, base_cost - market.bound) if not plan.is_empty else (0.0, 0.0)
    )
    at_least, at_most = (each if math.isfinite(each) else math.nan for each in proven)
    return {
        "generation_cost": outcome.cost("generation"),
        "operating_cost": outcome.operating_cost,
        "base_operating_cost": before_cost,
        "savings": savings,
        "fuel_savings": before.cost("generation") - outcome.cost("generation")
        if before
        else math.nan,
        "market_savings": market_savings,
        "savings_at_least": at_least,
        "savings_at_most": at_most,
        "site_count": len({(site.bus, site.technology) for site in plan.sites}),
        "power_mw": plan.power_mw,
        "energy_mwh": plan.energy_mwh,
        "investment_cost": investment,
        "project_cost": outcome.project_cost,
        "net_benefit": savings - investment - outcome.project_cost,
        "profit": profit,
        "market_profit": market.profit,
        "market_profit_low": market.profit_low,
        "rate_of_return": profit / investment if investment > 0 else math.nan,
        **{f"{name}_mwh": outcome.total(f"{name}_mwh") for name in (*SPILLAGE, "shed")},
        **{f"{name}_cost": outcome.cost(name) for name in SPILLAGE},
        "reserve_revenue": float(market.reserve_revenues.sum()),
        "reserve_shortage_mwh": _expected(outcome, "totals").get("reserve_shortage_mwh", 0.0),
        "congestion_surplus": now.congestion + now.added_rent,
        "emissions_t": _emissions_t(outcome),
        "base_emissions_t": _emissions_t(before) if before else math.nan,
        "demand_response_mwh": _expected(outcome, "totals").get(UNSERVED_BIDS, 0.0),
        **gains,
        **{f"cost.{k}": v for k, v in _expected(outcome, "costs").items() if k not in _OWN_COSTS},
        **{
            f"total.{k}": v for k, v in _expected(outcome, "totals").items() if k not in _OWN_TOTALS
        },
    }


def _emissions_t(outcome: Outcome) -> float:
    """A case with no emission rates does not tell."""
    return _expected(outcome, "totals").get(EMISSIONS, math.nan)


def _expected(outcome: Outcome, kind: str) -> dict[str, float]:
    """A block may name a cost or a total on some days only."""
    sums: dict[str, float] = defaultdict(float)
    for day in outcome.days:
        for name, amount in getattr(day, kind).items():
            sums[name] += day.weight * amount
    return sums


def pareto(groups: Sequence[Hashable], scores: Sequence[tuple[float, float]]) -> list[bool]:
    """Whether no point of the same group is as high in both scores, and higher in one."""
    values = np.array(scores, float).reshape(-1, 2)
    numbers = {group: index for index, group in enumerate(groups)}
    group = np.array([numbers[each] for each in groups])
    lead = values[None, :, :] - values[:, None, :]
    noise = 1e-3  # a tenth of a cent a day
    beats = (lead >= -noise).all(axis=2) & (lead > noise).any(axis=2)
    return (~(beats & (group[:, None] == group[None, :])).any(axis=1)).tolist()
