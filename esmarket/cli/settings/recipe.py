"""A study's checked settings. They are plain data, so that they can go to another machine."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from esmarket.cli.settings.compose import Composer
from esmarket.cli.settings.fields import TechnologyFields
from esmarket.cli.settings.interpolation import as_written, filled, followed, needs_filling
from esmarket.cli.settings.keys import (
    FLAGS,
    GROUPS,
    HOUSEKEEPING,
    NAME_LISTS,
    OWN_CASES,
    Settings,
    as_choice,
    is_id_list,
    is_study_wide,
    nest,
    section,
    suggestion,
)
from esmarket.cli.settings.layers import Variant, variants
from esmarket.cli.settings.sweep import (
    MAX_POINTS,
    OWN_FIELDS,
    POINT_DEFAULTS,
    Sweep,
    swept_values,
    technology_fields,
)
from esmarket.cli.settings.words import DELETED
from esmarket.cli.startup import import_solver
from esmarket.errors import SettingError
from esmarket.settings import (
    METHODS,
    SECURITY,
    require_choice,
    require_commitment,
    require_day_count,
    require_flag,
    require_projects,
)

if TYPE_CHECKING:
    from esmarket.study.point import Point

_CHECKS: dict[str, Callable[[Any], None]] = {
    "commitment": require_commitment,
    "days.count": require_day_count,
    "method": partial(require_choice, "method", choices=METHODS),
    "projects": require_projects,
    "reserves": partial(require_flag, "reserves"),
    "security": lambda x: require_choice("security", "none" if x is None else x, SECURITY),
}
_PLAIN_KEYS = (*FLAGS, *POINT_DEFAULTS, *HOUSEKEEPING, *_CHECKS)
_FIXED_KEYS = (
    *_PLAIN_KEYS,
    *(f"{group}.name" for group in GROUPS),
    *(key for each in OWN_FIELDS for key in each.keys),
)
_OPEN_SECTIONS = ("case", "perspective", "spillage", *NAME_LISTS)  # their keys depend on a choice
_HINTS = (*_FIXED_KEYS, *GROUPS, "experiment", "case.path", "perspective.beta", "spillage.vors")


@dataclass
class Recipe:
    name: str
    variants: list[Variant]
    notices: list[str] = field(default_factory=list)

    @property
    def shared(self) -> Settings:
        """The case, the flags and the output folder."""
        return {k: value for k, value in self.variants[0].settings.items() if is_study_wide(k)}

    def points(self) -> list[tuple[Point, Settings]]:
        sweeps = [Sweep(variant) for variant in self.variants]
        count = sum(sweep.size for sweep in sweeps)
        if count > MAX_POINTS:
            raise SettingError(
                f"This sweep has {count:,} points, and the limit is {MAX_POINTS:,}. "
                "Shorten a list, or split it into studies with --multirun."
            )
        labelled = list(dict.fromkeys(key for each in self.variants for key in each.labels))
        return [each for sweep in sweeps for each in sweep.points(labelled)]

    def as_yaml(self) -> str:
        """Every setting that decides the numbers, as an experiment file that runs them again."""
        full = [
            {
                k: as_written(value)
                for k, value in sorted(Sweep(each).resolved().items())
                if k not in HOUSEKEEPING
            }
            for each in self.variants
        ]
        common = {k: v for k, v in full[0].items() if all(each.get(k, ...) == v for each in full)}
        content = nest(common)
        if len(full) > 1:
            points = content["points"] = {}
            for variant, own in zip(self.variants, full, strict=True):
                chosen = [str(variant.labels[key]) for key in GROUPS if key in variant.labels]
                chosen += ["+".join(own["technologies"])] * ("technologies" not in common)
                name = variant.name or ", ".join(chosen)
                name = name if name and name not in points else f"{name} {len(points)}".strip()
                points[name] = {as_choice(k): value for k, value in own.items() if k not in common}
        return yaml.safe_dump(content, sort_keys=False, allow_unicode=True)


def read_recipes(
    composer: Composer, studies: Sequence[Settings], meanwhile: Callable[[Recipe], object] = id
) -> list[Recipe]:
    """Check every study before any is solved. A setting must apply somewhere among them.

    `meanwhile` gets the first study after the quick checks, before those that import the solver.
    """
    drafts = [_read(composer, typed) for typed in studies]
    meanwhile(drafts[0])
    import_solver()
    read = [(each, _drop_unused(each, typed)) for each, typed in zip(drafts, studies, strict=True)]
    recipes = [recipe for recipe, _ in read]
    for recipe, unused in read:
        for key, reason in unused.items():
            if all(key in other for _, other in read):
                raise SettingError(reason)
            recipe.notices.append(f"Dropped {key}, which does not apply to this job.")
    for recipe in recipes:
        recipe.points()
    return recipes


def _read(composer: Composer, typed: Settings) -> Recipe:
    for key, value in typed.items():
        if value is DELETED:
            continue
        if key in GROUPS and not isinstance(value, str | list):
            raise SettingError(f"{key} must be a name; got {value!r}.")
        if key not in (*GROUPS, "experiment"):
            _check_key(key)
    notices: list[str] = []
    found = variants(composer, typed, notices)
    for variant in found:
        fill_in(variant)
        _check_fixed(variant.settings)
    case = found[0].settings["case.name"]
    if case in OWN_CASES:
        case = found[0].settings.get("case.path") or case
    name = Path(typed.get("experiment") or case)
    return Recipe(name.stem or name.resolve().name, found, notices)


def fill_in(variant: Variant) -> None:
    """Give the variant's interpolations their values. They may refer to a default too."""
    if any(map(needs_filling, variant.settings.values())):
        import_solver()
        known = dict.fromkeys(_case_keys(variant)) | Sweep(variant).resolved()
        if not str(known["case.name"]).isidentifier():  # a case that is named by its path
            known["case.path"] = known["case.name"]
        variant.settings = filled(variant.settings, known)
        for key in [key for key, value in variant.labels.items() if needs_filling(value)]:
            variant.labels[key] = variant.settings.get(key)


def _check_key(key: str) -> None:
    if key.startswith("technologies."):
        known = TechnologyFields(key.split(".")[1]).keys
        if key not in known:
            hint = suggestion(key, known) if key.count(".") > 1 else " Write technologies.NAME.KEY."
            raise SettingError(f"There is no setting {key}.{hint}")
    if key not in _FIXED_KEYS and not (section(key) in _OPEN_SECTIONS and "." in key):
        parts = [each for each in _HINTS if section(each) == key]
        hint = suggestion(parts[0] if parts else key, map(as_choice, _HINTS))
        raise SettingError(f"There is no setting {key}.{hint} `esmarket --cfg job` shows them all.")


def _check_fixed(settings: Settings) -> None:
    """The checks that need no heavy import, so that a slip is refused at once."""
    for key, value in settings.items():
        _check_key(key)
        if key in FLAGS:
            require_flag(key, value)
        elif is_study_wide(key) and isinstance(value, list):
            raise SettingError(f"{key} cannot be swept within one study. Use --multirun.")
    if not isinstance(settings["cluster"], str | None):
        raise SettingError("cluster must be local, or the address of a Dask scheduler.")
    lists = {
        key: swept_values(key, value)
        for key, value in settings.items()
        if key in _CHECKS or section(key) in ("storage", "technologies", "scenario", "solver")
        if key != "technologies" and not is_id_list(key)
    }
    first = settings | {key: values[0] for key, values in lists.items()}
    technologies = technology_fields(settings)
    in_use = [each for each in OWN_FIELDS if each.prefix != "storage" or not technologies]
    others = ({key: value} for key, values in lists.items() for value in values[1 : MAX_POINTS + 1])
    for change in [{}, *others]:
        point = followed(first | change)
        if any(isinstance(point[key], list) for key in lists):
            continue  # it follows a plugin's list, and is checked with the points
        for key in _CHECKS.keys() & point.keys():
            _CHECKS[key](point[key])
        for fields in (*in_use, *technologies):
            fields.build(point)


def _drop_unused(recipe: Recipe, typed: Settings) -> dict[str, str]:
    """Remove the keys that a variant's choices lack. Returns those that are mistakes, with why."""
    known = [{*_FIXED_KEYS, *_case_keys(each), *Sweep(each).keys} for each in recipe.variants]
    anywhere = set().union(*known)
    unused = {}
    for variant, keys in zip(recipe.variants, known, strict=True):
        for key in [key for key in variant.settings if key not in keys]:
            is_own = variant.labels.pop(key, ...) is not ...
            del variant.settings[key]
            group = section(key)
            choice = variant.settings.get(f"{group}.name")
            owner = f"The {group} {choice}" if choice else f"The list of {group}"
            if group in typed and key not in typed:
                notice = f"Dropped {key}: {owner[0].lower()}{owner[1:]} has no such setting."
                if key not in anywhere and notice not in recipe.notices:
                    recipe.notices.append(notice)
            elif is_own or key not in anywhere:
                own = sorted(k for k in keys if section(k) == group and as_choice(k) != group)
                listed = f" It has {', '.join(own)}." if own else ""
                unused[key] = f"{owner} has no setting {key}.{suggestion(key, own) or listed}"
                if group == "technologies":
                    name = key.split(".")[1]
                    unused[key] = f"{key} is set, but {name} is not listed in technologies=[...]."
    return unused


def _case_keys(variant: Variant) -> list[str]:
    from esmarket.cli.settings.source import case_options

    return [f"case.{option}" for option in case_options(variant.settings["case.name"])]
