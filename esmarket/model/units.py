"""A thermal unit's data, with its cost curve cut at its limits in each hour."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, fields

from esmarket.case import Case
from esmarket.solution import HOURS


@dataclass(frozen=True)
class Segment:
    from_mw: float
    to_mw: float
    marginal_cost: float

    @property
    def width_mw(self) -> float:
        return self.to_mw - self.from_mw

    def above(self, mw: float) -> float:
        """How much of the segment lies above an output."""
        return min(self.width_mw, max(0.0, self.to_mw - mw))

    def nearest(self, mw: float) -> float:
        return min(max(mw, self.from_mw), self.to_mw)


@dataclass(frozen=True)
class Offer:
    """What a unit can do in one hour, and at what cost."""

    p_min_mw: float
    p_max_mw: float
    cost_at_minimum: float  # fuel and no-load
    segments: tuple[Segment, ...]  # from the minimum output to the maximum


@dataclass(frozen=True)
class Unit:
    curve: tuple[Segment, ...]  # open-ended, so that it covers any output
    bus: str
    p_min_mw: float
    p_max_mw: float
    no_load_cost: float
    startup_cost: float
    min_up_h: int
    min_down_h: int
    ramp_up_mw_h: float
    ramp_down_mw_h: float
    startup_ramp_mw: float
    shutdown_ramp_mw: float
    initial_status_h: float
    initial_mw: float
    must_run: bool
    profile: str
    cost_profile: str
    co2_t_per_mwh: float

    @property
    def wraps(self) -> bool:
        return math.isnan(self.initial_status_h)

    @property
    def needs_binaries(self) -> bool:
        """Not if it must run, nor if being off offers nothing that idling does not."""
        free_to_idle = self.p_min_mw <= 0 <= self.p_max_mw and self.wraps
        quicker_by_switching = any(
            ramp_mw < min(switch_mw, self.p_max_mw)
            for ramp_mw, switch_mw in (
                (self.ramp_up_mw_h, self.start_mw),
                (self.ramp_down_mw_h, self.stop_mw),
            )
        )
        costs_to_run = self.no_load_cost != 0 or self.startup_cost != 0
        return not self.must_run and (costs_to_run or quicker_by_switching or not free_to_idle)

    @property
    def start_mw(self) -> float:
        """The most output in the first hour on."""
        given = self.startup_ramp_mw
        return max(self.ramp_up_mw_h, self.p_min_mw) if math.isnan(given) else given

    @property
    def stop_mw(self) -> float:
        """The most output in the last hour on."""
        given = self.shutdown_ramp_mw
        return max(self.ramp_down_mw_h, self.p_min_mw) if math.isnan(given) else given

    def offers(self, available: list[float], cost_factors: list[float]) -> list[Offer]:
        """One for each hour, given the unit's two profiles. All have as many segments."""
        highs = [self.p_max_mw * min(share, 1.0) for share in available]
        lowest, highest = min(self.p_min_mw, *highs), max(highs)
        curve = [s for s in self.curve if min(s.to_mw, highest) > max(s.from_mw, lowest)]
        hours = list(zip(highs, cost_factors, strict=True))
        offers = {hour: self._offer(curve, *hour) for hour in set(hours)}
        return [offers[hours[t]] for t in range(HOURS)]

    def _offer(self, usable: list[Segment], high: float, factor: float) -> Offer:
        low = min(self.p_min_mw, high)
        # The area under the curve from 0 MW to the minimum, which may be negative.
        fuel_cost = sum(s.marginal_cost * (s.nearest(low) - s.nearest(0.0)) for s in self.curve)
        segments = (
            Segment(s.nearest(low), s.nearest(high), factor * s.marginal_cost) for s in usable
        )
        return Offer(low, high, factor * (self.no_load_cost + fuel_cost), tuple(segments))


def read_units(case: Case) -> dict[str, Unit]:
    curves = defaultdict(list)
    for step in case.cost_segments[["generator", "up_to_mw", "marginal_cost"]].itertuples():
        curves[step.generator].append((step.up_to_mw, step.marginal_cost))
    units = {}
    for name, row in case.table("generators").to_dict("index").items():
        data = {field.name: row[field.name] for field in fields(Unit)[1:]}
        data.update(min_up_h=int(row["min_up_h"]), min_down_h=int(row["min_down_h"]))
        steps = curves.get(name) or [(row["p_max_mw"], row["marginal_cost"])]
        units[name] = Unit(_segments(steps), **data)
    return units


def _segments(steps: list[tuple[float, float]]) -> tuple[Segment, ...]:
    edges = [-math.inf, *(up_to_mw for up_to_mw, _ in steps[:-1]), math.inf]
    return tuple(Segment(edges[k], edges[k + 1], cost) for k, (_, cost) in enumerate(steps))
