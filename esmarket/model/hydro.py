"""Hydro plants: dispatched between a minimum and their profile, within a daily energy (eq. 11)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from esmarket.model.block import DayModel, Expression


@dataclass(frozen=True)
class Hydro:
    def build(self, block: pyo.Block, day: DayModel) -> None:
        table = day.case.resources[day.case.resources["kind"] == "hydro"]
        plants = table.to_dict("index")
        least_mw = table["min_mw"].to_numpy()

        def daily_energy(_: pyo.Block, h: str) -> Expression:
            if math.isinf(plants[h]["daily_mwh"]):
                return pyo.Constraint.Skip
            return sum(block.output_mw[h, t] for t in day.hours) <= plants[h]["daily_mwh"]

        block.output_mw = pyo.Var(list(plants), day.hours)
        if plants:
            # (11). The minimum yields in an hour whose profile is below it.
            day.terms.limits.append(
                (
                    block.output_mw,
                    lambda data: np.minimum(least_mw, data.hourly(table)).T,
                    lambda data: data.hourly(table).T,
                )
            )
        block.daily_energy = pyo.Constraint(list(plants), rule=daily_energy)

        entries = []
        for column, (h, plant) in enumerate(plants.items()):
            for t in day.hours:
                day.inject(plant["bus"], t, block.output_mw[h, t])
                day.add_cost("generation", plant["marginal_cost"] * block.output_mw[h, t])
                entries.append((t, column, block.output_mw[h, t]))
        day.terms.of_assets.append(("resources", block.output_mw))
        day.terms.reports["hydro_mw"] = (len(plants), entries)
