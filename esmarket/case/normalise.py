"""Brings a table to the schema's form: every column present, typed, and filled with defaults."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from esmarket.case import limits
from esmarket.case.findings import Findings, quoted, some, suggestion
from esmarket.case.parsing import cells, times
from esmarket.case.schema import Column, Table


def normalised(table: Table, frame: pd.DataFrame | None, findings: Findings) -> pd.DataFrame:
    """Rows keep their order. A cell that cannot be read is reported and left empty."""
    if frame is not None and not isinstance(frame, pd.DataFrame):
        findings.give_up(table.name, f"must be a DataFrame, not {type(frame).__name__}.")
        frame = None
    if frame is None or (not len(frame) and _nothing_to_report(table, frame, findings)):
        return _empty(table).copy()
    return _filled(table, frame, findings)


def _nothing_to_report(table: Table, frame: pd.DataFrame, findings: Findings) -> bool:
    return findings.origin(table.name).rows is None and set(frame.columns) <= set(table.names)


@cache
def _empty(table: Table) -> pd.DataFrame:
    return _filled(table, pd.DataFrame(), Findings())


def _filled(table: Table, frame: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    origin = findings.origin(table.name)
    limit = limits.MAX_BUSES if table.name == "buses" else limits.MAX_ROWS
    limits.require_at_most(origin.label, len(frame), limit, "rows")
    given = _by_schema_name(table, frame, findings)
    if table.key in given:
        findings.ids[table.name] = cells.texts(given[table.key])
    columns = {
        column.name: _column(table, column, given[column.name], findings)
        if column.name in given
        else defaults(column, len(frame))
        for column in table.columns
    }
    for name, raw in given.items():
        if name not in table.names:
            columns[name] = (
                raw.array if origin.rows is None else cells.inferred(raw, origin.notation)
            )
    index = pd.Index(columns.pop(table.key), name=table.key) if table.key else None
    return pd.DataFrame(columns, index)


@cache
def spellings(table: Table) -> dict[str, str]:
    """The column that each header stands for. A header may end with the column's own unit."""
    known = {}
    for column in table.columns:
        for currency in ("", "usd", "eur"):
            known[cells.header(column.name + column.unit.replace("$", currency))] = column.name
    return known | {cells.header(name): name for name in table.names}


def _by_schema_name(table: Table, frame: pd.DataFrame, findings: Findings) -> dict[str, pd.Series]:
    known, from_file = spellings(table), findings.origin(table.name).rows is not None
    given: dict[str, pd.Series] = {}
    for label, values in frame.items():
        name = known.get(cells.header(label), cells.text(label))
        if given.setdefault(name, values) is not values:
            findings.refuse(table.name, f"has more than one column {quoted(name)}.")
    # A column with no name is the index, as pandas and R write it.
    index = given.pop("", None) if from_file else pd.Series(frame.index.to_flat_index())
    index_name = table.key or (None if from_file else frame.index.name)
    if index is not None and index_name in table.names:
        given.setdefault(index_name, index)
    unknown = [name for name in given if name not in table.names]
    absent = [column for column in table.columns if column.name not in given]
    for column in absent:
        if column.required and (len(frame) or from_file):
            hint = suggestion(column.name, unknown, 0.5).replace("Did you mean", "Is it")
            found = hint or f" Its columns are {some(map(quoted, given), 12)}."
            findings.give_up(table.name, f"the column {column.name} is missing.{found}")
    for name in unknown:
        hint = _likely_column(name, [column.name for column in absent])
        if hint or table.since > 1:
            findings.notices.append(f"{table.name}: the column {name!r} is not used.{hint}")
    return given


_SYNONYMS = {
    "limit_mw": ("rating", "ratingmw", "ratea", "capacity", "capacitymw", "snom"),
    "lon": ("lng",),
    "area": ("zone", "region"),
    "round_trip_efficiency": ("efficiency", "rte"),
    "emergency_mw": ("rateb", "ratec", "emergencyrating"),
}


def _likely_column(name: str, absent: list[str]) -> str:
    key = cells.header(name)
    for column in absent:
        short, long = sorted((key, cells.header(column)), key=len)
        if key in _SYNONYMS.get(column, ()) or (len(short) >= 3 and long.startswith(short)):
            return f" Did you mean {column!r}?"
    return suggestion(name, absent, cutoff=0.7)


def defaults(column: Column, length: int) -> Any:
    if column.type == "number":
        return np.full(length, math.nan if column.required else column.default)
    return np.full(length, column.default) if column.type == "flag" else _as_text([""] * length)


def _as_text(words: list[str]) -> Any:
    return pd.Index(words, dtype=str).array


def _column(table: Table, column: Column, raw: pd.Series, findings: Findings) -> Any:
    if column.type == "number":
        return _numbers(table, column, raw, findings)
    if column.type == "flag":
        return _flags(table, column, raw, findings)
    if column.type == "date":
        return _as_text(times.dates(table.name, raw, findings))
    words = cells.texts(raw)
    if column.required:
        findings.refuse_rows(table.name, [not word for word in words], f"{column.name} is empty.")
    return _as_text(words)


def read_numbers(
    table: str, name: str, raw: pd.Series, findings: Findings
) -> tuple[np.ndarray, np.ndarray]:
    """The values, and which cells were empty. Cells that are not numbers are reported."""
    notation = findings.origin(table).notation
    values, unread = cells.numbers(raw, notation)
    findings.refuse_rows(
        table,
        unread,
        lambda i: f"{name} {quoted(raw.iloc[i])} {cells.why_not_a_number(raw.iloc[i], notation)}",
    )
    return values, np.isnan(values) & ~unread


def _numbers(table: Table, column: Column, raw: pd.Series, findings: Findings) -> np.ndarray:
    values, empty = read_numbers(table.name, column.name, raw, findings)
    if (table.name, column.name) == ("generators", "marginal_cost"):
        # Whether it may be empty depends on the segments, so the checks decide.
        findings.without_cost = empty
    elif column.required:
        findings.refuse_rows(table.name, empty, f"{column.name} is empty.")
    else:
        values[empty] = column.default
    huge = np.abs(values) > limits.MAX_MAGNITUDE
    if (no_limit := column.no_limit) is not None:
        values[huge & (np.sign(values) == np.sign(no_limit))] = no_limit
        huge &= values != no_limit
    for wrong, rule in (
        (huge, f"finite, and within ±{limits.MAX_MAGNITUDE:g}"),
        (~huge & (values < column.at_least), f"at least {column.at_least:g}"),
        (np.isfinite(values) & (values <= column.above), f"above {column.above:g}"),
        (~huge & (values > column.at_most), f"at most {column.at_most:g}"),
    ):
        findings.refuse_rows(
            table.name,
            wrong,
            lambda i, rule=rule: f"{column.name} is {values[i]:g}; it must be {rule}.",  # type: ignore[misc]
        )
        values[wrong] = np.nan
    return values


def _flags(table: Table, column: Column, raw: pd.Series, findings: Findings) -> np.ndarray:
    values, unread = cells.flags(raw)
    findings.refuse_rows(
        table.name, unread, lambda i: f"{column.name} {quoted(raw.iloc[i])} is not true or false."
    )
    empty = np.isnan(values)
    if column.name == "candidate":
        # People mark the exceptions, so an empty cell is false once any cell is true.
        fill, doubtful = not (values == 1).any(), not empty.all()
    else:
        # Whoever writes the default in some cells may mean its opposite by the empty ones.
        fill, doubtful = bool(column.default), (values == column.default).any()
    if empty.any() and doubtful:
        findings.notices.append(
            f"{table.name}: {empty.sum():,} empty cells of {column.name} are read as "
            f"{str(fill).lower()}."
        )
    return np.where(empty, fill, values == 1)
