"""What the market did with each plan that an investor tried."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esmarket.case.findings import some
from esmarket.perspectives.bilevel.slots import Blocks, Slots
from esmarket.perspectives.decision import Decision
from esmarket.perspectives.market import Market
from esmarket.solution import Array
from esmarket.solve.clearing.matrices import ClearingLp


@dataclass(frozen=True, eq=False)
class Tried:
    """The market with some blocks in it."""

    operating_cost: float
    block_profits: Array  # of one block in each built slot
    values: Array  # what one more block would earn in every slot, at the same prices
    owners: Mapping[str, float]  # what each earns from the case's own generators and plants


class ClearedPlans(Slots):
    """The slots of a linearised market, and the plans that were tried in them."""

    def __init__(self, market: Market, block_mw: float) -> None:
        plants = [each.name for each in market.projects if each.bus]
        super().__init__(market.linearised().with_projects(plants), block_mw)
        if branches := [each.name for each in market.projects if each.branch]:
            left_out = some(branches, 3)
            self.notices.append(f"Investors build no branches, so these are left out: {left_out}.")
        self._tried: dict[bytes, Tried] = {}
        for plan in list(self.market.quotes(block_mw)):  # of the study's earlier points
            blocks = self.amounts(plan).round().astype(np.int64)
            if self.plan(blocks) == plan:
                self.tried(blocks)

    def tried(self, blocks: Blocks) -> Tried:
        if (key := blocks.tobytes()) not in self._tried:
            quote, profits = (
                self.market.quote(self.plan(blocks), self.block_mw),
                np.zeros(len(blocks)),
            )
            for built, profit in quote.profits.items():
                if not built.is_given:
                    profits[self.slot_of(built)] = profit / blocks[self.slot_of(built)]
            per_mw = [quote.project_values[each.name] for each in self.market.projects]
            values = np.concatenate(
                [*quote.values.values(), per_mw * self.size_mw[self.is_project]]
            )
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
        """Its sites and then its projects are the slots, in their order."""
        return self.market.clearing_lp()
