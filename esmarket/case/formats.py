"""What sets the formats apart. In an older one, a column with a newer name is the user's own."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from esmarket.case.normalise import defaults, spellings
from esmarket.case.parsing import cells
from esmarket.case.schema import FORMAT, SCHEMAS, TABLES, Column
from esmarket.errors import CaseError

_UNUSED = re.compile(r"is not used in a case of format \d+\. To use it, write `format: (\d+)`.*")


def needs(stated: int, since: int) -> str:
    """How a sentence ends about a table or a column that the case's format does not have."""
    return (
        f"in a case of format {stated}. To use it, write `format: {since}` in case.yaml, or set "
        f"case.format={since} (in Python, case.format = {since})."
    )


def stated_format(about: Mapping[str, Any], label: str = "about") -> int:
    stated = cells.text(about.get("format", 1))
    if stated not in map(str, SCHEMAS):
        raise CaseError(
            f"{label} has format {about['format']!r}, but this version of esmarket reads "
            f"formats 1 to {FORMAT}. A newer version may read it."
        )
    return int(stated)


def own_columns(name: str, frame: pd.DataFrame, format: int) -> dict[str, Column]:
    """The columns of a checked table that a newer format would take for its own, by their label."""
    new = {column.name: column for column in TABLES[name].newer_than(format)}
    known = spellings(TABLES[name])
    extra = frame.columns.difference(TABLES[name].in_format(format).names, sort=False)
    meant = {label: known.get(cells.header(label), "") for label in extra}
    return {label: new[column] for label, column in meant.items() if column in new}


def unused_notice(name: str, label: str, format: int, since: int) -> str:
    return f"{name}: the column {label!r} is not used {needs(format, since)}"


def once_in(format: int, notice: str) -> str:
    """A notice about an unused column no longer holds once the case has moved to its format."""
    found = _UNUSED.search(notice)
    if found is None or int(found[1]) > format:
        return notice
    return f"{notice[: found.start()]}is now used: the case has format {format}."


def widened(name: str, frame: pd.DataFrame, format: int) -> pd.DataFrame:
    """A checked table with the columns of every newer format, at their defaults."""
    newer = TABLES[name].newer_than(format)
    return frame.assign(**{column.name: defaults(column, len(frame)) for column in newer})


def filled(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """A widened table with no cell left to follow another."""
    columns = {}
    for column in TABLES[name].columns:
        if column.if_empty:
            values, followed = frame[column.name], frame[column.if_empty.lstrip("-")]
            sign = -1 if column.if_empty.startswith("-") else 1
            columns[column.name] = np.where(values.isna(), sign * followed + 0.0, values)
    return frame.assign(**columns) if columns else frame
