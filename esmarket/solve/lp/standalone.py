"""Solves a perspective's own Pyomo model with the study's solver, on the study's clock."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo
from pyomo.util.vars_from_expressions import get_vars_from_components

from esmarket.errors import PluginError
from esmarket.solve.lp.backend import Ending, Search
from esmarket.solve.lp.from_pyomo import Columns
from esmarket.solve.lp.solvers import Solvers


@dataclass(frozen=True)
class ModelResult:
    """`objective` is None without a solution; with one, the model's variables hold it."""

    objective: float | None
    bound: float
    timed_out: bool


def solve_model(model: pyo.ConcreteModel, solvers: Solvers, search: Search) -> ModelResult:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or objectives[0].sense != pyo.minimize:
        raise PluginError("The model needs exactly one objective, to be minimised.")
    used = get_vars_from_components(model, (pyo.Constraint, pyo.Objective), active=True)
    columns = Columns([model], variables=used)
    program = columns.program([], columns.hourly([], 0, 0))
    objective = columns.total([objectives[0].expr])
    cost, constant = objective.matrix.toarray()[0], float(objective.constant[0])
    if all(each.value is not None for each in columns.variables):
        search = replace(search, start=np.array([each.value for each in columns.variables]))
    backend = solvers.new()
    backend.add_columns(cost, program.lower, program.upper, program.matrix[:0])
    backend.add_rows(program.matrix, program.row_lower, program.row_upper)
    if program.integer.any():
        answer = backend.solve_mip(np.flatnonzero(program.integer), constant, search)
    else:
        answer = backend.solve_lp(search.seconds)
    timed_out = answer.ending is Ending.TIME_LIMIT
    if answer.x is None:
        return ModelResult(None, answer.bound, timed_out)
    for variable, value in zip(columns.variables, answer.x.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
    value = float(cost @ answer.x) + constant
    return ModelResult(value, answer.bound if program.integer.any() else value, timed_out)
