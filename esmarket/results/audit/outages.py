"""Flows after the loss of any one line, with no change in any injection.

Losing line k adds `share[l, k]` times its flow to line l. That matrix is dense, so its rows are
made a few at a time, and only for the lines that a cheap bound cannot clear.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, depth_first_order

from esmarket.case import Case
from esmarket.results.audit.columns import numbers
from esmarket.results.audit.grid import GridChecks
from esmarket.results.audit.rules import TOLERANCE_MW, Elements, Rules
from esmarket.solution import Array

LINES_AT_ONCE = 8  # more would wake the BLAS threads, which makes each solve slower
SHARES_KEPT = 48  # for each line, the largest


class OutageChecks:
    def __init__(self, case: Case, grid: GridChecks) -> None:
        lines = case.table("lines")
        self._grid = grid
        self._emergency_mw = numbers(lines, "emergency_mw", np.inf)
        start, end = (case.buses.index.get_indexer(lines[side]) for side in ("from_bus", "to_bus"))
        meshed = ~bridges(start, end, grid.references, len(case.buses))
        self._lost = np.flatnonzero(meshed & lines["contingency"].to_numpy(dtype=bool))
        # No outage moves the flow on a bridge, but it may have a lower emergency rating.
        self._watched = np.flatnonzero(np.isfinite(self._emergency_mw) & (len(self._lost) > 0))

        # The part of a transfer between a line's ends that goes around it.
        self._detour = np.ones(len(lines))
        for some in _chunks(self._lost):
            self._detour[some] -= self._transfers(some)[np.arange(len(some)), some]

        kept = min(SHARES_KEPT, len(self._lost))
        self._strongest = np.zeros((len(lines), kept), dtype=int)
        self._strongest_shares = np.zeros((len(lines), kept))
        for some in _chunks(self._watched):
            shares = abs(self._shares(some))
            largest = np.argpartition(shares, -kept, axis=1)[:, -kept:]
            self._strongest[some] = largest
            self._strongest_shares[some] = np.take_along_axis(shares, largest, axis=1)

    def check(self, rules: Rules, flow_mw: Array, added_mw: Array | float = 0.0) -> None:
        emergency_mw = np.broadcast_to(self._emergency_mw + added_mw, flow_mw.shape)
        ids, lost_mw = self._grid.lines.ids, flow_mw[:, self._lost]
        lost_peak_mw = abs(lost_mw).max(axis=0)
        room_mw = (emergency_mw - abs(flow_mw)).min(axis=0) + TOLERANCE_MW
        for some in _chunks(self._suspects(lost_peak_mw, room_mw)):
            shares = self._shares(some)
            could_pass = ~(abs(shares) * lost_peak_mw <= room_mw[some, None])
            could_pass &= some[:, None] != self._lost
            for row in np.flatnonzero(could_pass.any(axis=1)):
                line, outages = some[row], np.flatnonzero(could_pass[row])
                after_mw = abs(flow_mw[:, [line]] + lost_mw[:, outages] * shares[row, outages])
                worst = np.argmax((after_mw - emergency_mw[:, [line]]).max(axis=0))
                rules.at_most(
                    f"without line {ids[self._lost[outages[worst]]]} it passes its emergency limit",
                    after_mw[:, [worst]],
                    emergency_mw[:, [line]],
                    Elements("line", [ids[line]]),
                )

    def _suspects(self, lost_peak_mw: Array, room_mw: Array) -> np.ndarray:
        """The lines that some outage might overload. No other share passes the least one kept."""
        watched = self._watched
        if not len(watched):
            return watched
        shares = self._strongest_shares[watched]
        by_strongest = (shares * lost_peak_mw[self._strongest[watched]]).max(axis=1)
        by_others = shares.min(axis=1) * lost_peak_mw.max()
        return watched[~(np.maximum(by_strongest, by_others) <= room_mw[watched])]

    def _transfers(self, lines: np.ndarray) -> Array:
        """The flow on each of these lines, for 1 MW sent between the ends of every line."""
        grid = self._grid
        # The susceptance matrix is symmetric, so a row costs one solve, as a column does.
        differences = grid.angle_differences(grid.angle_ends[lines].toarray())
        return differences * grid.mw_per_radian[lines, None]

    def _shares(self, lines: np.ndarray) -> Array:
        """These lines × outages, and 0 for a line's own."""
        shares = self._transfers(lines)[:, self._lost] / self._detour[self._lost]
        shares[lines[:, None] == self._lost] = 0
        return shares


def bridges(start: np.ndarray, end: np.ndarray, roots: np.ndarray, bus_count: int) -> np.ndarray:
    """Which lines would split their island. `roots` has one bus of each island.

    Point the lines of a depth-first tree away from its root, and all others toward it. A line is
    then on a loop if and only if each of its ends can reach the other (Robbins, 1939).
    """

    def graph(tails: np.ndarray, heads: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(bus_count + 1,) * 2)

    above_all = np.full(len(roots), bus_count)
    both_ways = graph(np.r_[start, end, above_all], np.r_[end, start, roots])
    order, parent = depth_first_order(both_ways, bus_count)
    rank = np.argsort(order)
    upper, lower = np.where(rank[start] < rank[end], (start, end), (end, start))
    to_parent = np.flatnonzero(parent[lower] == upper)
    in_tree = np.zeros(len(start), dtype=bool)
    in_tree[to_parent[np.unique(lower[to_parent], return_index=True)[1]]] = True  # one of a pair
    pointed = graph(*np.where(in_tree, (upper, lower), (lower, upper)))
    _, loop = connected_components(pointed, connection="strong")
    return loop[start] != loop[end]


def _chunks(lines: np.ndarray) -> Iterator[np.ndarray]:
    return (lines[first : first + LINES_AT_ONCE] for first in range(0, len(lines), LINES_AT_ONCE))
