"""The model as a perspective sees it: costs, ratings and profit, to combine into a goal."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from esmarket.errors import PluginError
from esmarket.model.block import Expression
from esmarket.model.prices import Prices
from esmarket.settings import Storage
from esmarket.solution import HOURS

RATINGS = ("power_mw", "energy_mwh", "built")
SCHEDULE = ("charge_mw", "discharge_mw", "state_of_charge_mwh")


class Fleet:
    """The plants at all candidate buses.

    `power_mw`, `energy_mwh` and `built` are indexed by bus. `charge_mw`, `discharge_mw` and
    `state_of_charge_mwh` are indexed by bus, date and hour.
    """

    def __init__(self, symbols: Any, buses: Sequence[str], dates: Sequence[str]) -> None:
        self.buses, self.dates = tuple(buses), tuple(dates)
        self.power_mw = symbols.power_mw = pyo.Var(self.buses)
        self.energy_mwh = symbols.energy_mwh = pyo.Var(self.buses)
        self.built = symbols.built = pyo.Var(self.buses)
        symbols.buses = pyo.Set(initialize=self.buses)
        symbols.dates = pyo.Set(initialize=self.dates)
        hourly = symbols.buses * symbols.dates * pyo.RangeSet(0, HOURS - 1)
        self.charge_mw = symbols.charge_mw = pyo.Var(hourly, dense=False)
        self.discharge_mw = symbols.discharge_mw = pyo.Var(hourly, dense=False)
        self.state_of_charge_mwh = symbols.state_of_charge_mwh = pyo.Var(hourly, dense=False)
        self.total_power_mw = sum(self.power_mw.values())
        self.total_energy_mwh = sum(self.energy_mwh.values())
        self.site_count = sum(self.built.values())
        self._profit = symbols.profit = pyo.Var(pyo.NonNegativeIntegers, dense=False)
        self.paid: list[Prices] = []

    def profit(self, prices: Prices) -> Expression:
        """(33): the expected daily profit of all plants, at prices that they do not move."""
        if not isinstance(prices, Prices) or prices.dates != self.dates:
            raise PluginError("profit() takes Prices for this study's days, such as base.prices.")
        self.paid.append(prices)
        return self._profit[len(self.paid) - 1]


class PlanningModel:
    """Each attribute is a linear Pyomo expression, as an expected value for one day.

    `costs` and `totals` hold what the blocks named. The symbols stand for sums over the core's
    variables, which a method puts in their place.
    """

    def __init__(
        self,
        storage: Storage,
        buses: Sequence[str],
        dates: Sequence[str],
        costs: Sequence[str],
        totals: Sequence[str],
    ) -> None:
        self._symbols = symbols = pyo.ConcreteModel()
        symbols.terms = pyo.Var([*costs, *totals])
        symbols.extra = pyo.VarList()
        self.costs = {name: symbols.terms[name] for name in costs}
        self.totals = {name: symbols.terms[name] for name in totals}
        self.storage = Fleet(symbols, buses, dates)
        self.operating_cost = sum(self.costs.values())
        self.investment_cost = (
            storage.daily_cost_per_mw * self.storage.total_power_mw
            + storage.daily_cost_per_mwh * self.storage.total_energy_mwh
        )
        self.total_cost = self.operating_cost + self.investment_cost  # (1)
        self.site_limit = self.storage.site_count <= storage.max_sites  # (23)

    def variable(self, lower: float = 0.0, upper: float = math.inf, whole: bool = False) -> Any:
        """A new variable for the goal's own use."""
        variable = self._symbols.extra.add()
        variable.domain = pyo.Integers if whole else pyo.Reals
        variable.bounds = (lower, upper)
        return variable
