"""Converts Price and Goodin's sheets of the 240-bus WECC model, as docs/cases.md describes."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from esmarket.case.case import Case
from esmarket.case.schema import FORMAT
from esmarket.io.library.assumptions import CO2_T_PER_MMBTU, TYPICAL_CO2_T_PER_MWH
from esmarket.io.library.sources import Source, locate, published_layout
from esmarket.settings import require_choice

NAME = "wecc240_2011"
_REPOSITORY = "degleris1/DynamicMarginalEmissions.jl"
_FOLDER = f"{_REPOSITORY}/7c666d04bcf760dc48e5145b7c6e9dc24e1147a5/data/wecc240"
_CHECKSUMS = {
    "Branches": "531b4afbe4c8f0babf431850258e52d1a03027618ce526eedd7753522c8bc7a5",
    "Generators": "9b613fd1f1805d4b6213c656c2838451aaebd6e7a58b74429dbc9259e313c6e1",
    "Generator Heat Rates": "ddabf3c53ebc969c1dcbad109c6ed8f5fbf5ca62e530fc38fabdf2aaa318c4b9",
    "Interfaces": "e4fe3448c4de2cb78db4aeeaca2340ee6e76e69d1f265f5178162717a1cf0338",
    "Load Participation Factors": (
        "1bb7b778b1bfe14e52c3e191795d87b49551e231f182e2b2bdaa0b768bb21ca0"
    ),
    "Typical Week Profiles": "2f87ed147f606a0b6d6f4bcffa691be145e21d58e185c42b0638966232e8d00f",
}
SOURCES = {
    sheet: Source(NAME, f"{_FOLDER}/{sheet}-Table 1.csv", sha256)
    for sheet, sha256 in _CHECKSUMS.items()
}
_ABOUT = {
    "format": FORMAT,
    "description": "The 240-bus WECC model of Price and Goodin, which the paper used.",
    "sources": [
        {
            "title": "Reduced Network Modeling of WECC as a Market Design Prototype, data sheets",
            "credit": "J. E. Price and J. Goodin, IEEE PES General Meeting, 2011",
            "url": f"https://github.com/{_REPOSITORY}",
            "licence": "None is stated",
        }
    ],
}
_GJ_PER_MMBTU = 1.055056

# These figures are in the prose of the Introduction sheet.
_FUEL_PRICE_PER_GJ = 5.0
_BASE_LOAD_HEAT_RATE = 1.0
_NO_LIMIT_MW = 99_999
_DC_TIE_LOADS_MW = {"2619": -2773.8, "4010": 3133.6, "2600": -1863.9, "2604": 2050.8}
_WATER_PUMPING_SHARES = {"2438": 0.512, "3835": 0.26, "3933": 0.228}
_TYPICAL_WEEK_LIMITS_MW = {"Southern California Import Transmission (SCIT)": 10_000.0}

# Labels whose bus number is mistyped: the name beside it tells which bus is meant.
_MISTYPED = {
    "MESA CAL 20 {3438 SH": "MESA CAL 20 {2438 SH",
    "SUMMIT 20 {3931 NH": "SUMMIT 20 {3731 NH",
    "SJUAN G4 20 {1032 C": "SJUAN G4 20 {1034 C",
}


def read_wecc240_2011(path: Path | None, limits: str) -> Case:
    require_choice("case.limits", limits, ("interfaces", "branches"))
    files, notices = locate(NAME, SOURCES, path)
    with published_layout(NAME, notices):
        sheets = {sheet: pd.read_csv(file) for sheet, file in files.items()}
        hours = _hours(sheets["Typical Week Profiles"])
        units = _units(sheets["Generators"])
        thermal = units["fuel"].isin(["gas", "coal", "nuclear"])
        buses = _buses(sheets["Load Participation Factors"])
        loads, load_shapes = _loads(buses, hours)
        resources, resource_shapes = _resources(units[~thermal], hours)
        return Case(
            name=NAME,
            about=_ABOUT,
            notices=notices,
            buses=buses.drop(columns="share"),
            loads=loads,
            resources=resources,
            profiles=pd.DataFrame(load_shapes | resource_shapes),
            **_thermal(units[thermal], sheets["Generator Heat Rates"]),
            **_network(sheets["Branches"], sheets["Interfaces"], limits),
        ).checked()


def _tidy(label: str) -> str:
    return " ".join(label.split())


def _id(label: str) -> str:
    """`TESLA     20 {3933 NG}` is `3933 NG`."""
    label = _tidy(label)
    for typed, meant in _MISTYPED.items():
        label = label.replace(typed, meant)
    return re.sub(r".*\{(.*)\}", r"\1", label)


def _hours(sheet: pd.DataFrame) -> pd.DataFrame:
    start = pd.to_timedelta(sheet["Period"] - 1, unit="h")
    time = pd.DatetimeIndex(pd.to_datetime(sheet[["Year", "Month", "Day"]]) + start, name="time")
    return sheet.set_axis(time).rename(columns=_id)


def _buses(sheet: pd.DataFrame) -> pd.DataFrame:
    buses = pd.DataFrame(
        {
            "bus": sheet["Node"].map(_id),
            "name": sheet["Node"].str.partition("{")[0].map(_tidy),
            "area": sheet["Region"].map(_tidy),
            "share": sheet["Load Participation Factor"],
        }
    ).sort_values("bus")
    return buses.assign(paper_bus=np.arange(len(buses)) + 1).set_index("bus")


def _loads(buses: pd.DataFrame, hours: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, pd.Series]]:
    loaded = buses[buses["share"] != 0]
    shares = [("load", *row) for row in loaded[["share", "area"]].itertuples()]
    shares += [("dwr", bus, share, "CISO DWR") for bus, share in _WATER_PUMPING_SHARES.items()]
    rows = [
        (f"{kind}_{bus}", bus, share * hours[area].max(), area) for kind, bus, share, area in shares
    ]
    rows += [(f"dc_tie_{bus}", bus, mw, "") for bus, mw in _DC_TIE_LOADS_MW.items()]
    shapes = {area: hours[area] / hours[area].max() for *_, area in shares}
    return pd.DataFrame(rows, columns=["load", "bus", "mw", "profile"]), shapes


def _units(sheet: pd.DataFrame) -> pd.DataFrame:
    sheet = sheet.set_axis(sheet["Generator"].map(_id).rename(None))
    capacity_mw = sheet["Max Capacity (MW)"]
    return pd.DataFrame(
        {
            "bus": sheet.index.str.split().str[0],
            "fuel": sheet["Category"].str.split().str[1].str.lower(),
            "capacity_mw": capacity_mw,
            "rating_mw": pd.to_numeric(sheet["Rating (MW)"], errors="coerce").fillna(capacity_mw),
            "min_mw": sheet["Min Stable Level (MW)"].fillna(0.0),
            "follows_profile": sheet["Rating (MW)"] == "Use profile data",
        }
    )


def _thermal(units: pd.DataFrame, heat_rates: pd.DataFrame) -> dict[str, Any]:
    curves = heat_rates.set_index([heat_rates.iloc[:, 0].map(_id), "Property"]).iloc[:, 1:]
    segments = pd.DataFrame(
        (unit, up_to_mw, _FUEL_PRICE_PER_GJ * heat_rate)
        for unit in units.index[units["fuel"] == "gas"]
        for up_to_mw, heat_rate in zip(
            curves.loc[unit, "Heat Point (MW)"], curves.loc[unit, "Heat Rate Incr"], strict=True
        )
        if up_to_mw > 0
    ).set_axis(["generator", "up_to_mw", "marginal_cost"], axis="columns")
    flat = segments.duplicated(["generator", "marginal_cost"], keep="last")
    generators = units[["bus", "fuel", "capacity_mw"]].assign(
        p_min_mw=units["min_mw"],
        p_max_mw=units["rating_mw"],
        marginal_cost=np.where(
            units["fuel"] == "gas", np.nan, _FUEL_PRICE_PER_GJ * _BASE_LOAD_HEAT_RATE
        ),
    )
    gas_mmbtu = _full_output_cost(segments, units["rating_mw"]) / _FUEL_PRICE_PER_GJ / _GJ_PER_MMBTU
    # Coal's heat rate of 1 only puts it first in the merit order.
    others = units["fuel"].map({"coal": TYPICAL_CO2_T_PER_MWH["coal"], "nuclear": 0.0})
    generators["co2_t_per_mwh"] = others.fillna(gas_mmbtu * CO2_T_PER_MMBTU["gas"])
    return {"generators": generators, "cost_segments": segments[~flat]}


def _full_output_cost(segments: pd.DataFrame, p_max_mw: pd.Series) -> pd.Series:
    """The average in $/MWh, by unit."""
    unit = segments["generator"]
    ends_mw = segments["up_to_mw"].clip(upper=unit.map(p_max_mw))
    mw = ends_mw - ends_mw.groupby(unit).shift(fill_value=0.0)
    return (mw * segments["marginal_cost"]).groupby(unit).sum() / mw.groupby(unit).sum()


def _resources(
    units: pd.DataFrame, hours: pd.DataFrame
) -> tuple[pd.DataFrame, dict[str, pd.Series]]:
    hydro = units["fuel"] == "hydro"
    varies = hydro | units["follows_profile"]
    mw = units["capacity_mw"].where(varies, units["rating_mw"])
    # The "New" units are included, so hydro follows the future case.
    shapes = {
        unit: hours[f"{unit} future case" if hydro[unit] else unit] / (mw[unit] or 1.0)
        for unit in units.index[varies]
    }
    resources = units[["bus", "fuel", "capacity_mw", "min_mw"]].assign(
        kind=np.where(hydro, "hydro", "renewable"), mw=mw, profile=np.where(varies, units.index, "")
    )
    return resources, shapes


def _network(branches: pd.DataFrame, interfaces: pd.DataFrame, limits: str) -> dict[str, Any]:
    lines = pd.DataFrame(
        {
            "line": branches["Branch Name"].map(_tidy),
            "from_bus": branches["From Node"].map(_id),
            "to_bus": branches["To Node"].map(_id),
            "x_pu": branches["Reactance (p.u.)"],
        }
    )
    if limits == "branches":
        return {"lines": lines.assign(limit_mw=branches["Max Flow (MW)"].replace(_NO_LIMIT_MW, 0))}
    named = interfaces.dropna(subset="Interface Name").set_index("Interface Name")
    max_mw = named["Max Flow (MW)"].to_dict() | _TYPICAL_WEEK_LIMITS_MW
    members = {
        "interface": interfaces["Interface Name"].ffill(),
        "line": interfaces["Branch Name"].str.extract(r"Line \((.*)\)")[0].map(_tidy),
        "coefficient": interfaces["Direction (Flow Coefficient)"],
    }
    return {
        "lines": lines,
        "interfaces": pd.DataFrame(
            {"min_mw": named["Min Flow (MW)"], "max_mw": named.index.map(max_mw)}
        ),
        "interface_lines": pd.DataFrame(members),
    }
