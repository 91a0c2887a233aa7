"""Whether a plan's storage pays for itself at market prices, in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd

from esmarket.report.words import dollars, percent

# Market prices are taken at ratings 0.01% off, so a closer call than this cannot be made.
_BREAK_EVEN = 2e-4
_ABOUT_EVEN = 0.1  # of the investment
_VERDICTS = {
    "yes": "At market prices {} pays for itself.",
    "no": "At market prices {} does not pay for itself.",
    "even": "At market prices {} just breaks even.",
    "sized": "At market prices {} about breaks even.",
    "edge": "Whether {} pays for itself is too close to call.",
    "unknown": "",
}


def pays(point: pd.Series) -> str:
    """Whether storage's market profit covers its investment: a key of `_VERDICTS`."""
    cost, profit, other = point[["investment_cost", "market_profit", "market_profit_low"]]
    if math.isnan(cost) or math.isnan(profit):
        return "unknown"
    low, high = sorted([profit, profit if math.isnan(other) else other])
    margin = _BREAK_EVEN * cost
    if low > cost + margin:
        return "yes"
    if high < cost - margin:
        is_near = point["is_convex_optimum"] and high >= (1 - _ABOUT_EVEN) * cost
        return "sized" if is_near else "no"
    return "even" if high - low <= 2 * margin else "edge"


def its_storage(plan: pd.Series) -> str:
    """How to speak of a plan's storage: beside projects, "it" would be the whole plan."""
    return "the storage" if plan["project_count"] else "it"


def verdict_on(plan: pd.Series) -> str:
    """The days that chose the plan may flatter it, so a replay that disagrees is named at once."""
    verdict, surplus = pays(plan), plan["year_market_profit"] - plan["investment_cost"]
    paid = f"{its_storage(plan).capitalize()} pays for itself"
    if verdict == "yes" and surplus < 0:
        return f"{paid} on the representative days, but not when replayed on all days."
    if verdict == "no" and surplus > 0:
        return f"{paid} when replayed on all days, but not on the representative days."
    return _VERDICTS[verdict].format(its_storage(plan))


def profits(plan: pd.Series, has_reserves: bool) -> Iterator[str]:
    promised, realised, low = plan[["profit", "market_profit", "market_profit_low"]]
    cost, verdict = dollars(plan["investment_cost"]), pays(plan)
    beside_projects = bool(plan["project_count"])
    if verdict == "unknown":
        whose = "The storage's" if beside_projects else "Its"
        yield f"{whose} profit at market prices was not computed."
    else:
        opening = {
            "yes": "Yes.",
            "no": "No.",
            "even": "Just.",
            "sized": "Nearly.",
            "edge": "Too close to call.",
        }
        scope = ["for the storage"] * beside_projects
        scope += ["on the representative days"] * (not math.isnan(plan["year_market_profit"]))
        yield ", ".join([*scope, opening[verdict]]).capitalize()
        source = "energy and reserves" if has_reserves else "buying and selling energy"
        cause = "the whole plan" if beside_projects else "it"
        yield (
            f"At the prices that {cause} brings about, it earns {dollars(realised)} a day from "
            f"{source}, against an investment of {cost} a day."
        )
        if has_reserves and not math.isnan(plan["reserve_revenue"]):
            yield (
                f"Reserves bring {dollars(plan['reserve_revenue'])}, and energy "
                f"{dollars(plan['energy_profit'])} after any wear."
            )
    # Beside projects, the plan's net benefit does not show that any size of its storage pays.
    if verdict in ("sized", "no") and plan["is_convex_optimum"] and not beside_projects:
        yield (
            "The shortfall comes from where the sizing stopped. A planner builds until the last MW "
            "just pays, so a smaller plan would earn its cost, with no less net benefit."
        )
    jump = f"its size sits where prices jump: 0.01% larger, it would earn {dollars(low)}"
    if beside_projects:
        jump = "prices jump at this size: with the whole plan 0.01% larger, the storage would earn "
        jump += dollars(low)
    if verdict == "edge":
        yield f"But {jump}, and the investment lies between the two."
    elif abs(realised - low) > 0.01 * abs(realised):
        yield f"{jump[0].upper()}{jump[1:]}."
    if verdict == "unknown" and not math.isnan(promised):
        yield f"It is promised {dollars(promised)} a day, against an investment of {cost}."
    elif abs(promised - realised) > max(0.5, 0.001 * abs(realised)):
        more = "more" if promised > realised else "less"
        share = f", {percent(abs(promised / realised - 1))} {more}" if realised > 0 else ""
        yield f"At the prices that it was planned for, it would earn {dollars(promised)}{share}."
