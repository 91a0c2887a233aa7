"""Storage units, stores with their links, and reservoirs."""

from __future__ import annotations

import math

import numpy as np

from esmarket.io.importers.pypsa.assets import Asset, Hourly
from esmarket.io.importers.pypsa.attributes import COMMITMENT
from esmarket.io.importers.pypsa.links import LINKS, Rates, runs_one_way, stock_mwh
from esmarket.io.importers.pypsa.network import SavedNetwork
from esmarket.solution import HOURS


def add_storage_units(network: SavedNetwork) -> None:
    for unit in network.claim("storage_units"):
        size, out = network.finite(unit.size), unit.steady("efficiency_dispatch")
        round_trip = out * unit.steady("efficiency_store")
        plant = {
            "bus": unit.take("bus"),
            "power_mw": size * unit.steady("p_max_pu"),
            "charge_mw": max(-size * unit.steady("p_min_pu"), 0.0) * (round_trip > 0),
            "energy_mwh": size * unit.take("max_hours") * out,
            "round_trip_efficiency": round_trip or 1.0,
            "self_discharge_per_h": unit.steady("standing_loss"),
        }
        if np.any(unit.peek("p_min_pu") > 0):
            unit.changes.append("a p_min_pu above 0 is taken as 0")
        inflow = unit.take("inflow")
        if unit.peek("cyclic_state_of_charge"):
            unit.moot("state_of_charge_initial")
        elif unit.has("state_of_charge_initial") and (np.any(inflow) or not plant["charge_mw"]):
            inflow = inflow + _spread(network, unit.take("state_of_charge_initial"))
        if np.any(inflow < 0):
            unit.changes.append("a negative inflow is taken as 0")
        if np.any(inflow > 0):
            _add_reservoir(network, unit, plant, np.maximum(inflow, 0.0), out)
        else:
            unit.moot("spill_cost", "carrier")
            _add_plant(network, unit, plant | _wear(unit, unit.steady("marginal_cost")))
        _cycle_daily(network, unit, "cyclic_state_of_charge", "state_of_charge_initial")


def _spread(network: SavedNetwork, stock: float) -> float:
    """A stock at the start, as a steady flow over all snapshots."""
    return stock / (HOURS * network.clock.days_of("stores"))


def _wear(asset: Asset, cost: float) -> dict[str, float]:
    if cost < 0:
        asset.changes.append("a negative marginal_cost is taken as 0")
    return {"cycle_cost": max(cost, 0.0)}


def _add_plant(network: SavedNetwork, asset: Asset, plant: dict) -> None:
    if plant["round_trip_efficiency"] < 1 and network.has_negative_costs:
        asset.changes.append(
            "at a negative price, PyPSA wastes more energy, by charging and discharging in full "
            "at once"
        )
    same = plant["charge_mw"] == plant["power_mw"]
    network.add("storage", asset.name, **plant | ({"charge_mw": math.nan} if same else {}))


def _cycle_daily(network: SavedNetwork, asset: Asset, cyclic: str, initial: str) -> None:
    if not (asset.take(cyclic) and network.clock.is_one_day):
        asset.changes.append(f"the charge wraps around each day, whatever {cyclic} says")
    network.restate(asset, cyclic, True)
    network.restate(asset, initial, 0.0)


def _add_reservoir(
    network: SavedNetwork, unit: Asset, plant: dict, inflow: Hourly, out: float
) -> None:
    """Each day gets the mean inflow over as many days as the reservoir holds."""
    clock, cost, fuel = network.clock, unit.steady("marginal_cost"), unit.take("carrier") or "hydro"
    inflow = np.broadcast_to(inflow, clock.hours.shape)
    daily_mwh = HOURS * clock.mean(inflow) * out
    days_held = plant["energy_mwh"] / daily_mwh if daily_mwh else math.inf
    days = len(clock.hourly) // HOURS
    is_seasonal = days_held >= days * (1 - 1e-9)
    if days > 1 and days_held >= 2:
        inflow = _evened(network, inflow, HOURS * math.floor(min(days_held * (1 + 1e-9), days)))
        unit.changes.append("each day gets the mean inflow over as many days as max_hours holds")
    network.restate(unit, "inflow", inflow)
    if is_seasonal and not plant["charge_mw"] and not plant["self_discharge_per_h"]:
        row = {"mw": plant["power_mw"], "daily_mwh": daily_mwh, "marginal_cost": cost}
        network.add("resources", unit.name, bus=plant["bus"], kind="hydro", fuel=fuel, **row)
        return
    # The water is counted by the MWh that it yields, at a bus behind the turbine and the pump.
    bus, lake = plant["bus"], network.add_bus_beside(plant["bus"], f"{unit.name} reservoir")
    mw, profile = network.scale_and_shape(f"inflow {unit.name}", inflow * out)
    network.add("resources", unit.name, bus=lake, kind="hydro", mw=mw, profile=profile, fuel=fuel)
    turbine = {"limit_mw": plant["power_mw"], "marginal_cost": cost}
    network.add("links", f"{unit.name} turbine", from_bus=lake, to_bus=bus, min_mw=0.0, **turbine)
    if plant["charge_mw"]:
        pump = {"limit_mw": plant["charge_mw"], "efficiency": plant["round_trip_efficiency"]}
        network.add("links", f"{unit.name} pump", from_bus=bus, to_bus=lake, min_mw=0.0, **pump)
    if plant["energy_mwh"]:
        flows = {"power_mw": plant["power_mw"], "charge_mw": plant["charge_mw"] + mw}
        _add_plant(network, unit, plant | flows | {"bus": lake, "round_trip_efficiency": 1.0})


def _evened(network: SavedNetwork, inflow: np.ndarray, window_h: float) -> np.ndarray:
    """A moving mean that wraps around the snapshots, and keeps the water."""
    clock = network.clock
    ends = np.cumsum(np.tile(clock.hours, 3))
    water = np.cumsum(np.tile(inflow * clock.hours, 3))
    middles = (ends - np.tile(clock.hours, 3) / 2)[len(inflow) : 2 * len(inflow)]
    before, after = (np.interp(middles + side * window_h / 2, ends, water) for side in (-1, 1))
    return (after - before) * clock.mean(inflow) / (clock.mean(after - before) or 1.0)


def add_store_with_links(network: SavedNetwork, bus: str, on_bus: list[Asset]) -> bool:
    """If the bus holds only a store, its charger and its discharger, add them as one plant."""
    stores = [x for x in on_bus if x.component == "stores"]
    chargers = [x for x in on_bus if x.peek("bus1") == bus and runs_one_way(x)]
    dischargers = [x for x in on_bus if x.peek("bus0") == bus and runs_one_way(x)]
    if not (len(on_bus) == 3 and len(stores) == len(chargers) == len(dischargers) == 1):
        return False
    (store,), (charger,), (discharger,) = stores, chargers, dischargers
    into, out = Rates.of(charger), Rates.of(discharger)
    yielded = out.given / out.taken
    round_trip = into.given / into.taken * yielded
    is_bound = any(x.has("p_set", "p_min_pu") for x in (charger, discharger))
    if charger.peek("bus0") != discharger.peek("bus1") or round_trip > 1 or is_bound:
        return False
    for link in (charger, discharger):
        link.used.update(("bus0", "bus1"))
        link.moot("carrier", *(() if link.has("committable") else COMMITMENT))
    charging_cost = charger.steady("marginal_cost") / into.taken
    if charging_cost and store.has("standing_loss"):
        charger.changes.append("marginal_cost is paid on what the store gives back")
    plant = _store(network, store)
    plant |= {
        "bus": charger.peek("bus0"),
        "power_mw": network.finite(discharger.size) * discharger.steady("p_max_pu") * out.given,
        "charge_mw": network.finite(charger.size) * charger.steady("p_max_pu") * into.taken,
        "energy_mwh": plant["energy_mwh"] * yielded,
        "round_trip_efficiency": round_trip,
    }
    cost = discharger.steady("marginal_cost") / out.given + charging_cost / round_trip
    _add_plant(network, store, plant | _wear(discharger, cost))
    return True


def add_stores(network: SavedNetwork) -> None:
    """A store that nothing can fill is a stock to spend. Any other cycles each day."""
    filled = network.electric | {
        asset.peek(end)
        for asset in network.waiting(*LINKS, "generators")
        for end in (("bus1",) if runs_one_way(asset) else ("bus", "bus0", "bus1"))
    }
    for store in network.claim("stores"):
        if store.peek("bus") in filled or stock_mwh(store) <= 0:
            _add_plant(network, store, _store(network, store))
            continue
        store.used.update(("e_initial", "e_min_pu"))
        daily_mwh = min(HOURS * _spread(network, stock_mwh(store)), HOURS * network.ample_mw)
        network.add(
            "resources",
            store.name,
            bus=store.take("bus"),
            kind="hydro",
            mw=min(daily_mwh, network.ample_mw),
            daily_mwh=daily_mwh,
            marginal_cost=store.steady("marginal_cost"),
            fuel=store.take("carrier"),
        )
        if not network.clock.is_one_day:
            store.changes.append("e_initial becomes the same budget for every day")
        network.restate(store, "e_initial", store.peek("e_initial") - stock_mwh(store) + daily_mwh)


def _store(network: SavedNetwork, store: Asset) -> dict:
    """A store alone has no losses but its standing loss, and no limit on its power."""
    size = store.size if math.isfinite(store.size) else HOURS * network.ample_mw
    energy_mwh = size * (store.steady("e_max_pu") - store.steady("e_min_pu"))
    loss = store.steady("standing_loss")
    if loss and store.has("e_min_pu"):
        store.changes.append("what lies below e_min_pu has no standing_loss")
    if not loss and not np.ndim(store.peek("marginal_cost")):
        # It is paid on what goes out and refunded on what comes in, which cancel over a cycle.
        store.moot("marginal_cost")
    store.moot("carrier", *(("e_initial",) if store.peek("e_cyclic") else ()))
    _cycle_daily(network, store, "e_cyclic", "e_initial")
    power_mw = min(energy_mwh, network.ample_mw)
    return {
        "bus": store.take("bus"),
        "power_mw": power_mw,
        "charge_mw": power_mw,
        "energy_mwh": energy_mwh,
        "round_trip_efficiency": 1.0,
        "self_discharge_per_h": loss,
    }
