"""Finds the columns that hold the times of hourly data, and what their headers say of them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from esmarket.case.parsing import cells

_STAMP = ("time", "timestamp", "datetime", "snapshot")
_LAST_RESORT = ("date", "hour", "period", "")
_HOUR = ("hour", "hourending", "he", "period", "time", "hr")
_CALENDAR = ("year", "month", "day")
_ABOUT_TIME = ("timezone", "dstflag", "repeatedhourflag")
_ZONES = {
    "utc": "UTC",
    "gmt": "UTC",
    "wetwest": "Europe/Lisbon",
    "cetcest": "Europe/Brussels",
    "eeteest": "Europe/Athens",
    "ept": "America/New_York",
    "cpt": "America/Chicago",
}
_NOUN = "time|date|hour|hr|mtu|interval|period|dt|operday"
_QUALIFIER = (
    "stamp|start(?:ing)?|begin(?:ning)?|end(?:ing)?|at|of|local|opr|oper(?:ating)?|delivery|"
    f"trading|settlement|data|number|{'|'.join(_ZONES)}|[ecmp]st|[cew]et"
)
_PUBLISHED = re.compile(rf"(?:{_QUALIFIER})*(?:{_NOUN})(?:{_NOUN}|{_QUALIFIER})*")


class _TimeHeaders(frozenset[str]):
    """The plain headers of times, in the form of `cells.header`. It holds published ones too."""

    def __contains__(self, header: object) -> bool:
        return super().__contains__(header) or bool(_PUBLISHED.fullmatch(str(header)[:60]))


TIME_HEADERS = _TimeHeaders((*_STAMP, *_HOUR, *_CALENDAR, *_ABOUT_TIME))


@dataclass(frozen=True)
class TimeColumn:
    """`role` is the header or the meaning given to it, and `words` all that either says."""

    name: str
    role: str
    words: str

    @property
    def ends(self) -> bool:
        return self.role == "he" or ("end" in self.words and not self.starts)

    @property
    def starts(self) -> bool:
        return "start" in self.words or "begin" in self.words

    @property
    def zone(self) -> str | None:
        return next((zone for word, zone in _ZONES.items() if word in self.words), None)


@dataclass(frozen=True)
class TimeColumns:
    """Each clock is one column, a date and an hour, or a year, month, day and hour; or none.

    `chosen` is whether case.columns asks for the local one.
    """

    local: list[TimeColumn]
    utc: list[TimeColumn]
    zone_names: str | None
    names: frozenset[str]
    chosen: bool


def time_columns(frame: pd.DataFrame, meanings: Mapping[str, str]) -> TimeColumns:
    """`meanings` holds the headers that case.columns calls times. Those come first."""
    headers = {name: cells.header(name) for name in frame.columns}
    headers = {name: x for name, x in headers.items() if x in TIME_HEADERS or not x}
    words = dict(headers)
    if "localtime" in headers.values():
        # As in renewables.ninja's files: the time beside a local time is UTC.
        words |= {name: "timeutc" for name, x in headers.items() if x == "time"}
        if any(x != "timeutc" and re.search("utc|gmt", x) for x in words.values()):
            words = headers
    given = [
        TimeColumn(name, cells.header(meaning), f"{cells.header(meaning)} {words.get(name, '')}")
        for name, meaning in meanings.items()
    ]
    own = [TimeColumn(name, x, words[name]) for name, x in headers.items() if name not in meanings]
    usable = [*given, *own]
    if any(not _is_date(each.role) and has_dates(frame[each.name]) for each in given):
        # UTC still tells a local clock's offsets.
        beside = all(each.zone != "UTC" for each in given)
        usable = [*given, *(each for each in own if beside and each.zone == "UTC")]
    return TimeColumns(
        local=_clock(frame, (each for each in usable if each.zone != "UTC")),
        utc=_clock(frame, (each for each in usable if each.zone == "UTC")),
        zone_names=next((each.name for each in [*given, *own] if each.role == "timezone"), None),
        names=frozenset([*meanings, *headers]),
        chosen=any(each.zone != "UTC" for each in given),
    )


def _clock(frame: pd.DataFrame, columns: Iterable[TimeColumn]) -> list[TimeColumn]:
    by_role: dict[str, TimeColumn] = {}
    for each in columns:
        by_role.setdefault(each.role, each)
    dated = [role for role, each in by_role.items() if has_dates(frame[each.name])]
    published = sorted(filter(_PUBLISHED.fullmatch, by_role), key=lambda x: by_role[x].ends)
    hours = [
        role
        for role in (*_HOUR, *(x for x in published if re.search("hour|hr|period|time", x)))
        if role in by_role and role not in dated
    ]
    dates = [role for role in published if role == "date" or (_is_date(role) and role in dated)]
    if hours and "time" not in dated:
        if all(role in by_role for role in _CALENDAR):
            return [by_role[role] for role in (*_CALENDAR, hours[0])]
        if dates:
            return [by_role["date" if "date" in dates else dates[0]], by_role[hours[0]]]
    stamps = [role for role in published if role in dated and not _is_date(role)]
    order = (*_STAMP, *stamps, *_LAST_RESORT, *dates, *hours)
    return [by_role[role] for role in order if role in by_role][:1]


def _is_date(role: str) -> bool:
    return re.search("date|dt|day", role) is not None and "time" not in role


def has_dates(raw: pd.Series) -> bool:
    """Whether the column holds more than hour numbers or times of day."""
    if raw.dtype.kind == "M":
        return True
    undated = r"\d{1,4}([.,]0+)?|\d\d?:\d\d.*|\d\d? ?[AaPp]\.?[Mm].*"
    return not any(re.fullmatch(undated, text) for text in cells.texts(raw.iloc[:3]))
