"""The reference solver's answer in the product's form, so that the audit can read it."""

from dataclasses import fields

from esmarket.solution import Operation, Outcome, Plan, Site

HOURLY = ["on", *(f.name for f in fields(Operation) if f.name.endswith(("_mw", "_mwh")))]
BY_SITE = ("charge_mw", "discharge_mw", "state_of_charge_mwh")


def outcome_of(reference):
    value = reference.lp.value
    sites = [Site(bus, value(mw), value(mwh)) for bus, (mw, mwh) in reference.ratings.items()]
    built = [i for i, site in enumerate(sites) if site.energy_mwh > 1e-7]
    arrays = {name: reference.array(name) for name in HOURLY}
    arrays |= {name: arrays[name][:, :, built] for name in BY_SITE}
    days = tuple(
        Operation(
            date=reference.tables.dates[d],
            weight=reference.weights[d],
            costs={name: value(cost) for name, cost in day.costs.items()},
            totals={
                f"{name}h": arrays[name][d].sum()
                for name in ("renewable_spill_mw", "fixed_spill_mw", "shed_mw")
            },
            **{name: array[d] for name, array in arrays.items()},
        )
        for d, day in enumerate(reference.days)
    )
    return Outcome(Plan(tuple(sites[i] for i in built)), days, value(reference.investment))


def ratings_of(plan):
    return {site.bus: (site.power_mw, site.energy_mwh) for site in plan.sites}
