"""Brings the series of a file to whole days of 24 hours, or says why they are not."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from esmarket.case import limits
from esmarket.case.findings import Findings, Provenance, some
from esmarket.case.normalise import read_numbers
from esmarket.case.parsing import cells
from esmarket.case.parsing.layout import Layout
from esmarket.case.parsing.stamps import TABLE, FileClock, Unreadable, read_clock, refusal, require
from esmarket.case.parsing.times import MINUTES_A_DAY
from esmarket.case.parsing.zones import as_times, interval_starts, skipped

_DAYS_SHOWN = 3


def read_hours(
    layout: Layout, needed: Collection[str], findings: Findings, gaps: bool = False
) -> tuple[pd.DataFrame, int]:
    """The series on whole days of hours, and the minutes between the file's rows.

    With `gaps`, a cell may be empty and a row may be missing.
    """
    origin = findings.origin(TABLE)
    try:
        frame, clock, rows = _aligned(layout, needed, findings)
        blank = np.ones(len(frame), bool)
        if (absent := skipped(clock, findings)).any():
            for name in needed:
                blank &= np.isnan(cells.numbers(frame[name], origin.notation)[0])
        # ENTSO-E keeps an empty row for the hour that daylight saving skips.
        kept = np.flatnonzero(~(absent & blank))
        clock = clock.at(kept)
        _number_rows(origin, rows[""][kept], findings)
        starts, moved = interval_starts(clock, findings)
        step = clock.step
        limits.require_at_most(origin.label, len(starts) * step // 60, limits.MAX_HOURS, "hours")
        try:
            _require_on_step(starts, step, findings)
            whole = _once(starts, findings) if gaps else _whole_days(starts, step, moved, findings)
        except Unreadable:
            _columns(frame, kept, rows, needed, origin, findings, gaps)
            raise
        values = _columns(frame, kept[whole], rows, needed, origin, findings, gaps)
    finally:
        findings.origins[TABLE] = origin
    profiles = pd.DataFrame(values, index=as_times(starts[whole])).sort_index()
    if step == 60:
        return profiles, step
    findings.notices.append(f"profiles: {step}-minute data is averaged to hours.")
    hours = profiles.groupby(profiles.index.floor("h"))
    return hours.mean().where(hours.count() == 60 // step), step


def _aligned(
    layout: Layout, needed: Collection[str], findings: Findings
) -> tuple[pd.DataFrame, FileClock, dict[str, np.ndarray]]:
    """A column for each series, their clock, and the file's rows: the clock's are under ""."""
    if not layout.rows:
        clock = read_clock(layout.frame, layout.times, findings)
        names = [name for name in layout.series if name not in clock.columns or name in needed]
        return layout.frame[names], clock, {"": np.arange(len(layout.frame))}
    # Other regions may keep other clocks, so only the rows in use are read.
    names = [name for name in layout.series if name in needed] or list(layout.series)
    read = np.unique(np.concatenate([layout.rows[name] for name in names]))
    _number_rows(findings.origin(TABLE), read, findings)
    clock = read_clock(layout.frame.iloc[read], layout.times, findings)
    instant = clock.minutes - np.nan_to_num(clock.offset)
    places = {}
    for name in names:
        at = np.searchsorted(read, layout.rows[name])
        repeat = pd.Series(at).groupby(instant[at]).cumcount()
        places[name] = pd.Series(at, index=pd.MultiIndex.from_arrays([instant[at], repeat]))
    place = pd.DataFrame(places).sort_index()
    first = place.min(axis="columns")
    rows = {name: read[at.fillna(first).to_numpy(int)] for name, at in place.items()}
    columns = {
        name: np.where(
            at.isna(), "", layout.frame[layout.series[name]].to_numpy(object)[rows[name]]
        )
        for name, at in place.items()
    }
    shared = first.to_numpy(int)
    return pd.DataFrame(columns, dtype=object), clock.at(shared), rows | {"": read[shared]}


def _number_rows(origin: Provenance, positions: np.ndarray, findings: Findings) -> None:
    """Let findings about a selection of rows give their numbers in the file."""
    numbers = positions + 1 if origin.rows is None else np.asarray(origin.rows)[positions]
    findings.origins[TABLE] = replace(origin, rows=numbers)  # type: ignore[arg-type]


def _columns(
    frame: pd.DataFrame,
    kept: np.ndarray,
    rows: dict[str, np.ndarray],
    needed: Collection[str],
    origin: Provenance,
    findings: Findings,
    gaps: bool,
) -> dict[str, np.ndarray]:
    columns = {}
    _number_rows(origin, rows[""][kept], findings)
    for name, raw in frame.iloc[kept].items():
        if name in rows:
            _number_rows(origin, rows[name][kept], findings)
        if (values := _values(name, raw, name in needed, gaps, findings)) is not None:
            columns[name] = values
    return columns


def _values(
    name: str, raw: pd.Series, needed: bool, gaps: bool, findings: Findings
) -> np.ndarray | None:
    if not needed:
        values, unread = cells.numbers(raw, findings.origin(TABLE).notation)
        if unread.any():
            findings.notices.append(
                f"profiles: the unused column {name!r} holds text; it is left out."
            )
        return None if unread.any() else values
    values, empty = read_numbers(TABLE, name, raw, findings)
    if not gaps:
        findings.refuse_rows(TABLE, empty, f"{name} is empty. Fill the gap: it is not taken as 0.")
    findings.refuse_rows(
        TABLE, np.abs(values) > limits.MAX_MAGNITUDE, f"{name} must be a finite number."
    )
    return values


def _require_on_step(starts: np.ndarray, step: int, findings: Findings) -> None:
    if (off := starts % step != 0).any():
        cause = (
            "this time is not on the hour." if step == 60 else f"this is not a {step}-minute step."
        )
        findings.refuse_rows(TABLE, off, cause)
        raise Unreadable


def _once(starts: np.ndarray, findings: Findings) -> np.ndarray:
    """Every row is kept, if no time comes twice."""
    cause = "this time appears twice. If that is daylight saving, set case.timezone."
    require(pd.Index(starts).duplicated(), cause, findings)
    return np.ones(len(starts), bool)


def _whole_days(starts: np.ndarray, step: int, moved: bool, findings: Findings) -> np.ndarray:
    """Which rows to keep. Only a move of the times may leave part of a day, at either end."""
    day, per_day = starts // MINUTES_A_DAY, MINUTES_A_DAY // step
    days, counts = np.unique(day, return_counts=True)
    repeated = pd.Index(starts).duplicated()
    broken = days[(counts != per_day) | np.isin(days, day[repeated])]
    if not len(broken):
        return np.ones(len(starts), bool)
    steady = not repeated.any() and np.ptp(starts) == step * (len(starts) - 1)
    if steady and moved and len(broken) < len(days):
        dropped = some(as_times(broken * MINUTES_A_DAY).strftime("%Y-%m-%d"))
        findings.notices.append(f"profiles: that leaves only part of {dropped}, which is left out.")
        return ~np.isin(day, broken)
    if steady and starts.min() % MINUTES_A_DAY == step and len(starts) % per_day == 0:
        raise refusal(
            findings,
            f"its times run from {_time(starts.min())} to {_time(starts.max())}. If each marks the "
            "end of its interval (hours 1 to 24), set case.stamps=end.",
        )
    for each in broken[:_DAYS_SHOWN]:
        findings.refuse(TABLE, _why_broken(starts[day == each], step, steady))
    if len(broken) > _DAYS_SHOWN:
        findings.refuse(TABLE, f"and {len(broken) - _DAYS_SHOWN:,} more days like that.")
    raise Unreadable


def _why_broken(starts: np.ndarray, step: int, steady: bool) -> str:
    midnight = starts[0] // MINUTES_A_DAY * MINUTES_A_DAY
    missing = np.setdiff1d(midnight + np.arange(0, MINUTES_A_DAY, step), starts)
    twice = starts[pd.Index(starts).duplicated()]
    hours, odd = len(starts) * step / 60, twice if len(twice) else missing
    cause = f"{_time(odd[0])} {'appears twice' if len(twice) else 'is missing'}"
    advice = "Every day needs all 24."
    if hours in (23, 25) and not steady and not 4 * 60 <= odd[0] - midnight < 23 * 60:
        advice = "If that is daylight saving, set case.timezone, such as America/Los_Angeles."
    elif steady:
        advice = "Give whole days; if the times carry UTC offsets, case.timezone gives local ones."
    return f"{cause}, and that day has {hours:g} hours. {advice}"


def _time(minute: int) -> str:
    return f"{as_times(np.array([minute]))[0]:%Y-%m-%d %H:%M}"
