"""What the gas units cost, and how much of them can run."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from esmarket.case.case import Case
from esmarket.io.library.assumptions import CO2_T_PER_MMBTU
from esmarket.io.library.cats_2022 import facts
from esmarket.io.library.cats_2022.facts import GAS_PLANTS, GasPlant
from esmarket.io.library.cats_2022.plants import resized


class GasUnits:
    """`units` is the file's table of plants, and `chosen` the assumptions that are switched on."""

    def __init__(self, units: pd.DataFrame, chosen: Collection[str]) -> None:
        self._chosen = chosen
        gas = units[units["FuelType"].isin(GAS_PLANTS)]
        full_cost = sum(map(np.polyval, gas["polynomial"], gas["Pmax"]))
        # The file states no gas price, so it is the one at which its costs buy the fleet's fuel.
        self._file_price = full_cost / (_heat_rates(gas) * gas["Pmax"]).sum()

    def rated_and_priced(self, units: pd.DataFrame) -> pd.DataFrame:
        """The table with one gas unit for each bus and kind, at the mean cost of the months."""
        if "outages" in self._chosen:
            units = resized(units, facts.WINTER_RATING)
        gas = units[units["FuelType"].isin(GAS_PLANTS)].copy()
        polynomials = []
        for unit, heat_rate in zip(gas.itertuples(), _heat_rates(gas), strict=True):
            kind = GAS_PLANTS[unit.FuelType]
            price = self._fuel_prices(kind).mean()
            if "heat_rates" in self._chosen:
                output, fuel = np.array(list(kind.fuel_by_output.items())).T
                cost = fuel * heat_rate * unit.Pmax * price
                polynomials.append(np.polyfit(output * unit.Pmax, cost, 2).round(9))
            else:
                polynomials.append(unit.polynomial * (price / self._file_price))
        gas["polynomial"] = polynomials
        if "heat_rates" in self._chosen:
            gas["co2_t_per_mwh"] = _heat_rates(gas) * CO2_T_PER_MMBTU["gas"]
        groups = [group for _, group in gas.groupby(["bus", "FuelType"], sort=False)]
        merged = pd.DataFrame(map(_merged, groups), [group.index[0] for group in groups])
        return pd.concat([units.drop(gas.index), merged])

    def add_profiles(self, case: Case, recorded_mw: pd.Series) -> None:
        """Give a checked case's gas units their costs by month, their starts and their outages."""
        units, month = case.generators, case.profiles.index.month - 1
        kinds = [(kind, units["fuel"] == fuel.lower()) for fuel, kind in GAS_PLANTS.items()]
        for kind, rows in kinds:
            if "gas_price" in self._chosen:
                prices = self._fuel_prices(kind)
                case.profiles[f"{kind.label}_cost"] = (prices / prices.mean())[month]
                units.loc[rows, "cost_profile"] = f"{kind.label}_cost"
            if "start_costs" in self._chosen:
                per_mw = kind.start_cost_2011 * facts.PRICES_SINCE_2011
                units.loc[rows, "startup_cost"] = per_mw * units["p_max_mw"]
        if "outages" in self._chosen:
            shares = np.array([_available(kind)[month] for kind, _ in kinds])
            sizes_mw = np.array([units.loc[rows, "p_max_mw"].sum() for _, rows in kinds])
            # These are national averages. Where more ran on a day, fewer were out on that day.
            peak_mw = recorded_mw.groupby(recorded_mw.index.normalize()).transform("max")
            back = (peak_mw.to_numpy() - sizes_mw @ shares) / (sizes_mw @ (1 - shares))
            shares += back.clip(0, 1) * (1 - shares)
            for (kind, rows), share in zip(kinds, shares, strict=True):
                case.profiles[f"{kind.label}_available"] = share
                units.loc[rows, "profile"] = f"{kind.label}_available"

    def _fuel_prices(self, kind: GasPlant) -> np.ndarray:
        """$/MMBtu by month. One profile scales all of a unit's cost, so O&M goes with the fuel."""
        prices = facts.GAS_PRICES if "gas_price" in self._chosen else np.full(12, self._file_price)
        carbon = facts.CARBON_PRICE * ("carbon" in self._chosen)
        return prices + carbon + kind.variable_om / kind.heat_rate * ("heat_rates" in self._chosen)


def _merged(units: pd.DataFrame) -> dict[str, object]:
    """One unit for several that run in step. It makes a day's LP a third of the size."""
    share = (units["Pmax"] / units["Pmax"].sum()).to_numpy()
    polynomial = (np.stack(units["polynomial"]) * share[:, None] ** [2, 1, 0]).sum(axis=0)
    sizes = {"Pmax": units["Pmax"].sum(), "largest_mw": units["nameplate_mw"].max()}
    co2 = share @ units["co2_t_per_mwh"].to_numpy()
    return {**units.iloc[0], **sizes, "polynomial": polynomial, "co2_t_per_mwh": co2}


def _heat_rates(gas: pd.DataFrame) -> pd.Series:
    typical = gas["FuelType"].map({fuel: kind.heat_rate for fuel, kind in GAS_PLANTS.items()})
    return gas["PlantCode"].map(facts.HEAT_RATES).fillna(typical)


def _available(kind: GasPlant) -> np.ndarray:
    """By month, as a share of the winter rating."""
    summer = np.isin(np.arange(1, 13), facts.SUMMER_MONTHS)
    rating = np.where(summer, facts.SUMMER_RATING / facts.WINTER_RATING, 1.0)
    return rating * (1 - np.array(kind.maintenance)) * (1 - facts.FORCED_OUTAGE_RATE)
