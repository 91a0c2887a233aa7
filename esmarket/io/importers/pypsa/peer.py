"""What PyPSA itself says that a day of a network costs."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any

import numpy as np

from esmarket.errors import SolveError
from esmarket.io.importers.pypsa.library import open_network, quiet_pypsa
from esmarket.io.importers.pypsa.network import SavedNetwork


def pypsa_cost(
    path: Path,
    imported: SavedNetwork,
    date: str,
    gap: float,
    seconds: float,
    shedding_cost: float = 0,
) -> float:
    """With the sizes, daily cycles and daily budgets of the import, and all else as saved.

    With a `shedding_cost`, load may go unserved at that price.
    """
    with quiet_pypsa("Comparing", logging.ERROR) as pypsa:
        network = open_network(pypsa, path)
        try:
            _restate(network, imported)
            hours = imported.clock.hours_on(date)
            network.set_snapshots(network.snapshots[hours.index])
            for weighting in network.snapshot_weightings:
                network.snapshot_weightings[weighting] = hours.to_numpy()
            if shedding_cost:
                _allow_shedding(network, shedding_cost)
            options = {"mip_rel_gap": gap, "time_limit": seconds, "output_flag": False}
            _, ending = network.optimize(
                solver_name="highs", solver_options=options, progress=False
            )
        except Exception as error:  # PyPSA refuses a network with errors of any kind.
            raise SolveError(" ".join(str(error).split()) or type(error).__name__) from error
    if ending != "optimal":
        raise SolveError(f"its solver ended with {ending}.")
    return float(network.objective)


def _allow_shedding(network: Any, cost: float) -> None:
    loads = network.loads[network.loads["active"]]
    taken = network.get_switchable_as_dense("Load", "p_set")[loads.index] * -loads["sign"]
    demand = taken.T.groupby(loads["bus"]).sum().T.clip(lower=0)
    buses = demand.columns.tolist()
    network.add(
        "Generator",
        [f"esmarket shedding {bus}" for bus in buses],
        bus=buses,
        p_nom=1.0,
        p_max_pu=demand.to_numpy(),
        marginal_cost=cost,
    )


def _restate(network: Any, imported: SavedNetwork) -> None:
    for (component, attribute), values in imported.restated.items():
        static, series = network.c[component].static, network.c[component].dynamic
        for name, value in values.items():
            if np.ndim(value):
                series[attribute][name] = value
            elif name in static.index:
                static.loc[name, attribute] = value
