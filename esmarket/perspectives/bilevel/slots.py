"""Where an investor may build, in whole blocks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from esmarket.case.findings import some
from esmarket.errors import SettingError
from esmarket.perspectives.market import Market
from esmarket.settings import Storage
from esmarket.solution import Array, Indices, Plan, Site, SizedProject

Blocks = Indices  # how many are built in each slot


class Slots:
    """A *slot* is a technology at a bus or, after all of those, one of the market's projects.

    `technology` is a position in the market's; each project counts as a further one, of one site.
    One block has a `power_mw` and an `energy_mwh`, or else a project's `size_mw`.
    """

    def __init__(self, market: Market, block_mw: float) -> None:
        self.market, self.block_mw = market, block_mw
        storages, projects = market.technologies, market.projects
        sites = [(k, bus) for k, x in enumerate(storages) for bus in market.candidates_of[x.name]]
        slots = sites + [(len(storages) + k, each.bus) for k, each in enumerate(projects)]
        self.technology = np.array([k for k, _ in slots], np.int64)
        self.buses = [bus for _, bus in slots]
        self.is_project = self.technology >= len(storages)
        self.most_sites = np.array([each.max_sites for each in storages] + [1] * len(projects))
        largest_mw = np.array(
            [x.largest_power_mw * bool(x.max_sites) for x in storages]
            + [x.max_mw for x in projects]
        )
        mw = np.array([block_mw] * len(storages) + [x.block_mw or block_mw for x in projects])
        most = np.floor(largest_mw / mw + 1e-9).astype(np.int64)
        which = [f" of {each.name}" * (len(storages) > 1) for each in storages]
        self.notices = [
            f"perspective.block_mw is {block_mw:g}, but a site{of} holds at most {largest:.4g} MW: "
            "lower it, or raise storage.max_energy_mwh."
            for of, largest, count in zip(which, largest_mw, most, strict=False)
            if largest and not count
        ]
        if small := [x.name for x in projects if 0 < x.max_mw < block_mw and not x.block_mw]:
            self.notices.append(
                f"perspective.block_mw is {block_mw:g}, which is above the max_mw of "
                f"{some(small, 3)}: lower it, or give them a block_mw."
            )
        if self.notices and not most.any():
            raise SettingError(self.notices[0])
        self.notices = [f"Not everything could be built. {each}" for each in self.notices]
        self.most, self.nothing = most[self.technology], 0 * self.technology
        self.power_mw = mw[self.technology] * ~self.is_project
        self.size_mw = mw[self.technology] * self.is_project
        hours = np.array([each.duration_h for each in storages] + [0.0] * len(projects))
        self.energy_mwh = self.power_mw * hours[self.technology]
        self._names = [each.name if len(storages) > 1 else "" for each in storages]
        self._slot = {(self._names[k], bus): slot for slot, (k, bus) in enumerate(sites)}
        self._project = {len(sites) + k: each for k, each in enumerate(projects)}

    def block_costs(self, technologies: Sequence[Storage]) -> Array:
        costs = np.zeros(len(self.buses))
        for k, storage in enumerate(technologies):
            own = self.technology == k
            costs[own] = storage.daily_cost(self.power_mw[own], self.energy_mwh[own])
        for slot, project in self._project.items():
            costs[slot] = project.daily_cost(self.size_mw[slot])
        return costs

    def plan(self, blocks: Blocks, owner: str = "") -> Plan:
        mw, mwh, sizes = (
            (blocks * x).tolist() for x in (self.power_mw, self.energy_mwh, self.size_mw)
        )
        sites = (
            Site(self.buses[k], mw[k], mwh[k], self._names[self.technology[k]], owner)
            for k in np.flatnonzero(blocks * ~self.is_project)
        )
        projects = (SizedProject(each.name, sizes[k], owner) for k, each in self._project.items())
        return Plan(tuple(sites), tuple(projects))

    def slot_of(self, built: Site | SizedProject) -> int:
        if isinstance(built, SizedProject):
            return next(k for k, each in self._project.items() if each.name == built.name)
        name = built.technology or self._names[0]
        return self._slot[name if len(self._names) > 1 else "", built.bus]

    def amounts(self, plan: Plan) -> Array:
        """What was chosen in a plan, in blocks and parts of blocks."""
        mw = np.zeros(len(self.buses))
        for site in plan.sites:
            if not site.is_given:
                mw[self.slot_of(site)] += site.power_mw
        for project in plan.projects:
            if not project.is_given:
                mw[self.slot_of(project)] += project.size_mw
        return mw / (self.power_mw + self.size_mw)

    def spare_sites(self, blocks: Blocks) -> Indices:
        """How many more each technology may have."""
        built = np.bincount(self.technology[blocks > 0], minlength=len(self.most_sites))
        return self.most_sites - built


def whole_blocks(amounts: Array) -> Blocks:
    """Rounded so that the sum is rounded too: the largest remainders go up."""
    blocks = np.floor(amounts + 1e-6).astype(np.int64)
    spare = round(float(amounts.sum()) - int(blocks.sum()))
    blocks[np.argsort(blocks - amounts, kind="stable")[: max(0, spare)]] += 1
    return blocks
