"""Which plants stood in CAISO in 2022, by EIA's Form 860, and where they join the grid."""

from __future__ import annotations

import io
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from esmarket.case import limits
from esmarket.io.library import cats
from esmarket.io.library.cats_2022 import facts

IMPORT = "IMPORT"
# The least kV of the bus, for a plant that connects at the first figure or above.
_VOLTAGE_CLASSES = ((200, 230), (100, 115))
_LEAST_BATTERY_MW = 5  # smaller plants are half of the rows, and 2% of the power
_UNITS_A_PLANT = 3  # two gas turbines and a steam turbine


def caiso_plants(path: Path) -> pd.DataFrame:
    """By plant code."""
    plants = _sheet(limits.read_bytes(path))
    return plants[plants["Balancing Authority Code"] == "CISO"].set_index("Plant Code")


@lru_cache(maxsize=2)
def _sheet(workbook: bytes) -> pd.DataFrame:
    """California's rows. Reading takes seconds, and a comparison loads the case many times."""
    rows = pd.read_excel(io.BytesIO(workbook), header=1)
    return rows[rows["State"] == "CA"]


def ratings_mw(source: cats.Published) -> pd.Series:
    """What the lines at each bus can carry together."""
    ends, limits_mw = source.branch[:, :2].astype(int), source.branch[:, 5]
    return pd.Series(np.repeat(limits_mw, 2)).groupby(ends.ravel()).sum()


def nearest_buses(source: cats.Published, plants: pd.DataFrame, mw: pd.Series) -> list[int]:
    """For each plant, the nearest substation of its voltage or above whose lines can carry it."""
    buses = source.places[source.places["Type"] == "Substation"]
    carried_mw = buses["bus_i"].map(ratings_mw(source))
    voltages = pd.to_numeric(plants["Grid Voltage (kV)"], errors="coerce")
    found = []
    for lat, lon, kv, size_mw in zip(
        plants["Latitude"], plants["Longitude"], voltages, mw, strict=True
    ):
        least_kv = next((bus_kv for plant_kv, bus_kv in _VOLTAGE_CLASSES if kv >= plant_kv), 0)
        fit = buses[(buses["kV"] >= least_kv) & (carried_mw >= size_mw)]
        east = (fit["Lon"] - float(lon)) * np.cos(np.radians(float(lat)))
        found.append(int(fit.at[np.hypot(fit["Lat"] - float(lat), east).idxmin(), "bus_i"]))
    return found


def caiso_fleet(source: cats.Published, plants: pd.DataFrame) -> pd.DataFrame:
    """The file's units and those that it lacks, with the gas fleet brought to CAISO's size.

    CAISO's load is spread over the whole state, so its capacity must be too: without its own
    plants, Los Angeles could not be supplied.
    """
    units = source.units
    nameplate_mw = pd.Series(facts.MISSING_PLANTS) / facts.SUMMER_RATING
    buses = nearest_buses(source, plants.loc[nameplate_mw.index], nameplate_mw)
    # If the heat rates are switched off, a new unit costs what the file's largest does.
    like = units.loc[units.loc[units["FuelType"] == facts.COMBINED_CYCLE, "Pmax"].idxmax()]
    added = {
        f"EIA{code}_{unit + 1}": {
            **like,
            "PlantCode": code,
            "bus": bus,
            "Pmax": mw / _UNITS_A_PLANT,
        }
        for (code, mw), bus in zip(nameplate_mw.items(), buses, strict=True)
        for unit in range(_UNITS_A_PLANT)
    }
    units = pd.concat([units, pd.DataFrame.from_dict(added, orient="index")])
    units["nameplate_mw"] = units["Pmax"]
    gas_mw = units["Pmax"].where(units["FuelType"].isin(facts.GAS_PLANTS))
    share = gas_mw[units["PlantCode"].isin(plants.index)].sum() / gas_mw.sum()
    return resized(units, share)


def resized(units: pd.DataFrame, factor: float) -> pd.DataFrame:
    """With every gas unit smaller by a factor, and the same cost for each MWh."""
    factors = np.where(units["FuelType"].isin(facts.GAS_PLANTS), factor, 1.0)
    polynomials = np.stack(units["polynomial"]) * factors[:, None] ** [-1, 0, 1]
    return units.assign(Pmax=units["Pmax"] * factors, polynomial=list(polynomials))


def batteries(path: Path, source: cats.Published, plants: pd.DataFrame) -> pd.DataFrame:
    """A row for each bus. A battery that opened in 2022 counts for its share of the year."""
    rows = _sheet(limits.read_bytes(path))
    rows = rows[rows["Plant Code"].isin(plants.index) & (rows["Status"] == "OP")]
    columns = {
        "power_mw": "Maximum Discharge Rate (MW)",
        "charge_mw": "Maximum Charge Rate (MW)",
        "energy_mwh": "Nameplate Energy Capacity (MWh)",
    }
    sizes = pd.DataFrame({k: pd.to_numeric(rows[x], errors="coerce") for k, x in columns.items()})
    known = sizes.notna().all(axis="columns")
    rows, sizes = rows[known], sizes[known]
    months = 12 * (facts.YEAR + 1 - rows["Operating Year"]) - (rows["Operating Month"] - 0.5)
    share, codes = (months.astype(float) / 12).clip(upper=1), rows["Plant Code"].astype(int)
    full_mw = sizes["power_mw"].groupby(codes).sum()
    full_mw = full_mw[full_mw >= _LEAST_BATTERY_MW]
    by_plant = sizes.mul(share, axis=0).groupby(codes).sum().loc[full_mw.index]
    table = by_plant.groupby(
        np.array(nearest_buses(source, plants.loc[full_mw.index], full_mw))
    ).sum()
    table = table.assign(bus=table.index, round_trip_efficiency=facts.BATTERY_ROUND_TRIP)
    return table.rename(index="batteries_{}".format)
