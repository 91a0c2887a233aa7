"""An owner's best reply to its rivals' plans: proven on a small case, and else searched for."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass

from esmarket.perspectives.bilevel.cleared_plans import ClearedPlans
from esmarket.perspectives.bilevel.invest import is_small, prove, try_every_plan
from esmarket.perspectives.bilevel.investor import Investor
from esmarket.perspectives.bilevel.merchant_search import OWN_SHARES, BlockSearch
from esmarket.perspectives.bilevel.slots import Blocks
from esmarket.solve.clearing.pricing import RATING_NUDGE

log = logging.getLogger(__name__)

# On a small case, a reply clears all its plans if there are so few. Later replies reuse them.
MOST_PLANS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Reply:
    """An owner's best plan beside some rivals. None does better than `bound`."""

    blocks: Blocks
    objective: float
    bound: float
    was_searched: bool


class Replies:
    """Each search may clear `budget` plans. Owners of one kind share what it finds."""

    def __init__(self, cleared: ClearedPlans, budget: int) -> None:
        self._budget, self.are_exact = budget, is_small(cleared.market)
        self._known: dict[object, Reply] = {}

    def keep(self, search: BlockSearch, investor: Investor, bound: float) -> None:
        """Take a search that was made elsewhere as this investor's."""
        self._known[_key(investor)] = Reply(search.blocks, search.objective, bound, True)

    def try_every_plan(self, search: BlockSearch) -> bool:
        return try_every_plan(search, MOST_PLANS_AT_ONCE if self.are_exact else self._budget)

    def best(self, investor: Investor, own: Blocks, may_search: bool = False) -> Reply:
        """Without `may_search`, the best among the plans that were cleared for any purpose."""
        known = self._known.get(_key(investor))
        if known is not None and known.bound >= known.objective:
            return known
        bound, was_searched = (known.bound, known.was_searched) if known else (-math.inf, False)
        search = BlockSearch(investor, self._budget)
        if self.try_every_plan(search):
            bound, was_searched = search.objective, True
        else:
            search.offer(own, is_free=True)
            search.recall()
            if may_search and not was_searched:
                log.info("Equilibrium: looking for a better plan for %s", investor.owner)
                search.run(own.astype(float), OWN_SHARES)
                bound, was_searched = prove(search) if self.are_exact else -math.inf, True
        reply = Reply(search.blocks, search.objective, min(bound, search.objective), was_searched)
        self._known[_key(investor)] = reply
        return reply


def planners_bound(investor: Investor) -> float:
    """No owner nets more than the planner could still gain, once the rivals have built."""
    cleared, least = investor.cleared, investor.cleared.planner.bound
    if (
        least is None
        or investor.has_assets
        or investor.is_cheaper
        or not cleared.market.plants_scale
    ):
        return -math.inf
    costs = cleared.block_costs(cleared.market.technologies)
    with_rivals = cleared.tried(investor.rivals).operating_cost + float(costs @ investor.rivals)
    # Prices are read with all ratings a little smaller, the rivals' too.
    nudged = (
        RATING_NUDGE / (1 - RATING_NUDGE) * (cleared.tried(cleared.nothing).operating_cost - least)
    )
    return least - with_rivals - nudged


def kind_of(investor: Investor) -> object:
    """Owners of one kind have one problem."""
    held = investor.owner * investor.has_assets
    return investor.block_costs.tobytes(), investor.is_open.tobytes(), held


def _key(investor: Investor) -> object:
    return kind_of(investor), investor.rivals.tobytes()
