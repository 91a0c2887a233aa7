"""Reads a case from a folder of tables, or from a workbook with a sheet for each."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from esmarket.case import formats, limits
from esmarket.case.case import Case, check
from esmarket.case.findings import Findings, Provenance, some, suggestion
from esmarket.case.normalise import spellings
from esmarket.case.options import Reading, with_defaults
from esmarket.case.parsing import cells
from esmarket.case.parsing.stamps import TIME_HEADERS
from esmarket.case.schema import FORMAT, TABLE_NAMES, TABLE_SINCE, TABLES, Table
from esmarket.errors import CaseError, SettingError
from esmarket.io.reading import workbook
from esmarket.io.reading.decoding import decoded
from esmarket.io.reading.sheets import read_csv, table_in
from esmarket.settings import require_number

_SUFFIXES = (".csv", ".tsv", ".txt", *workbook.SUFFIXES)
_TABLE_OF = {cells.header(name): name for name in TABLE_NAMES}
_PROSE = re.compile("read ?me|licen[cs]e", re.IGNORECASE)
_MOST_YAML_VALUES = 100_000


def read_case(path: str | Path, **options: Any) -> Case:
    """Read and check a folder or a workbook. The options are those of `CASE_OPTIONS["folder"]`."""
    options = with_defaults("folder", options)
    del options["path"]
    asked = options.pop("format")
    source, findings = Path(path).expanduser(), Findings(Reading(**options))
    files = listing(source) if source.is_dir() else []
    about = _with_format(_read_about(files, findings), asked)
    findings.format = formats.stated_format(about)
    if source.is_dir():
        tables = _from_folder(source, files, findings)
    elif source.suffix.lower() in workbook.SUFFIXES or not source.exists():
        tables = _from_workbook(source, findings)
    else:
        raise CaseError(f"{source} is not a case folder or an .xlsx workbook.")
    _require_tables(tables, source, findings)
    name = cells.text(about.get("name")) or (
        source.resolve().name if source.is_dir() else source.stem
    )
    tables.setdefault("buses", None)
    return check(Case(**tables, name=name, about=about), findings)


def _with_format(about: dict[str, Any], asked: Any) -> dict[str, Any]:
    require_number("case.format", asked, at_least=1, at_most=FORMAT, whole=True, optional=True)
    if asked is None:
        return about
    if asked < formats.stated_format(about):
        raise SettingError(f"case.format is {asked}, but case.yaml says format {about['format']}.")
    return about | {"format": int(asked)}


def listing(folder: Path) -> list[Path]:
    """The folder's files, less hidden ones and the lock files of spreadsheet programs."""
    try:
        return sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    except OSError as error:
        raise CaseError(f"{folder} cannot be read: {error.strerror}.") from error


def read_table(
    path: Path, table: str, findings: Findings, headers: Collection[str] = ()
) -> pd.DataFrame:
    """One table from a text file, or from the sheet of a workbook that holds it.

    `headers` are those of a table that is no part of a case.
    """
    headers = headers or _headers(table, findings)
    if path.suffix.lower() not in workbook.SUFFIXES:
        return read_csv(path, table, headers, findings)
    sheets = {title: rows for title, rows in workbook.read_workbook(path).items() if rows}
    titles = [title for title in sheets if cells.header(title) == cells.header(table)] or [
        title
        for title, rows in sheets.items()
        if len(sheets) == 1
        or any(cells.header(cell) in headers for _, row in rows[:50] for cell in row)
    ]
    if len(titles) != 1:
        raise CaseError(
            f"{path.name}: it is unclear which sheet to read ({some(sheets) or 'all are empty'}). "
            f"Name one {table}."
        )
    label = f"{path.name}, sheet {titles[0]}"
    return table_in(sheets[titles[0]], table, label, headers, findings)


def read_source(source: object, table: Table, findings: Findings) -> pd.DataFrame:
    """A table that is no part of a case, and is given as a DataFrame or by its file's path."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        findings.origins[table.name] = Provenance(path.name)
        return read_table(path, table.name, findings, spellings(table).keys())
    if not isinstance(source, pd.DataFrame):
        raise SettingError(f"Give the {table.name} as a file or a DataFrame; got {source!r}.")
    return source


def _headers(table: str, findings: Findings) -> Collection[str]:
    return spellings(findings.schema[table]).keys() if table in findings.schema else TIME_HEADERS


def _table_of(stem: str, findings: Findings) -> str | None:
    table = _TABLE_OF.get(cells.header(stem))
    return table if table and TABLE_SINCE[table] <= findings.format else None


def _from_folder(folder: Path, files: list[Path], findings: Findings) -> dict[str, Any]:
    files = [file for file in files if file.suffix.lower() in _SUFFIXES]
    books = [file for file in files if file.suffix.lower() in workbook.SUFFIXES]
    if len(books) == 1 and not any(_table_of(file.stem, findings) for file in files):
        _by_table({file.name: file.stem for file in files if file not in books}, findings)
        return _from_workbook(books[0], findings)
    found = _by_table({file.name: file.stem for file in files}, findings)
    tables = {}
    for table in TABLE_NAMES:
        findings.origins[table] = Provenance(found.get(table, f"{table}.csv"))
        if table in found:
            try:
                tables[table] = read_table(folder / found[table], table, findings)
            except CaseError as error:
                findings.problems.append(str(error))
                findings.unreadable.add(table)
    return tables


def _from_workbook(path: Path, findings: Findings) -> dict[str, Any]:
    sheets = workbook.read_workbook(path, lambda title: bool(_table_of(title, findings)))
    found = _by_table({title: title for title in sheets}, findings)
    tables = {}
    for table in TABLE_NAMES:
        label = f"{path.name}, sheet {found.get(table, table)}"
        findings.origins[table] = Provenance(label)
        if rows := sheets.get(found.get(table, "")):
            try:
                tables[table] = table_in(rows, table, label, _headers(table, findings), findings)
            except CaseError as error:
                findings.problems.append(str(error))
                findings.unreadable.add(table)
    return tables


def _by_table(stems: dict[str, str], findings: Findings) -> dict[str, str]:
    """The file or sheet of each table. Any other gets a notice."""
    found: dict[str, str] = {}
    for name, stem in stems.items():
        table = _table_of(stem, findings)
        if table and found.setdefault(table, name) != name:
            raise CaseError(f"Both {found[table]} and {name} hold the {table}. Keep one.")
    absent = [table for table in TABLE_NAMES if table not in found]
    others = []
    for name, stem in stems.items():
        if name in found.values():
            continue
        if cells.header(stem) in _TABLE_OF:
            since = TABLE_SINCE[_TABLE_OF[cells.header(stem)]]
            findings.notices.append(f"{name} is not read {formats.needs(findings.format, since)}")
        elif hint := suggestion(stem, absent, cutoff=0.75):
            findings.notices.append(f"{name} is not read.{hint}")
            findings.near_misses.append(name)
        elif not _PROSE.match(stem):
            others.append(name)
    if others:
        findings.notices.append(f"Not read, as a case has no such table: {some(others, 20)}.")
    return found


def _require_tables(tables: dict[str, Any], source: Path, findings: Findings) -> None:
    if not tables and not findings.problems:
        raise CaseError(f"{source} is not a case: it has no buses.csv, or sheet named buses.")
    required = [name for name, table in TABLES.items() if table.required]
    if len(tables.get("buses", ())) == 1:
        required.remove("lines")
    for name in (*required, "profiles"):
        if name not in tables and name not in findings.unreadable:
            hint = suggestion(name, findings.near_misses).replace("Did you mean", "Is it")
            findings.give_up(name, f"this table is missing.{hint}")


def _read_about(files: list[Path], findings: Findings) -> dict[str, Any]:
    path = next((file for file in files if file.name.lower() in ("case.yaml", "case.yml")), None)
    if path is None:
        return {}
    data = limits.read_bytes(path, limits.MAX_YAML_BYTES)
    try:
        about = yaml.safe_load(
            decoded(data, path.name, findings.reading.encoding, findings.notices)
        )
        _require_small(about, path.name)
        # Through JSON, dates become text, so that `about` can be saved with any result.
        about = json.loads(json.dumps({} if about is None else about, default=str))
    except (
        yaml.YAMLError,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        RecursionError,
    ) as error:
        raise CaseError(f"{path.name} cannot be read: {' '.join(str(error).split())}") from error
    if not isinstance(about, dict):
        raise CaseError(f"{path.name} must hold keys and values, such as `format: {FORMAT}`.")
    formats.stated_format(about, path.name)
    return about


def _require_small(about: object, label: str) -> None:
    """Aliases let a short file stand for endless data, so it is measured with them expanded."""
    values, size = [about], 0
    for value in values:
        if isinstance(value, dict | list | tuple | set):
            values += [*value, *(value.values() if isinstance(value, dict) else ())]
        elif isinstance(value, str | bytes):
            size += len(value)
        limits.require_at_most(label, len(values), _MOST_YAML_VALUES, "values")
        limits.require_at_most(label, size, limits.MAX_YAML_BYTES, "characters")
