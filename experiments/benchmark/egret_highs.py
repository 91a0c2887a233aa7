"""HiGHS as one of the persistent solvers that Egret knows, so that its lazy loop stays warm."""

from __future__ import annotations

import math
from types import SimpleNamespace
from typing import Any

import highspy
import pyomo.opt as opt
from pyomo.contrib.appsi.base import TerminationCondition
from pyomo.contrib.appsi.solvers import Highs
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from experiments.benchmark.problem import seconds_until


class OutOfTime(Exception):
    """The deadline passed with no solution to load."""


class PersistentHighs(PersistentSolver):
    """Egret announces each change, so none of Pyomo's scans for changes is needed."""

    name = "highs"

    def __init__(self, gap: float, deadline: float, threads: int) -> None:
        self.deadline, self.timed_out = deadline, False
        self.last: Any = None
        self._highs = Highs()
        self._highs.config.load_solution = False
        self._highs.config.mip_gap = gap
        self._highs.highs_options = {"output_flag": False} | (
            {"threads": threads} if threads else {}
        )
        for scan in self._highs.update_config:
            self._highs.update_config[scan] = False
        self._added: list[Any] = []
        self._removed: list[Any] = []
        self._changed: list[Any] = []

    def set_instance(self, model: Any, **_: Any) -> None:
        self._model = model
        self._highs.set_instance(model)

    def add_constraint(self, constraint: Any) -> None:
        self._added.append(constraint)

    def remove_constraint(self, constraint: Any) -> None:
        if any(constraint is added for added in self._added):
            self._added = [added for added in self._added if added is not constraint]
        else:
            self._removed.append(constraint)

    def update_var(self, variable: Any) -> None:
        self._changed.append(variable)

    def reset(self) -> None:
        """Egret drops the basis here, but HiGHS's dual simplex does better to keep it."""

    def solve(self, *_: Any, **__: Any) -> Any:
        highs, core = self._highs, self._highs._solver_model
        highs.remove_constraints(self._removed)
        highs.add_constraints(self._added)
        highs.update_variables([v for v in self._changed if id(v) in highs._vars])
        self._added, self._removed, self._changed = [], [], []
        if math.isfinite(self.deadline):
            # HiGHS counts an LP's limit from its first solve, and a MIP's from this one.
            is_mip = highspy.HighsVarType.kInteger in core.getLp().integrality_
            spent = 0 if is_mip else core.getRunTime()
            highs.config.time_limit = spent + seconds_until(self.deadline)
        self.last = highs.solve(self._model)
        ending = self.last.termination_condition
        if ending == TerminationCondition.maxTimeLimit:
            self.timed_out = True
            if core.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
                raise OutOfTime
        elif ending != TerminationCondition.optimal:
            raise RuntimeError(f"Egret's model ended with {ending.name}.")
        usable = SimpleNamespace(termination_condition=opt.TerminationCondition.feasible)
        return SimpleNamespace(solver=usable)

    def load_vars(self, variables: Any = None) -> None:
        known = self._highs._vars
        self._highs.load_vars(variables and [v for v in variables if id(v) in known])

    def load_duals(self) -> None:
        self._model.dual.update(self._highs.get_duals())
