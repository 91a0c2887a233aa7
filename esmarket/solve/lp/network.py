"""Where a program's injections meet: the grid's nodes, and then one for each requirement."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esmarket.model.grid import Grid
from esmarket.solution import HOURS, Array, Indices
from esmarket.solve.lp.program import Mask


@dataclass(frozen=True, eq=False)
class Network:
    """A requirement balances like a bus with no lines, so its price is read as an LMP is.

    With `angles`, each bus balances, and the program itself holds the lines. Otherwise each island
    does. Either is a *zone*. What is added to the lines' limits goes to a last zone, which is free.
    """

    grid: Grid
    requirements: tuple[str, ...]
    serves: Mask  # buses × requirements: whether a plant there counts toward it
    angles: bool = False

    @property
    def width(self) -> int:
        return self.grid.node_count + len(self.requirements)

    @cached_property
    def zone(self) -> Indices:
        """Of each node."""
        of_buses = np.arange(self.grid.bus_count) if self.angles else self.grid.island
        of_requirements = of_buses.max() + 1 + np.arange(len(self.requirements))
        of_lines = np.full(len(self.grid.upgraded), of_buses.max() + 1 + len(self.requirements))
        return np.concatenate([of_buses, of_lines, of_requirements])

    @cached_property
    def must_balance(self) -> Mask:
        """Of each node."""
        nodes = np.arange(self.width)
        return (nodes < self.grid.bus_count) | (nodes >= self.grid.node_count)

    @cached_property
    def zone_count(self) -> int:
        return int(self.zone.max()) + 1

    @property
    def stride(self) -> int:
        """A row's key is `period × stride + slot`; the slots are the zones, then the limits."""
        return self.zone_count + self.grid.limit_count

    def limits_of(self, keys: Indices) -> tuple[Indices, Indices]:
        """The period and the limit of each key."""
        return keys // self.stride, keys % self.stride - self.zone_count

    def keys_of(self, periods: Indices, limits: Indices) -> Indices:
        return periods * self.stride + self.zone_count + limits

    def port_prices(self, prices: Array, buses: Indices) -> Array:
        """What a plant at each bus is paid, as buses × (hours × ports), from prices as
        hours × the buses and then, last, the requirements.

        A plant's first *port* is its bus, and the others are the requirements.
        """
        paid = np.empty((len(buses), HOURS, 1 + len(self.requirements)))
        paid[:, :, 0] = prices[:, buses].T
        of_requirements = prices[:, prices.shape[1] - len(self.requirements) :]
        paid[:, :, 1:] = of_requirements * self.serves[buses, None, :]
        return paid.reshape(len(buses), HOURS * paid.shape[2])
