"""Sorts what produces power into resources and thermal units."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from esmarket.io.importers.pypsa.assets import Asset, Hourly, varies
from esmarket.io.importers.pypsa.attributes import COMMITMENT, RAMPS
from esmarket.io.importers.pypsa.network import SavedNetwork
from esmarket.io.importers.pypsa.units import CURVES, PlantOffer, add_thermal, add_unit

# Modellers give wind and solar a cost of a cent or two, only to choose which is spilled first.
_TIE_BREAKING_COST = 0.05


def add_generators(network: SavedNetwork) -> None:
    for generator in network.claim("generators"):
        add_plant(network, generator, generator.take("bus"), generator.take("sign"))


def add_plant(
    network: SavedNetwork, asset: Asset, bus: str, gain: Hourly, fuel_cost: Hourly = 0
) -> None:
    """Add a generator or a link, of which each MW puts `gain` MW into the bus.

    `gain` may be a series, above 0, for a plant with no commitment, ramps or cost curve.
    """
    if not np.any(gain):
        asset.leave_out("as sign is 0")
        return
    size = asset.size if np.isfinite(asset.size) else network.ample_mw / np.abs(gain).min()
    least, most = (size * asset.take(share) for share in ("p_min_pu", "p_max_pu"))
    is_free = np.isnan(asset.peek("p_set"))
    is_plain = not asset.has("committable", *RAMPS, *CURVES)
    if is_plain or not np.any(is_free):
        least, most = (np.where(is_free, x, asset.take("p_set"))[()] for x in (least, most))
    if np.any(gain < 0):
        least, most = most, least
    cost = (asset.take("marginal_cost") + fuel_cost) / gain
    offer = PlantOffer(asset.name, bus, gain * least, gain * most, cost, asset.take("carrier"))
    if not asset.take("committable"):
        asset.moot(*COMMITMENT)
    if not asset.has(*RAMPS):
        asset.moot("p_init")
    if is_plain:
        _add_plain(network, asset, offer)
    else:
        add_thermal(network, asset, offer, gain, size)


def _add_plain(network: SavedNetwork, asset: Asset, offer: PlantOffer) -> None:
    """One with a linear cost, whose hours do not depend on each other."""
    if np.any(offer.least_mw > offer.most_mw + 1e-9):
        network.findings.refuse(asset.component, f"p_min_pu of {asset.name} is above p_max_pu.")
    elif np.all(offer.least_mw == offer.most_mw) and np.any(offer.most_mw):
        _add_scheduled(network, asset, offer)
    elif varies(offer.least_mw) or (varies(offer.most_mw) and np.min(offer.most_mw) < 0):
        add_schedule(network, replace(offer, name=f"{offer.name} minimum", most_mw=offer.least_mw))
        rest = replace(offer, least_mw=0.0, most_mw=offer.most_mw - offer.least_mw)
        _add_flexible(network, asset, rest, may_have_budget=False)
    else:
        _add_flexible(network, asset, replace(offer, least_mw=float(np.max(offer.least_mw))))


def _add_scheduled(network: SavedNetwork, asset: Asset, offer: PlantOffer) -> None:
    if np.any(offer.cost) or np.any(offer.most_mw < 0) or offer.bus not in network.electric:
        add_schedule(network, offer)
    else:
        _add_resource(network, asset, offer, "fixed")
        asset.changes.append("output held by p_set, or by p_min_pu at p_max_pu, may be spilled")


def add_schedule(network: SavedNetwork, offer: PlantOffer) -> None:
    """A unit that must run at `most_mw`. No profile is negative, so intake is a second unit."""
    intake_mw = min(float(np.min(offer.most_mw)), 0.0) if varies(offer.most_mw) else 0.0
    if intake_mw:
        add_schedule(network, replace(offer, name=f"{offer.name} intake", most_mw=intake_mw))
    output_mw = offer.most_mw - intake_mw
    add_unit(network, replace(offer, least_mw=np.max(output_mw), most_mw=output_mw), must_run=True)


def _add_flexible(
    network: SavedNetwork, asset: Asset, offer: PlantOffer, may_have_budget: bool = True
) -> None:
    has_budget = may_have_budget and asset.has("e_sum_max") and asset.peek("sign") > 0
    follows_weather = np.ndim(offer.most_mw) > 0
    if varies(offer.cost) or offer.least_mw < 0 or not (has_budget or follows_weather):
        add_unit(network, offer, must_run=bool(offer.least_mw > 0 or np.max(offer.most_mw) < 0))
        return
    cost = float(np.max(offer.cost))
    may_spill = offer.least_mw == 0 and not has_budget and offer.bus in network.electric
    if may_spill and (cost == 0 or re.search("wind|solar|pv", offer.fuel.lower())):
        _add_renewable(network, asset, offer, cost)
        return
    # Hydro is the kind that is dispatched up to a profile and a daily energy, at a cost.
    rest = {"marginal_cost": cost, "min_mw": offer.least_mw}
    if has_budget:
        daily = asset.take("e_sum_max") / network.clock.days_of("generators")
        rest["daily_mwh"] = daily * asset.peek("sign")
        network.restate(asset, "e_sum_max", daily)
        if not network.clock.is_one_day:
            asset.changes.append("e_sum_max becomes the same budget for every day")
    _add_resource(network, asset, offer, "hydro", **rest)


def _add_renewable(network: SavedNetwork, asset: Asset, offer: PlantOffer, cost: float) -> None:
    """A renewable has no cost of its own, so a link from a bus of its own carries that."""
    if abs(cost) > _TIE_BREAKING_COST:
        own_bus = network.add_bus_beside(offer.bus, f"{offer.name} plant")
        network.add(
            "links",
            offer.name,
            from_bus=own_bus,
            to_bus=offer.bus,
            limit_mw=network.ample_mw,
            min_mw=0.0,
            marginal_cost=cost,
        )
        offer = replace(offer, bus=own_bus)
    elif cost:
        asset.changes.append(f"a marginal_cost within {_TIE_BREAKING_COST} of 0 is taken as 0")
    _add_resource(network, asset, offer, "renewable")


def _add_resource(
    network: SavedNetwork, asset: Asset, offer: PlantOffer, kind: str, **rest: float
) -> None:
    rating_mw = asset.size if asset.component == "generators" and asset.peek("sign") == 1 else 0
    mw, profile = network.scale_and_shape(
        f"output {offer.name}", offer.most_mw, network.finite(rating_mw)
    )
    row = {"bus": offer.bus, "kind": kind, "mw": mw, "profile": profile, "fuel": offer.fuel}
    network.add("resources", offer.name, **row, **rest)
