"""The balances (15) and the limits on flows (14), as rows over a program's injections.

Without bus angles, a limit is a row of shift factors that is written only when it is needed.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from esmarket.solution import Array, Indices
from esmarket.solve.lp.network import Network
from esmarket.solve.lp.program import Mask, Matrix

WORST_PER_PERIOD = 12  # one overload usually relieves its neighbours too


class NetworkRows:
    def __init__(self, network: Network, given_injection_mw: Array) -> None:
        self.network, self.grid = network, network.grid
        self._given = given_injection_mw.reshape(-1, network.width)
        self.periods = len(self._given)
        starts = network.stride * np.arange(self.periods)
        self.balances = (starts[:, None] + np.unique(network.zone[network.must_balance])).ravel()
        nodes = np.arange(network.width)
        self._members = sparse.csr_array((np.ones(network.width), (network.zone, nodes)))
        self._given_sums = self._members @ self._given.T
        self._on_grid = slice(0, self.grid.node_count)
        if not network.angles:
            # Flows are kept, with the injections behind them: a re-solve changes few periods.
            self._decided = np.zeros_like(self._given)
            self._given_flows = self.grid.line_flows(self._given[:, self._on_grid])
            self._flows = self._given_flows.copy()
            # The periods that may hold an overload: of the whole grid, and after an outage.
            self._unchecked = np.ones((1 + (self.grid.outages is not None), self.periods), bool)
        self.extra_load_mw: Array | None = None  # periods × nodes, on top of the program's

    def is_limit(self, keys: Indices) -> Mask:
        return (keys >= 0) & (keys % self.network.stride >= self.network.zone_count)

    def bounds(self, keys: Indices) -> tuple[Array, Array]:
        is_limit, extra = self.is_limit(keys), self.extra_load_mw
        period, zone = np.divmod(keys[~is_limit], self.network.stride)
        sums = self._given_sums if extra is None else self._given_sums - self._members @ extra.T
        lower, upper = np.empty((2, len(keys)))
        lower[~is_limit] = upper[~is_limit] = -sums[zone, period]
        if is_limit.any():
            periods, limits = self.network.limits_of(keys[is_limit])
            given = self.grid.flows(limits, periods, self._given_flows)
            if extra is not None:
                distinct, row = np.unique(limits, return_inverse=True)
                given -= (self.grid.shift_factors(distinct) @ extra[:, self._on_grid].T)[
                    row, periods
                ]
            lower[is_limit], upper[is_limit] = np.array(self.grid.bounds(limits)) - given
        return lower, upper

    def rows(self, keys: Indices, injection: Matrix) -> Matrix:
        """The coefficients of the columns whose injections are given."""
        network, is_limit = self.network, self.is_limit(keys)
        active = np.flatnonzero(np.diff(injection.indptr))
        period, node = np.divmod(active, network.width)

        balances = np.flatnonzero(~is_limit)
        row_of = np.full(self.periods * network.zone_count, -1)
        at_period, at_zone = np.divmod(keys[balances], network.stride)
        row_of[at_period * network.zone_count + at_zone] = balances
        in_row = row_of[period * network.zone_count + network.zone[node]]
        used = np.flatnonzero(in_row >= 0)
        rows, columns, weights = [in_row[used]], [used], [np.ones(len(used))]

        if is_limit.any():
            periods, limits = network.limits_of(keys[is_limit])
            distinct, which = np.unique(limits, return_inverse=True)
            at_bus = np.flatnonzero(node < self.grid.node_count)
            first = np.searchsorted(period[at_bus], np.arange(self.periods + 1))
            counts = np.diff(first)[periods]
            key = np.repeat(np.arange(len(periods)), counts)
            used = at_bus[np.arange(len(key)) + (first[periods] - counts.cumsum() + counts)[key]]
            rows.append(np.flatnonzero(is_limit)[key])
            columns.append(used)
            weights.append(self.grid.shift_factors(distinct)[which[key], node[used]])
        where = (np.concatenate(rows), np.concatenate(columns))
        selector = sparse.csr_array((np.concatenate(weights), where), (len(keys), len(active)))
        return selector @ injection[active]

    def overloaded(self, decided_mw: Array, known: Indices) -> Indices:
        """The keys of the worst overloads of each period, among limits that are not `known`.

        Outages are looked at only once the whole grid is within its limits.
        """
        if self.network.angles or not self.grid.limit_count:
            return np.zeros(0, np.int64)
        self._follow(decided_mw)
        for after_outages, unchecked in enumerate(self._unchecked):
            suspects = np.flatnonzero(unchecked)
            if not len(suspects):
                continue
            rows, limits, severity = self.grid.overloads(self._flows[suspects], bool(after_outages))
            keys = self.network.keys_of(suspects[rows], limits)
            new = ~np.isin(keys, known)
            order = np.lexsort((-severity[new], rows[new]))
            keys, periods = keys[new][order], suspects[rows][new][order]
            unchecked[:] = False
            unchecked[periods] = True
            if len(keys):
                rank = np.arange(len(periods)) - np.searchsorted(periods, periods)
                return keys[rank < WORST_PER_PERIOD]
        return np.zeros(0, np.int64)

    def is_tight(self, keys: Indices, decided_mw: Array, within: float) -> Mask:
        if not len(keys):
            return np.zeros(0, bool)
        periods, limits = self.network.limits_of(keys)
        self._follow(decided_mw)
        flow, (lower, upper) = (
            self.grid.flows(limits, periods, self._flows),
            self.grid.bounds(limits),
        )
        return np.minimum(upper - flow, flow - lower) <= within * np.abs(flow) + 1e-5

    def _follow(self, decided_mw: Array) -> None:
        decided = decided_mw.reshape(self.periods, -1)
        moved = np.flatnonzero(np.abs(decided - self._decided).sum(axis=1) > 1e-7)
        if len(moved):
            self._decided[moved] = decided[moved]
            injected = (decided[moved] + self._given[moved])[:, self._on_grid]
            self._flows[moved] = self.grid.line_flows(injected)
            self._unchecked[:, moved] = True

    def prices(self, keys: Indices, duals: Array) -> Array:
        """Periods × nodes. A bus's price is its zone's, plus each limit's by its shift factor."""
        is_limit = self.is_limit(keys)
        by_zone = np.zeros((self.periods, self.network.zone_count))
        by_zone[np.divmod(keys[~is_limit], self.network.stride)] = duals[~is_limit]
        prices = by_zone[:, self.network.zone]
        if (priced := is_limit & (duals != 0)).any():
            periods, limits = self.network.limits_of(keys[priced])
            names, column = np.unique(limits, return_inverse=True)
            shape = (self.periods, len(names))
            weights = sparse.csr_array((duals[priced], (periods, column)), shape)
            prices[:, self._on_grid] += weights @ self.grid.shift_factors(names)
        return prices
