"""Which plan to clear next, from what the clearings so far tell about every bus."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from esmarket.perspectives.bilevel.duality import dot
from esmarket.perspectives.bilevel.investor import Investor
from esmarket.perspectives.bilevel.slots import Blocks
from esmarket.solution import Array, Indices

MOST_NEW_SLOTS = 10  # that one move chooses among
LEAST_RECEIVERS = 4  # slots that share the blocks of a full move
SHORT_OF_THE_EDGE = 0.9
MOST_NODES = 100


@dataclass(frozen=True, eq=False)
class PriceEffect:
    """What one more block in each slot takes from the investor, by moving prices."""

    on_plan: Array  # from its new plants
    on_assets: float  # from its generators and old plants, for each dollar that the block saves


def price_effect(investor: Investor, blocks: Blocks, multiple: Blocks) -> PriceEffect:
    """From a plan and a multiple of it.

    Prices are the slopes of one cost, so a block lowers the plan's profit by as much as the plan
    lowers that block's. Two clearings thus tell the effect of a block at every bus.
    """
    if multiple.sum() == blocks.sum():
        return PriceEffect(np.zeros(len(blocks)), 0.0)
    here, there = (investor.cleared.tried(each + investor.rivals) for each in (blocks, multiple))
    saved = here.operating_cost - there.operating_cost
    lost = investor.existing_gain(blocks) - investor.existing_gain(multiple)
    on_plan = (there.values - here.values) / (1 - multiple.sum() / blocks.sum())
    return PriceEffect(on_plan, lost / saved if abs(saved) > 1e-6 else 0.0)


def best_move(investor: Investor, blocks: Blocks, effect: PriceEffect, reach: int) -> Blocks:
    """The plan that promises most, with at most `reach` blocks added and as many taken away."""
    cleared, total = investor.cleared, blocks + investor.rivals
    slopes = _slopes(investor, blocks, effect)
    new = _best_distinct(np.flatnonzero((total == 0) & (investor.room > 0)), slopes, MOST_NEW_SLOTS)
    slots = np.union1d(np.flatnonzero((total > 0) & (investor.room > 0)), new)
    if not len(slots):
        return blocks
    own, each = blocks[slots].tolist(), math.ceil(reach / LEAST_RECEIVERS)
    most = np.minimum(investor.room, blocks + each)[slots].tolist()
    m, places = pyo.ConcreteModel(), range(len(slots))
    m.added = pyo.Var(places, domain=pyo.Integers, bounds=lambda _, k: (0, most[k] - own[k]))
    m.taken = pyo.Var(
        places, domain=pyo.Integers, bounds=lambda _, k: (0, own[k] if own[k] <= reach else each)
    )
    m.built = pyo.Var(places, domain=pyo.Binary)
    change, m.rows = [m.added[k] - m.taken[k] for k in places], pyo.ConstraintList()
    for k in places:
        m.added[k], m.taken[k], m.built[k] = 0, 0, int(own[k] > 0)
        m.rows.add(own[k] + change[k] <= most[k] * m.built[k])
    m.rows.add(sum(m.added.values()) <= reach)
    m.rows.add(sum(m.taken.values()) <= reach)
    for technology, spare in enumerate(cleared.spare_sites(investor.rivals).tolist()):
        if (counts := ((cleared.technology == technology) & (investor.rivals == 0))[slots]).any():
            m.rows.add(dot(1.0 * counts, list(m.built.values())) <= spare)
    for fall, room in _edges(investor, total):
        if 2 * reach * np.abs(fall[slots]).max() > room + 1e-6:
            m.rows.add(dot(fall[slots], change) <= room)
    m.aim = pyo.Objective(expr=dot(slopes[slots], change) + 0 * m.built[0])
    plan = blocks.copy()
    if cleared.market.solve(m, nodes=MOST_NODES, quick=True).objective is not None:
        plan[slots] += [round(pyo.value(each)) for each in change]
    return plan


def _edges(investor: Investor, total: Blocks) -> Iterator[tuple[Array, float]]:
    """Limits on a move, which keep it short of the prices of each plan that was tried.

    The operating cost lies above the plane that any clearing's values give. Where another plan's
    plane rises above this one's, prices have changed. That finds a cliff in any direction.
    """
    cleared = investor.cleared
    here = cleared.tried(total)
    for plan in cleared.plans_tried:
        there = cleared.tried(plan)
        below = here.operating_cost - there.operating_cost + there.values @ (total - plan)
        yield here.values - there.values, SHORT_OF_THE_EDGE * max(0.0, float(below))


def _slopes(investor: Investor, blocks: Blocks, effect: PriceEffect) -> Array:
    """What one more block in each slot would do to the objective."""
    values = investor.cleared.tried(blocks + investor.rivals).values
    now, slopes = investor.returns(blocks), np.full(len(blocks), np.inf)
    for slot in np.flatnonzero(investor.room):
        more = blocks + (np.arange(len(blocks)) == slot)
        profit = now.market_profit + values[slot] - effect.on_plan[slot]
        then = investor.returns_at(more, profit, now.operating_cost - values[slot])
        slopes[slot] = investor.aimed(then) - investor.aimed(now)
    return slopes + effect.on_assets * values


def _best_distinct(slots: Indices, costs: Array, count: int) -> Indices:
    """Those of least cost. Slots of the same cost share their prices, so one stands for all."""
    return slots[np.unique(costs[slots].round(2), return_index=True)[1][:count]]


def single_moves(investor: Investor, blocks: Blocks) -> Iterator[Blocks]:
    """Plans that differ from this one at one site or two, by steps of several sizes."""
    cleared = investor.cleared
    room, net = investor.room, cleared.tried(blocks + investor.rivals).values - investor.block_costs
    built = sorted(np.flatnonzero(blocks).tolist(), key=lambda slot: net[slot])
    unbuilt = np.flatnonzero((blocks == 0) & (room > 0))
    others = _best_distinct(unbuilt, -net, 3).tolist()
    most = int(min(room.max(initial=0), blocks.max(initial=0) or math.inf))
    steps = sorted({1, 2, *(max(1, most // part) for part in (8, 4, 2, 1))})

    def changed(*changes: tuple[int, int]) -> Blocks:
        plan = blocks.copy()
        for slot, count in changes:
            plan[slot] = min(room[slot], max(0, count))
        return plan

    for new, step in itertools.product(others, reversed(steps)):
        rivals = [slot for slot in built if cleared.technology[slot] == cleared.technology[new]]
        plan = changed((new, step))
        is_full = rivals and not investor.may_build(plan)
        yield changed((rivals[0], 0), (new, step)) if is_full else plan
    for step, slot in itertools.product(steps, built):
        yield changed((slot, blocks[slot] - step))
        yield changed((slot, blocks[slot] + step))
        for new in others if step == 1 else ():
            yield changed((slot, 0), (new, blocks[slot]))
