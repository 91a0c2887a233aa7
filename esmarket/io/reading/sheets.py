"""Finds the table in a CSV file or a worksheet, however it was saved."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from pathlib import Path

import pandas as pd

from esmarket.case import limits
from esmarket.case.findings import Findings, Provenance, quoted, some
from esmarket.case.normalise import spellings
from esmarket.case.parsing import cells
from esmarket.case.schema import Table
from esmarket.errors import CaseError
from esmarket.io.reading.decoding import decoded

# A row's number in its file, and its cells.
Row = tuple[int, Sequence[object]]

_SEPARATORS = ",;\t|"
_ROWS_SEARCHED = 50


def read_csv(path: Path, table: str, headers: Collection[str], findings: Findings) -> pd.DataFrame:
    """The table as text. `headers`, in the form of `cells.header`, help to find its top row."""
    data = limits.read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise CaseError(f"{path.name} is a workbook, not text. Save it as CSV or .xlsx.")
    lines = max(data.count(b"\n"), data.count(b"\r"))
    limits.require_at_most(path.name, lines, 2 * limits.MAX_ROWS, "lines")
    separators = sum(data.count(each.encode()) for each in _SEPARATORS)
    limits.require_at_most(path.name, separators, limits.MAX_CELLS, "cells")
    text = decoded(data, path.name, findings.reading.encoding, findings.notices).rstrip("\x1a")
    text = _comments_quoted(text, headers)
    declared = re.match(r'"?sep=(.)"?\s*[\r\n]', text, re.IGNORECASE)
    if declared and declared[1] in _SEPARATORS:
        separator = declared[1]
    else:
        top = _tight(text[:2_000_000])
        separator = max(_SEPARATORS, key=lambda each: _fit(top, each, headers))
    try:
        rows = list(_rows(text, separator, path.name))
    except CaseError:
        rows = list(_rows(_tight(text), separator, path.name))
    rows = rows[1:] if declared else rows
    return table_in(rows, table, path.name, headers, findings, separator)


def _comments_quoted(text: str, headers: Collection[str]) -> str:
    """Make one cell of each leading `# ` line with a quote in it: JSON is not valid CSV."""

    def one_cell(line: re.Match[str]) -> str:
        if _known(re.split(f"[{_SEPARATORS}]", line[0]), headers):
            return line[0]
        return '"' + line[0].replace('"', '""') + '"'

    top = re.match(r'(?:"?# [^\r\n]*[\r\n]+)*', text)
    assert top is not None
    return re.sub(r'(?<![^\r\n])# [^\r\n"]*"[^\r\n]*', one_cell, top[0]) + text[top.end() :]


def _tight(text: str) -> str:
    """Strict reading refuses a space after a closing quote, which people do type."""
    return re.sub(rf'" +(?=[{_SEPARATORS}\r\n]|$)', '"', text)


def _rows(text: str, separator: str, label: str) -> Iterator[Row]:
    """Rows that hold something. Unlike pandas, the csv module shows which rows are ragged."""
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    line = 1
    try:
        for row in reader:
            if any(map(cells.text, row)) and not (len(row) == 1 and row[0].startswith("```")):
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise CaseError(
            f"{label}, row {line}: this cannot be read ({error}). Is a quote left open?"
        ) from error


def _fit(text: str, separator: str, headers: Collection[str]) -> tuple[int, int]:
    top: list[Row] = []
    try:
        for row in islice(_rows(text, separator, ""), _ROWS_SEARCHED):
            top.append(row)
    except CaseError:
        pass
    if not top:
        return -1, 0
    at = _header_position(top, headers)
    return _known(top[at][1], headers), len(top[at][1])


def _known(row: Sequence[object], headers: Collection[str]) -> int:
    return sum(header in headers for header in set(map(cells.header, row)))


def _filled(row: Sequence[object]) -> int:
    return sum(1 for cell in row if cells.text(cell))


def _header_position(rows: Sequence[Row], headers: Collection[str]) -> int:
    """The first row with the most known headers; with none, the first wider than a title."""
    top = [row[:500] for _, row in rows[:_ROWS_SEARCHED]]
    scores = [(_known(row, headers), _filled(row) - _digits(row)) for row in top]
    if max(scores)[0]:
        return scores.index(max(scores))
    # The header above an index column is often empty.
    widths = [_filled(row[1:]) + 1 for row in top]
    return next(at for at, width in enumerate(widths) if width >= min(max(widths), 2))


def _digits(row: Sequence[object]) -> int:
    return sum(1 for cell in row if re.fullmatch(r"[-+]?\d[-+\d.,:/ eT]*", cells.text(cell)))


def table_in(
    rows: Sequence[Row],
    table: str,
    label: str,
    headers: Collection[str],
    findings: Findings,
    separator: str | None = None,
) -> pd.DataFrame:
    """The rows below the header, with their origin recorded in `findings`.

    What stands above the header is kept as `attrs["title"]`: it may state units.
    """
    if not rows:
        raise CaseError(f"{label} is empty. A table with no rows still needs its header.")
    at = _header_position(rows, headers)
    names = [cells.text(cell) for cell in rows[at][1]]
    while not names[-1]:
        names.pop()
    body, width = rows[at + 1 :], len(names)
    limits.require_at_most(label, width, limits.MAX_COLUMNS, "columns")
    limits.require_at_most(label, width * len(body), limits.MAX_CELLS, "cells")
    _skip_titles(rows[:at], width, label, findings)
    _refuse_overflow(body, width, label, separator)
    if separator and (short := [line for line, row in body if len(row) < width]):
        findings.notices.append(
            f"{label}: row {some(short)} is shorter than the header; the rest is read as empty."
        )
    padded = [row if len(row) == width else [*row, *[""] * width][:width] for _, row in body]
    frame = pd.DataFrame(padded, columns=range(width), dtype=object)
    # Only the first column may stay without a name: it is an index.
    kept = {
        at: name or (f"column {at + 1}" if at else "")
        for at, name in enumerate(names)
        if name or any(cells.texts(frame[at]))
    }
    frame = frame[list(kept)].set_axis(list(kept.values()), axis="columns")
    notation = cells.notation_of(
        _number_cells(frame, findings.schema.get(table)), findings.reading.decimal, separator == ","
    )
    findings.origins[table] = Provenance(label, [line for line, _ in body], notation)
    if at:
        frame.attrs["title"] = " ".join(cells.text(cell) for _, row in rows[:at] for cell in row)
    return frame


def _number_cells(frame: pd.DataFrame, table: Table | None) -> Iterator[object]:
    """Ids such as 1.1 say nothing of the decimal mark, so only columns of numbers are asked."""
    for name, column in frame.items():
        if table:
            known = spellings(table).get(cells.header(name))
            if not any(each.name == known and each.type == "number" for each in table.columns):
                continue
        yield from column.tolist()


def _skip_titles(titles: Sequence[Row], width: int, label: str, findings: Findings) -> None:
    for line, row in titles:
        if _filled(row) >= max(3, width - 1) and _digits(row):
            raise CaseError(f"{label}, row {line}: this looks like data, but is above the header.")
    if titles:
        first = quoted(next(text for cell in titles[0][1] if (text := cells.text(cell))))
        findings.notices.append(f"{label}: what is above the header, from {first}, is skipped.")


def _refuse_overflow(body: Sequence[Row], width: int, label: str, separator: str | None) -> None:
    if long := [line for line, row in body if len(row) > width and _filled(row[width:])]:
        hint = " Is there a comma in a number or a name?" if separator == "," else ""
        raise CaseError(f"{label}, row {some(long)}: more cells than the header's {width}.{hint}")
