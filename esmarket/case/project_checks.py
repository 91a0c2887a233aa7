"""The rules for projects: each needs a place that can take it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from esmarket.case.findings import Findings, quoted, some
from esmarket.case.schema import BRANCH_KINDS, PLANT_KINDS

Tables = dict[str, pd.DataFrame]


def check_projects(tables: Tables, findings: Findings) -> None:
    projects = tables["projects"]
    kind = projects["kind"] = projects["kind"].str.lower()
    findings.refuse_other_than("projects", kind, (*PLANT_KINDS, *BRANCH_KINDS))
    for kinds, place in ((PLANT_KINDS, "bus"), (BRANCH_KINDS, "branch")):
        findings.refuse_rows(
            "projects",
            kind.isin(kinds) & (projects[place] == ""),
            lambda i, place=place: f"a {kind.iloc[i]} project needs a {place}.",  # type: ignore[misc]
        )
    if findings.unreadable.isdisjoint(("lines", "links", "profiles")):
        _branches(tables, findings)
        _profiles(tables, findings)
    _unused_cells(projects, findings)


def _branches(tables: Tables, findings: Findings) -> None:
    projects, lines, links = tables["projects"], tables["lines"], tables["links"]
    named = {kind: projects["branch"].where(projects["kind"] == kind, "") for kind in BRANCH_KINDS}
    for kind, branches in named.items():
        findings.refuse_unknown("projects", branches, tables[f"{kind}s"].index, f"{kind}s")
    findings.refuse_rows(
        "projects",
        named["line"].isin(lines.index[np.isinf(lines["limit_mw"])]),
        lambda i: f"the line {quoted(named['line'].iloc[i])} has no limit to raise.",
    )
    has_losses = (links["efficiency"] != 1) | (links["marginal_cost"] != 0)
    findings.refuse_rows(
        "projects",
        named["link"].isin(links.index[has_losses & links["min_mw"].isna()]),
        lambda i: (
            f"the link {quoted(named['link'].iloc[i])} has losses or a cost, so it runs one way. "
            "Give it a min_mw of 0."
        ),
    )


def _profiles(tables: Tables, findings: Findings) -> None:
    """A case lets a profile have gaps while none of its own tables uses it."""
    profiles, names = tables["profiles"], tables["projects"]["profile"]
    used = profiles[profiles.columns.intersection(names.unique())]
    findings.refuse_rows(
        "projects",
        names.isin(used.columns[used.isna().any()]),
        lambda i: f"its profile {quoted(names.iloc[i])} has hours with no value.",
    )


def _unused_cells(projects: pd.DataFrame, findings: Findings) -> None:
    kind = projects["kind"]
    is_branch = kind.isin(BRANCH_KINDS)
    runs_on_fuel = (projects["marginal_cost"] != 0) | (projects["co2_t_per_mwh"] != 0)
    for rows, remark in (
        (is_branch & (projects["bus"] != ""), "bus has no effect on a line or a link."),
        (is_branch & (projects["profile"] != ""), "profile has no effect on a line or a link."),
        (~is_branch & (projects["branch"] != ""), "branch has an effect only on a line or a link."),
        (
            runs_on_fuel & (kind != "generator"),
            "marginal_cost and co2_t_per_mwh have no effect unless kind is generator.",
        ),
        (
            (kind == "renewable") & (projects["profile"] == ""),
            "a renewable with no profile gives its whole size in every hour.",
        ),
        (projects["block_mw"] > projects["max_mw"], "block_mw is above max_mw, so none is built."),
    ):
        if rows.any():
            findings.notices.append(f"projects: {remark} See {some(projects.index[rows], 3)}.")
