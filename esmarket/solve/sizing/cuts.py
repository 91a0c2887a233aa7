"""What one day tells about every plan, from its solution with one of them.

Price the balances at that solution's duals, and the grid and the plants come apart. So under any
other plan the day costs at least what the grid alone costs at those prices, plus what that plan's
plants cost when each runs by itself. A plant's cost is convex in its ratings, so a plane lies
beneath it. The sum is a *cut*: one linear bound on the day's cost over all slots.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from esmarket.solution import Array, Indices
from esmarket.solve.commitment.search import require_solution
from esmarket.solve.lp.day_form import DayForm
from esmarket.solve.lp.day_lp import DayLp, Warm
from esmarket.solve.lp.day_program import DayProgram
from esmarket.solve.lp.plants import RATED, Plant
from esmarket.solve.lp.solvers import Solvers
from esmarket.solve.sizing.choices import Choices, Limits
from esmarket.solve.sizing.valuation import least_costs


@dataclass(frozen=True, eq=False)
class CutJob:
    choices: Choices
    ratings: Array  # slots × (power, energy)
    touch: Array  # the ratings at which the planes touch
    form: DayForm
    commitment: Array | None  # None: relaxed
    warm: Warm | None
    limits: Indices
    keeps_prices: bool


@dataclass(frozen=True, eq=False)
class Cut:
    """The day's form is `value` at the trial, and never below `constant + slopes·ratings`."""

    value: float
    constant: float
    slopes: Array  # slots × RATINGS
    prices: Array | None  # hours × nodes, if the trial asks for them
    warm: Warm | None


def cut_day(day: DayProgram, solvers: Solvers, trial: CutJob) -> Cut:
    choices, form = trial.choices, trial.form
    lp = DayLp(
        day,
        choices.portfolio(trial.ratings),
        solvers,
        commitment=trial.commitment,
        form=form,
        warm=trial.warm,
        limits=trial.limits[: 0 if trial.warm else None],
    )
    solved = lp.session.solve()
    require_solution(solved, lp.session, day)
    warm, prices = lp.warm(solved), lp.session.prices(solved)
    constant = solved.objective
    for site, run in zip(lp.sites, lp.runs(solved.x), strict=True):
        if not site.is_given:
            technology, bus = lp.portfolio.position_of(site), np.array([run.bus])
            constant -= float(_net_costs(day, form, prices, run.plant, technology, bus)[0] @ run.x)
    slopes = planes(day, solvers, choices, form, prices, trial.touch)
    return Cut(solved.objective, constant, slopes, prices if trial.keeps_prices else None, warm)


def planes(
    day: DayProgram,
    solvers: Solvers,
    choices: Choices,
    form: DayForm,
    prices: Array,
    ratings: Array,
) -> Array:
    """For each slot, a plane beneath what its plant adds to a form, less what it earns at prices.

    The planes touch at a plan's ratings.
    """
    slopes = np.zeros((len(choices), RATED + 1))
    for k, slots in choices.by_technology:
        plant = day.plant_of(choices.technologies[k], None)
        costs = _net_costs(day, form, prices, plant, k, choices.bus[slots])
        at = _touching(plant, choices.limits[k], costs, ratings[slots])
        values, slopes[slots, :RATED] = least_costs(plant.program, costs, solvers, at)
        if not plant.scales:  # what is left is earned by any plant that is built
            slopes[slots, RATED] = np.minimum(values - (slopes[slots, :RATED] * at).sum(axis=1), 0)
    return slopes


def _net_costs(
    day: DayProgram, form: DayForm, prices: Array, plant: Plant, technology: int, buses: Indices
) -> Array:
    own = form.on_plants(plant, technology, buses, day.network)
    return own - day.network.port_prices(prices, buses) @ plant.ports


def _touching(plant: Plant, limits: Limits, costs: Array, ratings: Array) -> Array:
    """The ratings at which each slot's plane should touch: those that it is likely to be given.

    They are its own if it is built, and else those of the built slot with the most like prices.
    """
    shortest = np.array([1.0, limits.shortest_h])
    built, own = np.flatnonzero(ratings[:, 0]), ratings.any(axis=1)
    at = np.tile(limits.largest[0] * shortest, (len(costs), 1))
    if len(built):
        distance = (costs[built] ** 2).sum(axis=1) - 2 * costs @ costs[built].T
        at = ratings[built[distance.argmin(axis=1)]]
    at[own] = ratings[own]
    if plant.scales:
        at = np.round(at / (at / shortest).max(axis=1, keepdims=True), 9)
    if not limits.has_one_duration:  # at the least duration, the side that is allowed
        at[:, 1] = np.maximum(at[:, 1], (1 + 1e-5) * limits.shortest_h * at[:, 0])
    return at
