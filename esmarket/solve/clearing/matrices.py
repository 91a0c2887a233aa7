"""The market clearing as one explicit LP with the ratings as parameters, for bilevel programs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from esmarket.case import Case
from esmarket.model.prices import Prices
from esmarket.solution import HOURS, Array, Indices
from esmarket.solve.clearing.implied_bounds import MARGIN, activity, implied_bounds, network_rows
from esmarket.solve.clearing.operator import Operator
from esmarket.solve.lp.backend import Backend
from esmarket.solve.lp.day_lp import held
from esmarket.solve.lp.plants import Placed
from esmarket.solve.lp.program import Mask, Matrix, Program, in_sequence, side_by_side
from esmarket.solve.lp.solvers import Solvers
from esmarket.solve.sizing.choices import Choices

TIE_WEIGHT = 1e-5


@dataclass(frozen=True, eq=False)
class ClearingLp:
    """Minimise `cost @ x + constant`, the expected operating cost, subject to

        at_most @ x + on_power @ power_mw + on_energy @ energy_mwh <= limits
        equal @ x == targets
        lower <= x <= upper

    where `power_mw` and `energy_mwh` have one entry for each site: a pair of `buses` and
    `technologies`, which are positions in `market.technologies`. Rows that cannot bind at any
    ratings up to `largest` are left out.

    That is with none of the `projects` built. Their sizes add `on_size @ size_mw` to the left of
    the first rows, and `size_cost @ size_mw` to the cost.
    """

    buses: tuple[str, ...]
    technologies: tuple[int, ...]
    cost: Array
    constant: float
    lower: Array
    upper: Array
    at_most: Matrix
    on_power: Matrix
    on_energy: Matrix
    limits: Array
    equal: Matrix
    targets: Array
    sold: Matrix  # times x: the sites' weighted net output, by day, hour and bus of the case
    held: Matrix  # times x: likewise what they supply, by day, hour and requirement
    requirements: tuple[str, ...]
    site_of_column: Indices  # -1 for a column that is no site's
    site_of_row: Indices  # likewise, for the rows of `at_most`
    site_of_equal: Indices  # and for those of `equal`
    largest: Array  # sites × (power, energy)
    projects: tuple[str, ...]
    on_size: Matrix
    size_cost: Array
    _solvers: Solvers

    def reach(self, ratings: Array) -> tuple[Array, Array]:
        """Bounds that every `x` keeps, with sites × (power, energy) of at most these."""
        on_ratings = sparse.hstack([self.on_power, self.on_energy], format="csr")
        least = activity(on_ratings, np.zeros(ratings.size), ratings.T.ravel())[0]
        rows = sparse.vstack([self.at_most, self.equal, -self.equal], format="csr")
        limits = np.concatenate([self.limits - least, self.targets, -self.targets])
        return implied_bounds(rows, limits, self.lower, self.upper)

    @cached_property
    def unbuilt_sites_idle(self) -> bool:
        """Whether ratings of 0 leave a site nothing to sell, as if it had no plant."""
        acts = abs(self.sold).sum(axis=0) + abs(self.held).sum(axis=0) + abs(self.cost) > 0
        ends = np.array(self.reach(0 * self.largest))[:, acts & (self.site_of_column >= 0)]
        return bool((np.abs(ends) <= 1e-9).all())

    @cached_property
    def sites_scale(self) -> bool:
        """Whether no rule of a site has a constant, so that its profit is ratings × duals."""
        own = self.site_of_column >= 0
        rows = self.limits[self.site_of_row >= 0], self.targets[self.site_of_equal >= 0]
        ends = np.concatenate([*rows, self.lower[own], self.upper[own]])
        return not ends[np.isfinite(ends)].any()

    def profit(self, prices: Prices) -> Array:
        """The vector whose product with `x` is the sites' profit at these prices."""
        reserve = prices.for_reserves(self.requirements).ravel()
        revenue = self.sold.T @ prices.lmp.ravel() + self.held.T @ reserve
        return revenue - self.cost * (self.site_of_column >= 0)

    def dispatch(self, power_mw: Array, energy_mwh: Array, reward: Array) -> Array | None:
        """A least-cost `x` at these ratings, with ties broken toward `reward @ x`. Quick."""
        rows = np.arange(len(self.limits))
        room = self.limits - self.on_power @ power_mw - self.on_energy @ energy_mwh
        self._warm.set_row_bounds(rows, np.full(len(rows), -np.inf), room)
        self._warm.set_cost(np.arange(len(self.cost)), self.cost - TIE_WEIGHT * reward)
        return self._warm.solve_lp(math.inf).x

    @cached_property
    def _warm(self) -> Backend:
        backend = self._solvers.new()
        backend.add_columns(self.cost, self.lower, self.upper, self.equal[:0])
        backend.add_rows(self.at_most, np.full(len(self.limits), -np.inf), self.limits)
        backend.add_rows(self.equal, self.targets, self.targets)
        return backend


def estimated_size(case: Case, day_count: int, site_count: int, project_count: int) -> int:
    """About how many variables the LP has, without building it."""
    hourly = sum(map(len, (case.generators, case.cost_segments, case.resources, case.links)))
    plants, reserves = site_count + len(case.storage), len(case.reserves)
    hourly += (
        case.loads["bus"].nunique() + (3 + reserves) * plants + reserves * len(case.generators)
    )
    return HOURS * day_count * (hourly + 2 * project_count)


def clearing_lp(operator: Operator, choices: Choices, shedding: bool) -> ClearingLp:
    """Under each day's first commitment, with the limits on flows written as shift factors."""
    days, weights = operator.days, operator.days.weights
    programs = [days.program(k) for k in range(len(days))]
    network, given = programs[0].network, choices.given
    parts = [
        held(day, pool.members[0].commitment)
        for day, pool in zip(programs, operator.pools, strict=True)
    ]
    costs = [part.linear(*day.linear()) for part, day in zip(parts, programs, strict=True)]
    program = in_sequence([part.program for part in parts])
    storages = [choices.technologies[k] for k in choices.technology]
    storages += map(given.storage_of, given.plan.sites)
    plants = [days.compiler.plant(each) for each in storages]
    buses = [*choices.bus.tolist(), *choices.bus_ids.get_indexer(list(given.plan.buses)).tolist()]
    placed = Placed(network, len(days))
    if plants:
        program = side_by_side([program, placed.add(plants, buses, program.size)])
    cost = np.concatenate(
        [weight * vector for weight, (vector, _) in zip(weights, costs, strict=True)]
        + [
            each.summed([weight * each.running_cost[None] for weight in weights])[0]
            for each in plants
        ]
    )
    ratings, fixed = np.split(placed.ratings, [choices.slot_count])
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[fixed] = upper[fixed] = np.reshape(
        [(s.power_mw, s.energy_mwh) for s in given.plan.sites], (-1, 2)
    )
    site = np.full(program.size, -1)
    for k, span in enumerate(placed.spans[: choices.slot_count]):
        site[span] = k
    row_site = np.full(len(program.row_lower), -1)
    entries = program.matrix.tocoo()
    row_site[entries.row] = site[entries.col]

    largest = np.reshape([choices.limits[k].largest for k in choices.technology], (-1, 2))
    upper[ratings] = largest
    # Each day has a copy of each project's size. What is given stays in them, as a constant.
    copies = np.flatnonzero(program.linked).reshape(len(days), -1)
    lower[copies] = upper[copies] = programs[0].sizes(given.plan)
    sizes = copies[:, [programs[0].projects.index(each.name) for each in choices.projects]]
    upper[sizes] += [each.max_mw for each in choices.projects]
    upper[program.last_resort & (not shedding)] = 0
    reach = implied_bounds(*_at_most(program, *_sides(program)), lower, upper)
    program = program.with_rows(*network_rows(program, reach, network, days.solvers))
    row_site = np.pad(row_site, (0, len(program.row_lower) - len(row_site)), constant_values=-1)

    upper[sizes] = lower[sizes]
    kept = np.setdiff1d(np.arange(program.size), ratings)
    kept = kept[(lower[kept] != 0) | (upper[kept] != 0)]
    has_rating = np.diff(program.matrix[:, np.append(ratings, sizes)].indptr) > 0
    is_equal = (program.row_lower == program.row_upper) & ~has_rating
    least, most = activity(program.matrix, *reach)
    capped, floored = _sides(program)
    capped &= ~is_equal & (most >= program.row_upper - MARGIN)
    floored &= ~is_equal & (least <= program.row_lower + MARGIN)
    at_most, limits = _at_most(program, capped, floored)
    by_day = sparse.diags_array(np.repeat(weights, HOURS * network.width))
    supplied = (
        by_day @ program.injection.matrix[:, kept] @ sparse.diags_array(1.0 * (site[kept] >= 0))
    )
    at_bus = np.arange(supplied.shape[0]) % network.width < network.grid.bus_count
    at_requirement = np.arange(supplied.shape[0]) % network.width >= network.grid.node_count
    return ClearingLp(
        buses=tuple(choices.bus_ids[choices.bus]),
        technologies=tuple(choices.technology.tolist()),
        cost=cost[kept],
        constant=float(weights @ [constant for _, constant in costs]),
        lower=lower[kept],
        upper=upper[kept],
        at_most=at_most[:, kept],
        on_power=at_most[:, ratings[:, 0]],
        on_energy=at_most[:, ratings[:, 1]],
        limits=limits,
        equal=program.matrix[is_equal][:, kept],
        targets=program.row_upper[is_equal],
        sold=supplied.tocsr()[at_bus],
        held=supplied.tocsr()[at_requirement],
        requirements=network.requirements,
        site_of_column=site[kept],
        site_of_row=np.concatenate([row_site[capped], row_site[floored]]),
        site_of_equal=row_site[is_equal],
        largest=largest,
        projects=tuple(each.name for each in choices.projects),
        on_size=sum((at_most[:, day] for day in sizes[1:]), at_most[:, sizes[0]]),
        size_cost=cost[sizes].sum(axis=0),
        _solvers=days.solvers,
    )


def _sides(program: Program) -> tuple[Mask, Mask]:
    return np.isfinite(program.row_upper), np.isfinite(program.row_lower)


def _at_most(program: Program, capped: Mask, floored: Mask) -> tuple[Matrix, Array]:
    matrix = sparse.vstack([program.matrix[capped], -program.matrix[floored]], format="csr")
    return matrix, np.concatenate([program.row_upper[capped], -program.row_lower[floored]])
