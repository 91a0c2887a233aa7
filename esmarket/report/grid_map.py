"""A map of what storage is worth at each bus, with the congested lines and the sites."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from esmarket.report.content import HALF, Chart
from esmarket.report.drawing import INK, VERMILION, PlainNumbers, legend_above, settle
from esmarket.report.labels import Label, clusters, place_labels
from esmarket.report.layout import laid_out
from esmarket.report.project_marks import draw_projects, line_ends, placed
from esmarket.report.study import Study
from esmarket.report.words import count, dollars, short

_SIZE = (HALF[0], 4.9)
_KW_YEAR = 365 / 1000  # from $ a MW and day
_FRAME_SHAPE = 1.05  # height over width, once the key and the colour bar have their room
_MOST_LABELS, _MOST_WITH_PROJECTS = 25, 12
_SHADES = ListedColormap(colormaps["YlGnBu"](np.linspace(0.25, 1, 64)))


class GridMap:
    def __init__(self, study: Study, places: pd.DataFrame, is_geographic: bool) -> None:
        point = study.featured
        self.places, self.is_geographic = places, is_geographic
        self.lines = self._ends(study.table("grid_lines"))
        congested = study.of_point("congestion", point)
        self.congested = self._ends(congested[congested["kind"] != "interface"])
        self.sites = places[places.index.isin(study.of_point("sites", point)["bus"])]
        self.projects = placed(study.of_point("projects", point), places)
        if (values := study.site_values(point)) is None:  # as in a result of the first release
            shown, self.cost = mean_prices(study, point), None
            self.meaning = f"Mean price without {study.additions} ($/MWh)"
        else:
            shown, self.cost = (
                _KW_YEAR * values["value_per_mw"],
                _KW_YEAR * values["cost_per_mw"].iloc[0],
            )
            first = "a first MW" + " of storage" * study.has_projects
            self.meaning = f"What {first} would earn ($/kW a year)"
        self.values = shown.reindex(places.index).to_numpy()
        # A degree of longitude is shorter than one of latitude.
        latitude = places["lat"].median() if is_geographic else 0
        self.stretch = 1 / max(np.cos(np.radians(latitude)), 0.2)

    def frame(self, places: pd.DataFrame, margin: float, least_degrees: float) -> NDArray:
        """The south-west and north-east corners of a view that holds the places."""
        low, high = places.min().to_numpy(), places.max().to_numpy()
        shape = np.array([self.stretch, _FRAME_SHAPE])
        half = shape * max(((high - low) / shape).max() * (1 + margin), least_degrees) / 2
        return np.array([(low + high) / 2 - half, (low + high) / 2 + half])

    def draw(self, frame: NDArray, close_up: NDArray | None, figure: Figure) -> None:
        ax = figure.subplots()
        ax.grid(False)
        ax.spines[:].set_visible(True)
        ax.set(xlim=frame[:, 0], ylim=frame[:, 1], xlabel="Longitude (°E)", ylabel="Latitude (°N)")
        ax.set_aspect(self.stretch)
        for axis in (ax.xaxis, ax.yaxis):
            axis.set(major_locator=MaxNLocator(4), major_formatter=PlainNumbers())
        if not self.is_geographic:
            ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
        # One path with gaps draws far faster than thousands of lines.
        gaps = np.full((len(self.lines), 1, 2), np.nan)
        path = np.concatenate([self.lines, gaps], axis=1).reshape(-1, 2)
        ax.plot(*path.T, color="#b8c0c8", lw=0.4, zorder=1, rasterized=len(self.lines) > 500)
        self._draw_values(figure, ax, frame)
        key = []
        if len(self.congested):
            ax.add_collection(LineCollection(list(self.congested), color=VERMILION, lw=2, zorder=3))
            # A short line or a transformer would be too small to see.
            ax.plot(*self.congested.mean(axis=1).T, "x", ms=4.5, mew=1.2, c=VERMILION, zorder=3)
            key.append((Line2D([], [], color=VERMILION, marker="x"), "Congested line"))
        spots = self.sites.to_numpy()
        if len(spots):
            size = 11 if close_up is None else 7
            (rings,) = ax.plot(*spots.T, "o", ms=size, mfc="none", mec=INK, mew=0.9, zorder=4)
            key.append((rings, "Storage site"))
        key += draw_projects(ax, self.projects, self.places) if len(self.projects) else []
        if close_up is not None:
            x, y = close_up[[0, 1, 1, 0, 0], 0], close_up[[0, 0, 1, 1, 0], 1]
            key.append((ax.plot(x, y, color=INK, linewidth=0.7, zorder=5)[0], "Close-up"))
        legend_above(ax, key)
        settle(figure)
        if close_up is None:
            self._label(ax, frame)

    def _label(self, ax: Axes, frame: NDArray) -> None:
        """The sites, and the projects in view if they are few."""
        named, projects = self.sites, self.projects.set_index("project")[["lon", "lat"]]
        projects = projects[((projects >= frame[0]) & (projects <= frame[1])).all(axis="columns")]
        if len(projects) and len(named) + len(projects) <= _MOST_WITH_PROJECTS:
            named = pd.concat([named, projects])
        if 0 < len(named) <= _MOST_LABELS:
            ax.apply_aspect()
            spots = named.to_numpy()
            labels = [Label(spots[k[0]], _names(named.index[k])) for k in clusters(ax, spots)]
            place_labels(ax, labels, boxed=True)

    def _draw_values(self, figure: Figure, ax: Axes, frame: NDArray) -> None:
        spots = self.places.to_numpy()
        seen = ((spots >= frame[0]) & (spots <= frame[1])).all(axis=1) & np.isfinite(self.values)
        if not seen.any():
            return
        order = np.flatnonzero(seen)[np.argsort(self.values[seen], kind="stable")]  # best on top
        values, (x, y) = self.values[order], spots[order].T
        low, high = np.percentile(values, [1, 99.8] if len(values) > 100 else [0, 100])
        if high - low < 1:
            low, high = (low + high) / 2 - 0.5, (low + high) / 2 + 0.5
        area = np.clip(14000 / len(values), 5, 60)
        area = np.maximum(area, 24 * np.clip((values - low) / (high - low), 0, 1))
        dots = ax.scatter(x, y, s=area, c=values, cmap=_SHADES, vmin=low, vmax=high, lw=0)
        dots.set(zorder=2, rasterized=len(values) > 300)
        ends: tuple[Literal["neither", "min", "max", "both"], ...]
        ends = ("neither", "min", "max", "both")
        bar = figure.colorbar(
            dots,
            location="bottom",
            shrink=0.7,
            aspect=32,
            pad=0.02,
            extend=ends[int(values.min() < low) + 2 * int(values.max() > high)],
            ticks=MaxNLocator(5),
            format=PlainNumbers(),
            label=self.meaning,
        )
        bar.outline.set_visible(False)
        if self.cost is not None and low < self.cost < high:
            bar.ax.axvline(self.cost, color=VERMILION, linewidth=2)
            bar.ax.text(self.cost, 1.15, "its cost", ha="center", va="bottom", size=7.5)

    def _ends(self, lines: pd.DataFrame) -> NDArray:
        """Lines × ends × (lon, lat), for the lines that have both ends on the map."""
        ends = line_ends(self.places, lines)
        return ends[np.isfinite(ends).all(axis=(1, 2))]


def _names(ids: pd.Index) -> str:
    names = [short(each, 14) for each in ids]
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more"


def mean_prices(study: Study, point: pd.Series) -> pd.Series:
    """Each bus's base price, averaged over the hours, and over the days by their weights."""
    prices = study.results.base_lmp  # millions of rows on a large grid, so select before typing
    if prices.empty:
        return pd.Series(dtype=float)
    prices = prices[
        prices["base"].isin([b for b in prices["base"].unique() if str(b) == point["base"]])
    ]
    hourly = prices["lmp"].astype(float).groupby([prices["bus"], prices["date"]], observed=True)
    daily = hourly.mean().unstack()
    daily.index, daily.columns = daily.index.astype(str), daily.columns.astype(str)
    days = study.of_point("days", point).set_index("date")["weight"]
    weights = days.reindex(daily.columns) if len(days) else pd.Series(1.0, daily.columns)
    return daily @ (weights / weights.sum())


def map_section(study: Study) -> tuple[list[str], list[Chart]]:
    """The words and the figures. Both are empty for a grid of one bus."""
    every = study.table("grid_buses").drop_duplicates("bus").set_index("bus")
    places = every[["lon", "lat"]].dropna()
    is_geographic = len(places.drop_duplicates()) >= 2
    if len(every) < 2:
        return [], []
    if not is_geographic:
        places = laid_out(every.index, study.table("grid_lines"))
    grid = GridMap(study, places, is_geographic)
    whole, close_up = grid.frame(places, 0.12, 1e-3), None
    if len(grid.sites) and len(places) > 200:
        height = np.ptp(whole[:, 1])
        near = grid.frame(grid.sites, 0.5, height / 16)
        close_up = near if np.ptp(near[:, 1]) < 0.6 * height else None
    title = "The grid" if grid.cost is None else "What storage is worth at each bus"
    if len(grid.projects):
        title = f"The plan, and {title[0].lower()}{title[1:]}"
    charts = [
        Chart("map", title + study.at(study.featured), partial(grid.draw, whole, close_up), _SIZE)
    ]
    if close_up is not None:
        draw = partial(grid.draw, close_up, None)
        caption = "With its own scale of colours."
        charts.append(Chart("map_sites", "Around the sites", draw, _SIZE, caption))
    return [" ".join(_words(study, grid, len(every) - len(places)))], charts


def _words(study: Study, grid: GridMap, unplaced: int) -> Iterator[str]:
    if grid.cost is None:
        yield "The colours are the base case's mean prices."
        if np.isnan(grid.values).any():
            yield "They are shown only for the buses that base_lmp.csv holds."
    else:
        paying, known = int((grid.values > grid.cost).sum()), len(grid.values)
        where = {known: "every bus", 0: "no bus"}.get(paying, f"{paying:,} of {known:,} buses")
        plant = "storage plant" if study.has_projects else "plant"
        yield (
            f"The colours are what a first, small {plant} would earn at the prices of the grid "
            f"without {study.additions}. It costs {dollars(grid.cost)}/kW a year, which it would "
            f"earn at {where}. A large plant moves the prices, and earns less."
        )
    if len(grid.projects):
        yield "A line is marked as congested if it is at its limit in any hour without the plan."
    else:
        yield "A line is marked if it is at its limit in any hour."
    if (study.of_point("congestion", study.featured)["outage"] != "").any():
        yield "So is one that would be, after the loss of another."
    if not grid.is_geographic:
        yield "The case has no coordinates, so the buses are laid out by their lines alone."
    if unplaced:
        yield f"Left out for want of coordinates: {count(unplaced, 'bus', 'buses')}."
