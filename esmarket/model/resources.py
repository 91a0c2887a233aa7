"""Renewable and fixed generation: each produces its profile, less what is spilled (eq. 12)."""

from __future__ import annotations

from dataclasses import dataclass

import pyomo.environ as pyo

from esmarket.model.block import DayModel
from esmarket.model.hours import ByBus


@dataclass(frozen=True)
class Resources:
    """Spillage is indexed by hour and bus position: resources of a kind at one bus are alike."""

    vors: float

    def build(self, block: pyo.Block, day: DayModel) -> None:
        resources = day.case.resources
        for kind in ("renewable", "fixed"):
            available_mw = ByBus(day.case, resources[resources["kind"] == kind])
            spill = day.add_limited(block, f"{kind}_spill_mw", available_mw)
            spill_mwh = pyo.Expression(expr=sum(mw for _, _, mw in spill))
            block.add_component(f"{kind}_spill_mwh", spill_mwh)
            day.terms.given_injections.append(available_mw.on)
            day.terms.injections += [(t, bus, -mw) for t, bus, mw in spill]
            day.terms.reports[f"{kind}_spill_mw"] = (len(day.case.buses), spill)
            day.add_total(f"{kind}_spill_mwh", spill_mwh)
            day.terms.shared_by_assets.append(("resources", block.component(f"{kind}_spill_mw")))
        day.add_cost("renewable_spill", self.vors * block.renewable_spill_mwh)
        day.add_cost("fixed_spill", 0)  # the spillage policy prices it
        day.terms.rarely_used.append(block.fixed_spill_mw)
        day.terms.used_first_on_ties.append(block.renewable_spill_mw)
        day.terms.used_last_on_ties.append(block.fixed_spill_mw)
