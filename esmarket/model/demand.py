"""Demand: what bids goes unserved above its value, and the rest is shed at that of lost load."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from esmarket.case import Case
from esmarket.model.block import DayModel
from esmarket.model.hours import ByBus
from esmarket.solution import UNSERVED_BIDS

LOST_LOAD_COST = 10_000.0  # $/MWh


def bidding_loads(case: Case) -> pd.DataFrame:
    return case.table("loads").dropna(subset="value_per_mwh")


@dataclass(frozen=True)
class Demand:
    """`shed_mw` is indexed by hour and bus position, and `unserved_mw` by load and hour.

    A bus sheds at most the positive net demand of its loads that do not bid.
    """

    def build(self, block: pyo.Block, day: DayModel) -> None:
        loads, bids = day.case.loads, bidding_loads(day.case)
        demand_mw = ByBus(day.case, loads)
        shed = day.add_limited(block, "shed_mw", ByBus(day.case, loads.drop(bids.index)))
        block.shed_mwh = pyo.Expression(expr=sum(mw for _, _, mw in shed))
        day.terms.given_injections.append(lambda data: -demand_mw.on(data))
        day.terms.injections += shed
        day.terms.reports["shed_mw"] = (len(day.case.buses), shed)
        day.add_cost("shedding", LOST_LOAD_COST * block.shed_mwh)
        day.add_total("shed_mwh", block.shed_mwh)
        day.terms.last_resort.append(block.shed_mw)
        if len(bids):
            _add_bids(block, day, bids)


def _add_bids(block: pyo.Block, day: DayModel, bids: pd.DataFrame) -> None:
    block.unserved_mw = pyo.Var(list(bids.index), day.hours, domain=pyo.NonNegativeReals)
    day.terms.limits.append(
        (block.unserved_mw, None, lambda data: np.maximum(data.hourly(bids), 0).T)
    )
    entries = []
    for column, (name, load) in enumerate(bids.to_dict("index").items()):
        for t in day.hours:
            mw = block.unserved_mw[name, t]
            day.inject(load["bus"], t, mw)
            day.add_cost("unserved_bids", load["value_per_mwh"] * mw)
            entries.append((t, column, mw))
    day.add_total(UNSERVED_BIDS, sum(block.unserved_mw.values()))
    day.terms.reports["unserved_mw"] = (len(bids), entries)
    day.terms.of_assets.append(("loads", block.unserved_mw))
