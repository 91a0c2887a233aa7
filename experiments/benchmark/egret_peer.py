"""A case in its shared form, solved by Egret's tight formulation with lazy shift factors."""

from __future__ import annotations

import logging
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from egret.common import lazy_ptdf_utils as lazy
from egret.data.model_data import ModelData
from egret.model_library.unit_commitment.uc_utils import SlackType
from egret.models import unit_commitment

from esmarket.case import Case
from esmarket.solution import HOURS, Array
from experiments.benchmark.egret_highs import OutOfTime, PersistentHighs
from experiments.benchmark.offers import committed_units, cost_steps, demand_and_offers
from experiments.benchmark.problem import Answer

BASE_MVA = 100.0
UNLIMITED_MW = 1e7
# Egret adds 5 violated lines an hour in each round by default; more saves rounds.
LAZY_OPTIONS = {"max_violations_per_iteration": 12}
IDLE = {
    **dict.fromkeys(("p_min_mw", "no_load_cost", "startup_cost"), 0.0),
    **dict.fromkeys(("p_max_mw", "ramp_up_mw_h", "ramp_down_mw_h"), 1.0),
    **{"min_up_h": 1, "min_down_h": 48, "initial_status_h": -1},
}


def base_day(case: Case, date: str, gap: float, deadline: float, threads: int = 1) -> Answer:
    model, solver = build(case, date), PersistentHighs(gap, deadline, threads)
    try:
        _solve(model, solver, relaxed=False)
    except OutOfTime:
        return Answer("time_limit")
    cost, bound = solver.last.best_feasible_objective, solver.last.best_objective_bound
    if solver.timed_out:
        return Answer("time_limit", cost, bound)
    try:
        lmp = _prices(model, solver, list(case.buses.index))
    except OutOfTime:
        return Answer("time_limit", cost, bound)
    if solver.timed_out:
        return Answer("time_limit", cost, bound)
    return Answer("optimal", solver.last.best_feasible_objective, bound, lmp)


def build(case: Case, date: str) -> Any:
    """Shedding comes in as offers, so Egret's own slacks, which also dump power, are off."""
    logging.getLogger("egret").setLevel(logging.ERROR)
    return unit_commitment.create_tight_unit_commitment_model(
        _model_data(case, date), slack_type=SlackType.NONE, ptdf_options=LAZY_OPTIONS
    )


def _solve(model: Any, solver: PersistentHighs, *, relaxed: bool) -> None:
    """What `solve_unit_commitment` does, less copying the solution back into dictionaries."""
    unit_commitment._solve_unit_commitment(
        model, solver, None, None, False, False, None, None, relaxed, set_instance=not relaxed
    )


def _prices(model: Any, solver: PersistentHighs, buses: list[str]) -> Array:
    """Solve the warm model again with its binaries fixed."""
    for variables in lazy._binary_var_generator(model):
        for variable in variables.values():
            if variable.value is not None:
                variable.fix(round(variable.value))
    lazy.uc_instance_binary_relaxer(model, solver)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model._ptdf_options["pre_lp_iteration_limit"] = 0
    _solve(model, solver, relaxed=True)
    blocks = list(model.TransmissionBlock.values())
    lmp = np.array([b._PTDF.calculate_LMP(b, model.dual, b.eq_p_balance) for b in blocks])
    column = {bus: i for i, bus in enumerate(blocks[0]._PTDF.buses_keys)}
    return lmp[:, [column[bus] for bus in buses]] / BASE_MVA


def _model_data(case: Case, date: str) -> ModelData:
    demand, offers = demand_and_offers(case, date)
    steps = cost_steps(case)
    generators = {
        unit.Index: _thermal(unit, steps[unit.Index]) for unit in committed_units(case).itertuples()
    }
    if not generators:  # Egret cannot build a model with no thermal unit.
        generators["idle"] = _thermal(SimpleNamespace(bus=case.buses.index[0], **IDLE), [(1, 1)])
    for offer in offers:
        generators[offer.name] = {
            "generator_type": "renewable",
            "bus": offer.bus,
            "p_min": _series(offer.low_mw),
            "p_max": _series(offer.high_mw),
            "p_cost": offer.price,
        }
    elements = {
        "bus": {bus: {"base_kv": 1.0} for bus in case.buses.index},
        "generator": generators,
        "load": {bus: {"bus": bus, "p_load": _series(mw)} for bus, mw in demand.iterrows()},
        "branch": {line.Index: _branch(line) for line in case.lines.itertuples()},
        "dc_branch": {link.Index: _ends(link) for link in case.links.itertuples()},
    }
    system = {
        "baseMVA": BASE_MVA,
        "time_keys": [str(hour) for hour in range(HOURS)],
        "time_period_length_minutes": 60,
        "reference_bus": case.buses.index[0],
        "reference_bus_angle": 0.0,
    }
    return ModelData({"elements": elements, "system": system})


def _series(values: Any) -> dict[str, Any]:
    return {"data_type": "time_series", "values": values.tolist()}


def _ends(row: Any) -> dict[str, Any]:
    limit_mw = min(row.limit_mw, UNLIMITED_MW)
    return {"from_bus": row.from_bus, "to_bus": row.to_bus, "rating_long_term": limit_mw}


def _branch(line: Any) -> dict[str, Any]:
    return _ends(line) | {
        "branch_type": "transformer" if line.shift_deg else "line",
        "reactance": line.x_pu * line.tap,
        "resistance": 0.0,
        "transformer_tap_ratio": 1.0,
        "transformer_phase_shift": line.shift_deg,
    }


def _thermal(unit: Any, steps: list[tuple[float, float]]) -> dict[str, Any]:
    edges_mw, prices = np.array([(0.0, 0.0), *steps]).T
    costs = unit.no_load_cost + np.cumsum(np.diff(edges_mw, prepend=0) * prices)
    points_mw = [unit.p_min_mw, *(mw for mw in edges_mw if mw > unit.p_min_mw)]
    curve = [(float(mw), float(np.interp(mw, edges_mw, costs))) for mw in points_mw]
    up_mw, down_mw = (min(mw, unit.p_max_mw) for mw in (unit.ramp_up_mw_h, unit.ramp_down_mw_h))
    return {
        "generator_type": "thermal",
        "bus": unit.bus,
        "p_min": unit.p_min_mw,
        "p_max": unit.p_max_mw,
        "p_cost": {"data_type": "cost_curve", "cost_curve_type": "piecewise", "values": curve},
        "startup_cost": [(unit.min_down_h, unit.startup_cost)],
        "min_up_time": unit.min_up_h,
        "min_down_time": unit.min_down_h,
        "ramp_up_60min": up_mw,
        "ramp_down_60min": down_mw,
        "startup_capacity": max(up_mw, unit.p_min_mw),
        "shutdown_capacity": max(down_mw, unit.p_min_mw),
        "initial_status": unit.initial_status_h,
        "initial_p_output": unit.initial_mw if unit.initial_status_h > 0 else 0.0,
    }
