"""Loads, renewables, fixed generation, hydro and shedding, equations (11) and (12)."""

from __future__ import annotations

import numpy as np
import pandas as pd

from esmarket.case import Case
from esmarket.results.audit.columns import Profiles, numbers, placement
from esmarket.results.audit.rules import Elements, Rules
from esmarket.results.audit.tally import Tally
from esmarket.solution import UNSERVED_BIDS, Array, Operation

SHEDDING_COST_PER_MWH = 10_000.0


class ResourceChecks:
    def __init__(self, case: Case, profiles: Profiles, vors: float, fixed_penalty: float) -> None:
        self.buses = Elements("bus", list(case.buses.index))
        self.vors, self.fixed_penalty = vors, fixed_penalty
        kind = case.resources["kind"]
        hydro = case.resources[kind == "hydro"]
        loads = case.table("loads")
        bids = loads[loads["value_per_mwh"].notna()]
        self.demand = _Shaped(case, profiles, loads[loads["value_per_mwh"].isna()])
        self.bids, self.bidders = _Shaped(case, profiles, bids), Elements("load", list(bids.index))
        self.bid_values = numbers(bids, "value_per_mwh")
        self.renewable = _Shaped(case, profiles, case.resources[kind == "renewable"])
        self.fixed = _Shaped(case, profiles, case.resources[kind == "fixed"])
        self.hydro = _Shaped(case, profiles, hydro)
        self.hydro_plants = Elements("resource", list(hydro.index))
        self.hydro_min_mw = numbers(hydro, "min_mw", 0)
        self.hydro_daily_mwh = numbers(hydro, "daily_mwh", np.inf)
        self.hydro_cost = numbers(hydro, "marginal_cost", 0)

    def check(self, rules: Rules, day: Operation, profiles: Array, tally: Tally) -> None:
        demand = self.demand.by_bus(profiles)
        shed = rules.hourly("shed_mw", day.shed_mw, self.buses)
        rules.between("shedding", shed, 0, np.maximum(demand, 0), self.buses)
        tally.injection_mw += shed - demand
        tally.totals["shed_mwh"] = shed_mwh = float(shed.sum())
        tally.charge("shedding", SHEDDING_COST_PER_MWH * shed_mwh, SHEDDING_COST_PER_MWH)
        if self.bidders.ids:
            self._check_bids(rules, day, profiles, tally)

        for kind, source, reported, penalty in (
            ("renewable", self.renewable, day.renewable_spill_mw, self.vors),
            ("fixed", self.fixed, day.fixed_spill_mw, self.fixed_penalty),
        ):
            available = source.by_bus(profiles)
            spill = rules.hourly(f"{kind}_spill_mw", reported, self.buses)
            rules.between(f"{kind} spillage", spill, 0, np.maximum(available, 0), self.buses)
            tally.injection_mw += available - spill
            tally.totals[f"{kind}_spill_mwh"] = spill_mwh = float(spill.sum())
            tally.charge(f"{kind}_spill", penalty * spill_mwh)

        plants = self.hydro_plants
        hydro = rules.hourly("hydro_mw", day.hydro_mw, plants)
        available = self.hydro.by_element(profiles)
        lowest = np.minimum(self.hydro_min_mw, available)
        rules.between("hydro output", hydro, lowest, available, plants)
        used_mwh = hydro.sum(axis=0)
        rules.at_most("it passes its daily energy", used_mwh, self.hydro_daily_mwh, plants, "MWh")
        tally.injection_mw += hydro @ self.hydro.to_buses
        tally.charge("generation", used_mwh @ self.hydro_cost)

    def _check_bids(self, rules: Rules, day: Operation, profiles: Array, tally: Tally) -> None:
        wanted = self.bids.by_element(profiles)
        unserved = rules.hourly("unserved_mw", day.unserved_mw, self.bidders)
        rules.between("what it goes without", unserved, 0, np.maximum(wanted, 0), self.bidders)
        tally.injection_mw += (unserved - wanted) @ self.bids.to_buses
        tally.totals[UNSERVED_BIDS] = float(unserved.sum())
        tally.charge("unserved_bids", unserved.sum(axis=0) @ self.bid_values)


class _Shaped:
    """Loads or resources, each of them `mw` times its profile."""

    def __init__(self, case: Case, profiles: Profiles, table: pd.DataFrame) -> None:
        self.column = profiles.columns(table["profile"])
        self.mw = numbers(table, "mw")
        self.to_buses = placement(case.buses.index, table["bus"])

    def by_element(self, profiles: Array) -> Array:
        return profiles[:, self.column] * self.mw

    def by_bus(self, profiles: Array) -> Array:
        return self.by_element(profiles) @ self.to_buses
