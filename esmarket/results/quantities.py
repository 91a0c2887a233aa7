"""The reported quantities of one point, and the Pareto front of several."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence

import numpy as np

from esmarket.errors import AuditError
from esmarket.results.summary import MarketSummary
from esmarket.solution import Outcome

SPILLAGE = ("renewable_spill", "fixed_spill")


def quantities(
    outcome: Outcome, profit: float, market: MarketSummary, base: MarketSummary
) -> dict[str, float]:
    plan, before, investment = outcome.plan, base.outcome, outcome.investment_cost
    savings = before.operating_cost - outcome.operating_cost
    market_savings = before.operating_cost - market.outcome.operating_cost
    gains = {
        "consumer_gain": market.consumers - base.consumers,
        "generator_gain": market.generators - base.generators,
        "storage_gain": market.profit,
        "congestion_gain": market.congestion - base.congestion,
    }
    turnover = abs(market.consumers) + abs(market.generators) + abs(market.congestion)
    if not abs(sum(gains.values()) - market_savings) <= 1 + 1e-6 * turnover:
        raise AuditError(
            f"The gains of the market's sides add up to ${sum(gains.values()):,.2f}, "
            f"and its savings are ${market_savings:,.2f}."
        )
    return {
        "generation_cost": outcome.cost("generation"),
        "operating_cost": outcome.operating_cost,
        "base_operating_cost": before.operating_cost,
        "savings": savings,
        "fuel_savings": before.cost("generation") - outcome.cost("generation"),
        "market_savings": market_savings,
        "site_count": len(plan.sites),
        "power_mw": plan.power_mw,
        "energy_mwh": plan.energy_mwh,
        "investment_cost": investment,
        "net_benefit": savings - investment,
        "profit": profit,
        "market_profit": market.profit,
        "market_profit_low": market.profit_low,
        "rate_of_return": profit / investment if investment > 0 else math.nan,
        **{f"{name}_mwh": outcome.total(f"{name}_mwh") for name in (*SPILLAGE, "shed")},
        **{f"{name}_cost": outcome.cost(name) for name in SPILLAGE},
        "congestion_surplus": market.congestion,
        **gains,
    }


def pareto(groups: Sequence[Hashable], scores: Sequence[tuple[float, float]]) -> list[bool]:
    """Whether no point of the same group is as high in both scores, and higher in one."""
    values = np.array(scores, float).reshape(-1, 2)
    numbers = {group: index for index, group in enumerate(groups)}
    group = np.array([numbers[each] for each in groups])
    lead = values[None, :, :] - values[:, None, :]
    noise = 1e-3  # a tenth of a cent a day
    beats = (lead >= -noise).all(axis=2) & (lead > noise).any(axis=2)
    return (~(beats & (group[:, None] == group[None, :])).any(axis=1)).tolist()
