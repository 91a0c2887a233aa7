"""The rules that span columns and tables, and the checked form of a whole case."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from esmarket.case import market_checks, project_checks
from esmarket.case.findings import Findings, quoted, some
from esmarket.case.normalise import normalised
from esmarket.case.observed import observed_prices
from esmarket.case.plausibility import implausible
from esmarket.case.profiles import column_of, hourly_profiles
from esmarket.case.schema import KINDS, OBSERVED, PROFILE_COLUMNS, TABLES, Table
from esmarket.solution import HOURS

Tables = dict[str, pd.DataFrame]
_TOLERANCE = 1e-9
_LEAST_REACTANCE_PU = 1e-12


def checked_tables(given: Mapping[str, pd.DataFrame | None], findings: Findings) -> Tables:
    """The normalised tables. They are fit for use only if `findings` has no problems."""
    schema = TABLES | findings.schema
    tables = {name: normalised(schema[name], given.get(name), findings) for name in TABLES}
    used = {
        name
        for table, column in _profile_columns(findings)
        for name in tables[table][column].unique()
    }
    tables["profiles"] = hourly_profiles(given.get("profiles"), used, findings)
    if not len(tables["buses"]) and "buses" not in findings.unreadable:
        findings.give_up("buses", "a case needs at least one bus.")
    hours = tables["profiles"].index
    tables[OBSERVED] = observed_prices(given.get(OBSERVED), tables["buses"], hours, findings)
    for table in findings.schema.values():
        _ids_and_references(tables, table, findings)
    for needs, rule in (
        (("lines",), _lines),
        (("links",), _links),
        (("generators",), _generators),
        (("cost_segments",), _cost_segments),
        (("generators", "cost_segments"), _empty_costs),
        (("profiles",), _profile_names),
        (("resources",), _resources),
        (("days",), _days),
        (("interfaces", "interface_lines"), _interfaces),
        *(market_checks.RULES if findings.format > 1 else ()),
        (("projects",), project_checks.check_projects),
    ):
        if findings.unreadable.isdisjoint(needs) and any(len(tables[name]) for name in needs):
            rule(tables, findings)
    if not findings.problems:
        findings.notices += implausible(tables, used, findings.format)
    return tables


def checked_projects(given: pd.DataFrame, checked: Tables, findings: Findings) -> pd.DataFrame:
    """A table of projects that is no part of a case, against that case's checked tables."""
    tables = checked | {"projects": normalised(TABLES["projects"], given, findings)}
    if "projects" not in findings.unreadable:
        _ids_and_references(tables, TABLES["projects"], findings)
        _profile_column(tables, "projects", "profile", findings)
        project_checks.check_projects(tables, findings)
    return tables["projects"]


def _ids_and_references(tables: Tables, table: Table, findings: Findings) -> None:
    frame = tables[table.name]
    if not len(frame):
        return
    if table.key:
        twice = frame.index.duplicated() & (frame.index != "")
        findings.refuse_rows(table.name, twice, f"this {table.key} id is used more than once.")
    for column in table.columns:
        if column.refers_to and column.refers_to not in findings.unreadable:
            known = tables[column.refers_to].index
            findings.refuse_unknown(table.name, frame[column.name], known, column.refers_to)


def _refuse_loops(name: str, frame: pd.DataFrame, findings: Findings) -> None:
    loop = (frame["from_bus"] == frame["to_bus"]) & (frame["from_bus"] != "")
    findings.refuse_rows(name, loop, "from_bus and to_bus are the same bus.")


def _lines(tables: Tables, findings: Findings) -> None:
    lines = tables["lines"]
    _refuse_loops("lines", lines, findings)
    findings.refuse_rows(
        "lines",
        lines["x_pu"].abs() < _LEAST_REACTANCE_PU,
        "x_pu is 0. A line with zero reactance has no DC flow: merge its two buses, or give it "
        "a small reactance such as 0.0001.",
    )
    lines["limit_mw"] = lines["limit_mw"].replace(0.0, np.inf)
    lines["tap"] = lines["tap"].replace(0.0, 1.0)


def _links(tables: Tables, findings: Findings) -> None:
    _refuse_loops("links", tables["links"], findings)


def _generators(tables: Tables, findings: Findings) -> None:
    units = tables["generators"]
    findings.refuse_above("generators", units, "p_min_mw", "p_max_mw")
    for name in ("min_up_h", "min_down_h"):
        hours = units[name].fillna(1)
        if len(split := units.index[hours % 1 > _TOLERANCE]):
            findings.notices.append(f"generators: {name} is rounded up for {some(split)}.")
        units[name] = np.ceil(hours - _TOLERANCE).clip(lower=1).astype(np.int64)
    status, output = units["initial_status_h"], units["initial_mw"]
    outside = (output < units["p_min_mw"] - _TOLERANCE) | (output > units["p_max_mw"] + _TOLERANCE)
    for wrong, cause in (
        (
            (status == 0) | (status % 1 > 0),
            "initial_status_h must be whole hours on (positive) or off (negative), or empty.",
        ),
        (status.isna() & (output.abs() > 0), "initial_mw needs initial_status_h."),
        ((status < 0) & (output.abs() > 0), "initial_mw must be 0 for a unit that starts off."),
        ((status > 0) & outside, "initial_mw must lie between p_min_mw and p_max_mw."),
    ):
        findings.refuse_rows("generators", wrong, cause)


def _cost_segments(tables: Tables, findings: Findings) -> None:
    units, given = tables["generators"], tables["cost_segments"]
    p_max_mw = dict(zip(units.index.tolist(), units["p_max_mw"], strict=True))
    position = given["generator"].map({unit: i for i, unit in enumerate(p_max_mw)})
    ordered = given.iloc[np.lexsort((given["up_to_mw"], position.to_numpy(float)))]
    by_unit = ordered.groupby("generator", sort=False)
    width_mw = ordered["up_to_mw"] - by_unit["up_to_mw"].shift(fill_value=0.0)
    slack = _TOLERANCE * (1 + ordered["marginal_cost"].abs())
    reach_mw = ordered["generator"].map(p_max_mw).astype(float)
    last = ~ordered["generator"].duplicated(keep="last")
    for wrong, cause in (
        (width_mw <= 0, "up_to_mw must be above 0, and differ from the unit's other segments."),
        (
            by_unit["marginal_cost"].diff() < -slack,
            "marginal_cost is below that of the segment before; costs must be convex.",
        ),
        (
            last & (ordered["up_to_mw"] < reach_mw * (1 - _TOLERANCE)),
            "the unit's last segment ends below its p_max_mw.",
        ),
    ):
        findings.refuse_rows(
            "cost_segments",
            wrong.sort_index(),
            lambda i, cause=cause: f"for {given['generator'].iloc[i]}, {cause}",  # type: ignore[misc]
        )
    ordered = ordered.assign(
        marginal_cost=by_unit["marginal_cost"].cummax(),
        up_to_mw=ordered["up_to_mw"].mask(last, np.fmax(ordered["up_to_mw"], reach_mw)),
    )
    tables["cost_segments"] = ordered.reset_index(drop=True)


def _empty_costs(tables: Tables, findings: Findings) -> None:
    """A unit with segments needs no cost of its own: it gets that of its first."""
    if findings.without_cost is not None and findings.without_cost.any():
        units = tables["generators"]
        first = tables["cost_segments"].groupby("generator")["marginal_cost"].first()
        unpriced = findings.without_cost & ~units.index.isin(first.index)
        findings.refuse_rows("generators", unpriced, "marginal_cost is empty.")
        costs = first.reindex(units.index).to_numpy(float)
        units["marginal_cost"] = np.where(findings.without_cost, costs, units["marginal_cost"])


def _profile_columns(findings: Findings) -> list[tuple[str, str]]:
    return [
        (table, column)
        for table, column in PROFILE_COLUMNS
        if table in findings.schema and column in findings.schema[table].names
    ]


def _profile_names(tables: Tables, findings: Findings) -> None:
    for table, column in _profile_columns(findings):
        _profile_column(tables, table, column, findings)


def _profile_column(tables: Tables, table: str, column: str, findings: Findings) -> None:
    profiles, frame = tables["profiles"], tables[table]
    if table in findings.unreadable or not any(named := frame[column].unique()):
        return
    exact = column_of(named, profiles.columns)
    names = [exact.get(name, name) for name in frame[column].tolist()]
    frame[column] = pd.array(names, dtype=frame[column].dtype)
    findings.refuse_unknown(table, frame[column], profiles.columns, "profiles")
    if table != "loads":
        _refuse_negative_profiles(tables, table, column, findings)


def _refuse_negative_profiles(tables: Tables, table: str, column: str, findings: Findings) -> None:
    profiles, frame = tables["profiles"], tables[table]
    lowest = profiles[profiles.columns.intersection(frame[column].unique())].min()
    names = frame[column].tolist()
    wrong = np.array([lowest.get(name, 0) < 0 for name in names])
    why = "a requirement cannot be negative" if table == "reserves" else "output cannot be negative"
    if column == "cost_profile":
        segments = tables["cost_segments"]["generator"]
        wrong &= frame.index.isin(segments[segments.duplicated()])
        why = "that would make the costs of its segments fall"
    findings.refuse_rows(
        table,
        wrong,
        lambda i: (
            f"its {column} {quoted(names[i])} is {lowest[names[i]]:g} at "
            f"{profiles[names[i]].idxmin():%Y-%m-%d %H:%M}; {why}."
        ),
    )


def _resources(tables: Tables, findings: Findings) -> None:
    resources = tables["resources"]
    kind = resources["kind"] = resources["kind"].str.lower()
    findings.refuse_other_than("resources", kind, KINDS)
    findings.refuse_rows(
        "resources",
        (kind == "hydro") & (HOURS * resources["min_mw"] > resources["daily_mwh"] + _TOLERANCE),
        "24 hours at min_mw take more than daily_mwh.",
    )


def _days(tables: Tables, findings: Findings) -> None:
    days = tables["days"]
    dated = days["date"] != ""
    findings.refuse_rows("days", days["weight"] == 0, "weight must be above 0.")
    findings.refuse_rows("days", dated & days["date"].duplicated(), "this date is listed twice.")
    if len(days) and "profiles" not in findings.unreadable:
        known = tables["profiles"].index.normalize().unique().strftime("%Y-%m-%d")
        findings.refuse_rows(
            "days",
            dated & ~days["date"].isin(known),
            lambda i: f"{days['date'].iloc[i]} is not in {findings.origin('profiles').label}.",
        )


def _interfaces(tables: Tables, findings: Findings) -> None:
    interfaces, members = tables["interfaces"], tables["interface_lines"]
    findings.refuse_above("interfaces", interfaces, "min_mw", "max_mw")
    findings.refuse_rows(
        "interfaces",
        ~interfaces.index.isin(members["interface"]),
        "this interface has no lines in interface_lines.",
    )
    findings.refuse_rows(
        "interface_lines",
        members.duplicated(["interface", "line"]),
        "this line is listed twice for its interface.",
    )
