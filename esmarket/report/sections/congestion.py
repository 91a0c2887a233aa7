"""The limits that bind without storage, and what each adds to each site's profit."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from esmarket.report.content import PageTable, Section
from esmarket.report.sections.siting import natural
from esmarket.report.study import Study
from esmarket.report.words import MISSING, dollars, fixed

_LINES_PER_SITE = 3
_MOST_LIMITS = 15
_NOISE_DOLLARS = 0.005


def sections(study: Study) -> Iterator[Section]:
    point = study.featured
    sites = study.of_point("sites", point)
    limits = study.of_point("congestion", point)
    section = Section("congestion", "Why these sites" if len(sites) else "Congestion")
    if len(sites) and len(study.table("site_lines")):
        section.paragraphs.append(
            "The price at a bus is the price averaged over the grid's load, plus a part for each "
            "limit that binds. A site's energy revenue at base prices splits the same way, and "
            "it is the part from congestion that sets one bus above another."
            + " Base prices are before any project, and projects move them."
            * study.has_projects
        )
        section.tables += _site_tables(study)
    if len(limits):
        section.tables.append(_limits_table(study, point, limits))
    if section.tables:
        yield section


def _site_tables(study: Study) -> Iterator[PageTable]:
    """The featured plan's sites, then each other bus in the best plan that uses it."""
    ranks = {point: rank for rank, point in enumerate(study.ranked["point"])}
    sites = study.table("sites").assign(rank=lambda table: table["point"].map(ranks))
    sites = sites.dropna(subset="rank").sort_values("rank", kind="stable").drop_duplicates("bus")
    hours = study.table("dispatch")
    earned = (hours["base_lmp"] * (hours["discharge_mw"] - hours["charge_mw"])).groupby(
        [hours["point"], hours["bus"]]
    )
    parts = study.table("site_lines").groupby(["point", "bus"])
    featured: list[dict[str, str]] = []
    others: list[dict[str, str]] = []
    for site in sorted(sites.itertuples(), key=lambda site: natural(site.bus)):
        point, key = study.ranked.iloc[int(site.rank)], (site.point, site.bus)
        own = parts.get_group(key) if key in parts.indices else study.table("site_lines").head(0)
        profit = float("nan")
        if key in earned.indices:
            hourly = earned.get_group(key)
            weights = study.of_point("days", point).set_index("date")["weight"]
            profit = (hourly * hours["date"][hourly.index].map(weights)).sum(skipna=False)
        row = {
            "Bus": study.bus_label(site.bus),
            **({"Point": point["label"]} if site.rank else {}),
            "Energy revenue at base prices ($/day)": fixed(profit),
            "Of which from congestion ($/day)": fixed(own["profit"].sum(skipna=False)),
            "The limits that add most, a day": _largest(own, study.of_point("congestion", point)),
        }
        (others if site.rank else featured).append(row)
    for title, rows in (
        (f"What congestion adds at each site{study.at(study.featured)}", featured),
        ("The sites that only other plans use", others),
    ):
        if rows:
            columns = {heading: [row[heading] for row in rows] for heading in rows[0]}
            table = PageTable(title, columns, ["Point", list(columns)[-1]], folded=True)
            yield table.without_repeats() if len(rows) > _LINES_PER_SITE else table


def _largest(parts: pd.DataFrame, limits: pd.DataFrame) -> str:
    ends = {(limit.kind, limit.line): _ends(limit) for limit in limits.itertuples()}
    # A bus may have several plants, each with rows of its own.
    parts = parts.groupby(["kind", "line", "outage"], as_index=False)["profit"].sum()
    helpful = parts[parts["profit"] > _NOISE_DOLLARS].nlargest(_LINES_PER_SITE, "profit")
    lines = []
    for part in helpful.itertuples():
        where = ends.get((part.kind, part.line))
        name = f"{part.kind.capitalize()} {part.line}" + (f" ({where})" if where else "")
        name += f", if {part.outage} is lost" if part.outage else ""
        lines.append(f"{name}: {dollars(part.profit)}")
    return "\n".join(lines) or "None adds to it"


def _ends(limit: pd.Series) -> str:
    return f"{limit.from_bus} to {limit.to_bus}" if limit.from_bus and limit.to_bus else ""


def _limits_table(study: Study, point: pd.Series, limits: pd.DataFrame) -> PageTable:
    largest = limits.sort_values("rent", ascending=False).head(_MOST_LIMITS)
    label = study.base_label(point["base"])
    rest = len(limits) - len(largest)
    outages = [line or MISSING for line in largest["outage"]]
    return PageTable(
        f"The limits that bind without {study.additions}" + (f" ({label})" if label else ""),
        {
            "Limit": [f"{each.kind.capitalize()} {each.line}" for each in largest.itertuples()],
            "From": [study.bus_label(bus) or MISSING for bus in largest["from_bus"]],
            "To": [study.bus_label(bus) or MISSING for bus in largest["to_bus"]],
            **({"After the loss of": outages} if any(largest["outage"]) else {}),
            "Binds (h/day)": [fixed(hours, 1) for hours in largest["hours"]],
            "Rent ($/day)": list(map(fixed, largest["rent"])),
        },
        ["From", "To", "After the loss of"],
        f"Those of most rent; congestion.csv has {rest:,} more." if rest else "",
        folded=len(study.built) > 0,
    )
