"""From finished points to the tables of a study."""

from __future__ import annotations

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from esmarket.model.block import name_of
from esmarket.model.storage import physics_of
from esmarket.results.quantities import SPILLAGE, pareto, quantities
from esmarket.results.tables import COLUMNS, QUANTITIES, Results
from esmarket.study.finished import Finished
from esmarket.study.group import Group, base_settings
from esmarket.study.notices import COMMITMENT_NOTICE, gains_rest_on_commitment, point_notices
from esmarket.study.point import Point
from esmarket.study.point_tables import hourly_rows, point_tables, site_profits
from esmarket.study.replay import by_month

MOST_PRICE_ROWS = 10_000_000  # of one base case
_PRICE_ROWS_NOTICE = (
    "base_lmp holds only the buses where storage is built: all would take over "
    f"{MOST_PRICE_ROWS:,} rows. site_values has what storage earns at every bus."
)


class Tables:
    """Builds `Results` again after each point, and keeps the large parts that have not changed."""

    def __init__(self, points: Sequence[Point], groups: Sequence[Group]) -> None:
        self._points, self._groups = points, groups
        self._swept = list(dict.fromkeys(key for point in points for key in point.labels))
        self._base_lmp: tuple[object, pd.DataFrame] = ({}, _table("base_lmp", []))
        self._details: dict[int, tuple[Finished, dict[str, pd.DataFrame]]] = {}

    def results(self, failures: list[dict[str, Any]], notices: list[str]) -> Results:
        frames: dict[str, list[pd.DataFrame]] = defaultdict(list)
        rows, notices = [], list(notices)
        solved = [index for index, group in enumerate(self._groups) if group.finished]
        for base in solved:
            group = self._groups[base]
            frames["days"].append(_days(group).assign(base=base))
            frames["congestion"].append(pd.DataFrame(group.congestion.rows()).assign(base=base))
            frames["reserve_prices"].append(_reserve_prices(group).assign(base=base))
            frames["site_values"] += [each.assign(base=base) for each in _site_values(group)]
            for name, frame in group.backcast.tables() if group.backcast else ():
                frames[name].append(frame.assign(base=base))
            notices += group.notices
            for number, finished in group.finished.items():
                rows.append({"point": number, "base": base, **self._row(group, number)})
                notices += [
                    f"{rows[-1]['name']}: {text}" for text in point_notices(rows[-1], finished)
                ]
                if gains_rest_on_commitment(rows[-1], finished, group):
                    notices.append(COMMITMENT_NOTICE)
                for name, frame in self._point_tables(group, number).items():
                    frames[name].append(frame.assign(point=number))
        priced = {base: _priced_buses(self._groups[base]) for base in solved}
        notices += [_PRICE_ROWS_NOTICE for buses in priced.values() if buses is not None]
        if priced != self._base_lmp[0]:
            prices = [
                _base_lmp(self._groups[k], buses).assign(base=k) for k, buses in priced.items()
            ]
            self._base_lmp = (priced, _table("base_lmp", prices))
        case = self._groups[0].system.case
        frames["grid_buses"] = [case.buses.reset_index()[list(COLUMNS["grid_buses"])]]
        frames["grid_lines"] = [case.lines.reset_index()[list(COLUMNS["grid_lines"])]]
        frames["failures"] = [pd.DataFrame(failures)]
        return Results(
            results=self._results_table(sorted(rows, key=lambda row: row["point"])),
            base_lmp=self._base_lmp[1],
            swept=self._swept,
            notices=list(dict.fromkeys(notices)),
            **{name: _table(name, parts) for name, parts in frames.items()},  # type: ignore[arg-type]
        )

    def _results_table(self, rows: list[dict[str, Any]]) -> pd.DataFrame:
        names = list(COLUMNS["results"])
        at = names.index("beta") + 1
        names[at:at] = [key for key in self._swept if key not in names]
        table = pd.DataFrame(rows).reindex(
            columns=list(dict.fromkeys(itertools.chain(names, *rows)))
        )
        fronts = [_all_but_beta(self._points[row["point"]]) for row in rows]
        table["pareto"] = pareto(fronts, [(row["net_benefit"], row["profit"]) for row in rows])
        numbers = ("beta", *(name for name in QUANTITIES if name != "site_count"))
        return table.astype(dict.fromkeys(numbers, float))

    def _row(self, group: Group, number: int) -> dict[str, Any]:
        point, finished = self._points[number], group.finished[number]
        base = group.frozen_base if finished.origin.linear else group.base
        assert base is not None
        before = finished.base_under_policy if finished.origin.policy else base.outcome
        objective, bound = finished.objective, finished.bound
        gap = None
        if bound is not None and (objective or bound == objective):
            gap = (objective - bound) / (abs(objective) or 1)
        beta = getattr(point.perspective, "beta", None)
        row = {
            "perspective": name_of(point.perspective),
            "beta": beta if isinstance(beta, int | float) else None,
            **point.labels,
            "name": point_name(point),
            "status": finished.status,
            "method": group.system.method_name,
            "objective": objective,
            "bound": bound,
            "gap": gap,
            "siting_gap": finished.siting_gap,
            "seconds": finished.seconds,
            "regret": pd.DataFrame(finished.owners, columns=["regret"])["regret"].max(),
            **quantities(
                finished.outcome, site_profits(finished).sum(), finished.market, base, before
            ),
        }
        if number in group.replayed:
            year = group.replayed[number]
            row["year_savings"] = year["savings"].mean()
            row["year_market_profit"] = year["market_profit"].mean()
            row["year_net_benefit"] = (
                year["savings"].mean() - row["investment_cost"] - row["project_cost"]
            )
        return row

    def _point_tables(self, group: Group, number: int) -> dict[str, pd.DataFrame]:
        finished = group.finished[number]
        if self._details.get(number, (None,))[0] is not finished:
            self._details[number] = (finished, point_tables(group, number, finished))
        tables = dict(self._details[number][1])
        if number in group.replayed:
            tables["replay"] = group.replayed[number]
            tables["replay_months"] = by_month(group.replayed[number])
        return tables


def point_name(point: Point) -> str:
    swept = ", ".join(f"{key.split('.')[-1]}={value}" for key, value in point.labels.items())
    return point.name or swept or name_of(point.perspective)


def _table(name: str, parts: list[pd.DataFrame]) -> pd.DataFrame:
    parts = [part for part in parts if len(part)]
    if not parts:
        return pd.DataFrame(columns=list(COLUMNS[name]))
    table = pd.concat(parts, ignore_index=True)
    if "point" in table:
        table = table.sort_values("point", kind="stable", ignore_index=True)
    return table[list(dict.fromkeys([*COLUMNS[name], *table.columns]))]


def _all_but_beta(point: Point) -> str:
    perspective = point.perspective
    names = (
        [field.name for field in dataclasses.fields(perspective)]
        if dataclasses.is_dataclass(perspective)
        else list(vars(perspective))
    )
    settings = {name: getattr(perspective, name) for name in names if name != "beta"}
    offered = (point.buildable, point.labels.get("projects"))
    return repr((type(perspective), settings, offered, base_settings(point), point.solver))


def _priced_buses(group: Group) -> tuple[str, ...] | None:
    """None for every bus. If that is too many rows, the buses where any point builds."""
    if group.system.first.clearing.prices.lmp.size <= MOST_PRICE_ROWS:
        return None
    return tuple(
        sorted({bus for each in group.finished.values() for bus in each.outcome.plan.buses})
    )


def _base_lmp(group: Group, buses: tuple[str, ...] | None) -> pd.DataFrame:
    prices = group.system.first.clearing.prices
    lmp = prices.lmp if buses is None else prices.at(buses)
    return hourly_rows(prices.dates, "bus", prices.buses if buses is None else buses).assign(
        lmp=lmp.ravel()
    )


def _reserve_prices(group: Group) -> pd.DataFrame:
    prices = group.system.first.clearing.prices
    return hourly_rows(prices.dates, "reserve", prices.reserves).assign(
        price=prices.reserve.ravel()
    )


def _site_values(group: Group) -> Iterator[pd.DataFrame]:
    seen = set()
    for number in group.finished:
        for storage in group.points[number].buildable:
            cost = storage.daily_cost(1.0, storage.duration_h)
            candidates = group.markets[number].candidates_of[storage.name]
            if (key := (physics_of(storage), storage.duration_h, cost, candidates)) not in seen:
                seen.add(key)
                buses = group.system.case.buses.index
                yield pd.DataFrame(
                    {"bus": buses, "value_per_mw": group.site_values(storage)}
                ).assign(
                    technology=storage.name,
                    cost_per_mw=cost,
                    point=number,
                    candidate=buses.isin(candidates),
                )


def _days(group: Group) -> pd.DataFrame:
    all_linear = all(each.origin.linear for each in group.finished.values())
    base = group.frozen_base if all_linear or group.base is None else group.base
    return pd.DataFrame(
        {
            "date": day.date,
            "weight": day.weight,
            "operating_cost": day.cost,
            "generation_cost": day.costs["generation"],
            **{f"{name}_mwh": day.totals[f"{name}_mwh"] for name in (*SPILLAGE, "shed")},
            **{f"{name}_cost": day.costs[name] for name in SPILLAGE},
        }
        for day in base.outcome.days
    )
