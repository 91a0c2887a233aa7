"""Reads dates and times as people spell them, and refuses those that could be read in two ways."""

from __future__ import annotations

import calendar
import datetime as dt
import re
import zoneinfo
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from esmarket.case.findings import Findings, quoted
from esmarket.case.parsing import cells

MINUTES_A_DAY = 24 * 60
_EPOCH, _SPREADSHEET_EPOCH = dt.date(1970, 1, 1), dt.date(1899, 12, 30)
_SERIAL_DAYS = (20_000, 80_000)
_YEARS = (1700, 2200)
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_RANGE = re.compile(r"(.*?\d:\d\d.*?) (?:-|–|to) .*\d:\d\d.*")
_ZONE_NAME = re.compile(r"(.*[\dm.]) \(?([a-z]{3,4})\)?")
_STANDARD_HOURS = {"est": -5, "cst": -6, "mst": -7, "pst": -8, "wet": 0, "cet": 1, "eet": 2}
_SUMMER_HOURS = {"edt": -4, "cdt": -5, "mdt": -6, "pdt": -7, "west": 1, "cest": 2, "eest": 3}
_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|[ _])(?P<hour>\d{1,2})"
    r"(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?|(?<=t\d\d)|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<utc>z|utc|gmt)?"
    r"(?:(?P<sign>[+-])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?)?$",
    re.ASCII,
)


@dataclass(frozen=True)
class Stamps:
    """Each row's day (since 1970), minute of that day, and UTC offset; NaN where it has none."""

    day: np.ndarray
    minute: np.ndarray
    offset: np.ndarray
    unread: np.ndarray


def dates(table: str, raw: pd.Series, findings: Findings) -> list[str]:
    """Dates as YYYY-MM-DD. One that cannot be read is reported, and left empty."""
    read = stamps(table, raw, findings)
    wrong = ~read.unread & (np.isnan(read.day) | (read.minute > 0))
    findings.refuse_rows(table, wrong, lambda i: f"{quoted(raw.iloc[i])} is not a plain date.")
    days = np.where(wrong, np.nan, read.day)
    return ["" if np.isnan(day) else str(_EPOCH + dt.timedelta(days=day)) for day in days]


def zone_offsets(zone: str | None) -> dict[str, float]:
    """Minutes ahead of UTC by a clock's short name. CST is China's too, so `zone` comes first."""
    hours = {"utc": 0, "gmt": 0} | _STANDARD_HOURS | _SUMMER_HOURS
    offsets = {name: 60.0 * ahead for name, ahead in hours.items()}
    for month in (1, 7) if zone else ():
        moment = dt.datetime(2020, month, 1, tzinfo=zoneinfo.ZoneInfo(str(zone)))
        ahead = moment.utcoffset() or dt.timedelta()
        offsets[f"{moment:%Z}".lower()] = ahead.total_seconds() / 60
    return offsets


def is_range(cell: object) -> bool:
    """Whether a cell gives both ends of its interval. Its start is what is read."""
    return _RANGE.fullmatch(_tidy(cell)) is not None


def stamps(table: str, raw: pd.Series, findings: Findings, unbroken: bool = False) -> Stamps:
    """If the days are known to be `unbroken`, that may settle the order of day and month."""
    if isinstance(raw.dtype, pd.PeriodDtype):
        raw = raw.dt.start_time
    if raw.dtype.kind == "M":
        read = _from_datetimes(raw)
    else:
        zones = zone_offsets(findings.reading.timezone)
        parts = [_split(cell, zones) for cell in raw.tolist()]
        spelled = [date for date, _, _ in parts]
        by_spelling = _days(table, spelled, unbroken, findings)
        day = np.array([by_spelling.get(date, np.nan) for date in spelled], dtype=float)
        minute, offset = (np.array([part[k] for part in parts], dtype=float) for k in (1, 2))
        unread = np.isnan(day) & (
            np.array([bool(date) for date in spelled], bool) | np.isnan(minute)
        )
        read = Stamps(day, minute, offset, unread)
    findings.refuse_rows(table, read.unread, lambda i: _why_unread(raw.iloc[i]))
    return read


def _from_datetimes(raw: pd.Series) -> Stamps:
    def minutes(times: pd.Series) -> np.ndarray:
        since = times.dt.tz_localize(None).dt.as_unit("s") - pd.Timestamp(_EPOCH).as_unit("s")
        return np.round(since.dt.total_seconds().to_numpy(float) / 60)

    clock = minutes(raw)
    offset = clock - minutes(raw.dt.tz_convert("UTC")) if raw.dt.tz else np.full(len(raw), np.nan)
    return Stamps(clock // MINUTES_A_DAY, clock % MINUTES_A_DAY, offset, np.isnan(clock))


def _why_unread(cell: object) -> str:
    if not (text := cells.text(cell)):
        return "the date is empty."
    if re.search(r"\b0?2\D29|29\D0?2\b|29.feb|feb\w*.29", text.lower()):
        return f"{quoted(text)} is not a date: 29 February exists in leap years only."
    date = _split(cell, zone_offsets(None))[0]
    year = re.search(r"\d{4}", date)
    outside = year and not _YEARS[0] <= int(year[0]) <= _YEARS[1]
    if year and outside and _readings(date.replace(year[0], "2000", 1)):
        return (
            f"{quoted(text)} is in the year {year[0]}, but years must lie between "
            f"{_YEARS[0]} and {_YEARS[1]}."
        )
    return f"{quoted(text)} is not a date or time. Write it like 2030-04-14 13:00."


def _tidy(cell: object) -> str:
    return " ".join(cells.text(cell).lower().split())[:80]


def _split(cell: object, zones: dict[str, float]) -> tuple[str, float, float]:
    """The date as it is spelled, the minute of the day, and the UTC offset in minutes."""
    if isinstance(cell, dt.timedelta):
        return "", round(cell.total_seconds() / 60), np.nan
    text, offset = _tidy(cell), np.nan
    if ends := _RANGE.fullmatch(text):
        text = ends[1]
    # ERCOT marks the repeated hour with DST, which its place in the file tells as well.
    if (named := _ZONE_NAME.fullmatch(text)) and named[2] in (*zones, "dst"):
        text, offset = named[1], zones.get(named[2], np.nan)
    if re.fullmatch(r"\d{5}([.,]\d+)?", text, re.ASCII):
        day, minute = divmod(round(float(text.replace(",", ".")) * MINUTES_A_DAY), MINUTES_A_DAY)
        if _SERIAL_DAYS[0] < day < _SERIAL_DAYS[1]:
            return str(_SPREADSHEET_EPOCH + dt.timedelta(days=day)), minute, np.nan
    clock = _CLOCK.search(text)
    if not clock or int(clock["hour"]) > (12 if clock["half"] else 24):
        return text, np.nan, np.nan
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    seconds = float((clock["second"] or "0").replace(",", "."))
    offset = 0.0 if clock["utc"] else offset
    if clock["sign"]:
        offset = int(clock["sign"] + "1") * (60 * int(clock["hours"]) + int(clock["minutes"] or 0))
    minute = 60 * hour + int(clock["minute"] or 0) + round(seconds / 60)
    return text[: clock.start()].rstrip(" ,"), minute, offset


def _days(table: str, spelled: list[str], unbroken: bool, findings: Findings) -> dict[str, float]:
    """The day of each spelling. One date such as 14/04 settles the order for its whole table."""
    readings = {date: _readings(date) for date in dict.fromkeys(spelled)}
    votes = [next(iter(each)) for each in readings.values() if len(each) == 1]
    shown = max(("dmy", "mdy"), key=votes.count) if {"dmy", "mdy"} & set(votes) else None
    order = shown or findings.reading.date_order
    unclear = [date for date, each in readings.items() if len(set(each.values())) > 1]
    if unclear and not order and unbroken and (order := _unbroken_order(readings.values())):
        findings.notices.append(
            f"{table}: {quoted(unclear[0])} is read as {readings[unclear[0]][order]}, since the "
            "days then follow each other. If that is wrong, set case.date_order."
        )
    if unclear and not order:
        day_first, month_first = (readings[unclear[0]][each] for each in ("dmy", "mdy"))
        row = spelled.index(unclear[0])
        findings.refuse_rows(
            table,
            np.arange(len(spelled)) == row,
            f"the date {quoted(unclear[0])} is ambiguous. Set case.date_order=dmy if it is "
            f"{day_first.day} {calendar.month_name[day_first.month]}, or case.date_order=mdy if it "
            f"is {month_first.day} {calendar.month_name[month_first.month]}.",
        )
        findings.unreadable.add(table)
    chosen = {date: each.get("", each.get(order or "dmy")) for date, each in readings.items()}
    return {date: (day - _EPOCH).days for date, day in chosen.items() if day}


def _unbroken_order(readings: Collection[dict[str, dt.date]]) -> str | None:
    """The one order in which the dates are a run of days."""
    fitting = []
    for order in ("dmy", "mdy"):
        days = {day for each in readings if (day := each.get("", each.get(order)))}
        if (max(days) - min(days)).days < len(days):
            fitting.append(order)
    return fitting[0] if len(fitting) == 1 else None


def _readings(text: str) -> dict[str, dt.date]:
    """The dates that a text can be, by the order that each needs; "" if it needs none."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text))
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text, re.ASCII):
        text = "-".join(compact.groups())
    words = re.findall(r"[0-9]+|[a-z]+", text)
    if len(words) != 3 or re.search(r"[^-0-9a-z/., 年月日]", text):
        return {}
    first, second, third = words
    if len(first) == 4 and first.isdigit():
        orders = {"": (first, second, third)}
    elif first.isalpha():
        orders = {"": (third, first, second)}
    elif second.isalpha() or "." in text:
        orders = {"": (third, second, first)}
    elif len(third) == 4 or "/" in text:
        orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
    else:
        return {}
    return {order: date for order, parts in orders.items() if (date := _date(*parts))}


def _date(year: str, month: str, day: str) -> dt.date | None:
    named = [n for n, name in enumerate(_MONTHS.split(), 1) if month[2:] and name.startswith(month)]
    try:
        century = 0 if len(year) != 2 else 2000 if int(year) < 70 else 1900
        date = dt.date(century + int(year), named[0] if named else int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return date if _YEARS[0] <= date.year <= _YEARS[1] else None
