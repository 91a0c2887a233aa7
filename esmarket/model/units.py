"""A thermal unit's data, with its cost curve cut at the minimum output."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, fields

from esmarket.case import Case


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


@dataclass(frozen=True)
class Unit:
    segments: tuple[Segment, ...]  # from the minimum output to the maximum
    fuel_cost_at_minimum: float
    bus: str
    p_min_mw: float
    p_max_mw: float
    no_load_cost: float
    startup_cost: float
    min_up_h: int
    min_down_h: int
    ramp_up_mw_h: float
    ramp_down_mw_h: float
    initial_status_h: float
    initial_mw: float

    @property
    def wraps(self) -> bool:
        return math.isnan(self.initial_status_h)

    @property
    def needs_binaries(self) -> bool:
        free_to_idle = self.p_min_mw <= 0 <= self.p_max_mw
        return not (free_to_idle and self.wraps and self.no_load_cost == self.startup_cost == 0)

    @property
    def cost_at_minimum(self) -> float:
        return self.no_load_cost + self.fuel_cost_at_minimum

    @property
    def start_mw(self) -> float:
        """The most output in the first hour on."""
        return max(self.ramp_up_mw_h, self.p_min_mw)

    @property
    def stop_mw(self) -> float:
        """The most output in the last hour on."""
        return max(self.ramp_down_mw_h, self.p_min_mw)


def read_units(case: Case) -> dict[str, Unit]:
    curves = defaultdict(list)
    for step in case.cost_segments[["generator", "up_to_mw", "marginal_cost"]].itertuples():
        curves[step.generator].append((step.up_to_mw, step.marginal_cost))
    units = {}
    for name, row in case.generators.to_dict("index").items():
        curve = _segments(curves.get(name) or [(row["p_max_mw"], row["marginal_cost"])])
        low, high = row["p_min_mw"], row["p_max_mw"]
        usable = (
            Segment(max(each.from_mw, low), min(each.to_mw, high), each.marginal_cost)
            for each in curve
        )
        data = {field.name: row[field.name] for field in fields(Unit)[2:]}
        data.update(min_up_h=int(row["min_up_h"]), min_down_h=int(row["min_down_h"]))
        units[name] = Unit(
            segments=tuple(each for each in usable if each.width_mw > 0),
            fuel_cost_at_minimum=_fuel_cost(curve, low),
            **data,
        )
    return units


def _segments(steps: list[tuple[float, float]]) -> list[Segment]:
    """The first and last segments are open-ended, so that the curve covers any output."""
    edges = [-math.inf, *(up_to_mw for up_to_mw, _ in steps[:-1]), math.inf]
    return [Segment(edges[k], edges[k + 1], cost) for k, (_, cost) in enumerate(steps)]


def _fuel_cost(curve: list[Segment], mw: float) -> float:
    """The area under the curve from 0 MW to an output, which may be negative."""

    def within(each: Segment, value: float) -> float:
        return min(max(value, each.from_mw), each.to_mw)

    return sum(each.marginal_cost * (within(each, mw) - within(each, 0.0)) for each in curve)
