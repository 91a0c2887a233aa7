"""Reads the tables of a saved PyPSA network, without PyPSA."""

from __future__ import annotations

import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from esmarket.case import limits
from esmarket.case.findings import Findings
from esmarket.case.parsing import cells
from esmarket.errors import CaseError
from esmarket.io.importers.pypsa.attributes import INPUTS, attribute_of, has_no_effect
from esmarket.io.reading.sheets import read_csv
from esmarket.io.reading.tables import listing

INSTALL = "Install the extra: pip install 'esmarket[pypsa]'."
_ABOUT = ("network.csv", "meta.json", "crs.json")
_NO_EFFECT = ("shapes", "sub_networks")

Tables = dict[tuple[str, str], pd.DataFrame]


@dataclass
class Saved:
    """A network's tables as they were saved.

    `static` has a row a component. `series` has a row a snapshot, and `curves` a row a breakpoint,
    under the columns (name, coordinate); both are keyed by component and attribute.
    """

    findings: Findings
    snapshots: pd.DataFrame = field(default_factory=pd.DataFrame)
    static: dict[str, pd.DataFrame] = field(default_factory=dict)
    series: Tables = field(default_factory=dict)
    curves: Tables = field(default_factory=dict)
    without_effect: list[tuple[str, str]] = field(default_factory=list)
    unknown_columns: list[tuple[str, str]] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)


def read_saved(path: Path, findings: Findings) -> Saved:
    saved = Saved(findings)
    (_read_folder if path.is_dir() else _read_netcdf)(path, saved)
    if "period" in saved.snapshots:
        raise _several("investment periods", path)
    if not len(saved.static.get("buses", ())):
        raise CaseError(f"{path} is not a PyPSA network: it has no buses.")
    for name, table in saved.static.items():
        findings.refuse_rows(name, table.index.duplicated(), "this name is used more than once.")
    for (component, attribute), table in saved.series.items():
        if len(table.columns) and len(table) != len(saved.snapshots):
            cause = f"has {len(table):,} rows for {len(saved.snapshots):,} snapshots."
            findings.refuse(f"{component}-{attribute}", cause)
    findings.raise_problems(path.name)
    return saved


def _several(things: str, path: Path) -> CaseError:
    return CaseError(f"{path.name} has {things}, and a study takes one. Save one of them alone.")


def _read_folder(folder: Path, saved: Saved) -> None:
    files = [file for file in listing(folder) if file.name.lower() not in _ABOUT]
    for things in ("scenarios", "investment_periods"):
        found = [file for file in files if file.name.lower() == f"{things}.csv"]
        if found and len(_table(found[0], things, (), saved)):
            raise _several(things.replace("_", " "), folder)
        files = [file for file in files if file not in found]
    seen: dict[str, str] = {}
    for file in sorted(files, key=lambda file: "-" in file.stem):
        label = file.stem.lower()
        component, _, attribute = label.partition("-")
        if file.suffix.lower() != ".csv" or component not in (*INPUTS, *_NO_EFFECT, "snapshots"):
            saved.unknown.append(file.name)
        elif seen.setdefault(label, file.name) != file.name:
            raise CaseError(f"Both {seen[label]} and {file.name} hold the {label}. Keep one.")
        elif label == "snapshots":
            table = _table(file, label, ("name", "snapshot"), saved)
            table = table.rename(columns=lambda name: "_".join(name.lower().split()))
            saved.snapshots = _indexed(table, file, "name")
        elif component not in INPUTS or has_no_effect(component, attribute.removesuffix("-pw")):
            saved.without_effect.append((component, attribute or "all"))
        elif attribute.endswith("-pw"):
            saved.curves[component, attribute.removesuffix("-pw")] = _curves(file, label, saved)
        elif attribute:
            table = _indexed(_table(file, label, _names(saved, component), saved), file, "")
            if not len(table):
                raise CaseError(f"{file.name} has no rows.")
            saved.series[component, attribute] = table
        else:
            saved.static[component] = _static(file, component, saved)
    _require_snapshot_order(saved)


def _names(saved: Saved, component: str) -> set[str]:
    """What marks the header of a series. A name that is a number could be taken for data."""
    names = saved.static[component].index if component in saved.static else ()
    return {header for header in map(cells.header, names) if header.strip("0123456789e")}


def _table(file: Path, label: str, headers: Collection[str], saved: Saved) -> pd.DataFrame:
    # Under its own name, `generators` would be taken for the table of a case folder.
    table = read_csv(file, file.name, headers, saved.findings)
    saved.findings.origins[label] = saved.findings.origins.pop(file.name)
    return table


def _indexed(table: pd.DataFrame, file: Path, key: str) -> pd.DataFrame:
    """Indexed by the column `key`, or else by the first."""
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise CaseError(f"{file.name} has more than one column {twice!r}.")
    key = key if key in table else table.columns[0]
    index = pd.Index(cells.texts(table[key]), dtype=str, name=key)
    return table.drop(columns=[key, ""], errors="ignore").set_axis(index)


def _static(file: Path, component: str, saved: Saved) -> pd.DataFrame:
    table = _table(file, component, ("name", *map(cells.header, INPUTS[component])), saved)
    names = []
    for header in table.columns:
        name, unit = attribute_of(component, header)
        if unit:
            raise CaseError(f"{file.name}: {unit} is not PyPSA's unit for {name}. Convert it.")
        names.append(name)
    if "name" not in names and names[0] in INPUTS[component]:
        raise CaseError(f"{file.name}: the column name is missing.")
    return _indexed(table.set_axis(names, axis="columns"), file, "name")


def _curves(file: Path, label: str, saved: Saved) -> pd.DataFrame:
    """Its three header rows give the component, the coordinate, and the word `breakpoint`."""
    table = _table(file, label, ("name",), saved)
    if cells.texts(table.iloc[:2, 0]) != ["attribute", "breakpoint"]:
        raise CaseError(f"{file.name}: its first rows must start with name, attribute, breakpoint.")
    columns = pd.MultiIndex.from_arrays([table.columns[1:], cells.texts(table.iloc[0, 1:])])
    # The header rows stay, as empty breakpoints, so that rows keep their numbers.
    points = table.iloc[:, 1:].copy()
    points.iloc[:2] = ""
    return points.set_axis(columns, axis="columns")


def _require_snapshot_order(saved: Saved) -> None:
    """A series' rows are labelled with the snapshots' positions or, in older files, their times."""
    times = cells.texts(saved.snapshots.get("snapshot", saved.snapshots.index))
    # Sorting the snapshots alone, in a spreadsheet, would part them from every series.
    resorted = "snapshot" in saved.snapshots and _is_shuffled(list(saved.snapshots.index))
    for (component, attribute), table in saved.series.items():
        positions, _ = cells.numbers(table.index.to_series(), cells.Notation())
        by_position = (positions == np.arange(len(table))).all()
        in_order = list(table.index) == times or (by_position and not resorted)
        if len(table) == len(times) and not in_order:
            cause = "its first column must list the rows of snapshots.csv, in their order."
            saved.findings.refuse(f"{component}-{attribute}", cause)


def _is_shuffled(labels: list[str]) -> bool:
    positions = [str(position) for position in range(len(labels))]
    return labels != positions and set(labels) == set(positions)


def _read_netcdf(path: Path, saved: Saved) -> None:
    limits.require_file(path)
    try:
        import netCDF4  # noqa: F401
        import xarray
    except ImportError:
        raise CaseError(f"Reading {path.name} needs xarray and netCDF4. {INSTALL}") from None
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            xarray.open_dataset(path.resolve(), engine="netcdf4") as dataset,
        ):
            count = sum(variable.size for variable in dataset.variables.values())
            limits.require_at_most(path.name, count, limits.MAX_CELLS, "values")
            for dimension in ("scenario", "scenarios", "investment_periods"):
                if dataset.sizes.get(dimension):
                    raise _several(dimension.replace("_", " ").removesuffix("s") + "s", path)
            _read_dataset(dataset, saved)
    except CaseError:
        raise
    except Exception as error:  # A damaged file makes the library raise errors of any kind.
        raise CaseError(f"{path.name} cannot be read as a netCDF network: {error}") from error


def _read_dataset(dataset: Any, saved: Saved) -> None:
    def index(dimension: str) -> pd.Index:
        return pd.Index(cells.texts(dataset[dimension].to_index()), dtype=str)

    dimensions = {name: f"{name}_i" for name in INPUTS} | {"snapshots": "snapshots"}
    columns: dict[str, dict[str, np.ndarray]] = {
        name: {} for name, dimension in dimensions.items() if dimension in dataset.dims
    }
    for name, variable in dataset.data_vars.items():
        component = next((x for x in (*columns, *_NO_EFFECT) if name.startswith(f"{x}_")), "")
        rest = name.removeprefix(f"{component}_")
        kind, _, attribute = rest.partition("_")
        if component in _NO_EFFECT:
            saved.without_effect.append((component, "all"))
        elif variable.dims == (dimensions.get(component),):
            columns[component][rest] = variable.to_numpy()
        elif component not in INPUTS or kind not in ("t", "pw"):
            saved.unknown += [name] * bool(variable.size)
        elif has_no_effect(component, attribute):
            saved.without_effect.append((component, attribute))
        elif kind == "t":
            table = variable.transpose("snapshots", ...).to_pandas()
            saved.series[component, attribute] = table.set_axis(cells.texts(table.columns), axis=1)
        else:
            labels = pd.MultiIndex.from_product([index(f"{name}_i"), index(f"{name}_attr_i")])
            points = variable.transpose(..., f"{name}_i", f"{name}_attr_i").to_numpy()
            points = points.reshape(-1, len(labels))
            saved.curves[component, attribute] = pd.DataFrame(points, columns=labels)
    saved.static = {name: pd.DataFrame(x, index(dimensions[name])) for name, x in columns.items()}
    saved.snapshots = saved.static.pop("snapshots", saved.snapshots)
