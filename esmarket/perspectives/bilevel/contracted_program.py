"""The contracted investor's bilevel program, in pao's terms."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from esmarket.model.prices import Prices
from esmarket.perspectives.bilevel.contracted_sites import Sites
from esmarket.perspectives.bilevel.pao_bridge import load_pao
from esmarket.solution import Array
from esmarket.solve.clearing.implied_bounds import activity
from esmarket.solve.clearing.matrices import ClearingLp
from esmarket.solve.lp.program import Mask, Matrix


class Bilevel:
    """The investor sets power, energy and a binary at each site; the operator then solves `lp`.

    Both levels are given with equalities and variables from 0, because pao's own conversion to
    that form loses the bounds of binaries. `largest_dual` is the big-M on the operator's duals.
    """

    def __init__(
        self,
        lp: ClearingLp,
        sites: Sites,
        prices: Prices,
        base_cost: float,
        largest_dual: float,
    ) -> None:
        self._lp = lp
        count = len(lp.buses)
        on_ratings = sparse.hstack([lp.on_power, lp.on_energy], format="csr")
        lower, upper = lp.reach(lp.largest)
        least, most = np.add(
            activity(lp.at_most, lower, upper),
            activity(on_ratings, np.zeros(2 * count), lp.largest.T.ravel()),
        )
        # A row that cannot bind would only cost a binary.
        self._rows = rows = np.flatnonzero(most > lp.limits + 1e-9)
        origin, direction, width = _from_zero(lp)
        capped = np.flatnonzero(np.isfinite(width))
        ranges = np.concatenate([lp.limits[rows] - least[rows], width, upper - lower])
        self.big_m = 1.01 * max(ranges[np.isfinite(ranges)])

        inequalities = sparse.vstack(
            [lp.at_most[rows] @ direction, sparse.eye_array(len(width), format="csr")[capped]]
        )
        slacks = inequalities.shape[0]

        def on_dispatch(vector: Array) -> Array:
            return np.pad(direction.T @ vector, (0, slacks))

        self.problem = load_pao().mpr.LinearMultilevelProblem()
        limits, most_built = _sizing(sites)
        own_rows = len(limits) + 1
        investor = self.problem.add_upper(nxR=2 * count + own_rows, nxB=count)
        operator = investor.add_lower(nxR=len(width) + slacks)
        for level in (investor, operator):
            level.equalities = True
            level.x.lower_bounds = np.zeros(len(level.x))

        investor.c[investor] = np.pad(sites.daily_costs.T.ravel(), (0, own_rows + count))
        investor.c[operator] = on_dispatch(-lp.profit(prices))
        limits = np.pad(limits, ((0, 1), (0, 0)))
        investor.A[investor] = sparse.csr_matrix(
            np.hstack([limits[:, : 2 * count], np.eye(own_rows), limits[:, 2 * count :]])
        )
        # The last row holds the cost under the base case's. That is implied, as plants can idle,
        # and it tightens the relaxation.
        last = np.eye(own_rows)[:, -1:]
        investor.A[operator] = sparse.csr_matrix(last * on_dispatch(lp.cost))
        room = base_cost + 1e-9 * abs(base_cost) - lp.constant - lp.cost @ origin
        investor.b = np.append(most_built, room)

        # pao has one big-M for variables and duals alike, so the costs are scaled to suit it.
        operator.c[operator] = on_dispatch(lp.cost * self.big_m / largest_dual)
        operator.A[operator] = sparse.csr_matrix(
            sparse.block_array(
                [[inequalities, sparse.eye_array(slacks)], [lp.equal @ direction, None]]
            )
        )
        on_ratings = on_ratings[rows]
        on_ratings.resize(slacks + len(lp.targets), len(investor.x))
        operator.A[investor] = sparse.csr_matrix(on_ratings)
        operator.b = np.concatenate(
            [(lp.limits - lp.at_most @ origin)[rows], width[capped], lp.targets - lp.equal @ origin]
        )

    def ratings(self) -> Array:
        """The upper level's solution, as sites × (power, energy)."""
        values, count = np.array(self.problem.U.x.values, float), len(self._lp.buses)
        return values[: 2 * count].reshape(2, -1).T * (values[-count:, None] > 0.5)

    def positive(self, ratings: Array, x: Array) -> Mask:
        """Which of the operator's variables, slacks included, are above 0 in a dispatch."""
        lp, (origin, direction, width) = self._lp, _from_zero(self._lp)
        y = np.maximum(direction.T @ (x - origin), 0)
        used = lp.at_most @ x + lp.on_power @ ratings[:, 0] + lp.on_energy @ ratings[:, 1]
        slacks = (lp.limits - used)[self._rows], (width - y)[np.isfinite(width)]
        return np.concatenate([y, *slacks]) > 1e-6


def _from_zero(lp: ClearingLp) -> tuple[Array, Matrix, Array]:
    """x as `origin + direction @ y`, with each y between 0 and its width."""
    has_lower, has_upper = np.isfinite(lp.lower), np.isfinite(lp.upper)
    origin = np.where(has_lower, lp.lower, np.where(has_upper, lp.upper, 0.0))
    each = sparse.eye_array(len(origin), format="csc")
    direction = sparse.hstack([each[:, has_lower | ~has_upper], -each[:, ~has_lower]], format="csr")
    rising = (lp.upper - lp.lower)[has_lower | ~has_upper]
    return origin, direction, np.concatenate([rising, np.full((~has_lower).sum(), np.inf)])


def _sizing(sites: Sites) -> tuple[Array, Array]:
    """The limits on sizes and sites, as rows over all powers, energies and binaries in turn."""
    each = np.eye(len(sites))
    sizes = np.vstack([np.kron(limits.matrix, each[k]) for k, limits in enumerate(sites.limits)])
    counts = np.kron([0, 0, 1], sites.members)
    return np.vstack([sizes, counts]), np.pad(sites.most_built, (len(sizes), 0))
