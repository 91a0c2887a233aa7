"""A Pyomo model as matrices, and the algebra of joining and restricting such models."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from esmarket.solution import Array, Indices

Mask = NDArray[np.bool_]
Matrix = Any  # a SciPy sparse array

_HINTS = ("linked", "follows", "rarely_used", "last_resort", "first_on_ties", "last_on_ties")
COLUMN_FIELDS = ("lower", "upper", "integer", *_HINTS)
ROW_FIELDS = ("row_lower", "row_upper", "rarely_binding")


@dataclass(frozen=True, eq=False)
class Affine:
    """`matrix @ x + constant`."""

    matrix: Matrix
    constant: Array

    def __call__(self, x: Array) -> Array:
        return self.matrix @ x + self.constant

    def __add__(self, other: Affine) -> Affine:
        return Affine(self.matrix + other.matrix, self.constant + other.constant)


@dataclass(frozen=True, eq=False)
class Program:
    """Columns, rows and injections. The power balance and line limits come from the injections."""

    lower: Array
    upper: Array
    integer: Mask
    linked: Mask  # a day's copy of a column that all days share: a project's size
    follows: Mask  # continuous, but whole once the integer columns are
    rarely_used: Mask
    last_resort: Mask
    first_on_ties: Mask
    last_on_ties: Mask
    matrix: Matrix
    row_lower: Array
    row_upper: Array
    rarely_binding: Mask
    injection: Affine  # one row for each period and node, the node varying fastest

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def discrete(self) -> Mask:
        return self.integer | self.follows

    def picked(self, columns: Indices, rows: Indices, matrix: Matrix, injection: Affine) -> Program:
        """A program of other matrices, whose columns and rows are like the given ones here."""
        vectors = {name: getattr(self, name)[columns] for name in COLUMN_FIELDS}
        vectors |= {name: getattr(self, name)[rows] for name in ROW_FIELDS}
        return Program(matrix=matrix, injection=injection, **vectors)

    def with_linked(self, values: Array) -> Program:
        """With the linked columns fixed."""
        if not len(values):
            return self
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[self.linked] = upper[self.linked] = values
        return replace(self, lower=lower, upper=upper)

    def injecting_nothing(self, rows: int) -> Program:
        """So that it can stand beside a program with so many rows of injections."""
        return replace(self, injection=Affine(sparse.csr_array((rows, self.size)), np.zeros(rows)))

    def with_rows(self, matrix: Matrix, lower: Array, upper: Array) -> Program:
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            row_lower=np.concatenate([self.row_lower, lower]),
            row_upper=np.concatenate([self.row_upper, upper]),
            rarely_binding=np.concatenate([self.rarely_binding, np.zeros(len(lower), bool)]),
        )


def bare_columns(lower: Array, upper: Array, integer: Mask, injection_rows: int) -> Program:
    """Variables with no rows and no injections."""
    size = len(lower)
    return Program(
        lower=lower,
        upper=upper,
        integer=integer,
        **dict.fromkeys(_HINTS, np.zeros(size, bool)),
        matrix=sparse.csr_array((0, size)),
        row_lower=np.zeros(0),
        row_upper=np.zeros(0),
        rarely_binding=np.zeros(0, bool),
        injection=Affine(sparse.csr_array((injection_rows, size)), np.zeros(injection_rows)),
    )


def in_sequence(programs: Sequence[Program]) -> Program:
    """Independent programs for successive days."""
    injection = Affine(
        diagonal([each.injection.matrix for each in programs]),
        np.concatenate([each.injection.constant for each in programs]),
    )
    return joined(programs, injection)


def side_by_side(programs: Sequence[Program]) -> Program:
    """Programs for the same periods, which meet in the power balance."""
    injection = Affine(
        sparse.hstack([each.injection.matrix for each in programs], format="csr"),
        np.sum([each.injection.constant for each in programs], axis=0),
    )
    return joined(programs, injection)


def joined(programs: Sequence[Program], injection: Affine) -> Program:
    vectors = {
        name: np.concatenate([getattr(each, name) for each in programs])
        for name in COLUMN_FIELDS + ROW_FIELDS
    }
    matrix = diagonal([each.matrix for each in programs])
    return Program(matrix=matrix, injection=injection, **vectors)


def components(matrix: Matrix) -> tuple[Indices, Indices]:
    """A label for each row and for each column, the same for all that entries tie together."""
    links = sparse.block_array([[None, matrix], [sparse.csr_array(matrix.shape[::-1]), None]])
    labels = connected_components(links, directed=False)[1]
    return labels[: matrix.shape[0]], labels[matrix.shape[0] :]


def diagonal(matrices: Sequence[Matrix]) -> Matrix:
    first_column = np.cumsum([0, *(each.shape[1] for each in matrices)])
    data = np.concatenate([each.data for each in matrices])
    indices = np.concatenate(
        [m.indices + int(k) for m, k in zip(matrices, first_column, strict=False)]
    )
    starts = np.cumsum(np.concatenate([[0], *(np.diff(each.indptr) for each in matrices)]))
    return sparse.csr_array((data, indices, starts), (len(starts) - 1, first_column[-1]))


@dataclass(frozen=True, eq=False)
class Restriction:
    """A program with some columns fixed and taken out."""

    program: Program
    kept: NDArray[np.int64]
    fixed: Array  # the whole vector, with 0 in the kept columns

    def expand(self, x: Array) -> Array:
        whole = self.fixed.copy()
        whole[self.kept] = x[: len(self.kept)]
        return whole

    def linear(self, vector: Array, constant: float) -> tuple[Array, float]:
        """A linear function of the whole program, as one of the kept columns."""
        return vector[self.kept], constant + float((vector * self.fixed).sum())


def unrestricted(program: Program) -> Restriction:
    return Restriction(program, np.arange(program.size), np.zeros(program.size))


def restrict(program: Program, columns: Mask, values: Array) -> Restriction:
    """Fix columns, turn rows that are left with one variable into bounds, and repeat."""
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[columns] = upper[columns] = values
    live = np.ones(len(program.row_lower), bool)
    while True:
        free = upper - lower > 1e-9
        kept, fixed = np.flatnonzero(free), np.where(free, 0.0, lower)
        matrix, given = program.matrix[:, kept], program.matrix @ fixed
        row_lower, row_upper = program.row_lower - given, program.row_upper - given
        counts = np.diff(matrix.indptr)
        rows = np.flatnonzero(live & (counts == 1))
        # A linked column keeps its rows, since its own bounds are set later.
        rows = rows[~program.linked[kept[matrix.indices[matrix.indptr[rows]]]]]
        column, factor = kept[matrix.indices[matrix.indptr[rows]]], matrix.data[matrix.indptr[rows]]
        ends = np.sort([row_lower[rows] / factor, row_upper[rows] / factor], axis=0)
        if not len(rows):
            break
        before = lower.copy(), upper.copy()
        np.maximum.at(lower, column, ends[0])
        np.minimum.at(upper, column, ends[1])
        if (lower > upper + 1e-7).any():  # leave the contradiction for the solver to report
            lower, upper = before
            break
        live[rows] = False
    live &= (counts > 0) | (row_lower > 1e-6) | (row_upper < -1e-6)
    injection = Affine(program.injection.matrix[:, kept], program.injection(fixed))
    bounded = replace(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
    smaller = bounded.picked(kept, np.flatnonzero(live), matrix[live], injection)
    return Restriction(smaller, kept, fixed)
