"""Promised beside realised profit, and who gains when the market clears with the plan."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from esmarket.report.content import NARROW_IN, WIDE, Chart, PageTable, Section
from esmarket.report.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    legend_above,
    quantity_axis,
)
from esmarket.report.study import Study
from esmarket.report.words import fixed, short

Parties = dict[str, tuple[str, str]]  # by column: the name and the colour
_EXISTING = "existing_storage_gain"
_PARTIES = {
    "consumer_gain": ("Consumers", GREEN),
    "generator_gain": ("Generators", ORANGE),
    "storage_gain": ("Storage", BLUE),
    _EXISTING: ("Existing storage", SKY),
    "project_profit": ("Projects", VERMILION),
    "congestion_gain": ("Congestion rent", PURPLE),
}
_MOST_BARS, _FEW_BARS = 30, 10


def profit_charts(study: Study) -> Iterator[Chart]:
    columns = ["profit", "market_profit", "market_profit_low", "investment_cost"]
    paid = _shown(study, study.ranked_with_storage, columns).dropna(subset=columns[:2], how="all")
    if len(paid):
        yield Chart(
            "promised_and_realised",
            "Promised and realised profit" + " of storage" * study.has_projects,
            partial(_draw_profits, paid),
            _size(paid),
            "Promised is the profit at the prices that the plan was made for. Realised is the "
            "profit when the operator dispatches the plan at least cost and prices react. "
            "The investment is repaid where a bar passes its upright mark.",
        )


def _shown(study: Study, ranked: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    return study.distinct(ranked.head(_MOST_BARS).sort_index(), columns)


def sections(study: Study) -> Iterator[Section]:
    parties = _parties(study)
    shown = _shown(study, study.ranked, list(parties))
    section = Section("gains", "Who gains")
    split = shown.dropna(subset=list(parties))
    if len(split):
        section.paragraphs.append(" ".join(_words(study)))
        title = "Gain of each party against the base case"
        draw = partial(_draw_gains, split, parties)
        section.charts.append(Chart("who_gains", title, draw, _size(split)))
        section.tables.append(_gains_table(study.built.dropna(subset=list(parties)), parties))
    if len(study.built) > _MOST_BARS:
        section.paragraphs.append(f"The figures show the {_MOST_BARS} plans of most net benefit.")
    if section.charts:
        yield section


def _words(study: Study) -> Iterator[str]:
    yield (
        f"{'A plan' if study.has_projects else 'Storage'} moves prices, and so moves money between "
        "the parties. What one loses another gains, so their gains can be far larger than the "
        "savings that they add up to. Consumers bear the cost of shedding and generators that of "
        "spillage"
        + ("; storage's gain is before its investment." if len(study.with_storage) else ".")
    )
    if study.has_projects:
        yield (
            "The projects' gain is before their cost. It includes their own spillage and the rent "
            "on the MW that upgrades add, which generators and congestion rent leave out."
        )
    if study.has_reserves():
        yield "Consumers also pay for reserves."
    if study.has_demand_response:
        yield "Demand response costs consumers what they bid."


def _parties(study: Study) -> Parties:
    """Those that the study has."""
    has_existing = study.built[_EXISTING].any()
    present = {
        "storage_gain": len(study.with_storage),
        _EXISTING: has_existing,
        "project_profit": study.has_projects,
    }
    named = _PARTIES | {"storage_gain": ("New storage", BLUE)} if has_existing else _PARTIES
    return {column: each for column, each in named.items() if present.get(column, True)}


def _size(points: pd.DataFrame) -> tuple[float, float]:
    width, row = (NARROW_IN, 0.42) if len(points) <= _FEW_BARS else (WIDE[0], 0.24)
    return width, 1.05 + len(points) * row


def _rows(figure: Figure, points: pd.DataFrame) -> Axes:
    ax = figure.subplots()
    letters = 24 if len(points) <= _FEW_BARS else 44
    labels = [textwrap.fill(short(label, 44), letters) for label in points["label"]]
    ax.set_yticks(range(len(points)), labels)
    ax.set_ylim(len(points) - 0.5, -0.5)
    ax.grid(False, axis="y")
    ax.grid(axis="x")
    ax.spines["left"].set_visible(False)
    ax.use_sticky_edges = False
    ax.axvline(0, color=GREY, linewidth=0.7)
    return ax


def _draw_profits(points: pd.DataFrame, figure: Figure) -> None:
    ax = _rows(figure, points)
    y = np.arange(len(points))
    key = [
        (ax.barh(y - 0.18, points["profit"], 0.34, color=SKY), "Promised"),
        (ax.barh(y + 0.18, points["market_profit"], 0.34, color=BLUE), "Realised"),
    ]
    cost = ax.vlines(points["investment_cost"], y - 0.44, y + 0.44, INK, linewidth=1.4)
    (low,) = ax.plot(points["market_profit_low"], y + 0.18, "o", ms=4, mfc="white", mec=INK)
    quantity_axis(ax, "x", "Operating profit of storage ($/day)")
    legend_above(ax, [*key, (low, "Realised, if 0.01% larger"), (cost, "Investment")])


def _draw_gains(points: pd.DataFrame, parties: Parties, figure: Figure) -> None:
    ax = _rows(figure, points)
    y = np.arange(len(points))
    gained, lost = np.zeros(len(points)), np.zeros(len(points))
    key = []
    for column, (party, colour) in parties.items():
        gain = points[column].to_numpy()
        start = np.where(gain >= 0, gained, lost)
        key.append((ax.barh(y, gain, 0.62, left=start, color=colour, ec="white", lw=0.5), party))
        gained, lost = gained + gain.clip(min=0), lost + gain.clip(max=0)
    (total,) = ax.plot(points["market_savings"], y, "D", mfc="white", mec=INK)
    quantity_axis(ax, "x", "Loss (−) or gain ($/day)")
    legend_above(ax, [*key, (total, "Their sum")])


def _gains_table(points: pd.DataFrame, parties: Parties) -> PageTable:
    columns = {party: column for column, (party, _) in parties.items()}
    columns["Sum: market savings"] = "market_savings"
    cells = {heading: list(map(fixed, points[column])) for heading, column in columns.items()}
    cells = {"Point": list(points["label"]), **cells}
    return PageTable("Gains ($/day)", cells, folded=True).without_repeats()
