"""What PYPOWER says that a day of a MATPOWER case costs: 24 hours of its DC optimal power flow."""

from __future__ import annotations

import contextlib
import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from esmarket.case.findings import Findings
from esmarket.case.options import Reading
from esmarket.errors import CaseError, SolveError
from esmarket.io.importers.matpower.fields import CaseFields
from esmarket.io.importers.matpower.files import read_fields
from esmarket.solution import HOURS

_PIECEWISE, _POLYNOMIAL = 1, 2


def pypower_cost(path: Path, reading: Reading) -> float:
    try:
        from pypower.api import ppoption, rundcopf
    except ImportError:
        raise CaseError("Comparing needs PYPOWER. Install it: pip install pypower.") from None
    findings = Findings(reading)
    mpc = _mpc(CaseFields(read_fields(path, findings), path.name, findings))
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            solved = rundcopf(mpc, ppoption(VERBOSE=0, OUT_ALL=0, PDIPM_MAX_IT=500))
    except Exception as error:  # PYPOWER checks little, and fails with errors of any kind.
        raise SolveError(f"{type(error).__name__}: {error}") from error
    if not solved["success"]:
        raise SolveError("its solver did not converge.")
    return HOURS * float(solved["f"])


def _mpc(fields: CaseFields) -> dict[str, Any]:
    mpc: dict[str, Any] = {
        name: fields.matrix(name).to_numpy(float, copy=True) for name in ("bus", "gen", "branch")
    }
    mpc |= {"version": "2", "baseMVA": float(fields.array("baseMVA")[0, 0])}
    costs = list(fields.array("gencost")[: len(mpc["gen"])])
    if "dcline" in fields:
        costs += _add_dc_lines(mpc, fields)
    width = max(map(len, costs), default=0)
    return mpc | {"gencost": np.array([np.pad(row, (0, width - len(row))) for row in costs])}


def _add_dc_lines(mpc: dict[str, Any], fields: CaseFields) -> list[np.ndarray]:
    """As in MATPOWER, a line is two generators and a row that ties them. Returns their costs."""
    from pypower.add_userfcn import add_userfcn
    from scipy.sparse import lil_matrix

    lines = fields.matrix("dcline")
    lines = lines[lines["BR_STATUS"] > 0]
    if not len(lines):
        return []
    first = len(mpc["gen"])
    ends = np.zeros((2 * len(lines), mpc["gen"].shape[1]))
    ties, costs = lil_matrix((len(lines), first + len(ends))), []
    free = np.array([_POLYNOMIAL, 0, 0, 2, 0, 0], dtype=float)
    for at, line in enumerate(lines.itertuples()):
        # The columns GEN_BUS, GEN_STATUS, PMAX and PMIN
        reach_mw = 2 * max(abs(line.PMIN), abs(line.PMAX), abs(line.LOSS0)) + 1
        ends[2 * at, [0, 7, 8, 9]] = line.F_BUS, 1, -line.PMIN, -line.PMAX
        ends[2 * at + 1, [0, 7, 8, 9]] = line.T_BUS, 1, reach_mw, -reach_mw
        ties[at, first + 2 * at : first + 2 * at + 2] = 1 - line.LOSS1, 1
        cost = fields.array("dclinecost")[line.Index - 1] if "dclinecost" in fields else free
        costs += [_mirrored(cost), free]
    fixed_loss = -lines["LOSS0"].to_numpy() / mpc["baseMVA"]

    # PYPOWER sorts the generators, but not the columns of rows that are given as mpc.A.
    def tie(model: Any, *_: Any) -> Any:
        order = model.get_ppc()["order"]["gen"]
        rows = ties.tocsr()[:, order["status"]["on"][order["e2i"]]]
        model.add_constraints("dcline", rows, fixed_loss, fixed_loss, ["Pg"])
        return model

    mpc["gen"] = np.vstack([mpc["gen"], ends])
    add_userfcn(mpc, "formulation", tie)
    return costs


def _mirrored(cost: np.ndarray) -> np.ndarray:
    """The cost of a flow, as that of the generator that takes it in."""
    count = int(cost[3])
    if cost[0] == _PIECEWISE:
        data = (cost[4 : 4 + 2 * count].reshape(-1, 2) * [-1, 1])[::-1].ravel()
    else:
        data = cost[4 : 4 + count] * (-1.0) ** np.arange(count)[::-1]
    return np.concatenate([cost[:4], data])
