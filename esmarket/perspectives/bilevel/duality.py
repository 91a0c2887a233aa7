"""The optimality conditions of the clearing LP, derived from its matrices.

Nothing here knows what the rows mean, so a new block is included without anyone writing its dual.
"""

from __future__ import annotations

import operator
from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo

from esmarket.model.block import Expression
from esmarket.solution import Array
from esmarket.solve.clearing.matrices import ClearingLp
from esmarket.solve.lp.program import Mask, Matrix


def dot(vector: Array, variables: Sequence[Expression]) -> Expression:
    at = np.flatnonzero(vector)
    return sum(a * variables[j] for j, a in zip(at.tolist(), vector[at].tolist(), strict=True))


def times(matrix: Matrix, variables: Sequence[Expression]) -> list[Expression]:
    """A sparse matrix times a vector of expressions."""
    matrix = matrix.tocsr()
    columns, values, starts = matrix.indices.tolist(), matrix.data.tolist(), matrix.indptr.tolist()
    return [
        sum(values[k] * variables[columns[k]] for k in range(start, end))
        for start, end in zip(starts, starts[1:], strict=False)
    ]


def add_primal(
    block: pyo.Block,
    lp: ClearingLp,
    power_mw: Sequence[Expression],
    energy_mwh: Sequence[Expression],
    size_mw: Sequence[Expression] = (),
) -> None:
    """A feasible dispatch `x` at the given ratings and sizes, and its `cost`."""
    block.x = pyo.Var(range(len(lp.cost)), bounds=lambda _, j: (lp.lower[j], lp.upper[j]))
    x = list(block.x.values())
    pairs = (
        (lp.at_most, x),
        (lp.on_power, power_mw),
        (lp.on_energy, energy_mwh),
        (lp.on_size, size_mw),
    )
    parts = [times(*pair) for pair in pairs]
    block.rows = pyo.ConstraintList()
    _add(block.rows, [sum(row) <= b for *row, b in zip(*parts, lp.limits.tolist(), strict=True)])
    _add(block.rows, [a == b for a, b in zip(times(lp.equal, x), lp.targets.tolist(), strict=True)])
    block.cost = pyo.Expression(expr=dot(lp.cost, x) + dot(lp.size_cost, size_mw) + lp.constant)


def add_dual(block: pyo.Block, lp: ClearingLp) -> None:
    """Feasible duals, the `value_per_mw` and `value_per_mwh` that they put on each site's ratings,
    the `value_of_size` of each project, and `idle_cost`: the dual objective is that, less those
    values times the ratings and sizes.

    `rent` is what the sites earn beyond that, from the constants in their own rules.
    """
    has_lower, has_upper = (
        np.flatnonzero(np.isfinite(lp.lower)),
        np.flatnonzero(np.isfinite(lp.upper)),
    )
    block.on_limits = pyo.Var(range(len(lp.limits)), domain=pyo.NonNegativeReals)
    block.on_targets = pyo.Var(range(len(lp.targets)))
    block.on_lower = pyo.Var(has_lower.tolist(), domain=pyo.NonNegativeReals)
    block.on_upper = pyo.Var(has_upper.tolist(), domain=pyo.NonNegativeReals)
    on_limits, on_targets = list(block.on_limits.values()), list(block.on_targets.values())
    absent = dict.fromkeys(range(len(lp.cost)), 0)
    on_lower = list((absent | dict(block.on_lower.items())).values())
    on_upper = list((absent | dict(block.on_upper.items())).values())
    columns = zip(
        times(lp.equal.T, on_targets),
        times(lp.at_most.T, on_limits),
        on_lower,
        on_upper,
        lp.cost.tolist(),
        strict=True,
    )
    block.stationarity = pyo.ConstraintList()
    _add(block.stationarity, [a - b + low - high == cost for a, b, low, high, cost in columns])

    def objective(limits: Mask | bool, targets: Mask | bool, columns: Mask | bool) -> Expression:
        return (
            dot(lp.targets * targets, on_targets)
            - dot(lp.limits * limits, on_limits)
            + dot(np.where(np.isfinite(lp.lower) & columns, lp.lower, 0), on_lower)
            - dot(np.where(np.isfinite(lp.upper) & columns, lp.upper, 0), on_upper)
        )

    block.idle_cost = pyo.Expression(expr=lp.constant + objective(True, True, True))
    of_sites = lp.site_of_row >= 0, lp.site_of_equal >= 0, lp.site_of_column >= 0
    block.rent = pyo.Expression(expr=-objective(*of_sites))
    for name, matrix, costs in (
        ("value_per_mw", lp.on_power, np.zeros(len(lp.buses))),
        ("value_per_mwh", lp.on_energy, np.zeros(len(lp.buses))),
        ("value_of_size", lp.on_size, lp.size_cost),
    ):
        values = dict(enumerate(map(operator.sub, times(-matrix.T, on_limits), costs.tolist())))
        block.add_component(name, pyo.Expression(list(values), initialize=values))


def _add(rows: pyo.ConstraintList, relations: list[Expression]) -> None:
    """A row with no variable is a plain bool, and holds: the base case satisfies it."""
    for relation in relations:
        if not isinstance(relation, bool):
            rows.add(relation)
