"""The market clearing as one explicit LP with the ratings as parameters, for bilevel programs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from esmarket.case import Case
from esmarket.model.grid import Indices
from esmarket.model.prices import Prices
from esmarket.settings import Storage
from esmarket.solution import HOURS, Array
from esmarket.solve.network_rows import NetworkRows
from esmarket.solve.operator import Operator
from esmarket.solve.plants import plant
from esmarket.solve.program import Matrix, in_sequence, side_by_side


@dataclass(frozen=True, eq=False)
class ClearingLp:
    """Minimise `cost @ x + constant`, the expected operating cost, subject to

        at_most @ x + on_power @ power_mw + on_energy @ energy_mwh <= limits
        equal @ x == targets
        lower <= x <= upper

    where `power_mw` and `energy_mwh` have one entry for each of `buses`.
    """

    buses: tuple[str, ...]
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
    sold: Matrix  # times x: the plants' weighted net output, by day, hour and bus of the case

    def profit(self, prices: Prices) -> Array:
        """The vector whose product with `x` is the plants' profit at these prices."""
        return self.sold.T @ prices.lmp.ravel()


def estimated_size(case: Case, day_count: int, site_count: int) -> int:
    """About how many variables the LP has, without building it."""
    hourly = sum(map(len, (case.generators, case.cost_segments, case.resources, case.links)))
    return HOURS * day_count * (hourly + case.loads["bus"].nunique() + 3 * site_count)


def clearing_lp(operator: Operator, storage: Storage, buses: Indices) -> ClearingLp:
    """Under each day's first commitment, with every line limit that can bind written out."""
    firsts = [pool.members[0] for pool in operator.pools]
    days, grid = operator.days, operator.days[0].grid
    weights = np.array([day.day.weight for day in days])
    one = plant(storage, len(days))
    operations = in_sequence([first.restriction.program for first in firsts])
    program = side_by_side([operations, one.at(buses, grid.bus_count)])
    costs = [first.restriction.linear(*first.day.linear()) for first in firsts]
    cost = np.concatenate([mu * vector for mu, (vector, _) in zip(weights, costs, strict=True)])
    cost = np.pad(cost, (0, program.size - len(cost)))

    network = NetworkRows(grid, program.injection.constant, days[0].angles)
    keys = network.balances if network.angles else np.arange(network.periods * network.stride)
    low, high = network.bounds(keys)
    program = program.with_rows(network.rows(keys, program.injection.matrix), low, high)

    ratings = operations.size + one.size * np.arange(len(buses))[:, None] + one.ratings
    kept = np.setdiff1d(np.arange(program.size), ratings)
    is_equal = program.row_lower == program.row_upper
    capped = ~is_equal & np.isfinite(program.row_upper)
    floored = ~is_equal & np.isfinite(program.row_lower)
    at_most = sparse.vstack([program.matrix[capped], -program.matrix[floored]], format="csr")
    is_plant = sparse.diags_array((kept >= operations.size).astype(float))
    by_day = sparse.diags_array(np.repeat(weights, HOURS * grid.bus_count))
    return ClearingLp(
        buses=tuple(days[0].case.buses.index[buses]),
        cost=cost[kept],
        constant=float(weights @ [constant for _, constant in costs]),
        lower=program.lower[kept],
        upper=program.upper[kept],
        at_most=at_most[:, kept],
        on_power=at_most[:, ratings[:, 0]],
        on_energy=at_most[:, ratings[:, 1]],
        limits=np.concatenate([program.row_upper[capped], -program.row_lower[floored]]),
        equal=program.matrix[is_equal][:, kept],
        targets=program.row_upper[is_equal],
        sold=by_day @ program.injection.matrix[:, kept] @ is_plant,
    )
