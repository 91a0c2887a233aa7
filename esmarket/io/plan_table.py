"""A plan from a user's table."""

from __future__ import annotations

import math
from pathlib import Path

import pandas as pd

from esmarket.case.findings import Findings, Provenance, some, suggestion
from esmarket.case.normalise import normalised, spellings
from esmarket.case.schema import Column, Table
from esmarket.errors import SettingError
from esmarket.io.reading.tables import read_table
from esmarket.solution import Plan, Site

_PLAN = Table(
    "plan",
    None,
    (
        Column("bus", "Where it connects", "text"),
        Column("power_mw", "Its power rating", unit="MW", at_least=0),
        Column("energy_mwh", "Its energy rating", unit="MWh", at_least=0),
        Column("technology", "Which of the study's it is", "text", default=""),
        Column("owner", "Who owns it", "text", default=""),
        Column("point", "The point of an earlier study", default=math.nan),
    ),
)


def read_plan(
    source: object, point: int | None = None, notices: list[str] | None = None
) -> tuple[tuple[str, Site], ...]:
    """The sites of a `Plan`, a DataFrame or a file, each with the place to name in an error.

    What was not used is added to `notices`.
    """
    if isinstance(source, Plan):
        return tuple(("The plan", site) for site in source.sites)
    findings = Findings()
    if isinstance(source, str):
        path = Path(source).expanduser()
        findings.origins[_PLAN.name] = Provenance(path.name)
        source = read_table(path, _PLAN.name, findings, spellings(_PLAN).keys())
    if not isinstance(source, pd.DataFrame):
        raise SettingError(f"A plan is a file, a DataFrame or a Plan; got {source!r}.")
    table = normalised(_PLAN, source, findings)
    twice = table.duplicated(["point", "bus", "technology", "owner"])
    findings.refuse_rows(
        _PLAN.name, twice, "this bus is listed twice. Give each plant its own owner."
    )
    has_points = table["point"].notna().any()
    is_odd = has_points & (table["point"] % 1 != 0)
    findings.refuse_rows(
        _PLAN.name, is_odd, "point must be a whole number in every row, or in none."
    )
    findings.raise_problems(label := findings.origin(_PLAN.name).label)
    if notices is not None and not has_points:  # an earlier sites.csv has results beside the plan
        notices += [
            f"{label}: the column {name!r} is not used.{suggestion(name, _PLAN.names, 0.7)}"
            for name in table.columns.difference(_PLAN.names)
        ]
    points = sorted(table["point"].dropna().astype(int).unique())
    if point not in points and (point is not None or len(points) > 1):
        raise SettingError(
            f"{label} has plants for the points {some(points, 20) or 'of no study'}. "
            "Choose one with perspective.point."
        )
    return tuple(
        (
            findings.place(_PLAN.name, k),
            Site(row.bus, row.power_mw, row.energy_mwh, row.technology, row.owner),
        )
        for k, row in enumerate(table.itertuples())
        if point is None or row.point == point
    )
