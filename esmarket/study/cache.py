"""Base cases and finished points on disk, keyed by the data, the settings and the code.

An entry is one `.npz` file of arrays and a JSON outline. Nothing in it is executed, and one that
is damaged, or from another version, is simply worked out again.
"""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import importlib.metadata
import inspect
import json
import logging
import os
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import platformdirs

import esmarket
from esmarket.files import replace_together

log = logging.getLogger(__name__)

Entry = TypeVar("Entry")
MOST_BYTES = 2 * 1024**3  # the entries used longest ago are dropped beyond this


def default_folder() -> Path:
    return Path(os.environ.get("ESMARKET_CACHE") or platformdirs.user_cache_dir("esmarket"))


class Cache:
    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    @property
    def is_on(self) -> bool:
        return self._folder is not None

    def load(
        self, key: tuple[object, ...], kind: type[Entry], shared: Mapping[str, object] = {}
    ) -> Entry | None:
        path = self._path(key)
        if path is None or not os.path.exists(path):
            return None
        try:
            with open(path, "rb") as file, np.load(file, allow_pickle=False) as arrays:
                stamp, outline = json.loads(arrays["outline"].tobytes())
                entry = _decode(outline, arrays, shared)
            if stamp != path.stem or not isinstance(entry, kind):
                raise ValueError("it is another entry")
        except Exception as error:
            log.info("A damaged cache entry will be recomputed (%s)", type(error).__name__)
            return None
        with contextlib.suppress(OSError):
            os.utime(path)
        return entry

    def store(
        self, key: tuple[object, ...], entry: object, shared: Mapping[str, object] = {}
    ) -> None:
        path = self._path(key)
        if path is None:
            return
        arrays: dict[str, Any] = {}
        try:
            outline = json.dumps([path.stem, _encode(entry, arrays, shared)])
            arrays["outline"] = np.frombuffer(outline.encode(), np.uint8)
            replace_together({path: lambda file: np.savez(file, **arrays)})
            _trim(path.parent)
        except (OSError, TypeError) as error:
            log.warning("The cache in %s was not written: %s", path.parent, error)

    def _path(self, key: tuple[object, ...]) -> Path | None:
        text = describe(key) if self._folder else _UNKNOWN
        if self._folder is None or _UNKNOWN in text:
            return None
        return self._folder / f"{_digest((_code_version() + text).encode())}.npz"


_UNKNOWN = "\0unknown"  # in a description, it keeps the entry out of the cache


def describe(value: Any) -> str:
    """Text that differs whenever a setting, or the code of a user's class, does."""
    if isinstance(value, bool | str) or value is None:
        return value if isinstance(value, str) and _UNKNOWN in value else repr(value)
    if isinstance(value, int | float | np.number):
        return repr(float(value))
    if isinstance(value, np.ndarray) and value.dtype != object:
        return _digest(np.ascontiguousarray(value).tobytes()) + str(value.shape)
    if isinstance(value, list | tuple | pd.Index):
        return f"[{','.join(map(describe, value))}]"
    if isinstance(value, Mapping):
        return describe(list(value.items()))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        settings = [getattr(value, field.name) for field in dataclasses.fields(value)]
        return f"{_class_version(type(value))}{describe(settings)}"
    return _UNKNOWN


def _class_version(kind: type) -> str:
    """A user's class may read other files or a notebook's variables, which no key can hold."""
    if not kind.__module__.startswith("esmarket."):
        return _UNKNOWN
    return f"{kind.__module__}.{kind.__qualname__}"


@cache
def _code_version() -> str:
    sources = sorted(Path(inspect.getfile(esmarket)).parent.rglob("*.py"))
    libraries = [importlib.metadata.version(name) for name in ("highspy", "pyomo")]
    code = _digest(b"".join(path.read_bytes() for path in sources))
    return f"{esmarket.__version__}{libraries}{code}"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:40]


def _trim(folder: Path) -> None:
    with contextlib.suppress(FileNotFoundError):  # another study may be trimming too
        entries = sorted((path.stat().st_mtime, path) for path in folder.glob("?" * 40 + ".npz"))
        total = sum(path.stat().st_size for _, path in entries)
        for _, path in entries[:-1]:
            if total > MOST_BYTES:
                total -= path.stat().st_size
                path.unlink()


def _encode(value: Any, arrays: dict[str, Any], shared: Mapping[str, object]) -> Any:
    for name, known in shared.items():
        if value is known:
            return {"shared": name}
    if isinstance(value, np.ndarray):
        if value.size > 1000 and np.count_nonzero(value) < value.size / 4:
            at = np.flatnonzero(value)
            return {"sparse": _encode([value.shape, at, value.ravel()[at]], arrays, {})}
        arrays[name := f"array{len(arrays)}"] = value
        return {"array": name}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, pd.Index):
        return {"index": [value.name, value.tolist()]}
    if isinstance(value, list | tuple):
        return {type(value).__name__: [_encode(each, arrays, shared) for each in value]}
    if isinstance(value, Mapping):
        return {"dict": _encode(list(value.items()), arrays, shared)}
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        kind = type(value)
        return {"class": [kind.__module__, kind.__name__, _encode(fields, arrays, shared)]}
    return value


def _decode(outline: Any, arrays: Any, shared: Mapping[str, object]) -> Any:
    if not isinstance(outline, dict):
        return outline
    ((tag, content),) = outline.items()
    if tag in ("list", "tuple"):
        items = [_decode(each, arrays, shared) for each in content]
        return items if tag == "list" else tuple(items)
    if tag == "sparse":
        shape, at, values = _decode(content, arrays, shared)
        dense = np.zeros(shape, values.dtype)
        dense.ravel()[at] = values
        return dense
    if tag == "class":
        module, name, fields = content
        if not (module.startswith("esmarket.") and name in _STORED):
            raise ValueError(f"{name} is not stored in the cache")
        return getattr(sys.modules[module], name)(**_decode(fields, arrays, shared))
    if tag == "dict":
        return dict(_decode(content, arrays, shared))
    if tag == "index":
        return pd.Index(content[1], name=content[0])
    return {"shared": shared, "array": arrays}[tag][content]


_STORED = {
    *("Accounts", "BaseDay", "Basis", "BlockSolution", "Checkpoint", "Clearing", "DayPool"),
    *("Finished", "FirstSolve", "Form", "Goal", "MarketSummary", "Member", "Operation", "Origin"),
    *("Outcome", "Plan", "Prices", "Site", "SizedProject", "Warm", "Bookings"),
}
