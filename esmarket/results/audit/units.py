"""Thermal units: commitment, output, ramps and cost, equations (2)–(10)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from esmarket.case import Case
from esmarket.results.audit.columns import Profiles, numbers, placement
from esmarket.results.audit.fuel import FuelCurves
from esmarket.results.audit.rules import Elements, Rules
from esmarket.results.audit.tally import Tally
from esmarket.settings import RELAXED
from esmarket.solution import HOURS, Array, Operation

TOLERANCE_STATUS = 1e-5


@dataclass(frozen=True)
class Headroom:
    """How far each unit could rise and fall, as hours × units."""

    up_mw: Array
    down_mw: Array


@dataclass(frozen=True)
class _Status:
    """Hours × units: 0 or 1, or fractions with relaxed commitment."""

    on: Array
    was_on: Array
    starts: Array
    stops: Array


class UnitChecks:
    def __init__(
        self, case: Case, profiles: Profiles, commitment: bool | str, carbon_price: float
    ) -> None:
        table = case.table("generators")
        self.elements = Elements("generator", list(table.index))
        self.relaxed = commitment == RELAXED
        self.to_buses = placement(case.buses.index, table["bus"])
        self.p_min_mw = numbers(table, "p_min_mw")
        self.p_max_mw = numbers(table, "p_max_mw")
        self.derating = profiles.columns(table["profile"])
        self.cost_profile = profiles.columns(table["cost_profile"])
        self.no_load_cost = numbers(table, "no_load_cost", 0)
        self.startup_cost = numbers(table, "startup_cost", 0)
        self.min_up_h = np.maximum(np.ceil(numbers(table, "min_up_h", 1)), 1)
        self.min_down_h = np.maximum(np.ceil(numbers(table, "min_down_h", 1)), 1)
        self.ramp_up_mw_h = numbers(table, "ramp_up_mw_h", np.inf)
        self.ramp_down_mw_h = numbers(table, "ramp_down_mw_h", np.inf)
        self.start_mw, gains_by_starting = self._switch(table["startup_ramp_mw"], self.ramp_up_mw_h)
        self.stop_mw, gains_by_stopping = self._switch(
            table["shutdown_ramp_mw"], self.ramp_down_mw_h
        )
        self.initial_status_h = numbers(table, "initial_status_h")
        self.initial_mw = np.where(self.initial_status_h > 0, numbers(table, "initial_mw"), 0)
        self.wraps = np.isnan(self.initial_status_h)
        idles = (self.p_min_mw <= 0) & (self.p_max_mw >= 0)
        free_to_run = idles & (self.no_load_cost == 0) & (self.startup_cost == 0) & self.wraps
        free_to_run &= ~gains_by_starting & ~gains_by_stopping
        self.always_on = free_to_run | table["must_run"].to_numpy(dtype=bool) | (not commitment)
        self.fuel = FuelCurves(case)
        self.co2_t_per_mwh, self.carbon_price = numbers(table, "co2_t_per_mwh"), carbon_price

    def check(self, rules: Rules, day: Operation, profiles: Array, tally: Tally) -> Headroom:
        status = self._status(rules, day)
        output = rules.hourly("output_mw", day.output_mw, self.elements)
        high = self.p_max_mw * np.minimum(profiles[:, self.derating], 1)
        low = np.minimum(self.p_min_mw, high)
        rules.between("output", output, low * status.on, high * status.on, self.elements)
        self._check_minimum_times(rules, status)
        self._check_ramps(rules, output, status)

        if self.relaxed:
            fuel_cost = self._fuel_cost_of_fractions(rules, output, low, high, status)
        else:
            fuel_cost = self.fuel.cost(output)
        running_cost = (fuel_cost + status.on * self.no_load_cost) * profiles[:, self.cost_profile]
        tally.charge("generation", (running_cost + status.starts * self.startup_cost).sum())
        tally.charge("generation", self.carbon_price * output.sum(axis=0) @ self.co2_t_per_mwh)
        tally.emit(output, self.co2_t_per_mwh)
        tally.injection_mw += output @ self.to_buses
        return Headroom(high * status.on - output, output - low * status.on)

    def _switch(self, given: pd.Series, ramp_mw_h: Array) -> tuple[Array, np.ndarray]:
        """The most output beside a start or a stop, and whether that outruns a ramp that binds."""
        given_mw = given.to_numpy(dtype=float, na_value=np.nan)
        most_mw = np.where(np.isnan(given_mw), np.maximum(ramp_mw_h, self.p_min_mw), given_mw)
        return most_mw, (given_mw > ramp_mw_h) & (ramp_mw_h < self.p_max_mw)

    def _status(self, rules: Rules, day: Operation) -> _Status:
        units = self.elements
        on = rules.hourly("on", day.on, units)
        if self.relaxed:
            outside = abs(on - 0.5) > 0.5 + TOLERANCE_STATUS
            rules.never("its status is not between 0 and 1", outside, units)
        else:
            reported, on = on, (on > 0.5).astype(float)
            unclear = abs(reported - on) > TOLERANCE_STATUS
            rules.never("its status is neither 0 nor 1", unclear, units)
        off = on < 1 - TOLERANCE_STATUS
        rules.never("it is off, but has no commitment to decide", self.always_on & off, units)

        was_on = self._hour_before(on, self.initial_status_h > 0)
        starts = np.maximum(on - was_on, 0)
        if self.relaxed:
            reported = rules.hourly("start", day.start, units)
            starts, least = np.where(self.always_on, starts, reported), starts
            rules.never("it comes on without a start", starts < least - TOLERANCE_STATUS, units)
        return _Status(on, was_on, starts, starts - on + was_on)

    def _hour_before(self, hourly: Array, initial: np.ndarray) -> Array:
        return np.vstack([np.where(self.wraps, hourly[-1], initial), hourly[:-1]])

    def _check_minimum_times(self, rules: Rules, status: _Status) -> None:
        for problem, switches, least_h, sign, share in (
            ("off within its minimum up", status.starts, self.min_up_h, 1, status.on),
            ("on within its minimum down", status.stops, self.min_down_h, -1, 1 - status.on),
        ):
            held = self._held(switches, least_h, sign * self.initial_status_h)
            broken = (held > share + TOLERANCE_STATUS) & ~self.always_on
            rules.never(f"it is {problem} time", broken, self.elements)

    def _held(self, switches: Array, least_h: Array, so_far_h: Array) -> Array:
        """How much of each unit its recent switches, or its initial state, still hold."""
        with_day_before = np.vstack([switches * self.wraps, switches])
        so_far = np.cumsum(with_day_before, axis=0)
        hour = np.arange(HOURS)[:, None]
        long_ago = HOURS + hour - np.minimum(least_h, HOURS).astype(int)
        recent = so_far[HOURS:] - np.take_along_axis(so_far, long_ago, axis=0)
        return np.maximum(recent, (so_far_h > 0) & (so_far_h + hour < least_h))

    def _check_ramps(self, rules: Rules, output: Array, status: _Status) -> None:
        # With no `initial_mw` the step into hour 0 is unknown, and so is not limited.
        rise = np.nan_to_num(output - self._hour_before(output, self.initial_mw))
        up = _share(self.ramp_up_mw_h, status.was_on) + _share(self.start_mw, status.starts)
        down = _share(self.ramp_down_mw_h, status.on) + _share(self.stop_mw, status.stops)
        rules.at_most("it passes its ramp-up limit", rise, up, self.elements)
        rules.at_most("it passes its ramp-down limit", -rise, down, self.elements)

    def _fuel_cost_of_fractions(
        self, rules: Rules, output: Array, low: Array, high: Array, status: _Status
    ) -> Array:
        """The part of a unit that starts, or is about to stop, cannot use its upper steps."""
        about_to_stop = np.vstack([status.stops[1:], status.stops[0] * self.wraps])
        open_mw = self.fuel.widths(low, high, status.on)
        for most_mw, share in (
            (self.start_mw, status.starts * ~self.always_on),
            (self.stop_mw, about_to_stop * (self.min_up_h > 1)),
        ):
            open_mw -= self.fuel.widths(np.clip(most_mw, low, high), high, share)
        open_mw = np.maximum(open_mw, 0)
        above_minimum = output - low * status.on
        problem = "its output passes what its starts and stops leave open"
        rules.at_most(problem, above_minimum, open_mw @ self.fuel.to_units, self.elements)
        return self.fuel.cost(low) * status.on + self.fuel.cost_in_order(above_minimum, open_mw)


def _share(limit_mw: Array, fraction: Array) -> Array:
    """None of an infinite limit is 0."""
    return np.where(fraction > 0, limit_mw, 0) * fraction
