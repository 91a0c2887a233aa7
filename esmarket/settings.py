"""The settings of one point of a study. Each refuses an impossible value when it is made."""

from __future__ import annotations

import difflib
import math
import os
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

from esmarket.errors import SettingError
from esmarket.finance.annuity import daily_share
from esmarket.paths import bundled

METHODS = ("auto", "decomposed", "two_stage", "monolithic")
SOLVERS = ("highs", "gurobi")
SECURITY = ("none", "n_1")
RELAXED = "relaxed"
ALL_DAYS = "all"


def require_number(
    name: str,
    value: object,
    *,
    at_least: float = -math.inf,
    above: float = -math.inf,
    at_most: float = math.inf,
    whole: bool = False,
    optional: bool = False,
) -> None:
    """Refuse a value that is not a finite number in the given range."""
    if value is None and optional:
        return
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        in_range = math.isfinite(number) and number > above and at_least <= number <= at_most
        if in_range and (number.is_integer() or not whole):
            return
    limits = {"at least": at_least, "above": above, "at most": at_most}
    wanted = " and ".join(f"{word} {x:g}" for word, x in limits.items() if math.isfinite(x))
    kind = "a whole number" if whole else "a number"
    raise SettingError(f"{name} must be {kind}{', ' if wanted else ''}{wanted}; got {value!r}.")


def require_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not one of the choices, and name the nearest."""
    choices = list(choices)
    if value not in choices:
        nearest = difflib.get_close_matches(str(value), choices, n=1)
        hint = f" Did you mean {nearest[0]}?" if nearest else ""
        raise SettingError(f"{name} cannot be {value!r}.{hint} Choices: {', '.join(choices)}.")


def require_flag(name: str, value: object) -> None:
    if not isinstance(value, bool):
        raise SettingError(f"{name} must be true or false; got {value!r}.")


def require_commitment(value: object) -> None:
    if not isinstance(value, bool) and value != RELAXED:
        raise SettingError(f"commitment must be true, false or {RELAXED}; got {value!r}.")


def require_projects(value: object) -> None:
    if not isinstance(value, bool | str | os.PathLike) or value == "":
        raise SettingError(f"projects must be true, false or the path of a table; got {value!r}.")


def require_day_count(value: object) -> None:
    if isinstance(value, str) and value != ALL_DAYS:
        raise SettingError(f"days.count must be a whole number or {ALL_DAYS}; got {value!r}.")
    if value != ALL_DAYS:
        require_number("days.count", value, at_least=1, whole=True, optional=True)


@dataclass(frozen=True, kw_only=True)
class Storage:
    """A technology that may be built. The default costs are the paper's low investment cost.

    - `cost_per_kw`, `cost_per_kwh`: capital cost, repaid over `lifetime_years` at `discount_rate`.
    - `fixed_om_share`: yearly O&M, as a share of the capital cost.
    - `cycle_cost`: wear, in $ for each MWh discharged.
    - `max_sites`: the most plants to build, each of at most `max_energy_mwh` and `max_power_mw`.
    - `duration_h`, `max_duration_h`: the least and the greatest ratio of energy to power.
    - `efficiency`: one way. `round_trip_efficiency` takes its place if it is given.
    - `self_discharge_per_h`: the share of the stored energy that is lost each hour.
    - `rated_at`: where the ratings are measured: at the `cells`, as in the paper, or at the `grid`,
      as on a data sheet.
    - `exclusive`: a plant never charges and discharges in one hour.
    - `candidate_buses`, `candidate_areas`: where it may go, in place of the case's candidates.
    - `name`: tells it from the study's other technologies.
    """

    cost_per_kw: float = 500.0
    cost_per_kwh: float = 20.0
    lifetime_years: float = 10.0
    discount_rate: float = 0.05
    max_sites: int = 10
    max_energy_mwh: float = 50.0
    max_power_mw: float | None = None
    duration_h: float = 6.0
    efficiency: float = 0.9
    exclusive: bool = True
    candidate_buses: tuple[str, ...] | None = None
    candidate_areas: tuple[str, ...] | None = None
    round_trip_efficiency: float | None = None
    rated_at: str = "cells"
    max_duration_h: float | None = None
    fixed_om_share: float = 0.0
    cycle_cost: float = 0.0
    self_discharge_per_h: float = 0.0
    name: str = "storage"

    def __post_init__(self) -> None:
        for name in ("cost_per_kw", "cost_per_kwh", "max_energy_mwh"):
            require_number(f"storage.{name}", getattr(self, name), at_least=0, at_most=1e7)
        require_number("storage.lifetime_years", self.lifetime_years, above=0, at_most=1000)
        require_number("storage.discount_rate", self.discount_rate, at_least=0, at_most=1)
        require_number("storage.max_sites", self.max_sites, at_least=0, whole=True)
        require_number("storage.max_power_mw", self.max_power_mw, at_least=0, optional=True)
        require_number("storage.duration_h", self.duration_h, above=0)
        require_number("storage.efficiency", self.efficiency, above=0, at_most=1)
        require_flag("storage.exclusive", self.exclusive)
        require_number(
            "storage.round_trip_efficiency",
            self.round_trip_efficiency,
            above=0,
            at_most=1,
            optional=True,
        )
        require_choice("storage.rated_at", self.rated_at, ("cells", "grid"))
        require_number("storage.max_duration_h", self.max_duration_h, above=0, optional=True)
        if self.max_duration_h is not None and self.max_duration_h < self.duration_h:
            raise SettingError(
                f"storage.max_duration_h is {self.max_duration_h:g}, below storage.duration_h of "
                f"{self.duration_h:g}. Set both to the same value for a fixed duration."
            )
        for name in ("fixed_om_share", "self_discharge_per_h"):
            require_number(f"storage.{name}", getattr(self, name), at_least=0, at_most=1)
        require_number("storage.cycle_cost", self.cycle_cost, at_least=0, at_most=1e6)
        object.__setattr__(self, "max_sites", int(self.max_sites))
        for name in ("candidate_buses", "candidate_areas"):
            ids = getattr(self, name)
            if ids is not None:
                listed = [ids] if isinstance(ids, str | int) else ids
                object.__setattr__(self, name, tuple(str(each) for each in listed))

    @classmethod
    def named(cls, name: str, **changes: Any) -> Storage:
        """A bundled technology, such as `li_ion`, with any of its settings changed."""
        import yaml

        files = {path.stem: path for path in sorted((bundled("conf") / "storage").glob("*.yaml"))}
        require_choice("storage", name, files)
        own = yaml.safe_load(files[name].read_text(encoding="utf-8"))
        if "efficiency" in changes:
            own.pop("round_trip_efficiency", None)
        if "duration_h" in changes and "max_duration_h" in own:  # it stays a fixed duration
            own["max_duration_h"] = changes["duration_h"]
        return cls(**own | changes)

    @property
    def one_way_efficiency(self) -> float:
        """Whichever way the efficiency was given."""
        both_ways = self.round_trip_efficiency
        return self.efficiency if both_ways is None else math.sqrt(both_ways)

    def daily_cost(self, power_mw: Any, energy_mwh: Any) -> Any:
        """Capital cost and fixed O&M in dollars a day, of ratings that may be expressions."""
        return self.daily_cost_per_mw * power_mw + self.daily_cost_per_mwh * energy_mwh

    @property
    def daily_cost_per_mw(self) -> float:
        """Capital cost and fixed O&M, in dollars a day for each MW."""
        return 1000 * self.cost_per_kw * self._daily_share

    @property
    def daily_cost_per_mwh(self) -> float:
        """The same for each MWh."""
        return 1000 * self.cost_per_kwh * self._daily_share

    @property
    def largest_power_mw(self) -> float:
        """The most power that one site can have, given its energy limit and duration."""
        by_energy = self.max_energy_mwh / self.duration_h
        return by_energy if self.max_power_mw is None else min(by_energy, self.max_power_mw)

    @property
    def _daily_share(self) -> float:
        return daily_share(self.discount_rate, self.lifetime_years, self.fixed_om_share)


@dataclass(frozen=True)
class Project:
    """Something other than storage that may be built, with one size for all days.

    - `max_mw`: the greatest size. With `block_mw`, it is built in whole blocks.
    - `cost_per_kw`: capital cost, repaid over `lifetime_years` at `discount_rate`, which is
      storage's by default. `fixed_om_share` is the yearly O&M, as a share of that cost.
    - `bus`, or else `branch`: where it is. Investors build only projects that are at a bus.
    - `kind`: `line` or `link` for a branch, and otherwise a label.
    """

    name: str
    _: KW_ONLY
    max_mw: float
    cost_per_kw: float
    lifetime_years: float
    fixed_om_share: float = 0.0
    discount_rate: float | None = None
    block_mw: float | None = None
    bus: str = ""
    branch: str = ""
    kind: str = ""

    def __post_init__(self) -> None:
        def require(name: str, **limits: Any) -> None:
            require_number(f"{name} of the project {self.name}", getattr(self, name), **limits)

        require("max_mw", at_least=0)
        require("cost_per_kw", at_least=0)
        require("lifetime_years", above=0, at_most=1000)
        require("fixed_om_share", at_least=0, at_most=1)
        require("discount_rate", at_least=0, at_most=1, optional=True)
        require("block_mw", above=0, optional=True)
        if bool(self.bus) == bool(self.branch):
            raise SettingError(f"The project {self.name} needs either a bus or a branch.")

    def daily_cost(self, size_mw: Any) -> Any:
        """Capital cost and fixed O&M in dollars a day, of a size that may be an expression."""
        rate = Storage.discount_rate if self.discount_rate is None else self.discount_rate
        share = daily_share(rate, self.lifetime_years, self.fixed_om_share)
        return 1000 * self.cost_per_kw * share * size_mw


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Factors on the case, and a price on carbon.

    `thermal_cost_factor` scales marginal and no-load cost, and `renewable_factor` renewable output.
    `carbon_price` is in $ a tonne, and is added to each unit's marginal cost by its emission rate.
    """

    thermal_cost_factor: float = 1.0
    renewable_factor: float = 1.0
    carbon_price: float = 0.0

    def __post_init__(self) -> None:
        for name in ("thermal_cost_factor", "renewable_factor"):
            require_number(f"scenario.{name}", getattr(self, name), at_least=0, at_most=1000)
        require_number("scenario.carbon_price", self.carbon_price, at_least=0, at_most=1e5)


@dataclass(frozen=True, kw_only=True)
class Solver:
    """The solver, and how hard it tries.

    - `name`: `highs` or `gurobi`.
    - `mip_gap`: the relative gap to stop at. The default depends on the size of the case.
    - `time_limit`: seconds for the whole study.
    - `threads`: all cores by default.
    """

    name: str = "highs"
    mip_gap: float | None = None
    time_limit: float | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        require_choice("solver", self.name, SOLVERS)
        require_number("solver.mip_gap", self.mip_gap, at_least=0, at_most=1, optional=True)
        require_number("solver.time_limit", self.time_limit, above=0, optional=True)
        require_number("solver.threads", self.threads, at_least=1, whole=True, optional=True)
