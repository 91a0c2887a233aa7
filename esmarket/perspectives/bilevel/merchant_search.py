"""A search over sites and blocks, in which every plan is judged by clearing the market.

Profit is no smooth hill: prices fall in steps, so it has dips and cliffs. The search therefore
scales whole plans over a wide range, and then moves blocks to where its own prices suffer least.
"""

from __future__ import annotations

import itertools
import logging
import math
from collections.abc import Sequence

import numpy as np

from esmarket.perspectives.bilevel.investor import Investor
from esmarket.perspectives.bilevel.moves import best_move, price_effect, single_moves
from esmarket.perspectives.bilevel.slots import Blocks, whole_blocks
from esmarket.solution import Array

log = logging.getLogger(__name__)

PLANNERS_SHARES = (1.0, 0.85, 0.7, 0.55, 0.4, 0.25)  # an investor builds less
OWN_SHARES = (1.0, 0.8, 1.25, 0.5, 1.7)
# A stage reads how prices fall between the best plan and a multiple of it, and then moves blocks:
# at first a share of the plan, and then more or fewer, until some moves in a row have failed.
STAGES = ((0.8, 0.1), (1.0, 0.05), (1.1, 0.1), (0.6, 0.2))
GROWS, SHRINKS, MOST_FAILURES = 1.5, 0.7, 3
# Another peak is climbed too, if its size is this far from all that were, and its gain this near.
OTHER_SIZE, OTHER_GAIN = 0.15, 0.9


class BlockSearch:
    """`blocks` is the best plan so far, of at most `budget` that it chooses to try."""

    def __init__(self, investor: Investor, budget: int) -> None:
        self.investor, self.cleared, self._budget = investor, investor.cleared, budget
        self.blocks, self.objective = self.cleared.nothing, investor.objective(self.cleared.nothing)
        self.rows: list[dict[str, float | str]] = []
        self._seen = {self.blocks.tobytes(): self.objective}

    def offer(self, blocks: Blocks, is_free: bool = False) -> bool:
        """Clear the market with a plan, and keep it if it does better than the best."""
        if blocks.tobytes() in self._seen or not self.investor.may_build(blocks):
            return False
        self._budget += is_free
        objective = self._seen[blocks.tobytes()] = self.investor.objective(blocks)
        if objective >= self.objective - 1e-6:
            return False
        self.blocks, self.objective, returns = blocks, objective, self.investor.returns(blocks)
        self.rows.append(
            {
                "plans_tried": len(self._seen),
                "power_mw": returns.power_mw,
                "energy_mwh": returns.energy_mwh,
                "objective": objective,
                "profit": returns.market_profit,
                "market_profit": returns.market_profit,
            }
        )
        if not self.investor.owner:
            net = returns.market_profit - returns.investment_cost
            gains = f"{'loses' if net < 0 else 'nets'} ${abs(net):,.0f}"
            built_mw = returns.power_mw + self.cleared.size_mw @ blocks
            log.info("Investor: %s MW %s a day", f"{built_mw:,.1f}", gains)
        return True

    def recall(self) -> None:
        """Offer every plan that was cleared for any purpose, which costs nothing."""
        for total in self.cleared.plans_tried:
            self.offer(total - self.investor.rivals, is_free=True)

    def run(self, start: Array, shares: Sequence[float]) -> None:
        """Begin along these shares of a plan, whose blocks need not be whole."""
        splits = max(1, self._budget // 12)
        self.recall()
        self._along(start, shares, splits)
        sizes: list[int] = []
        while self._may_go_on and (foot := self._other_peak(sizes)) is not None:
            sizes += [foot.sum(), self._climb(foot).sum()]
        while self._may_go_on:
            moves = single_moves(self.investor, self.blocks)
            if not any(map(self.offer, itertools.takewhile(lambda _: self._may_go_on, moves))):
                break
            self._climb(self.blocks)

    @property
    def _may_go_on(self) -> bool:
        return len(self._seen) <= self._budget and not self.cleared.market.out_of_time

    def _try(self, blocks: Blocks) -> bool:
        return self._may_go_on and self.offer(blocks)

    def _other_peak(self, sizes: Sequence[int]) -> Blocks | None:
        if not sizes:
            return self.blocks
        idle = self._seen[self.cleared.nothing.tobytes()]
        for key, objective in sorted(self._seen.items(), key=lambda each: each[1]):
            blocks = np.frombuffer(key, np.int64)
            if not objective < OTHER_GAIN * self.objective + (1 - OTHER_GAIN) * idle:
                break
            if all(abs(blocks.sum() - size) > OTHER_SIZE * size for size in sizes):
                return blocks
        return None

    def _climb(self, blocks: Blocks) -> Blocks:
        """Go through the stages until they gain nothing more."""
        while True:
            before = blocks
            for multiple, share in STAGES:
                blocks = self._stage(blocks, multiple, share) if self._may_go_on else blocks
            if blocks is before:
                return blocks

    def _stage(self, blocks: Blocks, multiple: float, share: float) -> Blocks:
        investor = self.investor
        log.info("Investor: moving blocks, with %d plans left", self._budget + 1 - len(self._seen))
        size = blocks.sum() or investor.room.max(initial=0)
        # A small owner must change its plan by more, for prices to show a trend.
        change = (multiple - 1) * (1 + investor.rivals.sum() / max(size, 1))
        other = self._whole((1 + change) * blocks)
        is_best = self.offer(other)
        effect, reach, failures = price_effect(investor, blocks, other), share * size, 0
        blocks = other if is_best else blocks
        while self._may_go_on and failures < MOST_FAILURES:
            moved = best_move(investor, blocks, effect, math.ceil(reach))
            self.offer(moved)
            if self._seen.get(moved.tobytes(), math.inf) < self._seen[blocks.tobytes()] - 1e-6:
                blocks, reach, failures = moved, GROWS * reach, 0
            else:
                reach, failures = SHRINKS * reach, failures + 1
        return blocks

    def _along(self, plan: Array, shares: Sequence[float], splits: int) -> None:
        """Try multiples of a plan, and then split the stretches that may hide a better one."""

        def at(share: float) -> Blocks:
            return self._whole(share * plan)

        for share in sorted(shares, reverse=True):  # in order, so that each clearing is warm
            self._try(at(share))
        known = sorted(share for share in (0.0, *shares) if at(share).tobytes() in self._seen)
        for _ in range(splits):
            if not self._may_go_on:
                break
            hopes = []
            for low, high in itertools.pairwise(known):
                for part in (self._fall(at(low), at(high)), 0.5):
                    share = low + part * (high - low)
                    if at(share).tobytes() not in self._seen:
                        hopes.append((self._hope(at(low), at(share), at(high)), share))
                        break
            hope, share = min(hopes, default=(math.inf, 0.0))
            if hope >= self.objective:
                break
            self.offer(at(share))
            known = sorted([*known, share])

    def _fall(self, low: Blocks, high: Blocks) -> float:
        """How far from one plan to the other prices would hold, if they fell in one step."""
        small, large = (self.cleared.tried(each + self.investor.rivals) for each in (low, high))
        first, last = small.values @ (high - low), large.values @ (high - low)
        saved = small.operating_cost - large.operating_cost
        return float(np.clip(0.9 * (saved - last) / max(float(first - last), 1e-9), 0.15, 0.85))

    def _hope(self, low: Blocks, between: Blocks, high: Blocks) -> float:
        """The objective between two plans, if prices stayed as they are with the smaller."""
        investor = self.investor
        small = self.cleared.tried(low + investor.rivals)
        cost = small.operating_cost - float(small.values @ (between - low))
        returns = investor.returns_at(between, float(small.values @ between), cost)
        return investor.judge(returns) - max(map(investor.existing_gain, (low, high)))

    def _whole(self, amounts: Array) -> Blocks:
        return whole_blocks(np.clip(amounts, 0, self.investor.room))
