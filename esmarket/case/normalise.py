"""Brings a table to the schema's form: every column present, typed, and filled with defaults."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from esmarket.case import cells, limits, times
from esmarket.case.findings import Findings, quoted, some, suggestion
from esmarket.case.schema import Column, Table


def normalised(table: Table, frame: pd.DataFrame | None, findings: Findings) -> pd.DataFrame:
    """Rows keep their order. A cell that cannot be read is reported and left empty."""
    if frame is not None and not isinstance(frame, pd.DataFrame):
        findings.give_up(table.name, f"must be a DataFrame, not {type(frame).__name__}.")
        frame = None
    given = _by_schema_name(table, pd.DataFrame() if frame is None else frame, findings)
    limit = limits.MAX_BUSES if table.name == "buses" else limits.MAX_ROWS
    limits.require_at_most(findings.origin(table.name).label, len(given), limit, "rows")
    if table.key in given:
        findings.ids[table.name] = cells.texts(given[table.key])
    columns = {column.name: _column(table, column, given, findings) for column in table.columns}
    for name in given.columns.difference(table.names, sort=False):
        from_file = findings.origin(table.name).rows is not None
        notation = findings.origin(table.name).notation
        columns[name] = cells.inferred(given[name], notation) if from_file else given[name].array
    result = pd.DataFrame(columns)
    return result.set_index(table.key) if table.key else result


def spellings(table: Table) -> dict[str, str]:
    """The column that each header stands for. A header may end with the column's own unit."""
    known = {}
    for column in table.columns:
        for currency in ("", "usd", "eur"):
            known[cells.header(column.name + column.unit.replace("$", currency))] = column.name
    return known | {cells.header(name): name for name in table.names}


def _by_schema_name(table: Table, frame: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    known = spellings(table)
    names = [known.get(cells.header(name), cells.text(name)) for name in frame.columns]
    frame = frame.set_axis(names, axis="columns")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()].unique()
        findings.refuse(table.name, f"has more than one column {some(map(quoted, twice))}.")
        frame = frame.loc[:, ~frame.columns.duplicated()]
    from_file = findings.origin(table.name).rows is not None
    if not from_file and table.key and table.key not in frame:
        frame = frame.assign(**{table.key: frame.index.to_flat_index()})
    elif table.key and table.key not in frame and names[:1] == [""]:
        frame = frame.rename(columns={"": table.key})
    elif not from_file and frame.index.name in set(table.names) - set(frame.columns):
        frame = frame.reset_index()
    # A first column with no name is the row index that pandas and R write.
    frame = frame.drop(columns="", errors="ignore")
    unknown = [name for name in frame.columns if name not in table.names]
    for column in table.columns:
        if column.name not in frame and column.required and (len(frame) or from_file):
            hint = suggestion(column.name, unknown, 0.5).replace("Did you mean", "Is it")
            found = hint or f" Its columns are {some(map(quoted, frame.columns), 12)}."
            findings.give_up(table.name, f"the column {column.name} is missing.{found}")
    absent = [name for name in table.names if name not in frame]
    for name in unknown:
        if hint := _likely_column(name, absent):
            findings.notices.append(f"{table.name}: the column {name!r} is not used.{hint}")
    return frame.reset_index(drop=True)


_SYNONYMS = {
    "limit_mw": ("rating", "ratingmw", "ratea", "capacity", "capacitymw", "snom"),
    "lon": ("lng",),
    "area": ("zone", "region"),
}


def _likely_column(name: str, absent: list[str]) -> str:
    key = cells.header(name)
    for column in absent:
        short, long = sorted((key, cells.header(column)), key=len)
        if key in _SYNONYMS.get(column, ()) or (len(short) >= 3 and long.startswith(short)):
            return f" Did you mean {column!r}?"
    return suggestion(name, absent, cutoff=0.7)


def _column(table: Table, column: Column, given: pd.DataFrame, findings: Findings) -> pd.Series:
    if column.name not in given:
        empty = math.nan if column.type == "number" else ""
        kind = {"number": float, "flag": bool}.get(column.type, str)
        return pd.Series([empty if column.required else column.default] * len(given), dtype=kind)
    raw = given[column.name]
    if column.type == "number":
        return pd.Series(_numbers(table, column, raw, findings))
    if column.type == "flag":
        return pd.Series(_flags(table, column, raw, findings))
    if column.type == "date":
        return pd.Series(times.dates(table.name, raw, findings), dtype=str)
    words = cells.texts(raw)
    if column.required:
        findings.refuse_rows(table.name, [not word for word in words], f"{column.name} is empty.")
    return pd.Series(words, dtype=str)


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
    if isinstance(column.default, float) and math.isinf(column.default):
        values[huge & (np.sign(values) == np.sign(column.default))] = column.default
        huge &= values != column.default
    for wrong, rule in (
        (huge, f"finite, and within ±{limits.MAX_MAGNITUDE:g}"),
        (~huge & (values < column.at_least), f"at least {column.at_least:g}"),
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
    # People mark the exceptions, so an empty cell is false once any cell is true.
    fill = not (values == 1).any()
    if empty.any() and not empty.all():
        findings.notices.append(
            f"{table.name}: {empty.sum():,} empty cells of {column.name} are read as "
            f"{str(fill).lower()}."
        )
    return np.where(empty, fill, values == 1)
