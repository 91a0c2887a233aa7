"""The names of the settings. A study's settings are one flat mapping from dotted key to value."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from typing import Any

from esmarket.errors import SettingError

Settings = dict[str, Any]

GROUPS = ("case", "perspective", "storage", "spillage", "solver")
PLUGGABLE_GROUPS = ("perspective", "spillage")
OWN_CASES = ("folder", "matpower", "pypsa")  # the kinds that `case.path` tells apart
COLUMNS = "case.columns"  # one value, since the headers in it may hold dots
OWNERS = "perspective.owners"  # likewise, and an owner may have no settings
ID_LISTS = ("candidate_buses", "candidate_areas")
NAME_LISTS = ("blocks", "technologies")  # each name in one has settings, as in `blocks.NAME.KEY`
FLAGS = ("replay", "cache", "tracking", "report", "overwrite")
# How a study is run and where it goes, as against what it computes.
HOUSEKEEPING = ("cache", "tracking", "report", "overwrite", "output_dir", "cluster")
_PATHS = (
    "output_dir",
    "case.path",
    "case.profiles",
    "perspective.plan",
    "perspective.projects",
    "perspective.start",
    "hydra.sweep.subdir",
)


def section(key: str) -> str:
    return key.partition(".")[0]


def last_part(key: str) -> str:
    return key.rpartition(".")[2]


def is_path(key: str) -> bool:
    return key in _PATHS


def is_id_list(key: str) -> bool:
    return section(key) in ("storage", "technologies") and last_part(key) in ID_LISTS


def is_study_wide(key: str) -> bool:
    """Whether a setting is the same for every point of a study."""
    return key in (*FLAGS, *HOUSEKEEPING, "solver.time_limit") or section(key) in ("case", "hydra")


def as_choice(key: str) -> str:
    """`storage.name` is another spelling of `storage`."""
    group, _, rest = key.partition(".")
    return group if group in GROUPS and rest == "name" else key


def flatten(nested: Mapping[Any, Any], prefix: str = "") -> Settings:
    flat: Settings = {}
    for key, value in nested.items():
        if isinstance(value, Mapping) and f"{prefix}{key}" != OWNERS:
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    if not prefix and (columns := within(flat, COLUMNS)):
        flat = {key: value for key, value in flat.items() if not key.startswith(f"{COLUMNS}.")}
        flat[COLUMNS] = columns
    return flat


def nest(flat: Mapping[str, Any]) -> Settings:
    """Gather dotted keys by section. The settings of a list of names keep their dots."""
    nested: Settings = {}
    for key, value in flat.items():
        head, dot, rest = key.partition(".")
        if not dot or head in NAME_LISTS:
            nested[key] = value
        elif head in flat:
            raise SettingError(f"{head} and {key} cannot both be set.")
        else:
            nested.setdefault(head, {})[rest] = value
    return nested


def within(settings: Mapping[str, Any], prefix: str) -> Settings:
    """The settings under a prefix, without it."""
    start = f"{prefix}."
    return {key[len(start) :]: value for key, value in settings.items() if key.startswith(start)}


def listed_names(key: str, value: Any) -> list[str]:
    """The distinct names in the value of `blocks` or `technologies`."""
    names = value if isinstance(value, list) else [] if value is None else [value]
    if not all(isinstance(name, str) for name in names):
        raise SettingError(f"{key} must be a list of names; got {value!r}.")
    return list(dict.fromkeys(names))


def suggestion(key: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known key, or nothing if none is near."""
    known = list(known)
    by_last_part, last = {last_part(each): each for each in known}, last_part(key)
    nearest = (
        ([by_last_part[last]] if last in by_last_part else [])
        or difflib.get_close_matches(key, known, n=1, cutoff=0.7)
        or [by_last_part[each] for each in difflib.get_close_matches(last, by_last_part, n=1)]
    )
    return f" Did you mean {nearest[0]}?" if nearest else ""
