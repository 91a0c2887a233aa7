"""Composing the default, group and experiment files with Hydra.

Each file is checked and then handed to Hydra's config store, so that the user's files come before
ours and a plugin's name is a choice like any other.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import hydra
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from esmarket.cli.settings.conf_files import ConfFiles, read_conf
from esmarket.cli.settings.keys import (
    GROUPS,
    NAME_LISTS,
    PLUGGABLE_GROUPS,
    Settings,
    as_choice,
    flatten,
    nest,
)
from esmarket.errors import SettingError
from esmarket.paths import bundled
from esmarket.settings import require_choice

CASE_IS_DEFAULT = "case.is_default"  # set only while nobody has chosen a case
_PRIMARY = "esmarket"
_ENTRY = re.compile(r"(?:override )?/?(?P<group>\w+)(?:@_here_)?")


class Composer:
    def __init__(self, files: ConfFiles) -> None:
        self._files = files
        self._stored: dict[tuple[str, str], str] = {}
        self._nodes: dict[str, Settings] = {}
        self._reading: list[Path] = []
        self._composed: dict[tuple[str, ...], Settings] = {}
        primary = read_conf(bundled("conf") / "config.yaml")
        for entry in primary["defaults"][:-1]:
            ((group, name),) = entry.items()
            entry[group] = self._chosen(group, name)
            if group == "case":
                marked = {"defaults": [entry[group], "_self_"], "is_default": True}
                ConfigStore.instance().store("unchosen", marked, group=group)
                entry[group] = "unchosen"
        ConfigStore.instance().store(_PRIMARY, primary)

    def compose(self, typed: Settings) -> Settings:
        """The files' settings, with the typed choices. A group's choice is at `<group>.name`.

        Of `storage` there is only the experiment's choice, by name, and the keys that it sets.
        """
        groups = (group for group in GROUPS if group != "storage")
        chosen = {group: typed[group] for group in groups if isinstance(typed.get(group), str)}
        overrides = [f"{group}={self._store(group, name)}" for group, name in chosen.items()]
        if typed.get("experiment"):
            overrides.append(f"+experiment={self._store('experiment', typed['experiment'])}")
        settings = dict(self._compose(*overrides))
        for group, name in chosen.items():
            settings |= self.choice(group, name)
        return settings

    def choice(self, group: str, name: object) -> Settings:
        """The keys that define one choice of a group."""
        return flatten(self._with_bases(self._store(group, name)), f"{group}.")

    def technology(self, name: str) -> Settings:
        if not self._files.find("storage", name):
            require_choice("A name in technologies", name, self._files.choices("storage"))
        return self.choice("storage", name)

    def _with_bases(self, stored: str) -> Settings:
        content = dict(self._nodes[stored])
        merged: Settings = {}
        for base in content.pop("defaults", [])[:-1]:  # the last is the file itself
            merged |= self._with_bases(base)
        return merged | flatten(content)

    def _chosen(self, group: str, name: object) -> str:
        """What a defaults list names. The keys of a `storage` are kept from the experiment's."""
        stored = self._store(group, name)
        if group == "storage":
            stored += "_by_name"
            ConfigStore.instance().store(stored, {"name": name}, group=group, package=group)
        return stored

    def _compose(self, *overrides: str) -> Settings:
        if overrides not in self._composed:
            try:
                with hydra.initialize_config_dir(str(bundled("conf")), version_base="1.3"):
                    composed: Any = OmegaConf.to_container(hydra.compose(_PRIMARY, [*overrides]))
            except (HydraException, OmegaConfBaseException) as error:
                cause = str(error.__cause__ or error).strip().partition("\n")[0]
                raise SettingError(f"The experiment's files do not fit together. {cause}") from None
            points = composed.pop("points", None)
            self._composed[overrides] = flatten(composed) | ({"points": points} if points else {})
        return self._composed[overrides]

    def _store(self, group: str, name: object) -> str:
        """Put a choice, and all that it builds on, in the store. Returns its name there."""
        if not isinstance(name, str):
            raise SettingError(f"{group} must be a name; got {name!r}.")
        if (group, name) not in self._stored:
            path = self._files.find(group, name)
            node = self._node(group, name, path) if path else self._without_file(group, name)
            stored = self._stored[group, name] = f"choice{len(self._stored)}"
            self._nodes[stored] = node
            package = "_global_" if group == "experiment" else group
            ConfigStore.instance().store(stored, node, group=group, package=package)
        return self._stored[group, name]

    def _without_file(self, group: str, name: str) -> Settings:
        is_case_path = group == "case" and Path(name).expanduser().exists()
        if not (group in PLUGGABLE_GROUPS or is_case_path):
            require_choice(group, name, self._files.choices(group))
        return {"name": name}

    def _node(self, group: str, name: str, path: Path) -> Settings:
        if path in self._reading:
            raise SettingError(f"{path} builds on itself through its defaults.")
        self._reading.append(path)
        content = read_conf(path)
        try:
            entries = content.pop("defaults", None) or []
            if not isinstance(entries, list):
                raise SettingError("defaults must be a list.")
            if group == "experiment":
                content, chosen = _experiment(content)
                entries = [*entries, *({key: value} for key, value in chosen.items())]
            elif group == "storage" or not entries:
                content = {"name": name} | content
            return {"defaults": self._defaults(group, entries), **content}
        except SettingError as error:
            raise SettingError(f"{path}: {error}") from None
        finally:
            self._reading.pop()

    def _defaults(self, group: str, entries: list[Any]) -> list[Any]:
        """A defaults list in the order that Hydra wants: bases, the file itself, then choices."""
        bases, chosen = [], {}
        for entry in entries:
            if isinstance(entry, str):
                if entry != "_self_":
                    bases.append(self._store(group, entry.removeprefix(f"/{group}/")))
                continue
            pair = next(iter(entry.items())) if isinstance(entry, dict) and entry else ("", None)
            match = _ENTRY.fullmatch(pair[0])
            if match and match["group"] == group:
                bases.append(self._store(group, pair[1]))
            elif match and group == "experiment" and len(entry) == 1:
                require_choice("A group in defaults", match["group"], GROUPS)
                chosen[f"override /{match['group']}"] = self._chosen(match["group"], pair[1])
            else:
                raise SettingError(f"cannot use {entry!r} in defaults.")
        return [*bases, "_self_", *({key: name} for key, name in chosen.items())]


def _experiment(content: Settings) -> tuple[Settings, Settings]:
    """Split an experiment into its settings and the choices written as `storage: hic`."""
    points = content.pop("points", {})
    settings = _flat(content)
    chosen = {group: settings.pop(group) for group in GROUPS if group in settings}
    node = nest(settings)
    if points is None:
        node["points"] = None
    elif not isinstance(points, dict) or not all(
        isinstance(each, dict | None) for each in points.values()
    ):
        raise SettingError("points must give each point's name, and under it its settings.")
    elif points:
        node["points"] = {name: _flat(each or {}) for name, each in points.items()}
    return node, chosen


def _flat(content: Settings) -> Settings:
    """Flatten a file's settings. A list of names may be a mapping from each to its settings."""
    flat = {as_choice(key): value for key, value in flatten(content).items()}
    for key in NAME_LISTS:
        if isinstance(content.get(key), dict):
            for name in content[key]:
                flat.pop(f"{key}.{name}", None)
            flat[key] = list(content[key])
    empty_sections = (*GROUPS, "scenario", "days")
    return {
        key: value for key, value in flat.items() if key not in empty_sections or value is not None
    }
