"""Gives each row the one size that it has in the case: nothing but storage is built there."""

from __future__ import annotations

import numpy as np

from esmarket.io.importers.pypsa.assets import Asset
from esmarket.io.importers.pypsa.attributes import SIZES
from esmarket.io.importers.pypsa.network import SavedNetwork

_INVESTMENT = ("capital_cost", "overnight_cost", "fom_cost", "piecewise capital_cost")


def set_sizes(network: SavedNetwork) -> None:
    for component, nominal in SIZES.items():
        assets = network.assets[component].values()
        solved = any(asset.peek(f"{nominal}_opt") > 0 for asset in assets)
        for asset in assets:
            asset.size = asset.take(nominal)
            if asset.take(f"{nominal}_extendable"):
                _fix(network, asset, nominal, solved)
                network.restate(asset, nominal, asset.size)
                network.restate(asset, f"{nominal}_extendable", False)
            asset.moot(*(f"{nominal}_{each}" for each in ("min", "max", "opt")), *_INVESTMENT)
    for load in network.assets["loads"].values():
        load.size = float(np.abs(load.peek("p_set")).max())


def _fix(network: SavedNetwork, asset: Asset, nominal: str, solved: bool) -> None:
    least, most, best = (asset.peek(f"{nominal}_{each}") for each in ("min", "max", "opt"))
    is_fuel = asset.has("bus") and asset.peek("bus") not in network.electric
    if asset.has(f"{nominal}_set"):
        source = f"{nominal}_set"
    elif is_fuel and not asset.has(*_INVESTMENT):
        source = f"{nominal}_max"
    elif solved and best >= 0.999 * least:
        source = f"{nominal}_opt"
    elif least <= asset.size <= most:
        source = nominal
    else:
        source = f"{nominal}_min" if asset.size < least else f"{nominal}_max"
    asset.size = asset.take(source)
    asset.changes.append(f"the size is fixed at {source}, though {nominal}_extendable")


def leave_out_sizeless(asset: Asset) -> None:
    nominal = SIZES[asset.component]
    if asset.peek(f"{nominal}_extendable"):
        # The notice then gives the MW that the network had before it was solved.
        asset.size = asset.peek(nominal)
        asset.leave_out(f"as they are {nominal}_extendable, and no solve has built them")
    else:
        asset.leave_out(f"as {nominal} is 0")
