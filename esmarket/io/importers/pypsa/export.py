"""Puts a storage plan into a PyPSA network."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from esmarket.case.findings import some
from esmarket.case.parsing import cells
from esmarket.errors import CaseError
from esmarket.io.importers.pypsa.library import open_network, quiet_pypsa
from esmarket.io.write import staged
from esmarket.settings import Storage

_CARRIER = "battery"
_LABELS = ("bus", "technology", "owner")
_RATINGS = ("power_mw", "energy_mwh")


def export_to_pypsa(
    network_or_path: Any,
    sites: pd.DataFrame,
    storage: Storage | Sequence[Storage],
    target_path: str | Path | None = None,
) -> Any:
    """Return a copy of the network with a storage unit at each site, and save it if asked.

    `sites` has `bus`, `power_mw` and `energy_mwh`, as each technology measures them. With several
    technologies, it also has `technology`, which is a `Storage.name`. The target is a netCDF file
    if it ends in .nc, and otherwise a CSV folder; it must be new.
    """
    with quiet_pypsa("Exporting a plan") as pypsa:
        units = _units(_built(sites), [storage] if isinstance(storage, Storage) else list(storage))
        if isinstance(network_or_path, pypsa.Network):
            network = _copy(network_or_path)
        else:
            network = open_network(pypsa, Path(network_or_path).expanduser())
        _add_units(network, units)
        if target_path is not None:
            with staged(Path(target_path)) as draft:
                netcdf = draft.suffix.lower() == ".nc"
                (network.export_to_netcdf if netcdf else network.export_to_csv_folder)(draft)
    return network


def _built(sites: pd.DataFrame) -> pd.DataFrame:
    sites = sites if "bus" in sites else sites.reset_index()
    if missing := [name for name in ("bus", *_RATINGS) if name not in sites]:
        raise CaseError(f"The sites lack the column {some(missing)}.")
    built = pd.DataFrame(
        {name: cells.texts(sites[name]) if name in sites else "" for name in _LABELS}
        | {name: pd.to_numeric(sites[name], errors="coerce").to_numpy(float) for name in _RATINGS}
    )
    ratings = built[list(_RATINGS)]
    if len(wrong := built[~((ratings >= 0) & (ratings < np.inf)).all(axis="columns")]):
        raise CaseError(f"The ratings at bus {some(wrong['bus'])} are not numbers of at least 0.")
    if len(twice := built.loc[built.duplicated(list(_LABELS)), "bus"].unique()):
        raise CaseError(f"The sites list bus {some(twice)} more than once. Choose one point.")
    if "point" in sites and sites["point"].nunique() > 1:
        raise CaseError("The sites are those of several points. Choose one point.")
    return built[built["power_mw"] > 0]


def _units(sites: pd.DataFrame, technologies: list[Storage]) -> pd.DataFrame:
    """A unit's name tells the technology and the owner only where there are several."""
    by_name = {each.name: each for each in technologies}
    if not technologies or len(by_name) < len(technologies):
        raise CaseError("Give one Storage, or several that each have a name of their own.")
    if len(technologies) == 1 and sites["technology"].nunique() == 1:
        by_name = dict.fromkeys(sites["technology"], technologies[0])
    if unknown := sorted(set(sites["technology"]) - set(by_name)):
        raise CaseError(
            f"A site's technology must be one of {some(by_name)}; got {some(map(repr, unknown))}."
        )
    several = {"bus": True, "technology": len(by_name) > 1, "owner": sites["owner"].nunique() > 1}
    rows = {}
    for site in sites.to_dict("records"):
        words = [site[label] for label in _LABELS if several[label] and site[label]]
        rows[" ".join(["esmarket", *words])] = _unit(site, by_name[site["technology"]])
    return pd.DataFrame.from_dict(rows, orient="index")


def _unit(site: dict[str, Any], storage: Storage) -> dict[str, Any]:
    """PyPSA measures power at the grid, and energy in the cells."""
    efficiency, at_grid = storage.one_way_efficiency, storage.rated_at == "grid"
    output_mw = site["power_mw"] * (1 if at_grid else efficiency)
    return {
        "bus": site["bus"],
        "p_nom": output_mw,
        "p_min_pu": -1.0 if at_grid else -1 / efficiency**2,
        "max_hours": site["energy_mwh"] / (efficiency if at_grid else 1) / output_mw,
        "efficiency_store": efficiency,
        "efficiency_dispatch": efficiency,
        "standing_loss": storage.self_discharge_per_h,
        "marginal_cost": storage.cycle_cost,
    }


def _copy(network: Any) -> Any:
    # PyPSA refuses to copy a network while a solver is attached, so it is taken off meanwhile.
    model = getattr(network, "_model", None)
    solver = getattr(model, "solver_model", None)
    if model is None or solver is None:
        return network.copy()
    network._model = None
    try:
        return network.copy()
    finally:
        network._model = model


def _add_units(network: Any, units: pd.DataFrame) -> None:
    if not len(units):
        return
    if len(unknown := pd.Index(units["bus"]).difference(network.buses.index)):
        raise CaseError(f"The network has no bus {some(unknown)}. Is it the one that was studied?")
    if len(taken := network.storage_units.index.intersection(units.index)):
        raise CaseError(f"The network already has the storage unit {some(taken)}.")
    if _CARRIER not in network.carriers.index:
        network.add("Carrier", _CARRIER)
    columns = {name: values.tolist() for name, values in units.items()}
    network.add(
        "StorageUnit", list(units.index), carrier=_CARRIER, cyclic_state_of_charge=True, **columns
    )
