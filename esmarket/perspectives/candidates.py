"""Where storage may be built, and whether a plan keeps to the limits."""

from __future__ import annotations

import difflib
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from esmarket.case import Case
from esmarket.case.findings import some
from esmarket.errors import SettingError
from esmarket.model.portfolio import Portfolio
from esmarket.settings import Project, Storage
from esmarket.solution import Plan, Site

_SLACK = 1e-6


def candidate_buses(case: Case, storage: Storage) -> tuple[str, ...]:
    """The listed buses and areas together, or else the case's own `candidate` column."""
    buses = case.buses
    if storage.candidate_buses is None and storage.candidate_areas is None:
        return tuple(buses.index[buses["candidate"]].tolist())
    listed, areas = storage.candidate_buses or (), storage.candidate_areas or ()
    _require_known("storage.candidate_buses", "bus", listed, list(buses.index))
    _require_known("storage.candidate_areas", "area", areas, list(buses["area"].unique()))
    return tuple(buses.index[buses.index.isin(listed) | buses["area"].isin(areas)].tolist())


def _require_known(setting: str, kind: str, given: Sequence[str], known: list[str]) -> None:
    for name in sorted(set(given) - set(known))[:1]:
        nearest = difflib.get_close_matches(name, known, n=1)
        hint = f" Did you mean {nearest[0]}?" if nearest else ""
        raise SettingError(f"{setting}: the case has no {kind} {name!r}.{hint}")


def plan_fault(
    plan: Plan,
    technologies: Sequence[Storage],
    candidates: Mapping[str, Collection[str]],
    buses: Collection[str],
) -> str | None:
    """The first limit that a plan breaks. `candidates` are by technology."""
    return next(_faults(Portfolio(tuple(technologies), plan), candidates, buses), None)


def _faults(
    portfolio: Portfolio, candidates: Mapping[str, Collection[str]], buses: Collection[str]
) -> Iterator[str]:
    sites = portfolio.plan.sites
    for site in sites:
        if site.technology and site.technology not in candidates:
            yield f"the study has no technology {site.technology!r}, only {', '.join(candidates)}"
        if site.bus not in buses:
            yield f"bus {site.bus!r} is not {'in the case' if site.is_given else 'a candidate'}"
        if not all(math.isfinite(each) for each in (site.power_mw, site.energy_mwh)):
            yield f"a rating at bus {site.bus} is not a finite number"
        if site.is_given and min(site.power_mw, site.energy_mwh) < 0:
            yield f"a rating at bus {site.bus} is negative"
    if len({(s.bus, portfolio.position_of(s), s.owner, s.is_given) for s in sites}) < len(sites):
        yield "it has two sites at one bus"
    for storage in portfolio.technologies:
        at_bus: dict[str, list[Site]] = defaultdict(list)
        for site in sites:
            if not site.is_given and portfolio.storage_of(site) is storage:
                at_bus[site.bus].append(site)
        if len(at_bus) > storage.max_sites:
            yield f"it has {len(at_bus)} sites, and storage.max_sites is {storage.max_sites}"
        for bus, shared in at_bus.items():
            if bus not in candidates[storage.name]:
                yield f"bus {bus!r} is not a candidate"
            # Limits bind what all owners have at a bus, and durations each one's own.
            together = Plan(tuple(shared))
            for site in (*shared, Site(bus, together.power_mw, together.energy_mwh)):
                yield from _size_faults(site, storage)


def project_fault(plan: Plan, known: Sequence[Project], offered: Sequence[Project]) -> str | None:
    """The first limit that a plan's projects break. One that is given need only be `known`."""
    return next(_project_faults(plan, known, offered), None)


def _project_faults(
    plan: Plan, known: Sequence[Project], offered: Sequence[Project]
) -> Iterator[str]:
    by_name = {each.name: each for each in known}
    chosen = Plan((), tuple(each for each in plan.projects if not each.is_given))
    for each in plan.projects:
        if each.name not in by_name:
            others = f"it has {some(by_name, 8)}" if by_name else "describe it with projects=FILE"
            yield f"the study has no project {each.name!r}; {others}"
        if not 0 <= each.size_mw < math.inf:
            yield f"the size of {each.name} is negative, or not a finite number"
    if len({(each.name, each.owner, each.is_given) for each in plan.projects}) < len(plan.projects):
        yield "it has one project twice"
    for each in chosen.projects:
        project = by_name[each.name]
        if project not in offered:
            yield f"the project {each.name} is not on offer"
        if chosen.size_mw(each.name) > project.max_mw + _SLACK:
            yield f"the size of {each.name} is above {project.max_mw:g} MW"
        if project.block_mw and abs(math.remainder(each.size_mw, project.block_mw)) > _SLACK:
            yield f"{each.name} is not in whole blocks of {project.block_mw:g} MW"


def _size_faults(site: Site, storage: Storage) -> Iterator[str]:
    if not 0 <= site.power_mw <= storage.largest_power_mw + _SLACK:
        yield f"the power at bus {site.bus} is outside 0 to {storage.largest_power_mw:g} MW"
    least_mwh, most_mwh = storage.duration_h * site.power_mw, storage.max_energy_mwh
    if storage.max_duration_h is not None:
        most_mwh = min(most_mwh, storage.max_duration_h * site.power_mw + 10 * _SLACK)
    if not least_mwh - 10 * _SLACK <= site.energy_mwh <= most_mwh + _SLACK:
        yield f"the energy at bus {site.bus} is outside {least_mwh:g} to {most_mwh:g} MWh"
