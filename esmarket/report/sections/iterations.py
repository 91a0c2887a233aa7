"""The course of a perspective that iterates."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from esmarket.report.certainty import OF_A_GAME
from esmarket.report.content import HALF, Chart, PageTable, Section
from esmarket.report.drawing import GREY, PALETTE, legend_above, quantity_axis
from esmarket.report.series import MARKERS
from esmarket.report.study import Study
from esmarket.report.sweep import describe, group
from esmarket.report.words import short

# The columns of a chart, its title and its axis. A plugin's own columns get a chart each.
_KNOWN = (
    (("profit", "market_profit"), "Promised and realised profit", "Operating profit ($/day)"),
    (("power_mw",), "Power rating", "Power, all sites (MW)"),
    (("regret",), "Regret", "Largest regret of an owner ($/day)"),
    (("price_change",), "Movement of prices", "Mean change of price ($/MWh)"),
    (("score",), "Cost less β × market profit", "Above the least visited ($/day)"),
)
_NOT_DRAWN = {"point", "iteration", "step", "sites_frozen", "energy_mwh", "objective"}
_MOST_OWN_CHARTS = 4
_ENDINGS = {
    "converged": "The plan stood still, and promised profit came close to realised profit.",
    "cycle": "Prices and plans went round in a cycle: this is no fixed point over all candidates.",
    "iteration_limit": "The iterations ran out; the best plan visited is reported.",
    "time_limit": "Time ran out; the best plan found is reported.",
}


def sections(study: Study) -> Iterator[Section]:
    table = study.table("iterations")
    points = study.points[study.points["point"].isin(table["point"])]
    if points.empty:
        return
    numbers = table.drop(columns="point").apply(pd.to_numeric, errors="coerce").astype(float)
    numbers = numbers.dropna(axis="columns", how="all")
    if "iteration" not in numbers:
        return
    if "score" in numbers:
        numbers["score"] -= numbers["score"].groupby(table["point"]).transform("min")
    shown = points.tail(len(PALETTE))
    varying = [each for each in study.settings if len(group(shown.index, [each])) > 1]
    courses = [
        (describe(row, varying), numbers[table["point"] == point].sort_values("iteration"))
        for row, point in shown["point"].items()
    ]
    known = {column for columns, _, _ in _KNOWN for column in columns} | _NOT_DRAWN
    own = [((c,), str(c), short(c)) for c in numbers if c not in known][:_MOST_OWN_CHARTS]
    steps = table["point"].value_counts()
    has_course = bool(steps.max() > 2)
    section = Section("iterations", "The course of the iterations")
    for index, (columns, title, axis) in enumerate([*_KNOWN, *own]):
        if present := [column for column in columns if column in numbers]:
            name = f"iterations_{columns[0] if index < len(_KNOWN) else index}"
            draw = partial(_draw, courses, present, axis)
            section.charts.append(Chart(name, title, draw, (HALF[0], 3.2), on_page=has_course))
    if has_course and study.has_projects:
        section.paragraphs.append(
            "Power is storage's alone. So is profit, but that of a merchant or of competing "
            "owners includes their projects."
        )
    if has_course and len(shown) < len(points):
        section.paragraphs.append(f"The figures show the last {len(shown)} points that iterate.")
    ends = {
        "Point": list(points["label"]),
        "Iterations": [str(steps[point]) for point in points["point"]],
        "Status": list(points["status"]),
        "Meaning": list(map(_ending, points["perspective"], points["status"])),
    }
    section.tables.append(
        PageTable("How each ended", ends, ["Status", "Meaning"], folded=not has_course)
    )
    yield section


def _ending(perspective: str, status: str) -> str:
    if perspective == "equilibrium" and status in OF_A_GAME:
        return f"{OF_A_GAME[status].capitalize()}."
    return _ENDINGS.get(status, "")


def _draw(
    courses: list[tuple[str, pd.DataFrame]], columns: list[str], axis: str, figure: Figure
) -> None:
    ax = figure.subplots()
    key = []
    for (label, course), colour, marker in zip(courses, PALETTE, MARKERS, strict=False):
        for column, dash in zip(reversed(columns), ("-", "--"), strict=False):
            (line,) = ax.plot(course["iteration"], course[column], dash, c=colour, marker=marker)
            line.set(markersize=3, markerfacecolor=colour if dash == "-" else "white")
            if dash == "-" and len(courses) > 1:
                key.append((line, short(label, 40)))
    if len(columns) == 2:
        key.append((Line2D([], [], color=GREY, linestyle="--"), "Promised"))
        key.append((Line2D([], [], color=GREY), "Realised"))
    quantity_axis(ax, "y", axis)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    ax.set_xlabel("Iteration")
    legend_above(ax, key)
