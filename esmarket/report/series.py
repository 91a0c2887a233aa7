"""Telling series apart: colour and marker for one setting, dashes for the others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.lines import Line2D

from esmarket.report.drawing import BLUE, GREY, colours
from esmarket.report.sweep import Setting, describe, group, nouns
from esmarket.report.words import short

MARKERS = "soD^vPX"
_DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")
_MOST_KEYS = 8


@dataclass(frozen=True)
class Styles:
    lines: list[dict[str, Any]]  # for each series, the keywords of its line
    key: list[tuple[Line2D, str]]
    note: str = ""  # what the key leaves unsaid


def style_series(series: Sequence[Sequence[int]], settings: Sequence[Setting]) -> Styles:
    """Styles for series of rows, each of which holds the given settings constant."""
    firsts = [rows[0] for rows in series]
    varying = [each for each in settings if len(group(firsts, [each])) > 1]
    if not varying:
        return Styles([{"color": BLUE, "marker": "o"} for _ in series], [])
    varying.sort(key=lambda each: -len(group(firsts, [each])))
    rank = {row: _rank(row, settings) for row in firsts}
    if len(series) <= 5:
        coloured, dashed = sorted(varying, key=settings.index), []
    else:
        coloured, dashed = varying[:1], varying[1:]

    lines: dict[int, dict[str, Any]] = {}
    key = []
    by_colour = group(sorted(firsts, key=rank.__getitem__), coloured)
    step = -(-len(by_colour) // _MOST_KEYS)
    for index, (rows, colour) in enumerate(zip(by_colour, colours(len(by_colour)), strict=True)):
        look = {"color": colour, "marker": MARKERS[index % len(MARKERS)]}
        # Later markers are smaller, so that series which coincide all show.
        look["markersize"] = 3.5 if len(series) > 15 else 5.6 - 2 * index / (len(by_colour) - 1)
        lines.update({row: dict(look) for row in rows})
        if index % step == 0:
            key.append((Line2D([], [], **look), _label(rows[0], coloured)))
    notes = ["The key names only some of the colours."] if step > 1 else []

    by_dash = group(firsts, dashed) if dashed else []
    if len(by_dash) > len(_DASHES):
        notes.append(f"Lines of one colour differ in {nouns(dashed)}.")
        for look in lines.values():
            look.update(linewidth=0.7, markersize=2.5, alpha=0.7)
    else:
        for rows, dash in zip(by_dash, _DASHES, strict=False):
            for row in rows:
                lines[row]["linestyle"] = dash
            key.append((Line2D([], [], color=GREY, linestyle=dash), _label(rows[0], dashed)))
    return Styles([lines[row] for row in firsts], key, " ".join(notes))


def _rank(row: int, settings: Sequence[Setting]) -> list[int]:
    """A sort key that lists the values of each setting in their order."""
    return [[*each.levels, None].index(each.values[row]) for each in settings]


def _label(row: int, settings: Sequence[Setting]) -> str:
    return short(describe(row, settings) or f"no {settings[0].noun}", 48)
