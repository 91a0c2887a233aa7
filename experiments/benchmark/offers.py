"""One day of a case in the terms that both peers share: demand, units and plain offers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from esmarket.case import Case
from esmarket.solution import HOURS, Array
from experiments.benchmark.problem import SHEDDING_COST, VORS, is_committed


@dataclass(frozen=True)
class Offer:
    """Any output between two hourly limits, at one price."""

    name: str
    bus: str
    low_mw: Array
    high_mw: Array
    price: float


def committed_units(case: Case) -> pd.DataFrame:
    return case.generators[is_committed(case.generators)]


def cost_steps(case: Case) -> dict[str, list[tuple[float, float]]]:
    """For each unit, (up to MW, marginal cost), ending at its greatest output."""
    listed = {
        name: list(zip(rows["up_to_mw"], rows["marginal_cost"], strict=True))
        for name, rows in case.cost_segments.groupby("generator")
    }
    steps = {}
    for unit in case.generators.itertuples():
        own = listed.get(unit.Index, [(unit.p_max_mw, unit.marginal_cost)])
        inner = [step for step in own[:-1] if step[0] < unit.p_max_mw]
        steps[unit.Index] = [*inner, (unit.p_max_mw, own[len(inner)][1])]
    return steps


def demand_and_offers(case: Case, date: str) -> tuple[pd.DataFrame, list[Offer]]:
    """Demand net of renewable and fixed output (buses × hours), and all but the committed units.

    Spillage is an offer to consume, and not a subsidy to produce, so that the objective has no
    constant and a relative gap means the same to every contender.
    """
    profiles = case.profiles.loc[date].assign(**{"": 1.0})

    def hourly(rows: pd.DataFrame) -> pd.DataFrame:
        mw = profiles[rows["profile"].tolist()].to_numpy().T * rows[["mw"]].to_numpy()
        return pd.DataFrame(mw, index=rows["bus"])

    is_hydro = case.resources["kind"] == "hydro"
    demand = hourly(case.loads).groupby("bus").sum()
    spillable = hourly(case.resources[~is_hydro]).groupby("bus").sum()
    zero = np.zeros(HOURS)
    offers = [
        Offer(f"shed {bus}", bus, zero, mw.clip(min=0), SHEDDING_COST)
        for bus, mw in zip(demand.index, demand.to_numpy(), strict=True)
    ]
    offers += [
        Offer(f"spill {bus}", bus, -mw, zero, -VORS)
        for bus, mw in zip(spillable.index, spillable.to_numpy(), strict=True)
    ]
    hydro = case.resources[is_hydro]
    offers += [
        Offer(f"hydro {row.Index}", row.bus, np.minimum(row.min_mw, mw), mw, row.marginal_cost)
        for row, mw in zip(hydro.itertuples(), hourly(hydro).to_numpy(), strict=True)
    ]
    steps = cost_steps(case)
    for unit in case.generators[~is_committed(case.generators)].itertuples():
        low_mw, edge_mw = unit.p_min_mw, 0.0
        for k, (up_to_mw, price) in enumerate(steps[unit.Index]):
            width = zero + up_to_mw - edge_mw
            offers.append(Offer(f"step {k} {unit.Index}", unit.bus, zero + low_mw, width, price))
            low_mw, edge_mw = 0.0, up_to_mw
    usable = [offer for offer in offers if offer.low_mw.any() or offer.high_mw.any()]
    return demand.sub(spillable, fill_value=0), usable
