"""Runs every check on an outcome, and adds up its costs and totals."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from esmarket.case import Case
from esmarket.results.audit.grid import Grid
from esmarket.results.audit.plants import Plants
from esmarket.results.audit.resources import Resources
from esmarket.results.audit.rules import TOLERANCE_MW, Rules
from esmarket.results.audit.units import Units
from esmarket.settings import Storage
from esmarket.solution import Array, Operation, Outcome

SHEDDING_COST_PER_MWH = 10_000.0
POLICY = "spillage_policy"
NO_BLOCKS: Mapping[str, object] = MappingProxyType({})


class Auditor:
    """Checks outcomes of one case, which is already scaled by its scenario.

    `fixed_penalty` is the price of fixed spillage, or None when a user's policy, given as
    `blocks["spillage_policy"]`, sets it. The costs and injections of users' blocks are taken as
    reported; a block vouches for them with `check(case, operation) -> list[str]`, and `notices`
    names each block that does not.
    """

    def __init__(
        self,
        case: Case,
        *,
        commitment: bool,
        vors: float,
        fixed_penalty: float | None,
        blocks: Mapping[str, object] = NO_BLOCKS,
    ) -> None:
        if fixed_penalty is None and POLICY not in blocks:
            raise ValueError(f"Give either fixed_penalty or blocks[{POLICY!r}].")
        self._case = case
        self._units = Units(case, commitment)
        self._resources = Resources(case)
        self._grid = Grid(case)
        self._vors = vors
        self._fixed_penalty = fixed_penalty or 0.0
        self._blocks = {n: b for n, b in blocks.items() if n != POLICY or fixed_penalty is None}
        self.notices = [
            f"The audit takes the costs and injections of {name} as reported: it has no check."
            for name, block in self._blocks.items()
            if not hasattr(block, "check")
        ]

    def check(self, outcome: Outcome, storage: Storage) -> None:
        """Raise `AuditError` at the first rule that the outcome breaks."""
        _check_weights(outcome)
        plants = Plants(self._case.buses, outcome.plan, storage)
        plants.check_plan(outcome.investment_cost)
        for day in outcome.days:
            rules = Rules(day.date)
            from_units, unit_cost = self._units.check(rules, day)
            from_resources, hydro_cost = self._resources.check(rules, day)
            from_plants = plants.check(rules, day)
            from_blocks = self._check_blocks(rules, day)
            self._grid.check(rules, day, from_units + from_resources + from_plants + from_blocks)
            self._check_accounts(rules, day, unit_cost + hydro_cost)

    def _check_blocks(self, rules: Rules, day: Operation) -> Array:
        """Return the injections that users' blocks report."""
        injection = np.zeros_like(day.shed_mw, dtype=float)
        for name, block in self._blocks.items():
            if name not in day.blocks:
                rules.fail(f"{name} reports nothing")
            reported = day.blocks[name].injection_mw
            if reported is not None:
                buses = self._resources.buses
                injection += rules.hourly(f"the injection of {name}", reported, buses)
            if hasattr(block, "check"):
                found = block.check(self._case, day) or []
                if problems := [found] if isinstance(found, str) else list(found):
                    rules.fail(f"{name} finds: {str(problems[0]).rstrip('.')}")
        return injection

    def _check_accounts(self, rules: Rules, day: Operation, generation_cost: float) -> None:
        totals = {
            "renewable_spill_mwh": float(np.sum(day.renewable_spill_mw)),
            "fixed_spill_mwh": float(np.sum(day.fixed_spill_mw)),
            "shed_mwh": float(np.sum(day.shed_mw)),
        }
        costs = {
            "generation": generation_cost,
            "renewable_spill": self._vors * totals["renewable_spill_mwh"],
            "fixed_spill": self._fixed_penalty * totals["fixed_spill_mwh"],
            "shedding": SHEDDING_COST_PER_MWH * totals["shed_mwh"],
        }
        for name in (*costs, *totals):
            if name not in (day.costs if name in costs else day.totals):
                rules.fail(f"{name} is not reported")
        for block in self._blocks:
            for name, cost in day.blocks[block].costs.items():
                costs[name] = costs.get(name, 0.0) + cost

        # A cent, or the price of an amount of energy too small for the solver to see.
        noise = {"shedding": SHEDDING_COST_PER_MWH * TOLERANCE_MW}
        for name in {**costs, **day.costs}:
            reported, recomputed = day.costs.get(name, 0.0), costs.get(name, 0.0)
            rules.reported(f"the {name} cost", reported, recomputed, noise.get(name, 0.01))
        for name, reported in day.totals.items():
            # A user's own total cannot be recomputed, but must still be a number.
            rules.reported(name, reported, totals.get(name, reported), TOLERANCE_MW)


def _check_weights(outcome: Outcome) -> None:
    rules = Rules("the days")
    weights = [day.weight for day in outcome.days]
    if len({day.date for day in outcome.days}) < len(outcome.days):
        rules.fail("a day appears twice")
    if not all(weight > 0 for weight in weights):
        rules.fail("a weight is not positive")
    if not abs(sum(weights) - 1) <= 1e-9:
        rules.fail(f"the weights sum to {sum(weights):.10g}, and should sum to 1")


def audit(
    case: Case,
    outcome: Outcome,
    storage: Storage,
    *,
    commitment: bool,
    vors: float,
    fixed_penalty: float | None,
    blocks: Mapping[str, object] = NO_BLOCKS,
) -> list[str]:
    """Check one outcome as `Auditor` does, and return the notices."""
    auditor = Auditor(
        case, commitment=commitment, vors=vors, fixed_penalty=fixed_penalty, blocks=blocks
    )
    auditor.check(outcome, storage)
    return auditor.notices
