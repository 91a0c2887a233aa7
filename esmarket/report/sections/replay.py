"""The plan replayed on every day of the case, beside the estimate from representative days."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from esmarket.report.content import HALF, Chart, PageTable, Section
from esmarket.report.drawing import BLUE, INK, SKY, VERMILION, legend_above, quantity_axis
from esmarket.report.study import Study
from esmarket.report.words import count, fixed, short

# A column of the replay: its title, and the columns of the results that it is set beside.
_COMPARED = {
    "savings": ("Savings", "market_savings", "year_savings", "plan_cost"),
    "market_profit": ("Market profit", "market_profit", "year_market_profit", "investment_cost"),
}


def sections(study: Study) -> Iterator[Section]:
    replayed = study.ranked.dropna(subset=["year_savings", "year_market_profit"], how="all")
    if replayed.empty:
        return
    point = replayed.iloc[0]
    months = study.of_point("replay_months", point).sort_values("month")
    days = len(study.of_point("days", point))
    estimate = f"Estimate from {count(days, 'day')}" if days else "Estimate"
    section = Section("replay", "The whole year" if months["days"].sum() >= 360 else "Every day")
    subject = "the plan" if study.has_projects else "storage"
    section.paragraphs.append(
        "A few representative days chose each plan. Here its ratings are fixed, and the market is "
        "cleared with and without it on every day of the case. The estimate is the market's "
        "clearing on the representative days. On a large grid the replay keeps each day's "
        f"commitment as it is without {subject}, so it leaves out any start-ups that {subject} "
        "saves."
    )
    if study.has_projects:
        section.paragraphs.append(
            "Savings are the whole plan's, and stand beside its whole investment. Market profit "
            "and the investment beside it are storage's alone. Projects' profit is not replayed."
        )
    for column, (title, *_) in _COMPARED.items():
        if months[column].notna().any() and (column == "savings" or point["has_storage"]):
            draw = partial(_draw, months, point, column, estimate)
            heading = f"{title} by month{study.at(point)}"
            section.charts.append(Chart(f"replay_{column}", heading, draw, HALF))
    replayed = replayed.sort_index()
    columns = {
        "Savings, estimate": "market_savings",
        "Savings, replay": "year_savings",
        "Market profit, estimate": "market_profit",
        "Market profit, replay": "year_market_profit",
        **(
            {"Investment in storage": "investment_cost", "Project cost": "project_cost"}
            if study.has_projects
            else {"Investment": "investment_cost"}
        ),
        "Net benefit, estimate": "market_net_benefit",
        "Net benefit, replay": "year_net_benefit",
    }
    cells = {heading: list(map(fixed, replayed[column])) for heading, column in columns.items()}
    title = "The estimate beside the replay ($/day)"
    section.tables.append(PageTable(title, {"Point": list(replayed["label"]), **cells}))
    yield section


def _draw(
    months: pd.DataFrame, point: pd.Series, column: str, estimate: str, figure: Figure
) -> None:
    title, estimated, replayed, cost = _COMPARED[column]
    ax = figure.subplots()
    x = np.arange(len(months))
    spread = ax.vlines(x, months[f"{column}_min"], months[f"{column}_max"], SKY, lw=5, alpha=0.6)
    (means,) = ax.plot(x, months[column], "o", color=BLUE, zorder=3)
    key: list[tuple[object, str]] = [(means, "Mean of the month"), (spread, "Worst to best day")]
    for level, colour, dash, label in (
        (point[replayed], BLUE, "-", "Mean of all days"),
        (point[estimated], VERMILION, "--", estimate),
        (point[cost], INK, ":", "Investment"),
    ):
        if np.isfinite(level):
            key.append((ax.axhline(level, color=colour, linestyle=dash, linewidth=1.1), label))
    dates = pd.to_datetime(months["month"], format="%Y-%m", errors="coerce")
    one_year = dates.notna().all() and dates.dt.year.nunique() == 1
    names = list(dates.dt.month_name().str[:3] if one_year else months["month"].map(short))
    step = -(-len(names) // (12 if one_year else 6))
    ax.set_xticks(x[::step], names[::step])
    ax.set(xlim=(-0.6, len(x) - 0.4))
    ax.set_xlabel(f"Month of {dates.dt.year.iloc[0]}" if one_year else "Month")
    quantity_axis(ax, "y", f"{title} ($/day)")
    legend_above(ax, key)
