"""Thermal units: cost curves, commitment and ramps."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from esmarket.io.importers.costs import Curve
from esmarket.io.importers.pypsa.assets import PIECEWISE, Asset, Hourly, varies
from esmarket.io.importers.pypsa.attributes import RAMPS
from esmarket.io.importers.pypsa.network import SavedNetwork

_PIECEWISE_COST = PIECEWISE + "marginal_cost"
CURVES = ("marginal_cost_quadratic", _PIECEWISE_COST)
_MOST_MODULES = 100


@dataclass(frozen=True)
class PlantOffer:
    """What a plant can put into its bus, and the cost of each MWh."""

    name: str
    bus: str
    least_mw: Hourly
    most_mw: Hourly
    cost: Hourly
    fuel: str = ""


def add_unit(
    network: SavedNetwork,
    offer: PlantOffer,
    curve: Curve | None = None,
    stand_by: float = 0.0,
    **rest: Any,
) -> None:
    """`least_mw` is one number. A `curve` replaces the offer's cost."""
    name, p_max_mw = network.unique("generators", offer.name), float(np.max(offer.most_mw))
    if varies(offer.most_mw):
        _, rest["profile"] = network.scale_and_shape(f"output {name}", offer.most_mw, p_max_mw)
    if curve is None:
        cost = float(np.max(offer.cost))
        if varies(offer.cost):
            cost, rest["cost_profile"] = network.scale_and_shape(f"cost {name}", offer.cost)
            stand_by *= cost / (float(np.mean(offer.cost)) or cost)
        curve = Curve(np.array([0.0, 1.0]), np.array([0.0, cost]))
    # The minimum falls with the profile, so the curve must reach that low too.
    lowest_mw = min(offer.least_mw, float(np.min(offer.most_mw)))
    curve = Curve(curve.output_mw, curve.cost + stand_by)
    network.fleet.add(name, curve, lowest_mw, p_max_mw, bus=offer.bus, fuel=offer.fuel, **rest)
    if lowest_mw < offer.least_mw:
        network.fleet.units[-1]["p_min_mw"] = offer.least_mw


def add_thermal(
    network: SavedNetwork, asset: Asset, offer: PlantOffer, gain: float, size: float
) -> None:
    """Add a plant that is committable, or has ramps or a cost curve."""
    committable, modules = asset.peek("committable"), _modules(asset, size)
    offer = replace(offer, least_mw=offer.least_mw / modules, most_mw=offer.most_mw / modules)
    rating_mw = gain * size / modules
    offer, curve = _with_curve(network, asset, _with_one_minimum(asset, offer), gain, rating_mw)
    rest = _commitment(network, asset, offer, curve) if committable else {}
    if gain > 0 or not committable:
        rest |= _ramps(network, asset, offer, rating_mw)
    has_memory = asset.has(*RAMPS) or (
        committable and asset.has("start_up_cost", "shut_down_cost", "min_up_time", "min_down_time")
    )
    if not has_memory:
        asset.moot("up_time_before", "down_time_before")
    elif not network.from_initial_state:
        asset.changes.append("each day wraps around, and does not start from up_time_before")
    for module in range(modules):
        if has_memory and network.from_initial_state:
            rest |= _initial_state(network, asset, offer, gain, is_first=module == 0)
        name = offer.name if modules == 1 else f"{offer.name} {module + 1}"
        add_unit(network, replace(offer, name=name), curve, must_run=not committable, **rest)


def _modules(asset: Asset, size: float) -> int:
    """A committable plant of modules is so many units."""
    if not asset.peek("committable") or asset.peek("p_nom_mod") <= 0 or asset.has("p_set", *CURVES):
        return 1
    count = size / asset.peek("p_nom_mod")
    if not 0.5 < count <= _MOST_MODULES or abs(count - round(count)) > 1e-6:
        return 1
    asset.take("p_nom_mod")
    if round(count) > 1 and asset.has(*RAMPS):
        asset.changes.append("with p_nom_mod, each ramp_limit is a share of one module")
    return round(count)


def _with_one_minimum(asset: Asset, offer: PlantOffer) -> PlantOffer:
    """A unit has one minimum, which falls with its maximum, and a maximum of one sign."""
    if varies(offer.most_mw) and np.min(offer.most_mw) < 0:
        attribute = "p_set" if "p_set" in asset.used else "p_min_pu or p_max_pu"
        least_mw, most_mw = (asset.held(x, attribute) for x in (offer.least_mw, offer.most_mw))
        return replace(offer, least_mw=least_mw, most_mw=most_mw)
    least_mw = float(np.max(offer.least_mw))
    if not np.allclose(offer.least_mw, np.minimum(least_mw, offer.most_mw), rtol=1e-12, atol=0):
        least_mw = asset.held(offer.least_mw, "p_min_pu")
    if np.any(offer.least_mw > offer.most_mw):
        asset.changes.append("where p_max_pu is below p_min_pu, the unit may run at p_max_pu")
    if asset.peek("committable") and "p_set" in asset.used:
        asset.changes.append("a committable unit may be off in spite of its p_set")
    return replace(offer, least_mw=min(least_mw, float(np.max(offer.most_mw))))


def _with_curve(
    network: SavedNetwork, asset: Asset, offer: PlantOffer, gain: float, rating_mw: float
) -> tuple[PlantOffer, Curve | None]:
    if not asset.has(*CURVES) or not rating_mw:
        return offer, None
    cost = offer.cost
    if asset.has(_PIECEWISE_COST):
        # It replaces the plant's own marginal cost, and bounds its output.
        cost = cost - asset.peek("marginal_cost") / gain
        share, slope = asset.take(_PIECEWISE_COST).T
        mw = rating_mw * share
        costs = np.cumsum(np.diff(mw, prepend=mw[0]) * slope / gain)
        curve = Curve(mw, costs + asset.held(cost, "marginal_cost") * mw)
        curve = curve if gain > 0 else Curve(mw[::-1], curve.cost[::-1])
        least_mw, most_mw = (
            np.clip(x, mw.min(), mw.max()) for x in (offer.least_mw, offer.most_mw)
        )
        offer = replace(offer, least_mw=float(least_mw), most_mw=most_mw)
    else:
        square = asset.steady("marginal_cost_quadratic") / gain**2
        reach_mw = min(offer.least_mw, np.min(offer.most_mw)), np.max(offer.most_mw)
        polynomial = [square, asset.held(cost, "marginal_cost"), 0.0]
        curve = Curve.from_polynomial(polynomial, *reach_mw, network.segments)
        asset.changes.append(
            f"marginal_cost_quadratic becomes {network.segments} chords (case.segments), which "
            "overstate it a little"
        )
    if (convex := curve.convex()) is None:
        cause = f"the cost of {asset.name} is not convex: its marginal cost falls as output rises."
        network.findings.refuse(asset.component, cause)
    return offer, convex


def _commitment(
    network: SavedNetwork, asset: Asset, offer: PlantOffer, curve: Curve | None
) -> dict[str, Any]:
    if asset.has("stand_by_cost") and curve is None and varies(offer.cost):
        asset.changes.append("stand_by_cost rises and falls with marginal_cost")
    if asset.has("shut_down_cost"):
        asset.changes.append("shut_down_cost is paid at each start")
    startup_cost = asset.steady("start_up_cost") + asset.steady("shut_down_cost")
    clock = network.clock
    if startup_cost and not np.allclose(clock.weightings["objective"], clock.hours):
        asset.changes.append("start_up_cost is weighted with its day, which PyPSA does not do")
    return {
        "stand_by": asset.steady("stand_by_cost"),
        "startup_cost": startup_cost,
        "min_up_h": asset.take("min_up_time") * clock.step_h,
        "min_down_h": asset.take("min_down_time") * clock.step_h,
    }


def _ramps(
    network: SavedNetwork, asset: Asset, offer: PlantOffer, rating_mw: float
) -> dict[str, float]:
    """PyPSA takes a limit that is not given as the whole rating, once its fellow is given."""
    limits = {}
    up, down = ("up", "down") if rating_mw > 0 else ("down", "up")
    for way, column, switch, switch_column in (
        ("up", f"ramp_{up}_mw_h", "start_up", "startup_ramp_mw"),
        ("down", f"ramp_{down}_mw_h", "shut_down", "shutdown_ramp_mw"),
    ):
        names = (f"ramp_limit_{way}", f"ramp_limit_{switch}")
        if not asset.has(*names):
            continue
        ramp_mw, switch_mw = (abs(rating_mw) * np.nan_to_num(asset.steady(x), nan=1) for x in names)
        limits[column] = ramp_mw / network.clock.step_h
        if not asset.peek("committable"):
            continue
        limits[switch_column] = max(switch_mw, offer.least_mw)
        if switch_mw < offer.least_mw * (1 - 1e-9):
            asset.changes.append(f"{names[1]} is raised to p_min_pu")
        if switch_mw - ramp_mw > offer.least_mw + 1e-9:
            # PyPSA's one row for a rise also binds at a stop, and that for a fall at a start.
            asset.changes.append(
                f"a unit may {'stop from' if way == 'up' else 'start at'} its minimum, where PyPSA "
                f"asks for at least {names[1]} (1 by default) less {names[0]}"
            )
    return limits


def _initial_state(
    network: SavedNetwork, asset: Asset, offer: PlantOffer, gain: float, is_first: bool
) -> dict[str, float]:
    """Of a plant of modules, PyPSA takes one to be on."""
    up, down = 1.0, 0.0
    if asset.peek("committable"):
        up, down = asset.take("up_time_before"), asset.take("down_time_before")
    if down > 0 or up <= 0 or not is_first:
        asset.moot("p_init")
        off = down if down > 0 and is_first else max(asset.peek("min_down_time"), 1)
        return {"initial_status_h": -math.ceil(off * network.clock.step_h), "initial_mw": math.nan}
    is_possible = offer.least_mw <= gain * asset.peek("p_init") <= np.max(offer.most_mw)
    return {
        "initial_status_h": math.ceil(up * network.clock.step_h),
        "initial_mw": gain * asset.take("p_init") if is_possible else math.nan,
    }
