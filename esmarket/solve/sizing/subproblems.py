"""The subproblems of Benders decomposition: the plans that were tried on them, and their cuts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from esmarket.model.storage import physics_of
from esmarket.solution import Array
from esmarket.solve.days import Days
from esmarket.solve.lp.day_form import DayForm
from esmarket.solve.sizing.choices import Choices
from esmarket.solve.sizing.cuts import Cut, CutJob, cut_day, planes
from esmarket.solve.sizing.goal import Form
from esmarket.solve.sizing.master_lp import Cuts
from esmarket.solve.sizing.period import Period

MOST_GROUPS = 60  # of periods that share a cut
RIVALS = 4  # times the number of sites: the slots whose planes are drawn again


@dataclass(frozen=True, eq=False)
class Evaluated:
    z: Array
    operation: float  # the periods' part of the objective, or a little more


class Subproblems:
    """What is known here holds under any costs and limits. The periods' warm starts move on."""

    def __init__(
        self, days: Days, periods: Sequence[Period], choices: Choices, objective: Form
    ) -> None:
        self.days, self.periods = days, list(periods)
        self.choices, self._objective = choices, objective
        self._weights = np.array([each.weight for each in periods])
        self.tried: list[Evaluated] = []
        self.cuts: Cuts | None = None
        self._last: list[Cut] = []

    def serve(self, choices: Choices, objective: Form) -> bool:
        old = self.choices
        return (
            list(map(physics_of, old.technologies)) == list(map(physics_of, choices.technologies))
            and np.array_equal([old.technology, old.bus], [choices.technology, choices.bus])
            and [x.name for x in old.projects] == [x.name for x in choices.projects]
            and np.array_equal(old.linked.option, choices.linked.option)
            and old.given.plan == choices.given.plan
            and objective.sees_operation_as(self._objective)
        )

    def solve(
        self, z: Array, label: str, touch: Array | None = None, top_up_costs: Array | None = None
    ) -> Evaluated:
        """Solve the periods with a plan, and keep the cuts.

        A period may add to a project if it alone would pay its `top_up_costs`. No best plan is
        lost by that, and the cuts are far less steep. The plan that is returned has what any added.
        """
        choices, periods = self.choices, {each.day: each for each in self.periods}
        durations_vary = not all(
            choices.limits[k].has_one_duration for k, _ in choices.by_technology
        )
        keeps_prices = len(periods) <= MOST_GROUPS and durations_vary
        costs = np.full(len(choices.projects), np.inf) if top_up_costs is None else top_up_costs

        def job(day: int) -> CutJob:
            at = z if touch is None else touch
            own_costs = costs / periods[day].weight
            return CutJob(periods[day], choices, z, at, self._form(day), keeps_prices, own_costs)

        cuts: list[Cut] = self.days.map(label, cut_day, job, list(periods))
        self.periods = [
            replace(x, warm=cut.warm) for x, cut in zip(self.periods, cuts, strict=True)
        ]
        self._last = cuts if keeps_prices else []
        self._add(self._grouped(cuts))
        value = sum(each.weight * cut.value for each, cut in zip(self.periods, cuts, strict=True))
        topped_up = z.copy()
        topped_up[choices.size_columns] = np.max([cut.sizes for cut in cuts], axis=0)
        self.tried.append(Evaluated(topped_up, value))
        return self.tried[-1]

    def redraw(self, z: Array, tolerance: float) -> bool:
        """Draw the last cuts again, at the same prices, so that they touch at another plan.

        A plane overrates a plant of another duration. Mending that takes no day's LP. Returns
        whether it raised the cuts at that plan by more than the tolerance.
        """
        choices, columns = self.choices, self.choices.site_columns
        ratings = z[choices.rating_columns]
        built = ratings.any(axis=1)
        if not self._last or not built.any() or self.cuts is None:
            return False
        cuts = [replace(cut, slopes=cut.slopes.copy()) for cut in self._last]
        mean_slopes = self._weights @ np.array([cut.slopes for cut in cuts])
        worth = -mean_slopes[columns] @ z[columns[built]].mean(axis=0)
        slots = np.union1d(np.flatnonzero(built), choices.best(worth, RIVALS))
        some, day, solvers = choices.only(slots), self.days.first, self.days.solvers
        for period, cut in zip(self.periods, cuts, strict=True):
            assert cut.prices is not None
            form = self._form(period.day)
            cut.slopes[columns[slots]] = planes(
                day, solvers, some, form, cut.prices, ratings[slots]
            )
        new = self._grouped(cuts)
        raises = np.maximum(new.at(z) - self.cuts.at(z), 0).sum() > tolerance
        if raises:
            self._add(new)
        return bool(raises)

    def _form(self, day: int) -> DayForm:
        requirements = self.days.first.network.requirements
        return self._objective.on_day(day, self.days.days[day].weight, requirements)

    def _grouped(self, cuts: Sequence[Cut]) -> Cuts:
        count = min(len(cuts), MOST_GROUPS)
        constants, slopes = np.zeros(count), np.zeros((count, self.choices.linked.size))
        for k, (period, cut) in enumerate(zip(self.periods, cuts, strict=True)):
            group = k * count // len(cuts)
            constants[group] += period.weight * cut.constant
            slopes[group] += period.weight * cut.slopes
        return Cuts(np.arange(count), constants, sparse.csc_array(slopes))

    def _add(self, cuts: Cuts) -> None:
        self.cuts = cuts if self.cuts is None else self.cuts.joined(cuts)
