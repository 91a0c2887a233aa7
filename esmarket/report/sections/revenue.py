"""What storage earns from energy and from reserves, and what the reserves cost without it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from esmarket.report.content import NARROW_IN, WIDE, Chart, PageTable, Section
from esmarket.report.drawing import BLUE, GREY, INK, ORANGE, legend_above, quantity_axis
from esmarket.report.study import Study
from esmarket.report.sweep import Setting, describe, group
from esmarket.report.words import figure, fixed, percent, short

_MOST_PANELS, _MOST_BARS, _PANELS_IN_A_ROW = 8, 10, 4
_KW_YEAR = 365 / 1000  # from $ a MW and day


class Split:
    """Stacked bars along one swept number, in a panel for each mix of the other settings."""

    def __init__(self, study: Study) -> None:
        self.points = study.points
        self.is_whole = True
        rows = range(len(self.points))
        numbers = [each for each in study.settings if each.numeric and None not in each.values]
        for axis in sorted(numbers, key=lambda each: -len(each.levels)):
            held = [each for each in study.settings if not axis.fixes(each)]
            panels = group(rows, held)
            if len(panels) <= _MOST_PANELS and len(axis.levels) <= _MOST_BARS:
                self.axis, self.levels = axis, axis.levels
                self.panels = {describe(each[0], held): each for each in panels}
                return
        self.is_whole = len(rows) <= _MOST_BARS
        best = study.ranked_with_storage.index[:_MOST_BARS]
        shown = list(rows) if self.is_whole else sorted(best)
        self.axis = Setting("name", tuple(self.points["label"]))
        self.levels, self.panels = [self.axis.values[row] for row in shown], {"": shown}

    def chart(self) -> Chart:
        lines = -(-len(self.panels) // _PANELS_IN_A_ROW)
        caption = (
            "For each kW built, so that plans of any size compare. The MW built stand over each "
            "bar, and a plan pays for itself where its bar passes the mark."
        )
        if not self.is_whole:
            caption += f" These are the {_MOST_BARS} plans of most net benefit."
        width = NARROW_IN if len(self.panels) * len(self.levels) <= 6 else WIDE[0]
        size = (width, 0.9 + 2.3 * lines + 0.6 * (not self.axis.numeric))
        return Chart("revenue", "Profit from energy and reserves", self._draw, size, caption)

    def _draw(self, canvas: Figure) -> None:
        lines = -(-len(self.panels) // _PANELS_IN_A_ROW)
        across = -(-len(self.panels) // lines)
        axes = canvas.subplots(lines, across, sharey=True, squeeze=False)
        for ax, (title, rows) in zip(axes.flat, self.panels.items(), strict=False):
            key = self._panel(ax, rows, letters=int(13.6 * canvas.get_figwidth()) // across)
            ax.set_title(title.replace(", ", ",\n") if across > 2 else title, size=8.5)
        for ax in axes.flat[len(self.panels) :]:
            ax.remove()
        for ax in axes[:, 0]:
            quantity_axis(ax, "y", "At market prices ($/kW a year)")
        if self.axis.numeric:
            canvas.supxlabel(" / ".join(each.title for each in self.axis.spelled), size=8.5)
        legend_above(axes[0, 0], key)

    def _panel(self, ax: Axes, rows: list[int], letters: int) -> list[tuple[object, str]]:
        points = self.points.iloc[rows]
        x = np.array([self.levels.index(self.axis.values[row]) for row in rows])
        power = points["power_mw"].where(points["power_mw"] > 0)
        energy, reserves, cost = (
            (_KW_YEAR * points[column] / power).to_numpy()
            for column in ("energy_profit", "reserve_revenue", "investment_cost")
        )
        widths = np.where(energy < 0, 0.3, 0.66)  # a loss stands before the reserves that offset it
        key: list[tuple[object, str]] = [
            (ax.bar(x, energy, widths, color=BLUE, zorder=1.5), "Energy, less wear"),
            (ax.bar(x, reserves, 0.66, bottom=np.nan_to_num(energy), color=ORANGE), "Reserves"),
            (ax.hlines(cost, x - 0.42, x + 0.42, INK, linewidth=1.4), "Investment"),
        ]
        tops = np.nan_to_num(np.fmax(energy + np.nan_to_num(reserves), cost))
        for place, top, mw in zip(x, tops, points["power_mw"], strict=True):
            words = figure(mw, 2) if mw else "none"
            lifted: dict[str, Any] = {"xytext": (0, 2), "textcoords": "offset points"}
            ax.annotate(words, (place, top), ha="center", size=7.5, color=INK, **lifted)
        ax.axhline(0, color=GREY, linewidth=0.7)
        ax.use_sticky_edges = False
        ticks = [self._tick(level) for level in self.levels]
        slanted = len(ticks) * (max(map(len, ticks)) + 1) > letters
        slant: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
        ax.set_xticks(range(len(ticks)), ticks, **(slant if slanted else {}))
        margin = 0.6 + max(0, letters / 20 - len(ticks)) / 2  # a lone bar stays a bar
        ax.set_xlim(-margin, len(ticks) - 1 + margin)
        return key

    def _tick(self, level: object) -> str:
        row = self.axis.values.index(level)
        return short(" / ".join(each.tick(each.values[row]) for each in self.axis.spelled), 36)


def sections(study: Study) -> Iterator[Section]:
    section = Section("revenue", "Energy and reserves")
    if study.with_storage["reserve_revenue"].notna().any() and study.has_reserves():
        section.paragraphs.append(
            "Storage is paid for the energy that it shifts, and for the MW that it holds in "
            "reserve. These figures are at the prices that each plan brings about, which can be "
            "far below those without it: a reserve market is small, and soon filled."
            + " The MW, the profit and the investment here are storage's alone."
            * study.has_projects
        )
        section.charts.append(Split(study).chart())
        section.tables.append(_split_table(study.with_storage))
    if len(prices := study.of_point("reserve_prices", study.featured)):
        section.tables.append(_prices_table(study, prices))
    if section.tables:
        yield section


def _split_table(points: pd.DataFrame) -> PageTable:
    share = points["reserve_revenue"] / points["market_profit"].where(points["market_profit"] > 0)
    columns = {
        "Point": list(points["label"]),
        "Power (MW)": [fixed(mw, 1) for mw in points["power_mw"]],
        "Energy, less wear": list(map(fixed, points["energy_profit"])),
        "Reserves": list(map(fixed, points["reserve_revenue"])),
        "Sum: market profit": list(map(fixed, points["market_profit"])),
        "From reserves": list(map(percent, share)),
        "Investment": list(map(fixed, points["investment_cost"])),
    }
    return PageTable("Where the profit comes from ($/day)", columns, folded=len(points) > 8)


def _prices_table(study: Study, prices: pd.DataFrame) -> PageTable:
    weights = study.of_point("days", study.featured).set_index("date")["weight"]
    daily = prices.groupby(["date", "reserve"], sort=False)["price"].mean().unstack()
    means = daily.mul(weights / weights.sum(), axis="index").sum(skipna=False)
    highest = prices.groupby("reserve", sort=False)["price"].max()
    label, cents = study.base_label(study.featured["base"]), partial(fixed, decimals=2)
    return PageTable(
        f"Reserve prices without {study.additions}, in $ a MW and hour"
        + (f" ({label})" if label else ""),
        {
            "Reserve": list(highest.index),
            "Mean": list(map(cents, means[highest.index])),
            "Highest": list(map(cents, highest)),
        },
    )
