"""Benders cuts: what one period tells about every plan, from its solution with one of them.

A project's size is a column of the day's LP, so its slope is that column's reduced cost. Storage
has too many candidates to put them all in. But price the balances at the solution's duals, and the
grid and the plants come apart. So under any other plan the day costs at least what the grid alone
costs at those prices, plus what that plan's plants cost when each runs by itself. A plant's cost is
convex in its ratings, so a plane lies beneath it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from esmarket.model.demand import LOST_LOAD_COST
from esmarket.model.storage import SITE_COLUMNS
from esmarket.solution import HOURS, Array, Indices
from esmarket.solve.commitment.search import require_solution
from esmarket.solve.lp.backend import Ending
from esmarket.solve.lp.day_form import DayForm
from esmarket.solve.lp.day_lp import DayLp, Warm
from esmarket.solve.lp.day_program import DayProgram
from esmarket.solve.lp.plants import Plant
from esmarket.solve.lp.session import Solved
from esmarket.solve.lp.solvers import Solvers
from esmarket.solve.sizing.choices import Choices
from esmarket.solve.sizing.limits import SiteLimits
from esmarket.solve.sizing.period import Period
from esmarket.solve.sizing.valuation import least_costs

SHORTFALL_COST = 10 * HOURS * LOST_LOAD_COST  # of a MW of a project that a day cannot take


@dataclass(frozen=True, eq=False)
class CutJob:
    period: Period
    choices: Choices
    z: Array  # the linked columns
    touch: Array  # where the plants' planes touch, as linked columns too
    form: DayForm
    keeps_prices: bool
    top_up_costs: Array  # of a further MW of each project, to this period alone; may be infinite


@dataclass(frozen=True, eq=False)
class Cut:
    """The day's form is `value` at the projects' `sizes`, and never below `constant + slopes·z`."""

    value: float
    sizes: Array
    constant: float
    slopes: Array
    prices: Array | None  # hours × nodes, if the job asks for them
    warm: Warm | None


def cut_day(day: DayProgram, solvers: Solvers, job: CutJob) -> Cut:
    period, choices, form = job.period, job.choices, job.form
    lp = DayLp(
        day,
        choices.portfolio(job.z),
        solvers,
        commitment=period.commitment,
        form=form,
        warm=period.warm,
        limits=period.limits[: 0 if period.warm else None],
    )
    at, sizes = [day.projects.index(x.name) for x in choices.projects], job.z[choices.size_columns]
    may_top_up = np.isfinite(job.top_up_costs) & day.only_loosening[at]
    top_up_costs, room_mw = np.zeros((2, len(day.projects)))
    top_up_costs[at] = np.where(may_top_up, job.top_up_costs, 0)
    room_mw[at] = may_top_up * np.maximum([x.max_mw for x in choices.projects] - sizes, 0)
    solved, on_sizes = _solved(lp, top_up_costs, room_mw)
    added_mw = np.maximum(solved.x[lp.linked] - lp.sizes, 0)
    warm, prices = lp.warm(solved), lp.session.prices(solved)
    slopes, touch = np.zeros(choices.linked.size), job.touch[choices.rating_columns]
    slopes[choices.size_columns] = on_sizes[at]
    constant = solved.objective - float(slopes @ job.z)
    for site, run in zip(lp.sites, lp.runs(solved.x), strict=True):
        if not site.is_given:
            technology, bus = lp.portfolio.position_of(site), np.array([run.bus])
            constant -= float(_net_costs(day, form, prices, run.plant, technology, bus)[0] @ run.x)
    slopes[choices.site_columns] = planes(day, solvers, choices, form, prices, touch)
    value, kept = solved.objective - float(top_up_costs @ added_mw), job.keeps_prices
    return Cut(value, sizes + added_mw[at], constant, slopes, prices if kept else None, warm)


def _solved(lp: DayLp, top_up_costs: Array, room_mw: Array) -> tuple[Solved, Array]:
    """The day's solution, and its slope in each project's size.

    The day may add up to `room_mw` to a project, at a cost. And a user's block may forbid some
    sizes. The day then takes less, at a penalty that steers the master away, as a feasibility cut
    would. Both only lower the day's cost, so its cut stays true.
    """
    session, is_elastic = lp.session, room_mw > 0

    def solved_at(costs: Array, lower: Array) -> Solved:
        """With a cost on each MW of change."""
        cost = own_cost.copy()
        cost[lp.linked] += costs
        session.set_cost(cost, own_constant - float(costs @ lp.sizes))
        session.set_bounds(lp.linked, lower, lp.sizes + room_mw)
        return session.solve()

    own_cost, own_constant = session.cost, session.constant
    solved = solved_at(costs := top_up_costs * is_elastic, lp.sizes)
    may_fall = np.zeros(len(costs), bool)
    if solved.ending is Ending.INFEASIBLE and lp.sizes.any():
        may_fall, costs = ~is_elastic, np.where(is_elastic, costs, -SHORTFALL_COST)
        solved = solved_at(costs, lp.sizes * is_elastic)
    require_solution(solved, session, lp.day)
    # Only the bound that the plan sets moves with the plan.
    low, high = np.where(is_elastic, 0, -np.inf), np.where(may_fall, 0, np.inf)
    return solved, np.clip(lp.linked_slopes(solved), low, high) - costs


def planes(
    day: DayProgram,
    solvers: Solvers,
    choices: Choices,
    form: DayForm,
    prices: Array,
    ratings: Array,
) -> Array:
    """For each slot, a plane beneath what its plant adds to a form, less what it earns at prices.

    The planes are over SITE_COLUMNS, and touch at a plan's ratings.
    """
    slopes = np.zeros((choices.slot_count, len(SITE_COLUMNS)))
    for k, slots in choices.by_technology:
        plant = day.plant_of(choices.technologies[k], None)
        costs = _net_costs(day, form, prices, plant, k, choices.bus[slots])
        at = _touching(plant, choices.limits[k], costs, ratings[slots])
        values, on_ratings = least_costs(plant.program, costs, solvers, at)
        # Under a rule with a constant, what is left is earned by any plant that is built.
        on_built = np.minimum(values - (on_ratings * at).sum(axis=1), 0) * (not plant.scales)
        slopes[slots] = np.column_stack([on_ratings, on_built])
    return slopes


def _net_costs(
    day: DayProgram, form: DayForm, prices: Array, plant: Plant, technology: int, buses: Indices
) -> Array:
    own = form.on_plants(plant, technology, buses, day.network)
    return own - day.network.port_prices(prices, buses) @ plant.ports


def _touching(plant: Plant, limits: SiteLimits, costs: Array, ratings: Array) -> Array:
    """The ratings at which each slot's plane should touch: those that it is likely to be given.

    They are its own if it is built, and else those of the built slot with the most like prices.
    """
    shortest = np.array([1.0, limits.shortest_h])
    built, own = np.flatnonzero(ratings[:, 0]), ratings.any(axis=1)
    at = np.tile(limits.largest_mw * shortest, (len(costs), 1))
    if len(built):
        distance = (costs[built] ** 2).sum(axis=1) - 2 * costs @ costs[built].T
        at = ratings[built[distance.argmin(axis=1)]]
    at[own] = ratings[own]
    if plant.scales:
        at = np.round(at / (at / shortest).max(axis=1, keepdims=True), 9)
    if not limits.has_one_duration:  # at the least duration, the side that is allowed
        at[:, 1] = np.maximum(at[:, 1], (1 + 1e-5) * limits.shortest_h * at[:, 0])
    return at
