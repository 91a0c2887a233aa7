"""Which bus is chosen where, and how large (Tables 1 and 4, Fig. 20 and the Venn diagrams)."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from esmarket.report.content import Chart, PageTable, Section
from esmarket.report.drawing import BLUE, GREY, INK
from esmarket.report.study import Study
from esmarket.report.words import buses, count, figure, fixed, short

_MOST_BUSES = 60
_MOST_HEADED_POINTS = 36
_ROW_PT, _LETTER_PT, _PAD_PT = 14, 4.7, 6
_SHADES = LinearSegmentedColormap.from_list("rating", ["#d5e8f5", BLUE])


@dataclass(frozen=True)
class Heading:
    """One row of column headings: the runs of points that share a value of a setting."""

    title: str
    runs: list[tuple[int, int, str]]  # first column, number of columns, text

    def upright(self, column_pt: float) -> bool:
        return all(_LETTER_PT * len(text) < width * column_pt for _, width, text in self.runs)

    def height_pt(self, column_pt: float) -> float:
        longest = max(len(text) for _, _, text in self.runs)
        return _ROW_PT + (2 if self.upright(column_pt) else _LETTER_PT * longest - 4)


class SiteGrid:
    """A rating for each bus and point, laid out in typographic points."""

    def __init__(self, study: Study, order: list[str]) -> None:
        sites = study.table("sites")
        self.sites = sites.assign(
            technology=sites["technology"] if study.mixes_technologies else ""
        )
        kinds = self.sites.groupby("bus")["technology"].unique()
        self.rows = [(bus, kind) for bus in order[:_MOST_BUSES] for kind in sorted(kinds[bus])]
        self.names = [short(study.site_label(*row), 28) for row in self.rows]
        self.points = list(study.points["point"])
        self.numbered = len(self.points) > _MOST_HEADED_POINTS
        self.headings = _numbers(self.points) if self.numbered else _headings(study)
        titles = [heading.title for heading in self.headings]
        self.left_pt = _LETTER_PT * 1.12 * max(map(len, self.names + titles)) + 2 * _PAD_PT
        wanted = [_LETTER_PT * len(t) / n + 6 for h in self.headings for _, n, t in h.runs]
        room = (660 - self.left_pt) / len(self.points)
        self.column_pt = room if self.numbered else max(22, min(max([44, *wanted]), room))
        self.top_pt = sum(map(self._height_pt, self.headings)) + _PAD_PT
        self.width_pt = self.left_pt + self.column_pt * len(self.points) + 2 * _PAD_PT
        self.height_pt = self.top_pt + _ROW_PT * (len(self.rows) + 1.6)

    def chart(self, column: str, title: str, unit: str) -> Chart:
        size = (max(self.width_pt, 230) / 72, self.height_pt / 72)
        return Chart(f"sites_{column}", title, partial(self._draw, column, unit), size)

    def _height_pt(self, heading: Heading) -> float:
        return _ROW_PT if self.numbered else heading.height_pt(self.column_pt)

    def _draw(self, column: str, unit: str, canvas: Figure) -> None:
        canvas.set_layout_engine(None)
        ax = canvas.add_axes((0, 0, 1, 1))
        ax.set(xlim=(0, 72 * canvas.get_figwidth()), ylim=(self.height_pt, 0))
        ax.set_axis_off()
        write = partial(ax.text, size=8, ha="center", va="center")
        top = float(_PAD_PT) - 2
        for heading in self.headings:
            height = self._height_pt(heading)
            turn = 0 if self.numbered or heading.upright(self.column_pt) else 90
            write(self.left_pt - _PAD_PT, top + height / 2, heading.title, ha="right", color=GREY)
            starts = np.array([first for first, _, _ in heading.runs]) * self.column_pt
            widths = np.array([width for _, width, _ in heading.runs]) * self.column_pt
            for start, width, (_, _, text) in zip(starts, widths, heading.runs, strict=True):
                write(self.left_pt + start + width / 2, top + height / 2, text, rotation=turn)
            top += height
            starts = starts + self.left_pt
            ax.hlines([top - 1] * len(starts), starts + 1, starts + widths - 1, GREY, lw=0.5)

        by_cell = self.sites.groupby(["bus", "technology", "point"])  # owners are summed
        ratings = by_cell[column].sum(min_count=1).unstack()
        cells = ratings.reindex(index=self.rows, columns=self.points).to_numpy(dtype=float)
        middles = self.top_pt + _ROW_PT * (np.arange(len(self.rows)) + 0.5)
        for middle, name, row in zip(middles, self.names, cells, strict=True):
            weight = "bold" if len(row) > 1 and np.isfinite(row).all() else "normal"
            write(self.left_pt - _PAD_PT, middle, name, ha="right", weight=weight)
        right = self.left_pt + self.column_pt * len(self.points)
        ax.hlines(middles + _ROW_PT / 2, self.left_pt, right, "#e4e7eb", lw=0.5)

        rows, columns = np.nonzero(np.isfinite(cells))
        values = cells[rows, columns]
        largest = values.max(initial=1e-9)
        centres = np.column_stack([self.left_pt + self.column_pt * (columns + 0.5), middles[rows]])
        half = np.array([self.column_pt / 2 - (0 if self.numbered else 0.6), _ROW_PT / 2 - 0.6])
        corners = centres[:, None, :] + half * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
        shades = _SHADES(values / largest)
        ax.add_collection(PolyCollection(list(corners), fc=shades, lw=0, rasterized=self.numbered))
        if not self.numbered:
            for (x, y), value in zip(centres, values, strict=True):
                colour = "white" if value > 0.7 * largest else INK
                write(x, y, figure(value, 3 if value >= 1 else 2), size=7.5, color=colour)
        note = f"Rating in {unit}; the darkest is {figure(largest)} {unit}"
        write(72 * canvas.get_figwidth() - 2 * _PAD_PT, self.height_pt - 9, note, ha="right")


def sections(study: Study) -> Iterator[Section]:
    sites = study.table("sites")
    sites = sites[sites["point"].isin(study.points["point"])]
    if sites.empty:
        return
    times = sites.groupby("bus")["point"].nunique()
    order = sorted(times.index, key=lambda bus: (-times[bus], natural(bus)))
    section = Section("siting", "Where storage goes")
    grid = SiteGrid(study, order)
    ratings = sites.round({"power_mw": 2, "energy_mwh": 2})
    alike = ratings.groupby(["bus", "technology", "owner", "power_mw", "energy_mwh"], dropna=False)
    one_plan = bool((alike["point"].nunique() == len(study.points)).all())
    if one_plan and len(study.points) > 1:
        what = "storage" if study.has_projects else "plan"
        section.paragraphs.append(f"All {len(study.points)} points build the same {what}.")
        section.charts.append(
            replace(grid.chart("power_mw", "Power rating at each bus", "MW"), on_page=False)
        )
    elif len(study.points) > 1:
        section.paragraphs.append(
            f"In all, storage is placed at {count(len(order), 'bus', 'buses')}. The most often "
            "chosen come first, and one that is chosen at every point is in bold. Buses that see "
            "the same prices are worth the same to storage, so a move between them means little."
        )
        section.charts.append(grid.chart("power_mw", "Power rating at each bus", "MW"))
        if np.ptp(sites["energy_mwh"]) < 1e-4:
            energy = figure(sites["energy_mwh"].iloc[0])
            section.paragraphs.append(f"Every site has the same energy rating, {energy} MWh.")
        else:
            hours = sites["energy_mwh"] / sites["power_mw"]
            differs = not np.ptp(hours) < 1e-3
            chart = grid.chart("energy_mwh", "Energy rating at each bus", "MWh")
            section.charts.append(replace(chart, on_page=differs))
            if not differs:
                section.paragraphs.append(f"Every site lasts {figure(hours.iloc[0])} hours.")
        if len(order) > _MOST_BUSES:
            section.paragraphs.append(f"The grid shows {_MOST_BUSES} buses; the table has all.")
    best = study.ranked_with_storage
    section.tables.append(_sites_table(study, best.iloc[0] if len(best) else study.featured))
    if not one_plan:
        section.tables.append(_chosen_table(study, sites))
    yield section


def common_buses(study: Study) -> str:
    """A sentence on the buses that every plan shares."""
    sites = study.table("sites")
    times = (
        sites[sites["point"].isin(study.with_storage["point"])].groupby("bus")["point"].nunique()
    )
    if len(study.with_storage) < 2 or times.empty:
        return ""
    most = sorted(times.index[times == times.max()], key=natural)
    if times.max() == len(study.with_storage):
        return f"Every plan that builds storage uses {buses(most)}."
    return (
        f"No bus is in every plan{' with storage' * study.has_projects}. The most often chosen, "
        f"in {times.max()} of {len(study.with_storage)}: {buses(most)}."
    )


def natural(bus: str) -> list[tuple[int, str]]:
    """A sort key that puts bus 90 before bus 155."""
    return [(len(part) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", bus)]


def _headings(study: Study) -> list[Heading]:
    headings = []
    settings = [each for setting in study.settings for each in setting.spelled]
    for depth, setting in enumerate(settings, start=1):
        keys = zip(*(each.values for each in settings[:depth]), strict=True)
        runs, first = [], 0
        for key, members in itertools.groupby(keys):
            width = len(list(members))
            runs.append((first, width, short(setting.tick(key[-1]), 24)))
            first += width
        headings.append(Heading(short(setting.title, 36), runs))
    return headings


def _numbers(points: list[str]) -> list[Heading]:
    step = -(-len(points) // 15)
    return [Heading("Point", [(i, 1, short(points[i], 8)) for i in range(0, len(points), step)])]


def _sites_table(study: Study, point: pd.Series) -> PageTable:
    sites = study.of_point("sites", point)
    sites = sites.iloc[sorted(range(len(sites)), key=lambda i: natural(sites["bus"].iloc[i]))]

    def cells(column: str, decimals: int) -> list[str]:
        return [fixed(x, decimals) for x in [*sites[column], sites[column].sum(skipna=False)]]

    kinds = ["technology"] * study.mixes_technologies + ["owner"] * any(sites["owner"])
    return PageTable(
        f"The sites of the plan{study.at(point)}",
        {
            "Bus": [*map(study.bus_label, sites["bus"]), "All sites"],
            **{kind.capitalize(): [*sites[kind], ""] for kind in kinds},
            "Power (MW)": cells("power_mw", 2),
            "Energy (MWh)": cells("energy_mwh", 1),
            "Profit ($/day)": cells("profit", 0),
            "Market profit ($/day)": cells("market_profit", 0),
        },
        ["Technology", "Owner"],
        has_total=True,
        folded=len(sites) > 20,
    )


def _chosen_table(study: Study, sites: pd.DataFrame) -> PageTable:
    chosen = sites.groupby("point")["bus"].agg(lambda ids: ", ".join(sorted(set(ids), key=natural)))
    return PageTable(
        "The buses chosen at each point",
        {
            "Point": list(study.points["label"]),
            "Buses": [chosen.get(point, "none") for point in study.points["point"]],
        },
        text_columns=["Buses"],
        folded=True,
    ).without_repeats()
