"""Notices about values that are possible, but look like a slip or the wrong unit."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from esmarket.case.findings import some

_SHEDDING_COST_PER_MWH = 10_000
_LARGEST_PLANT_MW = 50_000


def implausible(
    tables: Mapping[str, pd.DataFrame], used: Collection[str], format: int
) -> list[str]:
    """`used` are the profiles that some row names."""
    found = [*_suspect_rows(tables), *_suspect_profiles(tables)]
    if format > 1:
        found += [*_suspect_new_columns(tables), *_suspect_reserves(tables)]
    notices = [
        f"{table}: {doubt} See {some(tables[table].index[np.asarray(rows)], 3)}."
        for table, rows, doubt in found
        if rows.any()
    ]
    return [*notices, *_suspect_scales(tables), *_suspect_omissions(tables, used)]


def _suspect_omissions(tables: Mapping[str, pd.DataFrame], used: Collection[str]) -> Iterator[str]:
    loads = tables["loads"]
    unused = [name for name in tables["profiles"] if name not in used]
    if not len(loads):
        yield "loads: there are none."
    elif unused and (loads["profile"] == "").all():
        yield f"loads: none names a profile, so all are constant. Unused: {some(unused)}."


def _suspect_rows(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, pd.Series, str]]:
    lines, units, resources = tables["lines"], tables["generators"], tables["resources"]
    for table, column in (("generators", "p_max_mw"), ("loads", "mw"), ("resources", "mw")):
        huge = tables[table][column].abs() > _LARGEST_PLANT_MW
        yield table, huge, f"{column} is above 50 GW. Is it in kW rather than MW?"
    yield (
        "generators",
        units["marginal_cost"] >= _SHEDDING_COST_PER_MWH,
        "marginal_cost is $10,000/MWh or more, so load is shed first. Is its unit $/MWh?",
    )
    ramp_mw_h = np.minimum(units["ramp_up_mw_h"], units["ramp_down_mw_h"])
    yield (
        "generators",
        ramp_mw_h < 0.02 * units["p_max_mw"],
        "a ramp is under 2% of p_max_mw an hour. Its unit is MW/h, and an empty cell is no limit.",
    )
    yield "lines", ~lines["tap"].between(0.5, 2), "tap is far from 1. Is it a ratio in per unit?"
    yield "links", tables["links"]["limit_mw"] == 0, "a link with limit_mw 0 carries nothing."
    hydro_only = (
        (resources["min_mw"] != 0)
        | (resources["marginal_cost"] != 0)
        | np.isfinite(resources["daily_mwh"])
    )
    yield (
        "resources",
        hydro_only & (resources["kind"] != "hydro"),
        "min_mw, daily_mwh and marginal_cost have no effect unless kind is hydro.",
    )
    if len(tables["buses"]) > 1:
        ends = [tables[name][end] for name in ("lines", "links") for end in ("from_bus", "to_bus")]
        joined = {bus for each in ends for bus in each.tolist()}
        alone = pd.Series([bus not in joined for bus in tables["buses"].index.tolist()])
        yield "buses", alone, "a bus with no line or link must balance alone."


def _suspect_profiles(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, pd.Series, str]]:
    for table in ("loads", "resources", "reserves"):
        rows = tables[table]
        if not len(rows):
            continue
        both_large = (_peaks(tables, rows["profile"]) > 5) & (rows["mw"].abs() > 1)
        yield (
            table,
            both_large,
            "mw is multiplied by a profile far above 1. Is the profile in MW or percent? "
            "For one in MW, set mw to 1.",
        )


def _peaks(tables: Mapping[str, pd.DataFrame], names: pd.Series) -> pd.Series:
    peaks = {name: tables["profiles"][name].max() for name in names.unique() if name}
    return names.map(peaks).astype(float)


def _suspect_new_columns(
    tables: Mapping[str, pd.DataFrame],
) -> Iterator[tuple[str, pd.Series, str]]:
    lines, units, plants = tables["lines"], tables["generators"], tables["storage"]
    yield (
        "lines",
        lines["emergency_mw"] < lines["limit_mw"],
        "emergency_mw is below limit_mw, so the limit is tighter after an outage than before.",
    )
    yield (
        "links",
        tables["links"]["efficiency"] > 1,
        "efficiency is above 1, so more arrives than is sent. Is it in percent?",
    )
    yield (
        "generators",
        _peaks(tables, units["profile"]) > 1 + 1e-9,
        "a profile is above 1 in some hours, and counts as 1 there. It is a share of p_max_mw.",
    )
    yield (
        "generators",
        (_peaks(tables, units["cost_profile"]) > 20) & (units["marginal_cost"].abs() > 1),
        "marginal_cost is multiplied by a cost_profile far above 1. Is that in $/MWh or percent? "
        "For one in $/MWh, set marginal_cost to 1.",
    )
    yield "storage", plants["power_mw"] > _LARGEST_PLANT_MW, "power_mw is above 50 GW. Is it in kW?"
    yield (
        "storage",
        plants["energy_mwh"] < 0.1 * plants["power_mw"],
        "energy_mwh lasts under six minutes at power_mw. Is it in hours or GWh rather than MWh?",
    )


def _suspect_reserves(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, pd.Series, str]]:
    reserves, offers = tables["reserves"], tables["reserve_offers"]
    if len(offers):
        unit_area = (
            offers["generator"].map(tables["generators"]["bus"]).map(tables["buses"]["area"])
        )
        area = offers["reserve"].map(reserves["area"])
        outside = offers.loc[(area != "") & (area != unit_area), "reserve"]
        yield (
            "reserves",
            reserves.index.to_series().isin(outside),
            "reserve_offers lists a unit outside the product's area, and it supplies all the same.",
        )


def _suspect_scales(tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    lines, units = tables["lines"], tables["generators"]
    if len(lines) and lines["x_pu"].abs().median() > 2:
        yield "lines: x_pu is mostly above 2. Is it in ohms or percent rather than per unit?"
    costs = pd.concat([units["marginal_cost"], tables["cost_segments"]["marginal_cost"]])
    if 0 < costs.max() < 1:
        yield "generators: every marginal_cost is below 1. Is it in $/kWh rather than $/MWh?"
    load_mw, limit_mw = (
        tables["loads"]["mw"].abs(),
        lines["limit_mw"].replace(np.inf, np.nan).dropna(),
    )
    if len(limit_mw) and len(load_mw) and limit_mw.max() < 0.05 * load_mw.median():
        yield "lines: every limit_mw is far below the loads. Are both in MW, not per unit or kW?"
    if len(limit_mw) and len(load_mw) and limit_mw.min() > max(20_000, 50 * load_mw.sum()):
        yield "lines: every limit_mw is far above the total load. Is it in kW rather than MW?"
    supply_mw = units["p_max_mw"].clip(lower=0).sum() + tables["resources"]["mw"].sum()
    if 0 < 20 * supply_mw < tables["loads"]["mw"].sum():
        yield "loads: their mw add up to over 20 times all capacity. Are both in MW, not kW or GW?"
