"""Sizing with relaxed commitment, as PyPSA's own capacity expansion.

The days are PyPSA's scenarios, and every candidate has an extendable storage unit. Projects are
extendable generators, lines and links. Its rows for units and storage are looser than ours, so they
are replaced, and both then solve the same LP.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from esmarket.case import Case, Day
from esmarket.model.hours import DayData
from esmarket.settings import Storage
from esmarket.solution import HOURS
from experiments.benchmark.offers import committed_units, cost_steps, demand_and_offers
from experiments.benchmark.problem import PYPSA_SETTINGS, VORS, Answer
from experiments.benchmark.pypsa_peer import add_grid, add_units, on_copy, solve

GRID = "grid"  # the one copy that all days share
REPLACED = (
    *("Generator-com-p-", "Generator-com-partly-", "Generator-com-transition-"),
    *("Generator-p-ramp_limit_", "StorageUnit-ext-p_dispatch-upper"),
    "StorageUnit-ext-p_store-upper",
)


def expansion(
    case: Case, days: Sequence[Day], storage: Storage, settings: str, deadline: float, threads: int
) -> Answer:
    network = build(case, days, storage)
    model = network.model
    for name in [name for name in model.constraints if name.startswith(REPLACED)]:
        model.remove_constraints(name)
    power = model["StorageUnit-p_store"] + model["StorageUnit-p_dispatch"]
    model.add_constraints(power - model["StorageUnit-p_nom"] <= 0, name="shared hour")
    if len(committed_units(case)):
        _UnitRows(network, case).add()
    answer = solve(network, deadline, threads, **PYPSA_SETTINGS[settings])
    # PyPSA charges an extendable branch for the MW that it already has.
    branches = _projects(case, storage).query("kind in ['line', 'link']")
    sunk = sum(
        x.daily_cost * case.table(f"{x.kind}s").at[x.branch, "limit_mw"]
        for x in branches.itertuples()
    )
    return replace(answer, cost=answer.cost - sunk, bound=answer.bound - sunk)


def build(case: Case, days: Sequence[Day], storage: Storage) -> pypsa.Network:
    """`storage` must be rated at the grid, with a fixed duration and no limit on its sites."""
    network = pypsa.Network(snapshots=range(HOURS))
    add_grid(network, case, GRID)
    add_units(network, case, Day(GRID, 1.0))
    sites, efficiency = (
        on_copy(GRID, case.buses.index[case.buses["candidate"]]),
        storage.one_way_efficiency,
    )
    network.add(
        "StorageUnit",
        sites,
        bus=sites,
        p_nom_extendable=True,
        p_nom_max=storage.largest_power_mw,
        capital_cost=storage.daily_cost_per_mw + storage.duration_h * storage.daily_cost_per_mwh,
        max_hours=storage.duration_h / efficiency,
        efficiency_store=efficiency,
        efficiency_dispatch=efficiency,
        cyclic_state_of_charge=True,
    )
    _add_projects(network, case, days, storage)
    _add_days(network, case, days)
    network.optimize.create_model(
        linearized_unit_commitment=True,
        consistency_check=False,
        include_objective_constant=False,
        sparse=True,
    )
    return network


def _projects(case: Case, storage: Storage) -> pd.DataFrame:
    table = case.projects
    rate = table["discount_rate"].fillna(storage.discount_rate)
    share = np.vectorize(pypsa.costs.annuity, otypes=[float])(rate, table["lifetime_years"])
    return table.assign(
        daily_cost=1000 * table["cost_per_kw"] * (share + table["fixed_om_share"]) / 365
    )


def _available(case: Case, date: str) -> pd.DataFrame:
    """Hours × the projects that are plants, as a share of their size."""
    plants = case.projects[case.projects["bus"] != ""]
    shares = DayData(case, date).profiles(plants["profile"])
    return pd.DataFrame(shares, columns=on_copy(GRID, plants.index))


def _add_projects(
    network: pypsa.Network, case: Case, days: Sequence[Day], storage: Storage
) -> None:
    mean_mwh = sum(day.weight * _available(case, day.date).sum() for day in days)
    for row in _projects(case, storage).itertuples():
        if row.branch:
            table, size = (
                (network.lines, "s_nom") if row.kind == "line" else (network.links, "p_nom")
            )
            (name,) = on_copy(GRID, [row.branch])
            today_mw = table.at[name, size]
            columns = [f"{size}_extendable", f"{size}_min", f"{size}_max", "capital_cost"]
            table.loc[name, columns] = True, today_mw, today_mw + row.max_mw, row.daily_cost
            continue
        # Spillage is charged as a penalty on all that is available, and refunded on the output.
        penalty = VORS * (row.kind == "renewable")
        name, bus = on_copy(GRID, [row.Index, row.bus])
        network.add(
            "Generator",
            name,
            bus=bus,
            p_nom_extendable=True,
            p_nom_max=row.max_mw,
            capital_cost=row.daily_cost + penalty * mean_mwh[name],
            marginal_cost=row.marginal_cost - penalty,
        )


def _add_days(network: pypsa.Network, case: Case, days: Sequence[Day]) -> None:
    demand, low, high, offers = {}, {}, {}, {}
    for day in days:
        net_mw, todays = demand_and_offers(case, day.date)
        names = on_copy(GRID, [offer.name for offer in todays])
        offers |= dict(zip(names, todays, strict=True))
        demand[day.date] = net_mw.set_axis(on_copy(GRID, net_mw.index)).T
        low[day.date] = pd.DataFrame([offer.low_mw for offer in todays], index=names).T
        high[day.date] = pd.DataFrame([offer.high_mw for offer in todays], index=names).T
        high[day.date] = high[day.date].join(_available(case, day.date))
    buses = demand[days[0].date].columns
    network.add("Load", buses, bus=buses)
    network.add(
        "Generator",
        list(offers),
        bus=on_copy(GRID, [offer.bus for offer in offers.values()]),
        p_nom=1.0,
        p_max_pu=0.0,  # on a day that does not have the offer
        marginal_cost=[offer.price for offer in offers.values()],
    )
    network.set_scenarios({day.date: day.weight for day in days})

    def by_day(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(frames, axis=1, names=["scenario", "name"]).set_axis(network.snapshots)

    network.loads_t.p_set = by_day(demand)
    network.generators_t.p_min_pu, network.generators_t.p_max_pu = by_day(low), by_day(high)


class _UnitRows:
    """The capacity and ramp rows of esmarket's units, on PyPSA's variables."""

    def __init__(self, network: pypsa.Network, case: Case) -> None:
        self.model, self.case, self.units = network.model, case, committed_units(case)
        self.names = pd.Index(on_copy(GRID, self.units.index), name="name")
        self.output, self.on, self.start, self.stop = (
            self.model[f"Generator-{name}"].sel(name=self.names).to_linexpr()
            for name in ("p", "status", "start_up", "shut_down")
        )
        self.weight = xr.DataArray(network.scenario_weightings["weight"])
        self.hour = xr.DataArray(np.arange(HOURS), [network.snapshots])
        self.p_min, self.p_max = self.each("p_min_mw"), self.each("p_max_mw")
        self.was_on = 1.0 * (self.each("initial_status_h") > 0)
        self.was_output = self.was_on * self.each("initial_mw").fillna(0)
        self.above_minimum = self.output - self.p_min * self.on

    def each(self, values: Any) -> xr.DataArray:
        values = self.units[values] if isinstance(values, str) else values
        return xr.DataArray(np.asarray(values, float), [self.names])

    def before(self, hourly: Any, initial: Any) -> Any:
        return hourly.shift(snapshot=1).fillna(0) + initial * (self.hour == 0)

    def add(self) -> None:
        was_on = self.before(self.on, self.was_on)
        self.model.add_constraints(self.start - self.stop - self.on + was_on == 0, name="switch")
        self._add_segments()
        self._add_ramp("up", +1, self.start, self.on, was_on)
        self._add_ramp("down", -1, self.stop, was_on, self.on)

    def _switch_mw(self, way: str) -> xr.DataArray:
        return self.each(f"ramp_{way}_mw_h").clip(min=self.p_min)

    def _add_segments(self) -> None:
        """The first segment is what the others leave, so a unit of one price needs no variable."""
        steps = [cost for name, cost in cost_steps(self.case).items() if name in self.units.index]
        next_stop = self.stop.shift(snapshot=-1).fillna(0) * (1.0 * (self.each("min_up_h") > 1))
        left = self.above_minimum
        for k in reversed(range(max(map(len, steps)))):
            top = self.each([own[min(k, len(own) - 1)][0] for own in steps])
            bottom = self.each([own[min(k, len(own)) - 1][0] if k else 0 for own in steps])
            width = top.clip(min=self.p_min) - bottom.clip(min=self.p_min)
            segment = left
            if k:
                coords = self.model["Generator-status"].sel(name=self.names).indexes.values()
                segment = self.model.add_variables(0, coords=list(coords), name=f"segment {k}")
                left = left - segment
                rise = self.each([own[min(k, len(own) - 1)][1] - own[0][1] for own in steps])
                used = segment + (top - bottom - width) * self.on
                self.model.objective += (used * (self.weight * rise)).sum()
            up, down = ((top - self._switch_mw(way)).clip(0, width) for way in ("up", "down"))
            room = width * self.on - up * self.start - down * next_stop
            self.model.add_constraints(segment - room <= 0, name=f"capacity {k}")
        self.model.add_constraints(left >= 0, name="minimum")

    def _add_ramp(self, way: str, sign: int, switch: Any, on_high: Any, on_low: Any) -> None:
        ramp = self.each(f"ramp_{way}_mw_h")
        limited = np.isfinite(ramp)
        binds = (ramp < self.p_max) & (self.hour > 0)
        ramp, switch_mw = ramp.where(limited, 0), self._switch_mw(way).where(limited, 0)
        rise = sign * (self.above_minimum - self.before(self.above_minimum, 0.0))
        room = ramp * on_high + (switch_mw - self.p_min - ramp) * switch
        self.model.add_constraints(rise - room <= 0, name=f"ramp {way}", mask=binds)
        rise = sign * (self.output - self.was_output)
        room = ramp * on_low + switch_mw * switch
        first = limited & (self.hour == 0)
        self.model.add_constraints(rise - room <= 0, name=f"first ramp {way}", mask=first)
