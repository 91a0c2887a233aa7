"""Users' blocks: what they report is taken as it is, and they vouch for it themselves."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from esmarket.case import Case
from esmarket.results.audit.plants import PlantsOnDay
from esmarket.results.audit.rules import Elements, Rules
from esmarket.results.audit.tally import CENT, Tally
from esmarket.solution import HOURS, Array, Operation


class Blocks:
    def __init__(self, case: Case, blocks: Mapping[str, object]) -> None:
        self._case, self._blocks = case, blocks
        self._buses = Elements("bus", list(case.buses.index))
        self._on_plants = [name for name, block in blocks.items() if hasattr(block, "build_plant")]
        self.notices = [
            f"The audit takes the costs and injections of {name} as reported: it has no check."
            for name, block in blocks.items()
            if not hasattr(block, "check") and not hasattr(block, "check_plant")
        ]

    def check(
        self,
        rules: Rules,
        day: Operation,
        fleets: Sequence[PlantsOnDay],
        requirements: Elements,
        tally: Tally,
    ) -> Array:
        """Return what the blocks supply, as hours × requirements."""
        supplied_mw = np.zeros((HOURS, len(requirements.ids)))
        reports = day.blocks
        has_plants = any(each.fleet.buses for each in fleets)
        for name, block in self._blocks.items():
            if name in reports:
                report = reports[name]
                if (mw := report.injection_mw) is not None:
                    tally.injection_mw += rules.hourly(f"the injection of {name}", mw, self._buses)
                if (mw := report.supplied_mw) is not None:
                    supplied_mw += rules.hourly(f"the supply of {name}", mw, requirements)
                for line, mw in report.raised_mw.items():
                    tally.added_line_mw[:, self._case.lines.index.get_loc(line)] += mw
                for account, cost in report.costs.items():
                    tally.charge(account, cost)
            elif has_plants or not self._is_on_plants_alone(name):
                rules.fail(f"{name} reports nothing")
            if hasattr(block, "check"):
                _heed(rules, name, block.check(self._case, day))
            if hasattr(block, "check_plant"):
                for place, plant in (pair for each in fleets for pair in each.plants()):
                    _heed(Rules(f"{rules.where}, {place}"), name, block.check_plant(plant))
        return supplied_mw

    def check_plant_costs(
        self, rules: Rules, day: Operation, fleets: Sequence[PlantsOnDay]
    ) -> None:
        """Each plant costs its wear, and what the blocks add to it."""
        if not self._on_plants:
            for each in fleets:
                each.check_costs_are_wear(rules)
        elif all(map(self._is_on_plants_alone, self._on_plants)):  # else their costs are mixed
            reports = [day.blocks[name] for name in self._on_plants if name in day.blocks]
            added = sum(cost for report in reports for cost in report.costs.values())
            reported = sum(each.costs.sum() for each in fleets)
            wear = sum(each.wear.sum() for each in fleets)
            rules.reported("the running cost of all plants", reported, wear + added, CENT)

    def _is_on_plants_alone(self, name: str) -> bool:
        return name in self._on_plants and not hasattr(self._blocks[name], "build")


def _heed(rules: Rules, name: str, found: str | Iterable[object] | None) -> None:
    if problems := [found] if found and isinstance(found, str) else list(found or []):
        rules.fail(f"{name} finds: {str(problems[0]).rstrip('.')}")
