"""A plan that is already decided, to be judged by the market."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from typing import Any

from esmarket.errors import SettingError
from esmarket.io.plan_table import read_plan
from esmarket.perspectives.decision import Decision, status_of
from esmarket.perspectives.market import Market
from esmarket.settings import require_number
from esmarket.solution import Plan, Site


@dataclass(frozen=True, eq=False)
class Given:
    """Clears the market with `plan` in place. Limits and candidates do not apply.

    `plan` is a `Plan`, or a file or DataFrame with the columns `bus`, `power_mw`, `energy_mwh` and
    optionally `technology` and `owner`. `point` chooses among the points of an earlier `sites.csv`.
    """

    plan: Any = None
    point: int | None = None
    # Read at once, so that a slip is refused early and the cache knows the file's content.
    _sites: tuple[tuple[str, Site], ...] = field(default=(), init=False, repr=False)
    _notices: tuple[str, ...] = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        require_number("perspective.point", self.point, at_least=0, whole=True, optional=True)
        if self.plan is None:
            raise SettingError("perspective=given needs perspective.plan, a table of the plants.")
        if isinstance(self.plan, os.PathLike):
            object.__setattr__(self, "plan", os.fspath(self.plan))
        notices: list[str] = []
        object.__setattr__(self, "_sites", read_plan(self.plan, self.point, notices))
        object.__setattr__(self, "_notices", tuple(notices))

    def decide(self, market: Market) -> Decision:
        for where, site in self._sites:
            if fault := market.fault(Plan((replace(site, is_given=True),))):
                raise SettingError(f"{where}: {fault}.")
        market = market.given(Plan(tuple(site for _, site in self._sites)))
        cleared, decision = market.clear(Plan()), market.adopt(Plan())
        bound = cleared.bound + cleared.outcome.investment_cost
        status = status_of(decision.objective, bound, market.mip_gap, market.was_cut_short)
        proven = bound if bound > -float("inf") else None
        return replace(decision, bound=proven, status=status, notices=self._notices)
