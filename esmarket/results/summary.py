"""What is kept of a solution once it is audited: enough for every table, and little else."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from esmarket.results.accounts import Accounts, Ledger
from esmarket.solution import HOURS, Array, Operation, Outcome
from esmarket.solve.clearing.cleared import Clearing

_BULKY = (
    *("on", "start", "output_mw", "hydro_mw", "renewable_spill_mw", "fixed_spill_mw", "shed_mw"),
    *("line_flow_mw", "link_flow_mw", "unit_reserve_mw", "existing_reserve_mw"),
    *("existing_charge_mw", "existing_discharge_mw", "existing_state_of_charge_mwh"),
    *("unserved_mw", "project_mw", "project_spill_mw", "project_reserve_mw"),
)


def slim(outcome: Outcome) -> Outcome:
    """The plan, its schedule, the commitment, and the costs and totals."""
    dropped: dict[str, Any] = {
        "blocks": {},
        "bookings": None,
        **dict.fromkeys(_BULKY, np.zeros((HOURS, 0))),
    }
    kept = [each.name for each in fields(Operation) if each.name not in dropped]
    days = (
        Operation(**{name: getattr(day, name) for name in kept}, **dropped) for day in outcome.days
    )
    return replace(outcome, days=tuple(days))


@dataclass(frozen=True, eq=False)
class MarketSummary:
    """A market clearing."""

    outcome: Outcome
    bound: float  # on its operating cost
    site_lmp: Array  # days × hours × sites
    site_profits: Array
    reserve_revenues: Array
    profit_low: float
    accounts: Accounts
    project_profits: Array
    project_profits_low: Array

    @property
    def profit(self) -> float:
        return float(self.site_profits.sum())


def summarise_market(ledger: Ledger, clearing: Clearing) -> MarketSummary:
    outcome, prices = clearing.outcome, clearing.prices
    return MarketSummary(
        slim(outcome),
        clearing.bound,
        prices.at(outcome.plan.buses),
        prices.site_profits(outcome),
        prices.reserve_revenues(outcome),
        clearing.profit_low,
        ledger.accounts(outcome, prices),
        prices.project_profits(outcome),
        replace(prices, project=clearing.project_values_low).project_profits(outcome),
    )
