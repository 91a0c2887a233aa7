"""Reserves: capacity that units and storage plants hold back, and that is never called."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from esmarket.case import Case
from esmarket.case.schema import DIRECTIONS
from esmarket.model.block import DayModel, Expression
from esmarket.model.storage import PlantModel


@dataclass(frozen=True)
class Reserves:
    def build(self, block: pyo.Block, day: DayModel) -> None:
        products = day.case.reserves.to_dict("index")
        if not products:
            return
        for r, product in products.items():
            row = day.case.reserves.loc[[r]]
            shortage = day.require(
                r,
                lambda data, row=row: data.hourly(row)[:, 0],  # type: ignore[misc]
                shortage_cost=product["shortage_cost"],
                area=product["area"],
            )
            day.add_total("reserve_shortage_mwh", sum(shortage.values()))

        schedules = day.model.thermal.schedules
        offers = {(g, r): (most_mw, cost) for g, r, most_mw, cost in _offers(day.case)}
        block.unit_mw = pyo.Var(
            list(offers), day.hours, bounds=lambda _, g, r, t: (0, offers[g, r][0])
        )

        def held(g: str, direction: str) -> list[str]:
            return [
                r for r in products if (g, r) in offers and products[r]["direction"] == direction
            ]

        @block.Constraint(list(schedules), ["up", "down"], day.hours)
        def room(_: pyo.Block, g: str, direction: str, t: int) -> Expression:
            """A unit holds reserve between its output and its limits, and only while it is on."""
            if not (names := held(g, direction)):
                return pyo.Constraint.Skip
            room_mw = schedules[g].room_up_mw if direction == "up" else schedules[g].room_down_mw
            return sum(block.unit_mw[g, r, t] for r in names) <= room_mw(t)

        unit, product_column = _positions(schedules), _positions(products)
        entries, costs = [], []
        for (g, r, t), mw in block.unit_mw.items():
            day.supply(r, t, mw)
            entries.append((t, unit[g] * len(products) + product_column[r], mw))
            costs.append((t, unit[g], offers[g, r][1] * mw))
        day.add_cost("reserve_offers", sum(cost for _, _, cost in costs))
        day.terms.of_assets.append(("generators", block.unit_mw))
        day.terms.reports["unit_reserve_mw"] = (len(unit) * len(products), entries)
        if day.model.thermal.has_owners:
            day.terms.reports["unit_costs"] = (len(unit), costs)

    def build_plant(self, block: pyo.Block, plant: PlantModel) -> None:
        table = plant.case.reserves
        products = table[table["storage"]].to_dict("index")
        block.held_mw = pyo.Var(list(products), plant.hours, domain=pyo.NonNegativeReals)
        block.rows = pyo.ConstraintList()
        for t, direction in itertools.product(plant.hours, DIRECTIONS):
            mw = {r: block.held_mw[r, t] for r in products if products[r]["direction"] == direction}
            if not mw:
                continue
            sold_mw, is_up = plant.output_mw(t), direction == "up"
            room_mw = plant.most_out_mw - sold_mw if is_up else plant.most_in_mw + sold_mw
            block.rows.add(sum(mw.values()) <= room_mw)
            # It may be called at any moment, so the charge must cover it at both ends of the hour.
            for stored in (plant.state_of_charge_mwh[end] for end in (plant.hour_before(t), t)):
                empty_mwh = plant.most_stored_mwh - stored
                room_mwh = plant.efficiency * stored if is_up else empty_mwh / plant.efficiency
                block.rows.add(sum(products[r]["sustain_h"] * mw[r] for r in mw) <= room_mwh)
        for (r, t), mw in block.held_mw.items():
            plant.supply(r, t, mw)


def open_to_any_unit(case: Case, bus: str) -> list[str]:
    """The reserves that a unit at a bus supplies with no offer of its own."""
    reserves = case.reserves
    is_near = reserves["area"].isin(["", case.buses.at[bus, "area"]])
    return list(reserves.index[is_near & ~reserves.index.isin(case.reserve_offers["reserve"])])


def _offers(case: Case) -> Iterator[tuple[str, str, float, float]]:
    """Each unit and reserve that it may supply, with the most MW and their cost."""
    units, listed = case.generators, case.reserve_offers
    areas = case.buses["area"].reindex(units["bus"]).to_numpy()
    for r, product in case.reserves.to_dict("index").items():
        own = listed[listed["reserve"] == r]
        offers = list(zip(own["generator"], own["max_mw"], own["cost"], strict=True)) or [
            (g, math.inf, 0.0)
            for g, area in zip(units.index, areas, strict=True)
            if product["area"] in ("", area)
        ]
        ramp_mw_h = units[f"ramp_{product['direction']}_mw_h"].to_dict()
        for g, max_mw, cost in offers:
            ramp = ramp_mw_h[g]
            most_mw = min(max_mw, ramp if math.isinf(ramp) else ramp * product["minutes"] / 60)
            if most_mw > 0:
                yield g, r, most_mw, cost


def _positions(names: dict[Any, Any]) -> dict[str, int]:
    return {name: index for index, name in enumerate(names)}
