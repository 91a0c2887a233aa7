"""The rows of a network. Each remembers what was read from it, so that the rest can be named."""

from __future__ import annotations

import importlib.util
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from esmarket.case import limits
from esmarket.case.findings import Findings, quoted, suggestion
from esmarket.case.normalise import read_numbers
from esmarket.case.parsing import cells
from esmarket.errors import CaseError
from esmarket.io.importers.pypsa.attributes import (
    ENDS,
    INPUTS,
    NO_EFFECT,
    SERIES,
    SIZES,
    Default,
    has_no_effect,
    input_default,
)
from esmarket.io.importers.pypsa.files import INSTALL, Saved

# One number, or one for each snapshot.
Hourly = Any
PIECEWISE = "piecewise "
_HELD = "{} is held at its mean"


@dataclass(eq=False)
class Asset:
    """One row of a component's table. `given` holds only what is not at PyPSA's default.

    `size` is its rating in MW, or MWh for a store. `changes` say how the case departs from it,
    and `gaps` which of its cells were empty.
    """

    component: str
    name: str
    given: dict[str, Any] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    without_effect: set[str] = field(default_factory=set)
    changes: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    size: float = 0.0

    def peek(self, attribute: str) -> Any:
        """The value or series, which does not yet count as carried over."""
        if attribute in self.given:
            return self.given[attribute]
        return input_default(self.component, attribute)

    def take(self, attribute: str) -> Any:
        self.used.add(attribute)
        return self.peek(attribute)

    def steady(self, attribute: str) -> float:
        """One number, where the case has no place for a series."""
        return self.held(self.take(attribute), attribute)

    def held(self, values: Hourly, attribute: str) -> float:
        if varies(values):
            self.changes.append(_HELD.format(attribute))
            return float(np.nanmean(values))
        return float(np.ravel(values)[0])

    def unheld(self, attribute: str) -> Hourly:
        """The series after all, though an earlier step held it at its mean."""
        self.changes = [each for each in self.changes if each != _HELD.format(attribute)]
        return self.take(attribute)

    def has(self, *attributes: str) -> bool:
        return not self.given.keys().isdisjoint(attributes)

    def moot(self, *attributes: str) -> None:
        """These do nothing in PyPSA either, given the row's other values."""
        self.without_effect.update(attributes)

    def leave_out(self, why: str) -> None:
        self.changes = [f"left out, {why}"]
        self.used.update(self.given)


def varies(values: Hourly) -> bool:
    return np.ndim(values) > 0 and bool(np.ptp(values) != 0)


def read_assets(saved: Saved) -> dict[str, dict[str, Asset]]:
    assets = {component: _rows(saved, component) for component in INPUTS}
    for (component, attribute), table in saved.series.items():
        _add_series(saved, assets[component], component, attribute, table)
    for (component, attribute), table in saved.curves.items():
        _add_curves(saved.findings, assets[component], component, attribute, table)
    for component in ("loads", *SIZES):
        _refuse_unknown_buses(saved.findings, component, assets)
    for component, branches in (("line_types", "lines"), ("transformer_types", "transformers")):
        kinds = [branch.peek("type") for branch in assets[branches].values()]
        if set(kinds) - {"", *assets[component]}:
            assets[component] = _standard_types(component) | assets[component]
        unknown = [kind != "" and kind not in assets[component] for kind in kinds]
        saved.findings.refuse_rows(branches, unknown, f"its type is not in {component}.")
    return assets


def _refuse_unknown_buses(
    findings: Findings, component: str, assets: dict[str, dict[str, Asset]]
) -> None:
    rows = assets[component].values()
    for end in (end for end in ENDS if end in INPUTS[component]):
        active = {row: row.peek(end) for row in rows if not row.has("active")}
        findings.refuse_rows(component, [active.get(row) == "" for row in rows], f"{end} is empty.")
        names = pd.Series([active.get(row, "") for row in rows], name=end, dtype=object)
        findings.refuse_unknown(component, names, pd.Index(list(assets["buses"])), "buses")


def _rows(saved: Saved, component: str) -> dict[str, Asset]:
    table = saved.static.get(component, pd.DataFrame())
    rows = [Asset(component, name) for name in table.index]
    for attribute, raw in table.items():
        default = input_default(component, attribute)
        if default is None:
            if _is_set(raw, NO_EFFECT.get(attribute, ""), saved.findings, component):
                _set_aside(saved, component, attribute)
            continue
        values, empty = _column(raw, default, saved.findings, component)
        for row, value, is_empty in zip(rows, values, empty, strict=True):
            if not is_empty and value != default:
                row.given[attribute] = value
            elif is_empty and _is_a_gap(attribute, default):
                row.gaps.append(f"{attribute} is empty, and read as {cells.text(default).lower()}")
    return {row.name: row for row in rows}


def _set_aside(saved: Saved, component: str, attribute: str) -> None:
    if has_no_effect(component, attribute):
        saved.without_effect.append((component, attribute))
    else:
        saved.unknown_columns.append((component, attribute))


def _is_a_gap(attribute: str, default: Default) -> bool:
    """PyPSA itself leaves a result, or the values of a port that a link lacks, empty."""
    if isinstance(default, str) or attribute.endswith("_opt") or attribute[-1].isdigit():
        return False
    return math.isfinite(default)


def _column(
    raw: pd.Series, default: Default, findings: Findings, label: str
) -> tuple[list[Any], np.ndarray]:
    """The values, and which cells are empty."""
    if isinstance(default, str):
        words = cells.texts(raw)
        return words, np.array([not word for word in words], dtype=bool)
    if isinstance(default, bool):
        values, unread = cells.flags(raw)
        findings.refuse_rows(label, unread, f"{raw.name} is not true or false.")
        return (values == 1).tolist(), np.isnan(values)
    values, empty = read_numbers(label, str(raw.name), raw, findings)
    if not str(raw.name).startswith(("p_nom", "s_nom", "e_nom", "e_sum", "e_initial", "v_ang")):
        _refuse_huge(values, str(raw.name), findings, label)
    if str(raw.name).endswith("_opt"):
        # An optimal size of 0 is told from none by whether any row has one above 0.
        return np.where(empty, -1.0, values).tolist(), np.zeros(len(raw), bool)
    return values.tolist(), empty


def _refuse_huge(values: np.ndarray, name: str, findings: Findings, label: str) -> None:
    huge = np.abs(values) > limits.MAX_MAGNITUDE
    findings.refuse_rows(label, huge, f"{name} must be a finite number.")


def _is_set(raw: pd.Series, default: Default, findings: Findings, label: str) -> bool:
    if isinstance(default, str):
        return not {*cells.texts(raw)} <= {"", default}
    notation = findings.origin(label).notation
    values, unread = cells.flags(raw) if isinstance(default, bool) else cells.numbers(raw, notation)
    return bool((unread | (~np.isnan(values) & (values != default))).any())


def _owner(assets: dict[str, Asset], name: str, label: str, findings: Findings) -> Asset | None:
    if name not in assets:
        component = label.partition("-")[0]
        hint = suggestion(name, assets)
        findings.refuse(label, f"{quoted(name)} is not one of the {component}.{hint}")
    return assets.get(name)


def _add_series(
    saved: Saved, assets: dict[str, Asset], component: str, attribute: str, table: pd.DataFrame
) -> None:
    label, default = f"{component}-{attribute}", input_default(component, attribute)
    if default is None or not SERIES.fullmatch(attribute):
        saved.unknown.append(saved.findings.origin(label).label)
        return
    for name, raw in table.items():
        values, empty = read_numbers(label, name, raw, saved.findings)
        _refuse_huge(values, name, saved.findings, label)
        if not math.isnan(float(default)):
            saved.findings.refuse_rows(label, empty, f"{name} is empty.")
        if asset := _owner(assets, name, label, saved.findings):
            asset.given[attribute] = values
            # A share that is 1 throughout still marks a plant that follows the weather.
            if empty.all() or ((values == default).all() and attribute != "p_max_pu"):
                del asset.given[attribute]


def _add_curves(
    findings: Findings,
    assets: dict[str, Asset],
    component: str,
    attribute: str,
    table: pd.DataFrame,
) -> None:
    """A curve is an array of rows: a share of the size, and the attribute's value up to there."""
    label = f"{component}-{attribute}-pw"
    for name in table.columns.unique(0):
        columns = sorted(table[name].items(), key=lambda each: each[0] == attribute)
        if len(columns) != 2 or columns[1][0] != attribute:
            findings.refuse(label, f"{name} needs two columns, of which one is {attribute}.")
            continue
        points = np.array([read_numbers(label, name, raw, findings)[0] for _, raw in columns]).T
        _refuse_huge(np.abs(points).max(axis=1), name, findings, label)
        halved = np.isnan(points).sum(axis=1) == 1
        findings.refuse_rows(label, halved, f"this breakpoint of {name} has an empty cell.")
        points = points[~np.isnan(points).any(axis=1)]
        if len(points) == 1 or (np.diff(points[:, 0]) <= 0).any():
            findings.refuse(label, f"{name} needs two or more breakpoints, in rising order.")
        elif len(points) and (asset := _owner(assets, name, label, findings)):
            asset.given[PIECEWISE + attribute] = points


def _standard_types(component: str) -> dict[str, Asset]:
    """PyPSA does not save its standard types, so they are read from where it is installed."""
    package = importlib.util.find_spec("pypsa")
    folder = Path(package.origin).parent if package and package.origin else None
    files = folder.rglob(f"{component}.csv") if folder else ()
    file = next((each for each in files if each.parent.name == "standard_types"), None)
    if file is None:
        raise CaseError(f"The network uses PyPSA's standard {component}. {INSTALL}")
    return _rows(Saved(Findings(), static={component: pd.read_csv(file, index_col=0)}), component)
