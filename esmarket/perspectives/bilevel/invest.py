"""The best plan of an investor who foresees what its plants will do to prices."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import replace

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.repn import generate_standard_repn

from esmarket.errors import PluginError, SolveError
from esmarket.model.block import Expression
from esmarket.model.planning import PlanningModel
from esmarket.perspectives.bilevel.cleared_plans import ClearedPlans
from esmarket.perspectives.bilevel.investor import Aim, Conditions, Investor, Returns
from esmarket.perspectives.bilevel.merchant_milp import obstacle, solve_exactly
from esmarket.perspectives.bilevel.merchant_search import PLANNERS_SHARES, BlockSearch
from esmarket.perspectives.decision import Decision, status_of
from esmarket.perspectives.market import Market
from esmarket.settings import require_number
from esmarket.solution import Array
from esmarket.solve.sizing.goal import excesses_of

EXACT_UP_TO_VARIABLES = 4000  # in the clearing LP
MOST_PLANS_CLEARED = 2000  # to prove an answer on a small case, where the MILP does not


def invest(
    market: Market,
    objective: Aim,
    constraints: Conditions | None = None,
    *,
    block_mw: float = 1.0,
    max_plans: int = 120,
    exact: bool | None = None,
) -> Decision:
    """Build the whole blocks that minimise `objective(r)`, subject to `constraints(r)`.

    `r` is a `Returns`, at the prices that the plan itself brings about. A search clears at most
    `max_plans` plans. With `exact`, which by default means on a small case, the answer is then
    proven. `r` holds numbers in the search, and linear expressions in the MILP.
    """
    require_blocks(block_mw, max_plans)
    cleared = ClearedPlans(market, block_mw)
    market, investor = cleared.market, Investor.alone(cleared, objective, constraints)
    search, bound = best_plan(investor, int(max_plans), exact)
    if search.objective == math.inf:
        how = "No plan" if bound == math.inf else "No plan that was tried"
        raise SolveError(f"{how} meets the investor's constraints.")
    proven = min(bound, search.objective) if math.isfinite(bound) else None
    status = status_of(search.objective, proven, market.mip_gap, market.was_cut_short)
    decision = market.adopt(cleared.plan(search.blocks), search.objective)
    return replace(
        decision, bound=proven, status=status, iterations=search.rows, notices=cleared.notices
    )


def require_blocks(block_mw: float, max_plans: int) -> None:
    require_number("perspective.block_mw", block_mw, at_least=1e-3)
    require_number("perspective.max_plans", max_plans, at_least=1, whole=True)


def is_small(market: Market) -> bool:
    return market.clearing_lp_size <= EXACT_UP_TO_VARIABLES


def best_plan(investor: Investor, budget: int, exact: bool | None) -> tuple[BlockSearch, float]:
    """For an investor with no rivals: the search, and a bound on its objective."""
    search = BlockSearch(investor, budget)
    if exact is not False and try_every_plan(search, budget):
        return search, search.objective
    start, bound = _planners(investor)
    search.run(start, PLANNERS_SHARES)
    wants_proof = is_small(investor.cleared.market) if exact is None else exact
    if wants_proof and bound < search.objective - 1e-6:
        if exact and (cause := _no_milp(investor)):
            raise PluginError(f"There is no exact MILP, because {cause}.")
        bound = max(bound, prove(search))
    return search, bound


def try_every_plan(search: BlockSearch, at_most: int) -> bool:
    """Whether there are so few, and all were cleared in time."""
    plans = search.investor.every_plan(at_most)
    for blocks in plans or ():
        if search.cleared.market.out_of_time and blocks.any():
            return False
        search.offer(blocks)
    return plans is not None


def prove(search: BlockSearch) -> float:
    """Improve on a search until its plan is proven, if that can be done. Returns the bound."""
    bound = -math.inf if _no_milp(search.investor) else solve_exactly(search)
    is_open = bound < search.objective - 1e-6 * abs(bound) or bound == -math.inf
    return search.objective if is_open and try_every_plan(search, MOST_PLANS_CLEARED) else bound


def _no_milp(investor: Investor) -> str | None:
    if _weights(investor.aim, investor.conditions) is None:
        return "the objective or a constraint is not linear"
    return obstacle(investor)


def _planners(investor: Investor) -> tuple[Array, float]:
    """The plan of one who is paid all that it saves, and the bound that this gives.

    Profit never exceeds savings, so that is a bound for any objective that favours profit.
    """
    cleared, weights = investor.cleared, _weights(investor.aim)
    market, on_cost = cleared.market, 0.0
    if weights is not None and weights.market_profit <= 0:
        on_cost = weights.operating_cost - weights.savings - weights.market_profit
    if weights is None or on_cost <= 0:
        return cleared.amounts(cleared.planner.plan), -math.inf

    def as_paid(m: PlanningModel) -> Expression:
        # Scaled to the operating cost, so that the planner's cuts serve it.
        own = (
            weights.investment_cost * (m.investment_cost + m.project_cost)
            + weights.power_mw * m.storage.total_power_mw
            + weights.energy_mwh * m.storage.total_energy_mwh
        )
        return m.operating_cost + own / on_cost

    is_plain = weights.investment_cost == on_cost and not (weights.power_mw or weights.energy_mwh)
    planner = cleared.planner if is_plain else market.optimise(as_paid)
    idle = investor.returns(cleared.nothing)
    least = -math.inf if planner.bound is None or investor.is_cheaper else planner.bound
    change = least - idle.operating_cost
    return cleared.amounts(planner.plan), investor.aimed(idle) + on_cost * change


def _weights(aim: Aim, conditions: Conditions | None = None) -> Returns | None:
    """An objective's coefficient on each quantity; None if it or a condition is not linear."""
    model, names = pyo.ConcreteModel(), [each.name for each in dataclasses.fields(Returns)]
    model.symbol = pyo.Var(names)
    symbols = Returns(*model.symbol.values())
    try:
        stated = [aim(symbols), *excesses_of(conditions(symbols) if conditions else [])]
    except (PyomoException, TypeError):  # it branches on a value, or calls a function of numbers
        return None
    forms = [generate_standard_repn(each, quadratic=False) for each in stated]
    if not all(form.is_linear() or form.is_constant() for form in forms):
        return None
    terms = zip(forms[0].linear_vars, forms[0].linear_coefs, strict=True)
    return Returns(**dict.fromkeys(names, 0.0) | {each.index(): weight for each, weight in terms})
