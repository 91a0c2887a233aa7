"""The DC network as matrices: islands, flows and shift factors from one sparse LU."""

from __future__ import annotations

import threading

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from esmarket.case import Case
from esmarket.errors import CaseError
from esmarket.solution import Array

BASE_MVA = 100.0
Indices = NDArray[np.int64]


class Grid:
    """A *limit* is a rated line or an interface: a weighted sum of line flows with bounds."""

    def __init__(self, case: Case) -> None:
        buses, lines = case.buses.index, case.lines
        self.bus_count = len(buses)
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
        # What the phase shifters alone drive around the loops.
        self.unforced_mw = self.limit_flows(np.zeros((1, self.bus_count)))[0]

    def line_flows(self, injection_mw: Array) -> Array:
        """Periods × lines, from net injections as periods × buses."""
        shifted = self.susceptance * self.shift
        angles = self._solve((injection_mw + self._incidence.T @ shifted).T)
        return (self._angle_to_flow @ angles).T - shifted

    def limit_flows(self, injection_mw: Array) -> Array:
        """Periods × limits."""
        return (self.limits @ self.line_flows(injection_mw).T).T

    def shift_factors(self, limits: Indices) -> Array:
        """Limits × buses: the flow per MW injected, and withdrawn at the island's reference."""
        missing = sorted(set(limits.tolist()) - self._shift_rows.keys())
        if missing:
            rows = self._solve((self.limits[missing] @ self._angle_to_flow).T.toarray()).T.copy()
            rows[np.abs(rows) < 1e-11] = 0
            self._shift_rows.update(zip(missing, rows, strict=True))
        found = [self._shift_rows[limit] for limit in limits.tolist()]
        return np.array(found).reshape(len(limits), self.bus_count)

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
            # One at a time: a block of them wakes BLAS threads, which fight the solver's.
            with self._lock:
                solved = [self._lu.solve(side) for side in right_sides[self._free].T]
            angles[self._free] = np.transpose(solved)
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
        self.rated_lines = np.flatnonzero(np.isfinite(rating_mw))
        each_line = sparse.eye_array(len(lines), format="csr")[self.rated_lines]
        self.limits = sparse.vstack([each_line, self.interfaces], format="csr")
        rating_mw = rating_mw[self.rated_lines]
        self.lower_mw = np.concatenate([-rating_mw, interfaces["min_mw"].to_numpy(float)])
        self.upper_mw = np.concatenate([rating_mw, interfaces["max_mw"].to_numpy(float)])
