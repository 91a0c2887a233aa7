"""Reserves: who may hold them, how much, and whether each requirement is met."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from esmarket.case import Case
from esmarket.results.audit.columns import Profiles, numbers
from esmarket.results.audit.plants import PlantsOnDay
from esmarket.results.audit.rules import Elements, Rules
from esmarket.results.audit.tally import Tally
from esmarket.results.audit.units import Headroom, UnitChecks
from esmarket.solution import Array, Operation


class ReserveChecks:
    """The case's own products. What users' blocks require need only be finite."""

    def __init__(self, case: Case, profiles: Profiles, units: UnitChecks) -> None:
        table = case.table("reserves")
        self.products = Elements("reserve", list(table.index))
        self.is_up = (table["direction"] == "up").to_numpy(dtype=bool)
        self.required_mw = numbers(table, "mw")
        self.profile = profiles.columns(table["profile"])
        self.sustain_h = numbers(table, "sustain_h")
        self.shortage_cost = numbers(table, "shortage_cost")
        self.open_to_storage = table["storage"].to_numpy(dtype=bool)
        self.buses = case.buses.index
        area = table["area"].to_numpy(dtype=object)
        self.in_area = (area == "") | (case.buses["area"].to_numpy(dtype=object)[:, None] == area)

        # Units × products.
        self.units = units.elements
        offers = case.table("reserve_offers")
        unit = case.generators.index.get_indexer(offers["generator"])
        product = table.index.get_indexer(offers["reserve"])
        offered_mw = np.where(
            self.in_area[self.buses.get_indexer(case.generators["bus"])], np.inf, 0
        )
        offered_mw[:, product] = 0
        offered_mw[unit, product] = numbers(offers, "max_mw", np.inf)
        self.offered_mw = offered_mw
        self.offer_cost = np.zeros_like(offered_mw)
        self.offer_cost[unit, product] = numbers(offers, "cost", 0)
        ramp = np.where(self.is_up, units.ramp_up_mw_h[:, None], units.ramp_down_mw_h[:, None])
        hours = numbers(table, "minutes") / 60
        self.reachable_mw = np.multiply(ramp, hours, out=ramp.copy(), where=np.isfinite(ramp))

        # Projects × products. A generator project makes no offer, and has no ramp.
        self.projects = Elements("project", list(case.projects.index))
        self.open_to_projects = self.in_area[self.buses.get_indexer(case.projects["bus"])]
        self.open_to_projects[:, product] = False

    def requirements(self, rules: Rules, day: Operation) -> Elements:
        """The columns of the day's reserve arrays."""
        listed, own = list(day.requirements), self.products.ids
        if listed[: len(own)] != own:
            rules.fail(f"the requirements are {listed}, and should start with {own}")
        return Elements("requirement", listed)

    def check(
        self,
        rules: Rules,
        day: Operation,
        profiles: Array,
        headroom: Headroom,
        project_headroom: Headroom,
        fleets: Sequence[PlantsOnDay],
        from_blocks_mw: Array,
        tally: Tally,
    ) -> None:
        requirements, count = self.requirements(rules, day), len(self.products.ids)
        by_units = rules.hourly("unit_reserve_mw", day.unit_reserve_mw, self.units, count)
        by_projects = rules.hourly(
            "project_reserve_mw", day.project_reserve_mw, self.projects, count
        )
        by_fleets = [
            each.fleet.reported(rules, day, "reserve_mw", len(requirements.ids))[:, :, :count]
            for each in fleets
        ]
        short = rules.hourly("reserve_shortage_mw", day.reserve_shortage_mw, requirements)[
            :, :count
        ]
        if not count:
            return
        self._check_units(rules, by_units, headroom)
        self._check_projects(rules, by_projects, project_headroom)
        for each, held in zip(fleets, by_fleets, strict=True):
            self._check_plants(rules, held, each)
        rules.at_most("its shortage is negative", 0, short, self.products)
        held_mw = from_blocks_mw[:, :count] + sum(
            x.sum(axis=1) for x in (by_units, by_projects, *by_fleets)
        )
        required_mw = self.required_mw * profiles[:, self.profile]
        rules.at_most("its requirement is missed", required_mw, held_mw + short, self.products)

        tally.charge("reserve_offers", (by_units * self.offer_cost).sum())
        steepest = float(self.shortage_cost.max())
        tally.charge("reserve_shortage", (short * self.shortage_cost).sum(), steepest)
        tally.totals["reserve_shortage_mwh"] = float(short.sum())

    def _check_units(self, rules: Rules, held: Array, headroom: Headroom) -> None:
        units = self.units
        for i, name in enumerate(self.products.ids):
            mw = held[:, :, i]
            rules.at_most(f"its {name} reserve is negative", 0, mw, units)
            rules.at_most(f"its {name} reserve passes its offer", mw, self.offered_mw[:, i], units)
            rules.at_most(f"its {name} reserve passes its ramp", mw, self.reachable_mw[:, i], units)
        self._check_headroom(rules, held, headroom, units)

    def _check_projects(self, rules: Rules, held: Array, headroom: Headroom) -> None:
        for i, name in enumerate(self.products.ids):
            most_mw = np.where(self.open_to_projects[:, i], np.inf, 0)
            rules.between(f"its {name} reserve", held[:, :, i], 0, most_mw, self.projects)
        self._check_headroom(rules, held, headroom, self.projects)

    def _check_headroom(
        self, rules: Rules, held: Array, headroom: Headroom, units: Elements
    ) -> None:
        up, down = held @ self.is_up, held @ ~self.is_up
        rules.at_most("its reserves up pass its headroom", up, headroom.up_mw, units)
        rules.at_most("its reserves down pass its headroom", down, headroom.down_mw, units)

    def _check_plants(self, rules: Rules, held: Array, running: PlantsOnDay) -> None:
        fleet, plants = running.fleet, running.fleet.elements
        eligible = self.in_area[self.buses.get_indexer(fleet.buses)] & self.open_to_storage
        for i, name in enumerate(self.products.ids):
            mw = held[:, :, i]
            rules.at_most(f"its {name} reserve is negative", 0, mw, plants)
            rules.at_most(f"it may not hold {name}, and does", mw * ~eligible[:, i], 0, plants)
        sold = running.discharge_mw - running.charge_mw
        up, down = held @ self.is_up, held @ ~self.is_up
        rules.at_most("its reserves up pass its headroom", sold + up, fleet.most_out_mw, plants)
        rules.at_most("its reserves down pass its headroom", down - sold, fleet.most_in_mw, plants)
        up_mwh, down_mwh = (held @ (self.sustain_h * way) for way in (self.is_up, ~self.is_up))
        both_ends = [running.stored_mwh, np.roll(running.stored_mwh, 1, axis=0)]
        in_store = fleet.efficiency * np.min(both_ends, axis=0)
        room = fleet.most_stored_mwh - np.max(both_ends, axis=0)
        rules.at_most("its reserves up outlast its charge", up_mwh, in_store, plants, "MWh")
        taken_in = fleet.efficiency * down_mwh
        rules.at_most("its reserves down would overfill it", taken_in, room, plants, "MWh")
