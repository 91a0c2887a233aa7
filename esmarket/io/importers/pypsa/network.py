"""A network on its way to a case: its rows, and the case's tables so far."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from esmarket.case.findings import Findings
from esmarket.case.schema import TABLES
from esmarket.io.importers.costs import UnitRows
from esmarket.io.importers.pypsa.assets import Asset, Hourly
from esmarket.io.importers.pypsa.snapshots import Snapshots

# A larger size stands for no limit.
_LARGEST_REAL_MW = 1e6


@dataclass
class SavedNetwork:
    """`pending` holds the rows that are still to be converted.

    `restated` holds the values that put PyPSA on the case's footing for a day, by component and
    attribute. With `from_initial_state`, each day starts from the state before the snapshots.
    """

    assets: dict[str, dict[str, Asset]]
    clock: Snapshots
    findings: Findings
    segments: int
    from_initial_state: bool
    pending: dict[Asset, None] = field(default_factory=dict)
    electric: set[str] = field(default_factory=set)
    fleet: UnitRows = field(default_factory=UnitRows)
    rows: dict[str, dict[str, dict[str, Any]]] = field(default_factory=lambda: defaultdict(dict))
    shapes: dict[str, np.ndarray] = field(default_factory=dict)
    restated: dict[tuple[str, str], dict[str, Any]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    _taken: set[tuple[str, str]] = field(default_factory=set)

    def waiting(self, *components: str) -> list[Asset]:
        return [asset for asset in self.pending if asset.component in components]

    def claim(self, *components: str) -> Iterator[Asset]:
        """The rows that no earlier step has converted or left out."""
        for asset in self.waiting(*components):
            del self.pending[asset]
            yield asset

    def leave_out(self, asset: Asset, why: str) -> None:
        self.pending.pop(asset, None)
        asset.leave_out(why)

    def restate(self, asset: Asset, attribute: str, value: Any) -> None:
        self.restated[asset.component, attribute][asset.name] = value

    def unique(self, table: str, name: str) -> str:
        """Rows of several components may share a table, and profiles match in any letter case."""
        while (key := (table, name.casefold() if table == "profiles" else name)) in self._taken:
            name += "'"
        self._taken.add(key)
        return name

    def add(self, table: str, name: str, **row: Any) -> str:
        name = self.unique(table, name)
        self.rows[table][name] = row
        return name

    def add_bus_beside(self, bus: str, name: str) -> str:
        """A bus for one plant alone, where storage may not be built."""
        return self.add("buses", name, **self.rows["buses"][bus] | {"candidate": False})

    def scale_and_shape(self, name: str, values: Hourly, scale: float = 0.0) -> tuple[float, str]:
        """A number, and the name of the profile that multiplies it, or "" if there is no series."""
        if not np.ndim(values):
            return float(values), ""
        scale = scale or float(np.abs(values).max()) or 1.0
        name = self.unique("profiles", name)
        self.shapes[name] = values / scale
        return scale, name

    def finite(self, size: float) -> float:
        return size if math.isfinite(size) else self.ample_mw

    @cached_property
    def ample_mw(self) -> float:
        """More than any bus could take or give."""
        sizes = [
            abs(asset.size)
            for component in ("loads", "generators", "storage_units", "links", "processes")
            for asset in self.assets[component].values()
        ]
        return 10 * max(sum(size for size in sizes if size < _LARGEST_REAL_MW), 100)

    @cached_property
    def has_negative_costs(self) -> bool:
        return any(
            np.any(asset.peek("marginal_cost") < 0)
            for component in ("generators", "links", "processes")
            for asset in self.assets[component].values()
        )

    def tables(self) -> dict[str, Any]:
        tables = {
            name: pd.DataFrame(list(rows.values()), pd.Index(list(rows), name=TABLES[name].key))
            for name, rows in self.rows.items()
        }
        units = [{"must_run": False} | unit for unit in self.fleet.units]
        return tables | {
            **self.fleet.tables(),
            "generators": pd.DataFrame(units),
            "profiles": self.clock.profiles(self.shapes),
            "days": self.clock.days(),
        }
