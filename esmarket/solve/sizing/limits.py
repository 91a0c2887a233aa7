"""The limits on a storage site and on a project, compiled from the model."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from esmarket.model.projects import add_project_sizing
from esmarket.model.storage import RATINGS, add_sizing
from esmarket.settings import Project, Storage
from esmarket.solution import Array
from esmarket.solve.lp.from_pyomo import Columns, building
from esmarket.solve.lp.plants import RATED
from esmarket.solve.lp.program import Program, bare_columns, side_by_side
from esmarket.solve.sizing.linked import Limits

# Where SITE_COLUMNS are in a plant's program, once `SiteLimits.around` has added its binary.
IN_SIZED_PLANT = [*range(RATED), -1]


class SiteLimits(Limits):
    """Over SITE_COLUMNS. Its corners are those of a site that is built."""

    @cached_property
    def matrix(self) -> Array:
        """`matrix @ (power, energy, built) <= 0`."""
        return self.program.matrix.toarray()

    @cached_property
    def largest(self) -> Array:
        """Of each rating."""
        return self.corners[:, :RATED].max(axis=0)

    @property
    def largest_mw(self) -> float:
        return float(self.largest[RATINGS.index("power_mw")])

    @property
    def shortest_h(self) -> float:
        return _shortest_h(self.corners)

    @cached_property
    def has_one_duration(self) -> bool:
        power_mw, energy_mwh, _ = self.corners.T
        return not power_mw.any() or np.allclose(energy_mwh, self.shortest_h * power_mw)

    def around(self, plant: Program) -> Program:
        """A plant's program with these rows, and its siting binary as a last column."""
        built = bare_columns(
            np.zeros(1), np.ones(1), np.ones(1, bool), len(plant.injection.constant)
        )
        rows = np.zeros((len(self.matrix), plant.size + 1))
        rows[:, IN_SIZED_PLANT] = self.matrix
        low, high = np.full(len(rows), -np.inf), np.zeros(len(rows))
        return side_by_side([plant, built]).with_rows(sparse.csr_array(rows), low, high)


@lru_cache(maxsize=64)
def site_limits(storage: Storage) -> SiteLimits:
    def add(site: pyo.Block) -> None:
        for name in RATINGS:
            site.add_component(name, pyo.Var(bounds=(0, None)))
        add_sizing(site, storage)

    names, program = _compiled(add)
    sides, found = np.vstack([program.matrix.toarray(), -np.eye(len(names))[:RATED]]), []
    for pair in map(np.array, itertools.combinations(sides, RATED)):
        if abs(np.linalg.det(pair[:, :RATED])) > 1e-12:
            corner = np.append(np.linalg.solve(pair[:, :RATED], -pair[:, RATED]), 1.0) + 0.0
            found += [corner] * bool((sides @ corner <= 1e-9 * corner.max()).all())
    corners = np.unique(found, axis=0)
    return SiteLimits(names, program, corners, np.array([1, 1 / _shortest_h(corners), 0]))


@lru_cache(maxsize=4096)
def project_limits(project: Project) -> Limits:
    names, program = _compiled(lambda block: add_project_sizing(block, project))
    return Limits(
        names,
        program,
        np.array([program.lower, program.upper]),
        np.where(program.integer, 0.0, 1.0),
    )


def _compiled(add: Callable[[pyo.Block], None]) -> tuple[tuple[str, ...], Program]:
    with building():
        add(model := pyo.ConcreteModel())
        columns = Columns([model])
        return tuple(columns.spans), columns.program([], columns.hourly([], 0, 0))


def _shortest_h(corners: Array) -> float:
    power_mw, energy_mwh, _ = corners[corners[:, 0] > 0].T
    return float((energy_mwh / power_mw).min(initial=np.inf))
