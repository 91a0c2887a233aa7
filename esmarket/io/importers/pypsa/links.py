"""Links and processes: as plants where they burn a fuel, and otherwise as links."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from esmarket.io.importers.pypsa.assets import Asset, Hourly, varies
from esmarket.io.importers.pypsa.attributes import COMMITMENT, RAMPS
from esmarket.io.importers.pypsa.network import SavedNetwork
from esmarket.io.importers.pypsa.plants import add_plant, add_schedule
from esmarket.io.importers.pypsa.units import CURVES, PlantOffer
from esmarket.solution import HOURS

LINKS = ("links", "processes")


@dataclass(frozen=True)
class Rates:
    """The MW that a link takes from `bus0`, and gives to `bus1`, for each MW of its size."""

    taken: float
    given: float

    @classmethod
    def of(cls, link: Asset) -> Rates:
        if link.component == "links":
            return cls(1.0, link.steady("efficiency"))
        return cls(-link.steady("rate0"), link.steady("rate1"))


def prepare_links(network: SavedNetwork) -> None:
    for link in network.waiting(*LINKS):
        for name in link.given:
            port = re.fullmatch(r"(efficiency|rate|delay|cyclic_delay)(\d+)", name)
            if port and not link.has(f"bus{port[2]}"):
                link.moot(name)
        rates = Rates.of(link)
        if min(rates.taken, rates.given) <= 0:
            cause = "efficiency is not" if link.component == "links" else "-rate0 and rate1 are not"
            network.leave_out(link, f"as {cause} above 0")
        elif link.has("bus0") and link.peek("bus0") == link.peek("bus1"):
            network.leave_out(link, "as bus0 is bus1")


def runs_one_way(link: Asset) -> bool:
    if link.component not in LINKS:
        return False
    return not (np.any(link.peek("p_min_pu") < 0) or np.any(link.peek("p_set") < 0))


def acts_as_plant(link: Asset) -> bool:
    """Whether it has what a unit of the case can hold, and a link cannot."""
    return link.component in LINKS and link.has("committable", *RAMPS, *CURVES)


def fuel_plants(network: SavedNetwork, bus: str, on_bus: list[Asset]) -> list[tuple[Asset, Hourly]]:
    """If the bus only sells a fuel that never runs short, its links, each with the fuel's price."""
    burners = [x for x in on_bus if x.peek("bus0") == bus and runs_one_way(x)]
    others = [x for x in on_bus if x not in burners]
    intake_mw = sum(x.size * np.max(x.peek("p_max_pu")) * Rates.of(x).taken for x in burners)
    sellers = [x for x in others if _supply_mw(network, x) > 0]
    if not burners or len(sellers) != 1 or _supply_mw(network, sellers[0]) < intake_mw:
        return []
    (seller,) = sellers
    # At one price, a tank beside the seller has nothing to do.
    idle = [x for x in others if x.component == "stores" and x is not seller]
    if len(others) != 1 + len(idle) or (idle and varies(seller.peek("marginal_cost"))):
        return []
    if any(x.peek("bus1") not in network.electric for x in burners):
        return []
    for asset in others:
        asset.used.update(("bus", "carrier", "p_max_pu", "e_initial", "e_min_pu", "e_cyclic"))
    return [(link, seller.take("marginal_cost")) for link in burners]


def _supply_mw(network: SavedNetwork, asset: Asset) -> float:
    """What it can sell in every hour at its marginal cost, with no strings attached."""
    if asset.component == "stores" and not asset.has("standing_loss", "p_set", "e_set", *CURVES):
        return stock_mwh(asset) / (HOURS * network.clock.days_of("stores"))
    strings = ("committable", "p_set", "sign", "e_sum_min", "e_sum_max", *RAMPS, *CURVES)
    if asset.component != "generators" or asset.has(*strings) or np.any(asset.peek("p_min_pu") > 0):
        return 0.0
    asset.moot("p_min_pu", *COMMITMENT)
    return asset.size * float(np.min(asset.peek("p_max_pu")))


def stock_mwh(store: Asset) -> float:
    """What a store may give without taking it back."""
    floor = float(np.max(store.peek("e_min_pu")))
    return (
        0.0 if store.peek("e_cyclic") else store.peek("e_initial") - (floor and floor * store.size)
    )


def add_fuel_plant(network: SavedNetwork, link: Asset, fuel_price: Hourly) -> None:
    rates = Rates.of(link)
    link.take("bus0")
    gain, efficiency = rates.given, link.peek("efficiency")
    is_hourly = link.component == "links" and varies(efficiency) and np.min(efficiency) > 0
    if is_hourly and not acts_as_plant(link):
        gain = link.unheld("efficiency")
    add_plant(network, link, link.take("bus1"), gain, rates.taken * fuel_price)


def add_links(network: SavedNetwork) -> None:
    for link in network.claim(*LINKS):
        rates, ends = Rates.of(link), (link.take("bus0"), link.take("bus1"))
        link.moot("carrier")
        if not link.has("committable"):
            link.moot(*COMMITMENT)
        if not link.has(*RAMPS):
            link.moot("p_init")
        if np.any(np.isnan(link.peek("p_set"))):
            size = network.finite(link.size)
            least, most = (size * link.steady(share) for share in ("p_min_pu", "p_max_pu"))
            # Off, a committable link carries nothing.
            least = min(least, 0.0) if link.has("committable") else least
            _add_link(network, link, rates, ends, least, most)
            continue
        link.moot("p_min_pu", "p_max_pu")
        if varies(schedule := link.take("p_set")):
            cost = link.take("marginal_cost") / rates.given
            sent, received = -rates.taken * schedule, rates.given * schedule
            add_schedule(network, PlantOffer(f"{link.name} sent", ends[0], sent, sent, 0.0))
            add_schedule(network, PlantOffer(link.name, ends[1], received, received, cost))
        else:
            _add_link(network, link, rates, ends, link.steady("p_set"), link.steady("p_set"))


def _add_link(
    network: SavedNetwork,
    link: Asset,
    rates: Rates,
    ends: tuple[str, str],
    least: float,
    most: float,
) -> None:
    """Where one link cannot run both ways, a second one is the first run backwards."""
    cost = link.steady("marginal_cost")
    both_ways = rates.taken == rates.given and not cost
    ways = []
    if most > 0 or least >= 0:
        ways.append((link.name, ends, rates, least if both_ways else max(least, 0), most, cost))
    if least < 0 and not (both_ways and most > 0):
        back = Rates(rates.given, rates.taken)
        ways.append((f"{link.name} back", ends[::-1], back, max(-most, 0), -least, -cost))
        if rates.given < rates.taken:
            link.changes.append("as in PyPSA, a backward flow gains what a forward flow loses")
    for name, (start, end), way, low, high, price in ways:
        network.add(
            "links",
            name,
            from_bus=start,
            to_bus=end,
            min_mw=math.nan if low == -high else way.taken * low,
            limit_mw=way.taken * high,
            efficiency=way.given / way.taken,
            marginal_cost=price / way.taken + 0.0,
        )
