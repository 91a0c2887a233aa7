"""Turns `mpc.dcline` into links, with their limits, losses and costs."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from esmarket.case.findings import Provenance, some
from esmarket.errors import CaseError
from esmarket.io.importers.costs import Curve
from esmarket.io.importers.matpower.fields import CaseFields, megawatts

_AMPLE_MW = 1e6
_FREE = Curve(np.array([0.0, 1.0]), np.zeros(2))


def dc_lines(
    fields: CaseFields, dead_buses: set[float], segments: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The links, and the loads that stand for their constant losses."""
    if "dcline" not in fields:
        return pd.DataFrame(), pd.DataFrame()
    dc = fields.matrix("dcline")
    priced = "dclinecost" in fields
    if priced and (count := len(fields.array("dclinecost"))) != len(dc):
        raise CaseError(f"{fields.label}: mpc.dclinecost has {count} rows for {len(dc)} DC lines.")
    out = (dc["BR_STATUS"] <= 0) | dc[["F_BUS", "T_BUS"]].isin(dead_buses).any(axis="columns")
    dc = fields.in_service("links", "dcline", dc, out)
    for wrong, cause in (
        (dc["PMIN"] > dc["PMAX"], "PMIN is above PMAX."),
        (dc["LOSS1"].abs() >= 1, "LOSS1 is a share of the flow, so it must be below 1."),
    ):
        if wrong.any():
            raise CaseError(f"{fields.label}, mpc.dcline, row {some(dc.index[wrong])}: {cause}")
    dc = dc.assign(**dc[["PMIN", "PMAX"]].clip(-_AMPLE_MW, _AMPLE_MW))
    links: list[dict[str, Any]] = []
    rows: list[int] = []
    for line in dc.itertuples():
        curve: Curve | None = _FREE
        if priced:
            curve = fields.curve("dclinecost", line.Index, line.PMIN, line.PMAX, segments)
        if curve:
            links += _links(line, curve, fields)
            rows += [line.Index] * (len(links) - len(rows))
    fields.findings.origins["links"] = Provenance(f"{fields.label}, mpc.dcline", rows)
    if len(back := dc[(dc["LOSS1"] != 0) & (dc["PMIN"] < 0)]):
        fields.note(
            f"a backward flow loses LOSS1 too, where MATPOWER's formula would make it gain: "
            f"mpc.dcline, row {some(back.index)} ({megawatts(back['PMIN'])})."
        )
    lossy = dc[dc["LOSS0"] != 0]
    losses = {"load": [f"shunt_DC{row}" for row in lossy.index], "bus": lossy["T_BUS"]}
    return pd.DataFrame(links), pd.DataFrame(losses | {"mw": lossy["LOSS0"]})


def _links(line: Any, curve: Curve, fields: CaseFields) -> Iterator[dict[str, Any]]:
    """One link if the line is lossless and free; else one for each direction and cost piece."""
    name, efficiency = f"DC{line.Index}", 1 - line.LOSS1
    forward = {"from_bus": line.F_BUS, "to_bus": line.T_BUS}
    backward = {"from_bus": line.T_BUS, "to_bus": line.F_BUS}
    start_mw = min(max(0.0, line.PMIN), line.PMAX)
    constant = curve.at(start_mw) - curve.slope_at(start_mw, above=start_mw >= 0) * start_mw
    if abs(constant) > 1e-9:
        fields.note(f"the fixed ${constant:,.2f} an hour in the cost of {name} is not counted.")
    if efficiency == 1 and not curve.slopes.any() and line.PMAX >= 0:
        least = {} if line.PMIN == -line.PMAX else {"min_mw": line.PMIN}
        yield {"link": name, **forward, "limit_mw": line.PMAX, **least}
        return
    # MATPOWER measures flow and cost at F_BUS, which is where a backward flow arrives.
    for sign, ends, suffix, sent in ((1, forward, "", 1), (-1, backward, "_back", 1 / efficiency)):
        low, high = sorted((sign * line.PMIN, sign * line.PMAX))
        if high <= 0:
            continue
        kinks = sorted(x for x in sign * curve.output_mw[1:-1] if max(low, 0) < x < high)
        for piece, (start, end) in enumerate(pairwise([0.0, *kinks, high])):
            yield {
                "link": f"{name}{suffix}{f'_piece{piece + 1}' if piece else ''}",
                **ends,
                "limit_mw": (end - start) * sent,
                "min_mw": max(low - start, 0.0) * sent,
                "efficiency": efficiency,
                "marginal_cost": sign * curve.slope_at(sign * end, above=sign < 0) / sent + 0.0,
            }
