"""One subproblem of the sizing."""

from __future__ import annotations

from dataclasses import dataclass

from esmarket.solution import Array, Indices
from esmarket.solve.lp.day_lp import Warm


@dataclass(frozen=True, eq=False)
class Period:
    """A day with its weight, and how it is solved. It sees the plan through the linked columns."""

    day: int  # its position in the study
    weight: float
    commitment: Array | None  # None: left open, or relaxed
    limits: Indices  # keys of the line limits to start with
    warm: Warm | None = None
