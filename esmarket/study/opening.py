"""From a case and a point's settings to the market that a perspective decides in."""

from __future__ import annotations

from dataclasses import replace

from esmarket.case import Case, representative_days
from esmarket.case.case import scaled
from esmarket.io.project_table import with_projects
from esmarket.model.block import is_users
from esmarket.model.core import POLICY, operating_blocks
from esmarket.model.spillage import HighPenalty
from esmarket.perspectives.market import Market
from esmarket.results.audit import Auditor
from esmarket.solve.days import Core, Workers
from esmarket.solve.lp.clock import Clock
from esmarket.solve.lp.solvers import Solvers
from esmarket.solve.system import System
from esmarket.study.point import Point


def open_market(case: Case, point: Point | None = None) -> Market:
    """A market to try a perspective in by hand. Unlike a study, this audits nothing."""
    point = point or Point()
    clock = Clock(point.solver.time_limit, point.solver.threads)
    return market_of(open_system(with_its_projects(case.checked(), point), point, clock), point)


def with_its_projects(checked: Case, point: Point) -> Case:
    """The case with the table of projects that the point asks for."""
    if point.projects is True:
        return checked
    if point.projects is False:
        return replace(checked, projects=checked.projects[:0])
    return with_projects(checked, point.projects)


def market_of(system: System, point: Point) -> Market:
    """A point without projects may share its base case with one that has them."""
    withheld = list(system.case.projects.index) if point.projects is False else []
    return Market(system, point.buildable, withheld=withheld)


def open_system(
    checked: Case, point: Point, clock: Clock, workers: Workers | None = None
) -> System:
    # The days come from the case as given, so that every scenario is judged on the same ones.
    days = representative_days(checked, point.days)
    blocks = operating_blocks(
        point.commitment, point.spillage, point.blocks, point.scenario.carbon_price
    )
    case = scaled(checked, point.scenario)
    if not point.reserves:
        case = replace(case, reserves=case.reserves[:0], reserve_offers=case.reserve_offers[:0])
    core, solvers = Core(case, blocks, point.security == "n_1"), Solvers(point.solver.name, clock)
    return System(core, days, point.method, point.solver.mip_gap, solvers, workers)


def open_auditor(system: System, point: Point) -> Auditor:
    users = {name: block for name, block in system.core.blocks.items() if is_users(block)}
    policy = point.spillage
    penalty = policy.penalty if isinstance(policy, HighPenalty) else policy.vors
    return Auditor(
        system.case,
        commitment=point.commitment,
        vors=policy.vors,
        fixed_penalty=None if POLICY in users else penalty,
        blocks=users,
        security=point.security,
        carbon_price=point.scenario.carbon_price,
        projects=system.core.projects,
    )
