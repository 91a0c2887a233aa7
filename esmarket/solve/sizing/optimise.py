"""What every method's answer goes through before a perspective sees it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from esmarket.solution import Outcome
from esmarket.solve.clearing.operator import Operator
from esmarket.solve.sizing.choices import Choices
from esmarket.solve.sizing.goal import Form, Goal, InfeasibleGoalError
from esmarket.solve.sizing.method import Method, Optimised


def optimise(
    operator: Operator,
    method: Method,
    choices: Choices,
    goal: Goal,
    total_cost: Callable[[], Form],
    seconds: float,
) -> Optimised:
    costs = operator.days.cost_names(choices.technologies)
    weight = goal.objective.cost_weight(costs)

    def value(outcome: Outcome) -> float:
        return goal.value(outcome, choices.technologies, choices.bus_ids)

    if not len(choices.linked) and goal.is_plain and weight > 0:
        cleared = operator.clear(choices.given)
        objective = value(cleared.outcome)
        bound = objective - weight * (cleared.outcome.operating_cost - cleared.bound)
        timed_out = any(day.timed_out for day in operator.first.days)
        return Optimised(cleared.outcome, objective, bound, timed_out, (bound, bound))
    best = method.optimise(choices, goal, seconds)
    ignores_a_cost = min(goal.objective.terms.get(name, 0.0) for name in costs) <= 0
    if ignores_a_cost:
        best = _least_cost_of_ties(method, choices, goal, total_cost(), best, seconds)
    cleared = operator.clear(choices.given.building(best.outcome.plan), best.outcome)
    # The market's own dispatch of the plan, or building nothing, may do better than the search did.
    for rival in () if ignores_a_cost else (cleared, operator.clear(choices.given)):
        if value(rival.outcome) <= best.objective + 1e-11 * abs(best.objective):
            best = replace(best, outcome=rival.outcome, objective=value(rival.outcome))
    return best


def _least_cost_of_ties(
    method: Method, choices: Choices, goal: Goal, total_cost: Form, best: Optimised, seconds: float
) -> Optimised:
    """A goal that ignores a cost leaves the dispatch arbitrary, so take the cheapest equal one."""
    allowed = best.objective + 1e-6 + 1e-9 * abs(best.objective)
    as_good = replace(goal.objective, constant=goal.objective.constant - allowed)
    second = replace(goal, objective=total_cost, rows=(*goal.rows, as_good))
    try:
        outcome = method.optimise(
            choices.only(choices.slots_of(best.outcome.plan)), second, seconds
        ).outcome
    except InfeasibleGoalError:
        return best
    value = goal.objective.value(outcome, choices.technologies, choices.bus_ids)
    objective = best.objective if goal.objective.extra or not math.isfinite(value) else value
    return replace(best, outcome=outcome, objective=objective)
