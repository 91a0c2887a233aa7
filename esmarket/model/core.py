"""The core: builds each block of a day or of a plant in turn, and collects their terms."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from esmarket.case import Case
from esmarket.case.schema import BRANCH_KINDS
from esmarket.errors import EsmarketError, PluginError
from esmarket.model.block import Block, DayModel, Terms, is_users, name_of
from esmarket.model.demand import Demand
from esmarket.model.existing import add_existing, read_existing
from esmarket.model.hydro import Hydro
from esmarket.model.network import Links
from esmarket.model.projects import Projects
from esmarket.model.reserves import Reserves
from esmarket.model.resources import Resources
from esmarket.model.spillage import SpillagePolicy
from esmarket.model.storage import Physics, PlantModel, Storing
from esmarket.model.thermal import Thermal
from esmarket.settings import Project

POLICY = "spillage_policy"
EXISTING = "existing_plants"
CASE_PROJECTS = "case_projects"


def operating_blocks(
    commitment: bool | str,
    spillage: SpillagePolicy,
    extra: Sequence[Block],
    carbon_price: float = 0,
) -> dict[str, Any]:
    """The blocks by name, in the order in which they are built."""
    if not hasattr(spillage, "vors"):
        raise PluginError(f"The spillage policy {name_of(spillage)} needs a `vors` field.")
    blocks: dict[str, Any] = {
        "thermal": Thermal(commitment, carbon_price),
        "links": Links(),
        "hydro": Hydro(),
        "resources": Resources(spillage.vors),
        "demand": Demand(),
        # Names that no user's block is likely to have: these were free in the first release.
        "storing_energy": Storing(),
        "case_reserves": Reserves(),
        CASE_PROJECTS: Projects(spillage.vors, carbon_price),
        POLICY: spillage,
    }
    for block in extra:
        name = name_of(block)
        if name in blocks or name in ("network", EXISTING):
            raise PluginError(f"There is already a block named {name}; give this one a `name`.")
        if not (hasattr(block, "build") or hasattr(block, "build_plant")):
            raise PluginError(f"The block {name} needs a build or a build_plant method.")
        blocks[name] = block
    return blocks


def declared_projects(blocks: Mapping[str, Any], case: Case) -> tuple[Project, ...]:
    """All that the blocks offer to build, in their order."""
    projects: dict[str, Project] = {}
    for name, block in blocks.items():
        # A block of an earlier release may have a setting of this name.
        if callable(declare := getattr(block, "projects", None)):
            with _blamed_on(block):
                for each in declare(case):
                    if not isinstance(each, Project) or not hasattr(block, "build"):
                        raise PluginError("projects(case) gives a list of Project, for `build`.")
                    if each.name in projects:
                        raise PluginError(f"There is already a project named {each.name}.")
                    projects[each.name] = _placed(each, case, name)
    return tuple(projects.values())


def _placed(project: Project, case: Case, block: str) -> Project:
    """With its kind, once its place is known to be in the case."""
    if project.bus:
        if project.bus not in case.buses.index:
            raise PluginError(
                f"The project {project.name} is at bus {project.bus!r}: there is none."
            )
        return replace(project, kind=block if project.kind in ("", *BRANCH_KINDS) else project.kind)
    limited = {
        "line": case.lines.index[np.isfinite(case.lines["limit_mw"])],
        "link": case.links.index,
    }
    for kind, branches in limited.items():
        if project.kind in ("", kind) and project.branch in branches:
            return replace(project, kind=kind)
    raise PluginError(
        f"The project {project.name} needs a line that has a limit, or a link. The case has no "
        f"such {project.kind or 'branch'} as {project.branch!r}."
    )


def differing_by_day(blocks: Mapping[str, Any], case: Case) -> list[str]:
    """The blocks that must be built anew for each day."""
    of_days = [name for name, block in blocks.items() if hasattr(block, "build")]
    if any(is_users(blocks[name]) for name in of_days):
        return of_days  # it may read the date, and change the variables of any other
    units = case.table("generators")
    has_profiles = (units["profile"] != "").any() or (units["cost_profile"] != "").any()
    daily = [n for n in of_days if has_profiles and isinstance(blocks[n], Thermal | Reserves)]
    return daily + [CASE_PROJECTS] * bool(len(case.projects))


def build_day(
    model: pyo.ConcreteModel,
    blocks: Mapping[str, Any],
    case: Case,
    date: str,
    projects: Sequence[Project] = (),
) -> dict[str, Terms]:
    """Add the projects' sizes to the model, and then the blocks, each under its name."""
    day = DayModel(case, date, model, projects)
    for name, block in blocks.items():
        day.terms, day.keeps_bookings = day.by_block[name], is_users(block)
        model.add_component(name, pyo.Block())
        with _blamed_on(block):
            block.build(model.component(name), day)
    return dict(day.by_block)


def build_plant(
    model: pyo.Block, blocks: Mapping[str, Any], case: Case, physics: Physics
) -> PlantModel:
    """Add one plant to the model: what each block has to say about it, under that block's name."""
    plant = PlantModel(model, case, physics)
    for name, block in blocks.items():
        if hasattr(block, "build_plant"):
            plant.terms = plant.by_block[name]
            model.add_component(f"{name} rules", own := pyo.Block())
            with _blamed_on(block):
                block.build_plant(own, plant)
    return plant


def build_existing(
    model: pyo.ConcreteModel, blocks: Mapping[str, Any], case: Case
) -> dict[str, Terms]:
    """Add the case's own plants, which are the same on every day."""
    plants = read_existing(case)
    model.add_component(EXISTING, own := pyo.Block(range(len(plants))))
    built = [build_plant(own[k], blocks, case, each.physics) for k, each in enumerate(plants)]
    return add_existing(plants, built)


@contextmanager
def _blamed_on(block: object) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not is_users(block):
            raise
        cause = error if isinstance(error, EsmarketError) else repr(error)
        raise PluginError(f"The block {name_of(block)} failed: {cause}") from error
