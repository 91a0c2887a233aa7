"""The sites of the contracted investor's lower level, with their costs and limits."""

from __future__ import annotations

import numpy as np

from esmarket.perspectives.market import Market
from esmarket.solution import Array, Plan, Site
from esmarket.solve.clearing.matrices import ClearingLp
from esmarket.solve.sizing.limits import site_limits


class Sites:
    """Ratings are arrays of sites × (power, energy), in the order of the clearing LP."""

    def __init__(self, market: Market, lp: ClearingLp) -> None:
        self._buses, self.largest = lp.buses, lp.largest
        self._storages = storages = [market.technologies[k] for k in lp.technologies]
        self.limits = [site_limits(each) for each in storages]
        self.daily_costs = np.array([each.daily_cost(*np.eye(2)) for each in storages])
        self.shortest_h = np.array([each.duration_h for each in storages], float)
        self._longest_h = np.array([each.max_duration_h or 1e12 for each in storages])
        # Technologies × sites, and how many sites each may build.
        self.members = 1.0 * np.equal.outer(range(len(market.technologies)), lp.technologies)
        self.most_built = np.array([each.max_sites for each in market.technologies])

    def __len__(self) -> int:
        return len(self._buses)

    def within_limits(self, ratings: Array) -> Array:
        power = np.clip(ratings[:, 0], 0, self.largest[:, 0])
        most_mwh = np.minimum(self.largest[:, 1], self._longest_h * power)
        return np.column_stack([power, np.clip(ratings[:, 1], self.shortest_h * power, most_mwh)])

    def are_few_enough(self, ratings: Array) -> bool:
        return bool((self.members @ (ratings[:, 0] > 0) <= self.most_built).all())

    def plan(self, ratings: Array) -> Plan:
        sites = zip(self._buses, self.within_limits(ratings).tolist(), self._storages, strict=True)
        return Plan(
            tuple(Site(bus, mw, mwh, each.name) for bus, (mw, mwh), each in sites if mw > 1e-5)
        )
