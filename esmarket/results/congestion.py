"""Which limits bind in the base case, and what each adds to a site's profit."""

from __future__ import annotations

from typing import Any

import numpy as np

from esmarket.case import Case
from esmarket.model.grid import Grid
from esmarket.solution import Outcome
from esmarket.solve.clearing.cleared import Clearing


class Congestion:
    """An LMP is the price at the island's load, plus one term for each limit that binds."""

    def __init__(self, case: Case, grid: Grid, base: Clearing) -> None:
        self._case, self._grid = case, grid
        parts = [
            (np.full(len(hours), index), hours, limits, prices)
            for index, (hours, limits, prices) in enumerate(base.limit_prices)
        ]
        self._day, self._hour, limits, self._price = map(np.concatenate, zip(*parts, strict=True))
        self._limits, self._which = np.unique(grid.upper_sides(limits), return_inverse=True)
        lower_mw, upper_mw = grid.bounds(limits)
        self._flow_mw = np.where(self._price < 0, upper_mw, lower_mw)
        self._weight = np.array([day.weight for day in base.outcome.days])[self._day]
        self._factors = grid.shift_factors(self._limits)[:, : grid.bus_count]
        # Measured against the load as a whole, not against an arbitrary reference bus.
        loads = case.loads
        at = case.buses.index.get_indexer(loads["bus"])
        load = np.bincount(at, np.maximum(loads["mw"], 0), grid.bus_count) + 1e-9
        for island in np.unique(grid.island[np.nonzero(self._factors)[1]]):
            inside = grid.island == island
            centre = self._factors[:, inside] @ load[inside] / load[inside].sum()
            self._factors[:, inside] -= centre[:, None]

    def rows(self) -> list[dict[str, Any]]:
        hours, flow_mw = self._sum(self._weight), self._flow_mw
        rents = self._sum(-self._weight * self._price * np.where(np.isfinite(flow_mw), flow_mw, 0))
        return [
            {**self._names(index), "hours": hours[index], "rent": rents[index]}
            for index in np.argsort(-rents, kind="stable")
        ]

    def site_rows(self, outcome: Outcome) -> list[dict[str, Any]]:
        sold = np.array([day.discharge_mw - day.charge_mw for day in outcome.days])
        rows = []
        for bus in dict.fromkeys(outcome.plan.buses):
            here = sold[:, :, np.array(outcome.plan.buses) == bus].sum(axis=2)
            earned = self._sum(self._weight * self._price * here[self._day, self._hour])
            earned = earned * self._factors[:, self._case.buses.index.get_loc(bus)]
            for index in np.argsort(-earned, kind="stable"):
                if abs(earned[index]) >= 0.005:
                    names = {key: self._names(index)[key] for key in ("kind", "line", "outage")}
                    rows.append({"bus": bus, **names, "profit": earned[index]})
        return rows

    def _sum(self, values: Any) -> Any:
        return np.bincount(self._which, values, len(self._limits))

    def _names(self, index: int) -> dict[str, str]:
        grid, lines = self._grid, self._case.lines
        limit, rated, outage = self._limits[index], grid.rated_lines, ""
        if grid.outages is not None and limit >= grid.listed:
            lost, line = grid.outages.lines_of(limit - grid.listed)
            outage = lines.index[lost]
        elif limit >= len(rated):
            name = self._case.interfaces.index[limit - len(rated)]
            return {"kind": "interface", "line": name, "from_bus": "", "to_bus": "", "outage": ""}
        else:
            line = rated[limit]
        ends = {end: lines[end].iloc[line] for end in ("from_bus", "to_bus")}
        return {"kind": "line", "line": lines.index[line], **ends, "outage": outage}
