"""A case: a grid, its hours and what is known about them, as DataFrames."""

from __future__ import annotations

import copy
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from esmarket.case import formats
from esmarket.case.checks import checked_tables
from esmarket.case.findings import Findings
from esmarket.case.schema import FORMAT, TABLE_NAMES, TABLE_SINCE, TABLES
from esmarket.settings import Scenario


@dataclass(eq=False, repr=False)
class Case:
    """The tables of docs/case-format.md. Edit them freely: a study checks them again.

    An id may be a column or the index, and optional columns and tables may be left out.
    `about` holds case.yaml, and `notices` what reading or importing had to say.
    """

    buses: pd.DataFrame
    lines: pd.DataFrame = field(default_factory=pd.DataFrame)
    generators: pd.DataFrame = field(default_factory=pd.DataFrame)
    loads: pd.DataFrame = field(default_factory=pd.DataFrame)
    profiles: pd.DataFrame = field(default_factory=pd.DataFrame)
    resources: pd.DataFrame = field(default_factory=pd.DataFrame)
    cost_segments: pd.DataFrame = field(default_factory=pd.DataFrame)
    days: pd.DataFrame = field(default_factory=pd.DataFrame)
    interfaces: pd.DataFrame = field(default_factory=pd.DataFrame)
    interface_lines: pd.DataFrame = field(default_factory=pd.DataFrame)
    links: pd.DataFrame = field(default_factory=pd.DataFrame)
    name: str = "case"
    about: dict[str, Any] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    storage: pd.DataFrame = field(default_factory=pd.DataFrame)
    reserves: pd.DataFrame = field(default_factory=pd.DataFrame)
    reserve_offers: pd.DataFrame = field(default_factory=pd.DataFrame)
    observed_prices: pd.DataFrame = field(default_factory=pd.DataFrame)
    projects: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        sizes = (
            f"{name}: {len(table):,}"
            for name in TABLE_NAMES
            if (table := getattr(self, name)) is not None and len(table)
        )
        return f"<Case {self.name}; rows of {', '.join(sizes)}>"

    @property
    def format(self) -> int:
        """What `about` says, or the format of the newest table that holds rows."""
        tables = ((getattr(self, name), since) for name, since in TABLE_SINCE.items())
        used = (since for x, since in tables if isinstance(x, pd.DataFrame) and len(x))
        return max([formats.stated_format(self.about), *used])

    @format.setter
    def format(self, value: int) -> None:
        self.about = self.about | {"format": value}

    def table(self, name: str, *, filled: bool = True) -> pd.DataFrame:
        """A table of a checked case as the model reads it: with the columns of every format.

        The case's own table keeps a cell empty that follows another, as `charge_mw` follows
        `power_mw`, so that it still does after an edit. Here such cells are `filled`.
        """
        if name not in TABLES:
            return getattr(self, name)
        frame = formats.widened(name, getattr(self, name), formats.stated_format(self.about))
        return formats.filled(name, frame) if filled else frame

    def checked(self) -> Case:
        """A copy with every column present and filled, or a CaseError that lists all problems."""
        return check(self, Findings())

    def scaled(self, scenario: Scenario) -> Case:
        """A checked copy with the scenario's factors applied."""
        return scaled(self.checked(), scenario)

    def fingerprint(self) -> str:
        """A SHA-256 of the checked tables. The name, `about` and the notices do not count."""
        return fingerprint(self.checked())


def scaled(checked: Case, scenario: Scenario) -> Case:
    names = ("generators", "cost_segments", "projects", "resources")
    case = replace(checked, **{name: getattr(checked, name).copy() for name in names})
    case.generators[["marginal_cost", "no_load_cost"]] *= scenario.thermal_cost_factor
    for table in (case.cost_segments, case.projects):
        table["marginal_cost"] *= scenario.thermal_cost_factor
    case.resources.loc[case.resources["kind"] == "renewable", "mw"] *= scenario.renewable_factor
    return case


def fingerprint(checked: Case) -> str:
    digest = hashlib.sha256()
    for name in TABLE_NAMES:
        for label, values in _content(checked, name):
            digest.update(repr((label, len(values))).encode() + _as_bytes(values))
    return digest.hexdigest()


def check(case: Case, findings: Findings) -> Case:
    """Check a case whose reader has already said where its tables came from."""
    findings.format = case.format
    tables = checked_tables({name: getattr(case, name) for name in TABLE_NAMES}, findings)
    findings.raise_problems(case.name)
    about, notices = copy.deepcopy(case.about), [*case.notices, *findings.notices]
    if (format := findings.format) > 1:
        about["format"] = format
    notices = [formats.once_in(format, notice) for notice in notices]
    for name in TABLES:
        own = formats.own_columns(name, tables[name], format).items()
        notices += [formats.unused_notice(name, label, format, x.since) for label, x in own]
    return replace(case, **tables, about=about, notices=list(dict.fromkeys(notices)))


def in_newest_format(case: Case) -> Case:
    """A checked copy that means the same in that format. A column that would not is renamed."""
    case = case.checked()
    for name in TABLES:
        table = getattr(case, name)
        for label, column in formats.own_columns(name, table, case.format).items():
            renamed = f"own_{label}"
            while renamed in table:
                renamed = f"own_{renamed}"
            setattr(case, name, table := table.rename(columns={label: renamed}))
            case.notices.remove(formats.unused_notice(name, label, case.format, column.since))
            case.notices.append(
                f"{name}: the column {label!r} is renamed {renamed!r}, so that it stays "
                f"unused in format {FORMAT}. To use it, give it its name back."
            )
    case.format = FORMAT
    return case.checked()


def _content(case: Case, name: str) -> Iterator[tuple[str, pd.Series | pd.Index]]:
    """What later formats add counts only where used, so a converted case keeps its fingerprint."""
    table = getattr(case, name)
    if TABLE_SINCE[name] > 1 and not len(table):
        return
    format = formats.stated_format(case.about)
    added = TABLES[name].in_format(format).newer_than(1) if name in TABLES else ()
    new = {column.name: column for column in added}
    yield name, table.index
    for label, values in sorted(table.items(), key=lambda x: x[0]):
        if label not in new:
            yield label, values
        elif not (values.isna() | (values == new[label].default)).all():
            yield f"format {new[label].since}: {label}", values


def _as_bytes(values: pd.Series | pd.Index) -> bytes:
    if values.dtype.kind in "biuf":
        # Adding zero makes -0.0 and 0.0 one value.
        return (values.to_numpy("<f8", na_value=float("nan")) + 0.0).tobytes()
    if isinstance(values, pd.DatetimeIndex):
        return values.as_unit("s").asi8.astype("<i8").tobytes()
    return repr(values.tolist()).encode()
