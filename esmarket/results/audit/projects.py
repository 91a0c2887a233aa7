"""Projects: their sizes and costs, and how those of the case's table run."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from esmarket.case import Case
from esmarket.results.audit.columns import Profiles, numbers, placement
from esmarket.results.audit.plan import RULES, daily_cost
from esmarket.results.audit.rules import Elements, Rules
from esmarket.results.audit.tally import Tally
from esmarket.results.audit.units import Headroom
from esmarket.settings import Project, Storage
from esmarket.solution import Array, Operation, Outcome


def check_sizes(
    outcome: Outcome, projects: Sequence[Project], storage: Storage
) -> dict[str, float]:
    """Return the size of every project. `storage` has the discount rate for those with none."""
    known, built = {each.name: each for each in projects}, outcome.plan.projects
    named = Elements("project", [each.name for each in built])
    RULES.never("the study has no such project", [x.name not in known for x in built], named)
    sizes = np.array([each.size_mw for each in built])
    RULES.never("its size is not a finite number", ~np.isfinite(sizes), named)
    RULES.between("its size", sizes, 0, np.inf, named)
    total, cost = dict.fromkeys(known, 0.0), 0.0
    for name, project in known.items():
        one, own = Elements("project", [name]), [x for x in built if x.name == name]
        chosen = np.array([[x.size_mw for x in own if not x.is_given]]).T
        RULES.between("its size", [chosen.sum()], 0, project.max_mw, one)
        if project.block_mw:
            whole = project.block_mw * np.round(chosen / project.block_mw)
            RULES.equal("it misses whole blocks", [abs(chosen - whole).sum()], 0, one)
        total[name] = sum(each.size_mw for each in own)
        rate = storage.discount_rate if project.discount_rate is None else project.discount_rate
        capital = 1000 * project.cost_per_kw * total[name]
        cost += daily_cost(capital, rate, project.lifetime_years, project.fixed_om_share)
    RULES.reported("the projects' cost", outcome.project_cost, cost, noise=1e-3)
    return total


class ProjectChecks:
    def __init__(self, case: Case, profiles: Profiles, vors: float, carbon_price: float) -> None:
        table = self._table = case.projects
        self.elements, self._vors = Elements("project", list(table.index)), vors
        self._is_renewable = (table["kind"] == "renewable").to_numpy(dtype=bool)
        self._is_generator = (table["kind"] == "generator").to_numpy(dtype=bool)
        self._is_plant = self._is_renewable | self._is_generator
        self._to_buses = placement(case.buses.index, table["bus"][self._is_plant])
        self._profile = profiles.columns(table["profile"])
        self._co2 = numbers(table, "co2_t_per_mwh") * self._is_generator
        self._cost = numbers(table, "marginal_cost") * self._is_generator + carbon_price * self._co2
        self._lines, self._links = case.lines.index, case.links.index

    def check(
        self, rules: Rules, day: Operation, sizes: dict[str, float], profiles: Array, tally: Tally
    ) -> Headroom:
        """Return what each could hold in reserve."""
        every = Elements("project", list(sizes))
        reported = [day.size_mw.get(name, 0.0) for name in sizes]
        rules.equal("its size differs from the plan's", reported, list(sizes.values()), every)
        projects, size_mw = self.elements, np.array([sizes[x] for x in self._table.index])
        output = rules.hourly("project_mw", day.project_mw, projects)
        spill = rules.hourly("project_spill_mw", day.project_spill_mw, projects)
        available = profiles[:, self._profile] * size_mw * self._is_plant
        rules.between("its output", output, 0, available, projects)
        unused = (available - output) * self._is_renewable
        rules.equal("its spillage is not what it leaves unused", spill, unused, projects)
        tally.injection_mw += output[:, self._is_plant] @ self._to_buses
        tally.charge("generation", output.sum(axis=0) @ self._cost)
        tally.charge("renewable_spill", self._vors * spill.sum())
        tally.totals["renewable_spill_mwh"] += float(spill.sum())
        tally.emit(output, self._co2)
        tally.added_line_mw += self._added(size_mw, "line", self._lines)
        tally.added_link_mw += self._added(size_mw, "link", self._links)
        return Headroom((available - output) * self._is_generator, output * self._is_generator)

    def _added(self, size_mw: Array, kind: str, branches: pd.Index) -> Array:
        own = (self._table["kind"] == kind).to_numpy(dtype=bool)
        return size_mw[own] @ placement(branches, self._table["branch"][own])
