"""What a solve returns: plain arrays, shared by the methods, the audit and the quantities.

Hourly arrays have one row an hour, and columns in the order of the case's tables.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
HOURS = 24
# Operating costs that a day reports only if its case or its plants can have them.
OPTIONAL_COSTS = ("storage_wear", "links", "reserve_offers", "reserve_shortage", "unserved_bids")
# Totals that a day reports only if its case can have them. Users' blocks have the plainer names.
EMISSIONS, UNSERVED_BIDS = "emitted_co2_t", "unserved_bids_mwh"


def _nothing(*shape: int) -> Any:
    return field(default_factory=lambda: np.zeros(shape))


@dataclass(frozen=True)
class Site:
    """One new storage plant.

    - `bus`: the id of its bus.
    - `power_mw`, `energy_mwh`: its ratings, measured where its technology's `rated_at` says.
    - `technology`: the name of one of the study's technologies. Empty is the first.
    - `owner`: whose it is, if that matters.
    - `is_given`: it was handed to the study, not chosen in it, so the limits on sites, sizes and
      candidates do not apply to it.
    """

    bus: str
    power_mw: float
    energy_mwh: float
    technology: str = ""
    owner: str = ""
    is_given: bool = field(default=False, repr=False)


def _site_order(site: Site) -> tuple[object, ...]:
    return site.bus, site.technology, site.owner, site.is_given


@dataclass(frozen=True)
class SizedProject:
    """A project that is built: its `name`, and its size. `owner` and `is_given` are as a site's."""

    name: str
    size_mw: float
    owner: str = ""
    is_given: bool = field(default=False, repr=False)


@dataclass(frozen=True)
class Plan:
    """What to build: a `Site` for each plant, in order of bus id, and `projects` in order of name.

    `Plan()` builds nothing, and `Plan((Site("313", 100, 400),))` builds 100 MW at bus 313.
    """

    sites: tuple[Site, ...] = ()
    projects: tuple[SizedProject, ...] = ()

    def __post_init__(self) -> None:
        built = (site for site in self.sites if site.power_mw != 0 or site.energy_mwh != 0)
        object.__setattr__(self, "sites", tuple(sorted(built, key=_site_order)))
        sized = sorted(self.projects, key=lambda each: (each.name, each.owner, each.is_given))
        object.__setattr__(self, "projects", tuple(each for each in sized if each.size_mw != 0))

    def __add__(self, other: Plan) -> Plan:
        return Plan(self.sites + other.sites, self.projects + other.projects)

    def as_given(self) -> Plan:
        """The same, with all of it marked `is_given`."""
        sites = tuple(replace(site, is_given=True) for site in self.sites)
        return Plan(sites, tuple(replace(each, is_given=True) for each in self.projects))

    @property
    def is_empty(self) -> bool:
        """Whether it has neither a plant nor a project."""
        return not self.assets

    def size_mw(self, project: str) -> float:
        """How much of a project all owners build together."""
        return float(sum(each.size_mw for each in self.projects if each.name == project))

    @property
    def project_mw(self) -> float:
        """The size of all projects together."""
        return float(sum(each.size_mw for each in self.projects))

    @property
    def built_mw(self) -> float:
        """The power of all sites and the size of all projects."""
        return self.power_mw + self.project_mw

    @property
    def assets(self) -> tuple[Site | SizedProject, ...]:
        """The sites, and then the projects."""
        return (*self.sites, *self.projects)

    @property
    def buses(self) -> tuple[str, ...]:
        """The bus of each site. A bus with two plants is there twice."""
        return tuple(site.bus for site in self.sites)

    @property
    def power_mw(self) -> float:
        """The power of all sites together."""
        return float(sum(site.power_mw for site in self.sites))

    @property
    def energy_mwh(self) -> float:
        """The energy of all sites together."""
        return float(sum(site.energy_mwh for site in self.sites))


@dataclass(frozen=True, eq=False)
class BlockSolution:
    """What one block reports for one day."""

    variables: Mapping[str, Array]  # by the name of the Pyomo variable, in order of its index
    costs: Mapping[str, float]
    injection_mw: Array | None = None  # hours × buses; kept for users' blocks only
    supplied_mw: Array | None = None  # hours × requirements
    raised_mw: Mapping[str, Array] = field(default_factory=dict)  # by line, for each hour


@dataclass(frozen=True, eq=False)
class Bookings:
    """What users' blocks put on the account of the case's own assets on one day, entry by entry.

    `asset` is a position in `assets`, each a table and an id. An amount is MW in an `hour` at a
    `node`, which counts the buses and then the requirements. Where `node` is -1, it is a cost.
    """

    assets: tuple[tuple[str, str], ...]
    asset: Indices
    hour: Indices
    node: Indices
    amount: Array


@dataclass(frozen=True, eq=False)
class Operation:
    """How the grid runs on one day. Its costs and totals are that day's own, not weighted.

    Arrays have a row for each hour, and columns in the order of the case's table or of the plan.

    - `date`, `weight`: the day, and the share of the year that it stands for.
    - `on`, `output_mw`: by generator. With relaxed commitment `on` is a fraction, and `start` is
      filled too. `commitment` holds every integer variable.
    - `hydro_mw`: by resource of the kind hydro.
    - `renewable_spill_mw`, `fixed_spill_mw`, `shed_mw`: by bus.
    - `line_flow_mw`, `link_flow_mw`: by line and link, from `from_bus` to `to_bus`.
    - `charge_mw`, `discharge_mw`: by site, at the grid. `state_of_charge_mwh` is in the cells, at
      the end of the hour.
    - `existing_charge_mw`, `existing_discharge_mw`, `existing_state_of_charge_mwh`: the same for
      the case's own plants.
    - `requirements`: the names of the case's reserves, and then of what your blocks require.
    - `reserve_mw`, `existing_reserve_mw`: hours × plants × requirements. `unit_reserve_mw` is hours
      × generators × the case's reserves, and `reserve_shortage_mw` is by requirement.
    - `costs`: dollars by name, such as `generation`, `renewable_spill`, `fixed_spill`, `shedding`,
      `storage_wear` and your blocks' own.
    - `totals`: `renewable_spill_mwh`, `fixed_spill_mwh`, `shed_mwh`, `reserve_shortage_mwh` where
      there are reserves, and your blocks' own.
    - `site_costs`, `existing_costs`: the part of `costs` that each plant has to pay. `unit_costs`
      is each generator's, and is filled only if some generator has an owner.
    - `blocks`: what each of your blocks reports, by its name, and the `spillage_policy`'s.
      `bookings` has what they put on the account of the case's assets.
    - `unserved_mw`: by load that has a `value_per_mwh`.
    - `size_mw`: of every project, by its name.
    - `project_mw`, `project_spill_mw`: by row of the table of projects. `project_reserve_mw` is
      hours × those rows × the case's reserves.
    """

    date: str
    weight: float
    on: Array
    output_mw: Array
    hydro_mw: Array
    renewable_spill_mw: Array
    fixed_spill_mw: Array
    shed_mw: Array
    line_flow_mw: Array
    link_flow_mw: Array
    charge_mw: Array
    discharge_mw: Array
    state_of_charge_mwh: Array
    costs: Mapping[str, float]
    totals: Mapping[str, float]
    blocks: Mapping[str, BlockSolution] = field(default_factory=dict)
    commitment: Array = _nothing(0)
    start: Array = _nothing(HOURS, 0)
    existing_charge_mw: Array = _nothing(HOURS, 0)
    existing_discharge_mw: Array = _nothing(HOURS, 0)
    existing_state_of_charge_mwh: Array = _nothing(HOURS, 0)
    requirements: tuple[str, ...] = ()
    reserve_mw: Array = _nothing(HOURS, 0, 0)
    existing_reserve_mw: Array = _nothing(HOURS, 0, 0)
    unit_reserve_mw: Array = _nothing(HOURS, 0, 0)
    reserve_shortage_mw: Array = _nothing(HOURS, 0)
    site_costs: Array = _nothing(0)
    existing_costs: Array = _nothing(0)
    unit_costs: Array = _nothing(0)
    bookings: Bookings | None = None
    unserved_mw: Array = _nothing(HOURS, 0)
    size_mw: Mapping[str, float] = field(default_factory=dict)
    project_mw: Array = _nothing(HOURS, 0)
    project_spill_mw: Array = _nothing(HOURS, 0)
    project_reserve_mw: Array = _nothing(HOURS, 0, 0)

    @property
    def cost(self) -> float:
        """The day's whole operating cost."""
        return float(sum(self.costs.values()))


@dataclass(frozen=True, eq=False)
class Outcome:
    """A plan, and how the grid runs with it. Money is in dollars for the mean day.

    - `plan`: what is built.
    - `days`: an `Operation` for each of the study's days.
    - `investment_cost`: its plants' capital cost and fixed O&M, spread over each day of their life.
    - `project_cost`: the same for its projects.
    """

    plan: Plan
    days: tuple[Operation, ...]
    investment_cost: float
    project_cost: float = 0.0

    @property
    def weights(self) -> Array:
        """The share of the year that each day stands for."""
        return np.array([day.weight for day in self.days])

    @property
    def operating_cost(self) -> float:
        """The weighted mean of the days' costs."""
        return float(sum(day.weight * day.cost for day in self.days))

    @property
    def total_cost(self) -> float:
        """The operating cost plus the investment in plants and projects."""
        return self.operating_cost + self.investment_cost + self.project_cost

    def cost(self, name: str) -> float:
        """The expected daily value of one named cost."""
        if name in OPTIONAL_COSTS:
            return float(sum(day.weight * day.costs.get(name, 0.0) for day in self.days))
        return float(sum(day.weight * day.costs[name] for day in self.days))

    def total(self, name: str) -> float:
        """The expected daily value of one named total, such as `shed_mwh`."""
        return float(sum(day.weight * day.totals[name] for day in self.days))
