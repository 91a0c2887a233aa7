"""The Pareto front: what the system gains against what the owner earns (Figs. 21 and 23)."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from esmarket.report.content import HALF, Chart, Section
from esmarket.report.drawing import GREY, INK, legend_above, quantity_axis, settle
from esmarket.report.labels import Label, clusters, place_labels
from esmarket.report.series import style_series
from esmarket.report.study import Study
from esmarket.report.sweep import Setting, describe, group
from esmarket.report.words import dollars, figure, short

_TITLES = {
    "savings": "Savings in operating cost ($/day)",
    "net_benefit": "Savings less investment ($/day)",
    "market_profit": "Profit at market prices ($/day)",
    "market_net_benefit": "Market savings less investment ($/day)",
}
_SAVINGS, _NET = ("profit", "savings"), ("profit", "net_benefit")
_MARKET = ("market_profit", "market_net_benefit")
_MOST_LABELS = 30
_RANGE: dict[str, Any] = {"color": "#dde2e7", "linewidth": 5}
_PRICES = {
    "beta_weighted": "Under beta_weighted, as in the paper, profit is at the prices of the grid "
    "without storage, as if storage did not move them.",
    "iterated_lmp": "Under iterated_lmp, the prices are moved toward the ones that the plan "
    "itself brings about.",
}


class Front:
    """One curve for each group of points that differ in β alone."""

    def __init__(self, study: Study) -> None:
        self.points = points = study.points
        held = [each for each in study.swept if each.key != "beta"]
        bases = Setting("base", tuple(points["base"]))
        self.curves = [
            list(points["beta"].iloc[rows].sort_values(kind="stable").index)
            for rows in group(range(len(points)), [*held, bases])
        ]
        self.along_beta = any(points["beta"].iloc[rows].nunique() > 1 for rows in self.curves)
        keyed = [each for each in study.settings if each.key != "beta"]
        if not self.along_beta:
            keyed = [each for each in keyed if len(each.levels) > 1]
            keyed = sorted(keyed, key=lambda each: len(each.levels))[:1] if len(keyed) > 1 else []
            self.curves = group(range(len(points)), keyed)
        self.keyed, self.titles = keyed, _TITLES | {"profit": _profit_title(study.with_storage)}
        for column in ("profit", "market_profit") if study.has_projects else ():
            self.titles[column] = self.titles[column].replace("Profit", "Storage's profit")
        market = points["market_savings"]
        self.below, self.above = (
            market - points["savings_at_least"],
            points["savings_at_most"] - market,
        )
        self.has_ranges = bool((self.below + self.above >= 1).any())
        self.styles = style_series(self.curves, keyed)
        for handle, _ in [] if self.along_beta else self.styles.key:
            handle.set_linestyle("none")

    def draw(self, figure: Figure, panels: Sequence[tuple[str, str]]) -> None:
        axes = figure.subplots(1, len(panels), squeeze=False)[0]
        for ax, columns in zip(axes, panels, strict=True):
            self._plot(ax, list(columns))
        proven = (Line2D([], [], **_RANGE), "Proven range")
        legend_above(axes[0], [*self.styles.key, *[proven] * self.has_ranges])
        settle(figure)
        for ax, columns in zip(axes, panels, strict=True):
            self._label(ax, list(columns))

    def _plot(self, ax: Axes, columns: list[str]) -> None:
        judged = self.along_beta and columns[0] == "profit"  # `pareto` is not about market profit
        for rows, look in zip(self.curves, self.styles.lines, strict=True):
            curve = self.points.iloc[rows].dropna(subset=columns)
            x, y = curve[columns].to_numpy().T
            joined = self.along_beta and curve["beta"].nunique() > 1
            dots = {**look, "linestyle": "none"}
            beaten = (curve["pareto"].str.lower() == "false").to_numpy() & judged
            if joined:
                ax.plot(x, y, **{**look, "marker": ""})
            ax.plot(x[beaten], y[beaten], markerfacecolor="white", **dots)
            ax.plot(x[~beaten], y[~beaten], **dots)
        if self.has_ranges:
            x, y = (self.points[column] for column in columns)
            ax.vlines(x, y - self.below, y + self.above, zorder=1, **_RANGE)
        ax.margins(0.16)
        ax.grid(axis="x")
        quantity_axis(ax, "x", self.titles[columns[0]])
        quantity_axis(ax, "y", self.titles[columns[1]])
        if ax.get_ylim()[0] < 0 < ax.get_ylim()[1]:
            ax.axhline(0, color=GREY, linewidth=0.7, zorder=1)

    def _label(self, ax: Axes, columns: list[str]) -> None:
        rows = self.curves if self.along_beta else [list(self.points.index)]
        curves = [self.points.iloc[each].dropna(subset=columns) for each in rows]
        total = sum(map(len, curves))
        if len(curves) > _MOST_LABELS / 2 or (total > 12 and not self.along_beta):
            return
        labels: dict[tuple[str, ...], Label] = {}
        for curve, look in zip(curves, self.styles.lines, strict=False):
            spots = curve[columns].to_numpy()
            found = clusters(ax, spots)
            if total > _MOST_LABELS:  # thinned evenly, and always with both ends
                most = _MOST_LABELS // len(curves) if len(curves) <= 2 else 2
                kept = np.linspace(0, len(found) - 1, min(most, len(found))).round().astype(int)
                found = [found[index] for index in kept]
            for members in found:
                spot, words = spots[members[0]], self._words(curve, members)
                # Curves may coincide too, and then share their labels.
                key = (words, *map(str, ax.transData.transform(spot) // 5))
                own_colour = len(curves) > 1 and key not in labels
                labels[key] = Label(spot, words, look["color"] if own_colour else INK)
        lines = [c[columns].to_numpy() for c in curves if len(c) and self.along_beta]
        place_labels(ax, list(labels.values()), lines)

    def _words(self, curve: pd.DataFrame, members: list[int]) -> str:
        betas = curve["beta"].iloc[members]
        if self.along_beta and betas.notna().all():
            return _betas(list(betas), list(curve["beta"]))
        names = [short(name, 44) for name in curve["label"].iloc[members]]
        return "\n".join(names if len(names) <= 5 else [*names[:3], f"and {len(names) - 3} more"])


def pareto_chart(study: Study) -> Chart:
    draw = partial(Front(study).draw, panels=[_SAVINGS, _NET])
    return Chart("pareto", "System benefit against profit", draw, (2 * HALF[0], HALF[1]))


def sections(study: Study) -> Iterator[Section]:
    points = study.points
    if study.with_storage.empty or len(points.dropna(subset=list(_SAVINGS))) < 2:
        return
    front = Front(study)
    charts = [
        ("pareto_savings", "Savings against profit", _SAVINGS, "Both are before investment."),
        ("pareto_net_benefit", "Net benefit against profit", _NET, "Net benefit is savings less "
         "the daily cost of the investment."),
    ]  # fmt: skip
    if front.along_beta and points["perspective"].nunique() > 1:
        caption = "The same plans, dispatched at least cost and paid the prices that result."
        charts.append(("pareto_market", "The fronts once prices react", _MARKET, caption))
    if front.along_beta:
        title = "The Pareto front"
        words = [
            "β is the weight that the planner gives to the owner's profit; at 0 only cost counts. "
            "Each curve joins plans that differ in β alone. A hollow marker is a plan that another "
            "on its curve beats: no worse in net benefit or in profit, and better in one.",
            " ".join(_PRICES.get(name, "") for name in points["perspective"].unique()).strip(),
            *_trade_offs(study, front),
        ]
    else:
        title = "Benefit against profit"
        words = ["Each marker is one point. None differ in β alone, so there is no Pareto front."]
    if study.has_projects:
        words.append(
            "Savings, investment and net benefit are the whole plan's, with its projects. The "
            "profit is storage's alone, and prices without storage are without projects too."
        )
    yield Section(
        "front",
        title,
        [*words, _too_small(front), front.styles.note],
        [
            Chart(name, heading, partial(front.draw, panels=[columns]), HALF, caption)
            for name, heading, columns, caption in charts
            if len(points.dropna(subset=list(columns)))
        ],
    )


def _profit_title(built: pd.DataFrame) -> str:
    if np.allclose(built["profit"], built["market_profit"], rtol=1e-6):
        return _TITLES["market_profit"]
    if (built["perspective"] == "beta_weighted").all():
        return "Profit at the prices without storage ($/day)"
    return "Profit at the prices planned for ($/day)"


def _too_small(front: Front) -> str:
    if not front.has_ranges:
        return ""
    width, moves = (front.below + front.above).max(), np.ptp(front.points["net_benefit"].dropna())
    words = "A grey bar is the range in which a plan's savings are proven to lie. "
    words += f"The widest spans {dollars(width)}."
    if moves < width:
        words += (
            f" The plans differ by only {dollars(moves)} in net benefit, which is too little to "
            "choose between them."
        )
    return words


def _trade_offs(study: Study, front: Front) -> Iterator[str]:
    """What the owner gains and the system gives up from one end of each curve to the other."""
    curves = [study.points.iloc[rows].dropna(subset=["beta", *_NET]) for rows in front.curves]
    curves = [curve for curve in curves if curve["beta"].nunique() > 1]
    for curve in curves if len(curves) <= 3 else []:
        first, last = curve.iloc[0], curve.iloc[-1]
        changes = [
            f"profit {_change(first['profit'], last['profit'])}",
            f"net benefit {_change(first['net_benefit'], last['net_benefit'])}",
        ]
        held = describe(curve.index[0], front.keyed)
        sentence = f"With {held}, from " if held else "From "
        sentence += f"β = {figure(first['beta'], 6)} to {figure(last['beta'], 6)}, "
        sentence += ", and ".join(changes) + "."
        realised = first["market_profit"], last["market_profit"]
        if np.isfinite(realised).all() and not np.allclose(curve["profit"], curve["market_profit"]):
            sentence += f" At market prices, profit {_change(*realised)}."
        yield sentence


def _change(before: float, after: float) -> str:
    if dollars(before) == dollars(after):
        return f"stays at {dollars(before)} a day"
    verb = "rises" if after > before else "falls"
    return f"{verb} from {dollars(before)} to {dollars(after)} a day"


def _betas(together: list[float], curve: list[float]) -> str:
    """One label for the values of β that share a spot."""
    texts = [figure(beta, 6) for beta in together]
    unbroken = [beta for beta in curve if together[0] <= beta <= together[-1]] == together
    if len(together) > 3 and unbroken:
        return f"β = {texts[0]} to {texts[-1]}"
    return textwrap.fill(f"β = {', '.join(texts)}", 26, max_lines=3, placeholder=" …")
