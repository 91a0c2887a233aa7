"""The one way in: a case by its name, or by a path whose kind is detected."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from esmarket.case.case import Case
from esmarket.case.findings import suggestion
from esmarket.case.limits import MAX_SEGMENTS
from esmarket.case.options import CASES, with_defaults
from esmarket.errors import CaseError, SettingError
from esmarket.io.importers.matpower.convert import read_matpower
from esmarket.io.importers.pypsa.convert import read_pypsa
from esmarket.io.library.cats import read_cats
from esmarket.io.library.cats_2022.convert import read_cats_2022
from esmarket.io.library.embedded import read_embedded
from esmarket.io.library.template import TEMPLATE, read_template
from esmarket.io.library.wecc240_2011 import read_wecc240_2011
from esmarket.io.reading import workbook
from esmarket.io.reading.tables import listing, read_case
from esmarket.settings import require_number

_OWN_FILES = {"folder": read_case, "matpower": read_matpower, "pypsa": read_pypsa}
_DOWNLOADED = {"wecc240_2011": read_wecc240_2011, "cats": read_cats, "cats_2022": read_cats_2022}
# A program may already name its own folder by one of these, and must still get that folder.
_YIELD_TO_A_FOLDER = ("rts_gmlc_reserves", "town", "cats_2022", "caiso_projects")
_KIND_BY_SUFFIX = {
    **dict.fromkeys((".m", ".mat", ".raw"), "matpower"),  # whose reader says how to convert .raw
    **dict.fromkeys(workbook.SUFFIXES, "folder"),
    ".nc": "pypsa",
}


def load_case(name_or_path: str | Path, path: str | Path | None = None, **options: Any) -> Case:
    """Load and check a bundled case by its name, or any folder or file by its path.

    The options are the `case.*` settings of docs/importing.md, without that prefix.
    """
    if name_or_path == TEMPLATE and not (path or options or os.path.exists(TEMPLATE)):
        return read_template()
    kind, settings = locate(name_or_path, path, **options)
    if kind in _DOWNLOADED:
        return _DOWNLOADED[kind](**settings)  # type: ignore[operator]
    if kind in _OWN_FILES:
        return _OWN_FILES[kind](**settings)  # type: ignore[operator]
    return read_embedded(kind)


def locate(
    name_or_path: str | Path, path: str | Path | None = None, **options: Any
) -> tuple[str, dict[str, Any]]:
    """The kind of case, and all of its options, checked."""
    kind = name_or_path if isinstance(name_or_path, str) and name_or_path in CASES else None
    is_shadowed = kind in _YIELD_TO_A_FOLDER and not path and Path(f"{kind}/buses.csv").exists()
    if kind is None or is_shadowed:
        if path is not None or not os.path.exists(os.path.expanduser(name_or_path)):
            raise CaseError(
                f"{name_or_path} is not a case{'' if path else ', file or folder'}."
                f"{suggestion(str(name_or_path), CASES)} The cases are {', '.join(CASES)}."
            )
        path = name_or_path
        kind = _kind_of(_existing("path", path))
    settings = with_defaults(kind, {"path": path, **options})
    for name in ("path", "profiles"):
        if settings.get(name) is not None:
            settings[name] = _existing(name, settings[name])
    if "segments" in settings:
        require_number(
            "case.segments", settings["segments"], at_least=1, at_most=MAX_SEGMENTS, whole=True
        )
        settings["segments"] = int(settings["segments"])
    if kind in _OWN_FILES:
        if settings["path"] is None:
            raise SettingError(f"case={kind} needs case.path, the folder or file to read.")
        _require_kind(kind, settings["path"])
    return kind, settings


def _existing(name: str, value: object) -> Path:
    if not isinstance(value, str | int | os.PathLike) or isinstance(value, bool) or value == "":
        raise SettingError(f"case.{name} must be a path; got {value!r}.")
    path = Path(os.path.expanduser(str(value)))
    if not os.path.exists(path):
        raise CaseError(f"case.{name} {path} does not exist.")
    return path


def _kind_of(path: Path) -> str:
    if path.is_dir():
        names = {file.name.lower() for file in listing(path)}
        saved_by_pypsa = names & {"network.csv", "snapshots.csv"}
        return "pypsa" if saved_by_pypsa and "profiles.csv" not in names else "folder"
    if path.suffix.lower() not in _KIND_BY_SUFFIX:
        raise CaseError(
            f"{path} is not a case. Give a folder of CSV tables, an .xlsx workbook, a MATPOWER .m "
            "or .mat file, or a PyPSA folder or .nc file."
        )
    return _KIND_BY_SUFFIX[path.suffix.lower()]


def _require_kind(kind: str, path: Path) -> None:
    """Point out a clear mix-up. A reader may still be given a file with another ending."""
    if path.is_dir():
        seen = _kind_of(path) if kind != "pypsa" or (path / "profiles.csv").exists() else kind
    else:
        seen = _KIND_BY_SUFFIX.get(path.suffix.lower(), kind)
    if seen != kind:
        raise SettingError(f"{path} does not suit case={kind}. Did you mean case={seen}?")
