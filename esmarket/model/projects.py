"""Projects: the renewables, generators and branch upgrades that may be built instead of storage.

With `x` a project's size, in each hour:

    renewable   output + spillage = x · profile
    generator   output + reserves up ≤ x · profile, and reserves down ≤ output
    line        its limit and its emergency limit rise by x
    link        it may send x more, and x more back if it has no `min_mw`
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from esmarket.case import Case
from esmarket.case.schema import BRANCH_KINDS, DIRECTIONS
from esmarket.model.block import DayModel
from esmarket.model.carbon import carbon_cost
from esmarket.model.network import send
from esmarket.model.reserves import open_to_any_unit
from esmarket.settings import Project
from esmarket.solution import EMISSIONS


@dataclass(frozen=True)
class Projects:
    """Those of the case's table. Each has a Pyomo block of its own, `project[name]`.

    `generator_mw[name, hour]` is the output of those that are generators.
    """

    vors: float
    carbon_price: float

    def projects(self, case: Case) -> list[Project]:
        numbers = ["max_mw", "cost_per_kw", "lifetime_years", "fixed_om_share"]
        return [
            Project(
                name,
                kind=row["kind"],
                **{key: row[key] for key in numbers},
                **{key: row[key] for key in ("discount_rate", "block_mw") if pd.notna(row[key])},
                **{key: row[key] for key in ["branch" if row["kind"] in BRANCH_KINDS else "bus"]},
            )
            for name, row in case.projects.to_dict("index").items()
        ]

    def build(self, block: pyo.Block, day: DayModel) -> None:
        table = day.case.projects
        block.project = pyo.Block(list(table.index))
        for column, row in enumerate(table.itertuples()):
            getattr(self, f"_{row.kind}")(block.project[row.Index], day, row, column)
        generators = list(table.index[table["kind"] == "generator"])
        block.generator_mw = pyo.Expression(
            generators, day.hours, rule=lambda _, name, t: block.project[name].output_mw[t]
        )
        for name in ("project_mw", "project_spill_mw") if len(table) else ():
            day.terms.reports.setdefault(name, (len(table), []))

    def _renewable(self, block: pyo.Block, day: DayModel, row: Any, column: int) -> None:
        available_mw = _add_output(block, day, row, column)
        block.spill_mw = pyo.Var(day.hours, domain=pyo.NonNegativeReals)
        block.available = pyo.Constraint(
            day.hours, rule=lambda _, t: block.output_mw[t] + block.spill_mw[t] == available_mw[t]
        )
        spill_mwh = sum(block.spill_mw.values())
        day.add_cost("renewable_spill", self.vors * spill_mwh)
        day.add_total("renewable_spill_mwh", spill_mwh)
        _report(day, "project_spill_mw", len(day.case.projects), column, block.spill_mw)

    def _generator(self, block: pyo.Block, day: DayModel, row: Any, column: int) -> None:
        available_mw, reserves = _add_output(block, day, row, column), day.case.reserves
        held = open_to_any_unit(day.case, row.bus)
        up, down = ([r for r in held if reserves.at[r, "direction"] == x] for x in DIRECTIONS)
        block.held_mw = pyo.Var(held, day.hours, domain=pyo.NonNegativeReals)
        block.room = pyo.ConstraintList()
        for t, output_mw in block.output_mw.items():
            block.room.add(output_mw + sum(block.held_mw[r, t] for r in up) <= available_mw[t])
            if down:
                block.room.add(sum(block.held_mw[r, t] for r in down) <= output_mw)
        for r in held:
            held_mw = {t: block.held_mw[r, t] for t in day.hours}
            for t, mw in held_mw.items():
                day.supply(r, t, mw)
            at = column * len(reserves) + reserves.index.get_loc(r)
            _report(day, "project_reserve_mw", len(day.case.projects) * len(reserves), at, held_mw)
        output_mwh = sum(block.output_mw.values())
        tonnes = row.co2_t_per_mwh * output_mwh
        cost = row.marginal_cost * output_mwh + carbon_cost(self.carbon_price, tonnes)
        day.add_cost("generation", cost)
        if row.co2_t_per_mwh:
            day.add_total(EMISSIONS, tonnes)

    def _line(self, _: pyo.Block, day: DayModel, row: Any, __: int) -> None:
        for t in day.hours:
            day.raise_limit(row.branch, t, day.size_mw(row.Index))

    def _link(self, block: pyo.Block, day: DayModel, row: Any, _: int) -> None:
        links, size_mw = day.case.table("links", filled=False), day.size_mw(row.Index)
        link = links.loc[row.branch].to_dict()
        is_two_way = pd.isna(link["min_mw"])
        block.flow_mw = pyo.Var(day.hours, bounds=(None if is_two_way else 0, None))
        block.limits = pyo.ConstraintList()
        for t, mw in block.flow_mw.items():
            send(day, link, t, mw)
            block.limits.add(mw <= size_mw)
            if is_two_way:
                block.limits.add(-size_mw <= mw)
        _report(day, "link_flow_mw", len(links), links.index.get_loc(row.branch), block.flow_mw)


def add_project_sizing(block: pyo.Block, project: Project) -> None:
    """Its `size_mw`, and if it comes in blocks, the number of `blocks`."""
    block.size_mw = pyo.Var(bounds=(0, project.max_mw))
    if project.block_mw is not None:
        most = math.floor(project.max_mw / project.block_mw + 1e-9)
        block.size_mw.setub(most * project.block_mw)
        block.blocks = pyo.Var(domain=pyo.Integers, bounds=(0, most))
        block.whole = pyo.Constraint(expr=block.size_mw == project.block_mw * block.blocks)


def _add_output(block: pyo.Block, day: DayModel, row: Any, column: int) -> list[Any]:
    """Declare and inject a plant's `output_mw`. Returns what it has available in each hour."""
    block.output_mw = pyo.Var(day.hours, domain=pyo.NonNegativeReals)
    for t, mw in block.output_mw.items():
        day.inject(row.bus, t, mw)
    _report(day, "project_mw", len(day.case.projects), column, block.output_mw)
    return [share * day.size_mw(row.Index) for share in day.profiles([row.profile])[:, 0].tolist()]


def _report(day: DayModel, name: str, width: int, column: int, hourly: Any) -> None:
    entries = day.terms.reports.setdefault(name, (width, []))[1]
    entries += [(t, column, value) for t, value in hourly.items()]
