"""Filling in `${...}`: another setting, the time, or a variable of the environment."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from esmarket.cli.settings.keys import Settings, is_path, is_study_wide, suggestion
from esmarket.errors import SettingError

_REFERENCE = re.compile(r"(?<!\\)\$\{\s*([\w.]+)\s*\}")
_FROM_HYDRA = re.compile(r"(?<!\\)\$\{\s*hydra[:.]([\w.]*)\s*\}")
_STARTED = datetime.now()


@dataclass(frozen=True)
class SameAs:
    """A value that follows a swept setting from point to point."""

    key: str


def escaped(text: str) -> str:
    """Text that is to stay as it is."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def as_written(value: Any) -> Any:
    """A filled value, as a file must hold it to give that value again."""
    if isinstance(value, list):
        return [as_written(each) for each in value]
    if isinstance(value, SameAs):
        return f"${{{value.key}}}"
    return escaped(value) if isinstance(value, str) else value


def followed(settings: Settings, leaders: Settings | None = None) -> Settings:
    """One point's settings, each follower with its leader's value."""
    leaders = leaders or settings
    return {k: leaders[v.key] if isinstance(v, SameAs) else v for k, v in settings.items()}


def needs_filling(value: object) -> bool:
    return "${" in str(value)


def filled(settings: Settings, known: Settings, hydra: Mapping[str, object] = {}) -> Settings:
    """`known` has the settings that may be referred to, and `hydra` those of Hydra's own."""
    OmegaConf.register_new_resolver("now", _STARTED.strftime, replace=True)
    own = {"runtime.cwd": Path.cwd(), "job.name": "esmarket", **hydra}
    written = {key: _with_hydra(key, value, own) for key, value in (known | settings).items()}
    done = dict(settings)
    for key in [key for key, value in settings.items() if needs_filling(value)]:
        try:
            leader = _leader(key, written)
            done[key] = SameAs(leader) if leader else _value(key, written)
        except (OmegaConfBaseException, RecursionError) as error:
            cause = str(error).splitlines()[0].strip('"').rpartition("interpolation: ")[2]
            if isinstance(error, RecursionError):
                cause = "it refers to itself"
            raise _refusal(key, settings[key], f"{cause.strip(chr(34))}.") from None
    return done


def _with_hydra(key: str, value: Any, own: Mapping[str, object]) -> Any:
    def text(match: re.Match[str]) -> str:
        if match[1] not in own:
            raise _refusal(key, value, f"of Hydra's own values, there are {', '.join(own)}.")
        return escaped(str(own[match[1]]))

    return _FROM_HYDRA.sub(text, value) if isinstance(value, str) else value


def _leader(key: str, written: Settings) -> str | None:
    """The list that a value stands for, if any. Refuses what would make a senseless value."""
    value = written[key]
    for match in _REFERENCE.finditer(str(value)):
        other = key.rpartition(".")[0] + match[1] if match[1].startswith(".") else match[1]
        if other not in written:
            is_group = f"{other}.name" in written
            hint = f" Did you mean {other}.name?" if is_group else suggestion(other, written)
            raise _refusal(key, value, f"there is no setting {other}.{hint}")
        leader = other if isinstance(written[other], list) else _leader(other, written)
        if match[0] == value and not is_study_wide(key):
            return leader
        if leader:
            raise _refusal(key, value, f"{other} is a list. Use --multirun for a study each.")
        if written[other] is None and match[0] != value:
            raise _refusal(key, value, f"{other} has no value.")
    return None


def _value(key: str, written: Settings) -> Any:
    tree: Settings = {}
    for each in sorted(written, key=len, reverse=True):  # `blocks.NAME.KEY` before `blocks`
        *parents, last = each.split(".")
        branch = tree
        for parent in parents:
            branch = branch.setdefault(parent, {})
        branch.setdefault(last, written[each])
    value = OmegaConf.select(DictConfig(tree), key)
    if OmegaConf.is_config(value):
        return OmegaConf.to_container(value, resolve=True)
    return str(value) if is_path(key) and value is not None else value


def _refusal(key: str, value: object, cause: str) -> SettingError:
    return SettingError(
        f"Cannot fill in {key}={value}: {cause} To keep a ${{ as it is, write \\${{."
    )
