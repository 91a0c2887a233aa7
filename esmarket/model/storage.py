"""A storage plant: its ratings, and how it runs on a day (eqs. 16-27).

The same block serves new plants, which get a copy at any bus, and those that the case already has.
The limit on their number (23) and their cost are in `planning`, where they are seen together.
"""

from __future__ import annotations

from dataclasses import dataclass

import pyomo.environ as pyo

from esmarket.case import Case
from esmarket.model.block import Contributor, Expression
from esmarket.settings import Storage

RATINGS = ("power_mw", "energy_mwh")
SITE_COLUMNS = (*RATINGS, "built")  # what all days share of a site
SCHEDULE = ("charge_mw", "discharge_mw", "state_of_charge_mwh")


@dataclass(frozen=True)
class Physics:
    """All that decides how a plant can run. The three shares turn its ratings into limits."""

    technology: str  # empty for an existing plant
    efficiency: float  # one way
    out_per_mw: float
    in_per_mw: float
    stored_per_mwh: float
    self_discharge_per_h: float
    cycle_cost: float


def physics_of(storage: Storage) -> Physics:
    efficiency = storage.one_way_efficiency
    at_grid, at_cells = (1.0, 1.0, 1 / efficiency), (efficiency, 1 / efficiency, 1.0)
    shares = at_grid if storage.rated_at == "grid" else at_cells
    losses = (storage.self_discharge_per_h, storage.cycle_cost)
    return Physics(storage.name, efficiency, *shares, *losses)


class PlantModel(Contributor):
    """A block's view of one storage plant on one day. It is the same at every bus and on every day.

    `power_mw` and `energy_mwh` are its ratings. `charge_mw` and `discharge_mw` (at the grid) and
    `state_of_charge_mwh` (in the cells, at the end of the hour) are indexed by hour. `most_out_mw`,
    `most_in_mw` and `most_stored_mwh` are the limits that the ratings put on them.
    """

    def __init__(self, model: pyo.Block, case: Case, physics: Physics) -> None:
        super().__init__()
        self.case, self.physics = case, physics
        self.technology, self.is_existing = physics.technology, not physics.technology
        self.efficiency = physics.efficiency
        for name in RATINGS:
            model.add_component(name, pyo.Var(domain=pyo.NonNegativeReals))
        for name in SCHEDULE:
            model.add_component(name, pyo.Var(self.hours, domain=pyo.NonNegativeReals))
        self.power_mw, self.energy_mwh = model.power_mw, model.energy_mwh
        self.charge_mw, self.discharge_mw = model.charge_mw, model.discharge_mw
        self.state_of_charge_mwh = model.state_of_charge_mwh
        self.most_out_mw = physics.out_per_mw * self.power_mw
        self.most_in_mw = physics.in_per_mw * self.power_mw
        self.most_stored_mwh = physics.stored_per_mwh * self.energy_mwh

    def output_mw(self, t: int) -> Expression:
        """Discharge less charge in hour `t`, at the grid."""
        return self.discharge_mw[t] - self.charge_mw[t]

    def into_cells_mw(self, t: int) -> Expression:
        """What charging and discharging add to the stored energy in hour `t`."""
        return self.efficiency * self.charge_mw[t] - self.discharge_mw[t] / self.efficiency


@dataclass(frozen=True)
class Storing:
    """The rules that every plant keeps."""

    def build_plant(self, block: pyo.Block, plant: PlantModel) -> None:
        physics, stored = plant.physics, plant.state_of_charge_mwh
        ways = ((plant.charge_mw, physics.in_per_mw), (plant.discharge_mw, physics.out_per_mw))

        @block.Constraint(plant.hours)
        def energy_balance(_: pyo.Block, t: int) -> Expression:
            """(16)."""
            kept = (1 - physics.self_discharge_per_h) * stored[plant.hour_before(t)]
            return stored[t] == kept + plant.into_cells_mw(t)

        @block.Constraint(plant.hours)
        def energy_rating(_: pyo.Block, t: int) -> Expression:
            """(17)."""
            return stored[t] <= plant.most_stored_mwh

        @block.Constraint(plant.hours)
        def power_rating(_: pyo.Block, t: int) -> Expression:
            """(18), (19): charging and discharging share the hour."""
            return sum(mw[t] / share for mw, share in ways if share) <= plant.power_mw

        for mw, share in ways:
            if not share:
                mw.setub(0)
        if physics.cycle_cost:
            plant.add_cost("storage_wear", physics.cycle_cost * sum(plant.discharge_mw.values()))


def add_exclusivity(block: pyo.Block, plant: PlantModel, largest_mw: float) -> None:
    """(18), (19): a plant of at most `largest_mw` never charges and discharges in one hour."""
    physics = plant.physics
    block.charging = pyo.Var(plant.hours, domain=pyo.Binary)

    @block.Constraint(plant.hours)
    def charges_only_then(_: pyo.Block, t: int) -> Expression:
        return plant.charge_mw[t] / physics.in_per_mw <= largest_mw * block.charging[t]

    @block.Constraint(plant.hours)
    def discharges_otherwise(_: pyo.Block, t: int) -> Expression:
        return plant.discharge_mw[t] / physics.out_per_mw <= largest_mw * (1 - block.charging[t])


def add_sizing(site: pyo.Block, storage: Storage) -> None:
    """(20)-(22): a rating needs its siting binary, and power needs hours of energy behind it."""
    site.built = pyo.Var(domain=pyo.Binary)
    site.duration = pyo.Constraint(expr=storage.duration_h * site.power_mw <= site.energy_mwh)
    site.energy_limit = pyo.Constraint(expr=site.energy_mwh <= storage.max_energy_mwh * site.built)
    site.power_limit = pyo.Constraint(expr=site.power_mw <= storage.largest_power_mw * site.built)
    if storage.max_duration_h is not None:
        longest_mwh = storage.max_duration_h * site.power_mw
        site.longest_duration = pyo.Constraint(expr=site.energy_mwh <= longest_mwh)
