"""What sets the formats apart. Under format 1, a column with a newer name is the user's own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from esmarket.case.normalise import defaults, spellings
from esmarket.case.parsing import cells
from esmarket.case.schema import FORMAT, NEW_COLUMNS, SCHEMAS, TABLES
from esmarket.errors import CaseError

NEEDS_FORMAT_2 = (
    "in a case of format 1. To use it, write `format: 2` in case.yaml, or set case.format=2 "
    "(in Python, case.format = 2)."
)


def stated_format(about: Mapping[str, Any], label: str = "about") -> int:
    stated = cells.text(about.get("format", 1))
    if stated not in map(str, SCHEMAS):
        raise CaseError(
            f"{label} has format {about['format']!r}, but this version of esmarket reads "
            f"formats 1 to {FORMAT}. A newer version may read it."
        )
    return int(stated)


def own_columns(name: str, frame: pd.DataFrame) -> list[str]:
    """The columns of a checked table of format 1 that format 2 would take for its own."""
    new = {column.name for column in NEW_COLUMNS[name]}
    known = spellings(TABLES[name])
    extra = frame.columns.difference(SCHEMAS[1][name].names, sort=False)
    return [label for label in extra if known.get(cells.header(label)) in new]


def unused_notice(name: str, label: str) -> str:
    return f"{name}: the column {label!r} is not used {NEEDS_FORMAT_2}"


def once_format_2(notice: str) -> str:
    """A notice about a column no longer holds once the case has moved to format 2."""
    return notice.replace(f"is not used {NEEDS_FORMAT_2}", "is now used: the case has format 2.")


def filled(name: str, frame: pd.DataFrame, format: int) -> pd.DataFrame:
    """A checked table with every column of format 2, and no cell left to follow another."""
    columns = {}
    if format == 1:
        columns = {each.name: defaults(each, len(frame)) for each in NEW_COLUMNS.get(name, ())}
    for column in TABLES[name].columns:
        if column.if_empty:
            values = np.asarray(columns.get(column.name, frame.get(column.name)))
            followed = frame[column.if_empty.lstrip("-")].to_numpy()
            sign = -1 if column.if_empty.startswith("-") else 1
            columns[column.name] = np.where(np.isnan(values), sign * followed + 0.0, values)
    return frame.assign(**columns)
