"""Where storage may be built, and whether a plan keeps to the limits."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Sequence

from esmarket.case import Case
from esmarket.errors import SettingError
from esmarket.settings import Storage
from esmarket.solution import Plan

_SLACK = 1e-6


def candidate_buses(case: Case, storage: Storage) -> tuple[str, ...]:
    """The listed buses and areas together, or else the case's own `candidate` column."""
    buses = case.buses
    if storage.candidate_buses is None and storage.candidate_areas is None:
        return tuple(buses.index[buses["candidate"]])
    listed, areas = storage.candidate_buses or (), storage.candidate_areas or ()
    _require_known("storage.candidate_buses", "bus", listed, list(buses.index))
    _require_known("storage.candidate_areas", "area", areas, list(buses["area"].unique()))
    return tuple(buses.index[buses.index.isin(listed) | buses["area"].isin(areas)])


def _require_known(setting: str, kind: str, given: Sequence[str], known: list[str]) -> None:
    for name in sorted(set(given) - set(known))[:1]:
        nearest = difflib.get_close_matches(name, known, n=1)
        hint = f" Did you mean {nearest[0]}?" if nearest else ""
        raise SettingError(f"{setting}: the case has no {kind} {name!r}.{hint}")


def plan_fault(plan: Plan, storage: Storage, candidates: Collection[str]) -> str | None:
    """The first limit that a plan breaks."""
    if len(plan.sites) > storage.max_sites:
        return f"it has {len(plan.sites)} sites, and storage.max_sites is {storage.max_sites}"
    if len(set(plan.buses)) < len(plan.sites):
        return "it has two sites at one bus"
    for site in plan.sites:
        if site.bus not in candidates:
            return f"bus {site.bus!r} is not a candidate"
        if not 0 <= site.power_mw <= storage.largest_power_mw + _SLACK:
            return f"the power at bus {site.bus} is outside 0 to {storage.largest_power_mw:g} MW"
        least_mwh = storage.duration_h * site.power_mw
        if not least_mwh - 10 * _SLACK <= site.energy_mwh <= storage.max_energy_mwh + _SLACK:
            limits = f"{least_mwh:g} to {storage.max_energy_mwh:g} MWh"
            return f"the energy at bus {site.bus} is outside {limits}"
    return None
