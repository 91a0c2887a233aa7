"""Finds the sources, and adds each chosen assumption to `cats`."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from esmarket.case.case import Case
from esmarket.case.schema import FORMAT
from esmarket.io.library import cats
from esmarket.io.library.cats_2022 import facts, plants, record
from esmarket.io.library.cats_2022.gas import GasUnits
from esmarket.io.library.sources import Source, locate, published_layout
from esmarket.settings import require_flag

NAME = "cats_2022"
_PRICES, _PLANTS = "HewlettPackard/sustain-cluster", "echarlesgrasby/eia860-archive"
_PLANTS_FOLDER = f"{_PLANTS}/78c61a66b64b739072a644196af82729657f93a2/eia860_2022"
SOURCES = cats.SOURCES | {
    "prices": Source(
        "np15_2022",
        f"{_PRICES}/293fbd152dae52a4b77fee50362b0b61641f16d1/data/electricity_prices/processed/"
        "US-CAL-CISO/2022/US-CAL-CISO_electricity_prices_2022.csv",
        "551928ce849a4cbd2a0944478992cbc8b3c4fa98b0aade35a5fbd5e7c56a42fc",
    ),
    "plants": Source(
        "eia860_2022",
        f"{_PLANTS_FOLDER}/2___Plant_Y2022.xlsx",
        "8419eed43751035841b06490d4af9eebd55620385ef5db0f420c770aec4c5358",
    ),
    "batteries": Source(
        "eia860_2022",
        f"{_PLANTS_FOLDER}/3_4_Energy_Storage_Y2022.xlsx",
        "e4a562980401fa3d235138bcc312505ab00af421997545c2203d7c90596d7f0c",
    ),
}
_ABOUT = {
    "format": FORMAT,
    "description": "The California Test System in CAISO's 2022 market, in Pacific Standard Time.",
    "sources": [
        *cats.ABOUT["sources"],
        {
            "title": "The day-ahead price at the NP15 hub in 2022",
            "credit": "California ISO, by way of Hewlett Packard Enterprise's SustainCluster",
            "url": f"https://github.com/{_PRICES}",
            "licence": "MIT",
        },
        {
            "title": "Plants and batteries in 2022",
            "credit": "U.S. Energy Information Administration, Form EIA-860",
            "url": f"https://github.com/{_PLANTS}",
            "licence": "Public domain",
        },
    ],
}
_HUB, _HUB_SOUTH_EDGE = "NP15", 36.8  # °N, where Path 15 crosses the Central Valley
_BULK_KV = 230


def read_cats_2022(path: Path | None, **switches: bool) -> Case:
    for name, value in switches.items():
        require_flag(f"case.{name}", value)
    files, notices = locate(NAME, SOURCES, path)
    with published_layout(NAME, notices):
        case = _converted(files, [name for name, is_on in switches.items() if is_on])
        left_out = [name for name, is_on in switches.items() if not is_on]
        about = case.about | ({"left_out": left_out} if left_out else {})
        return replace(case, about=about, notices=notices).checked()


def _converted(files: Mapping[str, Path], chosen: Collection[str]) -> Case:
    source = cats.published(files)
    hours = record.by_start(source.hours) if "clock" in chosen else source.hours
    units, gas = (
        source.units.assign(nameplate_mw=source.units["Pmax"]),
        GasUnits(source.units, chosen),
    )
    if "fleet" in chosen:
        units = plants.caiso_fleet(source, plants.caiso_plants(files["plants"]))
    if "imports" in chosen:
        units, small = record.set_apart(units)
    case = cats.converted(replace(source, units=gas.rated_and_priced(units), hours=hours))
    case = replace(case, name=NAME, about=_ABOUT, buses=_buses(case.buses, source.places)).checked()
    recorded_mw = cats.whole_days(hours)
    gas.add_profiles(case, recorded_mw["gas"])
    if "bulk_grid" in chosen:
        _keep_bulk_limits(case, source)
    if "imports" in chosen:
        record.add_imports(case, source, small, recorded_mw)
    if "batteries" in chosen:
        in_caiso = plants.caiso_plants(files["plants"])
        case.storage = plants.batteries(files["batteries"], source, in_caiso)
    if "reserves" in chosen:
        record.add_reserves(case, recorded_mw)
    prices = record.recorded_prices(files["prices"], case.profiles.index)
    case.observed_prices = prices.to_frame(_HUB)
    return case


def _keep_bulk_limits(case: Case, source: cats.Published) -> None:
    """With the file's local ratings, or without San Francisco's cable, hot days shed load."""
    kv = case.buses["voltage_kv"]
    local = np.minimum(case.lines["from_bus"].map(kv), case.lines["to_bus"].map(kv)) < _BULK_KV
    case.lines.loc[local, "limit_mw"] = np.inf
    ends = pd.DataFrame(facts.TRANS_BAY_ENDS, columns=["Latitude", "Longitude"])
    ends["Grid Voltage (kV)"] = _BULK_KV
    start, end = plants.nearest_buses(source, ends, pd.Series([facts.TRANS_BAY_MW] * 2))
    cable = {"from_bus": start, "to_bus": end, "min_mw": 0.0, "limit_mw": facts.TRANS_BAY_MW}
    case.links = pd.DataFrame(cable, ["trans_bay_cable"])


def _buses(buses: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    tie = places["Import"] == plants.IMPORT
    area = np.select([tie, places["Lat"] > _HUB_SOUTH_EDGE], [record.TIES, _HUB], "South")
    large = (places["Type"] == "Substation") & (places["kV"] >= _BULK_KV)
    return buses.assign(area=area, candidate=large & ~tie)
