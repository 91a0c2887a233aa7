"""The fields of a MATPOWER file, as checked arrays and as tables with MATPOWER's column names."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from esmarket.case import limits
from esmarket.case.findings import Findings, Provenance, some
from esmarket.case.parsing import cells
from esmarket.errors import CaseError
from esmarket.io.importers.costs import Curve, chord_errors

# The input columns of each matrix. Those after the bar are optional; any further ones are results.
_COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA | VM VA BASE_KV ZONE VMAX VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN | PC1 PC2 QC1MIN QC1MAX QC2MIN "
    "QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS | ANGMIN ANGMAX",
    "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX | QMINF QMAXF QMINT QMAXT LOSS0 "
    "LOSS1",
}
_NEVER_NAN = {
    "bus": ["BUS_I", "BUS_TYPE", "PD", "GS"],
    "gen": ["GEN_BUS", "GEN_STATUS", "PMAX", "PMIN"],
    "branch": ["F_BUS", "T_BUS", "BR_X", "RATE_A", "TAP", "SHIFT", "BR_STATUS"],
    "dcline": ["F_BUS", "T_BUS", "BR_STATUS", "PMIN", "PMAX", "LOSS0", "LOSS1"],
}
# In version 1, results come straight after these many columns.
_VERSION_1_WIDTH = {"gen": 10, "branch": 11}
_SIZE = {"bus": "PD", "gen": "PMAX", "branch": "RATE_A", "dcline": "PMAX"}
_PIECEWISE, _POLYNOMIAL = 1, 2


@dataclass
class CaseFields:
    """It remembers what was read, to tell afterwards what was not used.

    `in_use` holds the rows in service, `solved` the matrices with columns of results, and `chords`
    the errors of each polynomial cost.
    """

    values: dict[str, Any]
    label: str
    findings: Findings
    read: set[str] = field(default_factory=set)
    in_use: dict[str, pd.DataFrame] = field(default_factory=dict)
    solved: set[str] = field(default_factory=set)
    chords: list[tuple[float, float]] = field(default_factory=list)

    def __contains__(self, name: str) -> bool:
        return name in self.values and np.size(np.array(self.values[name], dtype=object)) > 0

    def note(self, notice: str) -> None:
        self.findings.notices.append(f"{self.label}: {notice}")

    def array(self, name: str) -> np.ndarray:
        if name not in self.values:
            need = "A study needs costs." if name == "gencost" else "Is it a MATPOWER case?"
            raise CaseError(f"{self.label} has no mpc.{name}. {need}")
        self.read.add(name)
        try:
            values = np.atleast_2d(np.asarray(self.values[name], dtype=float))
        except (TypeError, ValueError):
            values = np.empty((0, 0, 0))
        if values.ndim != 2:
            raise CaseError(f"{self.label}: mpc.{name} is not a matrix of numbers.")
        return values if values.size else np.empty((0, 0))

    def matrix(self, name: str) -> pd.DataFrame:
        """The input columns, with 0 in missing ones, indexed by row number from 1."""
        values, columns = self.array(name), _COLUMNS[name].split()
        needed = columns.index("|")
        columns.remove("|")
        if len(values) and values.shape[1] < needed:
            raise CaseError(
                f"{self.label}: mpc.{name} has {values.shape[1]} columns, but needs {needed}."
            )
        old = name in _VERSION_1_WIDTH and self._is_version_1()
        width = _VERSION_1_WIDTH[name] if old else len(columns)
        if values[:, width:].any():
            self.solved.add(name)
        frame = pd.DataFrame(dict(zip(columns[:width], values.T, strict=False)))
        frame = frame.reindex(columns=columns, fill_value=0.0).set_axis(range(1, len(values) + 1))
        for column in _NEVER_NAN[name]:
            if len(rows := frame.index[frame[column].isna()]):
                raise CaseError(f"{self.label}, mpc.{name}, row {some(rows)}: {column} is NaN.")
        return frame

    def _is_version_1(self) -> bool:
        """With no version, MATPOWER goes by a short gen. No branch of version 1 has 13 columns."""
        self.read.add("version")
        if "version" in self:
            return cells.text(np.ravel(np.array(self.values["version"], dtype=object))[0]) == "1"
        return self.array("gen").shape[1] < 21 and self.array("branch").shape[1] not in (13, 21)

    def labels(self, name: str, count: int) -> Sequence[str]:
        """One for each row; of a table of labels, its first column."""
        self.read.add(name)
        labels = [
            cells.text(x) for x in np.ravel(np.array(self.values.get(name, []), dtype=object))
        ]
        if name == "gen_name" and labels and count and len(labels) % count == 0:
            return labels[:: len(labels) // count]
        if labels and len(labels) != count:
            self.note(f"mpc.{name} has {len(labels)} entries for {count} rows, and is not used.")
        return labels if len(labels) == count else [""] * count

    def in_service(self, table: str, name: str, rows: pd.DataFrame, out: pd.Series) -> pd.DataFrame:
        if out.any():
            size = megawatts(rows.loc[out, _SIZE[name]])
            self.note(
                f"out of service and left out: mpc.{name}, row {some(rows.index[out])} ({size})."
            )
        self.findings.origins[table] = Provenance(
            f"{self.label}, mpc.{name}", list(rows.index[~out])
        )
        self.in_use[name] = rows[~out]
        return rows[~out]

    def curve(
        self, name: str, row: int, low_mw: float, high_mw: float, segments: int
    ) -> Curve | None:
        """A row of costs as a convex curve, or None once the findings say why it is not one."""
        cost = self.array(name)[row - 1]
        model, count = (cost[0], cost[3]) if len(cost) > 3 else (0, 0)
        needed = count * (2 if model == _PIECEWISE else 1)
        data = cost[4 : 4 + int(needed)] if 0 <= needed <= len(cost) else cost[:0]
        if model not in (_PIECEWISE, _POLYNOMIAL):
            cause = "the cost model must be 1 (piecewise linear) or 2 (polynomial)."
        elif len(data) != needed or not (np.abs([*cost[1:3], *data]) < limits.MAX_MAGNITUDE).all():
            cause = f"NCOST is {count:g}, but the row lacks the {needed:g} finite numbers for it."
        elif model == _PIECEWISE and (count < 2 or (np.diff(data[::2]) <= 0).any()):
            cause = "a piecewise cost needs two or more points, at rising outputs."
        else:
            if model == _PIECEWISE:
                curve = Curve(data[::2], data[1::2])
            else:
                curve = Curve.from_polynomial(list(data), low_mw, high_mw, segments)
                if data[:-2].any():
                    self.chords.append(chord_errors(list(data), low_mw, high_mw, segments))
            if convex := curve.convex():
                return convex
            cause = "the cost is not convex: its marginal cost falls as output rises."
        self.findings.problems.append(f"{self.label}, mpc.{name}, row {row}: {cause}")
        return None


def megawatts(values: pd.Series | np.ndarray) -> str:
    """The size of what a notice touches."""
    total = float(np.abs(values).sum())
    return f"{total:,.6g} MW" if total < 1e6 else f"{total:,.0f} MW" if total < 1e12 else "no limit"
