"""The services that a perspective is handed. Built-in perspectives use nothing else."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from esmarket.errors import PluginError
from esmarket.model.planning import PlanningModel
from esmarket.model.portfolio import Portfolio
from esmarket.model.prices import Prices
from esmarket.perspectives.candidates import candidate_buses, plan_fault, project_fault
from esmarket.perspectives.decision import Decision, Origin, siting_gap, status_of
from esmarket.results.accounts import Accounts, Ledger
from esmarket.settings import Storage
from esmarket.solution import Array, Indices, Outcome, Plan
from esmarket.solve.clearing.cleared import Clearing, Quote
from esmarket.solve.clearing.matrices import ClearingLp, clearing_lp, estimated_size
from esmarket.solve.clearing.operator import Operator
from esmarket.solve.lp.backend import Search
from esmarket.solve.lp.day_program import COST, TOTAL
from esmarket.solve.lp.plants import Plant
from esmarket.solve.lp.standalone import ModelResult, solve_model
from esmarket.solve.sizing.choices import Choices
from esmarket.solve.sizing.goal import (
    Constraints,
    Form,
    Goal,
    InfeasibleGoalError,
    Objective,
    compile_goal,
)
from esmarket.solve.sizing.method import Method
from esmarket.solve.sizing.optimise import optimise
from esmarket.solve.sizing.valuation import best_plants, sized_coefficients, value_day
from esmarket.solve.system import System


class Market:
    """A grid, its base case, and what may be built on it.

    `case` is the data, and `days` the study's dates with their weights. `technologies` are what
    may be built, and `storage` is the first. `candidates` are the buses open to any of them, and
    `candidates_of` has each one's own, by its name. `projects` are the others on offer.
    """

    def __init__(
        self,
        system: System,
        technologies: Sequence[Storage],
        linear: bool = False,
        given: Plan = Plan(),  # noqa: B008
        withheld: Collection[str] = (),
    ) -> None:
        self.case, self.days = system.case, tuple(system.dates)
        self.technologies, self.storage = tuple(technologies), technologies[0]
        self.candidates_of = {each.name: candidate_buses(self.case, each) for each in technologies}
        anywhere = {bus for buses in self.candidates_of.values() for bus in buses}
        self.candidates = tuple(bus for bus in self.case.buses.index.tolist() if bus in anywhere)
        rate = self.storage.discount_rate
        self._declared = tuple(
            replace(each, discount_rate=rate) if each.discount_rate is None else each
            for each in system.core.projects
        )
        self.projects = tuple(each for each in self._declared if each.name not in withheld)
        self._system, self._linear, self._given, self._withheld = system, linear, given, withheld
        self._answers: list[object] = []  # all that it has told the perspective
        # Whether any goal named a project that was on offer, here or in a market made from this.
        self._counted: dict[str, bool] = {}

    @cached_property
    def base(self) -> Clearing:
        """The market with nothing built: `base.prices` and `base.outcome`."""
        if not self._given.is_empty:
            return self._operator.clear(self._portfolio(Plan()))
        return self._operator.first_clearing if self._linear else self._system.first.clearing

    @property
    def mip_gap(self) -> float:
        """How near its bound an objective must be to count as `optimal`, as a share of it."""
        return self._system.effort.gap

    @property
    def out_of_time(self) -> bool:
        """Whether the study's time limit has passed."""
        return self._system.solvers.clock.expired

    @property
    def was_cut_short(self) -> bool:
        """Whether the time limit has stopped any search for this point."""
        return self.out_of_time or self._system.cut_short

    def optimise(
        self,
        objective: Objective,
        constraints: Constraints | None = None,
        *,
        buses: Sequence[str] | None = None,
    ) -> Decision:
        """Site, size and operate so as to minimise `objective(m)`, subject to `constraints(m)`.

        `profit` is reported at the first prices that the goal gave `m.storage.profit`, or else at
        market prices. `buses` narrows the candidates; there is then no bound. A project is built
        only if the goal names its size or its cost, as `m.total_cost` does.
        """
        goal = self._goal(objective, constraints)
        choices = self._choices(buses, goal.projects)
        for each in self.projects:
            self._counted[each.name] = self._counted.get(each.name) or each.name in goal.projects
        best = optimise(
            self._operator, self._method, choices, goal, self._total_cost, self._seconds
        )
        self._system.cut_short |= best.timed_out
        whole = buses is None or set(buses) == set(self.candidates)
        bound = min(best.bound, best.objective) if whole and math.isfinite(best.bound) else None
        nothing = self._operator.clear(choices.given).outcome
        idle = goal.objective.value(nothing, self.technologies, choices.bus_ids)
        origin = Origin(
            self._linear, goal if whole else None, idle, best.relaxed, self._policy(goal)
        )
        status = status_of(best.objective, bound, self.mip_gap, best.timed_out)
        gap = siting_gap(best.objective, bound, origin)
        decision = Decision(best.outcome, best.objective, bound, status, goal.prices, gap)
        self._answers.append(decision := replace(decision, _origin=origin))
        return decision

    def clear(self, plan: Plan | Decision) -> Clearing:
        """Commit and dispatch at least cost with a plan in place, and price the result."""
        portfolio = self._portfolio(plan.plan if isinstance(plan, Decision) else plan)
        is_known = isinstance(plan, Decision) and plan._origin.linear == self._linear
        known = plan.outcome if isinstance(plan, Decision) and is_known else None
        self._answers.append(portfolio.plan)
        return self._operator.clear(
            portfolio, known if known and known.plan == portfolio.plan else None
        )

    def quote(self, plan: Plan, block_mw: float) -> Quote:
        """What a search needs of a plan's clearing. It is quicker than `clear`, and remembered."""
        portfolio, quotes = self._portfolio(plan), self.quotes(block_mw)
        self._answers.append(portfolio.plan)
        if plan not in quotes:
            cleared = self._operator.glance(portfolio)
            outcome, prices = cleared.outcome, cleared.prices
            earned = [*prices.site_profits(outcome), *prices.project_profits(outcome)]
            profits = dict(zip(outcome.plan.assets, map(float, earned), strict=True))
            owners = dict(self.accounts(cleared).owners) if self._ledger.owners else {}
            for site, profit in profits.items():
                if site.owner in owners:
                    owners[site.owner] -= profit
            values = {
                each.name: self._values(prices, each, block_mw, self.candidates_of[each.name])
                for each in self.technologies
            }
            per_mw = prices.project_values(outcome.weights)
            quotes[plan] = Quote(outcome.operating_cost, profits, owners, values, per_mw)
        return quotes[plan]

    def quotes(self, block_mw: float) -> dict[Plan, Quote]:
        """All that were made in this market, at this point of the study or an earlier one."""
        key = (self.technologies, self.projects, self._given, block_mw)
        return self._operator.quotes.setdefault(key, {})

    def adopt(self, plan: Plan | Decision, objective: float | None = None) -> Decision:
        """Decide on a plan, run as the market runs it. The objective defaults to its total cost."""
        outcome: Outcome = self.clear(plan).outcome
        value = outcome.total_cost if objective is None else objective
        status = "time_limit" if self.was_cut_short else "feasible"
        return Decision(outcome, value, None, status, _origin=Origin(self._linear))

    def given(self, plan: Plan | Decision) -> Market:
        """This market with a plan in place, whatever else is built or cleared in it.

        Its plants and projects are in every outcome, marked `is_given`, and the operator runs
        them. A goal's ratings, sizes and investment leave them out, and they count toward no limit.
        """
        marked = (plan.plan if isinstance(plan, Decision) else plan).as_given()
        return self._with(given=self._portfolio(marked).plan)

    def with_technologies(self, technologies: Sequence[Storage]) -> Market:
        """This market with other costs, limits or candidates, to plan in.

        What a perspective returns must come from the market that it was handed.
        """
        return self._with(technologies=technologies)

    def with_projects(self, names: Collection[str]) -> Market:
        """This market with only these of its projects on offer."""
        if unknown := set(names) - {each.name for each in self.projects}:
            raise PluginError(f"The project {min(unknown)!r} is not on offer.")
        return self._with(withheld=[x.name for x in self._declared if x.name not in names])

    def accounts(self, cleared: Clearing) -> Accounts:
        """What consumers pay in a clearing, and what each side and each owner earns."""
        return self._ledger.accounts(cleared.outcome, cleared.prices)

    @property
    def unbooked(self) -> tuple[str, ...]:
        """What your blocks may owe to an owner, or be owed by one, and book to no asset."""
        days = self._system.days
        programs = map(days.program, range(len(days))) if days.may_vary else ()
        return tuple(dict.fromkeys(term for day in programs for term in day.compiled.unbooked))

    def best_sites(self, prices: Prices, count: int, technology: str | None = None) -> pd.Series:
        """The candidates where one plant would earn most at these prices, net of its cost."""
        names = [each.name for each in self.technologies]
        choices = self._choices(None, (), limited=False)
        choices = choices.only(
            np.flatnonzero(choices.technology == names.index(technology or names[0]))
        )
        form = self._goal(lambda m: m.investment_cost - m.storage.profit(prices), None).objective
        days = self._system.days
        network = days.first.network
        forms = [(w, form.on_day(k, w, network.requirements)) for k, w in enumerate(days.weights)]

        def costs(plant: Plant, k: int, slots: Indices) -> Array:
            return sized_coefficients(form, forms, plant, k, choices.bus[slots], network)

        worth = best_plants(days.first, len(days), choices, costs, days.solvers)
        values = pd.Series(worth, index=choices.bus_ids[choices.bus].tolist(), dtype=float)
        return values[values > 1e-9].nlargest(count)

    def site_values(
        self, prices: Prices, technology: Storage | None = None, power_mw: float = 1.0
    ) -> pd.Series:
        """What a plant of the least duration would earn at each bus, if it moved no price."""
        buses = self.case.buses.index
        return pd.Series(self._values(prices, technology or self.storage, power_mw, buses), buses)

    @property
    def plants_scale(self) -> bool:
        """Whether a new plant of twice the ratings can do exactly twice as much."""
        day = self._system.days.first
        return all(day.plant_of(each, None).scales for each in self.technologies)

    def linearised(self) -> Market:
        """This market as an LP: the base case's commitment, and `exclusive` off."""
        technologies = [replace(each, exclusive=False) for each in self.technologies]
        return self._with(technologies=technologies, linear=True)

    @property
    def clearing_lp_size(self) -> int:
        """About how many variables `clearing_lp()` has. Nothing is solved to tell."""
        plants = sum(map(len, self.candidates_of.values())) + len(self._given.sites)
        return estimated_size(self.case, len(self.days), plants, len(self.projects))

    def clearing_lp(self, *, shedding: bool = True) -> ClearingLp:
        """The linearised market's clearing as matrices, with the ratings as parameters."""
        choices = self._choices(None, [each.name for each in self.projects], limited=False)
        return clearing_lp(self._system.frozen_operator, choices, shedding)

    def solve(
        self, model: pyo.ConcreteModel, *, nodes: int | None = None, quick: bool = False
    ) -> ModelResult:
        """Minimise a linear Pyomo model of the perspective's own, to `mip_gap`.

        `quick` skips the solver's heuristics and branches at once, which suits few binaries.
        If every variable has a value, the search starts there.
        """
        search = Search(self.mip_gap, self._seconds, nodes, quick=quick)
        result = solve_model(model, self._system.solvers, search)
        self._system.cut_short |= result.timed_out
        return result

    def fault(self, plan: Plan) -> str | None:
        """Why a plan cannot be built here, if it cannot."""
        of_sites = plan_fault(plan, self.technologies, self.candidates_of, self.case.buses.index)
        return of_sites or project_fault(plan, self._declared, self.projects)

    def _with(self, **changes: Any) -> Market:
        own = {"linear": self._linear, "given": self._given, "withheld": self._withheld}
        market = Market(self._system, **{"technologies": self.technologies, **own, **changes})
        market._counted = self._counted
        return market

    @property
    def _operator(self) -> Operator:
        return self._system.frozen_operator if self._linear else self._system.operator

    @property
    def _method(self) -> Method:
        return self._system.frozen_method if self._linear else self._system.method

    @property
    def _seconds(self) -> float:
        return self._system.time_share * self._system.solvers.clock.remaining

    @cached_property
    def _ledger(self) -> Ledger:
        return Ledger(self.case, self._declared)

    def _values(
        self, prices: Prices, storage: Storage, power_mw: float, buses: Sequence[str] | pd.Index
    ) -> Array:
        if not len(buses):
            return np.zeros(0)
        days, ratings = self._system.days, power_mw * np.array([1.0, storage.duration_h])
        names, at = days.first.network.requirements, self.case.buses.index.get_indexer(list(buses))
        by_day = days.map(
            "Valuing the buses",
            value_day,
            lambda k: (storage, ratings, prices.at_nodes(k, names), at),
        )
        return days.weights @ np.array(by_day)

    def _portfolio(self, plan: Plan) -> Portfolio:
        """With the given plants, and with a technology named only where there are several."""
        first, several = self.storage.name, len(self.technologies) > 1
        default = {"": first} if several else {first: ""}
        named = [replace(s, technology=default.get(s.technology, s.technology)) for s in plan.sites]
        plan = Plan(
            (*named, *(site for site in self._given.sites if site not in named)),
            (*plan.projects, *(x for x in self._given.projects if x not in plan.projects)),
        )
        if fault := self.fault(plan):
            raise PluginError(f"This plan cannot be built: {fault}.")
        return self._costed(plan)

    def _costed(self, plan: Plan) -> Portfolio:
        return Portfolio(self.technologies, plan, self._declared)

    def _choices(
        self, buses: Sequence[str] | None, projects: Collection[str], limited: bool = True
    ) -> Choices:
        if unknown := set(buses or ()) - set(self.candidates):
            raise PluginError(f"Bus {min(unknown)!r} is not a candidate.")
        ids, slots = self.case.buses.index, []
        for k, storage in enumerate(self.technologies):
            own = [bus for bus in self.candidates_of[storage.name] if buses is None or bus in buses]
            if storage.largest_power_mw and storage.max_sites or not limited:
                slots += [(k, position) for position in ids.get_indexer(own).tolist()]
        technology, bus = np.array(slots, np.int64).reshape(-1, 2).T
        named = tuple(each for each in self.projects if each.name in projects)
        return Choices(self._costed(self._given), technology, bus, ids, named)

    def _goal(self, objective: Objective, constraints: Constraints | None) -> Goal:
        self._system.first  # noqa: B018  The days are compiled side by side there.
        days = self._system.days
        candidates = [(each, self.candidates_of[each.name]) for each in self.technologies]
        costs, totals = (days.names(kind, self.technologies) for kind in (COST, TOTAL))
        model = PlanningModel(candidates, self.days, costs, totals, self.projects)
        return compile_goal(model, self.case.buses.index.tolist(), objective, constraints)

    def _total_cost(self) -> Form:
        return self._goal(lambda m: m.total_cost, None).objective

    def _policy(self, goal: Goal) -> Goal | None:
        """The goal without its demands on plants, if it may run the grid unlike the base case."""
        costs = self._system.days.cost_names(self.technologies)
        limits = [row for row in goal.rows if row.separates_terms(costs)]
        is_priced = goal.objective.separates_terms(costs) or any(row.extra for row in limits)
        base, ids = self._operator.base().outcome, self.case.buses.index
        if not is_priced and all(row.value(base, self.technologies, ids) <= 1e-6 for row in limits):
            return None
        return replace(goal, rows=tuple(row for row in goal.rows if row in limits or row.extra))

    def _base_under(self, policy: Goal) -> Outcome | None:
        """The best that can be done with nothing built; None if the policy needs one."""
        nothing = self._with(given=Plan())._choices((), ())
        try:
            how = (self._operator, self._method, nothing, policy, self._total_cost, self._seconds)
            return optimise(*how).outcome
        except InfeasibleGoalError:
            return None
