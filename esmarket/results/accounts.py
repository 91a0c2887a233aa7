"""Who pays and who earns in a market clearing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from esmarket.case import Case
from esmarket.model.block import shortage_cost_name
from esmarket.model.demand import LOST_LOAD_COST, bidding_loads
from esmarket.model.hours import ByBus, DayData
from esmarket.model.prices import Prices
from esmarket.settings import Project
from esmarket.solution import Array, Indices, Operation, Outcome

# A block's costs and sales are the generators', unless it books them to a load or a plant.
# The sides are what consumers pay, the generators, congestion, and existing storage.
_FROM_GENERATORS_TO = {"loads": np.array([-1.0, -1, 0, 0]), "storage": np.array([0.0, -1, 0, 1])}


@dataclass(frozen=True)
class Accounts:
    """Expected dollars a day, before investment.

    `consumers_pay` is their bill for energy and reserves, and the value of what they go without.
    `generators`, `existing_storage`, `new_storage` and `projects` are revenue less costs, and
    `congestion` is the surplus of lines and links, without the rent on the MW that projects add.
    `consumers_pay` less those five is the operating cost. `owners` has what each named owner earns
    from its generators, resources, plants and projects.
    """

    consumers_pay: float
    generators: float
    existing_storage: float
    new_storage: float
    congestion: float
    owners: Mapping[str, float]
    projects: float = 0.0
    added_rent: float = field(default=0.0, repr=False)  # the part of `projects` that branches earn


class Ledger:
    """Each side is worked out from its own quantities, so that their sum is a check."""

    def __init__(self, case: Case, projects: Sequence[Project] = ()) -> None:
        self._branches = {each.name for each in projects if each.branch}
        self._case, self._links = case, case.table("links")
        self._units, resources = case.table("generators"), case.table("resources")
        self._hydro = resources[resources["kind"] == "hydro"]
        self._spilled = {
            kind: resources[resources["kind"] == kind] for kind in ("renewable", "fixed")
        }
        self._available = {kind: ByBus(case, table) for kind, table in self._spilled.items()}
        self._demand, self._bids = ByBus(case, case.loads), bidding_loads(case)
        self._owner_of = {
            (table, name): owner
            for table in ("generators", "resources", "storage")
            for name, owner in case.table(table)["owner"].items()
            if owner
        }
        self.owners = set(self._owner_of.values())
        self._positions: dict[tuple[int, str], Indices] = {}

    def accounts(self, outcome: Outcome, prices: Prices) -> Accounts:
        sides, owners = np.zeros(4), defaultdict[str, float](float)
        reserve_prices = prices.for_reserves(outcome.days[0].requirements)
        for day, lmp, reserve in zip(outcome.days, prices.lmp, reserve_prices, strict=True):
            data = DayData(self._case, day.date)
            existing = self._existing(day, lmp, reserve)
            sides += day.weight * np.array([*self._sides(day, data, lmp, reserve), existing.sum()])
            for table, earned in self._owned(day, data, lmp, reserve, existing):
                for owner, amount in zip(table["owner"].tolist(), earned.tolist(), strict=True):
                    owners[owner] += day.weight * amount
            for table, name, amount in _booked(day, np.hstack([lmp, reserve])):
                sides += day.weight * amount * _FROM_GENERATORS_TO.get(table, np.zeros(4))
                owners[self._owner_of.get((table, name), "")] += day.weight * amount
        new = prices.site_profits(outcome)
        for site, profit in zip(outcome.plan.sites, new.tolist(), strict=True):
            owners[site.owner] += profit
        earned_by_projects, added_rent = prices.project_profits(outcome).tolist(), 0.0
        for project, profit in zip(outcome.plan.projects, earned_by_projects, strict=True):
            owners[project.owner] += profit
            added_rent += profit * (project.name in self._branches)
        # So far the projects' sales, costs and rent are among those of the generators and branches.
        pay, generators, congestion, old = sides.tolist()
        projects = float(sum(earned_by_projects))
        generators, congestion = generators - (projects - added_rent), congestion - added_rent
        named = {owner: amount for owner, amount in owners.items() if owner}
        return Accounts(
            pay, generators, old, float(new.sum()), congestion, named, projects, added_rent
        )

    def _sides(
        self, day: Operation, data: DayData, lmp: Array, reserve: Array
    ) -> tuple[float, ...]:
        case, blocks = self._case, day.blocks.values()
        shed_mw, link_mw = day.shed_mw, day.link_flow_mw
        short = {shortage_cost_name(case, name) for name in day.requirements}
        lost = LOST_LOAD_COST * shed_mw.sum() + sum(day.costs.get(name, 0.0) for name in short)
        lost += day.costs.get("unserved_bids", 0.0)
        to_generators = (
            _paid(day.unit_reserve_mw, reserve).sum()
            + _paid(day.project_reserve_mw, reserve).sum()
            + sum((x.supplied_mw * reserve).sum() for x in blocks if x.supplied_mw is not None)
        )
        to_storage = (
            _paid(day.reserve_mw, reserve).sum() + _paid(day.existing_reserve_mw, reserve).sum()
        )
        bill = (lmp * (self._demand.on(data) - shed_mw)).sum() + to_generators + to_storage
        bill -= (self._at(lmp, self._bids, "bus") * day.unserved_mw).sum()
        at_buses: Any = sum(each.on(data) for each in self._available.values())
        at_buses += sum(each.injection_mw for each in blocks if each.injection_mw is not None)
        revenue = (
            (self._at(lmp, self._units, "bus") * day.output_mw).sum()
            + (self._at(lmp, self._hydro, "bus") * day.hydro_mw).sum()
            + (self._at(lmp, case.projects, "bus") * day.project_mw).sum()
            + (lmp * (at_buses - day.renewable_spill_mw - day.fixed_spill_mw)).sum()
            + to_generators
        )
        links, lines = self._links, case.lines
        link_cost = (link_mw * links["marginal_cost"].to_numpy()).sum()
        delivered = links["efficiency"].to_numpy() * self._at(lmp, links, "to_bus")
        rent = (link_mw * (delivered - self._at(lmp, links, "from_bus"))).sum() - link_cost
        rent += (
            day.line_flow_mw * (self._at(lmp, lines, "to_bus") - self._at(lmp, lines, "from_bus"))
        ).sum()
        others = lost + link_cost + day.site_costs.sum() + day.existing_costs.sum()
        return bill + lost, revenue - (day.cost - others), rent

    def _existing(self, day: Operation, lmp: Array, reserve: Array) -> Array:
        if not len(self._case.storage):
            return np.zeros(0)
        sold_mw = day.existing_discharge_mw - day.existing_charge_mw
        energy = (self._at(lmp, self._case.storage, "bus") * sold_mw).sum(axis=0)
        return energy + _paid(day.existing_reserve_mw, reserve) - day.existing_costs

    def _owned(
        self, day: Operation, data: DayData, lmp: Array, reserve: Array, existing: Array
    ) -> Iterator[tuple[pd.DataFrame, Array]]:
        """Each table that has owners, with what its rows earn."""
        yield self._case.storage, existing
        if day.unit_costs.size:
            energy = (self._at(lmp, self._units, "bus") * day.output_mw).sum(axis=0)
            yield self._units, energy + _paid(day.unit_reserve_mw, reserve) - day.unit_costs
        if (self._hydro["owner"] != "").any():
            margin = self._at(lmp, self._hydro, "bus") - self._hydro["marginal_cost"].to_numpy()
            yield self._hydro, (margin * day.hydro_mw).sum(axis=0)
        for kind, table in self._spilled.items():
            if (table["owner"] != "").any():  # those at one bus share its spillage and the penalty
                available_mw, spill_mwh = data.hourly(table), day.totals[f"{kind}_spill_mwh"]
                share = getattr(day, f"{kind}_spill_mw") / np.maximum(
                    self._available[kind].on(data), 1e-12
                )
                spill_mw = available_mw * self._at(share, table, "bus")
                penalty = day.costs[f"{kind}_spill"] / spill_mwh if spill_mwh else 0.0
                earned = (
                    self._at(lmp, table, "bus") * (available_mw - spill_mw) - penalty * spill_mw
                )
                yield table, earned.sum(axis=0)

    def _at(self, by_bus: Array, table: pd.DataFrame, column: str) -> Array:
        if (id(table), column) not in self._positions:
            self._positions[id(table), column] = self._case.buses.index.get_indexer(table[column])
        return by_bus[:, self._positions[id(table), column]]


def _booked(day: Operation, prices: Array) -> Iterator[tuple[str, str, float]]:
    """Each asset's table and id, with what users' blocks pay it less what they charge it."""
    if (books := day.bookings) is not None:
        per_unit = np.where(books.node < 0, -1.0, prices[books.hour, books.node])
        amounts = np.bincount(books.asset, per_unit * books.amount, len(books.assets))
        for (table, name), amount in zip(books.assets, amounts.tolist(), strict=True):
            yield table, name, amount


def _paid(held_mw: Array, prices: Array) -> Array:
    """For each holder, from hours × holders × the first requirements."""
    if not held_mw.size:
        return np.zeros(())
    return np.einsum("thr,tr->h", held_mw, prices[:, : held_mw.shape[2]])
