"""Users' blocks that were written for the case's units, and so spare a generator project."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import pyomo.environ as pyo

from esmarket.model.block import Terms
from esmarket.model.core import CASE_PROJECTS
from esmarket.solve.lp.from_pyomo import linear_terms


def sparing_projects(model: pyo.ConcreteModel, terms: Mapping[str, Terms]) -> Iterator[str]:
    """Those of these blocks that use the output of every unit, and of no generator project."""
    projects, thermal = model.component(CASE_PROJECTS), model.component("thermal")
    if projects is None or thermal is None or not len(projects.generator_mw):
        return
    of_projects = {id(each.expr) for each in projects.generator_mw.values()}
    unit_of = {id(variable): index[0] for index, variable in thermal.segment_mw.items()}
    for name, own in terms.items():
        parts = [
            part for sums in (own.costs, own.totals) for each in sums.values() for part in each
        ]
        parts += [supply.amount for supply in own.supplies]
        if (block := model.component(name)) is not None:
            parts += [row.body for row in block.component_data_objects(pyo.Constraint)]
        used = {id(variable) for part in parts for variable in linear_terms(part)[1]}
        units = {unit_of[each] for each in used & unit_of.keys()}
        if units and units == set(unit_of.values()) and not used & of_projects:
            yield name
