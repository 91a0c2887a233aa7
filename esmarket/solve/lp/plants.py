"""The storage block in compiled form, and its copies among a program's columns.

This is all that the methods know of a plant.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from esmarket.model.storage import RATINGS
from esmarket.solution import HOURS, Array, Indices
from esmarket.solve.lp.network import Network
from esmarket.solve.lp.program import Affine, Program, joined

RATED = len(RATINGS)  # a plant's first columns are its ratings, in that order


@dataclass(frozen=True, eq=False)
class Plant:
    """One plant on one day. Its injections are by hour and port; vectors are over its columns."""

    program: Program
    schedule: Indices  # the columns of SCHEDULE × hours
    into_cells: Array
    sums: Mapping[tuple[str, ...], Array]  # its named costs and totals
    running_cost: Array
    _spans: dict[int, Program] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return self.program.size

    @cached_property
    def ports(self) -> Array:
        """(Hours × ports) × columns."""
        return self.program.injection.matrix.toarray()

    @cached_property
    def scales(self) -> bool:
        """Whether a plant of twice the ratings can do exactly twice as much."""
        program = self.program
        ends = np.concatenate([program.lower, program.upper, program.row_lower, program.row_upper])
        return not ends[np.isfinite(ends)].any()

    def columns(self, day_count: int) -> Indices:
        """Days × columns: where each day's columns are in `over`. The days share the ratings."""
        each = np.arange(self.size)
        return each + (each >= RATED) * (self.size - RATED) * np.arange(day_count)[:, None]

    def over(self, day_count: int) -> Program:
        """The plant on several days."""
        if day_count not in self._spans:
            one, columns = self.program, self.columns(day_count)
            size = int(columns.max()) + 1

            def repeated(matrix: sparse.csr_array) -> sparse.csr_array:
                parts = (np.tile(matrix.data, day_count), columns[:, matrix.indices].ravel())
                starts = np.append(0, np.tile(np.diff(matrix.indptr), day_count).cumsum())
                return sparse.csr_array((*parts, starts), (day_count * matrix.shape[0], size))

            original = np.empty(size, np.int64)
            original[columns] = np.arange(self.size)
            rows = np.tile(np.arange(len(one.row_lower)), day_count)
            ports = repeated(one.injection.matrix)
            injection = Affine(ports, np.zeros(ports.shape[0]))
            self._spans[day_count] = one.picked(original, rows, repeated(one.matrix), injection)
        return self._spans[day_count]

    def summed(self, by_day: Sequence[Array]) -> Array:
        """Coefficients for each day, each sites × columns, as sites × the columns of `over`."""
        ratings = np.sum([each[:, :RATED] for each in by_day], axis=0)
        return np.hstack([ratings, *(each[:, RATED:] for each in by_day)])

    def bounds_at(self, ratings: Array) -> tuple[Array, Array]:
        """The columns' bounds with the ratings fixed.

        Each row that caps its columns gives them a bound too, a little beyond its reach. A solver
        can then start from the plant's best guess, and need not search for a feasible dual.
        """
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        columns, per_rating, constant = self._caps
        np.minimum.at(upper, columns, 1.001 * (per_rating @ ratings + constant))
        lower[:RATED] = upper[:RATED] = ratings
        return lower, upper

    @cached_property
    def _caps(self) -> tuple[Indices, Array, Array]:
        program = self.program
        matrix = program.matrix.toarray()
        own = matrix[:, RATED:]
        only_adds = ((own == 0) | ((own > 0) & (program.lower[RATED:] >= 0))).all(axis=1)
        rows, columns = np.nonzero(own * (only_adds & np.isfinite(program.row_upper))[:, None])
        weight = own[rows, columns]
        per_rating = -matrix[rows, :RATED] / weight[:, None]
        return RATED + columns, per_rating, program.row_upper[rows] / weight


@dataclass(frozen=True, eq=False)
class Run:
    """How one plant ran on one day."""

    plant: Plant
    bus: int
    x: Array

    def supplied(self, network: Network) -> Array:
        """Hours × ports. What it offers to a requirement outside its area does not count."""
        counts = np.append(True, network.serves[self.bus])
        return (self.plant.ports @ self.x).reshape(HOURS, -1) * counts


class Placed:
    """Plants at buses, as columns of a larger program over some days."""

    def __init__(self, network: Network, day_count: int) -> None:
        self.network, self.day_count = network, day_count
        self.plants: list[Plant] = []
        self.buses: list[int] = []
        self.columns: list[Indices] = []  # of each plant, as days × its columns
        self.spans: list[Indices] = []  # all its columns, in order

    def add(
        self,
        plants: Sequence[Plant],
        buses: Sequence[int],
        first_column: int,
        programs: Sequence[Program] = (),
    ) -> Program:
        """Returns the program of these plants, to be put at that column.

        `programs` stand in for the plants' own, which they may follow with more columns and rows.
        """
        network, programs = self.network, programs or [each.over(self.day_count) for each in plants]
        rows, columns, weights, start = [], [], [], 0
        for plant, program, bus in zip(plants, programs, buses, strict=True):
            self.plants.append(plant)
            self.buses.append(bus)
            self.columns.append(first_column + start + plant.columns(self.day_count))
            self.spans.append(first_column + start + np.arange(program.size))
            ports = program.injection.matrix
            entry_rows = np.repeat(np.arange(ports.shape[0]), np.diff(ports.indptr))
            period, port = np.divmod(entry_rows, 1 + len(network.requirements))
            counts = np.append(True, network.serves[bus])[port]
            node = np.where(port == 0, bus, network.grid.node_count + port - 1)
            rows.append((period * network.width + node)[counts])
            columns.append(start + ports.indices[counts])
            weights.append(ports.data[counts])
            start += program.size
        shape = (self.day_count * HOURS * network.width, start)
        where = (np.concatenate(rows), np.concatenate(columns))
        matrix = sparse.csr_array((np.concatenate(weights), where), shape)
        return joined(programs, Affine(matrix, np.zeros(shape[0])))

    @property
    def ratings(self) -> Indices:
        """Sites × the columns of power and energy."""
        return np.array([each[0, :RATED] for each in self.columns], np.int64).reshape(-1, RATED)

    def runs(self, x: Array, day: int, sites: Sequence[int] | None = None) -> list[Run]:
        runs = []
        for k in range(len(self.plants)) if sites is None else sites:
            own = np.maximum(x[self.columns[k][day]], self.plants[k].program.lower)
            runs.append(Run(self.plants[k], self.buses[k], own))
        return runs

    def directions(self, sites: Sequence[int]) -> tuple[Indices, Array]:
        """The columns of charge and discharge, as 2 × periods × sites, and what they store."""
        columns = np.zeros((2, self.day_count * HOURS, len(sites)), np.int64)
        effect = np.zeros(columns.shape)
        for at, k in enumerate(sites):
            both = self.plants[k].schedule[:2]
            columns[:, :, at] = self.columns[k][:, both].transpose(1, 0, 2).reshape(2, -1)
            effect[:, :, at] = np.tile(self.plants[k].into_cells[both], self.day_count)
        return columns, effect


def with_bounds(program: Program, bounds: Sequence[tuple[Array, Array]]) -> Program:
    lower, upper = map(np.concatenate, zip(*bounds, strict=True))
    return replace(program, lower=lower, upper=upper)
