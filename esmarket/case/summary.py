"""Describes a case without solving it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from esmarket.case.case import Case
from esmarket.case.days import total_mw
from esmarket.case.findings import some
from esmarket.case.schema import KINDS
from esmarket.solution import HOURS

_ISLANDS_SHOWN = 10


def summarise(case: Case) -> str:
    """Its size, islands, peak load against capacity, and notices."""
    case = case.checked()
    notices = [f"- {notice}" for notice in (*_imbalances(case), *case.notices)]
    return "\n".join(
        [
            f"{case.name} is a valid case.",
            *_size(case),
            *_market(case),
            *_adequacy(case),
            *(["Notices:", *notices] if notices else ["No notices."]),
        ]
    )


def _islands(case: Case, *branches: pd.DataFrame) -> list[pd.Index]:
    """The buses that the branches join, largest group first."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    buses = case.buses.index
    ends = [
        np.concatenate([buses.get_indexer(each[end]) for each in branches])
        for end in ("from_bus", "to_bus")
    ]
    graph = coo_array((np.ones(len(ends[0])), tuple(ends)), shape=(len(buses), len(buses)))
    labels = connected_components(graph, directed=False)[1]
    return sorted(buses.groupby(labels).values(), key=len, reverse=True)


def _size(case: Case) -> Iterator[str]:
    islands = _islands(case, case.lines)
    sizes = f", of {some((f'{len(each):,}' for each in islands), _ISLANDS_SHOWN)} buses"
    dates = case.profiles.index[::HOURS].strftime("%Y-%m-%d")
    chosen = f"; days.csv lists {len(case.days):,}" if len(case.days) else ""
    yield f"Buses: {len(case.buses):,}; candidates for storage: {case.buses['candidate'].sum():,}"
    yield (
        f"Lines: {len(case.lines):,} ({np.isinf(case.lines['limit_mw']).sum():,} unlimited); "
        f"links: {len(case.links):,}; interfaces: {len(case.interfaces):,}"
    )
    yield f"Islands: {len(islands):,}{sizes if len(islands) > 1 else ''}"
    yield (
        f"Generators: {len(case.generators):,}; resources: {len(case.resources):,}; "
        f"loads: {len(case.loads):,}"
    )
    yield f"Days: {len(dates):,}, from {dates[0]} to {dates[-1]}{chosen}"


def _market(case: Case) -> Iterator[str]:
    if len(plants := case.storage):
        yield (
            f"Existing storage plants: {len(plants):,}, with {plants['power_mw'].sum():,.0f} MW "
            f"and {plants['energy_mwh'].sum():,.0f} MWh"
        )
    if len(projects := case.projects):
        kinds = (f"{n:,} {kind}" for kind, n in projects.groupby("kind", sort=False).size().items())
        yield f"Projects: {len(projects):,} ({', '.join(kinds)})"
    if bidding := np.isfinite(case.table("loads")["value_per_mwh"]).sum():
        yield f"Loads that bid: {bidding:,}"
    if len(observed := case.observed_prices):
        places = (f"{name} ({hours:,} h)" for name, hours in observed.count().items())
        yield f"Observed prices: {some(places)}"
    offers = case.reserve_offers["reserve"].value_counts()
    for name, product in case.reserves.iterrows():
        units = f"{offers[name]:,} of the units" if name in offers else "any unit"
        yield (
            f"Reserve {name}: {product['direction']}, at most "
            f"{total_mw(case, case.reserves.loc[[name]]).max():,.0f} MW, from {units}"
            f"{' and storage' if product['storage'] else ''}"
            f"{product['area'] and ' in area ' + product['area']}"
        )


def _available_mw(case: Case, units: pd.DataFrame) -> np.ndarray:
    """The hourly sum of what some generators can give."""
    total = np.zeros(len(case.profiles))
    for profile, mw in units["p_max_mw"].clip(lower=0).groupby(units["profile"]).sum().items():
        total += mw * case.profiles[profile].to_numpy().clip(max=1) if profile else mw
    return total


def _adequacy(case: Case) -> Iterator[str]:
    load_mw, thermal_mw = total_mw(case, case.loads), case.generators["p_max_mw"].sum()
    supply_mw = _available_mw(case, case.table("generators")) + total_mw(case, case.resources)
    peak = int(load_mw.argmax())
    by_kind = case.resources.groupby("kind")["mw"].sum()
    parts = [f"{by_kind[kind]:,.0f} MW {kind}" for kind in KINDS if kind in by_kind]
    yield f"Capacity: {', '.join([f'{thermal_mw:,.0f} MW of generators', *parts])}"
    yield (
        f"Peak load: {load_mw[peak]:,.0f} MW at {case.profiles.index[peak]:%Y-%m-%d %H:%M}, when "
        f"{supply_mw[peak]:,.0f} MW is available{', besides storage' if len(case.storage) else ''}"
    )


def _imbalances(case: Case) -> Iterator[str]:
    """Parts of the grid that cannot balance, whatever the line limits."""
    parts = _islands(case, case.lines, case.links)
    loaded, shown = set(case.loads["bus"]), 0
    generators, storage = case.table("generators"), case.table("storage")
    for buses in (part for part in parts if not loaded.isdisjoint(part)):
        units, loads, resources, plants = (
            table[table["bus"].isin(buses)]
            for table in (generators, case.loads, case.resources, storage)
        )
        load_mw = total_mw(case, loads)
        supply_mw = total_mw(case, resources) + _available_mw(case, units)
        short_mw = load_mw - supply_mw - plants["power_mw"].sum()
        surplus_mw = -load_mw + units["p_min_mw"].clip(upper=0).sum() - plants["charge_mw"].sum()
        where = f"In the island of bus {buses[0]}, " if len(parts) > 1 else "In all, "
        for excess_mw, fault in (
            (short_mw, "load exceeds what is available, and will be shed,"),
            (surplus_mw, "negative loads exceed what can be consumed, which has no solution,"),
        ):
            if hours := int((excess_mw > 1e-6).sum()):
                shown += 1
                yield f"{where}{fault} by up to {excess_mw.max():,.1f} MW, for {hours:,} h."
        if shown >= _ISLANDS_SHOWN:
            yield "Further islands are not examined."
            return
