"""The transmission grid: lossless DC flow on lines, interfaces, and DC links (eqs. 13-14)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from esmarket.model.block import DayModel, Expression
from esmarket.model.grid import Grid


@dataclass(frozen=True)
class Links:
    """Controllable lines. The flow is what a link takes from its first bus."""

    def build(self, block: pyo.Block, day: DayModel) -> None:
        links = day.case.table("links").to_dict("index")
        block.flow_mw = pyo.Var(
            list(links),
            day.hours,
            bounds=lambda _, k, t: (links[k]["min_mw"], links[k]["limit_mw"]),
        )
        entries = []
        for column, (k, link) in enumerate(links.items()):
            for t in day.hours:
                send(day, link, t, block.flow_mw[k, t])
                entries.append((t, column, block.flow_mw[k, t]))
        day.terms.reports["link_flow_mw"] = (len(links), entries)


def send(day: DayModel, link: Mapping[str, Any], hour: int, mw: Expression) -> None:
    """Take power from a link's first bus, and deliver what is left of it to the other."""
    day.inject(link["from_bus"], hour, -mw)
    day.inject(link["to_bus"], hour, link["efficiency"] * mw)
    if link["marginal_cost"]:
        day.add_cost("links", link["marginal_cost"] * mw)


@dataclass(frozen=True, eq=False)
class AngleNetwork:
    """Lines as the paper states them, by position. `Grid` eliminates the angles from these rows."""

    grid: Grid

    def build(self, block: pyo.Block, day: DayModel) -> None:
        grid = self.grid
        lines, interfaces = range(len(grid.from_bus)), range(len(day.case.interfaces))
        start, end = grid.from_bus.tolist(), grid.to_bus.tolist()
        susceptance, shift = grid.susceptance.tolist(), grid.shift.tolist()
        limit_mw = day.case.lines["limit_mw"].tolist()
        block.angle = pyo.Var(range(grid.bus_count), day.hours)  # radians × the MVA base
        block.flow_mw = pyo.Var(
            lines, day.hours, bounds=lambda _, k, t: (-limit_mw[k], limit_mw[k])
        )
        for bus in grid.reference_buses.tolist():
            block.angle[bus, :].fix(0)

        def dc_flow(_: pyo.Block, k: int, t: int) -> Expression:
            """(13), with taps and phase shifts."""
            across = block.angle[start[k], t] - block.angle[end[k], t] - shift[k]
            return block.flow_mw[k, t] == susceptance[k] * across

        def interface_limit(_: pyo.Block, i: int, t: int) -> Expression:
            members = grid.interfaces[[i]]
            low, high = day.case.interfaces[["min_mw", "max_mw"]].iloc[i]
            if not members.nnz or (np.isinf(low) and np.isinf(high)):
                return pyo.Constraint.Skip
            pairs = zip(members.indices.tolist(), members.data.tolist(), strict=True)
            return (low, sum(weight * block.flow_mw[k, t] for k, weight in pairs), high)

        block.dc_flow = pyo.Constraint(lines, day.hours, rule=dc_flow)
        block.interface_limit = pyo.Constraint(interfaces, day.hours, rule=interface_limit)

        flows = [(t, k, block.flow_mw[k, t]) for k in lines for t in day.hours]
        day.terms.injections += [(t, start[k], -mw) for t, k, mw in flows]
        day.terms.injections += [(t, end[k], mw) for t, k, mw in flows]
