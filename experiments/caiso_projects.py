"""Choose the projects of the case caiso_projects: python -m experiments.caiso_projects FILE

docs/cases.md states the assumptions. Which lines bind depends on a solve, so another version of
the solver may choose others; the bundled table stays as it is.
"""

from __future__ import annotations

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

from esmarket import Case, load_case, run
from esmarket.settings import Storage

EARTH_RADIUS_MILES = 3959
LINE_COUNT = 24
GAS_PRICE, GAS_T_PER_MMBTU, TURBINE_HEAT_RATE = 6.5, 0.05306, 9.717  # the case's own gas price
PLANTS = {
    "solar": (8, {"kind": "renewable", "cost_per_kw": 1193, "fixed_om_share": 0.0151}),
    "wind": (8, {"kind": "renewable", "cost_per_kw": 1408, "fixed_om_share": 0.0208}),
    "gas": (
        6,
        {
            "kind": "generator",
            "cost_per_kw": 1040,
            "fixed_om_share": round(25 / 1040, 4),
            "marginal_cost": round(TURBINE_HEAT_RATE * GAS_PRICE + 6.94, 2),
            "co2_t_per_mwh": round(TURBINE_HEAT_RATE * GAS_T_PER_MMBTU, 4),
        },
    ),
}


def plants(case: Case) -> pd.DataFrame:
    """At the buses that have most of each fuel."""
    fleet = pd.concat([case.resources, case.generators.rename(columns={"p_max_mw": "mw"})])
    rows = {
        f"{'turbine' if fuel == 'gas' else fuel}_{bus}": cells
        | {"bus": bus, "fuel": fuel, "profile": "" if fuel == "gas" else fuel}
        for fuel, (count, cells) in PLANTS.items()
        for bus in fleet[fleet["fuel"] == fuel].groupby("bus")["mw"].sum().nlargest(count).index
    }
    return pd.DataFrame.from_dict(rows, orient="index").assign(max_mw=500, lifetime_years=30)


def upgrades(case: Case, new: pd.DataFrame) -> pd.DataFrame:
    """Of the lines that bind today, and then of those that would with the new renewables built.

    Each pass doubles the lines that are chosen so far, to find those that bind next.
    """
    renewables = new[new["kind"] == "renewable"].rename(columns={"max_mw": "mw"})
    built = pd.concat([case.resources, renewables[["bus", "kind", "mw", "profile", "fuel"]]])
    chosen: list[str] = []
    for resources in (case.resources, case.resources, built, built):
        limit_mw = case.lines["limit_mw"] * (1 + case.lines.index.isin(chosen))
        trial = replace(case, resources=resources, lines=case.lines.assign(limit_mw=limit_mw))
        binding = run(trial, storage=Storage(max_sites=0), commitment="relaxed").congestion
        chosen = list(dict.fromkeys([*chosen, *binding["line"]]))
    lines = case.lines.loc[chosen[:LINE_COUNT]]
    (lat, lon), (to_lat, to_lon) = (
        np.radians(case.buses.loc[lines[end], ["lat", "lon"]].to_numpy().T)
        for end in ("from_bus", "to_bus")
    )
    miles = EARTH_RADIUS_MILES * np.hypot(lat - to_lat, (lon - to_lon) * np.cos(lat))
    return pd.DataFrame(
        {
            "kind": "line",
            "branch": lines.index,
            "max_mw": lines["limit_mw"].round(1),
            "cost_per_kw": (100 + 3 * 2.333 * miles).round(1),
            "lifetime_years": 40,
            "fixed_om_share": 0.015,
        }
    ).rename(index="upgrade_{}".format)


if __name__ == "__main__":
    caiso = load_case("caiso")
    offered = plants(caiso)
    table = pd.concat([offered, upgrades(caiso, offered)]).rename_axis("project")
    first = ["kind", "bus", "branch", "max_mw", "cost_per_kw", "lifetime_years"]
    table[[*first, *table.columns.difference(first)]].to_csv(sys.argv[1], lineterminator="\n")
