"""Loads, renewables, fixed generation, hydro and shedding, equations (11) and (12)."""

from __future__ import annotations

import numpy as np
import pandas as pd

from esmarket.case import Case
from esmarket.results.audit.columns import numbers, placement
from esmarket.results.audit.rules import Elements, Rules
from esmarket.solution import HOURS, Array, Operation


class Resources:
    def __init__(self, case: Case) -> None:
        self.buses = Elements("bus", list(case.buses.index))
        self.times = pd.DatetimeIndex(case.profiles.index)
        self.profiles = case.profiles.to_numpy(dtype=float)
        kind = case.resources["kind"]
        hydro = case.resources[kind == "hydro"]
        self.demand = _Shaped(case, case.loads)
        self.renewable = _Shaped(case, case.resources[kind == "renewable"])
        self.fixed = _Shaped(case, case.resources[kind == "fixed"])
        self.hydro = _Shaped(case, hydro)
        self.hydro_plants = Elements("resource", list(hydro.index))
        self.hydro_min_mw = numbers(hydro, "min_mw", 0)
        self.hydro_daily_mwh = numbers(hydro, "daily_mwh", np.inf)
        self.hydro_cost = numbers(hydro, "marginal_cost", 0)

    def check(self, rules: Rules, day: Operation) -> tuple[Array, float]:
        """Return the injections at the buses, load included, and the cost of hydro."""
        profiles = self._profiles_of(rules, day.date)
        demand = self.demand.by_bus(profiles)
        shed = rules.hourly("shed_mw", day.shed_mw, self.buses)
        rules.between("shedding", shed, 0, np.maximum(demand, 0), self.buses)
        injection = shed - demand

        for kind, source, reported in (
            ("renewable", self.renewable, day.renewable_spill_mw),
            ("fixed", self.fixed, day.fixed_spill_mw),
        ):
            available = source.by_bus(profiles)
            spill = rules.hourly(f"{kind}_spill_mw", reported, self.buses)
            rules.between(f"{kind} spillage", spill, 0, np.maximum(available, 0), self.buses)
            injection += available - spill

        plants = self.hydro_plants
        hydro = rules.hourly("hydro_mw", day.hydro_mw, plants)
        available = self.hydro.by_element(profiles)
        lowest = np.minimum(self.hydro_min_mw, available)
        rules.between("hydro output", hydro, lowest, available, plants)
        used_mwh = hydro.sum(axis=0)
        rules.at_most("it passes its daily energy", used_mwh, self.hydro_daily_mwh, plants, "MWh")
        return injection + hydro @ self.hydro.to_buses, float(used_mwh @ self.hydro_cost)

    def _profiles_of(self, rules: Rules, date: str) -> Array:
        """Hours × profiles, with a last column of ones for whatever has no profile."""
        rows = self.times.get_indexer(pd.date_range(date, periods=HOURS, freq="h"))
        if (rows < 0).any():
            rules.fail("the case has no such day")
        return np.column_stack([self.profiles[rows], np.ones(HOURS)])


class _Shaped:
    """Loads or resources, each of them `mw` times its profile."""

    def __init__(self, case: Case, table: pd.DataFrame) -> None:
        columns = {str(name).casefold(): i for i, name in enumerate(case.profiles.columns)}
        columns[""] = len(case.profiles.columns)
        self.column = np.array([columns[name.casefold()] for name in table["profile"]], dtype=int)
        self.mw = numbers(table, "mw")
        self.to_buses = placement(case.buses.index, table["bus"])

    def by_element(self, profiles: Array) -> Array:
        return profiles[:, self.column] * self.mw

    def by_bus(self, profiles: Array) -> Array:
        return self.by_element(profiles) @ self.to_buses
