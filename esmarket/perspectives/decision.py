"""What a perspective returns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from esmarket.model.prices import Prices
from esmarket.solution import Outcome, Plan
from esmarket.solve.sizing.goal import Goal

STATUSES = (
    "optimal",
    "feasible",
    "time_limit",
    "converged",
    "cycle",
    "iteration_limit",
    "equilibrium",
)


@dataclass(frozen=True, eq=False)
class Origin:
    """How `Market` reached a decision."""

    linear: bool  # on the clearing LP, with the base case's commitment
    goal: Goal | None = None
    idle_objective: float = math.nan  # the goal's objective with nothing built
    relaxed: tuple[float, float] | None = None  # see `Optimised`
    policy: Goal | None = None  # what the base case must keep to as well, for a fair comparison


@dataclass(frozen=True, eq=False)
class Decision:
    """What is built and how it runs. Get one from `Market`; amend it with `dataclasses.replace`.

    - `outcome`: the plan and its operation.
    - `objective`: the value that the perspective minimised.
    - `bound`: proven for the whole problem, so that no plan's objective is lower; or None.
    - `status`: `optimal` only if the bound proves it.
    - `prices`: those behind the column `profit`. None is the plan's own market prices.
    - `siting_gap`: the distance to the bound, as a share of what the plan takes off the objective.
    - `iterations`, `owners`: the rows of `iterations.csv` and `owners.csv`.
    - `notices`: what a reader of the result must know.
    """

    outcome: Outcome
    objective: float
    bound: float | None
    status: str
    prices: Prices | None = None
    siting_gap: float | None = None
    iterations: Sequence[Mapping[str, float | str]] = ()
    notices: Sequence[str] = ()
    owners: Sequence[Mapping[str, float | str]] = ()
    _origin: Origin = field(default=Origin(linear=False), repr=False)

    @property
    def plan(self) -> Plan:
        """What is built."""
        return self.outcome.plan


def status_of(objective: float, bound: float | None, gap: float, timed_out: bool) -> str:
    """`optimal` only if the bound proves the gap, to within a hundredth of a cent."""
    if bound is not None and objective - bound <= max(gap, 1e-9) * abs(objective) + 1e-4:
        return "optimal"
    return "time_limit" if timed_out else "feasible"


def siting_gap(objective: float, bound: float | None, origin: Origin) -> float | None:
    """The distance to the bound, as a share of what the plan takes off the objective.

    It is taken on the relaxation if the plan was sized there.
    """
    if bound is None:
        return None
    objective, idle = origin.relaxed or (objective, origin.idle_objective)
    distance, gain = objective - bound, idle - objective
    noise = 1e-4 + 1e-10 * abs(objective)
    if distance <= noise:
        return 0.0
    return distance / gain if gain > noise else None
