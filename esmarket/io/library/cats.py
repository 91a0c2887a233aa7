"""Converts the California Test System and CAISO's hours of 2022, as docs/cases.md describes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from esmarket.case.case import Case
from esmarket.case.schema import FORMAT
from esmarket.io.importers.costs import Curve, UnitRows
from esmarket.io.importers.matpower.mfile import parse_m
from esmarket.io.library.assumptions import TYPICAL_CO2_T_PER_MWH, typical_commitment
from esmarket.io.library.sources import Source, locate, published_layout
from esmarket.solution import HOURS

NAME = "cats"
_GRID = "WISPO-POP/CATS-CaliforniaTestSystem"
_HOURS = "jessicacohen554-cyber/hourly-cfe-optimizer"
_GRID_FOLDER = f"{_GRID}/4f040db0950ce5937273b71a5c21c22c27887402"
_HOURS_FOLDER = f"{_HOURS}/f56fbf3708f732c5e6842fcf84bd9a8b011d09cc/data"
SOURCES = {
    "grid": Source(
        "cats",
        f"{_GRID_FOLDER}/MATPOWER/CaliforniaTestSystem.m",
        "1749ea6f3b0587a4c565ee7d794e4b67373249f34a2cff39abb29c05f4f9fa56",
    ),
    "buses": Source(
        "cats",
        f"{_GRID_FOLDER}/GIS/CATS_buses.csv",
        "41b968d9971e613c46069ae27393911ebe1b7434cda89df133d1b31aae0e2eac",
    ),
    "units": Source(
        "cats",
        f"{_GRID_FOLDER}/GIS/CATS_gens.csv",
        "24bdbeda1b598fccd3072f5e0db9752096d1fa7cc9c4e0cde62bfeca25f8e45c",
    ),
    "demand": Source(
        "caiso_2022",
        f"{_HOURS_FOLDER}/eia_demand_CAISO_2022.json",
        "1a00b0971a8e5915bf6f83dd364822f3b094ca41768ada2f13433b05467780d6",
    ),
    "output": Source(
        "caiso_2022",
        f"{_HOURS_FOLDER}/eia_hourly_CAISO_2022.json",
        "58cda1c9c2a2a2534e8a5c85a27fe70a54c4a1e6c2bd08db3e2c7ddaca41e8e4",
    ),
}
ABOUT: dict[str, Any] = {
    "format": FORMAT,
    "description": "The California Test System on CAISO's hours of 2022, in Pacific Standard Time.",
    "sources": [
        {
            "title": "CATS, the California Test System",
            "credit": "Copyright (c) 2022, WISPO-POP",
            "url": f"https://github.com/{_GRID}",
            "licence": "BSD-3-Clause",
        },
        {
            "title": "CAISO's hourly demand and output in 2022",
            "credit": "U.S. Energy Information Administration, Form EIA-930",
            "url": f"https://github.com/{_HOURS}",
            "licence": "MIT",
        },
    ],
}

_SACRAMENTO_LAT, _SACRAMENTO_LON = (38.2, 38.75), (-121.6, -121.0)
PACIFIC_STANDARD_TIME = pd.Timedelta(hours=-8)
_SEGMENTS = 2
_SHAPES = ["load", "solar", "wind", "hydro", "nuclear"]
_LEFT_OUT = ("Synchronous Condenser", "Batteries", "Hydroelectric Pumped Storage")
RESOURCE_FUELS = {
    "Solar Photovoltaic": "solar",
    "Solar Thermal without Energy Storage": "solar",
    "Onshore Wind Turbine": "wind",
    "Conventional Hydroelectric": "hydro",
    "Nuclear": "nuclear",
    "Geothermal": "geothermal",
}
_MINIMUM_SHARES = {
    "Natural Gas Fired Combined Cycle": 0.41,
    "Natural Gas Fired Combustion Turbine": 0.49,
    "Natural Gas Steam Turbine": 0.14,
}
# The rest burn biomass, waste or nothing that the file names, and count as 0.
_EMITS_AS = {
    "Natural Gas Fired Combined Cycle": "combined_cycle",
    "Natural Gas Fired Combustion Turbine": "turbine",
    "Natural Gas Steam Turbine": "steam",
    "Natural Gas Internal Combustion Engine": "engine",
    "Other Natural Gas": "engine",
    "Other Gases": "turbine",
    "Conventional Steam Coal": "coal",
    "Petroleum Coke": "coal",
    "Petroleum Liquids": "oil",
    "IMPORT": "import",
}


@dataclass(frozen=True)
class Published:
    """The files as tables. `hours` is CAISO's record, by its stamps in Pacific Standard Time."""

    bus: np.ndarray
    branch: np.ndarray
    places: pd.DataFrame
    units: pd.DataFrame
    hours: pd.DataFrame


def read_cats(path: Path | None) -> Case:
    files, notices = locate(NAME, SOURCES, path)
    with published_layout(NAME, notices):
        return replace(converted(published(files)), notices=notices).checked()


def published(files: Mapping[str, Path]) -> Published:
    mpc = parse_m(files["grid"].read_text(encoding="utf-8"), files["grid"].name)
    units = pd.read_csv(files["units"]).assign(polynomial=list(mpc["gencost"][:, 4:]))
    units["co2_t_per_mwh"] = units["FuelType"].map(_EMITS_AS).map(TYPICAL_CO2_T_PER_MWH).fillna(0.0)
    units = units.set_axis([f"G{row + 1}" for row in units.index])
    hours = pd.read_json(files["output"]).merge(pd.read_json(files["demand"]), on="period")
    time = pd.to_datetime(hours.pop("period"), format="%Y-%m-%dT%H") + PACIFIC_STANDARD_TIME
    hours = hours.set_axis(pd.DatetimeIndex(time, name="time")).astype(float)
    hours = hours.rename(columns={"demand_mw": "load"})
    hours.loc[hours["load"] == 0] = np.nan
    hours["hydro"] = hours["hydro"].where(hours["hydro"] > 0)
    hours[_SHAPES] = hours[_SHAPES].clip(lower=0)
    places = pd.read_csv(files["buses"], quotechar="'")
    return Published(
        mpc["bus"], mpc["branch"], places, units[~units["FuelType"].isin(_LEFT_OUT)], hours
    )


def whole_days(hours: pd.DataFrame) -> pd.DataFrame:
    """With the gaps filled, and without the part of a day at either end."""
    hours = hours.interpolate()
    return hours[hours.groupby(hours.index.normalize())["load"].transform("size") == HOURS]


def converted(source: Published) -> Case:
    """The case, not yet checked."""
    bus, branch, units = source.bus, source.branch, source.units
    fuel = units["FuelType"].map(RESOURCE_FUELS).dropna()
    resources = units.loc[fuel.index, ["bus"]].assign(
        kind=np.where(fuel.isin(["solar", "wind"]), "renewable", "fixed"),
        mw=units["Pmax"],
        profile=fuel.replace("geothermal", ""),
        fuel=fuel,
    )
    scale_mw = resources.groupby("profile")["mw"].sum()
    scale_mw["load"] = bus[:, 2].sum()
    loaded = bus[bus[:, 2] != 0]
    return Case(
        name=NAME,
        about=ABOUT,
        buses=_buses(source.places),
        lines=pd.DataFrame(
            branch[:, [0, 1, 3, 5, 8, 9]],
            columns=["from_bus", "to_bus", "x_pu", "limit_mw", "tap", "shift_deg"],
            index=[f"L{row + 1}" for row in range(len(branch))],
        ),
        loads=pd.DataFrame(
            {"bus": loaded[:, 0], "mw": loaded[:, 2], "profile": "load"},
            index=[f"load_{number:.0f}" for number in loaded[:, 0]],
        ),
        resources=resources,
        profiles=whole_days(source.hours)[_SHAPES] / scale_mw[_SHAPES],
        **_thermal(units.drop(fuel.index)),
    )


def _buses(places: pd.DataFrame) -> pd.DataFrame:
    inside = places["Lat"].between(*_SACRAMENTO_LAT) & places["Lon"].between(*_SACRAMENTO_LON)
    candidate = inside & (places["Type"] == "Substation")
    return pd.DataFrame(
        {
            "bus": places["bus_i"],
            "area": np.where(candidate, "Sacramento", ""),
            "lat": places["Lat"],
            "lon": places["Lon"],
            "candidate": candidate,
            "voltage_kv": places["kV"],
        }
    )


def _thermal(units: pd.DataFrame) -> dict[str, Any]:
    fleet = UnitRows()
    commitment = typical_commitment(units["Pmax"], units.get("largest_mw")).to_dict("index")
    for unit in units.itertuples():
        share = _MINIMUM_SHARES.get(unit.FuelType, 0.0)
        p_min_mw = share * unit.Pmax
        # A unit that is not committed has no hours on, and so no cost for them.
        polynomial = unit.polynomial if share else [*unit.polynomial[:-1], 0.0]
        fleet.add(
            unit.Index,
            Curve.from_polynomial(polynomial, p_min_mw, unit.Pmax, _SEGMENTS),
            p_min_mw,
            unit.Pmax,
            bus=unit.bus,
            fuel=unit.FuelType.lower(),
            co2_t_per_mwh=unit.co2_t_per_mwh,
            **(commitment[unit.Index] if share else {}),
        )
    return fleet.tables()
