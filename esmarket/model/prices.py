"""The market's prices: of energy at each bus, and of reserves."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from esmarket.errors import PluginError
from esmarket.solution import HOURS, Array, Operation, Outcome


@dataclass(frozen=True, eq=False)
class Prices:
    """The market's prices in every hour of the study's days. Get them from a `Clearing`.

    - `lmp`: the cost of one more MWh, in $/MWh, as `dates` × hours × `buses`.
    - `reserve`: in $ a MW and hour, as `dates` × hours × `reserves`.
    - `reserves`: the names of the case's reserves, and then of what your blocks require.
    - `project`: what a MW of each project earns in a day, in $, as `dates` × `projects`.
    """

    lmp: Array
    dates: tuple[str, ...]
    buses: pd.Index
    reserve: Array = None  # type: ignore[assignment]
    reserves: tuple[str, ...] = ()
    project: Array = field(default_factory=lambda: np.zeros((0, 0)))
    projects: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.reserve is None:
            shape = (len(self.dates), HOURS, len(self.reserves))
            object.__setattr__(self, "reserve", np.zeros(shape))

    def towards(self, other: Prices, share: float) -> Prices:
        """These prices, moved a share of the way to the others."""
        reserves = self.reserves or other.reserves
        mine, theirs = self.for_reserves(reserves), other.for_reserves(reserves)
        lmp, reserve = self.lmp + share * (other.lmp - self.lmp), mine + share * (theirs - mine)
        project = self.project
        if self.projects == other.projects:
            project = project + share * (other.project - project)
        return replace(self, lmp=lmp, reserve=reserve, reserves=reserves, project=project)

    def at(self, buses: str | Sequence[str]) -> Array:
        """The LMPs as days × hours × the given buses, or as days × hours for a single id."""
        if np.isscalar(buses):
            return self.at([buses])[:, :, 0]  # type: ignore[list-item]
        positions = self.buses.get_indexer(list(buses))
        for unknown in np.flatnonzero(positions < 0)[:1]:
            raise _missing("bus", list(buses)[unknown], self.buses)
        return self.lmp[:, :, positions]

    def of(self, reserve: str) -> Array:
        """The price of one reserve or requirement, as days × hours."""
        if reserve not in self.reserves:
            raise _missing("reserve", reserve, self.reserves)
        return self.reserve[:, :, self.reserves.index(reserve)]

    def for_reserves(self, names: Sequence[str]) -> Array:
        """Days × hours × the named reserves. One that has no price here pays nothing."""
        padded = np.pad(self.reserve, ((0, 0), (0, 0), (0, 1)))
        return padded[:, :, pd.Index(self.reserves, dtype=object).get_indexer(list(names))]

    def at_nodes(self, day: int, reserves: Sequence[str]) -> Array:
        """One day's LMPs and then the prices of the named reserves, side by side."""
        return (
            np.hstack([self.lmp[day], self.for_reserves(reserves)[day]])
            if reserves
            else self.lmp[day]
        )

    def daily_profits(self, outcome: Outcome) -> Array:
        """Days × sites: revenue from energy and reserves, less wear (eq. 33)."""
        return _daily_profits(outcome.days, self.at(outcome.plan.buses), self._paid_for(outcome))

    def site_profits(self, outcome: Outcome) -> Array:
        """What each site of an outcome earns in an expected day."""
        return outcome.weights @ self.daily_profits(outcome)

    def profit(self, outcome: Outcome) -> float:
        """What all its sites earn in an expected day."""
        return float(self.site_profits(outcome).sum())

    def project_profits(self, outcome: Outcome) -> Array:
        """What each of an outcome's projects earns in an expected day, before its own cost."""
        per_mw = self.project_values(outcome.weights)
        for unknown in {each.name for each in outcome.plan.projects} - per_mw.keys():
            raise _missing("project", unknown, self.projects)
        return np.array([per_mw[each.name] * each.size_mw for each in outcome.plan.projects])

    def project_values(self, weights: Array) -> dict[str, float]:
        """What a MW of each project earns in the mean of the days with these weights."""
        return {name: float(weights @ self.project[:, k]) for k, name in enumerate(self.projects)}

    def reserve_revenues(self, outcome: Outcome) -> Array:
        """The part of each site's profit that comes from reserves."""
        pairs = zip(outcome.days, self._paid_for(outcome), strict=True)
        return outcome.weights @ np.array([_reserve_revenue(*pair) for pair in pairs])

    def to_frame(self) -> pd.DataFrame:
        """The LMPs, with one row for each date and hour, and one column for each bus."""
        index = pd.MultiIndex.from_product([self.dates, range(HOURS)], names=["date", "hour"])
        return pd.DataFrame(self.lmp.reshape(len(index), -1), index=index, columns=self.buses)

    def _paid_for(self, outcome: Outcome) -> Array:
        return self.for_reserves(outcome.days[0].requirements)


def _daily_profits(days: Sequence[Operation], site_lmp: Array, reserve_prices: Array) -> Array:
    """Days × sites, from the LMPs as days × hours × sites and the requirements' prices."""
    return np.array(
        [
            (lmp * (day.discharge_mw - day.charge_mw)).sum(axis=0)
            + _reserve_revenue(day, reserve)
            - (day.site_costs if day.site_costs.size else 0)
            for day, lmp, reserve in zip(days, site_lmp, reserve_prices, strict=True)
        ]
    )


def _reserve_revenue(day: Operation, prices: Array) -> Array:
    if not day.reserve_mw.size:
        return np.zeros(day.charge_mw.shape[1])
    return np.einsum("tsr,tr->s", day.reserve_mw, prices)


def _missing(kind: str, name: object, known: Sequence[str]) -> PluginError:
    by_lower = {each.casefold(): each for each in known}
    nearest = difflib.get_close_matches(str(name).casefold(), by_lower, n=1)
    hint = f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""
    shown = name.item() if isinstance(name, np.generic) else name
    return PluginError(f"There is no price for the {kind} {shown!r}.{hint}")
