"""Reads the time of each row of hourly data, on the clock that the file keeps."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from esmarket.case.findings import Findings, quoted, some
from esmarket.case.parsing import cells, times
from esmarket.case.parsing.columns import as_typed
from esmarket.case.parsing.time_columns import TIME_HEADERS as TIME_HEADERS
from esmarket.case.parsing.time_columns import TimeColumn, TimeColumns, has_dates
from esmarket.case.parsing.times import MINUTES_A_DAY, Stamps

TABLE = "profiles"
FIRST_DAY = "2030-01-01"
_OWN_HEADERS = ("time", "date", "hour", "")
_PERIODS_A_DAY = (48, 96, 288)
_WIDEST_OFFSET = 14 * 60


class Unreadable(Exception):
    """The times make no sense, and the findings already say why."""


@dataclass(frozen=True)
class FileClock:
    """Each row's stamp, and what the file says of them all.

    `zone` is the one that a header names. `numbered` hours may count on through a change of clock.
    The stamps are `moved` if the headers themselves ask for it, which may cut the outer days.
    """

    day: np.ndarray
    minute: np.ndarray
    offset: np.ndarray
    columns: tuple[str, ...]
    ending: bool = False
    zone: str | None = None
    numbered: bool = False
    moved: bool = False

    @property
    def minutes(self) -> np.ndarray:
        return (self.day * MINUTES_A_DAY + self.minute).astype(np.int64)

    @property
    def step(self) -> int:
        gaps, counts = np.unique(np.diff(np.unique(self.minutes)), return_counts=True)
        return int(gaps[counts.argmax()]) if len(gaps) else 60

    def at(self, rows: np.ndarray) -> FileClock:
        return replace(self, day=self.day[rows], minute=self.minute[rows], offset=self.offset[rows])


def refusal(findings: Findings, cause: str) -> Unreadable:
    findings.refuse(TABLE, cause)
    return Unreadable()


def require(wrong: np.ndarray, cause: str, findings: Findings) -> None:
    findings.refuse_rows(TABLE, wrong, cause)
    if wrong.any():
        raise Unreadable


def read_clock(frame: pd.DataFrame, columns: TimeColumns, findings: Findings) -> FileClock:
    chosen = columns.local or columns.utc
    if columns.local and columns.utc:
        if both := _from_both(frame, columns, findings):
            return both
        if columns.utc[0].role == "time" and not columns.chosen:
            chosen = columns.utc
        findings.notices.append(f"profiles: the times are those of {chosen[-1].name!r} alone.")
    if not chosen:
        example = as_typed({_likeliest_time(frame): "time"})
        raise refusal(
            findings,
            f"the column time is missing. Its columns are {some(map(quoted, frame.columns), 12)}. "
            f"If one holds the times, say so, as in {example}",
        )
    # A download is an unbroken run of days; a case's own table may hold a few chosen ones.
    clock = _read(frame, chosen, findings, any(x.role not in _OWN_HEADERS for x in chosen))
    if columns.zone_names and np.isnan(clock.offset).all():
        known = times.zone_offsets(findings.reading.timezone)
        offsets = [known.get(x.lower(), np.nan) for x in cells.texts(frame[columns.zone_names])]
        if not np.isnan(offsets).any():
            return replace(
                clock, offset=np.array(offsets), columns=(*clock.columns, columns.zone_names)
            )
    return clock


def _likeliest_time(frame: pd.DataFrame) -> str:
    timed = (name for name, raw in frame.items() if ":" in cells.text(raw.iloc[-1]))
    return str(next(timed, frame.columns[0]))


def _from_both(frame: pd.DataFrame, columns: TimeColumns, findings: Findings) -> FileClock | None:
    """From UTC and local time together; None if one of them cannot be read, or they clash."""
    # Beside UTC, a day may have 25 hours, whatever its zone.
    zone = findings.reading.timezone or "UTC"
    trial = Findings(replace(findings.reading, timezone=zone), findings.origins)
    try:
        utc, local = (_read(frame, each, trial, True) for each in (columns.utc, columns.local))
    except Unreadable:
        return None
    if clock := _on_local_days(utc, local, columns.chosen):
        names = some(map(repr, clock.columns))
        findings.notices += [each for each in trial.notices if "case.date_order" in each]
        findings.notices.append(f"profiles: the times are those of {names}.")
    return clock


def _on_local_days(utc: FileClock, local: FileClock, chosen: bool) -> FileClock | None:
    """UTC is never in doubt, so local time gives only each day's offset."""
    utc_start, local_start = (x.minutes - utc.step * x.ending for x in (utc, local))
    if not chosen and local_start.min() % MINUTES_A_DAY and not utc_start.min() % MINUTES_A_DAY:
        return utc
    dates = local.day if local.numbered else local_start // MINUTES_A_DAY
    rows = pd.DataFrame({"day": dates, "offset": local_start - utc_start})
    by_day = rows.iloc[np.argsort(utc_start, kind="stable")].groupby("day")["offset"].first()
    offset = by_day[rows["day"]].to_numpy(float)
    if (np.abs(offset) > _WIDEST_OFFSET).any() or np.ptp(offset) > 60:
        return None
    day, minute = np.divmod(utc_start + offset, MINUTES_A_DAY)
    return FileClock(day, minute, offset, (*utc.columns, *local.columns), moved=True)


def _read(
    frame: pd.DataFrame, columns: list[TimeColumn], findings: Findings, unbroken: bool
) -> FileClock:
    *dates, last = columns
    raw = frame[last.name]
    numbered = from_one = False
    if not dates and has_dates(raw):
        read = _stamps(raw, findings, unbroken)
        require(np.isnan(read.day), "this time has no date.", findings)
        # Spreadsheets leave midnight out.
        day, minute, offset = read.day, np.nan_to_num(read.minute), read.offset
    elif numbered := bool(cells.numbers(raw, findings.origin(TABLE).notation)[1].mean() <= 0.5):
        number = _hour_numbers(raw, findings)
        from_one, offset = number.min() == 1, np.full(len(raw), np.nan)
        day = _days(frame, dates, number, unbroken, findings)
        minute = _numbered_minutes(number, day, bool(dates), findings)
    else:
        read = _stamps(raw, findings)
        require(np.isnan(read.minute), "this is not a time of day.", findings)
        minute, offset = read.minute, read.offset
        day = _days(frame, dates, minute, unbroken, findings)
    if from_one or times.is_range(raw.iloc[0]):
        ending = False
    elif findings.reading.stamps or numbered:
        ending = findings.reading.stamps == "end"
    else:
        ending = last.ends or bool((minute == MINUTES_A_DAY).any() and not (minute == 0).any())
    zone = next((each.zone for each in columns if each.zone), None)
    if zone == "UTC":
        offset, zone = np.nan_to_num(offset), None
    if ending and dates:
        # A 00:00 that closes its date's rows is 24:00.
        closes = (minute == 0) & (np.roll(day, 1) == day) & (np.roll(minute, 1) >= 23 * 60)
        closes[0] = False
        minute = np.where(closes, MINUTES_A_DAY, minute)
    names = tuple(each.name for each in columns)
    return FileClock(day, minute, offset, names, ending, zone, numbered, ending and last.ends)


def _stamps(raw: pd.Series, findings: Findings, unbroken: bool = False) -> Stamps:
    read = times.stamps(TABLE, raw, findings, unbroken)
    if read.unread.any() or TABLE in findings.unreadable:
        raise Unreadable
    return read


def _days(
    frame: pd.DataFrame,
    dates: list[TimeColumn],
    hours: np.ndarray,
    unbroken: bool,
    findings: Findings,
) -> np.ndarray:
    """From a date, or from its three parts; with neither, a day ends where the hours fall."""
    if not dates:
        falls = np.diff(hours, prepend=hours[0]) < 0
        require(falls & (hours != hours[0]), "with no dates, the hours must be in order.", findings)
        findings.notices.append(
            f"profiles: there are no dates, so the days are counted from {FIRST_DAY}."
        )
        return float((pd.Timestamp(FIRST_DAY) - pd.Timestamp(0)).days) + np.cumsum(falls)
    raw = frame[dates[0].name]
    if len(dates) > 1:
        parts = zip(*(cells.texts(frame[each.name]) for each in dates), strict=True)
        raw = pd.Series(map("-".join, parts))
    day = _stamps(raw, findings, unbroken).day
    require(np.isnan(day), "this row has no date.", findings)
    return day


def _hour_numbers(raw: pd.Series, findings: Findings) -> np.ndarray:
    number, _ = cells.numbers(raw, findings.origin(TABLE).notation)
    whole = (number >= 0) & (number < 1e6) & (number == np.round(number))
    require(~whole, f"{raw.name} must be a whole number of hours, or a time.", findings)
    return number


def _numbered_minutes(
    number: np.ndarray, day: np.ndarray, dated: bool, findings: Findings
) -> np.ndarray:
    """Minutes from hours, or from a day's shorter periods, that are numbered from 0 or 1."""
    index = number - (number.min() == 1)
    step = 60
    if dated:
        by_day = pd.Series(index).groupby(day)
        periods = int(by_day.max().mode().iloc[0]) + 1
        if periods in _PERIODS_A_DAY and not by_day.min().any():
            step = MINUTES_A_DAY // periods
        if step == 60:
            # CAISO lists the hour that the clock repeats in its place, but calls it hour 25.
            before, after = np.roll(index, 1), np.roll(index, -1)
            index = np.where((index == 24) & (before < 3) & (after == before + 1), before, index)
        extra_hours = 1 if findings.reading.timezone else 0
        late = step * (index - index.min()) >= MINUTES_A_DAY + 60 * extra_hours
        advice = "" if extra_hours else " If that is daylight saving, set case.timezone."
        require(late, f"this is a {25 + extra_hours}th hour.{advice}", findings)
    if number.min() == 1:
        unit = "hour" if step == 60 else "period"
        findings.notices.append(
            f"profiles: {unit}s are numbered from 1, so {unit} 1 starts at 00:00."
        )
    return step * index
