"""Chooses the days that stand for the year."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from esmarket.case.case import Case
from esmarket.errors import SettingError
from esmarket.settings import ALL_DAYS, require_day_count
from esmarket.solution import HOURS

DEFAULT_COUNT = 5


@dataclass(frozen=True)
class Day:
    """A date as YYYY-MM-DD, and the share of the year that it stands for."""

    date: str
    weight: float


def all_days(case: Case) -> tuple[Day, ...]:
    """Every day of the profiles, equally weighted."""
    return _equally_weighted(_dates(case.checked()))


def representative_days(case: Case, count: int | str | None = None) -> tuple[Day, ...]:
    """The case's own days, or else the medoids of Ward clusters of load, wind and solar curves."""
    require_day_count(count)
    case = case.checked()
    if len(case.days):
        if count is not None:
            raise SettingError(
                f"days.count cannot be set: {case.name} lists its own days in days.csv. "
                "Drop the setting, or remove that table."
            )
        days = case.days.sort_values("date")
        shares = days["weight"] / days["weight"].sum()
        return tuple(map(Day, days["date"].tolist(), shares.tolist()))
    year = _equally_weighted(_dates(case))
    return year if count == ALL_DAYS else fewer_days(case, year, int(count or DEFAULT_COUNT))


def fewer_days(case: Case, days: Sequence[Day], count: int) -> tuple[Day, ...]:
    """Some of the days, each with the weight of those that it stands for."""
    if len(days) <= count:
        return tuple(days)
    position = {date: k for k, date in enumerate(_dates(case))}
    curves = _daily_curves(case)[[position[day.date] for day in days]]
    clusters = {_medoid(curves, members): members for members in _ward_clusters(curves, count)}
    return tuple(
        Day(days[medoid].date, math.fsum(days[k].weight for k in members))
        for medoid, members in sorted(clusters.items())
    )


def total_mw(case: Case, rows: pd.DataFrame) -> np.ndarray:
    """The hourly sum of some loads or resources of a checked case."""
    total = np.zeros(len(case.profiles))
    for profile, mw in rows.groupby("profile")["mw"].sum().items():
        total += mw * case.profiles[profile].to_numpy() if profile else mw
    return total


def _equally_weighted(dates: list[str]) -> tuple[Day, ...]:
    return tuple(Day(date, 1 / len(dates)) for date in dates)


def _dates(case: Case) -> list[str]:
    return case.profiles.index[::HOURS].strftime("%Y-%m-%d").tolist()


def _daily_curves(case: Case) -> np.ndarray:
    resources = case.resources
    labels = resources[["kind", "fuel", "profile"]].itertuples(index=False, name=None)
    weather = np.array([_weather(case, *label) for label in labels], dtype=str)
    curves = []
    for rows in (case.loads, resources[weather == "wind"], resources[weather == "solar"]):
        series = total_mw(case, rows)
        varies = series.std() > 1e-9 * np.abs(series).max()
        standard = (series - series.mean()) / series.std() if varies else np.zeros_like(series)
        curves.append(standard.reshape(-1, HOURS))
    return np.hstack(curves)


def _weather(case: Case, kind: str, fuel: str, profile: str) -> str:
    """Wind or solar, by its labels; without them, a renewable is solar if some hour is dark."""
    label = (fuel or (profile if kind == "renewable" else "")).lower()
    if "wind" in label:
        return "wind"
    if re.search("solar|sun|pv", label):
        return "solar"
    if kind != "renewable" or not profile or re.search("hydro|ror|water|bio|geo", label):
        return ""
    by_hour = case.profiles[profile].to_numpy().reshape(-1, HOURS).max(axis=0)
    return "solar" if (by_hour == 0).any() else "wind"


def _ward_clusters(curves: np.ndarray, count: int) -> list[list[int]]:
    from scipy.cluster.hierarchy import ward
    from scipy.spatial.distance import pdist

    # Replaying the merges gives exactly `count` clusters even where days are identical.
    clusters = {day: [day] for day in range(len(curves))}
    for step, (left, right, *_) in enumerate(ward(pdist(curves))[: len(curves) - count]):
        clusters[len(curves) + step] = clusters.pop(int(left)) + clusters.pop(int(right))
    return [sorted(members) for members in clusters.values()]


def _medoid(curves: np.ndarray, members: list[int]) -> int:
    from scipy.spatial.distance import cdist

    distance = cdist(curves[members], curves[members]).sum(axis=1)
    # The earliest of those that tie, whatever the rounding.
    return members[int(np.argmax(distance <= distance.min() * (1 + 1e-9)))]
