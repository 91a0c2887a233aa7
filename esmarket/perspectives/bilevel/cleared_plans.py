"""Where blocks of storage may be built, and what the market did with each plan that was tried."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esmarket.errors import SettingError
from esmarket.perspectives.decision import Decision
from esmarket.perspectives.market import Market
from esmarket.settings import Storage
from esmarket.solution import Array, Indices, Plan, Site
from esmarket.solve.clearing.matrices import ClearingLp

Blocks = Indices  # how many are built in each slot


@dataclass(frozen=True, eq=False)
class Tried:
    """The market with some blocks in it."""

    operating_cost: float
    block_profits: Array  # of one block in each built slot
    values: Array  # what one more block would earn in every slot, at the same prices
    owners: Mapping[str, float]  # what each earns from the case's own generators and plants


class ClearedPlans:
    """The *slots* of a linearised market, each a technology at a bus, and the plans tried there."""

    def __init__(self, market: Market, block_mw: float) -> None:
        self.market, self.block_mw = market.linearised(), block_mw
        technologies = self.market.technologies
        slots = [
            (k, bus)
            for k, each in enumerate(technologies)
            for bus in market.candidates_of[each.name]
        ]
        self.technology = np.array([k for k, _ in slots], np.int64)
        self.buses = [bus for _, bus in slots]
        self.most_sites = np.array([each.max_sites for each in technologies])
        largest_mw = np.array(
            [each.largest_power_mw * bool(each.max_sites) for each in technologies]
        )
        most = np.floor(largest_mw / block_mw + 1e-9).astype(np.int64)
        if largest_mw.any() and not most.any():
            raise SettingError(
                f"perspective.block_mw is {block_mw:g}, but a site holds at most "
                f"{largest_mw.max():.4g} MW: lower it, or raise storage.max_energy_mwh."
            )
        self.most, self.nothing = most[self.technology], 0 * self.technology
        self.block_mwh = self.by_slot([block_mw * each.duration_h for each in technologies])
        self._names = [each.name if len(technologies) > 1 else "" for each in technologies]
        self._slot = {(self._names[k], bus): slot for slot, (k, bus) in enumerate(slots)}
        self._tried: dict[bytes, Tried] = {}
        for plan in list(self.market.quotes(block_mw)):  # of the study's earlier points
            blocks = self.amounts(plan).round().astype(np.int64)
            if Plan(self.sites(blocks)) == plan:
                self.tried(blocks)

    def by_slot(self, by_technology: Sequence[float]) -> Array:
        return np.array(by_technology, float)[self.technology]

    def block_costs(self, technologies: Sequence[Storage]) -> Array:
        per_mw = self.by_slot([each.daily_cost_per_mw for each in technologies])
        per_mwh = self.by_slot([each.daily_cost_per_mwh for each in technologies])
        return self.block_mw * per_mw + self.block_mwh * per_mwh

    def sites(self, blocks: Blocks, owner: str = "") -> tuple[Site, ...]:
        mw, mwh = (blocks * self.block_mw).tolist(), (blocks * self.block_mwh).tolist()
        return tuple(
            Site(self.buses[k], mw[k], mwh[k], self._names[self.technology[k]], owner)
            for k in np.flatnonzero(blocks)
        )

    def slot_of(self, site: Site) -> int:
        name = site.technology or self._names[0]
        return self._slot[name if len(self._names) > 1 else "", site.bus]

    def amounts(self, plan: Plan) -> Array:
        """The power of a plan's chosen sites, in blocks and parts of blocks."""
        amounts = np.zeros(len(self.buses))
        for site in plan.sites:
            if not site.is_given:
                amounts[self.slot_of(site)] += site.power_mw / self.block_mw
        return amounts

    def spare_sites(self, blocks: Blocks) -> Indices:
        """How many more each technology may have."""
        built = np.bincount(self.technology[blocks > 0], minlength=len(self.most_sites))
        return self.most_sites - built

    def tried(self, blocks: Blocks) -> Tried:
        if (key := blocks.tobytes()) not in self._tried:
            quote = self.market.quote(Plan(self.sites(blocks)), self.block_mw)
            profits, values = np.zeros(len(blocks)), np.concatenate(list(quote.values.values()))
            for site, profit in quote.profits.items():
                if not site.is_given:
                    profits[self.slot_of(site)] = profit / blocks[self.slot_of(site)]
            self._tried[key] = Tried(quote.operating_cost, profits, values, quote.owners)
        return self._tried[key]

    @property
    def plans_tried(self) -> list[Blocks]:
        return [np.frombuffer(key, np.int64) for key in self._tried]

    @cached_property
    def planner(self) -> Decision:
        return self.market.optimise(lambda m: m.total_cost)

    @cached_property
    def lp(self) -> ClearingLp:
        """Its sites are the slots, in their order."""
        return self.market.clearing_lp()


def whole_blocks(amounts: Array) -> Blocks:
    """Rounded so that the sum is rounded too: the largest remainders go up."""
    blocks = np.floor(amounts + 1e-6).astype(np.int64)
    spare = round(float(amounts.sum()) - int(blocks.sum()))
    blocks[np.argsort(blocks - amounts, kind="stable")[: max(0, spare)]] += 1
    return blocks
