"""The model's equations, written out one by one for SciPy. It uses no code of the product."""

import math
from collections import defaultdict

import numpy as np

from tests.support.program import Linear, Program

HOURS = range(24)
SHEDDING_COST = 10_000


class Reference:
    """Solves on construction. Arrays are days × hours × elements.

    `storage` is anything with the fields of the storage settings. `plan` fixes the ratings as
    {bus: (MW, MWh)}, and `on` fixes the commitment. `trade_at` lets each bus buy or sell 1 MW at
    the given prices, which lowers the cost unless they are marginal costs.
    """

    def __init__(
        self,
        tables,
        storage=None,
        *,
        vors=50.0,
        fixed_penalty=None,
        commitment=True,
        beta=0.0,
        prices=None,
        plan=None,
        on=None,
        trade_at=None,
    ):
        self.tables, self.storage, self.commitment, self.on = tables, storage, commitment, on
        self.penalty = {
            "renewable": vors,
            "fixed": vors if fixed_penalty is None else fixed_penalty,
        }
        self.lp = Program()
        self.buses = [row["bus"] for row in tables.buses]
        self.weights = np.array(tables.weights) / sum(tables.weights)
        self.ratings, self.investment = {}, Linear()
        if storage is not None:
            self._site(plan)

        self.days, objective = [], self.investment
        for index, weight in enumerate(self.weights):
            day = _Day(index)
            self._operate(day)
            cost = sum(day.costs.values())
            for b, bus in enumerate(self.buses):
                for t in HOURS:
                    if beta:
                        cost -= beta * prices[index, t, b] * day.sold[bus, t]
                    if trade_at is not None:
                        bought = self.lp.variable(-1, 1)
                        day.injection[bus, t] += bought
                        cost += trade_at[index, t, b] * bought
                    self.lp.equal(day.injection[bus, t], 0)
            objective += weight * cost
            self.days.append(day)
        self.objective = self.lp.minimise(objective)

    def array(self, name):
        values = [self.lp.value(day.series[name]).reshape(-1, 24).T for day in self.days]
        return np.array(values)

    def _site(self, plan):
        lp, storage = self.lp, self.storage
        rate, years = storage.discount_rate, storage.lifetime_years
        per_day = (rate / (1 - (1 + rate) ** -years) if rate else 1 / years) / 365
        own = [row["bus"] for row in self.tables.buses if row.get("candidate", True)]
        chosen = []
        for bus in sorted((storage.candidate_buses or own) if plan is None else plan):
            power, energy = (lp.variable(), lp.variable()) if plan is None else plan[bus]
            if plan is None:
                chosen.append(lp.variable(0, 1, whole=True))
                lp.at_most(storage.duration_h * power, energy)
                lp.at_most(energy, storage.max_energy_mwh * chosen[-1])
                if storage.max_power_mw is not None:
                    lp.at_most(power, storage.max_power_mw * chosen[-1])
            self.ratings[bus] = (power, energy)
            capital = storage.cost_per_kw * power + storage.cost_per_kwh * energy
            self.investment += 1000 * per_day * capital
        lp.at_most(sum(chosen), storage.max_sites)

    def _operate(self, day):
        for number, unit in enumerate(self.tables.generators):
            self._unit(day, number, unit)
        for bus in self.buses:
            self._bus(day, bus)
        for plant in self.tables.resources:
            if plant["kind"] == "hydro":
                self._hydro(day, plant)
        for bus in self.ratings:
            self._plant(day, bus)
        self._network(day)

    def _unit(self, day, number, unit):
        lp, p_min, p_max = self.lp, unit["p_min_mw"], unit["p_max_mw"]
        no_load, startup = unit.get("no_load_cost", 0), unit.get("startup_cost", 0)
        initial = unit.get("initial_status_h")
        committed = self.commitment and (p_min > 0 or no_load or startup or initial is not None)
        if not committed:
            on = [1] * 24
        elif self.on is not None:
            on = [round(status) for status in self.on[day.index][:, number]]
        else:
            on = [lp.variable(0, 1, whole=True) for _ in HOURS]
        start, stop = ([lp.variable(0, 1) for _ in HOURS] for _ in range(2))
        output = [lp.variable(-np.inf) for _ in HOURS]
        up_h, down_h = (math.ceil(unit.get(k, 1)) if committed else 1 for k in _MINIMUM_TIMES)

        for t in HOURS:
            was_on, before = on[t - 1], output[t - 1]
            if t == 0 and initial is not None:
                was_on, before = (1, unit.get("initial_mw")) if initial > 0 else (0, 0)
            lp.equal(start[t] - stop[t], on[t] - was_on)
            lp.at_most(p_min * on[t], output[t])
            lp.at_most(output[t], p_max * on[t])
            reach = 24 if initial is None else t + 1
            lp.at_most(sum(start[t - k] for k in range(min(up_h, reach))), on[t])
            lp.at_most(sum(stop[t - k] for k in range(min(down_h, reach))), 1 - on[t])
            if committed and initial and t < (up_h - initial if initial > 0 else down_h + initial):
                lp.equal(on[t], int(initial > 0))
            if before is not None and (ramp := unit.get("ramp_up_mw_h")) is not None:
                lp.at_most(output[t] - before, ramp * was_on + max(ramp, p_min) * start[t])
            if before is not None and (ramp := unit.get("ramp_down_mw_h")) is not None:
                lp.at_most(before - output[t], ramp * on[t] + max(ramp, p_min) * stop[t])
            fuel = self._fuel(unit, output[t])
            day.costs["generation"] += fuel + no_load * on[t] + startup * start[t]
        day.series["on"].append(on)
        day.inject("output_mw", unit["bus"], output)

    def _fuel(self, unit, output):
        segments = [s for s in self.tables.cost_segments if s["generator"] == unit["generator"]]
        if not segments:
            return unit["marginal_cost"] * output
        cost, edge_mw, cost_at_edge = self.lp.variable(-np.inf), 0, 0
        for segment in segments:
            self.lp.at_most(cost_at_edge + segment["marginal_cost"] * (output - edge_mw), cost)
            cost_at_edge += segment["marginal_cost"] * (segment["up_to_mw"] - edge_mw)
            edge_mw = segment["up_to_mw"]
        return cost

    def _bus(self, day, bus):
        def total(rows):
            here = (self.tables.hourly_mw(row)[day.index] for row in rows if row["bus"] == bus)
            return sum(here, np.zeros(24))

        demand = total(self.tables.loads)
        shed = [self.lp.variable(0, max(mw, 0)) for mw in demand]
        day.costs["shedding"] += SHEDDING_COST * sum(shed)
        day.inject("shed_mw", bus, shed)
        for kind, penalty in self.penalty.items():
            available = total(row for row in self.tables.resources if row["kind"] == kind)
            spill = [self.lp.variable(0, mw) for mw in available]
            day.costs[f"{kind}_spill"] += penalty * sum(spill)
            day.inject(f"{kind}_spill_mw", bus, spill, sign=-1)
            demand = demand - available
        for t in HOURS:
            day.injection[bus, t] -= demand[t]

    def _hydro(self, day, plant):
        available = self.tables.hourly_mw(plant)[day.index]
        output = [self.lp.variable(min(plant.get("min_mw", 0), mw), mw) for mw in available]
        if "daily_mwh" in plant:
            self.lp.at_most(sum(output), plant["daily_mwh"])
        day.costs["generation"] += plant.get("marginal_cost", 0) * sum(output)
        day.inject("hydro_mw", plant["bus"], output)

    def _plant(self, day, bus):
        lp, efficiency = self.lp, self.storage.efficiency
        power, energy = self.ratings[bus]
        charge, discharge, stored = ([lp.variable() for _ in HOURS] for _ in range(3))
        most_mw = self.storage.max_energy_mwh / self.storage.duration_h
        most_mw = most_mw if isinstance(power, Linear) else power
        for t in HOURS:
            cells_in, cells_out = efficiency * charge[t], discharge[t] * (1 / efficiency)
            lp.equal(stored[t], stored[t - 1] + cells_in - cells_out)
            lp.at_most(stored[t], energy)
            lp.at_most(cells_in + cells_out, power)
            if self.storage.exclusive:
                charging = lp.variable(0, 1, whole=True)
                lp.at_most(cells_in, most_mw * charging)
                lp.at_most(cells_out, most_mw * (1 - charging))
            day.sold[bus, t] = discharge[t] - charge[t]
        day.inject("charge_mw", bus, charge, sign=-1)
        day.inject("discharge_mw", bus, discharge)
        day.series["state_of_charge_mwh"].append(stored)

    def _network(self, day):
        lp, flows = self.lp, {}
        angle = {(bus, t): lp.variable(-np.inf) for bus in self.buses for t in HOURS}
        for line in self.tables.lines:
            limit = line.get("limit_mw") or np.inf
            flow = flows[line["line"]] = [lp.variable(-limit, limit) for _ in HOURS]
            for t in HOURS:
                difference = angle[line["from_bus"], t] - angle[line["to_bus"], t]
                difference -= math.radians(line.get("shift_deg", 0))
                lp.equal(flow[t], 100 / (line["x_pu"] * line.get("tap", 1)) * difference)
            day.carry("line_flow_mw", line, flow)
        for link in self.tables.links:
            flow = [lp.variable(-link["limit_mw"], link["limit_mw"]) for _ in HOURS]
            day.carry("link_flow_mw", link, flow)
        for limits in self.tables.interfaces:
            rows = [r for r in self.tables.interface_lines if r["interface"] == limits["interface"]]
            for t in HOURS:
                total = lp.variable(limits.get("min_mw", -np.inf), limits.get("max_mw", np.inf))
                lp.equal(total, sum(r["coefficient"] * flows[r["line"]][t] for r in rows))


_MINIMUM_TIMES = ("min_up_h", "min_down_h")


class _Day:
    def __init__(self, index):
        self.index = index
        self.series = defaultdict(list)  # by name, 24 expressions for each element
        self.costs, self.injection, self.sold = (defaultdict(Linear) for _ in range(3))

    def inject(self, name, bus, hourly, sign=1):
        self.series[name].append(hourly)
        for t in HOURS:
            self.injection[bus, t] += sign * hourly[t]

    def carry(self, name, branch, flow):
        self.inject(name, branch["to_bus"], flow)
        for t in HOURS:
            self.injection[branch["from_bus"], t] -= flow[t]
