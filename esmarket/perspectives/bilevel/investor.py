"""One investor's problem: the blocks that it may build beside its rivals', and what they earn."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esmarket.errors import PluginError
from esmarket.model.block import Expression
from esmarket.perspectives.bilevel.cleared_plans import ClearedPlans
from esmarket.perspectives.bilevel.slots import Blocks
from esmarket.solution import Array
from esmarket.solve.lp.program import Mask
from esmarket.solve.sizing.goal import excesses_of


@dataclass(frozen=True)
class Returns:
    """What an investor's plants earn, cost and save, in dollars a day, and how large they are.

    `market_profit` is before investment. `operating_cost` is the whole system's, and `savings` is
    how far these plants lower it. The money includes the projects that the investor builds, and
    the ratings are storage's alone.
    """

    market_profit: Expression
    investment_cost: Expression
    operating_cost: Expression
    savings: Expression
    power_mw: Expression
    energy_mwh: Expression

    @property
    def net_benefit(self) -> Expression:
        return self.savings - self.investment_cost


Aim = Callable[[Returns], Expression]
Conditions = Callable[[Returns], Iterable[Expression] | Expression]


def net_cost(returns: Returns) -> Expression:
    return returns.investment_cost - returns.market_profit


@dataclass(frozen=True, eq=False)
class Investor:
    """It minimises `aim`, less the change in what `owner` earns from the case's own assets."""

    cleared: ClearedPlans
    block_costs: Array
    is_open: Mask  # the slots in which it may build
    rivals: Blocks
    aim: Aim = net_cost
    conditions: Conditions | None = None
    owner: str = ""

    @classmethod
    def alone(
        cls, cleared: ClearedPlans, aim: Aim, conditions: Conditions | None = None
    ) -> Investor:
        costs = cleared.block_costs(cleared.market.technologies)
        return cls(cleared, costs, cleared.most > 0, cleared.nothing, aim, conditions)

    @cached_property
    def room(self) -> Blocks:
        return (self.cleared.most - self.rivals) * self.is_open

    def may_build(self, blocks: Blocks) -> bool:
        fits = ((blocks >= 0) & (blocks <= self.room)).all()
        return bool(fits and (self.cleared.spare_sites(blocks + self.rivals) >= 0).all())

    def returns(self, blocks: Blocks) -> Returns:
        tried = self.cleared.tried(blocks + self.rivals)
        return self.returns_at(blocks, float(tried.block_profits @ blocks), tried.operating_cost)

    def returns_at(self, blocks: Array | Blocks, profit: float, operating_cost: float) -> Returns:
        """With a profit and an operating cost that may be estimates."""
        cleared = self.cleared
        savings = cleared.tried(cleared.nothing).operating_cost - operating_cost
        ratings = float(cleared.power_mw @ blocks), float(cleared.energy_mwh @ blocks)
        return Returns(profit, float(self.block_costs @ blocks), operating_cost, savings, *ratings)

    def existing_gain(self, blocks: Blocks) -> float:
        """What all the new plants do to its earnings from the case's generators and plants."""
        before, after = map(self.cleared.tried, (self.cleared.nothing, blocks + self.rivals))
        return after.owners.get(self.owner, 0.0) - before.owners.get(self.owner, 0.0)

    @property
    def has_assets(self) -> bool:
        return self.owner in self.cleared.tried(self.cleared.nothing).owners

    @property
    def is_cheaper(self) -> bool:
        """Whether it builds anywhere for less than the study's costs."""
        usual = self.cleared.block_costs(self.cleared.market.technologies)
        return bool((self.block_costs < usual)[self.is_open].any())

    def objective(self, blocks: Blocks) -> float:
        if not blocks.any() and self.aim is net_cost and not (self.conditions or self.has_assets):
            return 0.0  # which needs no clearing
        return self.judge(self.returns(blocks)) - self.existing_gain(blocks)

    def judge(self, returns: Returns) -> float:
        """The aim's value; infinite where a condition is broken."""
        if self.conditions and any(each > 0 for each in excesses_of(self.conditions(returns))):
            return math.inf
        return self.aimed(returns)

    def aimed(self, returns: Returns) -> float:
        value = self.aim(returns)
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
            raise PluginError(f"The objective must return a number to minimise; got {value!r}.")
        return float(value)

    def every_plan(self, at_most: int) -> list[Blocks] | None:
        """All that it may build; None if that is more than so many plans."""
        plans = list(itertools.islice(self._plans(self.cleared.nothing, 0), at_most + 1))
        return plans if len(plans) <= at_most else None

    def _plans(self, blocks: Blocks, first: int) -> Iterator[Blocks]:
        """These blocks, and all plans that add to them in the slots from `first` on."""
        yield blocks
        has_site = self.cleared.spare_sites(blocks + self.rivals)[self.cleared.technology] > 0
        usable = (self.room > 0) & (has_site | (self.rivals > 0))
        for slot in (first + np.flatnonzero(usable[first:])).tolist():
            for count in range(1, self.room[slot] + 1):
                more = blocks.copy()
                more[slot] = count
                yield from self._plans(more, slot + 1)
