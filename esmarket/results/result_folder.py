"""A result folder: one CSV file a table, and `study.json` with the rest."""

from __future__ import annotations

import json
from collections.abc import Iterable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from esmarket.errors import EsmarketError
from esmarket.files import Writer, replace_together
from esmarket.results.tables import COLUMNS, WRITTEN_ONLY_WITH_ROWS, Results
from esmarket.results.tables_csv import column_kinds, read_table, write_table

FORMAT = 1
MANIFEST = "study.json"
CONFIG = "config.yaml"
REPORT = "report.html"
PARETO = "pareto.png"
RESULT_FILES = (*(f"{table}.csv" for table in COLUMNS), MANIFEST, CONFIG, REPORT, PARETO)


def save_results(results: Results, folder: str | PathLike[str], *, overwrite: bool = False) -> Path:
    """Write a study's tables to a folder that `load_results` and `esmarket report` can read."""
    folder = Path(folder)
    require_free(folder, overwrite=overwrite)
    ResultWriter(folder).write(results)
    return folder


def load_results(folder: str | PathLike[str], tables: Iterable[str] = COLUMNS) -> Results:
    """Read a result folder, or only some of its tables."""
    manifest = read_manifest(Path(folder))
    frames = {}
    for name in tables:
        if manifest["tables"].get(name):
            path = Path(folder) / f"{name}.csv"
            try:
                frames[name] = read_table(path, manifest["tables"][name])
            except (OSError, ValueError) as error:
                cause = getattr(error, "strerror", None) or str(error).strip()
                raise EsmarketError(f"Cannot read {path}: {cause}.") from error
            if manifest["tables"].keys() < COLUMNS.keys():  # saved by an earlier release
                later = [column for column in COLUMNS[name] if column not in frames[name]]
                frames[name] = frames[name].assign(**dict.fromkeys(later, float("nan")))
    return Results(**frames, **{key: manifest[key] for key in ("swept", "notices", "about")})


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        raise EsmarketError(f"{folder} is not a result folder: it has no {MANIFEST}.")
    try:
        manifest = json.loads(path.read_text(encoding="utf-8-sig"))
        if manifest["format"] > FORMAT:
            raise EsmarketError(
                f"{folder} is in format {manifest['format']}, and this version of esmarket reads "
                f"up to format {FORMAT}. Upgrade esmarket."
            )
        kinds = {"tables": dict, "about": dict, "swept": list, "notices": list}
        return {key: kind(manifest[key]) for key, kind in kinds.items()}
    except (ValueError, KeyError, TypeError) as error:
        raise EsmarketError(f"{path} is damaged: {error!r}.") from error


def require_free(folder: Path, *, overwrite: bool) -> None:
    """Refuse a folder in which writing would destroy something."""
    if folder.exists() and not folder.is_dir():
        raise EsmarketError(f"{folder} is a file, so it cannot hold results.")
    if (folder / "buses.csv").exists():
        raise EsmarketError(f"{folder} holds a case, and a case has a days.csv too. Use another.")
    if (folder / "projects.csv").exists() and not (
        (folder / MANIFEST).exists() and read_manifest(folder)["tables"].get("projects")
    ):
        raise EsmarketError(f"{folder} holds a projects.csv that no study wrote. Use another.")
    taken = [name for name in RESULT_FILES if (folder / name).exists()]
    if taken and not overwrite:
        raise EsmarketError(
            f"{folder} already holds {taken[0]}. Use another folder, or set overwrite=true."
        )


class ResultWriter:
    """Writes a study again and again as it grows, but only the tables that changed."""

    def __init__(self, folder: Path, config: str | None = None) -> None:
        self._folder, self._config = folder, config
        self._written: dict[str, pd.DataFrame] = {}
        self._kinds: dict[str, dict[str, str]] = {}

    def write(self, results: Results) -> None:
        tables = {name: getattr(results, name) for name in reversed(COLUMNS)}  # results.csv last
        absent = [name for name in WRITTEN_ONLY_WITH_ROWS if tables[name].empty]
        for name in absent:
            del tables[name]
            self._kinds[name] = {}  # it has no file
        changed = {
            name: table
            for name, table in tables.items()
            if table is not self._written.get(name) and not table.equals(self._written.get(name))
        }
        self._kinds |= {name: column_kinds(table) for name, table in changed.items()}
        manifest = {
            "format": FORMAT,
            "about": results.about,
            "swept": list(results.swept),
            "notices": list(results.notices),
            "tables": self._kinds,
        }
        files: dict[str, Writer] = {
            f"{name}.csv": partial(write_table, table) for name, table in changed.items()
        }
        files[MANIFEST] = partial(json.dump, manifest, indent=2, ensure_ascii=False, default=str)
        stale = [] if self._written else [REPORT, PARETO, CONFIG]
        stale += [f"{name}.csv" for name in absent]
        if not self._written and (config := self._config) is not None:
            files = {CONFIG: lambda file: file.write(config), **files}
        folder = self._folder
        try:
            paths = {folder / name: write for name, write in files.items()}
            replace_together(paths, as_text=True, stale=[folder / name for name in stale])
        except OSError as error:
            raise EsmarketError(f"Cannot write to {folder}: {error.strerror or error}.") from error
        self._written = tables
