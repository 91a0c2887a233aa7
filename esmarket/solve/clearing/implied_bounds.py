"""How far an LP's columns and flows can go, so that rows which never bind can be left out.

A row that no feasible point touches shapes neither the dispatch nor the prices, so all such rows
can go at once.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from esmarket.solution import Array, Indices
from esmarket.solve.lp.network import Network
from esmarket.solve.lp.network_rows import NetworkRows
from esmarket.solve.lp.program import Mask, Matrix, Program
from esmarket.solve.lp.solvers import Solvers

PASSES = 4
MARGIN = 1e-6


def implied_bounds(
    at_most: Matrix, limits: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """The columns' bounds, narrowed by what the rows `at_most @ x <= limits` leave for each."""
    entries, lower, upper = at_most.tocoo(), lower.copy(), upper.copy()
    row, column, weight = (each[entries.data != 0] for each in (*entries.coords, entries.data))
    for _ in range(PASSES):
        least = weight * np.where(weight > 0, lower[column], upper[column])
        is_open = np.isinf(least)
        least[is_open] = 0
        edge = (limits[row] - np.bincount(row, least)[row] + least) / weight
        is_known = np.bincount(row, is_open)[row] == is_open
        caps, floors = is_known & (weight > 0), is_known & (weight < 0)
        np.minimum.at(upper, column[caps], edge[caps])
        np.maximum.at(lower, column[floors], edge[floors])
    return lower, upper


def activity(matrix: Matrix, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The least and the most that each row can be, with its columns within these bounds."""
    # An older SciPy shares the matrix's indices with these, and dropping zeros would corrupt it.
    rising, falling = matrix.maximum(0).copy(), matrix.minimum(0).copy()
    for part in (rising, falling):
        part.eliminate_zeros()
    return rising @ lower + falling @ upper, rising @ upper + falling @ lower


def network_rows(
    program: Program, reach: tuple[Array, Array], network: Network, solvers: Solvers
) -> tuple[Matrix, Array, Array]:
    """The balances, and each side of each limit that some injections within `reach` can touch."""
    rows, injection = NetworkRows(network, program.injection.constant), program.injection
    low_mw, high_mw = (
        (each + injection.constant).reshape(rows.periods, -1)[:, : network.grid.node_count]
        for each in activity(injection.matrix, *reach)
    )
    limits = network.grid.every_limit()
    ever = _Flows(network, limits, solvers).touched(low_mw.min(axis=0), high_mw.max(axis=0))
    limits, flows = limits[ever.any(axis=1)], _Flows(network, limits[ever.any(axis=1)], solvers)
    touched = np.array([flows.touched(*each) for each in zip(low_mw, high_mw, strict=True)])
    periods, at = np.nonzero(touched.any(axis=2))
    keys = np.concatenate([rows.balances, network.keys_of(periods, limits[at])])
    lower, upper = rows.bounds(keys)
    is_idle = np.pad(~touched[periods, at], ((len(rows.balances), 0), (0, 0)))
    lower[is_idle[:, 0]], upper[is_idle[:, 1]] = -np.inf, np.inf
    return rows.rows(keys, injection.matrix), lower, upper


class _Flows:
    """One hour's balanced injections within some limits, as a warm LP."""

    def __init__(self, network: Network, limits: Indices, solvers: Solvers) -> None:
        grid = network.grid
        self._nodes = np.arange(grid.node_count)
        idle = np.zeros((1, grid.node_count))
        self._factors = grid.shift_factors(limits) if len(limits) else idle[:0]
        self._room = np.zeros((0, 2))
        if len(limits):  # a phase shifter moves power with nothing injected
            shifted = grid.flows(limits, np.zeros(len(limits), np.int64), grid.line_flows(idle))
            self._room = np.column_stack(grid.bounds(limits)) - shifted[:, None]
        islands = 1.0 * (grid.island == np.unique(grid.island)[:, None])
        islands = np.pad(islands, ((0, 0), (0, len(grid.upgraded))))
        matrix = sparse.csr_array(np.vstack([self._factors, islands]))
        self._lp = solvers.new()
        self._lp.add_columns(idle[0], idle[0], idle[0], matrix[:0])
        self._lp.add_rows(matrix, *np.pad(self._room, ((0, len(islands)), (0, 0))).T.copy())

    def touched(self, low_mw: Array, high_mw: Array) -> Mask:
        """Limits × (lower side, upper side)."""
        self._lp.set_bounds(self._nodes, low_mw, high_mw)
        ends = activity(sparse.csr_array(self._factors), low_mw, high_mw)
        suspects, touched = self._at_limit(*ends), np.zeros(self._room.shape, bool)
        for limit, side in np.argwhere(suspects).tolist():
            if not touched[limit, side]:
                self._lp.set_cost(self._nodes, (1 - 2 * side) * self._factors[limit])
                mw = self._lp.solve_lp(math.inf).x
                if mw is None:
                    touched[limit, side] = True
                else:
                    touched |= self._at_limit(self._factors @ mw, self._factors @ mw)
        return touched

    def _at_limit(self, least: Array, most: Array) -> Mask:
        near = least <= self._room[:, 0] + 1e-3, most >= self._room[:, 1] - 1e-3
        return np.column_stack(near) & np.isfinite(self._room)
