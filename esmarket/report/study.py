"""A study's tables as the sections need them: typed, labelled, with a few derived quantities."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from esmarket.report.sweep import describe, independent, read_settings
from esmarket.report.words import together
from esmarket.results.record import OPERATION, PROJECTS, TECHNOLOGIES, mixes_technologies
from esmarket.results.tables import COLUMNS, Results
from esmarket.settings import RELAXED, Storage

# fmt: off
_TEXT = {"point", "base", "name", "perspective", "pareto", "status", "method", "bus", "date",
         "month", "kind", "line", "from_bus", "to_bus", "area", "error", "technology", "owner",
         "outage", "reserve", "project", "branch"}
# fmt: on
SHED_NOISE_MWH = 1e-4
_LOST_LOAD = 10_000  # $/MWh, as in the model, which is too slow to import for this


class Study:
    """`points` is the results table with rows numbered from 0; other tables come from `table`."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self._tables: dict[str, pd.DataFrame] = {}
        points = self.table("results")
        self.swept = read_settings(points, results.swept)
        names = _distinct(list(points["name"]), list(points["point"]))
        self.settings = independent(self.swept, names)
        labels = [describe(row, self.settings) or name for row, name in enumerate(names)]
        self.points = points.assign(label=labels, **self._derived(points))

    def table(self, name: str) -> pd.DataFrame:
        """A table with all its columns: ids as text, and quantities as finite floats or NaN."""
        if name not in self._tables:
            table = getattr(self.results, name).reset_index(drop=True)
            typed = {}
            for column in COLUMNS[name]:
                cells = table[column] if column in table else pd.Series(np.nan, table.index)
                if column in _TEXT:
                    typed[column] = cells.astype(str).where(cells.notna(), "")
                else:
                    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
                    typed[column] = numbers.where(np.isfinite(numbers))
            self._tables[name] = table.assign(**typed)
        return self._tables[name]

    def of_point(self, name: str, point: pd.Series) -> pd.DataFrame:
        """The rows of a table that belong to a point, or to its base case."""
        table = self.table(name)
        key = "point" if COLUMNS[name][0] == "point" else "base"
        return table[table[key] == point[key]]

    @cached_property
    def built(self) -> pd.DataFrame:
        """The points that build anything: storage, projects or both."""
        return self.points[self.points["has_storage"] | (self.points["project_count"] > 0)]

    @cached_property
    def with_storage(self) -> pd.DataFrame:
        return self.points[self.points["has_storage"]]

    @cached_property
    def has_projects(self) -> bool:
        """Whether any point builds one. Words must then tell storage from the whole plan."""
        return bool(self.points["project_count"].any())

    @property
    def offers_projects(self) -> bool:
        return any(self.results.about.get(PROJECTS, []))

    def offered(self, point: pd.Series) -> dict[str, int]:
        """How many projects of each kind a point may build."""
        recorded = self.results.about.get(PROJECTS)
        return recorded[int(point["point"])] if recorded else {}

    @property
    def additions(self) -> str:
        """What the base case is without."""
        return "new storage or projects" if self.has_projects else "new storage"

    @cached_property
    def has_demand_response(self) -> bool:
        return bool((self.points["demand_response_mwh"] > SHED_NOISE_MWH).any())

    def carbon_price(self, point: pd.Series) -> float:
        price = self.setting(point, "carbon_price")
        return float(price) if isinstance(price, int | float) else 0.0

    @cached_property
    def ranked(self) -> pd.DataFrame:
        """The points that build, by falling net benefit. Within a cent, the earlier is first."""
        order = (-self.built["net_benefit"].round(2)).sort_values(kind="stable")
        return self.built.loc[order.index]

    @cached_property
    def ranked_with_storage(self) -> pd.DataFrame:
        return self.ranked[self.ranked["has_storage"]]

    @cached_property
    def featured(self) -> pd.Series:
        """The point that is described in full."""
        return (self.ranked if len(self.built) else self.points).iloc[0]

    @cached_property
    def base_totals(self) -> pd.DataFrame:
        """For each base case, the weighted sum of its days."""
        days = self.table("days")
        sums = [name for name in COLUMNS["days"] if name not in _TEXT and name != "weight"]
        weighted = days[sums].mul(days["weight"], axis=0)
        complete = weighted.notna().groupby(days["base"]).all()
        return weighted.groupby(days["base"]).sum().where(complete)

    def at(self, point: pd.Series) -> str:
        """` (β = 0.1)`, to follow a mention of a plan; nothing in a study of one point."""
        return f" ({point['label']})" if len(self.points) > 1 else ""

    def distinct(self, points: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
        """One row for the points that agree to the dollar in some columns, labelled with all."""
        alike = points.groupby([points[name].round() for name in columns], sort=False, dropna=False)
        firsts = alike.head(1)
        return firsts.assign(label=alike["label"].transform(together)[firsts.index])

    def base_label(self, base: str) -> str:
        """The settings that set one base case apart from the others."""
        bases = self.points["base"]
        rows = np.flatnonzero(bases == base)
        if bases.nunique() == 1 or not len(rows):
            return ""
        own = [
            setting
            for setting in self.settings
            if len(set(zip(bases, setting.values, strict=True))) == bases.nunique()
        ]
        return describe(rows[0], own) or f"base case {base}"

    def bus_label(self, bus: str) -> str:
        name = self._bus_names.get(bus, "")
        return f"{bus} ({name})" if name and name != bus else bus

    def site_label(self, bus: str, technology: str = "", owner: str = "") -> str:
        """A plant's bus, and whatever tells it from another there."""
        parts = [self.bus_label(bus), technology * self.mixes_technologies, owner]
        return ", ".join(filter(None, parts))

    @cached_property
    def mixes_technologies(self) -> bool:
        return bool(mixes_technologies(self.results))

    def has_reserves(self, point: pd.Series | None = None) -> bool:
        """Whether anything besides energy is priced at a point, or else at any."""
        if point is None:
            return len(self.table("reserve_prices")) > 0
        return len(self.of_point("reserve_prices", point)) > 0

    def setting(self, point: pd.Series, key: str) -> object:
        """How the grid is run at a point, as recorded or swept. None if that is not known."""
        recorded = self.results.about.get(OPERATION)
        return recorded[int(point["point"])].get(key) if recorded else point.get(key)

    def technologies(self, point: pd.Series) -> list[Storage]:
        """What a point may build. Empty if the result does not record it."""
        recorded = self.results.about.get(TECHNOLOGIES)
        return [Storage(**each) for each in recorded[int(point["point"])]] if recorded else []

    def site_values(self, point: pd.Series) -> pd.DataFrame | None:
        """By bus, for the technology of which a point builds most. None if there are none."""
        values, technologies = self.of_point("site_values", point), self.technologies(point)
        if values.empty or not technologies:
            return None
        built = self.of_point("sites", point).groupby("technology")["power_mw"].sum()
        storage = max(technologies, key=lambda each: built.get(each.name, 0))
        cost = storage.daily_cost(1.0, storage.duration_h)
        # The rows stand under the first point that has this technology.
        for number, rows in reversed(list(values.groupby("point", sort=False))):
            own = rows[(rows["technology"] == storage.name) & np.isclose(rows["cost_per_mw"], cost)]
            first = [_physics(each) for each in self.technologies(pd.Series({"point": number}))]
            if len(own) and int(number) <= int(point["point"]) and _physics(storage) in first:
                return own.set_index("bus")
        return None

    @cached_property
    def _bus_names(self) -> dict[str, str]:
        buses = self.table("grid_buses")
        return dict(zip(buses["bus"].tolist(), buses["name"].tolist(), strict=True))

    def _derived(self, points: pd.DataFrame) -> dict[str, pd.Series]:
        base = self.base_totals.reindex(points["base"]).set_axis(points.index)
        # A bilevel point may be measured against another commitment than the one in `days`.
        same_base = np.isclose(base["operating_cost"], points["base_operating_cost"], rtol=1e-6)
        base_spill = base["renewable_spill_mwh"].where(same_base)
        spill_cut = base_spill - points["renewable_spill_mwh"]
        base_fuel = points["generation_cost"] + points["fuel_savings"]
        investment = points["investment_cost"]
        spill_costs = [e["renewable_spill_cost"] + e["fixed_spill_cost"] for e in (base, points)]
        penalties = [
            cost + _LOST_LOAD * each["shed_mwh"]
            for cost, each in zip(spill_costs, (base, points), strict=True)
        ]
        has_reserves = points["base"].isin(self.table("reserve_prices")["base"])
        commitments = [self.setting(point, "commitment") for _, point in points.iterrows()]
        plan_cost = investment + points["project_cost"].fillna(0)
        projects = self.table("projects").groupby("point")["project"].nunique()
        return {
            "has_storage": (points["power_mw"] > 0) | (points["energy_mwh"] > 0),
            "project_count": projects.reindex(points["point"], fill_value=0).set_axis(points.index),
            "plan_cost": plan_cost,
            # With no whole units, net benefit is concave in a plan's size, and its slope is market
            # profit less investment. The best size thus pays, even if one just past it does not.
            "is_convex_optimum": (points["perspective"] == "centralized")
            & (points["status"] == "optimal")
            & (points["net_benefit"] > 0)
            & np.array([each in (RELAXED, False) for each in commitments], bool),
            "spill_savings": (spill_costs[0] - spill_costs[1]).where(same_base),
            "penalty_savings": (penalties[0] - penalties[1]).where(same_base),
            "energy_profit": points["market_profit"]
            - points["reserve_revenue"].where(has_reserves, 0),
            "fuel_savings_percent": 100 * points["fuel_savings"] / base_fuel.where(base_fuel > 0),
            "spill_cut_mwh": spill_cut,
            "spill_cut_percent": 100 * spill_cut / base_spill.where(base_spill > 1e-6),
            "base_shed_mwh": base["shed_mwh"],
            "market_net_benefit": points["market_savings"] - plan_cost,
            "market_return": points["market_profit"] / investment.where(investment > 0),
        }


def _physics(storage: Storage) -> tuple[object, ...]:
    losses = (storage.one_way_efficiency, storage.self_discharge_per_h, storage.cycle_cost)
    return storage.name, storage.rated_at, storage.duration_h, *losses


def _distinct(names: list[str], ids: list[str]) -> list[str]:
    uses = Counter(names)
    return [
        name if name and uses[name] == 1 else f"{name or 'point'} {point}"
        for name, point in zip(names, ids, strict=True)
    ]
