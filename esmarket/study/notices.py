"""What a reader of one point's numbers must know."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from esmarket.case.findings import some
from esmarket.solve.clearing.operator import same_commitment
from esmarket.study.finished import Finished
from esmarket.study.group import Group
from esmarket.study.point_tables import site_prices

SCARCITY_PRICE = 2000.0  # $/MWh; far above any fuel, so set by lost load or a penalty
JUMP = 0.1  # of a project's profit
COMMITMENT_NOTICE = (
    "With storage the operator commits different units, which moves prices everywhere. The savings "
    "stand, but their split among consumers, generators and congestion is only indicative."
)


def gains_rest_on_commitment(row: dict[str, Any], finished: Finished, group: Group) -> bool:
    """Commitments of almost equal cost can differ widely in prices, and a search picks any."""
    if group.system.small or finished.origin.linear or group.base is None:
        return False
    moved = abs(row["consumer_gain"]) + abs(row["generator_gain"]) > abs(row["market_savings"])
    return moved and not same_commitment(finished.market.outcome, group.base.outcome)


def point_notices(row: dict[str, Any], finished: Finished) -> Iterator[str]:
    yield from finished.notices
    if row["shed_mwh"] > 1e-6:
        yield f"{row['shed_mwh']:,.4g} MWh of load is shed a day, at $10,000/MWh."
    if row["reserve_shortage_mwh"] > 1e-6:
        yield f"Reserves are short by {row['reserve_shortage_mwh']:,.4g} MWh a day."
    if finished.origin.policy:
        yield (
            "The perspective limits or prices how the grid runs, "
            + (
                "so savings are against a base case under the same rules. "
                if finished.base_under_policy
                else "and that cannot be met without storage, so there are no savings to report. "
            )
            + "Market prices, market_savings and who gains ignore those rules."
        )
    low, high = sorted((row["market_profit_low"], row["market_profit"]))
    if low < row["investment_cost"] < high and not math.isclose(low, high, rel_tol=1e-6):
        whose = "its storage's" if finished.outcome.plan.projects else "its"
        yield (
            f"The plan sits where prices jump: {whose} market profit is anything from ${low:,.0f} "
            f"to ${high:,.0f} a day, against an investment of ${row['investment_cost']:,.0f}."
        )
    both_sides = (finished.market.project_profits, finished.market.project_profits_low)
    pairs = zip(finished.outcome.plan.projects, *both_sides, strict=True)
    if jumpy := [
        (x.name, a, b) for x, a, b in pairs if abs(a - b) > JUMP * max(abs(a), abs(b), 10)
    ]:
        name, below, above = max(jumpy, key=lambda each: abs(each[1] - each[2]))
        yield (
            f"Prices jump at the size of {some(dict.fromkeys(x[0] for x in jumpy), 3)}. {name} "
            f"earns ${below:z,.0f} a day if the plan is a little smaller, as reported, and "
            f"${above:z,.0f} if it is a little larger. Who gains jumps too."
        )
    prices = np.abs([site_prices(finished), finished.market.site_lmp])
    if prices.max(initial=0) > SCARCITY_PRICE:
        yield f"Its profit rests in part on scarcity prices, of up to ${prices.max():,.0f}/MWh."
    if finished.status == "time_limit":
        yield "The time limit ended the search: this is the best plan that was found by then."
