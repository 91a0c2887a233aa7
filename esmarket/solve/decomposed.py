"""The decomposed method: commit each day alone, site with the commitment fixed, commit again."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from esmarket.model.grid import Indices
from esmarket.settings import Storage
from esmarket.solution import Array, Outcome
from esmarket.solve.base_case import BaseDay
from esmarket.solve.dispatch import Dispatcher, bus_positions
from esmarket.solve.goal import Goal
from esmarket.solve.method import Optimised
from esmarket.solve.operator import Operator, same_commitment
from esmarket.solve.siting import InfeasibleGoalError, Sited, Siter
from esmarket.solve.valuation import Valuer


class Decomposed:
    """`base` is None where the commitment is given, so that the siting is the whole problem."""

    def __init__(self, operator: Operator, base: Sequence[BaseDay] | None) -> None:
        self.operator, self.base = operator, base
        self.weights = np.array([day.day.weight for day in operator.days])
        self._siters: list[Siter] = []
        self._last: Outcome | None = None

    def optimise(
        self, storage: Storage, candidates: Indices, goal: Goal, seconds: float
    ) -> Optimised:
        operator = self.operator
        start = self._last if self._is_like_last(storage) else None
        shortlist = self._shortlist(storage, candidates, goal, start)
        best = self._site(start or operator.base().outcome, storage, candidates, goal, shortlist)
        if self.base is not None:
            operator.commit_again(storage, best.outcome.plan)
        cleared = operator.clear(storage, best.outcome.plan, best.outcome).outcome
        if not same_commitment(cleared, best.outcome) and not operator.solvers.clock.expired:
            built = bus_positions(operator.days[0], best.outcome.plan)
            try:
                again = self._site(cleared, storage, candidates, goal, built)
                best = again if again.objective < best.objective else best
            except InfeasibleGoalError:
                pass
        self._last = best.outcome
        fixed = self.base is None or not operator.days[0].program.integer.any()
        bound = best.bound if fixed else self._bound(storage, candidates, goal)
        timed_out = operator.solvers.clock.expired
        return Optimised(best.outcome, best.objective, bound, best.bound, timed_out)

    def _is_like_last(self, storage: Storage) -> bool:
        return bool(self._siters) and self._siters[-1].storage == storage

    def _site(
        self, like: Outcome, storage: Storage, candidates: Indices, goal: Goal, shortlist: Indices
    ) -> Sited:
        """Site under the commitment of an outcome."""
        members: tuple[Dispatcher, ...] = tuple(
            pool.add(day.commitment, pool.members[0].limits)
            for pool, day in zip(self.operator.pools, like.days, strict=True)
        )
        warm = [
            siter
            for siter in self._siters
            if (siter.members, siter.storage) == (members, storage)
            and goal.is_plain
            and siter.joint.goal.is_plain
        ]
        siter = warm[0] if warm else Siter(members, storage, candidates, goal)
        self._siters = [*(each for each in self._siters[-1:] if each is not siter), siter]
        return siter.solve(goal, shortlist, self.operator.effort.factor)

    def _shortlist(
        self, storage: Storage, candidates: Indices, goal: Goal, start: Outcome | None
    ) -> Indices:
        if start is not None and start.plan.sites:
            return bus_positions(self.operator.days[0], start.plan)
        values = self._values(storage, candidates, goal, self.operator.base().prices.lmp)
        best = np.argsort(-values, kind="stable")[: storage.max_sites]
        return candidates[best[values[best] > 0]]

    def _bound(self, storage: Storage, candidates: Indices, goal: Goal) -> float:
        """Price the power balance at the relaxed base case's duals: days and plants then part.

        The goal's constraints are dropped, which can only lower the bound.
        """
        assert self.base is not None
        objective = goal.objective
        weight = max(objective.terms.values(), default=0.0)
        if weight < 0 or objective.extra:
            return -math.inf
        if objective.separates_terms(self.operator.days[0].compiled.costs):
            return -math.inf
        relaxed = sum(
            mu * day.relaxed_cost for mu, day in zip(self.weights, self.base, strict=True)
        )
        lmp = np.array([day.relaxed_lmp for day in self.base])
        values = np.sort(self._values(storage, candidates, goal, lmp))[::-1]
        return objective.constant + weight * relaxed - float(values[: storage.max_sites].sum())

    def _values(self, storage: Storage, candidates: Indices, goal: Goal, lmp: Array) -> Array:
        """What a plant at each candidate would take off the objective, at these marginal costs."""
        valuer = Valuer(storage, len(self.weights), self.operator.solvers)
        weight = max(goal.objective.terms.values(), default=0.0)
        duals = (weight * self.weights[:, None, None] * lmp[:, :, candidates]).reshape(
            -1, len(candidates)
        )
        costs = valuer.plant.coefficients(goal.objective, candidates, self.weights)
        costs -= (valuer.plant.program.injection.matrix.T @ duals).T
        return valuer.values(costs, min(storage.max_sites, len(candidates)))
