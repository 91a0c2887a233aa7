"""Lays a network's snapshots out as days of 24 hours."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from esmarket.case import limits
from esmarket.case.findings import Findings, Provenance
from esmarket.case.normalise import read_numbers
from esmarket.case.parsing import cells
from esmarket.case.parsing.stamps import FIRST_DAY
from esmarket.case.parsing.times import MINUTES_A_DAY, stamps
from esmarket.case.parsing.zones import as_times
from esmarket.case.profiles import hourly_profiles
from esmarket.errors import CaseError
from esmarket.io.importers.pypsa.files import Saved
from esmarket.solution import HOURS

_LABEL = "snapshots"
_WEIGHTINGS = ("objective", "stores", "generators")
# A spreadsheet writes a date as a number above this.
_LAST_NUMBER = 20_000


@dataclass
class Snapshots:
    """Each snapshot's length and weightings, and the snapshot of each row of the profiles."""

    hours: np.ndarray
    weightings: dict[str, np.ndarray]
    times: pd.Series
    snapshot_of_row: np.ndarray
    # For each hour of the case, the mean position of its snapshots, and their weight.
    hourly: pd.DataFrame = field(default_factory=pd.DataFrame)
    notices: list[str] = field(default_factory=list)

    @property
    def step_h(self) -> float:
        return float(self.hours.mean()) if len(self.hours) > 1 else 1.0

    @property
    def is_one_day(self) -> bool:
        """Whether the snapshots are one day, for which the state before them holds."""
        return len(self.hourly) == HOURS and len(self.hours) > 1

    def days_of(self, weighting: str) -> float:
        """How many days a total over all snapshots is for."""
        return float(self.weightings[weighting].sum()) / HOURS or 1.0

    def mean(self, values: np.ndarray) -> float:
        return float(np.average(values, weights=self.weightings["objective"]))

    def profiles(self, shapes: dict[str, np.ndarray]) -> pd.DataFrame:
        rows = {name: values[self.snapshot_of_row] for name, values in shapes.items()}
        return pd.DataFrame({"time": self.times, **rows})

    def days(self) -> pd.DataFrame:
        """Weightings that differ by day are the weights of representative days."""
        weight = self.hourly["weight"].to_numpy().reshape(-1, HOURS).mean(axis=1)
        if np.allclose(weight, weight[0], rtol=1e-9, atol=0):
            return pd.DataFrame()
        return pd.DataFrame({"date": self.hourly.index[::HOURS], "weight": weight})[weight != 0]

    def hours_on(self, date: str) -> pd.Series:
        """How long each snapshot lasts on a day, by its position."""
        an_hour = max(1, round(1 / self.hours.min()))
        first = np.round(self.hourly.loc[date, "position"].to_numpy() - (an_hour - 1) / 2)
        positions = (first[:, None] + np.arange(an_hour)).astype(int).ravel()
        return pd.Series(positions).value_counts(sort=False) / an_hour


def read_clock(saved: Saved, name: str) -> Snapshots:
    table, findings = saved.snapshots, saved.findings
    labels = pd.Series(table["snapshot"].to_numpy() if "snapshot" in table else table.index)
    known = ("snapshot", "weightings", *_WEIGHTINGS)
    saved.unknown_columns += [(_LABEL, column) for column in table if column not in known]
    weightings = {each: _weighting(table, each, findings) for each in _WEIGHTINGS}
    findings.raise_problems(name)
    notices: list[str] = []
    if len(labels) <= 1:
        notices.append("with a single snapshot, the case is one flat day.")
        start, offset, minutes = np.array([_first_minute()]), None, np.array([MINUTES_A_DAY])
    elif _are_numbered(labels):
        minutes = _numbered_lengths(weightings["stores"])
        start, offset = _first_minute() + np.cumsum(minutes) - minutes, None
        notices.append(f"the snapshots have no dates, so days are counted from {FIRST_DAY}.")
    else:
        read = stamps(_LABEL, labels, findings)
        findings.refuse_rows(_LABEL, np.isnan(read.day) & ~read.unread, "this time has no date.")
        findings.raise_problems(name)
        start = (read.day * MINUTES_A_DAY + np.nan_to_num(read.minute)).astype(np.int64)
        offset = None if np.isnan(read.offset).any() else read.offset.astype(np.int64)
        minutes = _dated_lengths(start if offset is None else start - offset, weightings["stores"])
    clock = _laid_out(start, offset, minutes, weightings, name)
    clock.notices = notices
    if offset is None and not (findings.reading.timezone or findings.reading.stamps):
        _drop_unfinished_day(clock, name)
    _find_hours(clock, findings, name)
    if len(labels) > 1:
        clock.notices += _weighting_notices(clock, saved)
    return clock


def _weighting(table: pd.DataFrame, name: str, findings: Findings) -> np.ndarray:
    column = name if name in table else "weightings"
    if column not in table or not len(table):
        return np.ones(max(len(table), 1))
    values, empty = read_numbers(_LABEL, column, table[column], findings)
    wrong = empty | (values < 0) | (values > limits.MAX_MAGNITUDE)
    findings.refuse_rows(_LABEL, wrong, f"{column} must be a number of at least 0.")
    if name == "objective" and not values.any():
        findings.refuse(_LABEL, f"{column} is 0 throughout.")
    return values


def _first_minute() -> int:
    return (pd.Timestamp(FIRST_DAY) - pd.Timestamp(0)).days * MINUTES_A_DAY


def _are_numbered(labels: pd.Series) -> bool:
    if labels.dtype.kind == "M":
        return False
    words = pd.Series(cells.texts(labels))
    numbers = pd.to_numeric(words.str.extract(r"^[A-Za-z_ ]*(\d+)(?:[.,]0+)?$")[0])
    return bool(numbers.notna().all() and numbers[0] < _LAST_NUMBER)


def _numbered_lengths(weights: np.ndarray) -> np.ndarray:
    """The minutes that storage counts for each, unless those are the weights of whole days."""
    minutes = np.round(60 * weights).astype(np.int64)
    in_hours = ((minutes % 60 == 0) & (minutes > 0) & (minutes <= MINUTES_A_DAY)).all()
    in_parts = np.ptp(minutes) == 0 and minutes[0] > 0 and 60 % minutes[0] == 0
    is_length = (in_hours or in_parts) and np.allclose(minutes, 60 * weights, atol=0.01)
    return minutes if is_length else np.full(len(weights), 60)


def _dated_lengths(start: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Minutes up to the next snapshot. Days need not follow one another."""
    gaps, weighted = np.diff(start), np.round(60 * weights).astype(np.int64)
    steps, counts = np.unique(np.abs(gaps), return_counts=True)
    usual = max(int(steps[counts.argmax()]), 1)
    # Segments of several lengths are told by weightings that follow them.
    follow = np.ptp(weighted) > 0 and (gaps == weighted[:-1]).mean() > 0.5
    fit = (weighted % 60 == 0).all() and (weighted > 0).all() and (weighted[:-1] <= gaps).all()
    return weighted if follow and fit else np.full(len(start), usual)


def _laid_out(
    start: np.ndarray,
    offset: np.ndarray | None,
    minutes: np.ndarray,
    weightings: dict[str, np.ndarray],
    name: str,
) -> Snapshots:
    """A snapshot of several hours becomes a row for each. Shorter ones are averaged later."""
    counts = np.where(minutes % 60 == 0, minutes // 60, 1)
    limits.require_at_most(name, int(minutes.sum()) // 60, limits.MAX_HOURS, "hours")
    rows = np.repeat(np.arange(len(start)), counts)
    hour = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    times = pd.Series(as_times(start[rows] + 60 * hour))
    if offset is not None:
        zones = [f"{'-' if x < 0 else '+'}{abs(x) // 60:02}:{abs(x) % 60:02}" for x in offset[rows]]
        times = times.dt.strftime("%Y-%m-%d %H:%M") + pd.Series(zones)
    return Snapshots(minutes / 60, weightings, times, rows)


def _drop_unfinished_day(clock: Snapshots, name: str) -> None:
    hours = np.minimum(clock.hours[clock.snapshot_of_row], 1)
    if hours.sum() < HOURS - 1e-6:
        raise CaseError(
            f"{name}: its snapshots cover {hours.sum():g} hours, less than a day. A study needs "
            "whole days of 24 hours."
        )
    days = clock.times.dt.normalize()
    last = (days == days.max()).to_numpy()
    from_midnight = clock.times.min() == days.min()
    at_the_start = (clock.times.max() - days.max()) / pd.Timedelta(hours=1) < hours[last].sum()
    if from_midnight and at_the_start and hours[last].sum() < HOURS - 1e-6:
        clock.notices.append(f"only part of {days.max():%Y-%m-%d} is given, so it is left out.")
        clock.times = clock.times[~last].reset_index(drop=True)
        clock.snapshot_of_row = clock.snapshot_of_row[~last]


def _find_hours(clock: Snapshots, findings: Findings, name: str) -> None:
    """Read the times as those of any profiles are read."""
    own = Findings(findings.reading, {"profiles": Provenance(f"{name}, {_LABEL}")})
    weight = clock.weightings["objective"] / np.where(clock.hours > 0, clock.hours, 1)
    columns = {"position": np.arange(len(weight), dtype=float), "weight": weight}
    clock.hourly = hourly_profiles(clock.profiles(columns), list(columns), own)
    own.raise_problems(name)


def _weighting_notices(clock: Snapshots, saved: Saved) -> list[str]:
    notices = []
    if clock.hours.max() > 1:
        notices.append(
            f"a snapshot lasts up to {clock.hours.max():g} hours, and its values hold in each of "
            "them. Its ramp limits are spread over them."
        )
    by_day = clock.hourly["weight"].to_numpy().reshape(-1, HOURS)
    if not np.allclose(by_day, by_day[:, :1], rtol=1e-9, atol=0):
        notices.append(
            "snapshot weightings (objective) that vary within a day are not carried over."
        )
    elif np.allclose(by_day, by_day[0, 0]) and not np.isclose(by_day[0, 0], 1):
        notices.append(
            f"snapshot weightings (objective) count each hour {by_day[0, 0]:g} times, and a "
            "study's costs are those of one day."
        )
    has_storage = any(len(saved.static.get(each, ())) for each in ("stores", "storage_units"))
    if has_storage and not np.allclose(clock.weightings["stores"], clock.hours):
        notices.append(
            "storage counts each hour as an hour, and not by the snapshots' weighting for stores."
        )
    return notices
