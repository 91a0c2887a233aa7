"""Storage: what is built, what it costs and how it runs, equations (16)–(27)."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from esmarket.results.audit.columns import placement
from esmarket.results.audit.rules import Elements, Rules
from esmarket.settings import Storage
from esmarket.solution import Array, Operation, Plan


class Plants:
    """The plants of one plan."""

    def __init__(self, buses: pd.DataFrame, plan: Plan, storage: Storage) -> None:
        self.storage = storage
        self.sites = Elements("storage at bus", [site.bus for site in plan.sites])
        self.power_mw = np.array([site.power_mw for site in plan.sites], dtype=float)
        self.energy_mwh = np.array([site.energy_mwh for site in plan.sites], dtype=float)
        self._check_sites(Rules("the plan"), buses)
        self.to_buses = placement(buses.index, list(self.sites.ids))

    def check_plan(self, investment_cost: float) -> None:
        rules, storage, sites = Rules("the plan"), self.storage, self.sites
        power, energy = self.power_mw, self.energy_mwh
        rules.never("a rating is not a finite number", ~np.isfinite(power + energy), sites)
        most_mw = np.inf if storage.max_power_mw is None else storage.max_power_mw
        rules.between("the power rating", power, 0, most_mw, sites)
        rules.between("the energy rating", energy, 0, storage.max_energy_mwh, sites, "MWh")
        needed_mwh = storage.duration_h * power
        rules.at_most("it is short of its minimum duration", needed_mwh, energy, sites, "MWh")

        capital = 1000 * (storage.cost_per_kw * power.sum() + storage.cost_per_kwh * energy.sum())
        daily = capital / _present_value_of_annuity(storage) / 365
        rules.reported("the investment cost", investment_cost, daily, noise=1e-3)

    def check(self, rules: Rules, day: Operation) -> Array:
        """Return the injections at the buses."""
        sites, efficiency = self.sites, self.storage.efficiency
        charge = rules.hourly("charge_mw", day.charge_mw, sites)
        discharge = rules.hourly("discharge_mw", day.discharge_mw, sites)
        stored = rules.hourly("state_of_charge_mwh", day.state_of_charge_mwh, sites)
        both = np.minimum(charge, discharge)
        rules.at_most("its charge or discharge is negative", 0, both, sites)
        if self.storage.exclusive:
            rules.at_most("it charges and discharges at once", both, 0, sites)
        cells_in, cells_out = efficiency * charge, discharge / efficiency
        rules.at_most("it passes its power rating", cells_in + cells_out, self.power_mw, sites)
        rules.between("its state of charge", stored, 0, self.energy_mwh, sites, "MWh")
        expected = np.roll(stored, 1, axis=0) + cells_in - cells_out
        rules.equal("its energy does not balance", stored, expected, sites, "MWh")
        return (discharge - charge) @ self.to_buses

    def _check_sites(self, rules: Rules, buses: pd.DataFrame) -> None:
        built = pd.Index(self.sites.ids, dtype=object)
        rules.never("the case has no such bus", ~built.isin(buses.index), self.sites)
        rules.never("the bus has two plants", built.duplicated(), self.sites)
        allowed = buses.index[_candidates(buses, self.storage)]
        rules.never("the bus is not a candidate", ~built.isin(allowed), self.sites)
        if len(built) > self.storage.max_sites:
            rules.fail(f"it has {len(built)} sites, and the limit is {self.storage.max_sites}")


def _candidates(buses: pd.DataFrame, storage: Storage) -> np.ndarray:
    """Buses or areas named in the settings take the place of the case's own candidates."""
    if storage.candidate_buses is None and storage.candidate_areas is None:
        return buses["candidate"].to_numpy(dtype=bool)
    by_area = buses["area"].isin(storage.candidate_areas or ()).to_numpy()
    return buses.index.isin(storage.candidate_buses or ()) | by_area


def _present_value_of_annuity(storage: Storage) -> float:
    """What one dollar a year, for the plant's life, is worth today."""
    rate, years = storage.discount_rate, storage.lifetime_years
    return -math.expm1(-years * math.log1p(rate)) / rate if rate else years
