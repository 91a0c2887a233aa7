"""Linked columns: the variables that periods share, which Benders calls complicating variables.

An *option* is one thing that may be built, with a few named columns and its own limits on them. A
plan is one vector `z` over the columns of all options. The master problem needs to know no more.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esmarket.solution import Array, Indices
from esmarket.solve.lp.program import Mask, Program

_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Limits:
    """The columns of one kind of option. All are 0 if it is not built.

    Its *ratings* are continuous. A whole-number column counts how many times it is built.
    """

    names: tuple[str, ...]
    program: Program
    corners: Array  # with the origin, they span all that it can be
    in_mw: Array  # how many MW a unit of each rating counts as, in the distance between two plans

    def allow(self, values: Array) -> bool:
        """Whether options may have these values, as options × columns."""
        program = self.program
        rows = values @ program.matrix.T
        excess = (rows - program.row_upper, program.row_lower - rows, values - program.upper)
        return all((each <= _TOLERANCE).all() for each in excess)

    def counted(self, values: Array) -> Array:
        """The same ratings, with the whole-number column as near as it can come to suiting them."""
        is_whole, most = self.program.integer, self.corners.max(axis=0)
        if not most[is_whole].any():
            return values
        shares = (values / np.where(most > 0, most, np.inf))[:, ~is_whole].max(
            axis=1, keepdims=True
        )
        return np.where(is_whole, np.maximum(np.round(shares * most), shares > 0), values)


class LinkedColumns:
    """`kind` has a position in `limits` for each option. Columns follow the options' order."""

    def __init__(self, limits: Sequence[Limits], kind: Indices) -> None:
        self.limits, self.kind = limits, kind
        widths = np.array([len(each.names) for each in limits], np.int64)[kind]
        self.option = np.repeat(np.arange(len(kind)), widths)  # of each column
        self._first, self.size = np.cumsum(widths) - widths, int(widths.sum())
        self.in_mw, self.integer = np.zeros(self.size), np.zeros(self.size, bool)
        for each, _, columns in self._by_kind:
            self.in_mw[columns], self.integer[columns] = each.in_mw, each.program.integer

    def __len__(self) -> int:
        return len(self.kind)

    def named(self, name: str) -> Indices:
        """The column of that name in each option that has one."""
        found = [at[:, x.names.index(name)] for x, _, at in self._by_kind if name in x.names]
        return np.sort(np.concatenate([np.zeros(0, np.int64), *found]))

    def columns_of(self, options: Indices) -> Indices:
        return np.flatnonzero(np.isin(self.option, options))

    def limits_of(self, options: Indices) -> Iterator[Limits]:
        return (self.limits[k] for k in self.kind[options])

    def built(self, z: Array) -> Mask:
        """By option."""
        return self.distances(z, 0 * z) > 0

    def distances(self, one: Array, other: Array) -> Array:
        """How far each option is in one plan from the other, in MW."""
        apart = np.zeros(len(self))
        np.maximum.at(apart, self.option, self.in_mw * np.abs(one - other))
        return apart

    def allow(self, z: Array) -> bool:
        return all(each.allow(z[columns]) for each, _, columns in self._by_kind)

    def counted(self, z: Array) -> Array:
        """See `Limits.counted`."""
        z = z.copy()
        for each, _, columns in self._by_kind:
            z[columns] = each.counted(z[columns])
        return z

    def gains(self, reduced_costs: Array, cost_per_mw: Array) -> Array:
        """What the best way to build each option takes off an LP, which charges for its MW too."""
        gains = np.zeros(len(self))
        for each, options, columns in self._by_kind:
            mw = (each.corners * each.in_mw).max(axis=1)
            costs = reduced_costs[columns] @ each.corners.T + cost_per_mw[options, None] * mw
            gains[options] = -costs.min(axis=1)
        return gains

    @cached_property
    def _by_kind(self) -> list[tuple[Limits, Indices, Indices]]:
        """Each kind that occurs, with its options, and their columns as options × names."""
        groups = ((each, np.flatnonzero(self.kind == k)) for k, each in enumerate(self.limits))
        return [
            (each, options, self._first[options, None] + np.arange(len(each.names)))
            for each, options in groups
            if len(options)
        ]
