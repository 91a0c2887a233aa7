"""The reference solver's answer in the product's form, so that the audit can read it."""

from dataclasses import fields, replace

import numpy as np

from esmarket.solution import Operation, Outcome, Plan, Site

_OF_FORMAT_3 = ("size_", "unserved_", "project_")
HOURLY = ["on", *(f.name for f in fields(Operation) if f.name.endswith(("_mw", "_mwh")))]
HOURLY = [name for name in HOURLY if not name.startswith(_OF_FORMAT_3)]
BY_RESERVE = ("reserve_mw", "existing_reserve_mw", "unit_reserve_mw")
BY_SITE = ("charge_mw", "discharge_mw", "state_of_charge_mwh", "reserve_mw")
TOTALS = ("renewable_spill_mw", "fixed_spill_mw", "shed_mw")


def outcome_of(reference):
    value, count = reference.lp.value, len(reference.products)
    plants = reference.plants
    sites = [Site(p.bus, value(p.power), value(p.energy), p.technology) for p in plants]
    built = [i for i, site in enumerate(sites) if site.energy_mwh > 1e-7]
    names = [*HOURLY, "start"] if reference.commitment == "relaxed" else HOURLY
    arrays = {name: reference.array(name) for name in names}
    for name in BY_RESERVE:
        by_supplier = arrays.pop(name)
        if count:
            arrays[name] = by_supplier.reshape(len(reference.days), 24, -1, count)
    arrays |= {name: arrays[name][:, :, built] for name in BY_SITE if name in arrays}
    wear = np.array([plants[i].cycle_cost for i in built])
    existing_wear = np.array([row.get("cycle_cost", 0) for row in reference.tables.storage])
    totals = (*TOTALS, "reserve_shortage_mw") if count else TOTALS
    days = tuple(
        Operation(
            date=reference.tables.dates[d],
            weight=reference.weights[d],
            costs={name: value(cost) for name, cost in day.costs.items()},
            totals={f"{name}h": arrays[name][d].sum() for name in totals},
            requirements=tuple(reference.products),
            site_costs=wear * arrays["discharge_mw"][d].sum(axis=0),
            existing_costs=existing_wear * arrays["existing_discharge_mw"][d].sum(axis=0),
            **{name: array[d] for name, array in arrays.items()},
        )
        for d, day in enumerate(reference.days)
    )
    return Outcome(Plan(tuple(sites[i] for i in built)), days, value(reference.investment))


def ratings_of(plan):
    return {
        (site.bus, site.technology) if site.technology else site.bus: (
            site.power_mw,
            site.energy_mwh,
        )
        for site in plan.sites
    }


def with_day(outcome, **changes):
    """The outcome's first day alone, with these fields changed."""
    return replace(outcome, days=(replace(outcome.days[0], **changes),))


def shifted(outcome, *changes):
    """Add to single cells, each given as (array, *index, amount)."""
    for name, *index, amount in changes:
        array = getattr(outcome.days[0], name).copy()
        array[tuple(index)] += amount
        outcome = with_day(outcome, **{name: array})
    return outcome
