"""Projects on the map: a marker for each plant, and a band along each upgraded branch."""

from __future__ import annotations

import itertools

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from esmarket.report.drawing import INK, ORANGE, PURPLE
from esmarket.report.project_words import by_kind, noun
from esmarket.report.words import short

# Marker, colour and size. The sizes differ, so that two plants at one bus both show.
_LOOKS = {"renewable": ("^", ORANGE, 8.0), "generator": ("s", "white", 4.5)}
_OTHER_MARKERS = "vPp*h"


def line_ends(places: pd.DataFrame, lines: pd.DataFrame) -> NDArray:
    """Lines × ends × (lon, lat). An end that is not on the map is NaN."""
    return np.stack([places.reindex(lines[end]) for end in ("from_bus", "to_bus")], axis=1)


def placed(projects: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    """Each project that is on the map, once, with `lon` and `lat`: a branch's are its middle."""
    projects = projects.drop_duplicates("project")
    is_branch = (projects["branch"] != "").to_numpy()[:, None]
    middles = line_ends(places, projects).mean(axis=1)
    lon, lat = np.where(is_branch, middles, places.reindex(projects["bus"])).T
    return projects.assign(lon=lon, lat=lat).dropna(subset=["lon", "lat"])


def draw_projects(
    ax: Axes, projects: pd.DataFrame, places: pd.DataFrame
) -> list[tuple[Line2D, str]]:
    """Returns the entries of the key."""
    key, spare = [], itertools.cycle(_OTHER_MARKERS)
    plants, branches = (projects[projects[place] != ""] for place in ("bus", "branch"))
    for kind, own in by_kind(plants).items():
        marker, colour, size = _LOOKS.get(kind) or (next(spare), "white", 6.0)
        (marks,) = ax.plot(own["lon"], own["lat"], marker, ms=size, c=colour, mec=INK, mew=0.6)
        marks.set_zorder(4.5)
        key.append((marks, short(noun(kind).capitalize(), 24)))
    if len(branches):
        # Wider than the mark of congestion, and under it: an upgraded line often has both.
        bands = LineCollection(list(line_ends(places, branches)), color=PURPLE, lw=6, zorder=2.5)
        ax.add_collection(bands)
        # A short line or a transformer would be too small to see.
        ax.plot(branches["lon"], branches["lat"], "D", ms=5, c=PURPLE, mec=INK, mew=0.6, zorder=3.5)
        key.append(
            (Line2D([], [], c=PURPLE, lw=3, marker="D", mec=INK, mew=0.6), "Upgraded branch")
        )
    return key
