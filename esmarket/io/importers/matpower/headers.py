"""What each series of an hourly file drives in a MATPOWER case, by its header or case.columns."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace

from esmarket.case.case import Case
from esmarket.case.findings import Findings
from esmarket.case.parsing.layout import IGNORE, Layout
from esmarket.errors import SettingError

LOAD_SCOPES = ("system", "area", "bus")
MEANINGS = "load, load_7, area_2, wind, G3 or solar_7"

_LOAD = "(?:load|demand)"
_FUEL = "(solar|pv|wind|hydro)"
# From the widest scope to the narrowest.
_HEADERS = {
    "system": rf"(?:system|total)?{_LOAD}()",
    "area": rf"{_LOAD}?(?:in)?area(\d+){_LOAD}?",
    "bus": rf"{_LOAD}?(?:at)?(?:bus)?(\d+){_LOAD}?",
    "fuel": _FUEL,
    "unit": r"g(?:en|enerator)?(\d+)",
    "plant": rf"{_FUEL}(?:at)?(?:bus)?(\d+)",
}
SCOPES = (*_HEADERS, "station")
# One of several at a bus, in MW: PowerWorld's `Bus 2 #1` and `Gen 2 #1`, RTS-GMLC's `309_WIND_1`.
_PARTS = {
    "bus": r"(?:bus|load)(?P<bus>\d+)#(?:\d{1,2}|[a-z]\w?)",
    "station": r"gen(?P<bus>\d+)#(?:\d{1,2}|[a-z]\w?)",
    "plant": r"(?P<bus>\d+)(?:rt)?(?P<fuel>wind|pv)\d+",
}
_ACTUAL_LOAD = rf"(?:actual|integrated|metered)(?:total|system)?{_LOAD}(?:mwh?)?(?:(?:bzn|cta).*)?"
_UNIT = r"(?:profile)?(?P<unit>[kmg]wh?|pu|factor|percent|shape)?"
_UNIT_IN_TEXT = re.compile(r"(?<![a-z/])(?:[kmg]wh?|pu|percent)(?![a-z/])")
_SIZE = re.compile(r"(.*)\(\s*(\d+\.?\d*)\s*MW\s*\)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Series:
    """A series, what it applies to (`scope` and `target`), and its unit, if that is stated.

    Several of one target add up if all are `parts`. Each 1 in it stands for `size` of its unit.
    """

    name: str
    scope: str
    target: tuple[str, ...]
    unit: str | None
    part: bool = False
    meaning: str = ""
    size: float = 1.0


def understood_series(
    layout: Layout, case: Case, unit_rows: Mapping[str, int], findings: Findings
) -> list[Series]:
    """What case.columns says, and then what the other headers do, where it leaves them room."""
    pairs = layout.meanings(findings, lambda text: text == IGNORE or bool(_meant(text, "")))
    given = [_given(name, meaning, layout) for name, meaning in pairs if meaning != IGNORE]
    named = {name for name, _ in pairs}
    rest = [name for name in layout.series if name not in named]
    own = [
        Series(name, "unit", (str(unit_rows[name]),), None)
        if name in unit_rows and not _understood(name, parts=False)
        else _understood(name)
        for name in rest
    ]
    taken = {(each.scope, each.target) for each in given}
    found = _as_areas([each for each in own if each], case)
    found = [*given, *(each for each in found if (each.scope, each.target) not in taken)]
    actual = [name for name in rest if re.fullmatch(_ACTUAL_LOAD, _letters(name))]
    if not found and len(actual) == 1:
        return [Series(actual[0], "system", ("",), _unit_in(actual[0]))]
    return found


def unit_in_title(name: str, layout: Layout) -> str | None:
    """As in renewables.ninja's `# Units: time in UTC, electricity in kW`."""
    stated = re.search(rf"(?i)\b{re.escape(name)} in ([kmg]w)\b", layout.title)
    return stated[1].lower() if stated else None


def _letters(header: str) -> str:
    """Without case, spaces or marks; but `Bus 2 #1` and `bus 2.1` are not bus 21."""
    text = unicodedata.normalize("NFKC", header).casefold().replace("%", "percent")
    text = re.sub(r"^(\d+)\.0+$", r"\1", text)
    return re.sub(r"(?<=\d)([\W_]+)(?=(\w))|[\W_]+", _mark, text)


def _mark(gap: re.Match[str]) -> str:
    if not gap[1]:
        return ""
    return "#" if "#" in gap[1] else "/" if gap[2].isdigit() else ""


def _understood(name: str, parts: bool = True) -> Series | None:
    letters = _letters(name)
    for scope, pattern in _HEADERS.items():
        if found := re.fullmatch(pattern + _UNIT, letters, re.ASCII):
            return Series(name, scope, _target(found.groups()[:-1]), found["unit"])
    for scope, pattern in _PARTS.items() if parts else ():
        if found := re.fullmatch(pattern + _UNIT, letters, re.ASCII):
            words = [found[key] for key in ("fuel", "bus") if key in found.groupdict()]
            return Series(name, scope, _target(tuple(words)), found["unit"] or "mw", part=True)
    return None


def _target(words: tuple[str, ...]) -> tuple[str, ...]:
    return tuple("solar" if word == "pv" else word.lstrip("0") or word for word in words)


def _meant(meaning: str, name: str) -> Series | None:
    sized = _SIZE.fullmatch(meaning)
    found = _understood(sized[1] if sized else meaning, parts=False)
    if found and sized:
        found = replace(found, unit="mw", size=float(sized[2]))
    return found and replace(found, name=name, meaning=meaning, part=True)


def _given(name: str, meaning: str, layout: Layout) -> Series:
    if not (found := _meant(meaning, name)):
        raise SettingError(
            f"case.columns gives {name!r} the meaning {meaning!r}. A meaning is written like "
            f"{MEANINGS}, with a unit such as (MW) if need be; or it is time or {IGNORE}."
        )
    return replace(found, unit=found.unit or _unit_in(layout.series[name]))


def _unit_in(header: str) -> str | None:
    units = set(_UNIT_IN_TEXT.findall(header.lower().replace("%", " percent ")))
    return units.pop() if len(units) == 1 else None


def _as_areas(series: list[Series], case: Case) -> list[Series]:
    """Bare numbers are buses, unless they are all areas and none is a bus, as in RTS-GMLC."""
    bare = [each for each in series if each.scope == "bus" and each.name.isdigit()]
    numbers = {each.target[0] for each in bare}
    if numbers.isdisjoint(case.buses.index) and numbers <= set(case.buses["area"]):
        return [replace(each, scope="area") if each in bare else each for each in series]
    return series
