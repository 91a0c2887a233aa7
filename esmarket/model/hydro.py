"""Hydro plants: dispatched between a minimum and their profile, within a daily energy (eq. 11)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import pyomo.environ as pyo

from esmarket.model.block import DayModel, Expression


@dataclass(frozen=True)
class Hydro:
    def build(self, block: pyo.Block, day: DayModel) -> None:
        table = day.case.resources[day.case.resources["kind"] == "hydro"]
        plants = table.to_dict("index")
        available_mw = dict(zip(plants, day.hourly(table).T.tolist(), strict=True))

        def output_limits(_: pyo.Block, h: str, t: int) -> tuple[float, float]:
            """(11). The minimum yields in an hour whose profile is below it."""
            return min(plants[h]["min_mw"], available_mw[h][t]), available_mw[h][t]

        def daily_energy(_: pyo.Block, h: str) -> Expression:
            if math.isinf(plants[h]["daily_mwh"]):
                return pyo.Constraint.Skip
            return sum(block.output_mw[h, t] for t in day.hours) <= plants[h]["daily_mwh"]

        block.output_mw = pyo.Var(list(plants), day.hours, bounds=output_limits)
        block.daily_energy = pyo.Constraint(list(plants), rule=daily_energy)

        entries = []
        for column, (h, plant) in enumerate(plants.items()):
            for t in day.hours:
                day.inject(plant["bus"], t, block.output_mw[h, t])
                day.add_cost("generation", plant["marginal_cost"] * block.output_mw[h, t])
                entries.append((t, column, block.output_mw[h, t]))
        day.terms.reports["hydro_mw"] = (len(plants), entries)
