"""What a block is, and what it can tell the core."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from esmarket.case import Case
from esmarket.errors import PluginError
from esmarket.solution import HOURS, Array

Expression = Any  # a linear Pyomo expression, a variable or a number
Entry = tuple[int, int, Expression]  # hour, position in a table, value


class Block(Protocol):
    """One part of a day's operation.

    A user's block may also have `check(case, operation) -> list[str]`, which the audit calls.
    """

    def build(self, block: pyo.Block, day: DayModel) -> None:
        """Declare variables and constraints on `block`, and give `day` injections and costs."""


def name_of(component: object) -> str:
    """A block's or perspective's `name`, or else its class's name in snake case."""
    given = getattr(component, "name", None)
    if isinstance(given, str) and given:
        return given
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", type(component).__name__).lower()


@dataclass
class Terms:
    """What one block contributes. The lists of components are hints to the methods."""

    injections: list[Entry] = field(default_factory=list)
    given_injection_mw: Array | None = None
    costs: dict[str, list[Expression]] = field(default_factory=lambda: defaultdict(list))
    totals: dict[str, list[Expression]] = field(default_factory=lambda: defaultdict(list))
    reports: dict[str, tuple[int, list[Entry]]] = field(default_factory=dict)  # width, entries
    rarely_binding: list[pyo.Constraint] = field(default_factory=list)
    rarely_used: list[pyo.Var] = field(default_factory=list)
    last_resort: list[pyo.Var] = field(default_factory=list)
    used_first_on_ties: list[pyo.Var] = field(default_factory=list)
    used_last_on_ties: list[pyo.Var] = field(default_factory=list)
    follows_binaries: list[pyo.Var] = field(default_factory=list)


class DayModel:
    """A block's view of one day: the data, the blocks built so far, and where its terms go."""

    hours = range(HOURS)

    def __init__(self, case: Case, date: str, model: pyo.ConcreteModel) -> None:
        self.case = case
        self.date = date
        self.model = model
        self.terms = Terms()
        self._position = {bus: index for index, bus in enumerate(case.buses.index)}

    def hourly(self, table: pd.DataFrame) -> Array:
        """`mw` times `profile` for each row of a table, as hours × rows."""
        profiles = self.case.profiles
        first = profiles.index.searchsorted(pd.Timestamp(self.date))
        shapes = np.ones((HOURS, profiles.shape[1] + 1))  # the last serves rows with no profile
        shapes[:, :-1] = profiles.iloc[first : first + HOURS].to_numpy(float)
        return shapes[:, profiles.columns.get_indexer(table["profile"])] * table["mw"].to_numpy()

    def hourly_by_bus(self, table: pd.DataFrame) -> Array:
        """The same, summed at each bus, as hours × buses."""
        by_bus = np.zeros((len(self._position), HOURS))
        np.add.at(by_bus, self.case.buses.index.get_indexer(table["bus"]), self.hourly(table).T)
        return by_bus.T

    def inject(self, bus: str, hour: int, mw: Expression) -> None:
        """Put power into the grid at a bus. A negative amount takes it out."""
        if bus not in self._position or hour not in self.hours:
            raise PluginError(f"Cannot inject at bus {bus!r} in hour {hour!r}: there is none.")
        self.terms.injections.append((hour, self._position[bus], mw))

    def add_cost(self, name: str, dollars: Expression) -> None:
        """Add to a named part of this day's operating cost."""
        self.terms.costs[name].append(dollars)

    def add_total(self, name: str, amount: Expression) -> None:
        """Add to a named daily total, such as emissions, that a perspective may price or limit."""
        self.terms.totals[name].append(amount)


def add_limited(block: pyo.Block, name: str, limit_mw: Array) -> list[Entry]:
    """Declare a variable from 0 to its limit, at each (hour, column) where that is positive."""
    hours, columns = (axis.tolist() for axis in np.nonzero(limit_mw > 0))
    variable = pyo.Var(list(zip(hours, columns, strict=True)), domain=pyo.NonNegativeReals)
    block.add_component(name, variable)
    for each, limit in zip(variable.values(), limit_mw[limit_mw > 0].tolist(), strict=True):
        each.setub(limit)
    return list(zip(hours, columns, variable.values(), strict=True))
