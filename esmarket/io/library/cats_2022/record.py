"""What CAISO's hourly record says of its clock, its imports, its reserves and its prices."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from esmarket.case.case import Case
from esmarket.io.library import cats
from esmarket.io.library.cats_2022 import facts
from esmarket.io.library.cats_2022.plants import IMPORT, ratings_mw

# EIA-930 stamps an hour at its end. CAISO stamped the start until 13 June, and again on the 15th.
_FIRST_END, _RELAPSE, _LAST_RELAPSE = "2022-06-13 23:00", "2022-06-14 23:00", "2022-06-15 22:00"
# "other" holds the batteries, whose part the model decides together with that of gas.
_GENERATION = ["gas", "other", "nuclear", "solar", "wind", "hydro"]
_OIL = "Petroleum Liquids"
_LEAST_TIE_KV = 230
TIES, _OUTSIDE = "Ties", "Outside"
_LEAST_RESERVE_UNIT_MW = 100  # smaller units add many variables and little reserve


def by_start(hours: pd.DataFrame) -> pd.DataFrame:
    """Each hour under the time at which it starts. An hour that is then missing is empty."""
    stamps = hours.index
    ends = (stamps >= _FIRST_END) & ~((stamps >= _RELAPSE) & (stamps <= _LAST_RELAPSE))
    starts = stamps - pd.to_timedelta(ends.astype(int), unit="h")
    return hours.groupby(starts).mean().asfreq("h").rename_axis("time")


def set_apart(units: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The units that stay when imports follow the record, and the small plants that run flat.

    The file's import units stay as emergency supply. Its oil units go: the record shows next to
    no output from them.
    """
    fuel = units["FuelType"]
    stays = fuel.isin([*cats.RESOURCE_FUELS, *facts.GAS_PLANTS, IMPORT])
    at_cap = np.array([0.0, facts.OFFER_CAP, 0.0])
    costs = [
        at_cap if x == IMPORT else own for x, own in zip(fuel, units["polynomial"], strict=True)
    ]
    return units.assign(polynomial=costs)[stays], units[~stays & (fuel != _OIL)]


def add_imports(case: Case, source: cats.Published, small: pd.DataFrame, mw: pd.DataFrame) -> None:
    """Net imports are the demand that no plant at home met. They enter by any tie with room."""
    flat = pd.DataFrame(
        {
            "bus": small["bus"].astype(str),
            "mw": small["Pmax"],
            "fuel": small["FuelType"].str.lower(),
        }
    )
    flat_mw = flat["mw"].sum() + case.resources.loc[case.resources["profile"] == "", "mw"].sum()
    net_mw = mw["load"] - mw[_GENERATION].sum(axis="columns") - flat_mw
    case.profiles["imports"], case.profiles["exports"] = (
        (sign * net_mw).clip(lower=0) / net_mw.abs().max() for sign in (1, -1)
    )
    places = source.places
    ties = places.loc[(places["Import"] == IMPORT) & (places["kV"] >= _LEAST_TIE_KV), "bus_i"]
    rating = ratings_mw(source)[ties]
    most_mw = net_mw.abs().max()
    case.buses = pd.concat(
        [case.buses, pd.DataFrame({"area": TIES, "candidate": False}, [_OUTSIDE])]
    )
    links = {"from_bus": _OUTSIDE, "to_bus": rating.index, "min_mw": 0.0, "limit_mw": rating}
    case.links = pd.concat([case.links, pd.DataFrame(links).rename(index="tie_{}".format)])
    flat.loc["imports", ["bus", "mw", "fuel", "profile"]] = _OUTSIDE, most_mw, "imports", "imports"
    case.resources = pd.concat([case.resources, flat.assign(kind="fixed")])
    exports = {"bus": rating.index, "mw": most_mw * rating / rating.sum(), "profile": "exports"}
    case.loads = pd.concat([case.loads, pd.DataFrame(exports).rename(index="export_{}".format)])


def add_reserves(case: Case, mw: pd.DataFrame) -> None:
    """Spinning reserve and upward regulation have the same suppliers, so they are one product."""
    spinning_mw = facts.SPINNING_SHARE * (mw["load"] + mw[_GENERATION].sum(axis="columns"))
    up_mw = spinning_mw + facts.REGULATION_UP_MW
    case.profiles["reserve_up"] = up_mw / up_mw.max()
    case.reserves = pd.DataFrame(
        [("up", "up", up_mw.max(), "reserve_up"), ("down", "down", facts.REGULATION_DOWN_MW, "")],
        columns=["reserve", "direction", "mw", "profile"],
    )
    units = case.generators
    able = units.index[(units["p_min_mw"] > 0) & (units["p_max_mw"] >= _LEAST_RESERVE_UNIT_MW)]
    pairs = [case.reserves["reserve"], able]
    offers = pd.MultiIndex.from_product(pairs, names=["reserve", "generator"])
    case.reserve_offers = offers.to_frame(index=False)


def recorded_prices(path: Path, hours: pd.Index) -> pd.Series:
    """The file's times are the starts of hours in UTC."""
    prices = pd.read_csv(path, index_col="Datetime", parse_dates=True)["Price (USD/MWh)"]
    return prices.set_axis(prices.index + cats.PACIFIC_STANDARD_TIME).reindex(hours)
