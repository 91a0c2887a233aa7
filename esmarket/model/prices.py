"""Locational marginal prices."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from esmarket.solution import HOURS, Array, Outcome


@dataclass(frozen=True, eq=False)
class Prices:
    """$/MWh at every bus, in every hour of the representative days."""

    lmp: Array  # days × hours × buses
    dates: tuple[str, ...]
    buses: pd.Index

    def towards(self, other: Prices, share: float) -> Prices:
        """These prices, moved a share of the way to the others."""
        return Prices(self.lmp + share * (other.lmp - self.lmp), self.dates, self.buses)

    def at(self, buses: tuple[str, ...]) -> Array:
        """Days × hours × the given buses."""
        return self.lmp[:, :, self.buses.get_indexer(list(buses))]

    def site_profits(self, outcome: Outcome) -> Array:
        """(33): what each site of an outcome earns in an expected day."""
        sold = np.array([day.weight * (day.discharge_mw - day.charge_mw) for day in outcome.days])
        return (self.at(outcome.plan.buses) * sold).sum(axis=(0, 1))

    def profit(self, outcome: Outcome) -> float:
        return float(self.site_profits(outcome).sum())

    def to_frame(self) -> pd.DataFrame:
        """One row for each date and hour, and one column for each bus."""
        index = pd.MultiIndex.from_product([self.dates, range(HOURS)], names=["date", "hour"])
        return pd.DataFrame(self.lmp.reshape(len(index), -1), index=index, columns=self.buses)
