"""Imports a PyPSA network. Whatever is set in it, and is not carried over, gets a notice."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from esmarket.case.case import Case, check
from esmarket.case.findings import Findings, Provenance
from esmarket.case.options import Reading
from esmarket.case.schema import FORMAT
from esmarket.io.importers.pypsa import branches, buses, links, plants, storage
from esmarket.io.importers.pypsa.assets import Asset, read_assets
from esmarket.io.importers.pypsa.attributes import MAINTENANCE, SIZES
from esmarket.io.importers.pypsa.files import read_saved
from esmarket.io.importers.pypsa.network import SavedNetwork
from esmarket.io.importers.pypsa.notices import notices
from esmarket.io.importers.pypsa.sizes import leave_out_sizeless, set_sizes
from esmarket.io.importers.pypsa.snapshots import read_clock


def read_pypsa(path: Path, segments: int, **reading: Any) -> Case:
    return convert(path, segments, Reading(**reading))[0]


def convert(
    path: Path, segments: int, reading: Reading, from_initial_state: bool = False
) -> tuple[Case, SavedNetwork]:
    findings = Findings(reading)
    name = path.resolve().name if path.is_dir() else path.stem
    saved = read_saved(path, findings)
    assets = read_assets(saved)
    clock = read_clock(saved, name)
    network = SavedNetwork(
        assets, clock, findings, segments, from_initial_state or clock.is_one_day
    )
    _choose_rows(network)
    _add_rows(network)
    findings.raise_problems(name)
    tables = network.tables()
    about = {"format": FORMAT, "description": f"Imported from the PyPSA network {name}."}
    origins = {table: Provenance(f"{name}, {table}") for table in tables}
    said = [f"{name}: {notice}" for notice in notices(network, saved)] + findings.notices
    case = Case(name=name, about=about, **tables)
    return check(case, Findings(reading, origins, notices=said)), network


def _choose_rows(network: SavedNetwork) -> None:
    network.electric = buses.find_electric(network)
    set_sizes(network)
    for component in ("buses", "loads", *SIZES):
        for asset in network.assets[component].values():
            if not asset.has("maintainable"):
                asset.moot(*MAINTENANCE)
            if asset.has("active"):
                asset.leave_out("as active is false")
            elif component in SIZES and not asset.size and not _has_type_rating(asset):
                leave_out_sizeless(asset)
            else:
                network.pending[asset] = None
    for constraint in network.assets["global_constraints"].values():
        constraint.leave_out("with their type, carrier_attribute, sense, constant and bus")
    links.prepare_links(network)
    buses.leave_out_other_carriers(network)


def _has_type_rating(asset: Asset) -> bool:
    return asset.component == "transformers" and asset.has("type")


def _add_rows(network: SavedNetwork) -> None:
    burners = []
    for bus, on_bus in buses.on_each_bus(network).items():
        is_electric = bus in network.electric
        # A fuel bus is often left at PyPSA's default carrier, AC. Its links then give it away.
        if is_electric and not any(map(links.acts_as_plant, on_bus)):
            continue
        if any(asset not in network.pending for asset in on_bus):
            continue
        found = links.fuel_plants(network, bus, on_bus)
        if found and is_electric:
            change = "taken as a fuel's bus, since its links are plants, so it takes no new storage"
            network.assets["buses"][bus].changes.append(change)
        if found or (not is_electric and storage.add_store_with_links(network, bus, on_bus)):
            burners += found
            network.assets["buses"][bus].moot("x", "y", "v_nom", "country")
            for asset in (network.assets["buses"][bus], *on_bus):
                del network.pending[asset]
    buses.add_buses(network)
    branches.add_branches(network)
    _add_loads(network)
    storage.add_storage_units(network)
    storage.add_stores(network)
    plants.add_generators(network)
    for link, fuel_price in burners:
        links.add_fuel_plant(network, link, fuel_price)
    links.add_links(network)


def _add_loads(network: SavedNetwork) -> None:
    for load in network.claim("loads"):
        mw, profile = network.scale_and_shape(f"load {load.name}", load.take("p_set"))
        bus, sign = load.take("bus"), load.take("sign")
        network.add("loads", load.name, bus=bus, mw=-sign * mw + 0.0, profile=profile)
        if not load.has("p_set"):
            load.changes.append("with no p_set, these take nothing")
