"""Notices about values that are possible, but look like a slip or the wrong unit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from esmarket.case.findings import some

_SHEDDING_COST_PER_MWH = 10_000
_LARGEST_PLANT_MW = 50_000


def doubts(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    found = [*_suspect_rows(tables), *_suspect_profiles(tables)]
    notices = [
        f"{table}: {doubt} See {some(tables[table].index[np.asarray(rows)], 3)}."
        for table, rows, doubt in found
        if rows.any()
    ]
    return [*notices, *_suspect_scales(tables), *_suspect_omissions(tables)]


def _suspect_omissions(tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    loads = tables["loads"]
    used = {*loads["profile"].unique(), *tables["resources"]["profile"].unique()}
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
    for table in ("loads", "resources"):
        rows = tables[table]
        peaks = {name: tables["profiles"][name].max() for name in rows["profile"].unique() if name}
        both_large = (rows["profile"].map(peaks).astype(float) > 5) & (rows["mw"].abs() > 1)
        yield (
            table,
            both_large,
            "mw is multiplied by a profile far above 1. Is the profile in MW or percent? "
            "For one in MW, set mw to 1.",
        )


def _suspect_scales(tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    lines, units = tables["lines"], tables["generators"]
    if len(lines) and lines["x_pu"].abs().median() > 2:
        yield "lines: x_pu is mostly above 2. Is it in ohms or percent rather than per unit?"
    if 0 < units["marginal_cost"].max() < 1:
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
