"""What may be built: each technology at each of its candidate buses, within its limits."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import sparse

from esmarket.model.portfolio import Portfolio
from esmarket.model.storage import add_sizing
from esmarket.settings import Storage
from esmarket.solution import Array, Indices, Plan, Site
from esmarket.solve.lp.from_pyomo import Columns, building
from esmarket.solve.lp.plants import RATED
from esmarket.solve.lp.program import Program, bare_columns, side_by_side

SMALLEST_RATING = 1e-6


class Limits:
    """One site's limits, compiled: `matrix @ (power, energy, built) <= 0`, and their corners."""

    def __init__(self, storage: Storage) -> None:
        with building():
            site = pyo.ConcreteModel()
            site.power_mw, site.energy_mwh = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
            add_sizing(site, storage)
            columns = Columns([site])
            self.matrix = columns.program([], columns.hourly([], 0, 0)).matrix.toarray()
        # Of a built site. With the origin, they span all that a site can be.
        sides, corners = np.vstack([self.matrix, -np.eye(3)[:RATED]]), []
        for pair in map(np.array, itertools.combinations(sides, RATED)):
            if abs(np.linalg.det(pair[:, :RATED])) > 1e-12:
                corner = np.append(np.linalg.solve(pair[:, :RATED], -pair[:, RATED]), 1.0) + 0.0
                corners += [corner] * bool((sides @ corner <= 1e-9 * corner.max()).all())
        self.corners = np.unique(corners, axis=0)
        self.largest = self.corners[:, :RATED].max(axis=0)
        powered = self.corners[self.corners[:, 0] > 0]
        self.shortest_h = float((powered[:, 1] / powered[:, 0]).min(initial=np.inf))
        self.has_one_duration = (
            np.allclose(self.corners[:, 1], self.shortest_h * self.corners[:, 0])
            if len(powered)
            else True
        )

    def allow(self, ratings: Array) -> bool:
        """Whether built sites may have these ratings, as sites × (power, energy)."""
        return bool((ratings @ self.matrix[:, :RATED].T + self.matrix[:, RATED] <= 1e-6).all())

    def around(self, plant: Program) -> Program:
        """A plant's program with these rows, and its siting binary as a last column."""
        built = bare_columns(
            np.zeros(1), np.ones(1), np.ones(1, bool), len(plant.injection.constant)
        )
        rows = np.zeros((len(self.matrix), plant.size + 1))
        rows[:, [0, 1, -1]] = self.matrix
        low, high = np.full(len(rows), -np.inf), np.zeros(len(rows))
        return side_by_side([plant, built]).with_rows(sparse.csr_array(rows), low, high)


@lru_cache(maxsize=64)
def limits_of(storage: Storage) -> Limits:
    return Limits(storage)


@dataclass(frozen=True, eq=False)
class Choices:
    """A *slot* is one technology at one bus. `given` plants are there whatever is chosen."""

    technologies: tuple[Storage, ...]
    technology: Indices  # of each slot
    bus: Indices  # of each slot, as a position in the case
    bus_ids: pd.Index
    given: Plan = Plan()

    def __len__(self) -> int:
        return len(self.bus)

    @cached_property
    def limits(self) -> list[Limits]:
        return [limits_of(each) for each in self.technologies]

    @cached_property
    def by_technology(self) -> list[tuple[int, Indices]]:
        """Each technology that has slots, with those slots."""
        slots = [np.flatnonzero(self.technology == k) for k in range(len(self.technologies))]
        return [(k, each) for k, each in enumerate(slots) if len(each)]

    def only(self, slots: Indices) -> Choices:
        return replace(self, technology=self.technology[slots], bus=self.bus[slots])

    def best(self, values: Array, times: int = 1) -> Indices:
        """The slots of most value above 0, up to `times` each technology's number of sites."""
        best = [
            slots[
                np.argsort(-values[slots], kind="stable")[: times * self.technologies[k].max_sites]
            ]
            for k, slots in self.by_technology
        ]
        chosen = np.concatenate([np.zeros(0, np.int64), *best])
        return chosen[values[chosen] > 0]

    def has_room_for(self, slots: Indices) -> bool:
        counts = np.bincount(self.technology[slots], minlength=len(self.technologies))
        return all(n <= each.max_sites for n, each in zip(counts, self.technologies, strict=True))

    def site(self, slot: int, ratings: Array) -> Site:
        k = self.technology[slot]
        name = self.technologies[k].name if len(self.technologies) > 1 else ""
        power_mw, energy_mwh = np.clip(ratings[:RATED], 0, self.limits[k].largest).tolist()
        return Site(self.bus_ids[self.bus[slot]], power_mw, energy_mwh, name)

    def portfolio(self, ratings: Array | None = None) -> Portfolio:
        """With the ratings of each slot, or with nothing built."""
        ratings = np.zeros((0, RATED)) if ratings is None else ratings
        built = np.flatnonzero(ratings[:, :RATED].any(axis=1)).tolist()
        sites = [self.site(slot, ratings[slot]) for slot in built]
        return Portfolio(self.technologies, Plan((*self.given.sites, *sites)))

    def ratings_of(self, portfolio: Portfolio) -> Array:
        """Slots × (power, energy), for those of its chosen sites that are slots here."""
        ratings = np.zeros((len(self), RATED))
        for site in portfolio.plan.sites:
            at = (self.technology == portfolio.position_of(site)) & (
                self.bus == self.bus_ids.get_loc(site.bus)
            )
            ratings[at] += (not site.is_given) * np.array([site.power_mw, site.energy_mwh])
        return ratings

    def slots_of(self, plan: Plan) -> Indices:
        return np.flatnonzero(self.ratings_of(Portfolio(self.technologies, plan)).any(axis=1))
