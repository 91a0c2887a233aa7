"""A perspective's objective and constraints, in a form that holds for any set of sites."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from pyomo.core import Var
from pyomo.core.expr.relational_expr import (
    EqualityExpression,
    InequalityExpression,
    RangedExpression,
)

from esmarket.errors import PluginError, SolveError
from esmarket.model.block import Expression
from esmarket.model.planning import PlanningModel
from esmarket.model.portfolio import Portfolio
from esmarket.model.prices import Prices
from esmarket.model.storage import SCHEDULE, SITE_COLUMNS
from esmarket.settings import Storage
from esmarket.solution import Array, Outcome
from esmarket.solve.lp.backend import Ending
from esmarket.solve.lp.day_form import EVERY_TECHNOLOGY, DayForm
from esmarket.solve.lp.from_pyomo import domains_of, linear_terms
from esmarket.solve.lp.program import Mask
from esmarket.solve.sizing.choices import SMALLEST_RATING, Choices

Objective = Callable[[PlanningModel], Expression]
Constraints = Callable[[PlanningModel], Iterable[Expression] | Expression]


@dataclass(eq=False)
class Form:
    """A linear function of the planning model. Buses, days and technologies are positions."""

    ratings: Array  # technologies × buses × SITE_COLUMNS
    constant: float = 0.0
    terms: dict[str, float] = field(default_factory=dict)  # on named costs and totals
    # On a technology's profit at some prices: a coefficient for each day.
    paid: list[tuple[int, Array, Prices]] = field(default_factory=list)
    # Day, technology, position in SCHEDULE, hour, bus and coefficient.
    hourly: Array = field(default_factory=lambda: np.zeros((0, 6)))
    extra: dict[int, float] = field(default_factory=dict)  # on the goal's own variables
    sizes: dict[str, float] = field(default_factory=dict)  # on the projects that it names

    @property
    def sees_schedules(self) -> bool:
        return any(weights.any() for _, weights, _ in self.paid) or bool(self.hourly[:, -1].any())

    @property
    def sees_operation(self) -> bool:
        return self.sees_schedules or any(self.terms.values())

    def sees_operation_as(self, other: Form) -> bool:
        return (
            self.terms == other.terms
            and np.array_equal(self.hourly, other.hourly)
            and len(self.paid) == len(other.paid)
            and all(
                a[0] == b[0] and np.array_equal(a[1], b[1]) and a[2] is b[2]
                for a, b in zip(self.paid, other.paid, strict=True)
            )
        )

    def separates_terms(self, costs: Iterable[str]) -> bool:
        """Whether it sees more of a day's operation than the operating cost as a whole."""
        terms = {name: weight for name, weight in self.terms.items() if weight}
        return bool(terms) and (set(terms) != set(costs) or len(set(terms.values())) > 1)

    def cost_weight(self, costs: Iterable[str]) -> float:
        """Its weight on the operating cost, if it sees that as a whole; otherwise 0."""
        return (
            0.0 if self.separates_terms(costs) else max(self.terms.values(), key=abs, default=0.0)
        )

    def on_rating(self, name: str) -> Array:
        """Technologies × buses, for one of SITE_COLUMNS."""
        return self.ratings[:, :, SITE_COLUMNS.index(name)]

    def on_columns(self, choices: Choices) -> Array:
        """Its coefficients on the linked columns."""
        vector = np.zeros(choices.linked.size)
        vector[choices.site_columns] = self.ratings[choices.technology, choices.bus]
        vector[choices.size_columns] = [self.sizes.get(x.name, 0.0) for x in choices.projects]
        return vector

    def on_day(self, index: int, weight: float, requirements: Sequence[str]) -> DayForm:
        """As if one day were the only one: the weighted sum over the days gives its operation."""
        paid = tuple(
            (technology, weights[index] / weight, prices.at_nodes(index, requirements))
            for technology, weights, prices in self.paid
            if weights[index]
        )
        own = self.hourly[self.hourly[:, 0] == index]
        hourly = (*own[:, 1:-1].astype(np.int64).T, own[:, -1] / weight) if len(own) else None
        return DayForm(self.terms, paid, hourly)

    def value(self, outcome: Outcome, technologies: Sequence[Storage], bus_ids: pd.Index) -> float:
        """At an outcome, leaving out the goal's own variables."""
        days, plan = outcome.days, outcome.plan
        value = self.constant + sum(
            weight * day.weight * day.costs.get(name, day.totals.get(name, 0.0))
            for name, weight in self.terms.items()
            for day in days
        )
        value += sum(
            self.sizes.get(x.name, 0.0) * x.size_mw for x in plan.projects if not x.is_given
        )
        portfolio = Portfolio(tuple(technologies), plan)
        profits = [prices.daily_profits(outcome) for _, _, prices in self.paid]
        for k, site in enumerate(plan.sites):
            if site.is_given:
                continue
            own, bus = portfolio.position_of(site), bus_ids.get_loc(site.bus)
            value += self.ratings[own, bus] @ (site.power_mw, site.energy_mwh, 1)
            for (technology, weights, _), profit in zip(self.paid, profits, strict=True):
                value += (technology in (own, EVERY_TECHNOLOGY)) * (weights @ profit[:, k])
            here = np.isin(self.hourly[:, 1], (own, EVERY_TECHNOLOGY)) & (self.hourly[:, 4] == bus)
            for day, _, name, hour, _, coefficient in self.hourly[here].tolist():
                value += coefficient * getattr(days[int(day)], SCHEDULE[int(name)])[int(hour), k]
        return float(value)


@dataclass(frozen=True, eq=False)
class Goal:
    """Minimise `objective`, with each of `rows` and `site_limits` at most 0."""

    objective: Form
    rows: tuple[Form, ...]
    site_limits: tuple[Form, ...]
    extra_lower: Array
    extra_upper: Array
    extra_whole: Mask
    prices: Prices | None  # the first that it asked a profit at

    @property
    def every_row(self) -> tuple[Form, ...]:
        return (*self.site_limits, *self.rows)

    @property
    def projects(self) -> set[str]:
        """Those whose size or cost it names. Any other would be free, and so may not be built."""
        return {name for form in (self.objective, *self.rows) for name in form.sizes}

    @property
    def is_plain(self) -> bool:
        """Whether it adds no constraint and no variable to the core."""
        return not self.rows and not len(self.extra_lower)

    @property
    def links_days(self) -> bool:
        """Whether the days have more in common than the linked columns."""
        return any(row.sees_operation for row in self.rows)

    @property
    def counts_sites(self) -> bool:
        return any(form.on_rating("built").any() for form in (self.objective, *self.rows))

    def is_built(self, sites: Array) -> Mask:
        """Which values of SITE_COLUMNS make a site. Idle energy may be free."""
        energy_counts = not self.is_plain or (self.objective.on_rating("energy_mwh") < 0).any()
        power_mw, energy_mwh, _ = sites.T
        return np.maximum(power_mw, energy_counts * energy_mwh) > SMALLEST_RATING

    def value(self, outcome: Outcome, technologies: Sequence[Storage], bus_ids: pd.Index) -> float:
        """Infinite if the outcome breaks a constraint, or if that cannot be told."""
        chosen = {each.name for each in outcome.plan.projects if not each.is_given}
        excesses = (row.value(outcome, technologies, bus_ids) for row in self.every_row)
        if len(self.extra_lower) or chosen - self.projects or any(x > 1e-6 for x in excesses):
            return math.inf
        return self.objective.value(outcome, technologies, bus_ids)


class InfeasibleGoalError(SolveError):
    """No plan was found that meets a perspective's constraints."""


def no_solution(ending: Ending) -> SolveError:
    if ending is Ending.UNBOUNDED:
        return SolveError("The perspective's goal is unbounded: its objective has no lower limit.")
    return InfeasibleGoalError(
        f"No plan was found that meets the perspective's constraints: they are {ending.value}."
    )


def compile_goal(
    model: PlanningModel,
    bus_ids: Sequence[str],
    objective: Objective,
    constraints: Constraints | None,
) -> Goal:
    expression = objective(model)
    excesses = excesses_of(constraints(model) if constraints else [])
    for symbol in model._symbols.component_data_objects(Var):
        own = symbol.parent_component() is model._symbols.extra
        if not own and (symbol.fixed or symbol.bounds != (None, None)):
            raise PluginError(f"State a constraint, rather than fix or bound {symbol.local_name}.")
    position = {bus: index for index, bus in enumerate(bus_ids)}
    limits = [each for relation in model.site_limits for each in _excesses(relation)]
    return Goal(
        _form(model, position, expression),
        tuple(_form(model, position, excess) for excess in excesses),
        tuple(_form(model, position, excess) for excess in limits),
        *domains_of(list(model._symbols.extra.values())),
        next((prices for fleet in reversed(model._fleets) for _, prices in fleet.paid), None),
    )


def excesses_of(stated: Iterable[Expression] | Expression) -> list[Expression]:
    """One constraint or several, as expressions that must each be at most 0."""
    is_one = isinstance(stated, bool | np.bool_) or hasattr(stated, "is_expression_type")
    return [each for relation in ([stated] if is_one else stated) for each in _excesses(relation)]


def _excesses(relation: Expression) -> list[Expression]:
    """A constraint as expressions that must each be at most 0."""
    if isinstance(relation, bool | np.bool_):
        return [0.0 if relation else 1.0]
    if isinstance(relation, EqualityExpression):
        left, right = relation.args
        return [left - right, right - left]
    if isinstance(relation, InequalityExpression | RangedExpression):
        sides = relation.args
        return [low - high for low, high in zip(sides, sides[1:], strict=False)]
    raise PluginError(f"A constraint must use <=, >= or ==; got {str(relation)[:200]}")


def _form(model: PlanningModel, position: dict[str, int], expression: Expression) -> Form:
    if expression is None or isinstance(expression, bool | str | InequalityExpression):
        raise PluginError("The objective must return an expression to minimise.")
    coefficients, variables, constant = linear_terms(expression)
    if not np.isfinite([*coefficients, constant]).all():
        raise PluginError("The goal has a coefficient that is NaN or infinite.")
    count, hourly = len(model.technologies), []
    form = Form(np.zeros((count, len(position), len(SITE_COLUMNS))), float(constant))
    paid: dict[tuple[int, int], tuple[int, Array, Prices]] = {}
    day = {date: index for index, date in enumerate(model.storage.dates)}
    for coefficient, variable in zip(map(float, coefficients), variables, strict=True):
        if variable.model() is not model._symbols:
            raise PluginError("A goal's own variables must come from m.variable().")
        name, index = variable.parent_component().local_name, variable.index()
        fleet = variable.parent_block().index()
        technology = EVERY_TECHNOLOGY if fleet == count else fleet
        if name == "terms":
            form.terms[index] = form.terms.get(index, 0.0) + coefficient
        elif name == "extra":
            form.extra[index - 1] = form.extra.get(index - 1, 0.0) + coefficient
        elif name in ("size_mw", "project_cost"):
            per_mw = {index: 1.0} if name == "size_mw" else model._costs_per_mw
            for project, amount in per_mw.items():
                form.sizes[project] = form.sizes.get(project, 0.0) + coefficient * amount
        elif name == "profit":
            weights, prices = model._fleets[fleet].paid[index]
            so_far = paid.setdefault((fleet, id(prices)), (technology, 0 * weights, prices))[1]
            so_far += coefficient * weights
        elif name in SITE_COLUMNS:
            whose = slice(None) if fleet == count else fleet
            form.ratings[whose, position[index], SITE_COLUMNS.index(name)] += coefficient
        else:
            bus, date, hour = index
            hourly.append(
                (day[date], technology, SCHEDULE.index(name), hour, position[bus], coefficient)
            )
    form.paid = [each for each in paid.values() if each[1].any()]
    form.hourly = np.reshape(hourly, (-1, 6))
    return form
