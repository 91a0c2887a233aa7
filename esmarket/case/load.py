"""The one way in: a case by its name, or by a path whose kind is detected."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from esmarket.case.case import Case
from esmarket.case.folder import read_case
from esmarket.paths import bundled


def load_case(name_or_path: str | Path, path: str | Path | None = None, **options: Any) -> Case:
    if name_or_path in ("rts_gmlc", "caiso", "wecc240"):
        return read_case(bundled("data") / name_or_path)
    return read_case(path or name_or_path, **options)
