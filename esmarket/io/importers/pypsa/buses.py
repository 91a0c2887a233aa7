"""Decides which buses the case has. One of another carrier stays if a link ties it to the grid."""

from __future__ import annotations

import re
from collections import defaultdict

from esmarket.io.importers.pypsa.assets import Asset
from esmarket.io.importers.pypsa.attributes import ENDS
from esmarket.io.importers.pypsa.network import SavedNetwork

_ELECTRIC = ("ac", "dc", "electricity", "low voltage")


def ends(asset: Asset) -> list[str]:
    return [asset.given[end] for end in ENDS if end in asset.given]


def find_electric(network: SavedNetwork) -> set[str]:
    buses = network.assets["buses"]
    branches = [*network.assets["lines"].values(), *network.assets["transformers"].values()]
    carriers = {name: bus.take("carrier").lower() for name, bus in buses.items()}
    electric = {name for name, carrier in carriers.items() if carrier in _ELECTRIC}
    return (electric | {bus for branch in branches for bus in ends(branch)}) or set(buses)


def on_each_bus(network: SavedNetwork) -> dict[str, list[Asset]]:
    found = defaultdict(list)
    for asset in network.pending:
        for bus in dict.fromkeys(ends(asset)):
            found[bus].append(asset)
    return found


def leave_out_other_carriers(network: SavedNetwork) -> None:
    """A bus that a link's further port serves could not balance without that port."""
    links = network.waiting("links", "processes")
    further = {
        bus
        for link in links
        for end, bus in link.given.items()
        if re.fullmatch(r"bus\d+", end)
        if end not in ENDS
    }
    on_bus, known = on_each_bus(network), network.assets["buses"]
    reached, queue = set(network.electric), list(network.electric)
    for bus in queue:
        for other in {end for asset in on_bus[bus] for end in ends(asset)} - reached - further:
            reached.add(other)
            queue.append(other)
    for name in (name for name in known if name not in reached):
        network.leave_out(known[name], "as no link of two ports ties their carrier to the grid")
        for asset in on_bus[name]:
            network.leave_out(asset, "with their bus of another carrier")


def add_buses(network: SavedNetwork) -> None:
    buses = list(network.claim("buses"))
    places = [(bus.peek("x"), bus.peek("y")) for bus in buses]
    on_earth = any(map(any, places)) and all(abs(x) <= 180 and abs(y) <= 90 for x, y in places)
    for bus in buses:
        row = {"area": bus.take("country"), "candidate": bus.name in network.electric}
        if on_earth:
            row |= {"lon": bus.take("x"), "lat": bus.take("y")}
        bus.moot("x", "y")
        bus.take("v_nom")
        network.add("buses", bus.name, **row)
        if bus.name not in network.electric:
            bus.changes.append("their carrier counts as power, and takes no new storage")
