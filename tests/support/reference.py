"""The model's equations, written out one by one for SciPy. It uses no code of the product."""

import math

import numpy as np

from tests.support.program import Linear, Program
from tests.support.reference_day import HOURS, Day
from tests.support.reference_projects import Project
from tests.support.reference_storage import Plant, daily_cost, sited
from tests.support.reference_units import Unit

SHEDDING_COST = 10_000


class Reference:
    """Solves on construction. Arrays are days × hours × elements.

    `storage` is anything with the fields of the storage settings, or a list of them. `plan` fixes
    the ratings as {bus: (MW, MWh)}, or with (bus, technology) as the key, and `on` fixes the
    commitment. `beta` weighs the new plants' profit at `prices` and `reserve_prices`. `trade_at`
    lets each bus buy or sell 1 MW at the given prices, which lowers the cost unless they are
    marginal costs, and `trade_reserves_at` does the same for each requirement. `sizes` fixes the
    projects as {name: MW}, and True leaves them free; a project is a side of its own.
    """

    def __init__(
        self,
        tables,
        storage=None,
        *,
        vors=50.0,
        fixed_penalty=None,
        commitment=True,
        reserves=True,
        security="none",
        beta=0.0,
        prices=None,
        reserve_prices=None,
        plan=None,
        sizes=None,
        carbon_price=0.0,
        on=None,
        trade_at=None,
        trade_reserves_at=None,
    ):
        self.tables, self.commitment, self.on = tables, commitment, on
        self.penalty = {
            "renewable": vors,
            "fixed": vors if fixed_penalty is None else fixed_penalty,
        }
        self.lp = Program()
        self.buses = [row["bus"] for row in tables.buses]
        self.reserves = tables.reserves if reserves else []
        self.products = [row["reserve"] for row in self.reserves]
        self.outages = self._outages() if security == "n_1" else []
        self.weights = np.array(tables.weights) / sum(tables.weights)
        self.plants, self.investment = [], Linear()
        if storage is not None:
            self._site(storage if isinstance(storage, list | tuple) else [storage], plan)
        self.carbon_price = carbon_price
        self.projects = [
            Project(self.lp, row, None if sizes is True else (sizes or {}).get(row["project"], 0))
            for row in tables.projects
        ]
        rate = np.ravel([storage])[0].discount_rate if storage else 0.05
        self.project_cost = sum((each.daily_cost(rate) for each in self.projects), Linear())

        self.days = [Day(self.lp, tables, d, self.reserves) for d in range(len(self.weights))]
        self.traded, self.balances, self.requirements = Linear(), [], []
        for day in self.days:
            self._operate(day)
            self.balances.append(self._clear(day, day.sold, self.buses, trade_at, self.lp.equal))
            self.requirements.append(
                self._clear(day, day.held, self.products, trade_reserves_at, self.lp.at_most)
            )
        objective = self.investment + self.project_cost + self.traded
        for weight, day in zip(self.weights, self.days, strict=True):
            objective += weight * sum(day.costs.values())
        if beta:
            objective -= beta * self._surplus("storage", prices, reserve_prices)
        self.objective = self.lp.minimise(objective)

    def array(self, name):
        values = [self.lp.value(day.series[name]).reshape(-1, 24).T for day in self.days]
        return np.array(values)

    def prices(self):
        """LMPs and reserve prices, with every whole variable fixed."""
        duals, weights = self.lp.duals(), self.weights[:, None, None]
        rows = (np.array(each, dtype=int) for each in (self.balances, self.requirements))
        return tuple(-duals[each] / weights for each in rows)

    def surplus(self, side, prices, reserve_prices=None):
        """What consumers, generators, storage, existing_storage or congestion is left with."""
        return self.lp.value(self._surplus(side, prices, reserve_prices))

    def _surplus(self, side, prices, reserve_prices):
        terms = []
        for weight, day in zip(self.weights, self.days, strict=True):
            terms.append(-weight * day.spent[side])
            for names, amounts, price in (
                (self.buses, day.sold[side], prices),
                (self.products, day.held[side], reserve_prices),
            ):
                for (name, t), mw in amounts.items():
                    terms.append(weight * price[day.index, t, names.index(name)] * mw)
        return sum(terms)

    def _clear(self, day, by_side, names, trade_at, rule):
        """Supply meets demand. Return the rows, as hours × names."""
        rows = [[] for _ in HOURS]
        for t in HOURS:
            for i, name in enumerate(names):
                net = sum(amounts[name, t] for amounts in by_side.values())
                if trade_at is not None:
                    bought = self.lp.variable(-1, 1)
                    net += bought
                    self.traded += self.weights[day.index] * trade_at[day.index, t, i] * bought
                rows[t].append(rule(0, net))
        return rows

    def _site(self, technologies, plan):
        by_name = {each.name: each for each in technologies}
        if plan is None:
            self.plants = [
                p for each in technologies for p in sited(self.lp, each, self.tables.buses)
            ]
        for key, (power, energy) in (plan or {}).items():
            bus, name = (key, technologies[0].name) if isinstance(key, str) else key
            self.plants.append(Plant.new(bus, power, energy, by_name[name], power))
        self.plants.sort(key=lambda plant: (plant.bus, plant.technology))
        for plant in self.plants:
            self.investment += daily_cost(by_name[plant.technology], plant.power, plant.energy)

    def _operate(self, day):
        for number, row in enumerate(self.tables.generators):
            fixed_on = None if self.on is None else self.on[day.index][:, number]
            output = Unit(day, row, self.commitment, fixed_on).output
            if carbon_cost := self.carbon_price * row.get("co2_t_per_mwh", 0):
                day.spend("generators", "generation", carbon_cost * sum(output))
        for project in self.projects:
            project.run(day, self.penalty["renewable"], self.carbon_price)
        for bus in self.buses:
            self._bus(day, bus)
        for plant in self.tables.resources:
            if plant["kind"] == "hydro":
                self._hydro(day, plant)
        for plant in (*self.plants, *map(Plant.existing, self.tables.storage)):
            plant.run(day)
        for product in self.reserves:
            self._requirement(day, product)
        self._network(day)

    def _bus(self, day, bus):
        def total(rows):
            here = (self.tables.hourly_mw(row)[day.index] for row in rows if row["bus"] == bus)
            return sum(here, np.zeros(24))

        for row in self.tables.loads:
            if row["bus"] == bus and "value_per_mwh" in row:
                wanted = self.tables.hourly_mw(row)[day.index]
                served = [self.lp.variable(min(mw, 0), mw) for mw in wanted]
                lost = row["value_per_mwh"] * (wanted.sum() - sum(served))
                day.spend("consumers", "unserved_bids", lost)
                day.sell("consumers", bus, served, -1)
        demand = total(row for row in self.tables.loads if "value_per_mwh" not in row)
        shed = [self.lp.variable(0, max(mw, 0)) for mw in demand]
        day.spend("consumers", "shedding", SHEDDING_COST * sum(shed))
        day.sell("consumers", bus, demand, -1)
        day.sell("consumers", bus, shed, name="shed_mw")
        for kind, penalty in self.penalty.items():
            available = total(row for row in self.tables.resources if row["kind"] == kind)
            spill = [self.lp.variable(0, mw) for mw in available]
            day.spend("generators", f"{kind}_spill", penalty * sum(spill))
            day.sell("generators", bus, available)
            day.sell("generators", bus, spill, -1, name=f"{kind}_spill_mw")

    def _hydro(self, day, plant):
        available = self.tables.hourly_mw(plant)[day.index]
        output = [self.lp.variable(min(plant.get("min_mw", 0), mw), mw) for mw in available]
        if "daily_mwh" in plant:
            self.lp.at_most(sum(output), plant["daily_mwh"])
        day.spend("generators", "generation", plant.get("marginal_cost", 0) * sum(output))
        day.sell("generators", plant["bus"], output, name="hydro_mw")

    def _requirement(self, day, product):
        short = [self.lp.variable() for _ in HOURS]
        day.series["reserve_shortage_mw"].append(short)
        day.spend("consumers", "reserve_shortage", product.get("shortage_cost", 1000) * sum(short))
        for t, mw in enumerate(self.tables.hourly_mw(product)[day.index]):
            day.held["consumers"][product["reserve"], t] += short[t] - mw

    def _network(self, day):
        lp, lines = self.lp, self.tables.lines
        flows = self._flows(lines, lambda line: line.get("limit_mw"))
        for line in lines:
            day.sell("congestion", line["from_bus"], flows[line["line"]], -1, name="line_flow_mw")
            day.sell("congestion", line["to_bus"], flows[line["line"]])
        for link in self.tables.links:
            limit = link["limit_mw"] + self._added("link", link["link"])
            flow = [lp.variable(link.get("min_mw", -np.inf)) for _ in HOURS]
            for mw in flow:
                lp.at_most(mw, limit)
                if "min_mw" not in link:
                    lp.at_most(-1 * limit, mw)
            day.sell("congestion", link["from_bus"], flow, -1, name="link_flow_mw")
            day.sell("congestion", link["to_bus"], flow, link.get("efficiency", 1))
            day.spend("congestion", "links", link.get("marginal_cost", 0) * sum(flow))
        for limits in self.tables.interfaces:
            rows = [r for r in self.tables.interface_lines if r["interface"] == limits["interface"]]
            for t in HOURS:
                total = lp.variable(limits.get("min_mw", -np.inf), limits.get("max_mw", np.inf))
                lp.equal(total, sum(r["coefficient"] * flows[r["line"]][t] for r in rows))

        # After an outage, the lines that are left bring each bus what all of them did before.
        for lost in self.outages:
            left = [line for line in lines if line is not lost]
            after = self._flows(left, lambda line: line.get("emergency_mw", line.get("limit_mw")))
            for bus in self.buses:
                for t in HOURS:
                    lp.equal(_arriving(bus, left, after, t), _arriving(bus, lines, flows, t))

    def _flows(self, lines, limit_of):
        lp, flows = self.lp, {}
        angle = {(bus, t): lp.variable(-np.inf) for bus in self.buses for t in HOURS}
        for line in lines:
            limit = limit_of(line) or np.inf
            added = self._added("line", line["line"])
            ends = limit if added == 0 else np.inf
            flow = flows[line["line"]] = [lp.variable(-ends, ends) for _ in HOURS]
            for t in HOURS:
                if ends > limit:
                    lp.at_most(flow[t], added + limit)
                    lp.at_most(-1 * flow[t], added + limit)
                difference = angle[line["from_bus"], t] - angle[line["to_bus"], t]
                difference -= math.radians(line.get("shift_deg", 0))
                lp.equal(flow[t], 100 / (line["x_pu"] * line.get("tap", 1)) * difference)
        return flows

    def _added(self, kind, branch):
        return sum(each.added_to(kind, branch) for each in self.projects)

    def _outages(self):
        lines = self.tables.lines
        return [line for line in lines if line.get("contingency", True) and on_a_loop(line, lines)]


def on_a_loop(line, lines):
    others = [{each["from_bus"], each["to_bus"]} for each in lines if each is not line]
    reached = {line["from_bus"]}
    for _ in others:
        reached = reached.union(*(ends for ends in others if ends & reached))
    return line["to_bus"] in reached


def _arriving(bus, lines, flows, t):
    into = sum(flows[line["line"]][t] for line in lines if line["to_bus"] == bus)
    return into - sum(flows[line["line"]][t] for line in lines if line["from_bus"] == bus)
