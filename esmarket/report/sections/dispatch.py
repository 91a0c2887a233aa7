"""One day of a plant's dispatch against the price at its bus."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from esmarket.report.content import NARROW_IN, Chart, Section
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
from esmarket.report.words import dollars, percent, short

_OF_RESERVES = (PURPLE, SKY, INK, "#8c6d31", "#b8a800", "#6a3d9a")


def sections(study: Study) -> Iterator[Section]:
    point = study.featured
    hours = study.of_point("dispatch", point).dropna(subset="hour")
    if hours.empty:
        return
    weights = study.of_point("days", point).set_index("date")["weight"]
    earned = hours["price"] * (hours["discharge_mw"] - hours["charge_mw"])
    expected = earned * hours["date"].map(weights).astype(float).fillna(1)
    keys = ["bus", "technology", "owner", "date"]
    *site, date = best = expected.groupby([hours[key] for key in keys]).sum().idxmax()
    day = hours[(hours[keys] == pd.Series(best, keys)).all(axis="columns")].sort_values("hour")
    whose = "storage's" if point["project_count"] else "the plan's"
    words = f"This is the site and day that add most to {whose} expected energy revenue."
    if earned[day.index].notna().all():
        words += (
            f" At the prices planned for, that is {dollars(earned[day.index].sum())} on this day"
        )
        words += (
            f", which stands for {percent(weights[date])} of all days." if date in weights else "."
        )
    chart = Chart(
        "dispatch",
        f"Bus {study.site_label(*site)} on {date}{study.at(point)}",
        partial(_draw, day),
        (NARROW_IN, 5.0 if _held(day) else 4.0),
        "The dispatch is the plan's own, measured at the grid. Market prices are those that "
        "result when the operator dispatches the same plants at least cost.",
    )
    yield Section("day", "A day of dispatch", [words], [chart])


def _held(day: pd.DataFrame) -> list[str]:
    """The columns of the reserves that the plant holds on this day."""
    return [name for name in day if name.startswith("reserve.") and day[name].max() > 1e-6]


def _draw(day: pd.DataFrame, figure: Figure) -> None:
    heights = [3, 2, 1.5, 1.5] if _held(day) else [3, 2, 1.5]
    axes = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    price, power, stored = axes[:3]
    hours = day["hour"].to_numpy()
    edges = np.r_[hours, hours[-1] + 1]
    curves = [
        ("base_lmp", "Price without the plan", GREY, "-", 2.4),
        ("market_lmp", "Market price with it", VERMILION, "-", 1.2),
    ]
    if not any(np.allclose(day["price"], day[column]) for column, *_ in curves):
        curves.append(("price", "Price planned for", INK, ":", 1.2))
    key: list[tuple[object, str]] = [
        (price.stairs(day[column], edges, baseline=None, color=colour, ls=dash, lw=width), label)
        for column, label, colour, dash, width in curves
        if day[column].notna().any()
    ]
    key.append((power.bar(hours + 0.5, day["discharge_mw"], 0.86, color=BLUE), "Discharge"))
    key.append((power.bar(hours + 0.5, -day["charge_mw"], 0.86, color=ORANGE), "Charge"))
    power.axhline(0, color=GREY, linewidth=0.6)
    power.use_sticky_edges = False
    # The day wraps around, so it starts with the energy that it ends with.
    energy = day["state_of_charge_mwh"].to_numpy()[np.arange(-1, len(day))]
    stored.fill_between(edges, energy, color=GREEN, alpha=0.18, linewidth=0)
    stored.plot(edges, energy, color=GREEN)
    for ax, title in ((price, "Price ($/MWh)"), (power, "Output (MW)"), (stored, "Stored (MWh)")):
        quantity_axis(ax, "y", title)
    stored.locator_params(axis="y", nbins=3)
    for name, colour in zip(_held(day), itertools.cycle(_OF_RESERVES), strict=False):
        line = axes[3].stairs(day[name], edges, baseline=None, color=colour, lw=1.3)
        key.append((line, f"Reserve: {short(name.removeprefix('reserve.'), 16)}"))
    for ax in axes[3:]:
        quantity_axis(ax, "y", "Held (MW)")
        ax.locator_params(axis="y", nbins=3)
    axes[-1].set(xlim=(0, 24), xticks=range(0, 25, 3), xlabel="Hour of the day")
    figure.align_ylabels()
    legend_above(price, key)
