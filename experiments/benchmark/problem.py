"""What a contender is asked, what it answers, and the form of a case that all can model."""

from __future__ import annotations

import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from esmarket.case import Case, Day, load_case, representative_days
from esmarket.errors import CaseError
from esmarket.settings import Storage
from esmarket.solution import Array

VORS = 50.0
SHEDDING_COST = 10_000.0
SHARED_STORAGE = Storage(exclusive=False)
# The batteries of the gigawatt study. A limit on the number of sites would make PyPSA's LP a MIP.
BATTERY = Storage(
    cost_per_kw=300,
    cost_per_kwh=100,
    lifetime_years=15,
    rated_at="grid",
    duration_h=4,
    max_duration_h=4,
    max_energy_mwh=2000,
    max_sites=1_000_000,
    exclusive=False,
)
# HiGHS's options for PyPSA's one LP. It is spared the crossover: we compare costs, and not prices.
# HiGHS measures its gap against about $2 billion on caiso, so this one is about $200 a day.
_INTERIOR = {"run_crossover": "off", "ipm_optimality_tolerance": 1e-7}
_CHECKS = ("feasibility", "residual")
_HIPO = {"solver": "hipo", "parallel": "on", **_INTERIOR}
# HiPO stalls near 1e-6 on caiso. It may stop before that only if HiGHS's own last check allows it.
_ROUGH = {
    "ipm_optimality_tolerance": 2e-6,
    "optimality_tolerance": 1e-3,
    **{f"{side}_{kind}_tolerance": 1e-4 for side in ("primal", "dual") for kind in _CHECKS},
}
PYPSA_SETTINGS: dict[str, dict[str, Any]] = {
    "simplex": {"solver": "simplex"},
    "ipx": {"solver": "ipx", **_INTERIOR},
    "ipx_crossover": {"solver": "ipx"},
    "hipo": _HIPO,
    "hipo_rough": _HIPO | _ROUGH,
}

OURS = ("decomposed", "two_stage", "monolithic")
CONTENDERS = {"base": (*OURS, "egret", "pypsa"), "sizing": (*OURS, "pypsa"), "beta": OURS}
EXPANSION = "expansion"  # the task of the ladder


@dataclass(frozen=True, kw_only=True)
class Job:
    """One contender on one problem. `started` is the wall-clock time of its process's launch."""

    case: str
    task: str
    contender: str
    days: int
    gap: float | None
    cores: int
    time_limit: float
    beta: float = 0.1
    pypsa_settings: str = "ipx"
    battery_cost: float = 1.0  # a factor on BATTERY's
    sites: list[str] | None = None  # in place of the case's candidates
    sources: str | None = None
    started: float = 0.0

    @property
    def deadline(self) -> float:
        return self.started + self.time_limit

    @property
    def battery(self) -> Storage:
        per_kw, per_kwh = BATTERY.cost_per_kw, BATTERY.cost_per_kwh
        factor = self.battery_cost
        return replace(BATTERY, cost_per_kw=factor * per_kw, cost_per_kwh=factor * per_kwh)

    def load(self) -> tuple[Case, tuple[Day, ...]]:
        """The case, cut down to the job's days. Only `beta` has no peer, and so no changes."""
        downloaded = self.case in ("cats", "wecc240_2011") and self.sources
        case = load_case(self.case, self.sources) if downloaded else load_case(self.case)
        days = representative_days(case, None if len(case.days) else self.days)
        dates = [day.date for day in days]
        case.days = pd.DataFrame({"date": dates, "weight": [day.weight for day in days]})
        case.profiles = case.profiles[case.profiles.index.normalize().isin(pd.to_datetime(dates))]
        if self.sites is not None:
            case.buses["candidate"] = case.buses.index.isin(self.sites)
        if self.task == "beta":
            return case, days
        if self.task != EXPANSION:
            case.projects = case.projects[:0]
        if unshared := _unshared(case.checked()):
            raise CaseError(f"The peers are not given {', '.join(unshared)}, which this case has.")
        return shared_form(case), days


@dataclass(frozen=True)
class Answer:
    """`status` is optimal (within the gap), feasible or time_limit. `lmp` is hours × buses."""

    status: str
    cost: float = np.nan
    bound: float = np.nan
    lmp: Array | None = None
    more: dict[str, Any] = field(default_factory=dict)


def seconds_until(deadline: float) -> float:
    return max(deadline - time.time(), 1e-3)


def shared_form(case: Case) -> Case:
    """The case without what a peer cannot model: wrapping days, interfaces and hydro budgets."""
    case = case.checked()
    units = case.generators
    linked = is_committed(units) | np.isfinite(units[["ramp_up_mw_h", "ramp_down_mw_h"]]).any(
        axis=1
    )
    units.loc[linked, "p_min_mw"] = units["p_min_mw"].clip(lower=0)
    # On for long enough to be free, at the highest output from which it may stop at once.
    wraps = linked & units["initial_status_h"].isna()
    units.loc[wraps, "initial_status_h"] = units["min_up_h"]
    unknown = (units["initial_status_h"] > 0) & units["initial_mw"].isna()
    units.loc[unknown, "initial_mw"] = units["ramp_down_mw_h"].clip(
        units["p_min_mw"], units["p_max_mw"]
    )
    units["initial_mw"] = units["initial_mw"].clip(lower=0)
    case.resources["daily_mwh"] = np.inf
    case.interfaces, case.interface_lines = case.interfaces[:0], case.interface_lines[:0]
    return case.checked()


def _unshared(case: Case) -> list[str]:
    units, links = case.table("generators"), case.table("links")
    present = {
        "existing plants": len(case.storage),
        "reserves": len(case.reserves),
        "units' profiles": (units[["profile", "cost_profile"]] != "").any(axis=None),
        "start-up ramps": units[["startup_ramp_mw", "shutdown_ramp_mw"]].notna().any(axis=None),
        "must-run units": units["must_run"].any(),
        "loads that bid": case.table("loads")["value_per_mwh"].notna().any(),
        "projects in blocks": case.projects["block_mw"].notna().any(),
        "two upgrades of a branch": case.projects.query("branch != ''")
        .duplicated(["kind", "branch"])
        .any(),
        "one-way links": (links["min_mw"] != -links["limit_mw"]).any(),
    }
    return [name for name, has in present.items() if has]


def is_committed(units: pd.DataFrame) -> pd.Series:
    has_fixed_costs = (units["no_load_cost"] != 0) | (units["startup_cost"] != 0)
    return (units["p_min_mw"] > 0) | has_fixed_costs | units["initial_status_h"].notna()
