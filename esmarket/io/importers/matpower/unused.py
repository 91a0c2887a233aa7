"""Names each field and column of a MATPOWER file that says something and is not used."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from esmarket.case.findings import some
from esmarket.io.importers.matpower.fields import CaseFields, megawatts

_USED = {
    "bus": "BUS_I BUS_TYPE PD GS BUS_AREA",
    "gen": "GEN_BUS GEN_STATUS PMAX PMIN",
    "branch": "F_BUS T_BUS BR_X RATE_A RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "dcline": "F_BUS T_BUS BR_STATUS PMIN PMAX LOSS0 LOSS1",
}
_RAMPS = ("RAMP_AGC", "RAMP_10", "RAMP_30")
# Beside 0, which a missing column also holds.
_NEUTRAL = {"VM": 1, "VG": 1, "VF": 1, "VT": 1, "ZONE": 1}
_NO_EFFECT = {"areas", "gentype", "f", "et", "success", "iterations", "order", "raw", "om", "x"}
_NO_EFFECT |= {"mu", "var", "lin", "nle", "nli", "qdc", "cost", "branch_name"}
_RESERVE_INPUTS = ("zones", "req", "cost", "qty")
_ROLES = {
    "if": "interface limits",
    "softlims": "limits that may be exceeded at a cost",
    "reserves": "it needs zones, req and cost",
    **dict.fromkeys(("A", "l", "u", "z0", "zl", "zu"), "the user's own constraints"),
    **dict.fromkeys(("N", "Cw", "H", "fparm"), "the user's own costs"),
}


def unused_notices(fields: CaseFields) -> tuple[list[str], list[str]]:
    """Those that could change the dispatch, and then the one for the rest."""
    left = [name for name in fields.values if name not in fields.read and name in fields]
    idle = [name for name in left if _has_no_effect(name)]
    groups = dict.fromkeys(name.partition(".")[0] for name in left if name not in idle)
    known_first = sorted(groups, key=lambda name: name not in _ROLES)
    weighty = [*(_field(name, fields) for name in known_first), *_ramps(fields)]
    rest = [*_columns(fields), *dict.fromkeys(f"mpc.{name.partition('.')[0]}" for name in idle)]
    if len(fields.in_use["gen"]) and len(fields.array("gencost")) > len(fields.array("gen")):
        rest.append("the costs of reactive power")
    rest = [name.replace("mpc.reserves", "the results in mpc.reserves") for name in rest]
    last = [f"not used, and of no effect on a DC dispatch: {'; '.join(rest)}."] if rest else []
    return [f"{fields.label}: {x}" for x in weighty], [f"{fields.label}: {x}" for x in last]


def _has_no_effect(name: str) -> bool:
    group, _, part = name.partition(".")
    return group in _NO_EFFECT or (group == "reserves" and part not in ("", *_RESERVE_INPUTS))


def _field(name: str, fields: CaseFields) -> str:
    role = f" ({_ROLES[name]})" if name in _ROLES else ""
    return f"mpc.{name} is not used{role}, which may change the dispatch{_size(name, fields)}."


def _size(name: str, fields: CaseFields) -> str:
    if name == "if" and "if.lims" in fields:
        lims = np.abs(fields.array("if.lims")[:, 1:]).max(axis=1, initial=0)
        return f": {len(lims)} limits, of {megawatts(lims)} in all"
    if name == "reserves" and "reserves.req" in fields:
        return f": {megawatts(fields.array('reserves.req'))}"
    return f" of up to all {megawatts(fields.in_use['bus']['PD'])} of load"


def _ramps(fields: CaseFields) -> Iterator[str]:
    gen = fields.in_use["gen"]
    names = [x for x in _RAMPS if not (x == "RAMP_10" and "reserves.zones" in fields.read)]
    given = gen[names].fillna(0) != 0
    if given.to_numpy().any():
        units = gen[given.any(axis="columns")]
        yield (
            f"the ramp rates {', '.join(given.columns[given.any()])} are not used, so "
            f"{some(f'G{row}' for row in units.index)} ({megawatts(units['PMAX'])}) may change "
            "output freely from hour to hour."
        )


def _columns(fields: CaseFields) -> Iterator[str]:
    for name, rows in fields.in_use.items():
        values = rows.select_dtypes("number").fillna(0)
        if name == "branch":
            # RATE_B stands in for a RATE_C of 0.
            values["RATE_B"] = values["RATE_B"].where(values["RATE_C"] > 0, 0)
        said = [
            column
            for column in values.columns
            if column not in (*_USED[name].split(), *_RAMPS)
            and not values[column].isin([0, _NEUTRAL.get(column, 0)]).all()
        ]
        said += ["the results"] * (name in fields.solved)
        if said:
            yield f"{', '.join(said)} of mpc.{name}"
