"""The profiles of a case: hourly series under the names that its tables use."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import pandas as pd

from esmarket.case.findings import Findings, suggestion
from esmarket.case.parsing.columns import as_typed
from esmarket.case.parsing.hours import read_hours
from esmarket.case.parsing.layout import IGNORE, Layout, lay_out
from esmarket.case.parsing.stamps import FIRST_DAY, TABLE, Unreadable, refusal
from esmarket.solution import HOURS


def column_of(names: Iterable[str], columns: Collection[str]) -> dict[str, str]:
    """The column that each name means: whatever its letter case, or else its spaces and dashes."""
    by_case = {column.casefold(): column for column in columns}
    by_letters: dict[str, list[str]] = {}
    for column in columns:
        by_letters.setdefault(_letters(column), []).append(column)
    found = {}
    for name in names:
        alike = by_letters.get(_letters(name), [])
        if name and (name.casefold() in by_case or len(alike) == 1):
            found[name] = by_case.get(name.casefold()) or alike[0]
    return found


def _letters(name: str) -> str:
    return name.casefold().replace("_", " ").replace("-", " ")


def hourly_profiles(
    frame: pd.DataFrame | None, used: Collection[str], findings: Findings
) -> pd.DataFrame:
    """The `used` profiles must be numbers throughout; other columns may have gaps."""
    try:
        if frame is not None and not isinstance(frame, pd.DataFrame):
            raise refusal(findings, f"must be a DataFrame, not {type(frame).__name__}.")
        if (frame is not None and len(frame)) or findings.origin(TABLE).rows is not None:
            return _named(lay_out(pd.DataFrame(frame), findings), used, findings)
    except Unreadable:
        findings.unreadable.add(TABLE)
    return pd.DataFrame(
        index=pd.date_range(FIRST_DAY, periods=HOURS, freq="h", name="time", unit="us")
    )


def _named(layout: Layout, used: Collection[str], findings: Findings) -> pd.DataFrame:
    """Each series under its header, or the name that case.columns gives it; namesakes add up."""
    given = layout.meanings(findings, lambda name: bool(column_of(used, [name])))
    taken = {word.casefold() for pair in given for word in pair}
    sources = {name: [name] for name in layout.series if name.casefold() not in taken}
    for name, meaning in given:
        if meaning != IGNORE:
            sources.setdefault(meaning, []).append(name)
            findings.notices.append(f"profiles: {name!r} is read as the profile {meaning!r}.")
    if layout.labels:
        by_label = column_of(set(used) - set(column_of(used, sources)), layout.labels)
        sources |= {label: [layout.labels[label]] for label in by_label.values()}
    found = column_of(used, sources)
    table, _ = read_hours(layout, {x for name in found.values() for x in sources[name]}, findings)
    spare = [x for x in table.columns if x in sources and x not in found.values()]
    lacking = sorted(x for x in used if x and x not in found and not suggestion(x, sources, 0.7))
    if spare and lacking and findings.origin(TABLE).rows is not None:
        setting = as_typed({spare[0]: lacking[0]})
        findings.refuse(
            TABLE, f"if a column is the profile {lacking[0]!r}, say so, as in {setting}"
        )
    if not given and not layout.labels:
        return table
    sums = {
        name: table[parts].sum(axis="columns", skipna=False)
        for name, parts in sources.items()
        if all(part in table for part in parts)
    }
    return pd.DataFrame(sums, index=table.index)
