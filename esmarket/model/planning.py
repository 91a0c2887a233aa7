"""The model as a perspective sees it: costs, ratings and profit, to combine into a goal."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from esmarket.case import Day
from esmarket.errors import PluginError
from esmarket.model.block import Expression
from esmarket.model.prices import Prices
from esmarket.settings import Project, Storage
from esmarket.solution import EMISSIONS, HOURS, OPTIONAL_COSTS, Array


class Hourly(Mapping[tuple[str, str, int], Any]):
    """A variable by bus, date and hour. Most goals use none, so each is made when it is named."""

    def __init__(self, variable: pyo.Var, keys: tuple[Sequence[Any], ...]) -> None:
        self._variable, self._keys = variable, keys

    def __getitem__(self, key: Any) -> Any:
        parts = key if isinstance(key, tuple) else (key,)
        if any(isinstance(part, slice) or part is Ellipsis for part in parts):
            list(self.values())
        return self._variable[key]

    def __iter__(self) -> Iterator[Any]:
        return itertools.product(*self._keys)

    def __len__(self) -> int:
        return math.prod(map(len, self._keys))


class Fleet:
    """The plants that may be built, of one technology or of all.

    `power_mw`, `energy_mwh` and `built` are indexed by bus. `charge_mw`, `discharge_mw` and
    `state_of_charge_mwh` are indexed by bus, date and hour.
    """

    def __init__(self, symbols: Any, buses: Sequence[str], days: Sequence[Day]) -> None:
        self.buses, self.dates = tuple(buses), tuple(day.date for day in days)
        self._weights = np.array([day.weight for day in days])
        symbols.buses = pyo.Set(initialize=self.buses)
        symbols.dates = pyo.Set(initialize=self.dates)
        self.power_mw = symbols.power_mw = pyo.Var(symbols.buses)
        self.energy_mwh = symbols.energy_mwh = pyo.Var(symbols.buses)
        self.built = symbols.built = pyo.Var(symbols.buses)

        def hourly(name: str) -> Hourly:
            index = symbols.buses * symbols.dates * pyo.RangeSet(0, HOURS - 1)
            symbols.add_component(name, variable := pyo.Var(index, dense=False))
            return Hourly(variable, (self.buses, self.dates, range(HOURS)))

        self.charge_mw = hourly("charge_mw")
        self.discharge_mw = hourly("discharge_mw")
        self.state_of_charge_mwh = hourly("state_of_charge_mwh")
        self.total_power_mw = sum(self.power_mw.values())
        self.total_energy_mwh = sum(self.energy_mwh.values())
        self.site_count = sum(self.built.values())
        self._profit = symbols.profit = pyo.Var(pyo.NonNegativeIntegers, dense=False)
        self.paid: list[tuple[Array, Prices]] = []  # the weight of each day, and the prices

    def profit(self, prices: Prices) -> Expression:
        """(33): the plants' expected daily profit, at prices that they do not move."""
        return self._paid(self._weights, prices)

    def daily_profits(self, prices: Prices) -> dict[str, Expression]:
        """Their profit on each day by itself, by date."""
        alone = np.eye(len(self.dates))
        return {date: self._paid(alone[k], prices) for k, date in enumerate(self.dates)}

    def _paid(self, weights: Array, prices: Prices) -> Expression:
        if not isinstance(prices, Prices) or prices.dates != self.dates:
            raise PluginError("profit() takes Prices for this study's days, such as base.prices.")
        self.paid.append((weights, prices))
        return self._profit[len(self.paid) - 1]


class PlanningModel:
    """Each attribute is a linear Pyomo expression, as an expected value for one day.

    `costs` and `totals` hold what the blocks named. `storage` is all the plants that may be built,
    and `technologies` has those of each technology, by name. `days` has the dates and weights.
    `projects` has the size of each project on offer, by name, and `project_cost` is their cost.
    """

    def __init__(
        self,
        candidates: Sequence[tuple[Storage, Sequence[str]]],
        days: Sequence[Day],
        costs: Sequence[str],
        totals: Sequence[str],
        projects: Sequence[Project] = (),
    ) -> None:
        self.days = tuple(days)
        self._symbols = symbols = pyo.ConcreteModel()
        symbols.terms = pyo.Var([*costs, *totals])
        symbols.extra = pyo.VarList()
        self.costs = {name: symbols.terms[name] for name in costs}
        self.costs |= {name: 0.0 for name in OPTIONAL_COSTS if name not in costs}
        self.totals = {name: symbols.terms[name] for name in totals}
        if EMISSIONS in self.totals:
            self.totals.setdefault("emissions_t", self.totals[EMISSIONS])
        symbols.size_mw = pyo.Var([each.name for each in projects])
        self.projects = dict(symbols.size_mw.items())
        self._costs_per_mw = {each.name: each.daily_cost(1.0) for each in projects}
        # A symbol of its own, so that a goal counts even a project that costs nothing.
        self.project_cost = symbols.project_cost = pyo.Var()
        # One fleet for each technology, and with several of them a last one for their sum.
        everywhere = list(dict.fromkeys(bus for _, buses in candidates for bus in buses))
        groups = [buses for _, buses in candidates] + [everywhere] * (len(candidates) > 1)
        symbols.fleet = pyo.Block(range(len(groups)))
        self._fleets = [Fleet(symbols.fleet[k], buses, days) for k, buses in enumerate(groups)]
        own = list(zip((storage for storage, _ in candidates), self._fleets, strict=False))
        self.storage = self._fleets[-1]
        self.technologies = {storage.name: fleet for storage, fleet in own}
        self.operating_cost = sum(self.costs.values())
        self.investment_cost = sum(
            storage.daily_cost(fleet.total_power_mw, fleet.total_energy_mwh)
            for storage, fleet in own
        )
        self.total_cost = self.operating_cost + self.investment_cost + self.project_cost  # (1)
        self.site_limits = [fleet.site_count <= storage.max_sites for storage, fleet in own]  # (23)

    def variable(self, lower: float = 0.0, upper: float = math.inf, whole: bool = False) -> Any:
        """A new variable for the goal's own use."""
        variable = self._symbols.extra.add()
        variable.domain = pyo.Integers if whole else pyo.Reals
        variable.bounds = (lower, upper)
        return variable
