"""The market cleared with a plan in place."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from esmarket.model.prices import Prices
from esmarket.solution import Array, Indices, Outcome, Site, SizedProject


@dataclass(frozen=True, eq=False)
class Clearing:
    """The market with a plan in place, dispatched at least cost. Get one from `Market`.

    - `outcome`: the plan and that dispatch.
    - `prices`: the prices that result.
    - `profit`: what all the plan's sites earn at them, in dollars a day before investment.
    - `profit_low`: the same at the prices of slightly larger ratings, in case prices jump.
    - `limit_prices`: for each day, the hours, the numbers and the $/MW of the limits that bind.
    """

    outcome: Outcome
    prices: Prices
    profit: float
    profit_low: float
    limit_prices: tuple[tuple[Indices, Indices, Array], ...]
    day_bounds: Array = field(default_factory=lambda: np.full(1, -np.inf), repr=False)
    day_profits_low: Array = field(default_factory=lambda: np.zeros(0), repr=False)
    # What a MW of each project earns at the prices behind `profit_low`, as days × projects.
    project_values_low: Array = field(default_factory=lambda: np.zeros((0, 0)), repr=False)

    @property
    def bound(self) -> float:
        """No dispatch of the plan has a lower operating cost."""
        return min(
            float((self.outcome.weights * self.day_bounds).sum()), self.outcome.operating_cost
        )


@dataclass(frozen=True, eq=False)
class Quote:
    """What a search needs of a clearing, in dollars a day."""

    operating_cost: float
    profits: Mapping[Site | SizedProject, float]  # of each site and project of the plan
    owners: Mapping[str, float]  # what each earns from the case's own generators and plants
    values: Mapping[str, Array]  # by technology: what one block would earn at each candidate
    project_values: Mapping[str, float]  # what a MW of each project would earn
