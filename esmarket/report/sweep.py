"""What a study varied, read from its results: the settings, and the series along each."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from esmarket.report.words import figure, listed

# For each setting: its axis title, and how one of its values reads in a label.
_KNOWN = {
    "beta": ("Weight on profit, β", "β = {}"),
    "name": ("Point", "{}"),
    "perspective": ("Perspective", "{}"),
    "perspective.block_mw": ("Block size (MW)", "blocks of {} MW"),
    "perspective.investors": ("Number of owners", "{} owners"),
    "storage": ("Storage cost", "{}"),
    "storage.max_sites": ("Sites allowed", "{} sites"),
    "storage.max_energy_mwh": ("Energy limit per site (MWh)", "{} MWh a site"),
    "storage.max_power_mw": ("Power limit per site (MW)", "{} MW a site"),
    "storage.duration_h": ("Least duration (h)", "{} h"),
    "storage.efficiency": ("One-way efficiency", "efficiency {}"),
    "storage.cost_per_kw": ("Cost of power ($/kW)", "${}/kW"),
    "storage.cost_per_kwh": ("Cost of energy ($/kWh)", "${}/kWh"),
    "storage.lifetime_years": ("Lifetime (years)", "{} years"),
    "storage.discount_rate": ("Discount rate (per year)", "discount rate {}"),
    "storage.round_trip_efficiency": ("Round-trip efficiency", "round trip {}"),
    "storage.max_duration_h": ("Longest duration (h)", "up to {} h"),
    "storage.fixed_om_share": ("Fixed O&M (share of capital a year)", "O&M {}"),
    "storage.cycle_cost": ("Cost of wear ($/MWh)", "wear ${}/MWh"),
    "storage.self_discharge_per_h": ("Self-discharge (per hour)", "self-discharge {}"),
    "storage.rated_at": ("Place of the ratings", "rated at the {}"),
    "technologies": ("Technologies", "{}"),
    "reserves": ("Reserves", "{}"),
    "security": ("Line outages", "{}"),
    "commitment": ("Commitment", "{}"),
    "spillage": ("Spillage policy", "{}"),
    "spillage.vors": ("Value of renewable spillage ($/MWh)", "VoRS {}"),
    "spillage.penalty": ("Penalty on fixed spillage ($/MWh)", "penalty ${}/MWh"),
    "scenario.thermal_cost_factor": ("Thermal cost factor (×)", "thermal cost × {}"),
    "scenario.renewable_factor": ("Renewable factor (×)", "renewables × {}"),
    "scenario.carbon_price": ("Carbon price ($/t)", "carbon ${}/t"),
    "projects": ("Projects", "projects of {}"),
    "days.count": ("Representative days", "{} days"),
    "method": ("Method", "{}"),
    "solver.time_limit": ("Time limit (s)", "{} s"),
}
_PHRASES = {
    ("reserves", "true"): "with reserves",
    ("reserves", "false"): "no reserves",
    ("projects", "true"): "with projects",
    ("projects", "false"): "no projects",
    ("security", "none"): "no outages",
    ("security", "n_1"): "with outages",
    ("commitment", "true"): "whole units",
    ("commitment", "false"): "units always on",
    ("commitment", "relaxed"): "relaxed commitment",
    ("storage.max_sites", 1): "1 site",
    ("perspective.investors", 1): "1 owner",
}

Level = float | str | None  # None where the setting does not apply


@dataclass(frozen=True, eq=False)
class Setting:
    """One swept setting, with its value at each point."""

    key: str
    values: tuple[Level, ...]
    companions: tuple[Setting, ...] = ()  # settings that move in step with this one

    @property
    def numeric(self) -> bool:
        return not any(isinstance(value, str) for value in self.values)

    @property
    def levels(self) -> list[Any]:
        """Its distinct values: numbers in order of size, text in order of appearance."""
        found: list[Any] = [value for value in dict.fromkeys(self.values) if value is not None]
        return sorted(found) if self.numeric else found

    @property
    def _known(self) -> tuple[str, str] | None:
        """One technology's setting reads as that of `storage`, after its name."""
        own = re.fullmatch(r"technologies\.(.+)\.(\w+)", self.key)
        if own and (shared := _KNOWN.get(f"storage.{own[2]}")):
            return f"{own[1]}'s {shared[0][0].lower()}{shared[0][1:]}", f"{own[1]} {shared[1]}"
        return _KNOWN.get(self.key)

    @property
    def title(self) -> str:
        return self._known[0] if self._known else self.key

    @property
    def noun(self) -> str:
        """The title without its unit, for use inside a sentence."""
        if not self._known:
            return self.key
        return "β" if self.key == "beta" else self.title.split(" (")[0].lower()

    @property
    def spelled(self) -> tuple[Setting, ...]:
        """The settings that a label must give. A choice such as `lic` speaks for its companions."""
        return (self, *self.companions) if self.numeric or self.key == "name" else (self,)

    @property
    def slug(self) -> str:
        return re.sub(r"[^a-z0-9]+", "_", self.key.lower()).strip("_")[:60]

    def tick(self, level: Level) -> str:
        return figure(level, 6) if isinstance(level, float) else level or ""

    def phrase(self, level: Level) -> str:
        if level is None:
            return ""
        if (self.key, level) in _PHRASES:
            return _PHRASES[self.key, level]
        if self._known:
            return self._known[1].replace("{}", self.tick(level))
        if isinstance(level, str) and level not in ("true", "false"):
            return level
        return f"{self.key.rpartition('.')[2]} = {self.tick(level)}"

    def fixes(self, other: Setting) -> bool:
        """Whether this setting's value tells the other's."""
        return len(set(zip(self.values, other.values, strict=True))) == len(set(self.values))


def read_settings(points: pd.DataFrame, swept: Iterable[str]) -> list[Setting]:
    """Every column that tells points apart. The Python API may vary β without listing it."""
    keys = ["beta" if key == "perspective.beta" else key for key in swept]
    keys = list(dict.fromkeys(["perspective", *keys, "beta"]))
    found = [Setting(key, _levels(points[key])) for key in keys if key in points]
    return [setting for setting in found if len(set(setting.values)) > 1]


def independent(settings: Sequence[Setting], names: Sequence[str]) -> list[Setting]:
    """One setting for each set that moves in step; point names if these leave points alike."""
    together: list[list[Setting]] = []
    for setting in sorted(settings, key=lambda each: each.numeric):
        same = [s for s in together if s[0].fixes(setting) and setting.fixes(s[0])]
        if same:
            same[0].append(setting)
        else:
            together.append([setting])
    together.sort(key=lambda members: settings.index(members[0]))
    merged = [Setting(first.key, first.values, tuple(rest)) for first, *rest in together]
    if len(group(range(len(names)), merged)) < len(names):
        return [Setting("name", tuple(names))]
    named = not any("=" in name for name in names)
    if named and len(merged) > 1 and any(each.key == "projects" for each in settings):
        return [Setting("name", tuple(names))]  # such as storage alone, projects alone and both
    if named and len(merged) == 1 and merged[0].numeric and merged[0].companions:
        return [Setting("name", tuple(names), tuple(together[0]))]  # such as the paper's a to e
    return merged


def group(rows: Iterable[int], settings: Sequence[Setting]) -> list[list[int]]:
    """Split rows into those that agree on all the settings."""
    groups: dict[tuple[Level, ...], list[int]] = {}
    for row in rows:
        groups.setdefault(tuple(each.values[row] for each in settings), []).append(row)
    return list(groups.values())


def describe(row: int, settings: Iterable[Setting]) -> str:
    phrases = (each.phrase(each.values[row]) for setting in settings for each in setting.spelled)
    return ", ".join(filter(None, phrases))


def nouns(settings: Iterable[Setting]) -> str:
    """The settings that take several values, for use inside a sentence."""
    spelled = [each for setting in settings for each in setting.spelled if len(each.levels) > 1]
    return listed(each.noun for each in spelled if each.key != "name")


def _levels(column: pd.Series) -> tuple[Level, ...]:
    def level(value: object) -> Level:
        if isinstance(value, bool | np.bool_):
            return str(value).lower()
        if (pd.api.types.is_scalar(value) and pd.isna(value)) or value == "":
            return None
        return float(value) if isinstance(value, Real) else str(value)

    levels = [level(value) for value in column]
    if any(isinstance(each, str) for each in levels):
        # In a saved column that mixes flags and words, the flags are text.
        levels = [str(each).lower() if each in ("True", "False") else each for each in levels]
        return tuple(figure(each, 6) if isinstance(each, float) else each for each in levels)
    return tuple(levels)
