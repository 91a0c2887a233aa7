"""One point of a study: every setting but the case."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from esmarket.case.findings import some
from esmarket.errors import SettingError
from esmarket.model.block import Block, name_of
from esmarket.model.spillage import SameAsRenewable, SpillagePolicy
from esmarket.perspectives.centralized import Centralized
from esmarket.perspectives.protocol import Perspective
from esmarket.settings import (
    METHODS,
    SECURITY,
    Scenario,
    Solver,
    Storage,
    require_choice,
    require_commitment,
    require_day_count,
    require_flag,
    require_projects,
)
from esmarket.solution import Plan


@dataclass(frozen=True, kw_only=True)
class Point:
    """Points that differ only in `perspective` and in what may be built share one base case."""

    perspective: Perspective = Centralized()
    storage: Storage = Storage()
    spillage: SpillagePolicy = SameAsRenewable()
    scenario: Scenario = Scenario()
    blocks: tuple[Block, ...] = ()
    technologies: tuple[Storage, ...] = ()  # if there are any, they take the place of `storage`
    projects: Any = True  # the case's own; False; or a table of them, as a file or a DataFrame
    days: int | str | None = None  # None: the case's own days, or else 5
    commitment: bool | str = True
    reserves: bool = True
    security: str = "none"
    method: str = "auto"
    solver: Solver = Solver()
    name: str = ""  # made from `labels` when empty
    labels: Mapping[str, Any] = field(default_factory=dict)  # swept settings, by dotted key

    def __post_init__(self) -> None:
        require_day_count(self.days)
        require_commitment(self.commitment)
        require_flag("reserves", self.reserves)
        if not isinstance(self.projects, pd.DataFrame):
            require_projects(self.projects)
        require_choice("security", self.security, SECURITY)
        require_choice("method", self.method, METHODS)
        object.__setattr__(self, "blocks", tuple(self.blocks))
        object.__setattr__(self, "technologies", tuple(self.technologies))
        names = [each.name for each in self.technologies]
        if twice := [name for name in names if names.count(name) > 1]:
            raise SettingError(f"Two technologies are named {twice[0]}; give each its own name.")

    @property
    def buildable(self) -> tuple[Storage, ...]:
        """The technologies that may be built."""
        return self.technologies or (self.storage,)


def product_of(common: Point, **choices: Any) -> list[Point]:
    """A point for each combination of the choices, labelled with the settings that vary."""
    axes = []
    for group, given in choices.items():
        is_list = isinstance(given, Iterable) and not isinstance(given, str | pd.DataFrame)
        options = list(given) if is_list else [given]
        labels = _labels(group, options)
        axes.append([({group: each}, label) for each, label in zip(options, labels, strict=True)])
    return [
        replace(
            common,
            labels={key: value for _, label in combination for key, value in label.items()},
            **{key: value for setting, _ in combination for key, value in setting.items()},
        )
        for combination in itertools.product(*axes)
    ]


def _labels(group: str, options: list[Any]) -> list[dict[str, Any]]:
    if group == "projects":
        names = [
            f"table {k}" if isinstance(x, pd.DataFrame) else _plain(x)
            for k, x in enumerate(options)
        ]
        return [{group: name} if len(options) > 1 else {} for name in names]
    needed = {"perspective": "decide", "spillage": "build"}.get(group, "__dataclass_fields__")
    for option in options:
        if isinstance(option, type) or not hasattr(option, needed):
            example = {"perspective": "BetaWeighted(0.1)", "spillage": "HighPenalty()"}
            like = example.get(group, f"{group.title()}()")
            raise SettingError(f"{group} must be an object such as {like}; got {option!r}.")
    settings = [
        {
            f"{group}.{key}": value
            for key, value in vars(option).items()
            if key != "name" and key[0] != "_"
        }
        | {group: name_of(option)}
        for option in options
    ]
    keys = dict.fromkeys(key for each in settings for key in each)
    varied = [key for key in keys if len({repr(each[key]) for each in settings if key in each}) > 1]
    return [{key: _plain(each[key]) for key in varied if key in each} for each in settings]


def _plain(value: Any) -> Any:
    if isinstance(value, Plan):
        places = [*value.buses, *(each.name for each in value.projects)]
        return f"{value.built_mw:,.4g} MW at {some(places, 3) or 'no bus'}"
    return value if value is None or isinstance(value, int | float | str) else str(value)[:80]
