"""The answer in plain words: what is built, where, what it saves and whether it pays."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from esmarket.report.assumptions import at_costs, limits_that_bind, what_was_assumed
from esmarket.report.certainty import how_sure
from esmarket.report.sections.siting import common_buses, natural
from esmarket.report.study import Study
from esmarket.report.sweep import nouns
from esmarket.report.words import buses, count, dollars, figure, fixed, listed, percent, span

# Market prices are taken at ratings 0.01% off, so a closer call than this cannot be made.
_BREAK_EVEN = 2e-4
_ABOUT_EVEN = 0.1  # of the investment
_MOST_NAMED = 10  # buses, in a sentence
_VERDICTS = {
    "yes": "At market prices it pays for itself.",
    "no": "At market prices it does not pay for itself.",
    "even": "At market prices it just breaks even.",
    "sized": "At market prices it about breaks even.",
    "edge": "Whether it pays for itself is too close to call.",
    "unknown": "",
}


@dataclass
class Opening:
    headline: str
    scope: str = ""  # which plan the headline speaks of
    figures: list[tuple[str, str]] = field(default_factory=list)  # value, meaning
    parts: list[tuple[str, list[str]]] = field(default_factory=list)  # question, paragraphs


def answer(study: Study) -> Opening:
    if study.points.empty:
        return Opening("No point of this study has a result.")
    result = _with_storage(study) if len(study.built) else _without_storage(study)
    result.parts.insert(0, ("What was assumed", what_was_assumed(study, study.featured)))
    result.parts.append(("How sure", list(how_sure(study))))
    return result


def pays(point: pd.Series) -> str:
    """Whether market profit covers the investment: a key of `_VERDICTS`."""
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


def _with_storage(study: Study) -> Opening:
    plan = study.featured
    sites = study.of_point("sites", plan)
    size = _size(plan)
    places = len(sites.drop_duplicates(["bus", "technology"]))  # owners share a site
    where = f" at {count(places, 'site')}" if places else ""
    headline = f"Storage of {size}{where}"
    if math.isnan(plan["savings"]):
        headline += " is built."
    else:
        headline += f" {_saves(plan['savings'])} a day, for an investment of "
        headline += f"{dollars(plan['investment_cost'])} a day."
    parts = [
        ("What is built", [" ".join(_what_is_built(study, size, sites))]),
        ("Which limits bind", limits_that_bind(study, plan)),
        ("What it saves", [" ".join(_savings(plan))]),
        ("Whether it pays", [" ".join(_profits(plan, study.has_reserves(plan)))]),
    ]
    if len(study.points) > 1:
        parts.append(("The other points", [" ".join(_across(study))]))
    figures = list(_key_figures(plan, where))
    verdict = _verdict(plan)
    if verdict and (costs := at_costs(study, plan)):
        verdict = f"{verdict[:-1]}, if it costs {costs}."
    parts = [part for part in parts if part[1]]
    return Opening(f"{headline} {verdict}".strip(), _scope(study), figures, parts)


def _size(ratings: pd.Series) -> str:
    by_unit = {"MW": ratings["power_mw"], "MWh": ratings["energy_mwh"]}
    return listed(f"{figure(x)} {unit}" for unit, x in by_unit.items() if not math.isnan(x))


def _what_is_built(study: Study, size: str, sites: pd.DataFrame) -> Iterator[str]:
    def placed(some: pd.DataFrame) -> str:
        mw = some.groupby("bus")["power_mw"].sum()
        if len(mw) <= _MOST_NAMED:
            return buses(map(study.bus_label, sorted(mw.index, key=natural)))
        largest = buses(map(study.bus_label, mw.nlargest(3).index))
        return f"{len(mw)} buses, with the most at {largest}"

    yield f"{size}, at {placed(sites)}." if len(sites) else f"{size}."
    for column, wanted in (("technology", study.mixes_technologies), ("owner", True)):
        groups = sites[sites[column] != ""].groupby(column) if wanted else ()
        if column == "owner" and len(groups) > 3:
            each = span([own["power_mw"].sum() for _, own in groups], figure)
            yield f"Each of {len(groups)} owners has {each} MW."
            continue
        for name, own in groups:
            part = _size(own[["power_mw", "energy_mwh"]].sum(skipna=False))
            yield f"{column.capitalize()} {name} has {part}, at {placed(own)}."


def _key_figures(plan: pd.Series, where: str) -> Iterator[tuple[str, str]]:
    if not math.isnan(plan["power_mw"] + plan["energy_mwh"]):
        yield f"{figure(plan['power_mw'])} MW", f"{figure(plan['energy_mwh'])} MWh{where}"
    if not math.isnan(plan["savings"]):
        share = _spill_share(plan)
        meaning = (
            f"of which {percent(share)} is a spillage penalty" if share else "in operating cost"
        )
        yield dollars(plan["savings"]), f"savings a day, {meaning}"
    if not math.isnan(plan["net_benefit"]):
        yield dollars(plan["net_benefit"]), "net benefit a day, after investment"
    if not math.isnan(plan["market_return"]):
        returns = [plan["market_return"]]
        if pays(plan) == "edge":
            returns.append(plan["market_profit_low"] / plan["investment_cost"])
        yield span(returns, partial(fixed, decimals=2)), "market profit ÷ investment"


def _spill_share(plan: pd.Series) -> float:
    """Of the savings. 0 if there is none to speak of."""
    matters = plan["savings"] > 0 and plan["spill_savings"] >= max(0.5, 0.005 * plan["savings"])
    return float(plan["spill_savings"] / plan["savings"]) if matters else 0.0


def _verdict(plan: pd.Series) -> str:
    """The days that chose the plan may flatter it, so a replay that disagrees is named at once."""
    verdict, surplus = pays(plan), plan["year_market_profit"] - plan["investment_cost"]
    if verdict == "yes" and surplus < 0:
        return "It pays for itself on the representative days, but not when replayed on all days."
    if verdict == "no" and surplus > 0:
        return "It pays for itself when replayed on all days, but not on the representative days."
    return _VERDICTS[verdict]


def _scope(study: Study) -> str:
    if len(study.points) == 1:
        return ""
    label = study.featured["label"]
    if len(study.built) == 1:
        return f"This is the only one of {len(study.points)} points that builds storage: {label}."
    if math.isnan(study.featured["net_benefit"]):
        return f"This is the first plan: {label}."
    words = f"This is the plan of greatest net benefit among {len(study.built)}: {label}."
    if any(not _is_a_choice(setting.key) for setting in study.swept):
        words += " The points assume different things, so read it as the best case."
    return words


def _is_a_choice(key: str) -> bool:
    """Whether a setting is the planner's to choose, rather than an assumption about the world."""
    return key == "beta" or key.startswith(("perspective", "storage.max_"))


def _saves(savings: float) -> str:
    return f"saves {dollars(savings)}" if savings >= 0 else f"raises costs by {dollars(-savings)}"


def _savings(plan: pd.Series) -> Iterator[str]:
    savings, fuel, base = plan[["savings", "fuel_savings", "base_operating_cost"]]
    if math.isnan(savings):
        yield "The savings were not computed."
        return
    share = ""
    if base > 0:
        share = f", or {percent(abs(savings) / base)} of the {dollars(base)} that the grid costs "
        share += "to run without it"
    yield f"It {_saves(savings)} a day{share}."
    if abs(savings - fuel) >= 0.5:
        rest = savings - fuel
        what = "made up of penalties and any costs of reserves, links and wear"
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
    if plan["net_benefit"] >= 0.5:
        yield f"After the investment, the system gains {dollars(plan['net_benefit'])} a day."
    elif plan["net_benefit"] <= -0.5:
        yield f"After the investment, the system loses {dollars(-plan['net_benefit'])} a day."
    if of_spillage := _spill_share(plan):
        rest = plan["net_benefit"] - plan["spill_savings"]
        yield (
            f"Of the savings, {percent(of_spillage)} is only the penalty on spillage. Without it "
            f"the system {'gains' if rest >= 0 else 'loses'} {dollars(abs(rest))} a day."
        )


def _moves(saved: float) -> str:
    return f"{'falls' if saved >= 0 else 'rises'} by {dollars(abs(saved))}"


def _profits(plan: pd.Series, has_reserves: bool) -> Iterator[str]:
    promised, realised, low = plan[["profit", "market_profit", "market_profit_low"]]
    cost, verdict = dollars(plan["investment_cost"]), pays(plan)
    if verdict == "unknown":
        yield "Its profit at market prices was not computed."
    else:
        opening = {
            "yes": "Yes.",
            "no": "No.",
            "even": "Just.",
            "sized": "Nearly.",
            "edge": "Too close to call.",
        }
        replayed = not math.isnan(plan["year_market_profit"])
        yield (
            f"On the representative days, {opening[verdict].lower()}"
            if replayed
            else opening[verdict]
        )
        source = "energy and reserves" if has_reserves else "buying and selling energy"
        yield (
            f"At the prices that it brings about, it earns {dollars(realised)} a day from "
            f"{source}, against an investment of {cost} a day."
        )
        if has_reserves and not math.isnan(plan["reserve_revenue"]):
            yield (
                f"Reserves bring {dollars(plan['reserve_revenue'])}, and energy "
                f"{dollars(plan['energy_profit'])} after any wear."
            )
    if verdict in ("sized", "no") and plan["is_convex_optimum"]:
        yield (
            "The shortfall comes from where the sizing stopped. A planner builds until the last MW "
            "just pays, so a smaller plan would earn its cost, with no less net benefit."
        )
    if verdict == "edge":
        yield (
            f"But its size sits where prices jump: 0.01% larger, it would earn {dollars(low)}, "
            "and the investment lies between the two."
        )
    elif abs(realised - low) > 0.01 * abs(realised):
        yield f"Its size sits where prices jump: 0.01% larger, it would earn {dollars(low)}."
    if verdict == "unknown" and not math.isnan(promised):
        yield f"It is promised {dollars(promised)} a day, against an investment of {cost}."
    elif abs(promised - realised) > max(0.5, 0.001 * abs(realised)):
        more = "more" if promised > realised else "less"
        share = f", {percent(abs(promised / realised - 1))} {more}" if realised > 0 else ""
        yield f"At the prices that it was planned for, it would earn {dollars(promised)}{share}."


def _across(study: Study) -> Iterator[str]:
    built, total = study.built, len(study.points)
    if varied := nouns(study.settings):
        yield f"The study varies {varied}."
    if len(built) < total:
        yield f"Nothing is built at {total - len(built)} of its {total} points."
    if len(built) == 1:
        return
    ranges = [
        phrase.format(span(built[column], write))
        for column, phrase, write in (
            ("power_mw", "{} MW", figure),
            ("savings", "savings of {} a day", dollars),
            ("net_benefit", "a net benefit of {} a day", dollars),
        )
        if built[column].notna().any()
    ]
    if ranges:
        yield f"The plans have {listed(ranges)}."
    verdicts = built.apply(pays, axis="columns").value_counts()
    kinds = {
        "yes": ("pays", "pay"),
        "even": ("breaks even", "break even"),
        "sized": ("about breaks even", "about break even"),
        "edge": ("is too close to call", "are too close to call"),
        "no": ("does not pay", "do not pay"),
    }
    tally = [
        f"{'all ' if n == len(built) else ''}{n} {verbs[n > 1]}"
        for kind, verbs in kinds.items()
        if (n := int(verdicts.get(kind, 0)))
    ]
    if tally:
        yield f"At market prices, {listed(tally)}."
    yield common_buses(study)


def _without_storage(study: Study) -> Opening:
    points = study.points
    many = len(points) > 1
    if points["power_mw"].isna().all():
        return Opening("The size of the storage was not computed.")
    headline = f"No storage is built{f' at any of the {len(points)} points' if many else ''}."
    if points["operating_cost"].notna().any():
        headline += f" The grid costs {span(points['operating_cost'], dollars)} a day to run."
    ranges = [
        sentence.format(span(points[column], write))
        for column, sentence, write in (
            ("generation_cost", "Generation costs {} a day.", dollars),
            ("renewable_spill_mwh", "Renewables spill {} MWh a day.", figure),
            ("fixed_spill_mwh", "Fixed generation spills {} MWh a day.", figure),
            ("congestion_surplus", "The congestion surplus is {} a day.", dollars),
        )
        if points[column].notna().any()
    ]
    parts = [("What is built", [_why_nothing(study)]), ("How the grid runs", [" ".join(ranges)])]
    return Opening(headline, parts=[part for part in parts if part[1][0]])


def _why_nothing(study: Study) -> str:
    """Only the settings can tell storage that was ruled out from storage that was turned down."""
    allowed = study.results.about.get("storage_allowed")
    if allowed is None and "storage.max_sites" in study.points:
        sites = pd.to_numeric(study.points["storage.max_sites"], errors="coerce")
        allowed = True if (sites > 0).any() else False if (sites == 0).all() else None
    if allowed:
        return "Nothing. Where storage was allowed, no plan was found that is worth its cost."
    if allowed is not None:
        return "Nothing: the settings allow no storage, so this is a study of the base case."
    return "Nothing: either the settings allow no storage, or no plan found is worth its cost."
