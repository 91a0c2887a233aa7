"""Lays a table of hourly data over an imported MATPOWER case."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from esmarket.case.case import Case
from esmarket.case.findings import Findings, quoted, some
from esmarket.case.options import Reading
from esmarket.case.parsing.columns import as_typed
from esmarket.case.parsing.hours import read_hours
from esmarket.case.parsing.layout import IGNORE, Layout, lay_out
from esmarket.case.parsing.stamps import TABLE, Unreadable, refusal
from esmarket.errors import CaseError
from esmarket.io.importers.matpower.headers import (
    LOAD_SCOPES,
    SCOPES,
    Series,
    understood_series,
    unit_in_title,
)
from esmarket.io.importers.matpower.proposal import not_understood
from esmarket.io.reading.tables import read_table

_MULTIPLIER = {"gw": 1000.0, "kw": 0.001, "percent": 0.01}
_LARGEST_FACTOR = 2.0
_FAR_FROM_FILE = 3.0
_OWN_USE = 0.01
_WEATHER_FUELS = ("solar", "wind", "hydro")

Measure = Literal["MW", "factor"]


@dataclass(frozen=True)
class _Drive:
    """The sum of the series of one target. `measure` is None if nothing states it."""

    parts: list[Series]
    values: pd.Series
    measure: Measure | None
    label: str

    @property
    def first(self) -> Series:
        return self.parts[0]

    @property
    def name(self) -> str:
        return self.first.meaning or self.first.name

    @property
    def headers(self) -> str:
        return " + ".join(repr(each.name) for each in self.parts)

    def refused(self, cause: str) -> CaseError:
        return CaseError(f"{self.label}: the column {self.headers} {cause}")

    def setting(self, unit: str) -> str:
        """The case.columns that would give these series a unit."""
        meaning = {"system": "load", "area": "area_{}", "bus": "load_{}", "unit": "G{}"}.get(
            self.first.scope, "_".join(self.first.target)
        )
        meaning = f"{meaning.format(*self.first.target)} ({unit})"
        return as_typed({each.name: meaning for each in self.parts})


def with_profiles(case: Case, path: Path, reading: Reading, unit_rows: Mapping[str, int]) -> Case:
    """A narrower scope takes its loads or units out of a wider one. `unit_rows` is by name."""
    findings = Findings(reading)
    raw = read_table(path, TABLE, findings)
    try:
        layout = lay_out(raw, findings)
        if not (series := understood_series(layout, case, unit_rows, findings)):
            raise refusal(findings, not_understood(layout, case))
        table, step = read_hours(layout, {each.name for each in series}, findings)
    except Unreadable:
        pass
    findings.raise_problems(path.name)
    by_target: dict[tuple[str, tuple[str, ...]], list[Series]] = {}
    for each in sorted(series, key=lambda each: SCOPES.index(each.scope)):
        by_target.setdefault((each.scope, each.target), []).append(each)
    shapes: dict[str, pd.Series] = {}
    for parts in by_target.values():
        drive = _drive(parts, table, step, path.name, layout)
        apply = _drive_loads if drive.first.scope in LOAD_SCOPES else _drive_plants
        if done := apply(case, drive, shapes):
            findings.notices.append(f"{path.name}: {drive.headers} is read as {done}.")
        else:
            findings.notices.append(f"{path.name}: {drive.headers} has no unit in service.")
    case.profiles = pd.DataFrame(shapes, index=table.index)
    read = {*layout.times.names, *(each.name for each in series)}
    if unused := [name for name in layout.series if name not in read]:
        findings.notices.append(
            f"{path.name}: not used: {some(map(quoted, unused))}. case.columns says what a column "
            "drives; see docs/importing.md."
        )
    flat = case.loads.index[
        (case.loads["profile"] == "") & ~case.loads.index.str.startswith("shunt")
    ]
    if len(flat):
        findings.notices.append(f"{path.name}: with no column, these stay constant: {some(flat)}.")
    _withdraw_offers(case, path.name, findings)
    case.notices += _condensed(findings.notices, path.name)
    return case.checked()


def _condensed(notices: list[str], label: str) -> list[str]:
    alike = [notice for notice in notices if "' is read as " in notice][10:]
    rest = [f"{label}: and {len(alike):,} more columns are read likewise."] if alike else []
    return [notice for notice in notices if notice not in set(alike)] + rest


def _drive(
    parts: list[Series], table: pd.DataFrame, step: int, label: str, layout: Layout
) -> _Drive:
    if len(parts) > 1 and not all(each.part for each in parts):
        raise CaseError(
            f"{label}: the columns {parts[0].name!r} and {parts[1].name!r} mean the same. Leave "
            f"one out, as in {as_typed({parts[1].name: IGNORE})}"
        )
    total, measures = 0.0, set()
    for each in parts:
        values, unit = table[each.name] * each.size, each.unit
        # Output for a nominal 1 kW is a factor, whatever unit the title gives it.
        if not unit and values.abs().max() > _LARGEST_FACTOR:
            unit = unit_in_title(each.name, layout)
        if unit and unit.endswith("wh"):
            values, unit = values * (60 / step), unit[:2]
        total = total + values * _MULTIPLIER.get(unit or "", 1.0)
        measures.add(unit and ("MW" if unit.endswith("w") else unit))
    values = pd.Series(total)
    if measures == {"shape"}:
        values = values / (values.abs().max() or 1.0)
    elif len(parts) > 1 and not measures <= {"MW", None}:
        raise _Drive(parts, values, None, label).refused("has factors in it, which do not add up.")
    stated = measures - {None}
    return _Drive(parts, values, "MW" if "MW" in stated else "factor" if stated else None, label)


def _measure(drive: _Drive, file_mw: float) -> Measure:
    """Whether the values are MW or a factor on the file's MW. If they could be either, refuse."""
    if drive.measure:
        return drive.measure
    peak, file_mw = drive.values.abs().max(), abs(file_mw)
    if 0 < peak <= _LARGEST_FACTOR and (0 < file_mw <= 2 * _LARGEST_FACTOR or drive.parts[1:]):
        unclear = "a factor"
    elif _LARGEST_FACTOR < peak <= 100 and peak < file_mw / 3:
        unclear = "percent, GW"
    else:
        return "factor" if peak <= _LARGEST_FACTOR and file_mw else "MW"
    raise drive.refused(
        f"peaks at {peak:g}, where the case has {file_mw:g} MW, so it could be {unclear} or MW. "
        f"End its header with the unit: (MW), (GW), (pu) or (%); or set {drive.setting('MW')}"
    )


def _require_bus(case: Case, drive: _Drive) -> str:
    if (bus := drive.first.target[-1]) not in case.buses.index:
        raise drive.refused(
            f"names bus {bus}, which is not in service in the case. case.columns can give it "
            f"another meaning, or none: {as_typed({each.name: IGNORE for each in drive.parts})}"
        )
    return bus


def _drive_loads(case: Case, drive: _Drive, shapes: dict[str, pd.Series]) -> str:
    kind, (target,), values = drive.first.scope, drive.first.target, drive.values
    if kind == "bus" and f"load_{_require_bus(case, drive)}" not in case.loads.index:
        case.loads.loc[f"load_{target}"] = {"bus": target, "mw": 0.0, "profile": ""}
    loads = case.loads
    chosen = ~loads.index.str.startswith("shunt")
    if kind != "system":
        place = loads["bus"] if kind == "bus" else loads["bus"].map(case.buses["area"])
        chosen &= (place == target).to_numpy()
    scope = "all load" if kind == "system" else f"the load of {kind} {target}"
    file_mw = loads.loc[chosen, "mw"].sum()
    if not file_mw and kind != "bus":
        raise drive.refused(f"drives {scope}, but the case has none.")
    loads.loc[chosen, "profile"] = drive.name
    if _measure(drive, file_mw) == "factor":
        if not file_mw:
            raise drive.refused(f"is a factor on {scope}, but the case has none. Give it in MW.")
        shapes[drive.name] = values
        return f"a factor on {scope}"
    peak_mw = values.abs().max() or 1.0
    loads.loc[chosen, "mw"] = peak_mw * (loads.loc[chosen, "mw"] / file_mw if file_mw else 1)
    shapes[drive.name] = values / peak_mw
    if kind == "bus" or 1 / _FAR_FROM_FILE < peak_mw / file_mw < _FAR_FROM_FILE:
        return f"{scope}, in MW"
    return (
        f"{scope}, in MW. It peaks at {peak_mw:,.0f} MW, where the case had {file_mw:,.0f} MW; "
        f"{drive.setting('shape')} keeps the case's peak"
    )


def _drive_plants(case: Case, drive: _Drive, shapes: dict[str, pd.Series]) -> str:
    """Units that follow a profile become resources, and so lose their cost and minimum."""
    # Metered output dips just below 0 where a plant draws power for itself.
    if drive.values.min() < -_OWN_USE * drive.values.max():
        raise drive.refused(f"is negative at {drive.values.idxmin():%Y-%m-%d %H:%M}.")
    values = drive.values.clip(lower=0)
    raised = ", and 0 where it is just below" if drive.values.min() < 0 else ""
    units = case.generators.rename(columns={"p_max_mw": "mw"})[["bus", "mw", "fuel"]]
    units = pd.concat([units, case.resources[units.columns]])
    chosen = _chosen_units(case, drive, units)
    if drive.first.scope == "station" and not len(chosen):
        return ""
    if drive.first.scope == "plant" and not len(chosen):
        fuel, bus = drive.first.target
        if drive.measure == "factor" or (not drive.measure and values.max() <= _LARGEST_FACTOR):
            raise drive.refused(
                "adds a plant, so give it in MW and end its header in (MW); or give the plant's "
                f"size, as in {drive.setting('100 MW')}"
            )
        plant = {"bus": bus, "mw": values.max() or 1.0, "fuel": fuel}
        shapes[drive.name] = values / plant["mw"]
        _as_resources(case, pd.DataFrame(plant, [f"{fuel}_{bus}"]), drive.name)
        unlabelled = units.index[(units["bus"] == bus) & (units["fuel"] == "")]
        beside = f", beside {some(unlabelled)}" if len(unlabelled) else ""
        return f"a new {fuel} plant at bus {bus}{beside}, in MW, up to {values.max():g}{raised}"
    if not chosen["mw"].sum() > 0:
        raise drive.refused(
            "matches no unit in service. G3 means row 3 of mpc.gen, wind means the units "
            "with that mpc.genfuel, and wind_7 adds a plant at bus 7."
        )
    measure = _measure(drive, chosen["mw"].sum())
    shapes[drive.name] = values / (chosen["mw"].sum() if measure == "MW" else 1)
    _as_resources(case, chosen, drive.name)
    return (
        f"the available output of {some(chosen.index)}, "
        f"{'in MW' if measure == 'MW' else 'per unit'}{raised}, with no cost or minimum"
    )


def _chosen_units(case: Case, drive: _Drive, units: pd.DataFrame) -> pd.DataFrame:
    scope, target = drive.first.scope, drive.first.target
    fuel = units["fuel"].str.lower().replace("pv", "solar")
    if scope == "unit":
        return units[units.index == f"G{target[0]}"]
    if scope == "fuel":
        return units[fuel == target[0]]
    at_bus = units["bus"] == _require_bus(case, drive)
    if scope == "plant":
        return units[at_bus & (fuel == target[0])]
    # The file has no ids such as #1, so only the count can show which units are meant.
    chosen = units[at_bus & fuel.isin([*_WEATHER_FUELS, ""])]
    if at_bus.any() and len(chosen) != len(drive.parts):
        example = as_typed({drive.first.name: f"{units.index[at_bus][0]} (MW)"})
        raise drive.refused(
            f"does not match the wind, solar and hydro units at its bus, which has "
            f"{some(units.index[at_bus])}. Say which unit each drives, as in {example}"
        )
    return chosen


def _as_resources(case: Case, units: pd.DataFrame, profile: str) -> None:
    case.generators = case.generators.drop(units.index, errors="ignore")
    case.cost_segments = case.cost_segments[~case.cost_segments["generator"].isin(units.index)]
    kind = np.where(units["fuel"].str.lower() == "hydro", "fixed", "renewable")
    case.resources = pd.concat(
        [
            case.resources.drop(units.index, errors="ignore"),
            units.assign(kind=kind, profile=profile),
        ]
    )


def _withdraw_offers(case: Case, label: str, findings: Findings) -> None:
    """Only thermal units hold reserve."""
    offers = case.reserve_offers
    kept = offers["generator"].isin(case.generators.index)
    if bare := set(offers["reserve"]) - set(offers.loc[kept, "reserve"]):
        raise CaseError(f"{label}: it drives every unit that offers {some(sorted(bare))}.")
    if not kept.all():
        gone = some(offers.loc[~kept, "generator"].unique())
        findings.notices.append(f"{label}: these follow a column, and so hold no reserve: {gone}.")
        case.reserve_offers = offers[kept]
