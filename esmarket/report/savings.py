"""What a whole plan saves, in money and in emissions, in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd

from esmarket.report.study import SHED_NOISE_MWH, Study
from esmarket.report.words import dollars, figure, percent


def what_it_saves(study: Study, plan: pd.Series) -> Iterator[str]:
    yield " ".join(_savings(study, plan))
    if effects := " ".join([*_emissions(plan, study.carbon_price(plan)), *_bids(plan)]):
        yield effects


def spill_share(plan: pd.Series) -> float:
    """Of the savings. 0 if there is none to speak of."""
    matters = plan["savings"] > 0 and plan["spill_savings"] >= max(0.5, 0.005 * plan["savings"])
    return float(plan["spill_savings"] / plan["savings"]) if matters else 0.0


def saves(savings: float) -> str:
    return f"saves {dollars(savings)}" if savings >= 0 else f"raises costs by {dollars(-savings)}"


def _savings(study: Study, plan: pd.Series) -> Iterator[str]:
    savings, fuel, base = plan[["savings", "fuel_savings", "base_operating_cost"]]
    if math.isnan(savings):
        yield "The savings were not computed."
        return
    share = ""
    if base > 0:
        share = f", or {percent(abs(savings) / base)} of the {dollars(base)} that the grid costs "
        share += "to run without it"
    beside_projects = plan["has_storage"] and plan["project_count"]
    subject = "The whole plan, storage and projects together," if beside_projects else "It"
    yield f"{subject} {saves(savings)} a day{share}."
    if abs(savings - fuel) >= 0.5:
        rest = savings - fuel
        bids = "demand response, " * study.has_demand_response
        what = f"made up of penalties and any costs of {bids}reserves, links and wear"
        if abs(rest - plan["penalty_savings"]) <= 0.1 * abs(rest):
            what = "chiefly the penalty set on spilled energy or shed load"
        yield (
            f"The cost of generation {_moves(fuel)}. The rest, {what}, {_moves(rest)}; a penalty "
            "need not be money that anyone pays."
        )
    elif not math.isnan(fuel):
        yield "All of that is in the cost of generation."
    if abs(plan["spill_cut_mwh"]) >= 0.05:
        verb = "falls" if plan["spill_cut_mwh"] > 0 else "rises"
        share = plan["spill_cut_percent"] / 100
        share = "" if math.isnan(share) else f" ({percent(abs(share))})"
        yield f"Renewable spillage {verb} by {figure(abs(plan['spill_cut_mwh']))} MWh a day{share}."
    after = "After the investment"
    if beside_projects:
        storage, projects = map(dollars, plan[["investment_cost", "project_cost"]])
        after += f" of {storage} in storage and {projects} in projects"
    if plan["net_benefit"] >= 0.5:
        yield f"{after}, the system gains {dollars(plan['net_benefit'])} a day."
    elif plan["net_benefit"] <= -0.5:
        yield f"{after}, the system loses {dollars(-plan['net_benefit'])} a day."
    if of_spillage := spill_share(plan):
        rest = plan["net_benefit"] - plan["spill_savings"]
        yield (
            f"Of the savings, {percent(of_spillage)} is only the penalty on spillage. Without it "
            f"the system {'gains' if rest >= 0 else 'loses'} {dollars(abs(rest))} a day."
        )


def _moves(saved: float) -> str:
    return f"{'falls' if saved >= 0 else 'rises'} by {dollars(abs(saved))}"


def _emissions(plan: pd.Series, carbon_price: float) -> Iterator[str]:
    now, before = plan[["emissions_t", "base_emissions_t"]]
    if math.isnan(now):
        return
    emitted = f"Emissions are {figure(now)} t of CO₂ a day with the plan"
    if math.isnan(before):
        yield f"{emitted}."
        return
    change = ""
    if before > 0 and figure(now) != figure(before):
        change = f": a {'fall' if now < before else 'rise'} of {percent(abs(now / before - 1))}"
    yield f"{emitted}, and {figure(before)} t without it{change}."
    if abs(saved := carbon_price * (before - now)) >= 0.5:
        yield f"The cost of carbon {_moves(saved)} a day, which the savings include."


def _bids(plan: pd.Series) -> Iterator[str]:
    if plan["demand_response_mwh"] > SHED_NOISE_MWH:
        yield (
            f"With the plan, loads that bid go without {figure(plan['demand_response_mwh'])} MWh "
            "a day. That is demand response, not shedding, and it costs what they bid."
        )
