"""From a relaxed commitment to a whole one: dives on the LP, and a MIP near what they found."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from esmarket.solution import HOURS, Array, Indices
from esmarket.solve.lp.backend import Search
from esmarket.solve.lp.program import Mask, Restriction, restrict
from esmarket.solve.lp.session import TOLERANCE, Session, Solved

NEAR_MARGIN = 2500  # continuous columns that stay free in a nearby search


def dive(session: Session, relaxed: Solved, two_way_steps: int = 0) -> Solved:
    """Round up, a few binaries at a time. Zeros stay free, so that the LP can always recover.

    The first steps try both ways, which pays on grids with few, large units.
    """
    integer = np.flatnonzero(session.program.integer)
    before = session.lower[integer], session.upper[integer]
    solved = relaxed
    while solved.found and len(fractional := _fractional(solved.x, integer)):
        if two_way_steps > 0 and not session.solvers.clock.expired:
            solved = _best_way(session, solved, fractional)
            two_way_steps -= 1
        else:
            solved = _round_up(session, solved, fractional, integer)
    session.set_bounds(integer, *before)
    return solved


def _fractional(x: Array, integer: Indices) -> Indices:
    """The integer columns that are not whole, the nearest to rounding up first."""
    columns = integer[np.abs(x[integer] - np.round(x[integer])) > TOLERANCE]
    return columns[np.argsort(-np.round(x[columns] % 1, 9), kind="stable")]


def _round_up(session: Session, solved: Solved, fractional: Indices, integer: Indices) -> Solved:
    x = solved.x
    settled = np.setdiff1d(integer[x[integer] > TOLERANCE], fractional)
    session.set_bounds(settled, np.round(x[settled]), session.upper[settled])
    batch = fractional[: max(1, len(fractional) // 4)]
    while len(batch) > 1:
        raised = _try(session, batch, np.ceil(x[batch]), session.upper[batch])
        if raised.found:
            return raised
        batch = batch[: len(batch) // 2]
    up, down = (np.ceil(x[batch]), session.upper[batch]), (session.lower[batch], np.floor(x[batch]))
    for last_resort in (False, True):
        for lower, upper in (up, down):
            if (tried := _try(session, batch, lower, upper, last_resort)).found:
                return tried
    return tried


def _best_way(session: Session, solved: Solved, fractional: Indices) -> Solved:
    """Decide one run of hours: neighbouring columns at the same fraction."""
    x, lead = solved.x, fractional[0]
    run = fractional[(np.abs(fractional - lead) < HOURS) & (np.abs(x[fractional] - x[lead]) < 1e-6)]
    lower, upper = session.lower[run], session.upper[run]
    raised = _try(session, run, np.ceil(x[run]), upper)
    if raised.found and x[lead] % 1 > 0.9:
        return raised
    session.set_bounds(run, lower, np.floor(x[run]))
    lowered = session.solve(last_resort=False, idle_units=False)
    if lowered.objective < raised.objective:
        return lowered
    session.set_bounds(run, np.ceil(x[run]) if raised.found else lower, upper)
    return raised if raised.found else solved


def _try(
    session: Session, columns: Indices, lower: Array, upper: Array, last_resort: bool = False
) -> Solved:
    """Solve with new bounds, and keep them only if that is feasible."""
    before = session.lower[columns], session.upper[columns]
    session.set_bounds(columns, lower, upper)
    solved = session.solve(last_resort=last_resort, idle_units=False)
    if not solved.found:
        session.set_bounds(columns, *before)
    return solved


def search_nearby(
    session: Session, best: Solved, others: Sequence[Array], search: Search, most_units: int
) -> Solved:
    """A MIP over the units whose schedule in `best` differs most from theirs in the others."""
    program = session.program
    integer = np.flatnonzero(program.integer)
    unit = np.arange(len(integer)) // HOURS
    difference = np.bincount(unit, sum(np.abs(best.x[integer] - x[integer]) for x in others))
    doubtful = np.argsort(-difference, kind="stable")[:most_units]
    doubtful = doubtful[difference[doubtful] > TOLERANCE]
    if not len(doubtful):
        return best
    held = program.last_resort & (best.x < TOLERANCE)
    held[integer[~np.isin(unit, doubtful)]] = True
    bounded = replace(program, lower=session.lower, upper=session.upper)
    nearby = restrict(bounded, held, np.round(best.x[held]))
    limits = session.tight_limits(best.x, within=0.3)
    smaller, start = _restricted(session, nearby, limits), best.x[nearby.kept]
    if nearby.program.size > 2 * NEAR_MARGIN and (at_start := smaller.solve_fixed(start)).found:
        idle = _far_from_margin(smaller, at_start)
        smallest = restrict(nearby.program, idle, at_start.x[idle])
        limits = smaller.tight_limits(at_start.x, within=0.3)
        found = _restricted(smaller, smallest, limits).solve_mip(
            replace(search, start=at_start.x[smallest.kept])
        )
        found = smaller.solve_fixed(smallest.expand(found.x))
    else:
        found = smaller.solve_mip(replace(search, start=start))
    if found.objective >= best.objective - TOLERANCE:
        return best
    return Solved(best.ending, nearby.expand(found.x), found.objective)


def _restricted(session: Session, part: Restriction, limits: Indices) -> Session:
    cost = part.linear(session.cost, session.constant)
    return Session(part.program, cost, session.network, session.solvers, limits=limits)


def _far_from_margin(session: Session, solved: Solved) -> Mask:
    """Columns at a bound that a small change of commitment would hardly move."""
    program, x = session.program, solved.x
    touches = abs(program.matrix)
    with_binaries = touches.T @ (touches @ program.integer.astype(float)) > 0
    at_bound = (x < program.lower + TOLERANCE) | (x > program.upper - TOLERANCE)
    idle = at_bound & ~with_binaries & ~program.discrete & np.isfinite(program.upper)
    distance = np.abs(session.reduced_costs(solved))
    ties = np.flatnonzero(idle & (distance < TOLERANCE))
    others = np.flatnonzero(idle & (distance >= TOLERANCE))
    idle[others[np.argsort(distance[others], kind="stable")[:NEAR_MARGIN]]] = False
    roomiest = np.argsort(program.lower[ties] - program.upper[ties], kind="stable")
    idle[ties[roomiest[: NEAR_MARGIN // 4]]] = False
    return idle
