"""Imports a MATPOWER case so that its DC optimal power flow stays the same."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from esmarket.case import limits
from esmarket.case.case import Case, check
from esmarket.case.findings import Findings, Provenance, some
from esmarket.case.options import Reading
from esmarket.case.parsing import cells
from esmarket.case.schema import TABLES
from esmarket.errors import CaseError, SettingError
from esmarket.io.importers.costs import UnitRows
from esmarket.io.importers.matpower.dc_lines import dc_lines
from esmarket.io.importers.matpower.fields import CaseFields, megawatts
from esmarket.io.importers.matpower.files import read_fields
from esmarket.io.importers.matpower.hourly import with_profiles
from esmarket.io.importers.matpower.reserves import reserves
from esmarket.io.importers.matpower.unused import unused_notices

_ISOLATED = 4


def read_matpower(path: Path, profiles: Path | None, segments: int, **reading: Any) -> Case:
    """Buses keep their numbers. Units, lines and DC lines are G, L and DC, and their row."""
    findings = Findings(Reading(**reading))
    if findings.reading.columns and not profiles:
        raise SettingError("case.columns explains the headers of case.profiles, which is not set.")
    fields = CaseFields(read_fields(path, findings), path.name, findings)
    tables = _tables(fields, segments)
    names = fields.labels("gen_name", len(fields.array("gen")))
    unit_rows = {names[row - 1]: row for row in fields.in_use["gen"].index}
    first, last = unused_notices(fields)
    case = Case(
        name=path.stem,
        about={"description": f"Imported from the MATPOWER case {path.name}."},
        notices=first,
        **tables,
    )
    used = (
        x for name in tables.keys() & TABLES for x in TABLES[name].columns if x.name in tables[name]
    )
    if (format := max(column.since for column in used)) > 1:
        case.format = format
    case = check(case, findings)
    if profiles:
        case = with_profiles(case, profiles, findings.reading, unit_rows)
    else:
        case.notices.append("With no case.profiles, the case is one flat day at the file's load.")
    case.notices += last
    return case


def _tables(fields: CaseFields, segments: int) -> dict[str, Any]:
    bus = fields.matrix("bus")
    dead = set(bus.loc[bus["BUS_TYPE"] == _ISOLATED, "BUS_I"])
    bus["name"] = fields.labels("bus_name", len(bus))
    bus = fields.in_service("buses", "bus", bus, bus["BUS_I"].isin(dead))
    branch = fields.matrix("branch")
    out = (branch["BR_STATUS"] <= 0) | branch[["F_BUS", "T_BUS"]].isin(dead).any(axis="columns")
    lines = _lines(fields, fields.in_service("lines", "branch", branch, out))
    units = _generators(fields, dead, segments)
    links, losses = dc_lines(fields, dead, segments)
    _note_chords(fields, segments)
    fields.findings.origins["loads"] = Provenance(f"{fields.label}, loads")
    loads = _loads(bus)
    return {
        "buses": pd.DataFrame({"bus": bus["BUS_I"], "name": bus["name"], "area": bus["BUS_AREA"]}),
        "loads": pd.concat([loads, losses], ignore_index=True) if len(losses) else loads,
        "links": links,
        **lines,
        **units,
        **reserves(fields),
    }


def _lines(fields: CaseFields, branch: pd.DataFrame) -> dict[str, pd.DataFrame]:
    base_mva = fields.array("baseMVA").ravel()
    if len(base_mva) != 1 or not 0 < base_mva[0] < np.inf:
        raise CaseError(f"{fields.label}: mpc.baseMVA must be one positive number.")
    lines = pd.DataFrame(
        {
            "line": [f"L{row}" for row in branch.index],
            "from_bus": branch["F_BUS"],
            "to_bus": branch["T_BUS"],
            "x_pu": branch["BR_X"] * (100 / base_mva[0]),
            "limit_mw": branch["RATE_A"].replace(0.0, np.inf),
            "tap": branch["TAP"].replace(0.0, 1.0),
            "shift_deg": branch["SHIFT"],
        }
    )
    # In a DC flow, a limit on the angle across a line is a limit on its flow.
    free = (branch["ANGMIN"] == 0) & (branch["ANGMAX"] == 0)
    mw_per_deg = np.radians(100 / (lines["x_pu"] * lines["tap"]))
    ends = [
        mw_per_deg
        * (branch[end].mask(free | ~(sign * branch[end] < 360), sign * np.inf) - branch["SHIFT"])
        for end, sign in (("ANGMIN", -1), ("ANGMAX", 1))
    ]
    low, high = np.minimum(*ends), np.maximum(*ends)
    binds = (low > -lines["limit_mw"]) | (high < lines["limit_mw"])
    even = binds & (low == -high) & (high > 0)
    lines["limit_mw"] = lines["limit_mw"].mask(even, high)
    if binds.any():
        fields.note(f"angle limits become flow limits on {some(lines.loc[binds, 'line'])}.")
    # MATPOWER's 0 is "no rating", which here leaves the normal limit.
    emergency_mw = branch["RATE_C"].where(branch["RATE_C"] > 0, branch["RATE_B"])
    if (rated := (emergency_mw > 0) & (emergency_mw != branch["RATE_A"])).any():
        lines["emergency_mw"] = emergency_mw.where(rated)
    uneven = lines.loc[binds & ~even, "line"]
    interface = [f"angle_{line}" for line in uneven]
    return {
        "lines": lines,
        "interfaces": pd.DataFrame(
            {"interface": interface, "min_mw": low[uneven.index], "max_mw": high[uneven.index]}
        ),
        "interface_lines": pd.DataFrame({"interface": interface, "line": uneven, "coefficient": 1}),
    }


def _generators(
    fields: CaseFields, dead_buses: set[float], segments: int
) -> dict[str, pd.DataFrame]:
    gen = fields.matrix("gen")
    costs = fields.array("gencost") if len(gen) else np.empty((0, 0))
    if len(costs) not in (len(gen), 2 * len(gen)):
        raise CaseError(
            f"{fields.label}: mpc.gencost has {len(costs)} rows for {len(gen)} generators."
        )
    gen["fuel"] = fields.labels("genfuel", len(gen))
    out = (gen["GEN_STATUS"] <= 0) | gen["GEN_BUS"].isin(dead_buses)
    load_mw = float(fields.in_use["bus"][["PD", "GS"]].abs().to_numpy().sum())
    gen = _bounded(fields, fields.in_service("generators", "gen", gen, out), load_mw)
    fleet = UnitRows()
    rows: list[int] = []
    for unit in gen.itertuples():
        if curve := fields.curve("gencost", unit.Index, unit.PMIN, unit.PMAX, segments):
            # A day that wraps around has as many stops as starts.
            startup_cost = costs[unit.Index - 1, 1:3].sum()
            labels = {"bus": unit.GEN_BUS, "fuel": unit.fuel, "startup_cost": startup_cost}
            if unit.PMAX < 0:  # a load, which MATPOWER never switches off
                labels["must_run"] = True
            fleet.add(f"G{unit.Index}", curve, unit.PMIN, unit.PMAX, **labels)
            rows += [unit.Index] * (len(fleet.units) - len(rows))
    fields.findings.origins["generators"] = Provenance(f"{fields.label}, mpc.gen", rows)
    fields.findings.origins["cost_segments"] = Provenance(f"{fields.label}, cost segments")
    if len(consuming := gen[gen["PMAX"] < 0]):
        fields.note(
            f"units whose PMAX is below 0 stay on, and consume {megawatts(consuming['PMAX'])} or "
            f"more: {some(f'G{row}' for row in consuming.index)}."
        )
    if fleet.split:
        fields.note(f"each cost piece below 0 MW is a unit of its own: {some(fleet.split)}.")
    return fleet.tables()


def _bounded(fields: CaseFields, gen: pd.DataFrame, load_mw: float) -> pd.DataFrame:
    """Put a bound that cannot bind in place of an infinite one."""
    ends = gen[["PMIN", "PMAX"]]
    endless = ends.abs() > limits.MAX_MAGNITUDE
    if not endless.to_numpy().any():
        return gen
    ample_mw = 2 * max(load_mw + ends.mask(endless, 0).abs().to_numpy().sum(), 1)
    rows = gen.index[endless.any(axis="columns")]
    fields.note(f"infinite output limits become ±{ample_mw:g} MW in mpc.gen, row {some(rows)}.")
    return gen.assign(**ends.mask(endless, np.sign(ends) * ample_mw))


def _note_chords(fields: CaseFields, segments: int) -> None:
    if fields.chords:
        added, off = np.array(fields.chords).T
        fields.note(
            f"each polynomial cost becomes {segments} segments (case.segments). That overstates "
            f"the cost by up to ${24 * added.sum():,.2f} a day, and a unit's marginal cost, which "
            f"sets prices, is off by up to ${off.max():,.2f}/MWh. Ten times as many segments "
            "leave about a hundredth of the first error, and a tenth of the second."
        )


def _loads(bus: pd.DataFrame) -> pd.DataFrame:
    """At 1 p.u. voltage, a shunt conductance is a constant load."""
    rows = [
        (f"{kind}_{cells.text(number)}", number, mw)
        for kind, column in (("load", "PD"), ("shunt", "GS"))
        for number, mw in zip(bus["BUS_I"], bus[column], strict=True)
        if mw
    ]
    return pd.DataFrame(rows, columns=["load", "bus", "mw"])
