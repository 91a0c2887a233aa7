"""What may be built, as linked columns: each technology at each candidate bus, and the projects."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from esmarket.model.portfolio import Portfolio
from esmarket.model.storage import RATINGS, SITE_COLUMNS
from esmarket.settings import Project, Storage
from esmarket.solution import Array, Indices, Plan, Site, SizedProject
from esmarket.solve.sizing.limits import SiteLimits, project_limits, site_limits
from esmarket.solve.sizing.linked import LinkedColumns

SMALLEST_RATING = 1e-6


@dataclass(frozen=True, eq=False)
class Choices:
    """A *slot* is one technology at one bus. The options are the slots, and then the `projects`.

    What `given` holds is there whatever is chosen.
    """

    given: Portfolio
    technology: Indices  # of each slot
    bus: Indices  # of each slot, as a position in the case
    bus_ids: pd.Index
    projects: tuple[Project, ...] = ()

    @property
    def technologies(self) -> tuple[Storage, ...]:
        return self.given.technologies

    @property
    def slot_count(self) -> int:
        return len(self.bus)

    @cached_property
    def limits(self) -> list[SiteLimits]:
        """Of each technology."""
        return [site_limits(each) for each in self.technologies]

    @cached_property
    def linked(self) -> LinkedColumns:
        of_projects = len(self.limits) + np.arange(len(self.projects))
        limits = [*self.limits, *map(project_limits, self.projects)]
        return LinkedColumns(limits, np.append(self.technology, of_projects))

    @cached_property
    def site_columns(self) -> Indices:
        """Slots × SITE_COLUMNS."""
        return np.column_stack([self.linked.named(name) for name in SITE_COLUMNS])

    @cached_property
    def rating_columns(self) -> Indices:
        """Slots × RATINGS."""
        return np.column_stack([self.linked.named(name) for name in RATINGS])

    @cached_property
    def size_columns(self) -> Indices:
        """Of each project."""
        return self.linked.named("size_mw")

    @cached_property
    def by_technology(self) -> list[tuple[int, Indices]]:
        """Each technology that has slots, with those slots."""
        slots = [np.flatnonzero(self.technology == k) for k in range(len(self.technologies))]
        return [(k, each) for k, each in enumerate(slots) if len(each)]

    def only(self, slots: Indices) -> Choices:
        """These slots, and all the projects."""
        return replace(self, technology=self.technology[slots], bus=self.bus[slots])

    def best(self, values: Array, times: int = 1) -> Indices:
        """The options of most value above 0: of slots, `times` each technology's number of sites.

        `values` may end with the slots.
        """
        best = [
            slots[
                np.argsort(-values[slots], kind="stable")[: times * self.technologies[k].max_sites]
            ]
            for k, slots in self.by_technology
        ]
        chosen = np.concatenate([*best, np.arange(self.slot_count, len(values))])
        return chosen[values[chosen] > 0]

    def has_room_for(self, options: Indices) -> bool:
        slots = options[options < self.slot_count]
        counts = np.bincount(self.technology[slots], minlength=len(self.technologies))
        return all(n <= each.max_sites for n, each in zip(counts, self.technologies, strict=True))

    def site(self, slot: int, ratings: Array) -> Site:
        k = self.technology[slot]
        name = self.technologies[k].name if len(self.technologies) > 1 else ""
        # Noise in the last digit of a full plant would send the search for commitments another way.
        largest, ratings = self.limits[k].largest, np.maximum(ratings[: len(RATINGS)], 0)
        power_mw, energy_mwh = np.where(ratings > (1 - 1e-12) * largest, largest, ratings).tolist()
        return Site(self.bus_ids[self.bus[slot]], power_mw, energy_mwh, name)

    def sized(self, sizes_mw: Array) -> tuple[SizedProject, ...]:
        """The projects at these sizes, without the solver's noise."""
        return tuple(
            SizedProject(
                x.name, x.block_mw * round(mw / x.block_mw) if x.block_mw else min(mw, x.max_mw)
            )
            for x, mw in zip(self.projects, sizes_mw.tolist(), strict=True)
            if mw > SMALLEST_RATING
        )

    def plan(self, z: Array) -> Plan:
        """What the linked columns build."""
        ratings = z[self.rating_columns]
        built = np.flatnonzero(ratings.any(axis=1)).tolist()
        sites = tuple(self.site(slot, ratings[slot]) for slot in built)
        return Plan(sites, self.sized(z[self.size_columns]))

    def portfolio(self, z: Array) -> Portfolio:
        """That, and what is given."""
        return self.given.building(self.given.plan + self.plan(z))

    def columns_of(self, portfolio: Portfolio) -> Array:
        """The linked columns, for whatever was chosen in a portfolio and is an option here."""
        z = np.zeros(self.linked.size)
        for site in portfolio.plan.sites:
            at = (self.technology == portfolio.position_of(site)) & (
                self.bus == self.bus_ids.get_loc(site.bus)
            )
            ratings = np.array([getattr(site, name) for name in RATINGS])
            z[self.rating_columns[at]] += (not site.is_given) * ratings
        chosen = Plan((), tuple(each for each in portfolio.plan.projects if not each.is_given))
        z[self.size_columns] = [chosen.size_mw(each.name) for each in self.projects]
        return self.linked.counted(z)

    def slots_of(self, plan: Plan) -> Indices:
        z = self.columns_of(self.given.building(plan))
        return np.flatnonzero(z[self.rating_columns].any(axis=1))
