"""Moves a file's stamps to the starts of their intervals, on a clock that never jumps."""

from __future__ import annotations

import numpy as np
import pandas as pd

from esmarket.case.findings import Findings, some
from esmarket.case.parsing.stamps import FileClock, refusal, require
from esmarket.case.parsing.times import MINUTES_A_DAY


def interval_starts(clock: FileClock, findings: Findings) -> tuple[np.ndarray, bool]:
    """Minutes since 1970, and whether they were moved from what the file says."""
    step = clock.step
    if 60 % step:
        raise refusal(
            findings,
            f"its times are {step:,} minutes apart. They must be an hour apart, or an even part "
            "of one.",
        )
    if clock.ending:
        findings.notices.append("profiles: each time is read as the end of its interval.")
    written = clock.minutes - step * clock.ending
    aware, zone = ~np.isnan(clock.offset), findings.reading.timezone or clock.zone
    if not clock.zone:
        cause = "other times have a UTC offset, but this has none."
        require(aware.any() & ~aware, cause, findings)
    if not zone and not aware.any():
        return written, clock.moved
    utc = written - clock.offset
    if zone and not aware.all():
        utc = np.where(aware, utc, _utc(clock, clock.zone or zone))
        cause = f"daylight saving skips this time in {clock.zone or zone}."
        require(np.isnan(utc), cause, findings)
    utc = utc.astype(np.int64)
    starts = _local(utc, zone) if zone else written
    offsets = starts - utc
    _, per_day = np.unique(starts // MINUTES_A_DAY, return_counts=True)
    if (per_day != MINUTES_A_DAY // step).any():
        starts = utc + offsets.min()
    findings.utc_offsets = pd.Series(starts - utc, starts)
    shown = some(f"UTC{x / 60:+g}" for x in np.unique(starts - utc))
    findings.notices.append(
        f"profiles: days run from midnight to midnight at {shown}."
        + ("" if zone or offsets.any() else " For local days, set case.timezone.")
    )
    return starts, clock.moved or bool((starts != written).any())


def skipped(clock: FileClock, findings: Findings) -> np.ndarray:
    """The rows that start at a time which daylight saving skips."""
    zone = clock.zone or findings.reading.timezone
    if not zone:
        return np.zeros(len(clock.day), bool)
    starts = clock.minutes - clock.step * clock.ending
    return np.isnan(clock.offset) & np.isnan(_placed(starts, zone))


def _utc(clock: FileClock, zone: str) -> np.ndarray:
    """Files pass a change of clock in three ways. Only the right one leaves no hole or overlap."""
    step = clock.step
    readings = [_placed(clock.minutes - step * clock.ending, zone)]
    if clock.ending:  # what the clock showed at the end, and not an hour after the start
        readings.append(_placed(clock.minutes, zone) - step)
    if clock.numbered:  # the hours since midnight, 23 or 25 of them
        midnights, day = np.unique(clock.day * MINUTES_A_DAY, return_inverse=True)
        readings.append(_placed(midnights, zone)[day] + clock.minute - step * clock.ending)
    sound = [x for x in readings if not np.isnan(x).any() and len(np.unique(x)) == len(x)]
    return min(sound, key=lambda x: int((np.diff(np.sort(x)) > step).sum()), default=readings[0])


def _placed(minutes: np.ndarray, zone: str) -> np.ndarray:
    """UTC, or NaN for a skipped time. Of a time shown twice, the earlier is in daylight saving."""
    earlier = ~pd.Index(minutes).duplicated("first" if minutes[0] <= minutes[-1] else "last")
    placed = as_times(minutes).tz_localize(zone, ambiguous=earlier, nonexistent="NaT")
    return np.where(placed.isna(), np.nan, _minutes_of(placed.tz_convert("UTC")))


def _local(utc: np.ndarray, zone: str) -> np.ndarray:
    return _minutes_of(as_times(utc).tz_localize("UTC").tz_convert(zone))


def as_times(minutes: np.ndarray) -> pd.DatetimeIndex:
    whole = minutes.astype(np.int64)
    return pd.DatetimeIndex(whole.astype("datetime64[m]").astype("datetime64[us]"), name="time")


def _minutes_of(index: pd.DatetimeIndex) -> np.ndarray:
    return index.tz_localize(None).to_numpy().astype("datetime64[m]").astype(np.int64)
