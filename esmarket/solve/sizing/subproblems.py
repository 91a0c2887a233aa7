"""The plans that have been tried on some days, and the cuts that they gave."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from esmarket.model.storage import physics_of
from esmarket.solution import Array, Indices
from esmarket.solve.days import Days
from esmarket.solve.lp.day_form import DayForm
from esmarket.solve.lp.day_lp import Warm
from esmarket.solve.sizing.choices import Choices
from esmarket.solve.sizing.cuts import Cut, CutJob, cut_day, planes
from esmarket.solve.sizing.goal import Form
from esmarket.solve.sizing.master import Cuts

MOST_GROUPS = 60  # of days that share a cut
RIVALS = 4  # times the number of sites: the slots whose planes are drawn again


@dataclass(frozen=True, eq=False)
class DayStarts:
    """How each day is solved: under a commitment or relaxed, and from where. `warm` moves on."""

    commitments: Sequence[Array | None]
    limits: Sequence[Indices]
    warm: list[Warm | None]


@dataclass(frozen=True, eq=False)
class Evaluated:
    ratings: Array
    operation: float  # the days' part of the objective


class Subproblems:
    """`shares` weighs the days that count. What is known holds under any costs and limits."""

    def __init__(
        self,
        days: Days,
        starts: DayStarts,
        shares: Mapping[int, float],
        choices: Choices,
        objective: Form,
    ) -> None:
        self.days, self._starts, self._shares = days, starts, shares
        self.choices, self._objective = choices, objective
        self.tried: list[Evaluated] = []
        self.cuts: Cuts | None = None
        self._last: list[Cut] = []

    def serve(self, choices: Choices, objective: Form) -> bool:
        old = self.choices
        return (
            list(map(physics_of, old.technologies)) == list(map(physics_of, choices.technologies))
            and np.array_equal([old.technology, old.bus], [choices.technology, choices.bus])
            and old.given == choices.given
            and objective.sees_operation_as(self._objective)
        )

    def solve(self, ratings: Array, label: str, touch: Array | None = None) -> float:
        """Solve the days with a plan, and keep their cuts. Returns their part of the objective."""
        starts, is_few = self._starts, len(self._shares) <= MOST_GROUPS
        keeps_prices = is_few and not all(each.has_one_duration for each in self.choices.limits)
        at = ratings if touch is None else touch

        def trial(k: int) -> CutJob:
            start = (starts.commitments[k], starts.warm[k], starts.limits[k])
            return CutJob(self.choices, ratings, at, self._form(k), *start, keeps_prices)

        cuts: list[Cut] = self.days.map(label, cut_day, trial, list(self._shares))
        for index, cut in zip(self._shares, cuts, strict=True):
            starts.warm[index] = cut.warm
        self._last = cuts if keeps_prices else []
        self._add(self._grouped([cut.constant for cut in cuts], [cut.slopes for cut in cuts]))
        value = sum(s * cut.value for s, cut in zip(self._shares.values(), cuts, strict=True))
        self.tried.append(Evaluated(ratings, value))
        return value

    def redraw(self, ratings: Array, tolerance: float) -> bool:
        """Draw the last cuts again, at the same prices, so that they touch at another plan.

        A plane overrates a plant of another duration. Mending that takes no day's LP. Returns
        whether it raised the cuts at that plan by more than the tolerance.
        """
        choices, built = self.choices, ratings.sum(axis=1) > 0
        if not self._last or not built.any() or self.cuts is None:
            return False
        sited = np.column_stack([ratings, built])
        slopes = [cut.slopes.copy() for cut in self._last]
        worth = -np.tensordot(list(self._shares.values()), slopes, 1) @ sited[built].mean(axis=0)
        slots = np.union1d(np.flatnonzero(built), choices.best(worth, RIVALS))
        some = choices.only(slots)
        for index, cut, own in zip(self._shares, self._last, slopes, strict=True):
            assert cut.prices is not None
            day, form = self.days.first, self._form(index)
            own[slots] = planes(day, self.days.solvers, some, form, cut.prices, ratings[slots])
        new = self._grouped([cut.constant for cut in self._last], slopes)
        raises = np.maximum(new.at(sited) - self.cuts.at(sited), 0).sum() > tolerance
        if raises:
            self._add(new)
        return bool(raises)

    def _form(self, index: int) -> DayForm:
        requirements = self.days.first.network.requirements
        return self._objective.on_day(index, self.days.days[index].weight, requirements)

    def _grouped(self, constants: list[float], slopes: list[Array]) -> Cuts:
        count = min(len(constants), MOST_GROUPS)
        cuts = Cuts(np.arange(count), np.zeros(count), np.zeros((count, *slopes[0].shape)))
        for k, share in enumerate(self._shares.values()):
            group = k * count // len(constants)
            cuts.constants[group] += share * constants[k]
            cuts.slopes[group] += share * slopes[k]
        return cuts

    def _add(self, cuts: Cuts) -> None:
        self.cuts = cuts if self.cuts is None else self.cuts.joined(cuts)
