"""From one point of a result folder to storage units in a PyPSA network."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from esmarket.cli.terminal import say
from esmarket.errors import SettingError
from esmarket.io.importers.pypsa.export import export_to_pypsa
from esmarket.results.record import EFFICIENCIES, TECHNOLOGIES
from esmarket.results.result_folder import load_results
from esmarket.settings import Storage


def export_point(
    folder: Path, network: Path, target: Path, point: int | None, efficiency: float | None
) -> int:
    """Returns the number of storage units added."""
    results = load_results(folder, ["results", "sites", "projects"])
    names = dict(zip(results.results["point"], results.results["name"], strict=True))
    if point is None and len(names) == 1:
        (point,) = names
    if point not in names:
        listed = "".join(f"\n  {number}: {name}" for number, name in list(names.items())[:40])
        raise SettingError(f"Choose one of the points of {folder} with --point N:{listed}")
    sites = results.sites[results.sites["point"] == point]
    technologies = _technologies(folder, results.about, point, efficiency)
    if len(technologies) == 1:
        export_to_pypsa(
            network, sites.drop(columns="technology", errors="ignore"), technologies[0], target
        )
    else:
        export_to_pypsa(network, sites, technologies, target)
    projects = results.projects[results.projects["point"] == point]
    if len(sizes := projects.groupby("project")["size_mw"].sum()):
        left_out = ", ".join(f"{name} ({mw:,.1f} MW)" for name, mw in sizes.items())
        say(f"Notice: Only storage is exported. The plan's projects are left out: {left_out}.")
    return len(sites)


def _technologies(
    folder: Path, about: dict[str, Any], point: Any, efficiency: float | None
) -> list[Storage]:
    if TECHNOLOGIES in about:
        known = vars(Storage()).keys()
        recorded = [
            Storage(**{key: value for key, value in each.items() if key in known})
            for each in about[TECHNOLOGIES][point]
        ]
    elif EFFICIENCIES in about:
        recorded = [Storage(efficiency=about[EFFICIENCIES][point])]
    elif efficiency is None:
        raise SettingError(f"{folder} does not record storage.efficiency. Give --efficiency.")
    else:
        recorded = [Storage()]
    if efficiency is None:
        return recorded
    return [replace(each, efficiency=efficiency, round_trip_efficiency=None) for each in recorded]
