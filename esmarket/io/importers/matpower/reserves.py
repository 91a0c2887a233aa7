"""Turns `mpc.reserves` into one upward product for each zone."""

from __future__ import annotations

from itertools import combinations

import numpy as np
import pandas as pd

from esmarket.case.findings import Provenance, some
from esmarket.errors import CaseError
from esmarket.io.importers.matpower.fields import CaseFields, megawatts

_NEEDED = ("reserves.zones", "reserves.req", "reserves.cost")

Zones = dict[int, frozenset[int]]


def reserves(fields: CaseFields) -> dict[str, pd.DataFrame]:
    """MATPOWER counts a unit's reserve in all its zones, but a product holds its own."""
    if not all(name in fields for name in _NEEDED):
        return {}
    gen = fields.in_use["gen"]
    member, required = _zones(fields)
    offers = _offers(fields, member).loc[gen.index]
    ramp_mw = gen["RAMP_10"].where(gen["RAMP_10"] > 0, np.inf)
    offers["max_mw"] = np.minimum(offers["max_mw"], ramp_mw)
    offering = frozenset(gen.index[member[:, gen.index - 1].any(axis=0)])
    zones = {
        number: frozenset(gen.index[row[gen.index - 1]])
        for number, row in enumerate(member, start=1)
        if required[number] > 0
    }
    if empty := [number for number, units in zones.items() if not units]:
        raise CaseError(
            f"{fields.label}: zone {some(empty)} of mpc.reserves has no unit in service."
        )
    own_mw = _own_requirements(zones, required, fields)
    zones = {number: units for number, units in zones.items() if own_mw[number] > 0}
    if not zones:
        return {}
    _note_shared_limits(zones, own_mw, offers, fields)
    area = gen["GEN_BUS"].map(fields.in_use["bus"].groupby("BUS_I")["BUS_AREA"].first())
    products = [
        {"reserve": f"zone_{number}", "direction": "up", "mw": own_mw[number]}
        | _reach(number, units, offering, area, fields)
        for number, units in zones.items()
    ]
    fields.note(
        f"mpc.reserves is held in every hour ({megawatts(np.array(list(own_mw.values())))}). A "
        "shortage has a cost, where MATPOWER would find no solution. reserves=false ignores it."
    )
    rows = [
        offers.loc[sorted(units)].assign(reserve=f"zone_{number}")
        for number, units in zones.items()
    ]
    table = pd.concat(rows)
    origins = fields.findings.origins
    origins["reserves"] = Provenance(f"{fields.label}, mpc.reserves.req", list(zones))
    origins["reserve_offers"] = Provenance(
        f"{fields.label}, reserves of mpc.gen", list(table.index)
    )
    return {"reserves": pd.DataFrame(products), "reserve_offers": table.reset_index(drop=True)}


def _zones(fields: CaseFields) -> tuple[np.ndarray, dict[int, float]]:
    member, required = fields.array("reserves.zones"), fields.array("reserves.req").ravel()
    shape = (len(required), len(fields.array("gen")))
    # A MAT-file's single row or column loses its direction.
    if member.shape != shape and not (1 in shape and member.size == max(shape)):
        raise CaseError(
            f"{fields.label}: mpc.reserves.zones needs a row for each of the {shape[0]} values of "
            f"req, and a column for each of the {shape[1]} generators."
        )
    if not np.isin(member, (0, 1)).all() or not np.isfinite(required).all():
        raise CaseError(f"{fields.label}: mpc.reserves needs 0 or 1 in zones, and numbers in req.")
    return member.reshape(shape) == 1, dict(enumerate(required.tolist(), start=1))


def _offers(fields: CaseFields, member: np.ndarray) -> pd.DataFrame:
    """By row of gen. `cost` and `qty` list either all units, or only those in a zone."""
    offering = member.sum(axis=0) > 0
    rows = range(1, len(offering) + 1)
    offers = pd.DataFrame({"generator": [f"G{row}" for row in rows], "max_mw": np.inf}, rows)
    for column, name in (("cost", "reserves.cost"), ("max_mw", "reserves.qty")):
        if name in fields:
            values = fields.array(name).ravel()
            if len(values) not in (len(offering), offering.sum()) or np.isnan(values).any():
                raise CaseError(
                    f"{fields.label}: mpc.{name} needs a number for each of the {len(offering)} "
                    f"generators, or for each of the {offering.sum()} in a zone."
                )
            offers.loc[offering | (len(values) == len(offering)), column] = values
    return offers


def _own_requirements(
    zones: Zones, required: dict[int, float], fields: CaseFields
) -> dict[int, float]:
    """What each zone needs beyond what the zones inside it hold."""
    own_mw: dict[int, float] = {}
    for number in sorted(zones, key=lambda number: len(zones[number])):
        inside_mw = sum(mw for other, mw in own_mw.items() if zones[other] <= zones[number])
        own_mw[number] = max(required[number] - inside_mw, 0.0)
    for one, other in combinations(zones, 2):
        shared = zones[one] & zones[other]
        if shared and shared not in (zones[one], zones[other]):
            fields.note(
                f"reserve zones {one} and {other} overlap in part. MATPOWER counts a MW of "
                f"{some(f'G{row}' for row in sorted(shared))} in both, and here it serves one: up "
                f"to {min(required[one], required[other]):g} MW more is held."
            )
    return own_mw


def _note_shared_limits(
    zones: Zones, own_mw: dict[int, float], offers: pd.DataFrame, fields: CaseFields
) -> None:
    gen, beyond = fields.in_use["gen"], {}
    for row, max_mw in offers["max_mw"].items():
        held_mw = sum(min(max_mw, own_mw[each]) for each, units in zones.items() if row in units)
        room_mw = gen.at[row, "PMAX"] - gen.at[row, "PMIN"]
        if min(held_mw, room_mw) > max_mw:
            beyond[f"G{row}"] = min(held_mw, room_mw) - max_mw
    if beyond:
        fields.note(
            f"the reserve limits of {some(beyond)} apply in each of their zones, and not to the "
            f"sum. They may hold up to {sum(beyond.values()):g} MW more than in MATPOWER."
        )


def _reach(
    number: int,
    units: frozenset[int],
    offering: frozenset[int],
    area: pd.Series,
    fields: CaseFields,
) -> dict[str, object]:
    """Where storage may supply a zone, which MATPOWER gives as units and not as a place."""
    if units == offering:
        return {"area": "", "storage": True}
    areas = set(area[list(units)])
    if len(areas) == 1 and areas.isdisjoint(area[list(offering - units)]):
        return {"area": areas.pop(), "storage": True}
    fields.note(f"reserve zone {number} is not one BUS_AREA, so storage does not supply it.")
    return {"area": "", "storage": False}
