"""Thermal units: commitment, output, ramps and cost, equations (2)–(10)."""

from __future__ import annotations

import numpy as np

from esmarket.case import Case
from esmarket.results.audit.columns import numbers, placement
from esmarket.results.audit.rules import Elements, Rules
from esmarket.solution import HOURS, Array, Operation


class Units:
    def __init__(self, case: Case, commitment: bool) -> None:
        table = case.generators
        self.elements = Elements("generator", list(table.index))
        self.commitment = commitment
        self.to_buses = placement(case.buses.index, table["bus"])
        self.p_min_mw = numbers(table, "p_min_mw")
        self.p_max_mw = numbers(table, "p_max_mw")
        self.no_load_cost = numbers(table, "no_load_cost", 0)
        self.startup_cost = numbers(table, "startup_cost", 0)
        self.min_up_h = np.ceil(numbers(table, "min_up_h", 1))
        self.min_down_h = np.ceil(numbers(table, "min_down_h", 1))
        self.ramp_up_mw_h = numbers(table, "ramp_up_mw_h", np.inf)
        self.ramp_down_mw_h = numbers(table, "ramp_down_mw_h", np.inf)
        self.initial_status_h = numbers(table, "initial_status_h")
        self.initial_mw = np.where(self.initial_status_h > 0, numbers(table, "initial_mw"), 0)
        self.wraps = np.isnan(self.initial_status_h)
        free_to_run = (self.p_min_mw <= 0) & (self.no_load_cost == 0) & (self.startup_cost == 0)
        self.always_on = (free_to_run & self.wraps) | (not commitment)
        self.fuel = _FuelCurves(case)

    def check(self, rules: Rules, day: Operation) -> tuple[Array, float]:
        """Return the injections at the buses, and the cost."""
        units = self.elements
        status = rules.hourly("on", day.on, units)
        output = rules.hourly("output_mw", day.output_mw, units)
        on = status > 0.5
        rules.never("its status is neither 0 nor 1", np.abs(status - on) > 1e-5, units)
        rules.never("it is off, but has no commitment to decide", self.always_on & ~on, units)
        low, high = np.where(on, self.p_min_mw, 0), np.where(on, self.p_max_mw, 0)
        rules.between("output", output, low, high, units)

        was_on = self._hour_before(on, self.initial_status_h > 0)
        starts, stops = on & ~was_on, was_on & ~on
        if self.commitment:
            must_run = self._held(starts, self.min_up_h, self.initial_status_h)
            must_rest = self._held(stops, self.min_down_h, -self.initial_status_h)
            rules.never("it is off within its minimum up time", must_run & ~on, units)
            rules.never("it is on within its minimum down time", must_rest & on, units)
        self._check_ramps(rules, output, starts, stops)

        running_cost = (on * self.no_load_cost + starts * self.startup_cost).sum()
        return output @ self.to_buses, float(running_cost) + self.fuel.cost(output)

    def _hour_before(self, hourly: np.ndarray, initial: np.ndarray) -> np.ndarray:
        return np.vstack([np.where(self.wraps, hourly[-1], initial), hourly[:-1]])

    def _held(self, switches: np.ndarray, least_h: Array, so_far_h: Array) -> np.ndarray:
        """The hours in which a recent switch, or the initial state, still holds each unit."""
        hour = np.arange(HOURS)[:, None]
        held = (so_far_h > 0) & (so_far_h + hour < least_h)
        for hours_ago in range(HOURS):
            within_reach = (hours_ago < least_h) & (self.wraps | (hour >= hours_ago))
            held |= np.roll(switches, hours_ago, axis=0) & within_reach
        return held

    def _check_ramps(
        self, rules: Rules, output: Array, starts: np.ndarray, stops: np.ndarray
    ) -> None:
        # With no `initial_mw` the step into hour 0 is unknown, and so is not limited.
        rise = np.nan_to_num(output - self._hour_before(output, self.initial_mw))
        up = np.where(starts, np.maximum(self.ramp_up_mw_h, self.p_min_mw), self.ramp_up_mw_h)
        down = np.where(stops, np.maximum(self.ramp_down_mw_h, self.p_min_mw), self.ramp_down_mw_h)
        rules.at_most("it passes its ramp-up limit", rise, up, self.elements)
        rules.at_most("it passes its ramp-down limit", -rise, down, self.elements)


class _FuelCurves:
    """Each unit's marginal cost as steps. The first and last steps have no outer edge."""

    def __init__(self, case: Case) -> None:
        flat_cost = numbers(case.generators, "marginal_cost")
        segments = case.cost_segments
        owner = case.generators.index.get_indexer(segments["generator"])
        flat = np.setdiff1d(np.arange(len(flat_cost)), owner)
        unit = np.concatenate([owner, flat])
        top_mw = np.concatenate([numbers(segments, "up_to_mw"), np.full(len(flat), np.inf)])
        price = np.concatenate([numbers(segments, "marginal_cost"), flat_cost[flat]])

        order = np.lexsort((top_mw, unit))
        self.unit, self.price, top_mw = unit[order], price[order], top_mw[order]
        first = np.diff(self.unit, prepend=-1) != 0
        self.bottom_mw = np.where(first, -np.inf, np.roll(top_mw, 1))
        self.top_mw = np.where(np.roll(first, -1), np.inf, top_mw)

    def cost(self, output_mw: Array) -> float:
        """The area under the steps, from 0 MW to the output."""
        reached = np.clip(output_mw[:, self.unit], self.bottom_mw, self.top_mw)
        return float(((reached - np.clip(0, self.bottom_mw, self.top_mw)) * self.price).sum())
