"""The DC network as matrices: islands, flows and shift factors from one sparse LU."""

from __future__ import annotations

import threading

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from esmarket.case import Case
from esmarket.errors import CaseError
from esmarket.model.outages import Outages
from esmarket.solution import Array, Indices

BASE_MVA = 100.0


class Grid:
    """A *limit* is a weighted sum of line flows, with bounds.

    The first are the rated lines, then the interfaces. With `secure`, the limits after each outage
    follow; they are numbered, but never listed.

    The *nodes* are the buses, and then one for each `upgraded` line, whose injection is the MW that
    are added to that line's limits. Those MW follow the lines' flows, as if they were flows too.
    They widen a limit both ways, which takes two rows: so such a line's limit holds only its upper
    side, and a further limit holds the lower.
    """

    def __init__(self, case: Case, secure: bool = False, upgraded: ArrayLike = ()) -> None:
        buses, lines = case.buses.index, case.lines
        self.upgraded = np.unique(np.array(upgraded, np.int64))
        self.bus_count, self.node_count = len(buses), len(buses) + len(self.upgraded)
        self.from_bus = buses.get_indexer(lines["from_bus"])
        self.to_bus = buses.get_indexer(lines["to_bus"])
        self.susceptance = 1 / (lines["x_pu"] * lines["tap"]).to_numpy(float)
        self.shift = BASE_MVA * np.radians(lines["shift_deg"].to_numpy(float))
        identity = sparse.eye_array(self.bus_count, format="csr")
        self._incidence = identity[self.from_bus] - identity[self.to_bus]
        adjacent = abs(self._incidence.T) @ abs(self._incidence)
        self.island_count, self.island = connected_components(adjacent, directed=False)
        # A hub as reference keeps the shift factors of radial lines sparse.
        by_degree = np.argsort(-adjacent.diagonal(), kind="stable")
        self.reference_buses = by_degree[np.unique(self.island[by_degree], return_index=True)[1]]
        self._free = np.setdiff1d(np.arange(self.bus_count), self.reference_buses)
        self._angle_to_flow = sparse.diags_array(self.susceptance) @ self._incidence
        self._factorise()
        self._read_limits(case)
        self._shift_rows: dict[int, Array] = {}
        self.outages = None
        if secure:
            self.outages = Outages(case, self.upgraded, self._transfers, self._transfers_on)
        self.listed = len(self._lower_mw)
        self.limit_count = self.listed + (self.outages.pair_count if self.outages else 0)

    def line_flows(self, injection_mw: Array) -> Array:
        """Periods × lines and then the added MW, from net injections as periods × nodes."""
        at_buses, added_mw = np.hsplit(injection_mw, [self.bus_count])
        shifted = self.susceptance * self.shift
        angles = self._solve((at_buses + self._incidence.T @ shifted).T)
        flow_mw = (self._angle_to_flow @ angles).T - shifted
        return np.hstack([flow_mw, added_mw]) if added_mw.size else flow_mw

    def terms(self, limits: Indices) -> sparse.csr_array:
        """Limits × lines: the weight of each line's flow."""
        listed = limits < self.listed
        if self.outages is None or listed.all():
            return self._weights[limits]
        parts = [self._weights[limits[listed]], self.outages.terms(limits[~listed] - self.listed)]
        return sparse.vstack(parts, format="csr")[np.argsort(np.argsort(~listed, kind="stable"))]

    def bounds(self, limits: Indices) -> tuple[Array, Array]:
        listed = limits < self.listed
        lower, upper = np.empty((2, len(limits)))
        lower[listed], upper[listed] = (
            self._lower_mw[limits[listed]],
            self._upper_mw[limits[listed]],
        )
        if self.outages is not None:
            lower[~listed], upper[~listed] = self.outages.bounds(limits[~listed] - self.listed)
        return lower, upper

    def upper_sides(self, limits: Indices) -> Indices:
        """The same limits, with an upgraded line's lower side under its upper side's number."""
        listed, same = limits < self.listed, limits.copy()
        same[listed] = self._upper_side[limits[listed]]
        same[~listed] = self.listed + (limits[~listed] - self.listed) % len(self.from_bus) ** 2
        return same

    def flows(self, limits: Indices, periods: Indices, line_flow_mw: Array) -> Array:
        """The flow of each limit in its own period, from the lines' flows as periods × lines."""
        terms = self.terms(limits).tocoo()
        parts = terms.data * line_flow_mw[periods[terms.row], terms.col]
        return np.bincount(terms.row, parts, len(limits)).astype(float)

    def overloads(self, line_flow_mw: Array, after_outages: bool) -> tuple[Indices, Indices, Array]:
        """The period, the limit and the severity of each overload."""
        if after_outages:
            assert self.outages is not None
            periods, pairs, severity = self.outages.overloads(line_flow_mw)
            return periods, pairs + self.listed, severity
        flows = (self._weights @ line_flow_mw.T).T
        excess = np.maximum(flows - self._upper_mw, self._lower_mw - flows)
        where = np.nonzero(excess > 1e-6)
        return where[0], where[1], excess[where] / (np.abs(flows[where]) + 1)

    def every_limit(self) -> Indices:
        """For small grids only."""
        pairs = [] if self.outages is None else [self.outages.every_pair() + self.listed]
        return np.concatenate([np.arange(self.listed), *pairs])

    def shift_factors(self, limits: Indices) -> Array:
        """Limits × nodes: the flow per MW injected, and withdrawn at the island's reference."""
        terms = self.terms(limits)
        lines, columns = np.unique(terms.indices, return_inverse=True)
        used = sparse.csr_array((terms.data, columns, terms.indptr), (len(limits), len(lines)))
        factors = used @ self.line_factors(lines)
        factors[np.abs(factors) < 1e-11] = 0
        return factors

    def line_factors(self, lines: Indices) -> Array:
        """The shift factors of single lines, which are kept once they are known."""
        for line in set(lines.tolist()) - self._shift_rows.keys():
            row = np.zeros(self.node_count)
            if line < len(self.from_bus):
                row[: self.bus_count] = self._solve(self._angle_to_flow[[line]].T.toarray())[:, 0]
            else:
                row[self.bus_count + line - len(self.from_bus)] = 1
            self._shift_rows[line] = row
        found = [self._shift_rows[line] for line in lines.tolist()]
        return np.array(found).reshape(len(lines), self.node_count)

    def _transfers(self, lines: Indices) -> Array:
        """All lines × the given ones: the flow when a MW is sent between a line's ends."""
        return self._angle_to_flow @ self._solve(self._incidence[lines].T.toarray())

    def _transfers_on(self, lines: Indices) -> Array:
        """The same, as the given lines × all lines."""
        factors = self.line_factors(lines)
        return factors[:, self.from_bus] - factors[:, self.to_bus]

    def _factorise(self) -> None:
        self._lock = threading.Lock()
        if not len(self._free):
            return
        laplacian = (self._incidence.T @ self._angle_to_flow).tocsr()
        try:
            self._lu = splu(laplacian[self._free][:, self._free].tocsc())
        except RuntimeError:
            raise CaseError(
                "lines.csv: negative reactances cancel the others on some loop or parallel path, "
                "so the flows are not determined."
            ) from None

    def _solve(self, right_sides: Array) -> Array:
        angles = np.zeros(right_sides.shape)
        if len(self._free):
            with self._lock:
                angles[self._free] = self._lu.solve(right_sides[self._free])
        return angles

    def _read_limits(self, case: Case) -> None:
        lines, interfaces, members = case.lines, case.interfaces, case.interface_lines
        where = (
            interfaces.index.get_indexer(members["interface"]),
            lines.index.get_indexer(members["line"]),
        )
        self.interfaces = sparse.csr_array(
            (members["coefficient"].to_numpy(float), where), shape=(len(interfaces), len(lines))
        )
        rating_mw = lines["limit_mw"].to_numpy(float)
        # What each bus's lines can carry in all. One with none has no line to bind.
        ends = np.concatenate([self.from_bus, self.to_bus])
        joined_mw = np.bincount(ends, np.tile(rating_mw, 2), self.bus_count)
        self.joined_mw = np.where(joined_mw > 0, joined_mw, np.inf)
        self.rated_lines = np.flatnonzero(np.isfinite(rating_mw))
        each_line = sparse.eye_array(len(lines), format="csr")[self.rated_lines]
        self._weights = sparse.vstack([each_line, self.interfaces], format="csr")
        rating_mw = rating_mw[self.rated_lines]
        self._lower_mw = np.concatenate([-rating_mw, interfaces["min_mw"].to_numpy(float)])
        self._upper_mw = np.concatenate([rating_mw, interfaces["max_mw"].to_numpy(float)])
        self._upper_side = np.arange(len(self._upper_mw))
        if len(self.upgraded):
            self._split_sides(np.searchsorted(self.rated_lines, self.upgraded))

    def _split_sides(self, limits: Indices) -> None:
        """Flow − added MW ≤ limit, and after all other listed limits, flow + added MW ≥ −limit."""
        on_added = sparse.eye_array(len(self._upper_mw), format="csc")[:, limits]
        self._weights = sparse.block_array(
            [[self._weights, -on_added], [self._weights[limits], sparse.eye_array(len(limits))]],
            format="csr",
        )
        self._upper_side = np.append(self._upper_side, limits)
        self._upper_mw = np.append(self._upper_mw, np.full(len(limits), np.inf))
        self._lower_mw = np.append(self._lower_mw, self._lower_mw[limits])
        self._lower_mw[limits] = -np.inf
