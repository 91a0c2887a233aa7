"""A plan from a user's table."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from esmarket.case.findings import Findings, some, suggestion
from esmarket.case.normalise import normalised
from esmarket.case.schema import Column, Table
from esmarket.errors import SettingError
from esmarket.io.reading.tables import read_source
from esmarket.solution import Plan, Site, SizedProject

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
_PROJECTS = Table(
    "projects",
    None,
    (
        Column("project", "Which of the study's it is", "text"),
        Column("size_mw", "How much of it is built", unit="MW", at_least=0),
        *_PLAN.columns[-2:],
    ),
)
Parts = tuple[tuple[str, Plan], ...]  # each site or project, with the place to name in an error


def read_plan(
    sites: object,
    projects: object = None,
    point: int | None = None,
    notices: list[str] | None = None,
) -> Parts:
    """From a `Plan`, or from a table of sites and one of projects, as DataFrames or files.

    What was not used is added to `notices`.
    """
    parts: list[tuple[str, Plan]] = []
    sources = {_PLAN: sites, _PROJECTS: projects}
    if isinstance(sites, Plan):
        parts += [("The plan", Plan((site,))) for site in sites.sites]
        parts += [("The plan", Plan((), (each,))) for each in sites.projects]
        del sources[_PLAN]
    read = {kind: _read(kind, x, notices) for kind, x in sources.items() if x is not None}
    points = sorted({int(x) for table, _ in read.values() for x in table["point"].dropna()})
    if read and point not in points and (point is not None or len(points) > 1):
        labels = " with ".join(
            findings.origin(kind.name).label for kind, (_, findings) in read.items()
        )
        raise SettingError(
            f"{labels} has plants for the points {some(points, 20) or 'of no study'}. "
            "Choose one with perspective.point."
        )
    for kind, (table, findings) in read.items():
        for k, row in enumerate(table.itertuples()):
            if point is None or row.point == point or math.isnan(row.point):
                parts.append((findings.place(kind.name, k), _part(kind, row)))
    return tuple(parts)


def _part(kind: Table, row: Any) -> Plan:
    if kind is _PROJECTS:
        return Plan((), (SizedProject(row.project, row.size_mw, row.owner),))
    return Plan((Site(row.bus, row.power_mw, row.energy_mwh, row.technology, row.owner),))


def _read(kind: Table, source: object, notices: list[str] | None) -> tuple[pd.DataFrame, Findings]:
    findings, name, thing = Findings(), kind.name, kind.names[0]
    table = normalised(kind, read_source(source, kind, findings), findings)
    twice = table.duplicated([x.name for x in kind.columns if x.type == "text"] + ["point"])
    findings.refuse_rows(
        name, twice, f"this {thing} is listed twice. Give each plant its own owner."
    )
    has_points = table["point"].notna().any()
    is_odd = has_points & (table["point"] % 1 != 0)
    findings.refuse_rows(name, is_odd, "point must be a whole number in every row, or in none.")
    findings.raise_problems(label := findings.origin(name).label)
    if notices is not None and not has_points:  # an earlier study has results beside the plan
        notices += [
            f"{label}: the column {column!r} is not used.{suggestion(column, kind.names, 0.7)}"
            for column in table.columns.difference(kind.names)
        ]
    return table, findings
