"""Where an LP's solve ended, kept small so that any worker can take it up again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from esmarket.solution import Indices

Statuses = NDArray[np.int8]
ABSENT, AT_LOWER, BASIC, AT_UPPER = -1, 0, 1, 2  # absent: not in the solver


@dataclass(frozen=True, eq=False)
class Basis:
    """The status of each column and row of a program, and of the network's rows that it holds."""

    columns: Statuses
    rows: Statuses
    keys: Indices
    key_rows: Statuses
    resting: NDArray[np.bool_] | None = None  # the groups on the `IdleUnits`

    @staticmethod
    def slack(columns: int, rows: int) -> Basis:
        """For a part that has not been solved yet."""
        no_keys = np.zeros(0, np.int64), np.zeros(0, np.int8)
        return Basis(np.full(columns, AT_LOWER, np.int8), np.full(rows, BASIC, np.int8), *no_keys)

    @staticmethod
    def joined(parts: Sequence[Basis]) -> Basis:
        names = ("columns", "rows", "keys", "key_rows")
        columns, rows, keys, key_rows = (
            np.concatenate([getattr(part, name) for part in parts]) for name in names
        )
        return Basis(columns, rows, keys, key_rows, parts[0].resting)
