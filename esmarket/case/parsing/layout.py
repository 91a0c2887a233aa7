"""Finds the series in hourly data: a column each, or stacked in rows that a label tells apart."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from esmarket.case import limits
from esmarket.case.findings import Findings, quoted, some, suggestion
from esmarket.case.parsing import cells
from esmarket.case.parsing.stamps import TABLE, refusal
from esmarket.case.parsing.time_columns import TIME_HEADERS, TimeColumns, time_columns

IGNORE = "ignore"
# Headers of whole numbers that tell series apart, and of others that are no data.
_NUMBERED_LABELS = ("bus", "area", "zone", "node", "gen", "generator", "name", "id")
_CODES = ("ptid", "pos", "group", "loadtype")
_ROWS_SAMPLED = 2000
_LEAST_ROWS, _MOST_LABELS = 12, 4


@dataclass(frozen=True)
class Layout:
    """`series` gives each one's column. If they are stacked, `rows` gives each one's rows."""

    frame: pd.DataFrame
    times: TimeColumns
    series: dict[str, str]
    rows: dict[str, np.ndarray]
    labels: dict[str, str]

    @property
    def title(self) -> str:
        return self.frame.attrs.get("title", "")

    def cells_of(self, name: str) -> pd.Series:
        column = self.frame[self.series[name]]
        return column.iloc[self.rows[name]] if self.rows else column

    def meanings(
        self, findings: Findings, is_meaning: Callable[[str], bool]
    ) -> list[tuple[str, str]]:
        """Each series that case.columns names, with its meaning. A pair may be in either order."""
        spelt = {_plain(label): name for label, name in self.labels.items()}
        spelt |= {_plain(name): name for name in [*self.times.names, *self.series]}
        found = []
        for key, value in findings.reading.columns:
            turned = _plain(key) not in spelt or (is_meaning(key) and not is_meaning(value))
            if turned and _plain(value) in spelt:
                key, value = value, key
            if _plain(key) not in spelt:
                header = value if is_meaning(key) and not is_meaning(value) else key
                hint = suggestion(header, self.series, cutoff=0.7)
                raise refusal(
                    findings,
                    f"case.columns names {header!r}, which is not among its columns: "
                    f"{some(map(repr, self.series), 12)}.{hint}",
                )
            if spelt[_plain(key)] in self.series and cells.header(value) not in TIME_HEADERS:
                found.append((spelt[_plain(key)], IGNORE if value.lower() == IGNORE else value))
        return list(dict.fromkeys(found))


def lay_out(frame: pd.DataFrame, findings: Findings) -> Layout:
    origin = findings.origin(TABLE)
    if not len(frame):
        raise refusal(findings, "has no rows. It needs at least one day of 24 hours.")
    limits.require_at_most(origin.label, len(frame), limits.MAX_ROWS, "rows")
    frame = frame.set_axis(cells.texts(frame.columns), axis="columns")
    twice = frame.columns[pd.Index([name.casefold() for name in frame.columns]).duplicated()]
    if len(twice):
        raise refusal(findings, f"has more than one column {some(map(quoted, twice))}.")
    if origin.rows is None and "time" not in map(cells.header, frame.columns):
        dated = "date" in map(cells.header, frame.columns)
        if isinstance(frame.index, pd.DatetimeIndex) or not dated:
            frame = frame.copy().assign(time=frame.index.to_flat_index())
    given = _given_meanings(frame.columns, findings)
    ignored = [name for name, meaning in given.items() if meaning.lower() == IGNORE]
    times = time_columns(
        frame.drop(columns=ignored),
        {name: x for name, x in given.items() if cells.header(x) in TIME_HEADERS},
    )
    labels = _label_columns(frame, times)
    if labels:
        return _stacked(frame, times, labels, findings)
    clock = [each.name for each in times.local or times.utc]
    return Layout(frame, times, {x: x for x in frame.columns if x and x not in clock}, {}, {})


def _plain(header: str) -> str:
    return " ".join(cells.text(header).casefold().split())


def _given_meanings(headers: Iterable[str], findings: Findings) -> dict[str, str]:
    spelt = {_plain(name): name for name in headers}
    given = {}
    for key, value in findings.reading.columns:
        backwards = cells.header(key) in TIME_HEADERS and cells.header(value) not in TIME_HEADERS
        if _plain(value) in spelt and (backwards or _plain(key) not in spelt):
            key, value = value, key
        if _plain(key) in spelt:
            given[spelt[_plain(key)]] = value
    return given


def _label_columns(frame: pd.DataFrame, times: TimeColumns) -> list[str]:
    """If most times come more than once: the fewest columns that tell their rows apart."""
    clock = [each.name for each in times.utc or times.local]
    if not clock or frame.duplicated(clock, keep=False).mean() <= 0.5:
        return []
    candidates = [
        name
        for name in frame.columns
        if name not in times.names
        and (cells.header(name) in _NUMBERED_LABELS or not _is_numeric(frame[name]))
    ]
    codes = pd.DataFrame({name: pd.factorize(frame[name])[0] for name in [*clock, *candidates]})
    candidates = [name for name in candidates if codes[name].max() < len(frame) / _LEAST_ROWS]

    def distinct(labels: list[str]) -> int:
        return len(frame) - int(codes.duplicated([*clock, *labels]).sum())

    labels: list[str] = []
    for _ in range(min(len(candidates), _MOST_LABELS)):
        best = max(([*labels, name] for name in candidates), key=distinct)
        if distinct(best) == distinct(labels):
            break
        labels = best
    return sorted(labels, key=candidates.index)


def rough_numbers(raw: pd.Series) -> np.ndarray | None:
    """The values, with any doubt about a decimal mark put off; or None for a column of text."""
    values, unread = cells.numbers(raw, cells.Notation(None, grouped=True))
    return values if unread.sum() < np.isfinite(values).sum() else None


def _is_numeric(raw: pd.Series) -> bool:
    # An odd stride does not fall in step with two series that take turns.
    return rough_numbers(raw.iloc[:: len(raw) // _ROWS_SAMPLED | 1]) is not None


def _stacked(
    frame: pd.DataFrame, times: TimeColumns, labels: list[str], findings: Findings
) -> Layout:
    """A series is named by its label and its column, as `CISO Demand (MW)` or `bus 7 load`."""
    data = [
        name
        for name in frame.columns
        if name not in (*times.names, *labels)
        and cells.header(name) not in (*_CODES, *_NUMBERED_LABELS)
        and _is_numeric(frame[name])
    ]
    parts = [
        [f"{name} {x}" if re.fullmatch(r"\d+", x) else x for x in cells.texts(frame[name])]
        for name in labels
    ]
    label_of_row = pd.Series(map(" ".join, zip(*parts, strict=True)))
    groups = label_of_row.groupby(label_of_row, sort=False).indices
    where = findings.origin(TABLE).label
    limits.require_at_most(where, len(groups) * len(data), limits.MAX_COLUMNS, "series")
    findings.notices.append(
        f"profiles: the rows are read as one series for each {' and '.join(labels)}."
    )
    named = {f"{label} {name}": (label, name) for label in groups for name in data}
    return Layout(
        frame,
        times,
        series={series: name for series, (_, name) in named.items()},
        rows={series: groups[label] for series, (label, _) in named.items()},
        labels={label: series for series, (label, _) in named.items() if len(data) == 1},
    )
