"""Competing owners: what each builds and earns, and what their number does to the market."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from esmarket.report.content import Chart, PageTable, Section
from esmarket.report.drawing import BLUE, GREY, legend_above, quantity_axis
from esmarket.report.series import style_series
from esmarket.report.study import Study
from esmarket.report.sweep import Setting, group
from esmarket.report.words import fixed, short

_LOST = "benefit_lost"
_PANELS = {
    "power_mw": "Capacity (MW)",
    "net_profit": "Investors' net profit ($/day)",
    "consumer_gain": "Consumers' gain ($/day)",
    _LOST: "Net benefit lost ($/day)",
}
_OF_OWNERS = {
    "Power (MW)": ("power_mw", 1),
    "Energy (MWh)": ("energy_mwh", 1),
    "Investment ($/day)": ("investment_cost", 0),
    "Market profit ($/day)": ("market_profit", 0),
}
_OF_THE_GAME = {
    "Gain on its other assets ($/day)": ("existing_gain", 0),
    "Regret found ($/day)": ("regret", 0),
    "Regret, at most ($/day)": ("regret_at_most", 0),
}
# Beside projects, these headings must say what they count.
_OF_STORAGE = {
    "Capacity (MW)": "Storage (MW)",
    "Power (MW)": "Storage (MW)",
    "Energy (MWh)": "Storage (MWh)",
    "Investment ($/day)": "Storage's investment ($/day)",
    "Market profit ($/day)": "Storage's market profit ($/day)",
}
_OF_PROJECTS = {
    "Projects (MW)": ("project_mw", 1),
    "Project cost ($/day)": ("project_cost", 0),
    "Projects' market profit ($/day)": ("project_profit", 0),
    "Net profit ($/day)": ("net_profit", 0),
}
_MOST_BARS = 12


def sections(study: Study) -> Iterator[Section]:
    owners = study.table("owners")
    if owners.empty:
        return
    section = Section("owners", "The owners")
    points = _with_quantities(study)
    games = points[points["perspective"] == "equilibrium"]
    if len(games):
        section.paragraphs.append(
            "Each owner chooses its own plants, and foresees the prices that all the plants bring "
            "about. Its regret is the most that it was found to gain by changing its own plan "
            "alone. Only the status “equilibrium” says that no better change exists."
        )
        section.tables.append(_games_table(study, games))
    if study.has_projects:
        section.paragraphs.append(" ".join(_on_projects(study, points, games)))
    if len(games) > 1:
        caption = "Net profit is market profit less investment."
        if games["planner"].notna().any():
            cause = "" if study.has_projects else " to market power"
            caption += (
                f" The net benefit lost{cause} is the planner's, less the owners'. It can "
                "be a little below 0, as the planner's plan is only within its gap of the best."
            )
        draw, size = partial(_draw, study, points, games), (5.5, 4.4)
        section.charts.append(Chart("competition", "What competition changes", draw, size, caption))
    section.tables.append(_owners_table(study, points, owners))
    yield section


def _on_projects(study: Study, points: pd.DataFrame, games: pd.DataFrame) -> Iterator[str]:
    yield "Net profit is the market profit of storage and projects, less the cost of both."
    projects, planners = study.table("projects"), games["planner"].dropna().astype(int)
    if any(projects["branch"][projects["point"].isin(points["point"][planners])]):
        yield (
            "The planner also upgrades branches, which owners cannot. So the net benefit lost is "
            "not due to market power alone."
        )


def _heading(study: Study, heading: str) -> str:
    return _OF_STORAGE.get(heading, heading) if study.has_projects else heading


def _net_profit(rows: pd.DataFrame) -> pd.Series:
    of_projects = (rows["project_profit"] - rows["project_cost"]).fillna(0)
    return rows["market_profit"] - rows["investment_cost"] + of_projects


def _assumptions(study: Study) -> list[Setting]:
    """The swept settings that describe the world, and not who decides."""
    return [each for each in study.swept if not each.key.startswith(("perspective", "beta"))]


def _with_quantities(study: Study) -> pd.DataFrame:
    """`planner` is the row of the planner who has the same assumptions, if there is one."""
    points, planner = study.points, pd.Series(np.nan, study.points.index)
    for rows in group(points.index, _assumptions(study)):
        planner[rows] = points.index[rows][points["perspective"][rows] == "centralized"].min()
    most = points["net_benefit"].reindex(planner).set_axis(points.index)
    is_named = points["name"].is_unique and not points["name"].str.contains("=|^$").any()
    return points.assign(
        label=points["name" if is_named else "label"],
        owners=points["point"].map(study.table("owners")["point"].value_counts()),
        planner=planner,
        net_profit=_net_profit(points),
        **{_LOST: most - points["net_benefit"]},
    )


def _draw(study: Study, points: pd.DataFrame, games: pd.DataFrame, figure: Figure) -> None:
    """Lines along the number of owners, or bars if points differ in more than that."""
    series = group(games.sort_values("owners").index, _assumptions(study))
    counts = sorted(set(games["owners"]))
    as_lines = len(counts) > 1 and all(games["owners"][rows].is_unique for rows in series)
    styles, bars = style_series(series, _assumptions(study)), games.head(_MOST_BARS)
    planners = [games["planner"][rows[0]] for rows in series]
    shown = [column for column in _PANELS if games[column].notna().any()]
    panels = figure.subplots(2, 2).ravel()
    for ax, column in zip(panels, shown, strict=False):
        if as_lines:
            for rows, look in zip(series, styles.lines, strict=True):
                ax.plot(games["owners"][rows], games[column][rows], **look)
            ax.set_xticks(counts[:: -(-len(counts) // 10)])
            ax.set_xlabel("Number of owners")
        else:
            ax.bar(range(len(bars)), bars[column], 0.6, color=BLUE)
            _name_bars(ax, [short(label, 32) for label in bars["label"]])
        for planner, look in zip(planners, styles.lines, strict=True):
            if column != _LOST and not np.isnan(planner):
                colour = look["color"] if as_lines and len(series) > 1 else GREY
                ax.axhline(points[column][int(planner)], color=colour, linewidth=1, linestyle="--")
        ax.axhline(0, color=GREY, linewidth=0.7, zorder=1)
        ax.autoscale()
        quantity_axis(ax, "y", _heading(study, _PANELS[column]))
    for ax in panels[len(shown) :]:
        ax.remove()
    key = list(styles.key) if as_lines else []
    if _LOST in shown:
        key.append((Line2D([], [], color=GREY, linewidth=1, linestyle="--"), "The planner's plan"))
    legend_above(panels[0], key)


def _name_bars(ax: Axes, labels: list[str]) -> None:
    if len(labels) <= 4:
        ax.set_xticks(range(len(labels)), [textwrap.fill(label, 11) for label in labels])
    else:
        ax.set_xticks(range(len(labels)), labels, rotation=25, ha="right", rotation_mode="anchor")


def _games_table(study: Study, games: pd.DataFrame) -> PageTable:
    columns = {"owners": "Owners", **_PANELS, "regret": "Largest regret ($/day)"}
    cells = {
        _heading(study, heading): list(map(fixed, games[column]))
        for column, heading in columns.items()
        if games[column].notna().any()
    }
    named = {"Point": list(games["label"]), "Status": list(games["status"])}
    return PageTable("All owners together", named | cells, ["Status"])


def _owners_table(study: Study, points: pd.DataFrame, owners: pd.DataFrame) -> PageTable:
    labels = points.set_index("point")["label"]
    cells = {"Point": list(owners["point"].map(labels)), "Owner": list(owners["owner"])}
    columns = _OF_OWNERS | _OF_THE_GAME
    if study.has_projects:
        columns = _OF_OWNERS | _OF_PROJECTS | _OF_THE_GAME
        sizes = study.table("projects").groupby(["point", "owner"])["size_mw"].sum()
        own_mw = [sizes.get(key, 0.0) for key in zip(owners["point"], owners["owner"], strict=True)]
        owners = owners.assign(project_mw=own_mw, net_profit=_net_profit(owners))
    for heading, (column, decimals) in columns.items():
        if owners[column].any() if column == "existing_gain" else owners[column].notna().any():
            cells[_heading(study, heading)] = [fixed(value, decimals) for value in owners[column]]
    return PageTable("Each owner", cells, ["Owner"], folded=len(owners) > 12)
