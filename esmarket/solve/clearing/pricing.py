"""The prices of one day's dispatch."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from esmarket.errors import SolveError
from esmarket.model.demand import LOST_LOAD_COST
from esmarket.solution import HOURS, Array, Indices
from esmarket.solve.clearing.implied_bounds import implied_bounds
from esmarket.solve.lp.day_lp import DayLp
from esmarket.solve.lp.program import Mask
from esmarket.solve.lp.session import Solved

# An optimal size often sits exactly where a price jumps, so prices are read just beside it.
RATING_NUDGE = 1e-4
# Where a price jumps exactly at the load, a little more load selects the cost of one more MWh.
EXTRA_LOAD_MW = 2e-5
LimitPrices = tuple[Indices, Indices, Array]  # hours, limits and $/MW


@dataclass(frozen=True, eq=False)
class Priced:
    prices: Array  # hours × nodes
    limits: LimitPrices
    shed_mwh: float
    project_values: Array  # what a MW of each project earns


def price_both_sides(
    lp: DayLp, solved: Solved, may_shed_more: bool, below_only: bool = False
) -> tuple[Priced, Priced]:
    """The prices with slightly smaller ratings, and with slightly larger ones.

    A commitment that a search made for these very plants may leave no room for smaller ones. The
    load that they would shed tells of that search, not of scarcity, so unless `may_shed_more` the
    larger ratings then stand for both sides.
    """
    session = lp.session
    plants = np.arange(lp.part.program.size, session.program.size)
    closed = plants[session.upper[plants] == 0]
    supplied = _supplied(lp)
    below = _priced(lp, closed, supplied, 1 - RATING_NUDGE)
    if lp.portfolio.plan.is_empty or below_only:
        return below, below
    above = _priced(lp, closed, supplied, 1 + RATING_NUDGE)
    sheds_more = below.shed_mwh > 1e-7 >= solved.x[session.program.last_resort].sum()
    return above if sheds_more and not may_shed_more else below, above


def _priced(lp: DayLp, closed: Indices, supplied: Mask, scale: float) -> Priced:
    session, network = lp.session, lp.day.network
    buses = network.grid.bus_count
    lp.scale_ratings(scale)
    session.set_bounds(closed, 0, 0)
    # It must stay well below the change in the ratings, which it would otherwise mask.
    built_mw = [*(site.power_mw for site in lp.sites), *lp.sizes[lp.sizes > 0]]
    extra_mw = min([EXTRA_LOAD_MW, *(0.02 * RATING_NUDGE * mw for mw in built_mw)])
    share = np.where(np.arange(network.width) < buses, 1 / buses, 1.0 * network.must_balance)
    session.set_extra_load(supplied * extra_mw * share)
    solved = session.solve()
    session.set_extra_load(None)
    if not solved.found:
        solved = session.solve()
    if not solved.found and scale != 1:  # the plant is just big enough to keep it feasible
        return _priced(lp, closed, supplied, 1.0)
    if not solved.found:
        raise SolveError(f"Pricing {lp.day.day.date} ended as {solved.ending.value}.")
    has_price = supplied | np.isin(network.zone, network.zone[lp.placed.buses[: len(lp.sites)]])
    keys, duals = session.limit_duals(solved)
    return Priced(
        np.where(has_price, session.prices(solved), LOST_LOAD_COST) + 0.0,
        (*network.limits_of(keys), duals),
        float(solved.x[session.program.last_resort].sum()),
        0.0 - lp.linked_slopes(solved),
    )


def _supplied(lp: DayLp) -> Mask:
    """Hours × nodes: whether anything but shedding can answer more load in the zone."""
    program, network = lp.part.program, lp.day.network
    lower, upper = program.lower, program.upper
    if len(lp.linked):  # a project that is not built, or has no sun, answers nothing
        sized, rows = (
            program.with_linked(lp.sizes),
            np.diff(program.matrix[:, lp.linked].indptr) > 0,
        )
        rows &= np.isfinite(program.row_upper)
        lower, upper = implied_bounds(
            program.matrix[rows], program.row_upper[rows], sized.lower, sized.upper
        )
    can_move = ~program.last_resort & (upper > lower)
    moves = (abs(program.injection.matrix) @ can_move.astype(float)).reshape(HOURS, -1)
    by_zone = np.array([np.bincount(network.zone, each, network.zone_count) for each in moves])
    return by_zone[:, network.zone] > 0
