"""What the checks of one day add up."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from esmarket.case import Case
from esmarket.results.audit.rules import TOLERANCE_MW, Rules
from esmarket.solution import EMISSIONS, HOURS, Array, Operation

CENT = 0.01
ALWAYS_REPORTED = ("generation", "renewable_spill", "fixed_spill", "shedding")


class Tally:
    """Injections as hours × buses, what is added to limits, and costs and totals by name."""

    def __init__(self, case: Case) -> None:
        self.injection_mw = np.zeros((HOURS, len(case.buses)))
        self.added_line_mw = np.zeros((HOURS, len(case.lines)))
        self.added_link_mw = np.zeros(len(case.links))
        self.totals: dict[str, float] = {}
        self._costs: dict[str, float] = defaultdict(float)
        self._noise: dict[str, float] = defaultdict(lambda: CENT)

    def charge(self, name: str, cost: float, steepest_price: float = 0.0) -> None:
        """The report may be off by a cent, or by an amount too small for the solver to see."""
        self._costs[name] += float(cost)
        self._noise[name] = max(self._noise[name], steepest_price * TOLERANCE_MW)

    def emit(self, output_mw: Array, t_per_mwh: Array) -> None:
        """Emissions are a total only where some rate is known."""
        if t_per_mwh.any():
            tonnes = float(output_mw.sum(axis=0) @ t_per_mwh)
            self.totals[EMISSIONS] = self.totals.get(EMISSIONS, 0.0) + tonnes

    def compare(self, rules: Rules, day: Operation) -> None:
        costs, totals = day.costs, day.totals
        for name in {**self._costs, **costs}:
            if name not in costs and name in ALWAYS_REPORTED:
                rules.fail(f"{name} is not reported")
            reported = costs.get(name, 0.0)
            rules.reported(f"the {name} cost", reported, self._costs[name], self._noise[name])
        for name in {**self.totals, **totals}:
            if name not in totals:
                rules.fail(f"{name} is not reported")
            # A user's own total cannot be recomputed, but must still be a number.
            rules.reported(name, totals[name], self.totals.get(name, totals[name]), TOLERANCE_MW)
