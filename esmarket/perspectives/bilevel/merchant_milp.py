"""An investor's problem as one MILP, by strong duality.

A plant's market profit is its rating times the dual value of that rating, plus the value of any
constants in its rules. The rating is a sum of binaries, so each product of a binary and a dual can
be written with linear rows.
"""

from __future__ import annotations

import logging
import math

import numpy as np
import pyomo.environ as pyo

from esmarket.perspectives.bilevel.duality import add_dual, add_primal, dot
from esmarket.perspectives.bilevel.investor import Investor, Returns
from esmarket.perspectives.bilevel.merchant_search import BlockSearch
from esmarket.perspectives.bilevel.slots import Blocks
from esmarket.solve.sizing.goal import excesses_of

log = logging.getLogger(__name__)

MOST_NODES = 3000
MOST_SOLVES = 8


def obstacle(investor: Investor) -> str | None:
    """Why the MILP would not be this investor's problem, if it would not."""
    cleared = investor.cleared
    if not cleared.lp.unbuilt_sites_idle:
        return "a plant rule lets a plant of no size take part in the market"
    if investor.rivals.any() and not cleared.lp.sites_scale:
        return "a plant rule has a constant, whose value owners would share"
    if investor.has_assets:
        return "the owner has generators or existing plants"
    return None


def solve_exactly(search: BlockSearch) -> float:
    """Offer the search the MILP's plans, and return a bound that the market confirms.

    Where prices are not unique the MILP takes the best for the investor, and the market may not.
    Such a plan is ruled out once it is cleared, and the MILP is solved again.
    """
    investor, cleared = search.investor, search.cleared
    # No built block earns more than all the storage that fits would save.
    most_mw, most_mwh = cleared.lp.largest.T
    fullest = cleared.lp.dispatch(most_mw, most_mwh, 0 * cleared.lp.cost)
    assert fullest is not None  # a plant can always idle
    least_cost = float(cleared.lp.cost @ fullest) + cleared.lp.constant
    big_m = cleared.tried(cleared.nothing).operating_cost - least_cost + 1.0
    ruled_out: list[Blocks] = []
    bound = -math.inf
    for _ in range(MOST_SOLVES):
        big_m = max(big_m, 4 * _dearest_block(search))
        log.info("Solving the bilevel program as one MILP")
        model = merchant_milp(investor, big_m, ruled_out)
        result = cleared.market.solve(model, nodes=MOST_NODES, quick=True)
        if result.objective is None:
            if result.timed_out or ruled_out or search.objective == math.inf:
                break
            big_m *= 10
            continue
        blocks = np.array([round(pyo.value(each)) for each in model.blocks.values()], np.int64)
        search.offer(blocks)
        # Clearing reads prices a little below the ratings, which may differ by a hair.
        slack = 1e-3 + 1e-5 * abs(result.objective)
        is_in_model = not any(np.array_equal(search.blocks, each) for each in ruled_out)
        if is_in_model and result.bound > search.objective + slack:  # the big-M cut it off
            big_m, bound = 10 * big_m, -math.inf
        elif 2 * _dearest_block(search) > big_m:
            bound = -math.inf
        elif result.bound > search.objective - slack:
            return search.objective
        else:
            bound = max(bound, result.bound)
            if result.objective > search.objective - slack or result.timed_out:
                break
            ruled_out.append(blocks)
    return bound


def _dearest_block(search: BlockSearch) -> float:
    """The most that one more block would earn anywhere, with the best plan and without it.

    An unbuilt block's value has no limit that can be derived, so the big-M stays well above this.
    """
    rivals = search.investor.rivals
    return max(
        float(abs(search.cleared.tried(rivals + own).values).max()) for own in (0, search.blocks)
    )


def merchant_milp(investor: Investor, big_m: float, ruled_out: list[Blocks]) -> pyo.ConcreteModel:
    """`big_m` caps the daily value of one block in any slot. `blocks[slot]` is the answer."""
    cleared, room, rivals = investor.cleared, investor.room.tolist(), investor.rivals
    slots = range(len(room))
    m = pyo.ConcreteModel()
    digits = [(s, k) for s in slots for k in range(room[s].bit_length())]
    m.digit = pyo.Var(digits, domain=pyo.Binary)
    m.built = pyo.Var(slots, domain=pyo.Binary)
    m.blocks = pyo.Expression(
        slots, rule=lambda _, s: sum(2**k * m.digit[s, k] for k in range(room[s].bit_length()))
    )
    blocks, m.rows = list(m.blocks.values()), pyo.ConstraintList()
    for s in slots:
        m.rows.add(blocks[s] <= room[s] * m.built[s] if room[s] else m.built[s] <= 0)
    for technology, spare in enumerate(cleared.spare_sites(rivals).tolist()):
        if (is_new := (cleared.technology == technology) & (rivals == 0)).any():
            m.rows.add(dot(1.0 * is_new, list(m.built.values())) <= spare)
    for plan in ruled_out:
        m.rows.add(sum(1 - x if plan[s] >> k & 1 else x for (s, k), x in m.digit.items()) >= 1)

    m.market = market = pyo.Block()
    mw, mwh, size_mw = (x.tolist() for x in (cleared.power_mw, cleared.energy_mwh, cleared.size_mw))
    sites, projects = slots[: len(cleared.lp.buses)], slots[len(cleared.lp.buses) :]
    together = [own + theirs for own, theirs in zip(blocks, rivals.tolist(), strict=True)]
    add_primal(
        market,
        cleared.lp,
        [mw[s] * together[s] for s in sites],
        [mwh[s] * together[s] for s in sites],
        [size_mw[s] * together[s] for s in projects],
    )
    add_dual(market, cleared.lp)

    # A plant can idle, but a renewable that must spill loses money.
    least = (-big_m * cleared.is_project).tolist()
    m.block_value = pyo.Var(slots, bounds=lambda _, s: (least[s], big_m))
    values = [mw[s] * market.value_per_mw[s] + mwh[s] * market.value_per_mwh[s] for s in sites]
    values += [size_mw[s] * market.value_of_size[k] for k, s in enumerate(projects)]
    for s in slots:
        m.rows.add(m.block_value[s] == values[s])
    m.earned = pyo.Var(digits, bounds=lambda _, s, k: (least[s], None))  # digit × block_value
    for s, k in digits:
        m.rows.add(m.digit[s, k] <= m.built[s])
        m.rows.add(m.earned[s, k] <= m.block_value[s] - least[s] * (1 - m.digit[s, k]))
        m.rows.add(m.earned[s, k] <= big_m * m.digit[s, k])
        m.rows.add(m.earned[s, k] >= m.block_value[s] - big_m * (1 - m.digit[s, k]))
        if least[s]:
            m.rows.add(m.earned[s, k] >= least[s] * m.digit[s, k])
    on_ratings = sum(2**k * m.earned[s, k] for s, k in digits)
    of_rivals = dot(rivals.astype(float), list(m.block_value.values()))
    m.strong_duality = pyo.Constraint(expr=market.cost <= market.idle_cost - on_ratings - of_rivals)
    profit = on_ratings + market.rent
    # Implied by convexity, but not by the relaxation, which it makes far tighter.
    without = cleared.tried(rivals).operating_cost
    m.within_savings = pyo.Constraint(expr=profit <= without - market.cost)

    returns = Returns(
        market_profit=profit,
        investment_cost=dot(investor.block_costs, blocks),
        operating_cost=market.cost,
        savings=cleared.tried(cleared.nothing).operating_cost - market.cost,
        power_mw=dot(cleared.power_mw, blocks),
        energy_mwh=dot(cleared.energy_mwh, blocks),
    )
    for excess in excesses_of(investor.conditions(returns) if investor.conditions else []):
        m.rows.add(excess + 0 * m.built[0] <= 0)  # a plain number would make no row
    m.aim = pyo.Objective(expr=investor.aim(returns))
    return m
