"""A case: a grid, its hours and what is known about them, as DataFrames."""

from __future__ import annotations

import copy
import hashlib
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from esmarket.case.checks import checked_tables
from esmarket.case.findings import Findings
from esmarket.case.schema import TABLE_NAMES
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

    def __repr__(self) -> str:
        sizes = (
            f"{name}: {len(table):,}"
            for name in TABLE_NAMES
            if (table := getattr(self, name)) is not None and len(table)
        )
        return f"<Case {self.name}; rows of {', '.join(sizes)}>"

    def checked(self) -> Case:
        """A copy with every column present and filled, or a CaseError that lists all problems."""
        return check(self, Findings())

    def scaled(self, scenario: Scenario) -> Case:
        """A checked copy with the scenario's factors applied."""
        case = self.checked()
        case.generators[["marginal_cost", "no_load_cost"]] *= scenario.thermal_cost_factor
        case.cost_segments["marginal_cost"] *= scenario.thermal_cost_factor
        case.resources.loc[case.resources["kind"] == "renewable", "mw"] *= scenario.renewable_factor
        return case

    def fingerprint(self) -> str:
        """A SHA-256 of the checked tables. The name, `about` and the notices do not count."""
        case, digest = self.checked(), hashlib.sha256()
        for name in TABLE_NAMES:
            table = getattr(case, name)
            for label, values in [(name, table.index), *sorted(table.items(), key=lambda x: x[0])]:
                digest.update(repr((label, len(values))).encode() + _as_bytes(values))
        return digest.hexdigest()


def check(case: Case, findings: Findings) -> Case:
    """Check a case whose reader has already said where its tables came from."""
    tables = checked_tables({name: getattr(case, name) for name in TABLE_NAMES}, findings)
    findings.raise_problems(case.name)
    notices = list(dict.fromkeys([*case.notices, *findings.notices]))
    return replace(case, **tables, about=copy.deepcopy(case.about), notices=notices)


def _as_bytes(values: pd.Series | pd.Index) -> bytes:
    if values.dtype.kind in "biuf":
        # Adding zero makes -0.0 and 0.0 one value.
        return (values.to_numpy("<f8", na_value=float("nan")) + 0.0).tobytes()
    if isinstance(values, pd.DatetimeIndex):
        return values.as_unit("s").asi8.astype("<i8").tobytes()
    return repr(values.tolist()).encode()
