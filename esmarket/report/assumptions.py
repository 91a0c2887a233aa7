"""What a plan rests on, in plain words: the costs and rules assumed, and the limits that bind."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from esmarket.report.project_words import at_their_limit, on_offer
from esmarket.report.study import Study
from esmarket.report.words import count, dollars, figure, listed, percent
from esmarket.settings import RELAXED, Storage

_REFERENCE = "li_ion"
_FAR_CHEAPER = 0.75  # of the reference's cost
_AT_LIMIT = 1 - 1e-4
_UNITS = {True: "whole units", False: "every unit always on", RELAXED: "relaxed commitment"}


def at_costs(study: Study, point: pd.Series) -> str:
    """`$500/kW and $20/kWh`, or nothing if that is not all that the plan's plants cost."""
    technologies = study.technologies(point)
    has_own_costs = any(study.of_point("sites", point)["owner"]) and not _costs_agree(study, point)
    return _prices(technologies[0]) if len(technologies) == 1 and not has_own_costs else ""


def what_was_assumed(study: Study, point: pd.Series) -> list[str]:
    technologies = study.technologies(point)
    if not technologies:
        return [
            "This result does not record its settings. Its config.yaml has them, if it has one."
        ]
    sentences: list[str] = []
    allowed = study.results.about.get("storage_allowed", True)
    if study.offered(point) and not (
        point["has_storage"] or any(x.max_sites for x in technologies)
    ):
        allowed, sentences = False, ["No storage is allowed."]
    for each in technologies if allowed else ():
        sentences += _technology(each, each.name if len(technologies) > 1 else "Storage")
    if any(study.of_point("sites", point)["owner"]) and not _costs_agree(study, point):
        sentences.append("Some owners have costs of their own.")
    return [" ".join([*sentences, *on_offer(study, point), *_grid(study, point)])]


def limits_that_bind(study: Study, point: pd.Series) -> list[str]:
    if point["perspective"] == "given":
        return []
    of_projects = at_their_limit(study.of_point("projects", point), _AT_LIMIT)
    sentences = [*_storage_limits(study, point), *of_projects]
    return [" ".join(sentences)] if sentences else []


def _storage_limits(study: Study, point: pd.Series) -> list[str]:
    technologies, sites = study.technologies(point), study.of_point("sites", point)
    if not technologies or sites.empty:
        return []
    sentences = []
    for each in technologies:
        own = sites[sites["technology"] == each.name] if len(technologies) > 1 else sites
        if binding := listed(_binding(each, own.groupby("bus")[["power_mw", "energy_mwh"]].sum())):
            opening = f"For {each.name}, the" if len(technologies) > 1 else "The"
            subject = "storage" if point["project_count"] else "plan"
            sentences.append(f"{opening} {subject} {binding}.")
    if sentences:
        sentences.append("So the settings shape this plan, and looser ones may give a better one.")
    else:
        sentences.append("No limit on the number or size of sites is reached.")
    return [*sentences, *_candidates(study, point)]


def _prices(storage: Storage) -> str:
    return f"${figure(storage.cost_per_kw, 6)}/kW and ${figure(storage.cost_per_kwh, 6)}/kWh"


def _costs_agree(study: Study, point: pd.Series) -> bool:
    by_name, sites = (
        {each.name: each for each in study.technologies(point)},
        study.of_point("sites", point),
    )
    cost = sum(
        each.daily_cost(site.power_mw, site.energy_mwh)
        for site in sites.itertuples()
        if (each := by_name.get(site.technology))
    )
    return bool(abs(cost - point["investment_cost"]) <= 1e-6 * point["investment_cost"])


def _technology(storage: Storage, subject: str) -> Iterator[str]:
    hours, longest = storage.duration_h, storage.max_duration_h
    upkeep = f", plus O&M of {percent(storage.fixed_om_share)} a year" * bool(
        storage.fixed_om_share
    )
    yield (
        f"{subject} costs {_prices(storage)}, repaid over {figure(storage.lifetime_years)} years "
        f"at {percent(storage.discount_rate)}{upkeep}."
    )
    own, usual = (
        each.cost_per_kw + hours * each.cost_per_kwh
        for each in (storage, Storage.named(_REFERENCE))
    )
    if own < _FAR_CHEAPER * usual:
        yield (
            f"At {figure(hours)} hours that is {dollars(own)}/kW, where NREL expects "
            f"{dollars(usual)}/kW for lithium-ion in 2030."
        )
    duration = f"{figure(hours)} hours" + " or more" * (longest is None)
    if longest is not None and longest > hours:
        duration = f"{figure(hours)} to {figure(longest)} hours"
    traits = [
        f"lasts {duration}",
        f"returns {percent(storage.one_way_efficiency**2)} of its charge",
    ]
    traits += [f"wears by {dollars(storage.cycle_cost)}/MWh"] * bool(storage.cycle_cost)
    yield f"It {listed(traits)}."


def _grid(study: Study, point: pd.Series) -> Iterator[str]:
    rules = [
        _UNITS.get(study.setting(point, "commitment"), ""),  # type: ignore[call-overload]
        "reserves" if study.has_reserves(point) else "no reserves",
        "line outages" if study.setting(point, "security") == "n_1" else "no line outages",
    ]
    for key, name in (("thermal_cost_factor", "thermal costs"), ("renewable_factor", "renewables")):
        if isinstance(factor := study.setting(point, key), int | float) and factor != 1:
            rules.append(f"{name} × {figure(factor)}")
    yield f"The grid runs with {listed(filter(None, rules))}."
    if isinstance(vors := study.setting(point, "vors"), int | float):
        charged = f"is charged a penalty of ${figure(vors, 6)}/MWh" if vors else "costs nothing"
        yield f"Spilling renewable energy {charged}."
    if price := study.carbon_price(point):
        yield f"Carbon costs ${figure(price, 6)} a tonne, as part of the cost of generation."


def _binding(storage: Storage, sites: pd.DataFrame) -> Iterator[str]:
    def at_how_many(reached: pd.Series) -> str:
        return "every site" if reached.all() else f"{reached.sum()} of {count(len(sites), 'site')}"

    if 0 < len(sites) >= storage.max_sites:
        yield f"has the most sites allowed ({storage.max_sites})"
    for column, limit, unit in (
        ("energy_mwh", storage.max_energy_mwh, "MWh"),
        ("power_mw", storage.max_power_mw, "MW"),
    ):
        if limit is not None and (reached := sites[column] >= _AT_LIMIT * limit).any():
            yield f"reaches the limit of {figure(limit)} {unit} at {at_how_many(reached)}"
    shortest = _AT_LIMIT * sites["energy_mwh"] <= storage.duration_h * sites["power_mw"]
    if storage.max_duration_h != storage.duration_h and shortest.any():
        yield f"has the least duration allowed at {at_how_many(shortest)}"


def _candidates(study: Study, point: pd.Series) -> Iterator[str]:
    values = study.site_values(point)
    if values is None or values["candidate"].isna().any() or values["candidate"].all():
        return
    is_open = values["candidate"] > 0
    yield f"Only {is_open.sum():,} of the {len(values):,} buses are candidates."
    best = values["value_per_mw"][is_open].max()
    if better := int((values["value_per_mw"][~is_open] > 1.01 * best).sum()):
        yield f"At {better:,} of the others, a first MW would earn more than at any of them."
