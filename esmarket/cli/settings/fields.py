"""A dataclass's fields as settings: their defaults, and building it from plain values."""

from __future__ import annotations

import dataclasses
import re
from typing import Any

from esmarket.cli.settings.keys import Settings, last_part
from esmarket.errors import EsmarketError, PluginError, SettingError
from esmarket.settings import Storage, require_flag, require_number
from esmarket.study.plugins import explain

_COLLECTION = re.compile(r"\b(tuple|list|set|frozenset|Sequence|Collection|Iterable)\b", re.I)
_PLAIN = (bool, int, float, str, type(None))


class Fields:
    """The settings under one prefix, such as `perspective` or `blocks.carbon`."""

    def __init__(self, prefix: str, cls: type, title: str) -> None:
        self.prefix, self.title, self._cls = prefix, title, cls
        own = (each for each in dataclasses.fields(cls) if each.init and each.name != "name")
        self._fields = {f"{prefix}.{each.name}": each for each in own}

    @property
    def keys(self) -> list[str]:
        return list(self._fields)

    def defaults(self) -> Settings:
        """Those defaults that a file can hold."""
        found: Settings = {}
        for key, each in self._fields.items():
            if isinstance(each.default, _PLAIN):
                found[key] = each.default
            elif isinstance(each.default, tuple) and all(
                isinstance(x, _PLAIN) for x in each.default
            ):
                found[key] = list(each.default)
        return found

    def holds_list(self, key: str) -> bool:
        """Whether a list is this setting's one value, and so is not swept."""
        return key in self._fields and _COLLECTION.search(self._annotation(key)) is not None

    def build(self, settings: Settings, **fixed: Any) -> Any:
        values = {}
        for key, each in self._fields.items():
            if key in settings:
                values[each.name] = self._checked(key, settings[key])
            elif each.default is each.default_factory:  # both are missing
                raise SettingError(f"{self.title} needs a value for {key}.")
        try:
            return self._cls(**values, **fixed)
        except EsmarketError:
            raise
        except Exception as error:
            raise PluginError(f"{self.title} refused its settings: {explain(error)}") from error

    def _annotation(self, key: str) -> str:
        annotation = self._fields[key].type
        return annotation.__name__ if isinstance(annotation, type) else str(annotation)

    def _checked(self, key: str, value: Any) -> Any:
        """Plugins get the types that they declare, even if they check nothing themselves."""
        annotation = self._annotation(key)
        if self.holds_list(key) and value is not None:
            items = value if isinstance(value, list) else [value]
            return tuple(map(str, items) if "[str" in annotation else items)
        words = set(re.findall(r"\w+", annotation)) - {"typing"}
        kinds = words - {"None", "Optional"}
        if value is None and kinds != words:
            return None
        if kinds in ({"float"}, {"int"}):
            require_number(key, value, whole=kinds == {"int"})
            return int(value) if kinds == {"int"} else float(value)
        if kinds == {"bool"}:
            require_flag(key, value)
        return str(value) if kinds == {"str"} and value is not None else value


class TechnologyFields(Fields):
    """The settings of one of `technologies`. It takes those that it lacks from `storage`."""

    def __init__(self, name: str) -> None:
        super().__init__(f"technologies.{name}", Storage, name)

    def defaults(self) -> Settings:
        return {}

    def inherited(self, settings: Settings) -> Settings:
        shared = {key: f"storage.{last_part(key)}" for key in self.keys if key not in settings}
        return {key: settings[source] for key, source in shared.items() if source in settings}

    def build(self, settings: Settings, **fixed: Any) -> Any:
        inherited = self.inherited(settings)

        def as_set(match: re.Match[str]) -> str:
            key = f"{self.prefix}.{match[1]}"
            return f"storage.{match[1]}" if key in inherited else key

        try:
            return super().build(inherited | settings, name=self.title)
        except SettingError as error:
            either = rf"(?:storage|{re.escape(self.prefix)})\.(\w+)"
            raise SettingError(re.sub(either, as_set, str(error))) from None
