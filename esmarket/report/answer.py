"""The answer in plain words: what is built, where, what it saves and whether it pays."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from esmarket.report import project_words
from esmarket.report.assumptions import at_costs, limits_that_bind, what_was_assumed
from esmarket.report.certainty import how_sure
from esmarket.report.paying import pays, profits, verdict_on
from esmarket.report.savings import saves, spill_share, what_it_saves
from esmarket.report.sections.siting import common_buses, natural
from esmarket.report.study import Study
from esmarket.report.sweep import Setting, nouns
from esmarket.report.words import buses, count, dollars, figure, fixed, listed, percent, span

_MOST_NAMED = 10  # buses, in a sentence
_MOST_FIGURES = 4  # one row


@dataclass
class Opening:
    headline: str
    scope: str = ""  # which plan the headline speaks of
    figures: list[tuple[str, str]] = field(default_factory=list)  # value, meaning
    parts: list[tuple[str, list[str]]] = field(default_factory=list)  # question, paragraphs


def answer(study: Study) -> Opening:
    if study.points.empty:
        return Opening("No point of this study has a result.")
    result = _with_plan(study) if len(study.built) else _without_plan(study)
    result.parts.insert(0, ("What was assumed", what_was_assumed(study, study.featured)))
    result.parts.append(("How sure", list(how_sure(study))))
    return result


def _with_plan(study: Study) -> Opening:
    plan = study.featured
    sites = study.of_point("sites", plan)
    places = len(sites.drop_duplicates(["bus", "technology"]))  # owners share a site
    where = f" at {count(places, 'site')}" if places else ""
    built, paying = list[str](), list[str]()
    if plan["has_storage"]:
        built += _storage_built(study, plan, sites)
        paying.append(" ".join(profits(plan, study.has_reserves(plan))))
    if plan["project_count"]:
        projects = project_words.built(study.of_point("projects", plan))
        built.append(f"Projects: {projects}." if built else f"{projects}, and no storage.")
        paying.append(project_words.earnings(plan))
    elif study.offered(plan):
        built.append("No project is built.")
    parts = [
        ("What is built", [" ".join(built)]),
        ("Which limits bind", limits_that_bind(study, plan)),
        ("What it saves", list(what_it_saves(study, plan))),
        ("Whether it pays", paying),
    ]
    if len(study.points) > 1:
        parts.append(("The other points", [" ".join(_across(study))]))
    figures = list(_key_figures(study, plan, where))[:_MOST_FIGURES]
    verdict = verdict_on(plan) if plan["has_storage"] else "No storage is built."
    if verdict and plan["has_storage"] and (costs := at_costs(study, plan)):
        verdict = f"{verdict[:-1]}, if it costs {costs}."
    parts = [part for part in parts if part[1]]
    return Opening(f"{_headline(plan, where)} {verdict}".strip(), _scope(study), figures, parts)


def _headline(plan: pd.Series, where: str) -> str:
    subject = f"Storage of {_size(plan)}{where}"
    if number := plan["project_count"]:
        projects = count(number, "project")
        subject = f"A plan of {projects}"
        if plan["has_storage"]:
            subject = f"A plan of storage ({_size(plan)}) and {projects}"
    if math.isnan(plan["savings"]):
        return f"{subject} is built."
    cost = dollars(plan["plan_cost"])
    return f"{subject} {saves(plan['savings'])} a day, for an investment of {cost} a day."


def _size(ratings: pd.Series) -> str:
    by_unit = {"MW": ratings["power_mw"], "MWh": ratings["energy_mwh"]}
    return listed(f"{figure(x)} {unit}" for unit, x in by_unit.items() if not math.isnan(x))


def _storage_built(study: Study, plan: pd.Series, sites: pd.DataFrame) -> Iterator[str]:
    def placed(some: pd.DataFrame) -> str:
        mw = some.groupby("bus")["power_mw"].sum()
        if len(mw) <= _MOST_NAMED:
            return buses(map(study.bus_label, sorted(mw.index, key=natural)))
        largest = buses(map(study.bus_label, mw.nlargest(3).index))
        return f"{len(mw)} buses, with the most at {largest}"

    size = "Storage of " * bool(plan["project_count"]) + _size(plan)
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


def _key_figures(study: Study, plan: pd.Series, where: str) -> Iterator[tuple[str, str]]:
    if plan["has_storage"] and not math.isnan(plan["power_mw"] + plan["energy_mwh"]):
        energy = f"{figure(plan['energy_mwh'])} MWh" + " of storage" * bool(plan["project_count"])
        yield f"{figure(plan['power_mw'])} MW", energy + where
    if number := plan["project_count"]:
        of_all = f"built, of {sum(study.offered(plan).values()):,} on offer"
        yield count(number, "project"), of_all if study.offered(plan) else "built"
    if not math.isnan(plan["savings"]):
        share = spill_share(plan)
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


def _scope(study: Study) -> str:
    if len(study.points) == 1:
        return ""
    label = study.featured["label"]
    if len(study.built) == 1:
        what = "anything" if study.has_projects else "storage"
        return f"This is the only one of {len(study.points)} points that builds {what}: {label}."
    if math.isnan(study.featured["net_benefit"]):
        return f"This is the first plan: {label}."
    words = f"This is the plan of greatest net benefit among {len(study.built)}: {label}."
    if any(not _is_a_choice(setting) for setting in study.swept):
        words += " The points assume different things, so read it as the best case."
    return words


def _is_a_choice(setting: Setting) -> bool:
    """Whether a setting is the planner's to choose, rather than an assumption about the world."""
    if setting.key == "projects":  # two tables may cost the same things differently
        return len(set(setting.levels) - {"false"}) == 1
    return setting.key == "beta" or setting.key.startswith(("perspective", "storage.max_"))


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
            ("power_mw", "{} MW" + " of storage" * study.has_projects, figure),
            ("savings", "savings of {} a day", dollars),
            ("net_benefit", "a net benefit of {} a day", dollars),
        )
        if built[column].notna().any()
    ]
    if ranges:
        yield f"The plans have {listed(ranges)}."
    yield from _by_make_up(built)
    stored = study.with_storage
    if len(stored) < 2:
        return
    verdicts = stored.apply(pays, axis="columns").value_counts()
    kinds = {
        "yes": ("pays", "pay"),
        "even": ("breaks even", "break even"),
        "sized": ("about breaks even", "about break even"),
        "edge": ("is too close to call", "are too close to call"),
        "no": ("does not pay", "do not pay"),
    }
    tally = [
        f"{'all ' if n == len(stored) else ''}{n} {verbs[n > 1]}"
        for kind, verbs in kinds.items()
        if (n := int(verdicts.get(kind, 0)))
    ]
    if tally:
        whose = ", counting only the storage of each plan" * study.has_projects
        yield f"At market prices{whose}, {listed(tally)}."
    yield common_buses(study)


def _by_make_up(built: pd.DataFrame) -> Iterator[str]:
    storage, projects = built["has_storage"], built["project_count"] > 0
    kinds = {
        "storage alone": storage & ~projects,
        "projects alone": projects & ~storage,
        "storage and projects together": storage & projects,
    }
    benefits = [
        f"{span(built['net_benefit'][rows], dollars)} with {kind}"
        for kind, rows in kinds.items()
        if rows.any()
    ]
    if len(benefits) > 1:
        yield f"The net benefit a day is {listed(benefits)}."


def _without_plan(study: Study) -> Opening:
    points = study.points
    many = len(points) > 1
    if points["power_mw"].isna().all():
        return Opening("The size of the storage was not computed.")
    nothing = "Nothing" if study.offers_projects else "No storage"
    headline = f"{nothing} is built{f' at any of the {len(points)} points' if many else ''}."
    if points["operating_cost"].notna().any():
        headline += f" The grid costs {span(points['operating_cost'], dollars)} a day to run."
    ranges = [
        sentence.format(span(points[column], write))
        for column, sentence, write in (
            ("generation_cost", "Generation costs {} a day.", dollars),
            ("renewable_spill_mwh", "Renewables spill {} MWh a day.", figure),
            ("fixed_spill_mwh", "Fixed generation spills {} MWh a day.", figure),
            ("congestion_surplus", "The congestion surplus is {} a day.", dollars),
            ("emissions_t", "Emissions are {} t of CO₂ a day.", figure),
        )
        if points[column].notna().any()
    ]
    if study.has_demand_response:
        ranges.append(f"Demand response is {span(points['demand_response_mwh'])} MWh a day.")
    parts = [("What is built", [_why_nothing(study)]), ("How the grid runs", [" ".join(ranges)])]
    return Opening(headline, parts=[part for part in parts if part[1][0]])


def _why_nothing(study: Study) -> str:
    """Only the settings can tell storage that was ruled out from storage that was turned down."""
    allowed = study.results.about.get("storage_allowed")
    if allowed is None and "storage.max_sites" in study.points:
        sites = pd.to_numeric(study.points["storage.max_sites"], errors="coerce")
        allowed = True if (sites > 0).any() else False if (sites == 0).all() else None
    if study.offers_projects:
        what = "storage or projects" if allowed else "projects"
        words = f"Nothing. Where {what} were on offer, no plan was found that is worth its cost."
        return words + " The settings allow no storage." * (not allowed)
    if allowed:
        return "Nothing. Where storage was allowed, no plan was found that is worth its cost."
    if allowed is not None:
        return "Nothing: the settings allow no storage, so this is a study of the base case."
    return "Nothing: either the settings allow no storage, or no plan found is worth its cost."
