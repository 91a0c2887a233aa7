"""What is built and what it costs, equations (20)–(23)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from esmarket.results.audit.rules import Elements, Rules
from esmarket.settings import Storage
from esmarket.solution import Array, Outcome, Site

RULES = Rules("the plan")


def check_plan(
    buses: pd.DataFrame, outcome: Outcome, technologies: Sequence[Storage]
) -> list[Storage]:
    """Return the technology of each site."""
    sites = outcome.plan.sites
    named = elements_of(sites)
    known = {each.name: each for each in technologies} | {"": technologies[0]}
    RULES.never("the case has no such bus", [s.bus not in buses.index for s in sites], named)
    RULES.never(
        "the study has no such technology", [s.technology not in known for s in sites], named
    )
    kinds = [known[site.technology] for site in sites]
    keys = [(s.bus, kind.name, s.owner, s.is_given) for s, kind in zip(sites, kinds, strict=True)]
    RULES.never("the bus has two plants of one kind", pd.Index(keys).duplicated(), named)
    power, energy = ratings_of(sites)
    RULES.never("a rating is not a finite number", ~np.isfinite(power + energy), named)
    RULES.between("the power rating", power, 0, np.inf, named)
    RULES.between("the energy rating", energy, 0, np.inf, named, "MWh")

    cost = 0.0
    for storage in technologies:
        own = [site for site, kind in zip(sites, kinds, strict=True) if kind.name == storage.name]
        _check_limits(buses, [site for site in own if not site.is_given], storage)
        cost += _cost_of(own, storage)
    RULES.reported("the investment cost", outcome.investment_cost, cost, noise=1e-3)
    return kinds


def elements_of(sites: Sequence[Site]) -> Elements:
    def label(site: Site) -> str:
        details = ", ".join(filter(None, (site.technology, site.owner)))
        return f"{site.bus} ({details})" if details else site.bus

    return Elements("storage at bus", [label(site) for site in sites])


def ratings_of(sites: Sequence[Site]) -> tuple[Array, Array]:
    power_mw = np.array([site.power_mw for site in sites], dtype=float)
    return power_mw, np.array([site.energy_mwh for site in sites], dtype=float)


def _check_limits(buses: pd.DataFrame, chosen: list[Site], storage: Storage) -> None:
    if not chosen:
        return
    named, (power, energy) = elements_of(chosen), ratings_of(chosen)
    at = pd.Index([site.bus for site in chosen], dtype=object)
    allowed = buses.index[_candidates(buses, storage)]
    RULES.never("the bus is not a candidate", ~at.isin(allowed), named)
    bus, distinct = at.factorize()
    if len(distinct) > storage.max_sites:
        RULES.fail(
            f"{storage.name} has {len(distinct)} sites, and the limit is {storage.max_sites}"
        )
    most_mw = np.inf if storage.max_power_mw is None else storage.max_power_mw
    bus_mw, bus_mwh = (np.bincount(bus, rating)[bus] for rating in (power, energy))
    RULES.between("the power rating", bus_mw, 0, most_mw, named)
    RULES.between("the energy rating", bus_mwh, 0, storage.max_energy_mwh, named, "MWh")
    least_mwh = storage.duration_h * power
    RULES.at_most("it is short of its minimum duration", least_mwh, energy, named, "MWh")
    if storage.max_duration_h is not None:
        most_mwh = storage.max_duration_h * power
        RULES.at_most("it passes its maximum duration", energy, most_mwh, named, "MWh")


def _candidates(buses: pd.DataFrame, storage: Storage) -> np.ndarray:
    """Buses or areas named in the settings take the place of the case's own candidates."""
    if storage.candidate_buses is None and storage.candidate_areas is None:
        return buses["candidate"].to_numpy(dtype=bool)
    by_area = buses["area"].isin(storage.candidate_areas or ()).to_numpy()
    return buses.index.isin(storage.candidate_buses or ()) | by_area


def _cost_of(sites: list[Site], storage: Storage) -> float:
    power, energy = ratings_of(sites)
    capital = 1000 * (storage.cost_per_kw * power.sum() + storage.cost_per_kwh * energy.sum())
    return daily_cost(
        capital, storage.discount_rate, storage.lifetime_years, storage.fixed_om_share
    )


def daily_cost(capital: float, rate: float, years: float, fixed_om_share: float) -> float:
    # What one dollar a year, for so many years, is worth today.
    present_value = -math.expm1(-years * math.log1p(rate)) / rate if rate else years
    return (capital / present_value + fixed_om_share * capital) / 365
