"""The power balance (15) and the limits on flows (14), as rows over a program's injections.

With bus angles, each bus balances, and the program itself holds the lines. With shift factors,
each island balances, and a limit is a row that is written only when it is needed.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from esmarket.model.grid import Grid, Indices
from esmarket.solution import HOURS, Array
from esmarket.solve.program import Mask, Matrix

WORST_PER_PERIOD = 12  # one overload usually relieves its neighbours too


class NetworkRows:
    """A row's key is `period × stride + slot`; the slots are the balances, then the limits."""

    def __init__(self, grid: Grid, given_injection_mw: Array, angles: bool) -> None:
        self.grid, self.angles = grid, angles
        self.periods = len(given_injection_mw) // grid.bus_count
        self.zone = np.arange(grid.bus_count) if angles else grid.island
        self.zone_count = grid.bus_count if angles else grid.island_count
        self.stride = self.zone_count + len(grid.lower_mw)
        starts = self.stride * np.arange(self.periods)
        self.balances = (starts[:, None] + np.arange(self.zone_count)).ravel()
        buses = np.arange(grid.bus_count)
        self._members = sparse.csr_array((np.ones(grid.bus_count), (self.zone, buses)))
        self.set_given(given_injection_mw)

    def set_given(self, injection_mw: Array) -> None:
        """Set the injections that no variable decides."""
        self._given = injection_mw.reshape(self.periods, -1)
        self._given_sums = self._members @ self._given.T
        if not self.angles:
            self._given_sums = np.vstack([self._given_sums, self.grid.limit_flows(self._given).T])

    def is_limit(self, keys: Indices) -> Mask:
        return (keys >= 0) & (keys % self.stride >= self.zone_count)

    def limits_of(self, keys: Indices) -> tuple[Indices, Indices]:
        """The period and the limit of each key."""
        return keys // self.stride, keys % self.stride - self.zone_count

    def bounds(self, keys: Indices) -> tuple[Array, Array]:
        period, slot = np.divmod(keys, self.stride)
        balanced, given = np.zeros(self.zone_count), self._given_sums[slot, period]
        lower = np.concatenate([balanced, self.grid.lower_mw])[slot] - given
        return lower, np.concatenate([balanced, self.grid.upper_mw])[slot] - given

    def rows(self, keys: Indices, injection: Matrix) -> Matrix:
        """The coefficients of the columns whose injections are given."""
        bus_count = self.grid.bus_count
        is_limit = self.is_limit(keys)
        balances, limits = np.flatnonzero(~is_limit), np.flatnonzero(is_limit)
        period, zone = np.divmod(keys[balances], self.stride)
        members = self._members[zone].tocoo()
        where = (members.row, period[members.row] * bus_count + members.col)
        selector = sparse.csr_array((members.data, where), (len(balances), injection.shape[0]))
        blocks, order = [selector @ injection], [balances]
        periods, names = self.limits_of(keys[limits])
        for period in np.unique(periods):
            these = periods == period
            local = injection[period * bus_count : (period + 1) * bus_count]
            active = np.flatnonzero(np.diff(local.indptr))
            factors = self.grid.shift_factors(names[these])[:, active]
            blocks.append(sparse.csr_array(factors) @ local[active])
            order.append(limits[these])
        return sparse.vstack(blocks, format="csr")[np.argsort(np.concatenate(order))]

    def overloaded(self, decided_mw: Array, known: Indices) -> Indices:
        """The keys of the worst overloads of each period, among limits that are not `known`."""
        grid = self.grid
        if self.angles or not len(grid.lower_mw):
            return np.zeros(0, np.int64)
        flows = grid.limit_flows(decided_mw.reshape(self.periods, -1) + self._given)
        excess = np.maximum(flows - grid.upper_mw, grid.lower_mw - flows)
        excess[self.limits_of(known[self.is_limit(known)])] = 0
        periods, limits = np.nonzero(excess > 1e-6)
        severity = excess[periods, limits] / (np.abs(flows[periods, limits]) + 1)
        order = np.lexsort((-severity, periods))
        periods, limits = periods[order], limits[order]
        worst = np.arange(len(periods)) - np.searchsorted(periods, periods) < WORST_PER_PERIOD
        return periods[worst] * self.stride + self.zone_count + limits[worst]

    def tight(self, keys: Indices, decided_mw: Array, within: float) -> Indices:
        if not len(keys):
            return keys
        grid, (periods, limits) = self.grid, self.limits_of(keys)
        flows = grid.limit_flows(decided_mw.reshape(self.periods, -1) + self._given)
        flow = flows[periods, limits]
        room = np.minimum(grid.upper_mw[limits] - flow, flow - grid.lower_mw[limits])
        return keys[room <= within * np.abs(flow) + 1e-5]

    def bus_duals(self, keys: Indices, duals: Array) -> Array:
        """A bus's price is its zone's, plus each limit's through the bus's shift factor."""
        is_limit = self.is_limit(keys)
        by_zone = np.zeros((self.periods, self.zone_count))
        by_zone[np.divmod(keys[~is_limit], self.stride)] = duals[~is_limit]
        priced = is_limit & (duals != 0)
        periods, limits = self.limits_of(keys[priced])
        names, column = np.unique(limits, return_inverse=True)
        weights = sparse.csr_array((duals[priced], (periods, column)), (self.periods, len(names)))
        return by_zone[:, self.zone] + weights @ self.grid.shift_factors(names)


def across_days(keys: Sequence[Indices], grid: Grid) -> Indices:
    """Each day's own keys of limits, as keys of the days in sequence."""
    return np.concatenate([each + index * _per_day(grid) for index, each in enumerate(keys)])


def on_day(keys: Indices, index: int, grid: Grid) -> Indices:
    """The reverse of `across_days`, for one day."""
    return keys[keys // _per_day(grid) == index] % _per_day(grid)


def _per_day(grid: Grid) -> int:
    return HOURS * (grid.island_count + len(grid.lower_mw))
