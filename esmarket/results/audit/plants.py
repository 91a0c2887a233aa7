"""How storage plants run, new or existing, equations (16)–(19) and (24)–(27)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from esmarket.case import Case
from esmarket.results.audit.columns import numbers, placement
from esmarket.results.audit.plan import elements_of, ratings_of
from esmarket.results.audit.rules import Elements, Rules
from esmarket.results.audit.tally import CENT, Tally
from esmarket.settings import Storage
from esmarket.solution import HOURS, Array, Operation, Site


@dataclass(frozen=True, eq=False)
class PlantDay:
    """One plant on one day, as a block's `check_plant` sees it. Arrays are by hour."""

    power_mw: float
    energy_mwh: float
    most_out_mw: float
    most_in_mw: float
    most_stored_mwh: float
    efficiency: float  # one way
    technology: str  # empty for an existing plant
    is_existing: bool
    charge_mw: Array
    discharge_mw: Array
    state_of_charge_mwh: Array
    hours: range = range(HOURS)


@dataclass(frozen=True, eq=False)
class Plants:
    """The new plants of a plan, or the existing ones of a case. Arrays have one value a plant."""

    is_existing: bool
    elements: Elements
    buses: list[str]
    technologies: list[str]
    power_mw: Array
    energy_mwh: Array
    most_out_mw: Array
    most_in_mw: Array
    most_stored_mwh: Array
    efficiency: Array
    self_discharge_per_h: Array
    cycle_cost: Array
    exclusive: np.ndarray

    def reported(self, rules: Rules, day: Operation, name: str, *layers: int) -> Array:
        name = f"existing_{name}" if self.is_existing else name
        return rules.hourly(name, getattr(day, name), self.elements, *layers)


def new_fleet(sites: Sequence[Site], kinds: Sequence[Storage]) -> Plants:
    power, energy = ratings_of(sites)
    efficiency = np.array([_one_way_efficiency(kind) for kind in kinds], dtype=float)
    at_cells = np.array([kind.rated_at == "cells" for kind in kinds], dtype=bool)
    return Plants(
        is_existing=False,
        elements=elements_of(sites),
        buses=[site.bus for site in sites],
        technologies=[kind.name for kind in kinds],
        power_mw=power,
        energy_mwh=energy,
        most_out_mw=np.where(at_cells, power * efficiency, power),
        most_in_mw=np.where(at_cells, power / efficiency, power),
        most_stored_mwh=np.where(at_cells, energy, energy / efficiency),
        efficiency=efficiency,
        self_discharge_per_h=np.array([kind.self_discharge_per_h for kind in kinds], dtype=float),
        cycle_cost=np.array([kind.cycle_cost for kind in kinds], dtype=float),
        exclusive=np.array([kind.exclusive for kind in kinds], dtype=bool),
    )


def existing_fleet(case: Case) -> Plants:
    table = case.table("storage")
    efficiency = np.sqrt(numbers(table, "round_trip_efficiency"))
    return Plants(
        is_existing=True,
        elements=Elements("existing plant", list(table.index)),
        buses=list(table["bus"]),
        technologies=[""] * len(table),
        power_mw=numbers(table, "power_mw"),
        energy_mwh=numbers(table, "energy_mwh"),
        most_out_mw=numbers(table, "power_mw"),
        most_in_mw=numbers(table, "charge_mw"),
        most_stored_mwh=numbers(table, "energy_mwh") / efficiency,
        efficiency=efficiency,
        self_discharge_per_h=numbers(table, "self_discharge_per_h"),
        cycle_cost=numbers(table, "cycle_cost"),
        exclusive=np.zeros(len(table), dtype=bool),
    )


class PlantsOnDay:
    """A fleet's reported schedules, as hours × plants."""

    def __init__(self, rules: Rules, day: Operation, fleet: Plants) -> None:
        self.fleet = fleet
        self.charge_mw = fleet.reported(rules, day, "charge_mw")
        self.discharge_mw = fleet.reported(rules, day, "discharge_mw")
        self.stored_mwh = fleet.reported(rules, day, "state_of_charge_mwh")
        self.wear = self.discharge_mw.sum(axis=0) * fleet.cycle_cost
        name = "existing_costs" if fleet.is_existing else "site_costs"
        costs = np.asarray(getattr(day, name), dtype=float)
        self.costs = costs if costs.size else np.zeros_like(self.wear)
        if self.costs.shape != self.wear.shape:
            rules.fail(f"{name} has shape {costs.shape}, and should have {self.wear.shape}")
        rules.never(f"{name} is not a finite number", ~np.isfinite(self.costs), fleet.elements)

    def check(self, rules: Rules, buses: pd.Index, tally: Tally) -> None:
        fleet, plants = self.fleet, self.fleet.elements
        charge, discharge, stored = self.charge_mw, self.discharge_mw, self.stored_mwh
        both = np.minimum(charge, discharge)
        rules.at_most("its charge or discharge is negative", 0, both, plants)
        rules.at_most("it charges and discharges at once", both * fleet.exclusive, 0, plants)
        share = _ratio(charge, fleet.most_in_mw) + _ratio(discharge, fleet.most_out_mw)
        rules.at_most("it passes its power rating", share * fleet.power_mw, fleet.power_mw, plants)
        # The shared rule says nothing of a side that is rated at 0.
        rules.at_most("it passes its power rating", charge, fleet.most_in_mw, plants)
        rules.at_most("it passes its power rating", discharge, fleet.most_out_mw, plants)
        rules.between("its state of charge", stored, 0, fleet.most_stored_mwh, plants, "MWh")
        kept = (1 - fleet.self_discharge_per_h) * np.roll(stored, 1, axis=0)
        expected = kept + fleet.efficiency * charge - discharge / fleet.efficiency
        rules.equal("its energy does not balance", stored, expected, plants, "MWh")
        tally.injection_mw += (discharge - charge) @ placement(buses, fleet.buses)
        tally.charge("storage_wear", self.wear.sum())

    def check_costs_are_wear(self, rules: Rules) -> None:
        for name, cost, wear in zip(self.fleet.elements.ids, self.costs, self.wear, strict=True):
            rules.reported(
                f"the running cost of {self.fleet.elements.kind} {name}", cost, wear, CENT
            )

    def plants(self) -> Iterator[tuple[str, PlantDay]]:
        """Each plant, with its name in a message."""
        fleet = self.fleet
        for i, name in enumerate(fleet.elements.ids):
            plant = PlantDay(
                power_mw=float(fleet.power_mw[i]),
                energy_mwh=float(fleet.energy_mwh[i]),
                most_out_mw=float(fleet.most_out_mw[i]),
                most_in_mw=float(fleet.most_in_mw[i]),
                most_stored_mwh=float(fleet.most_stored_mwh[i]),
                efficiency=float(fleet.efficiency[i]),
                technology=fleet.technologies[i],
                is_existing=fleet.is_existing,
                charge_mw=self.charge_mw[:, i].copy(),
                discharge_mw=self.discharge_mw[:, i].copy(),
                state_of_charge_mwh=self.stored_mwh[:, i].copy(),
            )
            yield f"{fleet.elements.kind} {name}", plant


def _one_way_efficiency(storage: Storage) -> float:
    both_ways = storage.round_trip_efficiency
    return storage.efficiency if both_ways is None else math.sqrt(both_ways)


def _ratio(mw: Array, most_mw: Array) -> Array:
    return mw / np.where(most_mw > 0, most_mw, np.inf)
