"""A storage plant: its ratings, and how it runs on each day (eqs. 16-27).

Every candidate bus gets a copy of this block. The limit on their number (23) and their cost are
in `planning`, where the plants are seen together.
"""

from __future__ import annotations

import pyomo.environ as pyo

from esmarket.model.block import Entry, Expression
from esmarket.settings import Storage
from esmarket.solution import HOURS


def add_operation(plant: pyo.Block, storage: Storage, day_count: int) -> list[Entry]:
    """Declare the ratings and the hourly schedule. Returns the injection in each period."""
    efficiency = storage.efficiency
    plant.periods = pyo.RangeSet(0, day_count * HOURS - 1)
    plant.power_mw = pyo.Var(domain=pyo.NonNegativeReals)
    plant.energy_mwh = pyo.Var(domain=pyo.NonNegativeReals)
    plant.charge_mw = pyo.Var(plant.periods, domain=pyo.NonNegativeReals)
    plant.discharge_mw = pyo.Var(plant.periods, domain=pyo.NonNegativeReals)
    plant.state_of_charge_mwh = pyo.Var(plant.periods, domain=pyo.NonNegativeReals)

    @plant.Constraint(plant.periods)
    def energy_balance(_: pyo.Block, t: int) -> Expression:
        """(16), on a day that wraps around."""
        before = t - 1 if t % HOURS else t + HOURS - 1
        stored = efficiency * plant.charge_mw[t] - plant.discharge_mw[t] / efficiency
        return plant.state_of_charge_mwh[t] == plant.state_of_charge_mwh[before] + stored

    @plant.Constraint(plant.periods)
    def energy_rating(_: pyo.Block, t: int) -> Expression:
        """(17)."""
        return plant.state_of_charge_mwh[t] <= plant.energy_mwh

    @plant.Constraint(plant.periods)
    def power_rating(_: pyo.Block, t: int) -> Expression:
        """(18), (19): the rating is measured at the cells."""
        at_cells = efficiency * plant.charge_mw[t] + plant.discharge_mw[t] / efficiency
        return at_cells <= plant.power_mw

    return [(t, 0, plant.discharge_mw[t] - plant.charge_mw[t]) for t in plant.periods]


def add_exclusivity(plant: pyo.Block, storage: Storage) -> None:
    """(18), (19): the plant never charges and discharges in one hour."""
    largest_mw, efficiency = storage.largest_power_mw, storage.efficiency
    plant.charging = pyo.Var(plant.periods, domain=pyo.Binary)

    @plant.Constraint(plant.periods)
    def charges_only_then(_: pyo.Block, t: int) -> Expression:
        return efficiency * plant.charge_mw[t] <= largest_mw * plant.charging[t]

    @plant.Constraint(plant.periods)
    def discharges_otherwise(_: pyo.Block, t: int) -> Expression:
        return plant.discharge_mw[t] / efficiency <= largest_mw * (1 - plant.charging[t])


def add_sizing(plant: pyo.Block, storage: Storage) -> None:
    """(20)-(22): a rating needs its siting binary, and power needs hours of energy behind it."""
    plant.built = pyo.Var(domain=pyo.Binary)
    plant.duration = pyo.Constraint(expr=storage.duration_h * plant.power_mw <= plant.energy_mwh)
    plant.energy_limit = pyo.Constraint(
        expr=plant.energy_mwh <= storage.max_energy_mwh * plant.built
    )
    plant.power_limit = pyo.Constraint(
        expr=plant.power_mw <= storage.largest_power_mw * plant.built
    )
