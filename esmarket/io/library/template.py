"""A small case to edit, which shows the common columns."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from esmarket.case.case import Case
from esmarket.case.schema import FORMAT
from esmarket.io.reading.tables import read_case
from esmarket.io.write import write_case
from esmarket.solution import HOURS

TEMPLATE = "template"


def write_template(folder: str | Path) -> Path:
    """Write a new folder with three buses, where solar power is stuck behind a weak line."""
    return write_case(_template(Path(folder).resolve().name), folder)


def read_template() -> Case:
    with tempfile.TemporaryDirectory() as scratch:
        return read_case(write_template(Path(scratch) / TEMPLATE))


def _table(columns: str, *rows: tuple[object, ...]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=columns.split())


def _template(name: str) -> Case:
    hour = np.arange(HOURS)
    evening = np.exp(-(((hour - 19) / 3) ** 2))
    daytime = np.exp(-(((hour - 12) / 5) ** 2))
    sun = np.sin(np.pi * (hour - 6) / 12).clip(min=0)
    profiles = pd.DataFrame(
        {
            "time": pd.date_range("2030-06-01", periods=2 * HOURS, freq="h"),
            "demand": np.concatenate(
                [x * (0.5 + 0.2 * daytime + 0.47 * evening) for x in (0.9, 1)]
            ),
            "sun": np.concatenate([sun, 0.7 * sun]),
        }
    )
    return Case(
        name=name,
        about={
            "format": FORMAT,
            "description": "Three made-up buses. Replace them with your own grid.",
        },
        buses=_table(
            "bus name area lat lon candidate",
            ("plant", "Power plant", "north", 38.9, -121.6, False),
            ("farm", "Solar farm", "south", 38.3, -121.1, True),
            ("city", "City", "south", 38.6, -121.5, True),
        ),
        lines=_table(
            "line from_bus to_bus x_pu limit_mw",
            ("plant-city", "plant", "city", 0.05, 250),
            ("plant-farm", "plant", "farm", 0.1, 250),
            ("farm-city", "farm", "city", 0.08, 110),
        ),
        generators=_table(
            "generator bus p_min_mw p_max_mw marginal_cost no_load_cost startup_cost min_up_h "
            "min_down_h ramp_up_mw_h ramp_down_mw_h fuel co2_t_per_mwh",
            ("combined_cycle", "plant", 40, 200, 35, 200, 3000, 4, 3, 100, 100, "gas", 0.37),
            ("peaker", "city", 0, 150, 140, 0, 0, 1, 1, None, None, "oil", 0.8),
        ),
        loads=_table(
            "load bus mw profile", ("homes", "city", 260, "demand"), ("mill", "plant", 20, "")
        ),
        resources=_table(
            "resource bus kind mw profile fuel", ("solar", "farm", "renewable", 240, "sun", "solar")
        ),
        profiles=profiles.round({"demand": 2, "sun": 2}),
    )
