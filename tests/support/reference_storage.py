"""Storage plants of the reference solver: their ratings, and one day of running."""

import math
from dataclasses import dataclass
from typing import Any

from tests.support.reference_day import HOURS


@dataclass
class Plant:
    """The ratings are numbers or variables. The other factors turn them into limits."""

    bus: str
    power: Any
    energy: Any
    out_per_mw: float
    in_per_mw: float
    stored_per_mwh: float
    efficiency: float
    self_discharge: float
    cycle_cost: float
    technology: str = ""  # none for an existing plant
    exclusive_up_to_mw: float | None = None  # a rating that it cannot pass

    @classmethod
    def new(cls, bus, power, energy, storage, largest_mw):
        both_ways = storage.round_trip_efficiency
        eta = storage.efficiency if both_ways is None else math.sqrt(both_ways)
        factors = (eta, 1 / eta, 1) if storage.rated_at == "cells" else (1, 1, 1 / eta)
        losses = (eta, storage.self_discharge_per_h, storage.cycle_cost)
        exclusive = largest_mw if storage.exclusive else None
        return cls(bus, power, energy, *factors, *losses, storage.name, exclusive)

    @classmethod
    def existing(cls, row):
        eta, power = math.sqrt(row.get("round_trip_efficiency", 0.85)), row["power_mw"]
        factors = (1, row.get("charge_mw", power) / power, 1 / eta)
        losses = (eta, row.get("self_discharge_per_h", 0), row.get("cycle_cost", 0))
        return cls(row["bus"], power, row["energy_mwh"], *factors, *losses)

    def run(self, day):
        lp, eta, full = day.lp, self.efficiency, self.stored_per_mwh * self.energy
        side, prefix = ("storage", "") if self.technology else ("existing_storage", "existing_")

        def most_mw(product):
            allowed = product.get("storage", True) and day.in_area(self.bus, product)
            return math.inf if allowed else 0

        def mwh(reserves, t):
            return sum(product.get("sustain_h", 1) * mw[t] for product, mw in reserves)

        charge, discharge, stored = ([lp.variable() for _ in HOURS] for _ in range(3))
        up, down = day.hold(side, f"{prefix}reserve_mw", most_mw)
        for t in HOURS:
            kept = (1 - self.self_discharge) * stored[t - 1]
            lp.equal(stored[t], kept + eta * charge[t] - discharge[t] * (1 / eta))
            lp.at_most(stored[t], full)
            taking, giving = charge[t] * (1 / self.in_per_mw), discharge[t] * (1 / self.out_per_mw)
            lp.at_most(taking + giving, self.power)
            if self.exclusive_up_to_mw is not None:
                charging = lp.variable(0, 1, whole=True)
                lp.at_most(taking, self.exclusive_up_to_mw * charging)
                lp.at_most(giving, self.exclusive_up_to_mw * (1 - charging))
            if day.reserves:
                sold = discharge[t] - charge[t]
                lp.at_most(sold + sum(mw[t] for _, mw in up), self.out_per_mw * self.power)
                lp.at_most(sum(mw[t] for _, mw in down) - sold, self.in_per_mw * self.power)
                for level in (stored[t - 1], stored[t]):
                    lp.at_most(mwh(up, t), eta * level)
                    lp.at_most(eta * mwh(down, t), full - level)
        day.sell(side, self.bus, charge, -1, name=f"{prefix}charge_mw")
        day.sell(side, self.bus, discharge, name=f"{prefix}discharge_mw")
        day.series[f"{prefix}state_of_charge_mwh"].append(stored)
        day.spend(side, "storage_wear", self.cycle_cost * sum(discharge))


def sited(lp, storage, buses):
    """A plant with free ratings at each candidate, within the technology's limits."""
    named = set(storage.candidate_buses or ())
    named |= {row["bus"] for row in buses if row.get("area") in (storage.candidate_areas or ())}
    own = [row["bus"] for row in buses if row.get("candidate", True)]
    plants, chosen = [], []
    for bus in sorted(named or own):
        power, energy = lp.variable(), lp.variable()
        chosen.append(lp.variable(0, 1, whole=True))
        lp.at_most(storage.duration_h * power, energy)
        lp.at_most(energy, storage.max_energy_mwh * chosen[-1])
        if storage.max_duration_h is not None:
            lp.at_most(energy, storage.max_duration_h * power)
        if storage.max_power_mw is not None:
            lp.at_most(power, storage.max_power_mw * chosen[-1])
        largest_mw = storage.max_energy_mwh / storage.duration_h
        plants.append(Plant.new(bus, power, energy, storage, largest_mw))
    lp.at_most(sum(chosen), storage.max_sites)
    return plants


def daily_cost(storage, power, energy):
    rate, years = storage.discount_rate, storage.lifetime_years
    annuity = rate / (1 - (1 + rate) ** -years) if rate else 1 / years
    capital = 1000 * (storage.cost_per_kw * power + storage.cost_per_kwh * energy)
    return capital * ((annuity + storage.fixed_om_share) / 365)
