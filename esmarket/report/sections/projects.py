"""What is built besides storage: each project's size, limit, cost and market profit."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from esmarket.report.content import PageTable, Section
from esmarket.report.project_words import by_kind, noun
from esmarket.report.study import Study
from esmarket.report.words import fixed


def sections(study: Study) -> Iterator[Section]:
    if not study.has_projects:
        return
    point = study.ranked[study.ranked["project_count"] > 0].iloc[0]
    words = (
        "A project's cost is its capital cost and fixed O&M, for a day. Its market profit is "
        "before that cost, at the prices that the whole plan brings about. Where those prices "
        "jump, it is read with the plan 0.01% smaller. The last column is for one 0.01% larger."
    )
    if any(study.table("projects")["branch"]):
        words += (
            " An upgrade earns the congestion rent on the MW that it adds. Once it has ended "
            "the congestion it earns nothing, however much it saves."
        )
    section = Section("projects", "The projects", [words], tables=[_of_plan(study, point)])
    if len(study.points) > 1:
        section.tables.append(_of_every_point(study))
    yield section


def _of_plan(study: Study, point: pd.Series) -> PageTable:
    kinds = by_kind(study.of_point("projects", point)).values()
    rows = pd.concat(own.sort_values("size_mw", ascending=False, kind="stable") for own in kinds)
    places = [
        f"{each.branch} ({each.from_bus} to {each.to_bus})"
        if each.branch
        else f"Bus {study.bus_label(each.bus)}"
        for each in rows.itertuples()
    ]

    def money(column: str) -> list[str]:
        return list(map(fixed, [*rows[column], rows[column].sum(skipna=False)]))

    return PageTable(
        f"The projects of the plan{study.at(point)}",
        {
            "Project": [*rows["project"], "All projects"],
            "Kind": [*map(noun, rows["kind"]), ""],
            **({"Owner": [*rows["owner"], ""]} if any(rows["owner"]) else {}),
            "Where": [*places, ""],
            "Size (MW)": [*(fixed(mw, 2) for mw in rows["size_mw"]), ""],
            "Limit (MW)": [*(fixed(mw, 2) for mw in rows["max_mw"]), ""],
            "Cost ($/day)": money("investment_cost"),
            "Market profit ($/day)": money("market_profit"),
            "If 0.01% larger ($/day)": money("market_profit_low"),
        },
        ["Kind", "Owner", "Where"],
        "A limit is for all owners together." * bool(rows["project"].duplicated().any()),
        has_total=True,
        folded=len(rows) > 20,
    )


def _of_every_point(study: Study) -> PageTable:
    points = study.points
    cells = {"Point": list(points["label"])}
    for kind, own in by_kind(study.table("projects")).items():
        sizes = own.groupby("point")["size_mw"].sum().reindex(points["point"], fill_value=0)
        cells[f"{noun(kind).capitalize()}s (MW)"] = [fixed(mw, 1) for mw in sizes]
    cells["Cost ($/day)"] = list(map(fixed, points["project_cost"]))
    cells["Market profit ($/day)"] = list(map(fixed, points["project_profit"]))
    title, caption = "The projects of each point", "projects.csv lists them one by one."
    return PageTable(title, cells, caption=caption, folded=len(points) > 12).without_repeats()
