"""The model's prices beside the recorded ones: by hour, by month, and as a plant's value."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from esmarket.report.content import HALF, Chart, PageTable, Section
from esmarket.report.drawing import BLUE, INK, legend_above, quantity_axis
from esmarket.report.study import Study
from esmarket.report.words import count, dollars, fixed, percent, short

_MOST_DRAWN = 3  # places; the table has them all
_PER_KW_YEAR = 365 / 1000  # from $ a MW and day
_SOURCES = {"model": ("Model", BLUE), "observed": ("Recorded", INK)}
_METHOD = (
    "These are the prices with no new storage, in the hours of the study's days that have a "
    "record, with the days' weights. An area's price in the model is weighted by load. The plant "
    "has the least duration allowed, knows each day's prices, does not move them, and sells only "
    "energy. It is valued on the days that have all 24 recorded prices."
)


def sections(study: Study) -> Iterator[Section]:
    rows = study.table("backcast")
    if rows.empty:
        return
    section = Section("backcast", "The model beside the real market")
    own = study.of_point("backcast", study.featured)
    drawn = own[own["hours"] > 0].drop_duplicates("name").head(_MOST_DRAWN)
    for number, (_, row) in enumerate(drawn.iterrows()):
        section.paragraphs.append(_finding(study, row))
        section.charts += _charts(study, row, f"_{number + 1}" if number else "")
    if drawn.empty:
        section.paragraphs.append("No price was recorded on the study's days.")
    section.paragraphs.append(_METHOD)
    section.tables.append(_table(study, rows))
    yield section


def _place(study: Study, row: pd.Series) -> str:
    name = row["name"].removeprefix(f"{row['kind']} ")
    return f"{row['kind']} {study.bus_label(name) if row['kind'] == 'bus' else name}"


def _finding(study: Study, row: pd.Series) -> str:
    base = study.base_label(row["base"])
    text = (
        f"At {_place(study, row)}{f' ({base})' if base else ''}, the model's mean price is "
        f"{dollars(row['model_mean'])}/MWh, and the recorded one {dollars(row['observed_mean'])}."
    )
    model, observed, year = (
        _PER_KW_YEAR * row[f"{each}_value_per_mw"]
        for each in ("model", "observed", "year_observed")
    )
    if not row["days"]:
        return f"{text} No day has all its prices, so no plant is valued."
    text += (
        f" A plant earns {dollars(model)}/kW a year at the model's prices, and {dollars(observed)} "
        "at the recorded ones."
    )
    if observed > 0.005 and abs(error := model / observed - 1) >= 0.005:
        text += (
            f" So the model {'over' if error > 0 else 'under'}states what it earns from energy "
            f"there by {percent(abs(error))}."
        )
    if dollars(year) != dollars(observed):
        text += f" Over every recorded day of the case, it earns {dollars(year)}."
    return text


def _charts(study: Study, row: pd.Series, suffix: str) -> Iterator[Chart]:
    weights = study.of_point("days", row).set_index("date")["weight"]
    hours, days = (
        table[table["name"] == row["name"]].assign(
            weight=lambda x: x["date"].map(weights), month=lambda x: x["date"].str[:7]
        )
        for table in (study.of_point(name, row) for name in ("backcast_hours", "backcast_days"))
    )
    days = days[(days["technology"] == row["technology"]) & (days["point"] == row["point"])]
    days = days.assign(**{each: days[f"{each}_value_per_mw"] for each in _SOURCES})
    place, price = short(_place(study, row)), "Mean price ($/MWh)"
    caption = "Each month is the weighted mean of the study's days in it, which may be few."
    draw = partial(_by_hour, _means(hours, "hour"))
    yield Chart(f"backcast_hours{suffix}", f"Price by hour at {place}", draw, HALF)
    draw = partial(_by_month, _means(hours, "month"), price)
    yield Chart(f"backcast_months{suffix}", f"Price by month at {place}", draw, HALF, caption)
    if row["days"]:
        draw = partial(_by_month, _means(days, "month"), "Earnings ($/MW a day)")
        caption = f"From {count(int(row['days']), 'day')} in all."
        yield Chart(f"backcast_value{suffix}", f"What a MW earns at {place}", draw, HALF, caption)


def _means(table: pd.DataFrame, by: str) -> pd.DataFrame:
    """The weighted mean of both sources in each group, over the rows that have a record."""
    table = table.dropna(subset="observed")
    sums = table[list(_SOURCES)].mul(table["weight"], axis=0).groupby(table[by]).sum()
    return sums.div(table.groupby(by)["weight"].sum(), axis=0)


def _by_hour(means: pd.DataFrame, figure: Figure) -> None:
    ax, means = figure.subplots(), means.reindex(np.arange(24.0))
    key = [
        (ax.plot(means.index, means[source], ".-", color=colour)[0], label)
        for source, (label, colour) in _SOURCES.items()
    ]
    ax.set(xticks=range(0, 24, 3), xlabel="Hour of the day, by its start")
    ax.set_ylim(bottom=min(0, ax.get_ylim()[0]))
    quantity_axis(ax, "y", "Mean price ($/MWh)")
    legend_above(ax, key)


def _by_month(means: pd.DataFrame, title: str, figure: Figure) -> None:
    ax, x = figure.subplots(), np.arange(len(means))
    key = [
        (ax.bar(x + shift, means[source], 0.38, color=colour), label)
        for shift, (source, (label, colour)) in zip((-0.2, 0.2), _SOURCES.items(), strict=True)
    ]
    months = pd.to_datetime(means.index, format="%Y-%m")
    one_year = months.year.nunique() == 1
    names = list(months.month_name().str[:3] if one_year else means.index)
    step = -(-len(names) // (12 if one_year else 6))
    ax.set_xticks(x[::step], names[::step])
    margin = max(0.6, (5 - len(x)) / 2)  # a lone month does not fill the figure
    ax.set(xlim=(-margin, len(x) - 1 + margin))
    ax.set_xlabel(f"Month of {months.year[0]}" if one_year else "Month")
    quantity_axis(ax, "y", title)
    legend_above(ax, key)


def _table(study: Study, rows: pd.DataFrame) -> PageTable:
    texts = {"Place": [_place(study, row) for _, row in rows.iterrows()]}
    if rows["base"].nunique() > 1:
        texts["Base case"] = list(map(study.base_label, rows["base"]))
    if rows.duplicated(["base", "name"]).any():
        plants = zip(rows["technology"], rows["point"], strict=True)
        texts["Plant"] = [f"{technology}, as at point {point}" for technology, point in plants]
    numbers = {
        "Hours": (rows["hours"], 0),
        "Model mean ($/MWh)": (rows["model_mean"], 2),
        "Recorded mean ($/MWh)": (rows["observed_mean"], 2),
        "Correlation": (rows["correlation"], 2),
        "Correlation within days": (rows["within_day_correlation"], 2),
        "Model value ($/kW a year)": (_PER_KW_YEAR * rows["model_value_per_mw"], 1),
        "Recorded value ($/kW a year)": (_PER_KW_YEAR * rows["observed_value_per_mw"], 1),
    }
    cells = {name: [fixed(x, decimals) for x in each] for name, (each, decimals) in numbers.items()}
    caption = (
        "The correlation within days is taken once each day's mean is removed. Storage lives on "
        "that part of a price."
    )
    title = "Model and record at each place"
    return PageTable(title, texts | cells, list(texts), caption, folded=len(rows) > 20)
