"""Thermal units: commitment, cost segments and ramps (eqs. 2-10).

Output is the minimum while on, plus segments above it. Minimum times follow Rajan and Takriti
(2005), and the limits around a start or stop follow Morales-España et al. (2013). These allow
the same schedules as the paper's equations, with a tighter relaxation.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from esmarket.errors import CaseError
from esmarket.model.block import DayModel, Expression
from esmarket.model.carbon import carbon_cost, has_emission_rates
from esmarket.model.units import Offer, Unit, read_units
from esmarket.settings import RELAXED
from esmarket.solution import EMISSIONS, HOURS


@dataclass(frozen=True)
class Thermal:
    """`on[g, t]` and `start[g, t]` exist for committed units, `output_mw[g, t]` for all."""

    commitment: bool | str
    carbon_price: float = 0.0

    def build(self, block: pyo.Block, day: DayModel) -> None:
        units = read_units(day.case)
        available = day.profiles([unit.profile for unit in units.values()]).T.tolist()
        cost_factors = day.profiles([unit.cost_profile for unit in units.values()]).T.tolist()
        offers = {
            g: unit.offers(*profiles)
            for (g, unit), *profiles in zip(units.items(), available, cost_factors, strict=True)
        }
        committed = [g for g, unit in units.items() if self.commitment and unit.needs_binaries]
        segments = [(g, k) for g in units for k in range(len(offers[g][0].segments))]
        relaxed = self.commitment == RELAXED
        block.on = pyo.Var(committed, day.hours, domain=pyo.UnitInterval if relaxed else pyo.Binary)
        block.start = pyo.Var(committed, day.hours, domain=pyo.UnitInterval)
        block.segment_mw = pyo.Var(
            segments, day.hours, bounds=lambda _, g, k, t: (0, offers[g][t].segments[k].width_mw)
        )
        schedules = block.schedules = {
            g: Schedule(block, g, unit, offers[g], (g, 0) in block.on) for g, unit in units.items()
        }
        block.output_mw = pyo.Expression(
            list(units), day.hours, rule=lambda _, g, t: schedules[g].output_mw[t]
        )

        def declare(rule: Any, names: list[Any]) -> pyo.Constraint:
            return pyo.Constraint(
                names, day.hours, rule=lambda _, g, *index: rule(schedules[g], *index)
            )

        block.initial_state = declare(Schedule.initial_state, committed)
        block.stops_are_counted = declare(Schedule.stops_are_counted, committed)
        block.minimum_up = declare(Schedule.minimum_up, committed)
        block.minimum_down = declare(Schedule.minimum_down, committed)
        block.capacity = declare(Schedule.capacity, segments)
        block.ramp_up = declare(Schedule.ramp_up, list(units))
        block.ramp_down = declare(Schedule.ramp_down, list(units))

        day.add_cost("generation", 0)
        emitted = {g: each.emissions_t() for g, each in schedules.items()}
        costs = [
            (0, column, each.cost() + carbon_cost(self.carbon_price, emitted[g]))
            for column, (g, each) in enumerate(schedules.items())
        ]
        if has_emission_rates(day.case):
            day.add_total(EMISSIONS, sum(emitted.values()))
        for schedule, (_, _, cost) in zip(schedules.values(), costs, strict=True):
            day.add_cost("generation", cost)
            for t in day.hours:
                day.inject(schedule.unit.bus, t, schedule.output_mw[t])
        for name in ("on", "output_mw", "start") if relaxed else ("on", "output_mw"):
            hourly = enumerate(getattr(schedule, name) for schedule in schedules.values())
            entries = [(t, column, values[t]) for column, values in hourly for t in day.hours]
            day.terms.reports[name] = (len(units), entries)
        block.has_owners = bool((day.case.table("generators")["owner"] != "").any())
        if block.has_owners:
            day.terms.reports["unit_costs"] = (len(units), costs)
        day.terms.of_assets += [
            ("generators", x) for x in (block.on, block.start, block.segment_mw)
        ]
        if not relaxed:
            day.terms.follows_binaries.append(block.start)
        day.terms.rarely_binding += [block.ramp_up, block.ramp_down, block.minimum_down]


class Schedule:
    """One unit's day. Index -1 is the hour before it: hour 23, or else the initial state."""

    def __init__(
        self, block: pyo.Block, name: str, unit: Unit, offers: list[Offer], committed: bool
    ) -> None:
        hours, self.name = range(HOURS), name
        self.unit, self.offers, self.committed = unit, offers, committed
        self._minimum_varies = len({offer.p_min_mw for offer in offers}) > 1
        self.on = [block.on[name, t] if committed else 1 for t in hours]
        self.start = [block.start[name, t] if committed else 0 for t in hours]
        self.segment_mw = [
            [block.segment_mw[name, k, t] for k in range(len(offers[t].segments))] for t in hours
        ]
        self.above_minimum_mw = [sum(segments) for segments in self.segment_mw]
        self.output_mw = [offers[t].p_min_mw * self.on[t] + sum(self.segment_mw[t]) for t in hours]
        if not unit.wraps:
            was_on = unit.initial_status_h > 0
            self.on.append(int(was_on))
            self.output_mw.append(unit.initial_mw if was_on else 0.0)
            if not committed:
                self.start[0] = int(not was_on)

    def stop(self, t: int) -> Expression:
        """(2): a stop is whatever a start leaves unexplained in the change of status."""
        return self.start[t] - self.on[t] + self.on[t - 1]

    def cost(self) -> Expression:
        """(1), (8): fuel by segment, no-load cost while on, and start-ups."""
        return pyo.quicksum(
            offer.cost_at_minimum * self.on[t]
            + self.unit.startup_cost * self.start[t]
            + sum(
                segment.marginal_cost * mw
                for segment, mw in zip(offer.segments, self.segment_mw[t], strict=True)
            )
            for t, offer in enumerate(self.offers)
        )

    def emissions_t(self) -> Expression:
        rate = self.unit.co2_t_per_mwh
        return rate * sum(self.output_mw[:HOURS]) if rate else 0.0

    def room_up_mw(self, t: int) -> Expression:
        return self.offers[t].p_max_mw * self.on[t] - self.output_mw[t]

    def room_down_mw(self, t: int) -> Expression:
        return self.above_minimum_mw[t]

    def initial_state(self, t: int) -> Expression:
        """(4): a unit first serves out the minimum time of its initial state."""
        unit = self.unit
        minimum_h = unit.min_up_h if unit.initial_status_h > 0 else unit.min_down_h
        if unit.wraps or t >= minimum_h - abs(unit.initial_status_h):
            return pyo.Constraint.Skip
        return self.on[t] == self.on[-1]

    def stops_are_counted(self, t: int) -> Expression:
        """(2): coming on takes a start."""
        return self.stop(t) >= 0

    def minimum_up(self, t: int) -> Expression:
        """(3), (5): a unit that started within its minimum up time is on."""
        return sum(self.start[h] for h in self._window(t, self.unit.min_up_h)) <= self.on[t]

    def minimum_down(self, t: int) -> Expression:
        """(3), (6): one that stopped within its minimum down time is off; the stops telescope."""
        window = self._window(t, self.unit.min_down_h)
        return sum(self.start[h] for h in window) + self.on[window[0] - 1] <= 1

    def capacity(self, k: int, t: int) -> Expression:
        """(9), (10): a segment is open while on, less what a start or a coming stop shuts off."""
        if not self.committed:
            return pyo.Constraint.Skip
        unit, segment = self.unit, self.offers[t].segments[k]
        limit = segment.width_mw * self.on[t] - segment.above(unit.start_mw) * self.start[t]
        if unit.min_up_h > 1 and (unit.wraps or t + 1 < HOURS):
            limit -= segment.above(unit.stop_mw) * self.stop((t + 1) % HOURS)
        return self.segment_mw[t][k] <= limit

    def ramp_up(self, t: int) -> Expression:
        """(7), with room to start."""
        return self._ramp(t, t - 1, t, self.unit.ramp_up_mw_h, self.unit.start_mw)

    def ramp_down(self, t: int) -> Expression:
        """(7), with room to stop."""
        return self._ramp(t, t, t - 1, self.unit.ramp_down_mw_h, self.unit.stop_mw)

    def _ramp(self, t: int, low: int, high: int, ramp_mw: float, switch_mw: float) -> Expression:
        unit, p_min_mw = self.unit, self.offers[t].p_min_mw
        span_mw = max(unit.p_max_mw, 0) - min(unit.p_min_mw, 0)
        least_mw = min(ramp_mw, switch_mw)
        from_initial_state = t == 0 and not unit.wraps
        if from_initial_state:
            never_binds = math.isinf(least_mw) or math.isnan(self.output_mw[-1])
        else:
            never_binds = (least_mw if self.committed else ramp_mw) >= span_mw
        if never_binds:
            return pyo.Constraint.Skip
        ramp_mw, switch_mw = (span_mw if math.isinf(mw) else mw for mw in (ramp_mw, switch_mw))
        switch = self.start[t] if high == t else self.stop(t)
        if from_initial_state or p_min_mw < 0 or self._minimum_varies:
            rise = self.output_mw[high] - self.output_mw[low]
            rule = rise <= ramp_mw * self.on[low] + switch_mw * switch
        else:
            rise = self.above_minimum_mw[high] - self.above_minimum_mw[low]
            rule = rise <= ramp_mw * self.on[high] + (switch_mw - p_min_mw - ramp_mw) * switch
        if rule is False:
            raise CaseError(f"generators: {self.name} cannot follow its limits within its ramps.")
        return pyo.Constraint.Skip if rule is True else rule

    def _window(self, t: int, length: int) -> list[int]:
        """The last `length` hours up to `t`, oldest first."""
        if self.unit.wraps:
            return [h % HOURS for h in range(t - min(length, HOURS) + 1, t + 1)]
        return list(range(max(0, t - length + 1), t + 1))
