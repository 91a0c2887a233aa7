"""Committing a day with a plan in place, since storage also lets units switch off."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from esmarket.solution import Array
from esmarket.solve.commitment.search import Effort, dives, polish, repaired
from esmarket.solve.lp.day_lp import DayLp
from esmarket.solve.lp.session import Session, Solved


def recommit(
    lp: DayLp, relaxed: Solved, incumbent: Solved, effort: Effort, usual_slack: float
) -> Solved:
    """The best commitment found for the plan, which may be the `incumbent`.

    It tries harder if it ends further above the relaxation than this day's searches usually do.
    """
    session, bound = lp.session, relaxed.objective

    def suffices(cost: float) -> bool:
        is_usual = cost - bound <= 1.1 * usual_slack
        return is_usual or effort.is_met(cost, bound) or session.solvers.clock.expired

    found = dives(session, relaxed, suffices)
    best = _polished(session, [incumbent, *found], [relaxed.x], effort)
    return best if beats(best, incumbent) else incumbent


def recommit_without_plan(lp: DayLp, found: Solved, base: Solved, effort: Effort) -> Solved:
    """What a commitment found with storage teaches the base case.

    The base case searches the same neighbourhood, so that luck is not counted as savings.
    """
    session = lp.session
    lp.scale_ratings(0.0)
    mended = repaired(session, np.round(found.x[session.program.integer]))
    best = _polished(session, [base, mended], [found.x], effort)
    return best if beats(best, base) else base


def beats(new: Solved, old: Solved) -> bool:
    return new.objective < old.objective - 1e-7 * abs(old.objective)


def _polished(session: Session, tries: list[Solved], seen: list[Array], effort: Effort) -> Solved:
    best = min(tries, key=lambda each: each.objective)
    seen = [*seen, *(each.x for each in tries if each.found)]
    return replace(polish(session, best, seen, effort, session.solvers.clock.remaining), duals=None)
