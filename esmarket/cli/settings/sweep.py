"""From a variant's settings to its points: every combination of its lists."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from esmarket.cli.settings.fields import Fields, TechnologyFields
from esmarket.cli.settings.interpolation import followed
from esmarket.cli.settings.keys import (
    NAME_LISTS,
    Settings,
    as_choice,
    is_study_wide,
    last_part,
    listed_names,
    section,
)
from esmarket.cli.settings.layers import Variant
from esmarket.errors import SettingError
from esmarket.settings import Scenario, Solver, Storage
from esmarket.study import plugins

if TYPE_CHECKING:
    from esmarket.study.point import Point

MAX_POINTS = 1000
OWN_FIELDS = (
    Fields("storage", Storage, "storage"),
    Fields("scenario", Scenario, "scenario"),
    Fields("solver", Solver, "solver"),
)
POINT_DEFAULTS: Settings = {"days.count": None, "blocks": [], "technologies": [], "projects": True}


class Sweep:
    """A variant, with the classes that its names stand for."""

    def __init__(self, variant: Variant) -> None:
        self.variant = variant
        settings = variant.settings
        self.technologies = technology_fields(settings)
        self.fields = {each.prefix: each for each in (*OWN_FIELDS, *self.technologies)}
        for kind in ("perspective", "spillage"):
            name = str(settings[f"{kind}.name"])
            self.fields[kind] = Fields(kind, plugins.find(kind, name), name)
        for name in listed_names("blocks", settings.get("blocks")):
            prefix = f"blocks.{name}"
            self.fields[prefix] = Fields(prefix, plugins.find("blocks", name), name)

    @property
    def keys(self) -> set[str]:
        return {key for each in self.fields.values() for key in each.keys}

    def resolved(self) -> Settings:
        """The variant's settings with every default filled in."""
        settings = dict(POINT_DEFAULTS)
        for each in self.fields.values():
            settings |= each.defaults()
        settings |= self.variant.settings
        unread = self._unread(settings) - self.variant.settings.keys()
        return {key: value for key, value in settings.items() if key not in unread}

    @property
    def size(self) -> int:
        return math.prod(map(len, self._lists().values()))

    def points(self, labelled: Iterable[str]) -> Iterator[tuple[Point, Settings]]:
        """Each point with all its settings. `labelled` are the keys that tell variants apart."""
        lists, resolved = self._lists(), self.resolved()
        choices = {as_choice(key): value for key, value in resolved.items()} | self.variant.labels
        own = {
            key: "+".join(map(str, value)) if isinstance(value, list) else value
            for key in labelled
            if (value := choices.get(key)) is not None
        }
        for values in itertools.product(*lists.values()):
            swept = dict(zip(lists, values, strict=True))
            settings = followed(resolved | swept)
            labels = followed(own | swept, settings)
            yield self._point(settings, self._name(swept, labels), labels), self._in_force(settings)

    def _name(self, swept: Settings, labels: Settings) -> str:
        """Empty where the study's own way of naming a point will do."""
        if not self.variant.name and not any(section(key) == "technologies" for key in swept):
            return ""
        shown = swept if self.variant.name else labels
        parts = (f"{_short(key)}={value}" for key, value in shown.items())
        return ", ".join(filter(None, [self.variant.name, *parts]))

    def _unread(self, settings: Settings) -> set[str]:
        """The keys of `storage` that something else takes the place of."""
        unread = {
            key
            for key in self.fields["storage"].keys
            if self.technologies
            and all(f"{each.prefix}.{last_part(key)}" in settings for each in self.technologies)
        }
        shared = settings["storage.round_trip_efficiency"]
        keys = [f"{each.prefix}.round_trip_efficiency" for each in self.technologies]
        round_trips = [settings.get(key, shared) for key in keys] or [shared]
        if all(isinstance(each, int | float) for each in round_trips):
            unread.add("storage.efficiency")
        return unread

    def _in_force(self, settings: Settings) -> Settings:
        """With technologies, each one's values in full, in place of the defaults of `storage`."""
        if not self.technologies:
            return settings
        own = self.variant.settings
        shown = {k: v for k, v in settings.items() if section(k) != "storage" or k in own}
        for each in self.technologies:
            shown |= each.inherited(settings)
            if shown[f"{each.prefix}.round_trip_efficiency"] is not None:
                shown.pop(f"{each.prefix}.efficiency", None)
        return shown

    def _lists(self) -> dict[str, list[Any]]:
        lists = {}
        for key, value in self.variant.settings.items():
            is_one_value = key in NAME_LISTS or any(f.holds_list(key) for f in self.fields.values())
            if isinstance(value, list) and not is_one_value and not is_study_wide(key):
                lists[key] = swept_values(key, value)
        return lists

    def _point(self, settings: Settings, name: str, labels: Settings) -> Point:
        from esmarket.study.point import Point

        built = {
            prefix: each.build(settings)
            for prefix, each in self.fields.items()
            if prefix not in ("solver", "storage")
        }
        technologies = tuple(built[each.prefix] for each in self.technologies)
        if not technologies:
            built["storage"] = self.fields["storage"].build(settings, name=settings["storage.name"])
        return Point(
            perspective=built["perspective"],
            storage=built.get("storage", Storage()),
            technologies=technologies,
            spillage=built["spillage"],
            scenario=built["scenario"],
            blocks=tuple(each for prefix, each in built.items() if prefix.startswith("blocks.")),
            projects=settings["projects"],
            days=settings["days.count"],
            commitment=settings["commitment"],
            reserves=settings["reserves"],
            security=settings["security"] or "none",
            method=settings["method"],
            solver=self.fields["solver"].build(settings, name=settings["solver.name"]),
            name=name,
            labels=labels,
        )


def swept_values(key: str, value: Any) -> list[Any]:
    """The distinct values of a setting, which may be a list."""
    if not isinstance(value, list):
        return [value]
    if not value or any(isinstance(each, list | dict) for each in value):
        raise SettingError(f"{key} must be a value or a list of values; got {value!r}.")
    return list(dict.fromkeys(value))


def technology_fields(settings: Settings) -> list[TechnologyFields]:
    names = listed_names("technologies", settings.get("technologies"))
    return [TechnologyFields(name) for name in names]


def _short(key: str) -> str:
    return key.partition(".")[2] if key.startswith("technologies.") else last_part(key)
