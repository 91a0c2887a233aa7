"""Who wins: the command line beats a named point, which beats the rest of the experiment.

Choosing a group, at any of these levels, sets the keys that define the choice.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field

from esmarket.cli.settings.compose import CASE_IS_DEFAULT, Composer
from esmarket.cli.settings.interpolation import escaped
from esmarket.cli.settings.keys import (
    GROUPS,
    OWN_CASES,
    Settings,
    is_id_list,
    is_study_wide,
    section,
    suggestion,
)
from esmarket.cli.settings.technologies import storage_settings, technology_settings
from esmarket.cli.settings.words import DELETED
from esmarket.errors import SettingError


@dataclass
class Variant:
    """One named point, or the whole of a study that has none. Its lists are still to be swept."""

    name: str
    settings: Settings
    labels: Settings = field(default_factory=dict)  # what sets it apart from the other variants


def variants(composer: Composer, typed: Settings, notices: list[str]) -> list[Variant]:
    """Their interpolations are still to be filled in."""
    deleted = [key for key, value in typed.items() if value is DELETED]
    typed = {key: value for key, value in typed.items() if key not in deleted}
    files = composer.compose(typed)
    for key in deleted:
        _delete(key, files, composer.compose({}))
    named = _named_points(composer, files.pop("points", None) or {}, typed, notices)
    own_keys = {key: value for key, value in typed.items() if key not in (*GROUPS, "experiment")}
    if "case" in typed and typed.get("experiment"):
        _drop_old_case(composer, files, typed, notices)
    listed = {group: typed[group] for group in GROUPS if isinstance(typed.get(group), list)}
    found = []
    choices = itertools.product(*(_distinct(group, names) for group, names in listed.items()))
    for (name, own), chosen in itertools.product(named, choices):
        labels = own | dict(zip(listed, chosen, strict=True))
        experiment = dict(files)
        for group in labels.keys() & set(GROUPS) - {"storage"}:
            experiment |= composer.choice(group, labels[group])
        layers = [experiment, {k: v for k, v in labels.items() if k not in GROUPS}, own_keys]
        settings = {key: value for layer in layers for key, value in layer.items()}
        _name_the_case(settings, typed)
        rest = {key: value for key, value in settings.items() if section(key) != "storage"}
        order = list(settings)
        at = order.index("storage.name")
        order[at:at] = composer.choice("storage", files["storage.name"])
        for names, label in _sets_of_technologies(settings.get("technologies")):
            storage = _storage(composer, layers, names, typed, labels, notices)
            parts = [name, *chosen, *("+".join(map(str, each)) for each in label.values())]
            merged = _in_order(rest | storage | label, order)
            found.append(Variant(name and ", ".join(parts), merged, labels | label))
    notices[:] = dict.fromkeys(notices)
    return found


def _in_order(settings: Settings, order: list[str]) -> Settings:
    """The order of the lists decides the numbers of the points."""
    return {key: settings[key] for key in order if key in settings} | settings


def _delete(key: str, files: Settings, defaults: Settings) -> None:
    """`~key` takes a setting out of the experiment and its named points, back to its default."""
    if key in (*GROUPS, "experiment"):
        raise SettingError(f"~{key} would leave no {key}. Choose one with {key}=NAME.")
    points = {name: dict(own) for name, own in files.get("points", {}).items()}
    holders = [each for each in (files, *points.values()) if key in each]
    if not holders:
        hint = suggestion(key, files)
        raise SettingError(f"~{key} deletes nothing: the experiment does not set it.{hint}")
    files["points"] = points
    for holder in holders:
        del holder[key]
    if key in defaults:
        files[key] = defaults[key]


def _name_the_case(settings: Settings, typed: Settings) -> None:
    if isinstance(typed.get("case"), str) and settings["case.name"] == typed["case"]:
        settings["case.name"] = escaped(typed["case"])  # it may be a path, and then it exists
    if settings.pop(CASE_IS_DEFAULT, False) and settings.get("case.path"):
        path = str(settings.pop("case.path"))  # its kind is detected
        settings["case.name"] = f"./{path}" if path.isidentifier() else path  # not a case's name


def _sets_of_technologies(value: object) -> list[tuple[object, Settings]]:
    """A list of lists is swept. Each set comes with its label."""
    if isinstance(value, list) and value and all(isinstance(each, list) for each in value):
        return [(each, {"technologies": each}) for each in value]
    return [(value, {})]


def _storage(
    composer: Composer,
    layers: list[Settings],
    technologies: object,
    typed: Settings,
    labels: Settings,
    notices: list[str],
) -> Settings:
    """The layers are the experiment, the named point and the command line."""
    experiment = dict(layers[0])
    old = experiment.pop("storage.name")
    name, place = (labels["storage"], 1) if "storage" in labels else (old, 0)
    if isinstance(typed.get("storage"), str):
        name, place = typed["storage"], 2
    choice = composer.choice("storage", name)
    layers = [experiment, *layers[1:]]
    if technologies:
        if place:
            notices.append(f"storage={name} has no effect beside technologies.")
        is_typed = "technologies" in typed
        return technology_settings(layers, technologies, composer.technology, is_typed, notices)
    if name != old:  # a saved config.yaml spells out the keys of its choice
        spelt_out = composer.choice("storage", old).items()
        stale = [k for k, v in spelt_out if k not in choice and experiment.get(k, DELETED) == v]
        if stale:
            notices.append(f"Dropped {', '.join(stale)}, which belong to the storage {old}.")
        layers[0] = {key: value for key, value in experiment.items() if key not in stale}
    return storage_settings(layers, choice, place, notices)


def _distinct(group: str, names: list[object]) -> list[str]:
    if not names:
        raise SettingError(f"{group} is an empty list.")
    return list(dict.fromkeys(map(str, names)))


def _named_points(
    composer: Composer, points: dict[str, Settings], typed: Settings, notices: list[str]
) -> list[tuple[str, Settings]]:
    """The experiment's named points, less whatever the command line sets."""
    for name, own in points.items():
        for key in filter(is_study_wide, own):
            raise SettingError(f"The point {name} cannot set {key}, which a whole study shares.")
    overridden, selecting = typed.keys() - {"experiment"}, set()
    for group in overridden & set(GROUPS):
        if not isinstance(typed[group], str):
            continue
        overridden |= composer.choice(group, typed[group]).keys()
        if any(own.get(group) == typed[group] for own in points.values()):
            selecting.add(group)
            notices.append(f"Named points with another {group} than {typed[group]} are left out.")
            points = {
                name: own
                for name, own in points.items()
                if own.get(group, typed[group]) == typed[group]
            }
    beaten = sorted((overridden - selecting) & {key for own in points.values() for key in own})
    if beaten:
        notices.append(f"The command line sets {', '.join(beaten)} at every named point.")
    kept: list[tuple[str, Settings]] = []
    for name, own in points.items():
        rest = {key: value for key, value in own.items() if key not in overridden}
        if all(rest != other for _, other in kept):
            # A name that only repeats a choice says no more than the labels do.
            is_choice = any(own.get(group) == name for group in GROUPS)
            kept.append(("" if is_choice or (own and not rest) else name, rest))
    return kept or [("", {})]


def _drop_old_case(
    composer: Composer, shared: Settings, typed: Settings, notices: list[str]
) -> None:
    """The experiment's path, options and candidates mean nothing to another case."""
    old = composer.compose({"experiment": typed["experiment"]})
    identity = [
        "case.name",
        *["case.path"] * (old["case.name"] in OWN_CASES and "case.path" in old),
    ]
    if CASE_IS_DEFAULT in old or all(old[key] == (shared | typed)[key] for key in identity):
        return
    kept = typed.keys() | composer.choice("case", typed["case"]).keys()
    stale = [key for key in shared if section(key) == "case" or is_id_list(key)]
    for key in stale:
        if key not in kept and shared.pop(key) is not None:
            notices.append(f"Dropped {key}, which belongs to the case {old['case.name']}.")
