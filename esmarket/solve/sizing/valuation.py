"""What a lone plant is worth at each bus, at prices that it does not move."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from esmarket.errors import PluginError
from esmarket.settings import Storage
from esmarket.solution import Array, Indices
from esmarket.solve.lp.day_form import DayForm
from esmarket.solve.lp.day_program import DayProgram
from esmarket.solve.lp.network import Network
from esmarket.solve.lp.plants import RATED, Plant
from esmarket.solve.lp.program import Program, diagonal
from esmarket.solve.lp.solvers import Solvers
from esmarket.solve.sizing.choices import Choices
from esmarket.solve.sizing.goal import Form
from esmarket.solve.sizing.limits import IN_SIZED_PLANT

BATCH_COLUMNS = 1500  # one LP holds many plants: a call to the solver costs more than one plant


def least_costs(
    program: Program, costs: Array, solvers: Solvers, ratings: Array | None = None
) -> tuple[Array, Array]:
    """Minimise each row of `costs` over a plant's program, with its row of `ratings` if given.

    Also returns how each minimum changes with the two ratings.
    """
    size = program.size
    problems = costs if ratings is None else np.hstack([costs, ratings])
    # Buses with the same prices are solved once, and like ones in turn, so that the LP stays warm.
    mix = np.random.default_rng(0).uniform(0.5, 1.5, (2, problems.shape[1]))
    marks = np.round(problems @ mix.T, 7)
    _, distinct, same_as = np.unique(
        marks[:, 0] + 1j * marks[:, 1], return_index=True, return_inverse=True
    )
    lanes = min(len(distinct), max(1, BATCH_COLUMNS // size))
    turns = math.ceil(len(distinct) / lanes)
    lp, matrix = solvers.new(), diagonal([program.matrix] * lanes)
    bounds = np.tile(program.lower, lanes), np.tile(program.upper, lanes)
    lp.add_columns(np.zeros(lanes * size), *bounds, matrix[:0])
    lp.add_rows(matrix, np.tile(program.row_lower, lanes), np.tile(program.row_upper, lanes))
    every = np.arange(lanes * size)
    rated, on_ratings = (
        every.reshape(lanes, size)[:, :RATED].ravel(),
        program.matrix[:, :RATED].toarray(),
    )
    values, slopes = np.zeros(len(distinct)), np.zeros((len(distinct), RATED))
    fixed = np.zeros(0)
    for turn in range(turns):
        at = np.minimum(turn + turns * np.arange(lanes), len(distinct) - 1)
        own = costs[distinct[at]]
        lp.set_cost(every, own.ravel())
        if ratings is not None and not np.array_equal(
            fixed, fixed := ratings[distinct[at]].ravel()
        ):
            lp.set_bounds(rated, fixed, fixed)
        answer = lp.solve_lp(math.inf)
        if answer.x is None:
            raise PluginError(
                f"A lone plant's problem is {answer.ending.value}: check the added blocks."
            )
        values[at] = (own * answer.x.reshape(lanes, size)).sum(axis=1)
        slopes[at] = own[:, :RATED] - answer.duals.reshape(lanes, -1) @ on_ratings
    return values[same_as], slopes[same_as]


def sized_coefficients(
    form: Form,
    days: Sequence[tuple[float, DayForm]],
    plant: Plant,
    technology: int,
    buses: Indices,
    network: Network,
) -> Array:
    """A form's coefficients on a plant with its siting binary, as buses × its columns.

    `days` has each day's weight, and the form on that day.
    """
    by_day = [weight * each.on_plants(plant, technology, buses, network) for weight, each in days]
    result = np.pad(plant.summed(by_day), ((0, 0), (0, 1)))
    result[:, IN_SIZED_PLANT] += form.ratings[technology, buses]
    return result


def best_plants(
    day: DayProgram,
    day_count: int,
    choices: Choices,
    costs: Callable[[Plant, int, Indices], Array],
    solvers: Solvers,
) -> Array:
    """How far the best plant in each slot lowers an objective over some days.

    `costs` gives the coefficients on a technology's sized plants in some slots.
    """
    values = np.zeros(choices.slot_count)
    for k, slots in choices.by_technology:
        plant = day.plant_of(choices.technologies[k], None)
        program = choices.limits[k].around(plant.over(day_count))
        values[slots] = -least_costs(program, costs(plant, k, slots), solvers)[0]
    return np.maximum(values, 0.0)


def value_day(
    day: DayProgram, solvers: Solvers, job: tuple[Storage, Array, Array, Indices]
) -> Array:
    """The profit of one plant with the given ratings at some buses, at prices as hours × nodes."""
    storage, ratings, prices, buses = job
    plant = day.plant_of(storage, None)
    costs = DayForm({}, ((0, -1.0, prices),)).on_plants(plant, 0, buses, day.network)
    return 0.0 - least_costs(plant.program, costs, solvers, np.tile(ratings, (len(buses), 1)))[0]


def value_series(day: DayProgram, solvers: Solvers, job: tuple[Storage, Array]) -> Array:
    """What a MW earns from energy alone at each day of prices, which lie along the last axis.

    A day with a missing price has no value.
    """
    storage, prices = job
    whole, values = np.isfinite(prices).all(axis=-1), np.full(prices.shape[:-1], np.nan)
    if count := int(whole.sum()):
        plant, paid = day.plant_of(storage, None), prices[whole][:, :, None]
        paid = np.pad(paid, ((0, 0), (0, 0), (0, len(day.network.requirements))))
        costs = plant.running_cost - paid.reshape(count, -1) @ plant.ports
        ratings = np.tile([1.0, storage.duration_h], (count, 1))
        values[whole] = 0.0 - least_costs(plant.program, costs, solvers, ratings)[0]
    return values
