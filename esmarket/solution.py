"""What a solve returns: plain arrays, shared by the methods, the audit and the quantities.

Hourly arrays have one row an hour, and columns in the order of the case's tables.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
HOURS = 24


@dataclass(frozen=True)
class Site:
    """One storage plant."""

    bus: str
    power_mw: float
    energy_mwh: float


@dataclass(frozen=True)
class Plan:
    """The plants to build, in order of bus id. `Plan()` builds nothing."""

    sites: tuple[Site, ...] = ()

    def __post_init__(self) -> None:
        built = (site for site in self.sites if site.power_mw != 0 or site.energy_mwh != 0)
        object.__setattr__(self, "sites", tuple(sorted(built, key=lambda site: site.bus)))

    @property
    def buses(self) -> tuple[str, ...]:
        return tuple(site.bus for site in self.sites)

    @property
    def power_mw(self) -> float:
        return float(sum(site.power_mw for site in self.sites))

    @property
    def energy_mwh(self) -> float:
        return float(sum(site.energy_mwh for site in self.sites))


@dataclass(frozen=True, eq=False)
class BlockSolution:
    """What one block reports for one day."""

    variables: Mapping[str, Array]  # by the name of the Pyomo variable, in order of its index
    costs: Mapping[str, float]
    injection_mw: Array | None = None  # hours × buses; kept for users' blocks only


@dataclass(frozen=True, eq=False)
class Operation:
    """How the grid runs on one day. Costs and totals are that day's own, not weighted."""

    date: str
    weight: float
    on: Array  # hours × generators, 0 or 1
    output_mw: Array  # hours × generators
    hydro_mw: Array  # hours × resources of kind hydro
    renewable_spill_mw: Array  # hours × buses
    fixed_spill_mw: Array  # hours × buses
    shed_mw: Array  # hours × buses
    line_flow_mw: Array  # hours × lines, from `from_bus` to `to_bus`
    link_flow_mw: Array  # hours × links, likewise
    charge_mw: Array  # hours × sites of the plan, at the grid
    discharge_mw: Array  # hours × sites of the plan, at the grid
    state_of_charge_mwh: Array  # hours × sites of the plan, at the end of the hour
    # generation (with hydro), renewable_spill, fixed_spill, shedding, and users' own
    costs: Mapping[str, float]
    # renewable_spill_mwh, fixed_spill_mwh, shed_mwh, and users' own
    totals: Mapping[str, float]
    # The spillage policy under "spillage_policy", and each user's block under its name.
    blocks: Mapping[str, BlockSolution] = field(default_factory=dict)
    commitment: Array = field(default_factory=lambda: np.zeros(0))  # every integer variable

    @property
    def cost(self) -> float:
        return float(sum(self.costs.values()))


@dataclass(frozen=True, eq=False)
class Outcome:
    """A plan, and how the grid runs with it on every representative day."""

    plan: Plan
    days: tuple[Operation, ...]
    investment_cost: float

    @property
    def operating_cost(self) -> float:
        return float(sum(day.weight * day.cost for day in self.days))

    @property
    def total_cost(self) -> float:
        return self.operating_cost + self.investment_cost

    def cost(self, name: str) -> float:
        """The expected daily value of one named cost."""
        return float(sum(day.weight * day.costs[name] for day in self.days))

    def total(self, name: str) -> float:
        """The expected daily value of one named total, such as `shed_mwh`."""
        return float(sum(day.weight * day.totals[name] for day in self.days))
