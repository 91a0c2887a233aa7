"""A plan that is already decided, to be judged by the market."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from typing import Any

from esmarket.errors import SettingError
from esmarket.io.plan_table import Parts, read_plan
from esmarket.perspectives.decision import Decision, status_of
from esmarket.perspectives.market import Market
from esmarket.settings import require_number
from esmarket.solution import Plan


@dataclass(frozen=True, eq=False)
class Given:
    """Clears the market with `plan` in place. Limits and candidates do not apply.

    `plan` is a `Plan`, or a file or DataFrame with the columns `bus`, `power_mw`, `energy_mwh` and
    optionally `technology` and `owner`. `projects` is such a table of `project` and `size_mw`.
    `point` chooses among the points of an earlier `sites.csv` and `projects.csv`.
    """

    plan: Any = None
    point: int | None = None
    projects: Any = None
    # Read at once, so that a slip is refused early and the cache knows the file's content.
    _parts: Parts = field(default=(), init=False, repr=False)
    _notices: tuple[str, ...] = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        require_number("perspective.point", self.point, at_least=0, whole=True, optional=True)
        if self.plan is None and self.projects is None:
            raise SettingError(
                "perspective=given needs perspective.plan, a table of the plants, or "
                "perspective.projects."
            )
        for name in ("plan", "projects"):
            if isinstance(getattr(self, name), os.PathLike):
                object.__setattr__(self, name, os.fspath(getattr(self, name)))
        notices: list[str] = []
        object.__setattr__(self, "_parts", read_plan(self.plan, self.projects, self.point, notices))
        object.__setattr__(self, "_notices", tuple(notices))

    def decide(self, market: Market) -> Decision:
        for where, part in self._parts:
            if fault := market.fault(part.as_given()):
                raise SettingError(f"{where}: {fault}.")
        market = market.given(sum((part for _, part in self._parts), Plan()))
        cleared, decision = market.clear(Plan()), market.adopt(Plan())
        bound = cleared.bound + cleared.outcome.investment_cost + cleared.outcome.project_cost
        status = status_of(decision.objective, bound, market.mip_gap, market.was_cut_short)
        proven = bound if bound > -float("inf") else None
        return replace(decision, bound=proven, status=status, notices=self._notices)
