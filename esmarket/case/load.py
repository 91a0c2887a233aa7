"""The one way in: a case by its name, or by a path whose kind is detected."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from esmarket.case.case import Case
from esmarket.case.cats import read_cats
from esmarket.case.folder import read_case
from esmarket.case.wecc240_2011 import read_wecc240_2011
from esmarket.paths import bundled


def load_case(name_or_path: str | Path, path: str | Path | None = None, **options: Any) -> Case:
    if name_or_path in ("rts_gmlc", "caiso", "wecc240"):
        return read_case(bundled("data") / name_or_path)
    if name_or_path == "cats":
        return read_cats(Path(path) if path else None)
    if name_or_path == "wecc240_2011":
        return read_wecc240_2011(Path(path) if path else None, options.get("limits", "interfaces"))
    return read_case(path or name_or_path, **options)
