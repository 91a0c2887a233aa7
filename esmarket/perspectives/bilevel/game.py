"""The game among investors: regrets, and the way to an equilibrium.

*Holdings* are every owner's blocks, as owners × slots.

The *potential* of a plan among n equal owners is its net profit plus n − 1 times its net benefit.
If they hold equal shares and one gains by changing its own, the potential rises by at least n times
that gain, because the operating cost is convex. So equal shares of the plan of greatest potential
are an equilibrium, even where prices fall in steps.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from esmarket.perspectives.bilevel.invest import best_plan
from esmarket.perspectives.bilevel.investor import Investor, Returns, net_cost
from esmarket.perspectives.bilevel.merchant_search import BlockSearch
from esmarket.perspectives.bilevel.replies import (
    MOST_PLANS_AT_ONCE,
    Replies,
    kind_of,
    planners_bound,
)
from esmarket.perspectives.bilevel.slots import Blocks
from esmarket.solution import Array, Indices

Holdings = Indices
CENT = 0.01
MOST_HOLDINGS_CHECKED = 20_000
ALIKE_WITHIN = 0.05  # of their blocks: equal owners who differ by less share one search


@dataclass(frozen=True, eq=False)
class Judged:
    """Holdings, with one entry for each owner in the other fields."""

    holdings: Holdings
    returns: list[Returns]
    regrets: Array
    most_regrets: Array  # as proven
    allowed: Array

    @property
    def is_stable(self) -> bool:
        return bool((self.regrets <= self.allowed).all())

    @property
    def is_proven(self) -> bool:
        return bool((self.most_regrets <= self.allowed).all())


class Game:
    """`budget` is the plans that the search for a start may try. A reply gets a third of it."""

    def __init__(self, investors: Sequence[Investor], tolerance: float, budget: int) -> None:
        self.investors, self.cleared = investors, investors[0].cleared
        self._tolerance, self._budget = tolerance, budget
        self._replies = Replies(self.cleared, max(1, budget // 3))
        self._kinds = list(map(kind_of, investors))
        self._are_equal = len(set(self._kinds)) == 1 and not investors[0].has_assets
        self._everyone = _as_one(investors)
        self._shared_out: set[bytes] = set()

    def start(self) -> Holdings:
        """Shares of the plan of greatest potential that a search finds."""
        search = BlockSearch(self._everyone, self._budget)
        if self._are_equal and len(self.investors) == 1:  # the merchant
            search, bound = best_plan(self._everyone, self._budget, None)
            self._replies.keep(search, self.investors[0], bound)
        elif not self._replies.try_every_plan(search):
            search = best_plan(self._everyone, self._budget, exact=False)[0]
        holdings = self._shares(search.blocks)
        self._shared_out.add(holdings.tobytes())
        return holdings

    def judge(self, holdings: Holdings) -> Judged:
        pairs = [(self.facing(k, holdings), own) for k, own in enumerate(holdings)]
        for k in self._searchers(holdings):
            self._replies.best(*pairs[k], may_search=True)
        replies = [self._replies.best(*pair) for pair in pairs]
        returns = [each.returns(own) for each, own in pairs]
        now = np.array([each.objective(own) for each, own in pairs])
        regrets = np.maximum(now - [each.objective for each in replies], 0.0)
        most_regrets = np.maximum(now - [each.bound for each in replies], regrets)
        allowed = np.array([self._allowed(each) for each in returns])
        return Judged(holdings, returns, regrets, most_regrets, allowed)

    def bounded(self, judged: Judged) -> Judged:
        """With the planner's bound on each regret that has none, if the start needed its plan."""
        most_regrets = judged.most_regrets.copy()
        for k in np.flatnonzero(np.isinf(most_regrets)).tolist():
            if self._shared_out and not self.cleared.market.out_of_time:
                investor = self.facing(k, judged.holdings)
                most = investor.objective(judged.holdings[k]) - planners_bound(investor)
                most_regrets[k] = max(most, judged.regrets[k])
        return replace(judged, most_regrets=most_regrets)

    def after(self, holdings: Holdings) -> Holdings:
        """One round, in which each owner in turn takes its best reply.

        While a reply raises their potential, equal owners instead share out the plan that it makes.
        """
        if self._are_equal and holdings.tobytes() in self._shared_out:
            search = BlockSearch(self._everyone, 0)
            search.recall()
            if (shares := self._shares(search.blocks)).tobytes() not in self._shared_out:
                self._shared_out.add(shares.tobytes())
                return shares
        holdings = holdings.copy()
        for k, own in enumerate(holdings):
            investor = self.facing(k, holdings)
            reply = self._replies.best(investor, own, k in self._searchers(holdings))
            if investor.objective(own) - reply.objective > self._allowed(investor.returns(own)):
                holdings[k] = reply.blocks
        return holdings

    def all_holdings(self) -> list[Holdings] | None:
        """None unless they are few enough to judge every one exactly."""
        if not self._replies.are_exact:
            return None
        if not all(each.every_plan(MOST_PLANS_AT_ONCE) for each in self.investors):
            return None
        nothing = np.zeros((len(self.investors), len(self.cleared.buses)), np.int64)
        every = list(itertools.islice(self._completed(nothing, 0), MOST_HOLDINGS_CHECKED + 1))
        return every if len(every) <= MOST_HOLDINGS_CHECKED else None

    def facing(self, owner: int, holdings: Holdings) -> Investor:
        return replace(self.investors[owner], rivals=holdings.sum(axis=0) - holdings[owner])

    def _completed(self, holdings: Holdings, owner: int) -> Iterator[Holdings]:
        if owner == len(holdings):
            yield holdings
            return
        for blocks in self.facing(owner, holdings).every_plan(MOST_PLANS_AT_ONCE) or ():
            more = holdings.copy()
            more[owner] = blocks
            yield from self._completed(more, owner + 1)

    def _shares(self, total: Blocks) -> Holdings:
        """Each slot's blocks are dealt among those who may build there, the smallest first."""
        is_open = np.array([each.is_open for each in self.investors])
        holdings = np.zeros(is_open.shape, np.int64)
        for slot in np.flatnonzero(total):
            owners = np.flatnonzero(is_open[:, slot])
            owners = owners[np.argsort(holdings[owners].sum(axis=1), kind="stable")]
            share, left = divmod(total[slot], len(owners))
            holdings[owners, slot] = share + (np.arange(len(owners)) < left)
        return holdings

    def _searchers(self, holdings: Holdings) -> list[int]:
        within = 0.0 if self._replies.are_exact else ALIKE_WITHIN
        chosen: list[int] = []
        for k, own in enumerate(holdings):
            others = (holdings[j] for j in chosen if self._kinds[j] == self._kinds[k])
            if not any(np.abs(own - other).sum() <= within * own.sum() for other in others):
                chosen.append(k)
        return chosen

    def _allowed(self, returns: Returns) -> float:
        return max(CENT, -self._tolerance * net_cost(returns))


def _as_one(investors: Sequence[Investor]) -> Investor:
    """An investor at their mean costs, who seeks the greatest potential."""
    cleared, is_open = investors[0].cleared, np.array([each.is_open for each in investors])
    costs = np.array([each.block_costs for each in investors])
    above_least = ((costs - costs.min(axis=0)) * is_open).sum(axis=0)
    mean_costs = costs.min(axis=0) + above_least / np.maximum(is_open.sum(axis=0), 1)

    def aim(returns: Returns) -> float:
        return net_cost(returns) - (len(investors) - 1) * returns.net_benefit

    return Investor(cleared, mean_costs, is_open.sum(axis=0) > 0, cleared.nothing, aim)
