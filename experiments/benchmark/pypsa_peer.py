"""A case in its shared form, solved by PyPSA with HiGHS."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import highspy
import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from esmarket.case import Case, Day
from esmarket.settings import Storage
from esmarket.solution import HOURS
from experiments.benchmark.offers import committed_units, cost_steps, demand_and_offers
from experiments.benchmark.problem import Answer, seconds_until

BASE_MVA = 100

# Linopy's sparse path needs these semantics. Without it, the voltage law is built as a dense
# product of lines and cycles, which takes gigabytes on a large grid.
linopy.options["semantics"] = "v1"


def base_day(case: Case, date: str, gap: float, deadline: float, threads: int = 1) -> Answer:
    """PyPSA gives prices only where no unit is committed."""
    network = build(case, [Day(date, 1.0)])
    answer = solve(network, deadline, threads, mip_rel_gap=gap)
    if answer.status != "optimal" or len(committed_units(case)):
        return answer
    network.optimize.assign_duals()
    lmp = network.buses_t.marginal_price[on_copy(date, case.buses.index)].to_numpy()
    return Answer(answer.status, answer.cost, answer.bound, lmp)


def sizing(
    case: Case, days: Sequence[Day], storage: Storage, gap: float, deadline: float, threads: int = 1
) -> Answer:
    return solve(build(case, days, storage), deadline, threads, mip_rel_gap=gap)


def build(case: Case, days: Sequence[Day], storage: Storage | None = None) -> pypsa.Network:
    """Each day is its own copy of the grid, since PyPSA carries commitment from day to day."""
    network = pypsa.Network(snapshots=range(HOURS))
    candidates = case.buses.index[case.buses["candidate"]]
    for day in days:
        add_grid(network, case, day.date)
        _add_offers(network, case, day)
        add_units(network, case, day)
        if storage is not None:
            _add_plants(network, on_copy(day.date, candidates), storage)
    network.optimize.create_model(
        consistency_check=False, include_objective_constant=False, sparse=True
    )
    _add_cost_steps(network, case, days)
    if storage is not None:
        _add_siting(network, candidates, days, storage)
    return network


def on_copy(date: str, names: Sequence[str] | pd.Index | pd.Series) -> list[str]:
    return [f"{date} {name}" for name in names]


def add_grid(network: pypsa.Network, case: Case, date: str) -> None:
    def add(component: str, rows: pd.DataFrame, **attributes: Any) -> None:
        if len(rows):
            ends: Any = {
                "bus0": on_copy(date, rows["from_bus"]),
                "bus1": on_copy(date, rows["to_bus"]),
            }
            network.add(component, on_copy(date, rows.index), **ends, **attributes)

    network.add("Bus", on_copy(date, case.buses.index))
    # With the default voltage of 1 kV, and a transformer rated 1 MVA, the base is 1 MVA.
    lines = case.lines.assign(x=case.lines["x_pu"] * case.lines["tap"] / BASE_MVA)
    plain, shifters = lines[lines["shift_deg"] == 0], lines[lines["shift_deg"] != 0]
    add("Line", plain, x=plain["x"].to_numpy(), s_nom=plain["limit_mw"].to_numpy())
    add(
        "Transformer",
        shifters,
        x=shifters["x"].to_numpy(),
        s_nom=1.0,
        s_max_pu=shifters["limit_mw"].to_numpy(),
        phase_shift=shifters["shift_deg"].to_numpy(),
    )
    add("Link", case.links, p_nom=case.links["limit_mw"].to_numpy(), p_min_pu=-1.0)


def _add_offers(network: pypsa.Network, case: Case, day: Day) -> None:
    demand, offers = demand_and_offers(case, day.date)
    buses = on_copy(day.date, demand.index)
    network.add("Load", buses, bus=buses, p_set=demand.set_axis(buses).T)
    names = on_copy(day.date, [offer.name for offer in offers])
    network.add(
        "Generator",
        names,
        bus=on_copy(day.date, [offer.bus for offer in offers]),
        p_nom=1.0,
        p_min_pu=pd.DataFrame([offer.low_mw for offer in offers], index=names).T,
        p_max_pu=pd.DataFrame([offer.high_mw for offer in offers], index=names).T,
        marginal_cost=[day.weight * offer.price for offer in offers],
    )


def add_units(network: pypsa.Network, case: Case, day: Day) -> None:
    units, steps = committed_units(case), cost_steps(case)
    if units.empty:
        return
    p_nom = units["p_max_mw"].replace(0, 1.0)

    def ramp(limit_mw: pd.Series) -> pd.Series:
        return (limit_mw / p_nom).where(limit_mw < p_nom)

    attributes = {
        "p_nom": p_nom,
        "p_min_pu": units["p_min_mw"] / p_nom,
        "p_max_pu": units["p_max_mw"] / p_nom,
        "marginal_cost": day.weight * units.index.map(lambda name: steps[name][0][1]),
        "stand_by_cost": day.weight * units["no_load_cost"],
        "start_up_cost": day.weight * units["startup_cost"],
        "min_up_time": units["min_up_h"],
        "min_down_time": units["min_down_h"],
        "up_time_before": units["initial_status_h"].clip(lower=0).astype(int),
        "down_time_before": (-units["initial_status_h"]).clip(lower=0).astype(int),
        "p_init": units["initial_mw"].fillna(0),
        "ramp_limit_up": ramp(units["ramp_up_mw_h"]),
        "ramp_limit_down": ramp(units["ramp_down_mw_h"]),
        "ramp_limit_start_up": ramp(units[["ramp_up_mw_h", "p_min_mw"]].max(axis=1)),
        "ramp_limit_shut_down": ramp(units[["ramp_down_mw_h", "p_min_mw"]].max(axis=1)),
    }
    network.add(
        "Generator",
        on_copy(day.date, units.index),
        bus=on_copy(day.date, units["bus"]),
        committable=True,
        **{name: values.to_numpy() for name, values in attributes.items()},
    )


def _add_cost_steps(network: pypsa.Network, case: Case, days: Sequence[Day]) -> None:
    """Output past each step's edge pays the rise in price. Scaling the edge by status is tight."""
    steps = cost_steps(case)
    rows = [
        (f"{day.date} {name}", edge_mw, day.weight * (above - below))
        for day in days
        for name in committed_units(case).index
        for (edge_mw, below), (_, above) in zip(steps[name], steps[name][1:], strict=False)
    ]
    if not rows:
        return
    model, index = network.model, pd.RangeIndex(len(rows), name="step")
    unit, edge_mw, rise = (xr.DataArray(list(x), [index]) for x in zip(*rows, strict=True))
    output, status = (model[f"Generator-{name}"].sel(name=unit) for name in ("p", "status"))
    excess = model.add_variables(0, coords=[network.snapshots, index], name="excess")
    model.add_constraints(excess - output + edge_mw * status >= 0, name="excess")
    model.objective += (rise * excess).sum()


def _add_plants(network: pypsa.Network, buses: list[str], storage: Storage) -> None:
    network.add(
        "StorageUnit",
        buses,
        bus=buses,
        p_nom=storage.largest_power_mw / storage.efficiency,
        max_hours=storage.max_energy_mwh * storage.efficiency / storage.largest_power_mw,
        efficiency_store=storage.efficiency,
        efficiency_dispatch=storage.efficiency,
        cyclic_state_of_charge=True,
    )


def _add_siting(
    network: pypsa.Network, candidates: pd.Index, days: Sequence[Day], storage: Storage
) -> None:
    """One pair of ratings for each candidate, shared by its copies on all days."""
    model, sites = network.model, pd.Index(list(candidates), name="site", dtype=object)
    power = model.add_variables(0, storage.largest_power_mw, coords=[sites], name="power")
    energy = model.add_variables(0, coords=[sites], name="energy")
    built = model.add_variables(binary=True, coords=[sites], name="built")
    model.add_constraints(storage.duration_h * power - energy <= 0, name="duration")
    model.add_constraints(energy - storage.max_energy_mwh * built <= 0, name="site")
    model.add_constraints(built.sum() <= storage.max_sites, name="sites")
    for day in days:
        copies = xr.DataArray(on_copy(day.date, sites), [sites])
        charge, discharge, stored = (
            model[f"StorageUnit-{name}"].sel(name=copies)
            for name in ("p_store", "p_dispatch", "state_of_charge")
        )
        at_cells = storage.efficiency * charge + discharge / storage.efficiency
        model.add_constraints(at_cells - power <= 0, name=f"power {day.date}")
        model.add_constraints(stored - energy <= 0, name=f"energy {day.date}")
    investment = storage.daily_cost_per_mw * power + storage.daily_cost_per_mwh * energy
    model.objective += investment.sum()


def solve(network: pypsa.Network, deadline: float, threads: int, **options: Any) -> Answer:
    limit = {"time_limit": seconds_until(deadline)} if math.isfinite(deadline) else {}
    options = {"output_flag": False, **limit, **options}
    # HiGHS fixes its thread count once for a process, so 0 leaves an earlier choice alone.
    options |= {"threads": threads} if threads else {}
    _, condition = network.model.solve("highs", io_api="direct", set_names=False, **options)
    if condition not in ("optimal", "time_limit"):
        raise RuntimeError(f"PyPSA ended with {condition}.")
    info = network.model.solver_model.getInfo()
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    cost = info.objective_function_value if feasible else np.nan
    if network.model.type != "LP":
        return Answer(condition, cost, info.mip_dual_bound)
    # An interior point method stops with its dual objective below its cost.
    short = info.primal_dual_objective_error * (1 + 2 * abs(cost))
    return Answer(condition, cost, cost - short if condition == "optimal" else np.nan)
