"""Collects what is wrong with a case, so that the user sees all of it at once."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from esmarket.case.options import Reading
from esmarket.case.parsing.cells import Notation
from esmarket.case.schema import SCHEMAS, Table
from esmarket.errors import CaseError

_ROWS_SHOWN = 10
_PROBLEMS_SHOWN = 100


@dataclass(frozen=True)
class Provenance:
    """Where a table came from: the file, its row numbers there, and how it writes numbers."""

    label: str
    rows: Sequence[int] | None = None
    notation: Notation = Notation()


@dataclass
class Findings:
    """Problems stop a study and notices do not. `unreadable` tables are not checked further."""

    reading: Reading = field(default_factory=Reading)
    origins: dict[str, Provenance] = field(default_factory=dict)
    ids: dict[str, Sequence[str]] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    unreadable: set[str] = field(default_factory=set)
    near_misses: list[str] = field(default_factory=list)
    without_cost: np.ndarray | None = None
    format: int = 1
    # Minutes ahead of UTC, by the start of each row of hourly data, if its clock is known.
    utc_offsets: pd.Series | None = None

    @property
    def schema(self) -> dict[str, Table]:
        return SCHEMAS[self.format]

    def origin(self, table: str) -> Provenance:
        return self.origins.get(table, Provenance(table))

    def refuse(self, table: str, cause: str) -> None:
        self.problems.append(f"{self.origin(table).label}: {cause}")

    def give_up(self, table: str, cause: str) -> None:
        self.refuse(table, cause)
        self.unreadable.add(table)

    def refuse_rows(self, table: str, wrong: ArrayLike, cause: str | Callable[[int], str]) -> None:
        """Name each row where `wrong` holds; a callable cause is given the row's position."""
        positions = np.flatnonzero(np.asarray(wrong, dtype=bool))
        for position in positions[:_ROWS_SHOWN]:
            text = cause(int(position)) if callable(cause) else cause
            self.problems.append(f"{self.place(table, position)}: {text}")
        if len(positions) > _ROWS_SHOWN:
            self.refuse(table, f"and {len(positions) - _ROWS_SHOWN:,} more rows like that.")

    def refuse_unknown(self, table: str, names: pd.Series, known: pd.Index, target: str) -> None:
        listed, ids = names.tolist(), {"", *known.tolist()}
        self.refuse_rows(
            table,
            [name not in ids for name in listed],
            lambda i: (
                f"{names.name} {quoted(listed[i])} is not in {self.origin(target).label}."
                + suggestion(listed[i], known[:20_000].tolist(), cutoff=0.7)
            ),
        )

    def refuse_other_than(self, table: str, words: pd.Series, choices: Sequence[str]) -> None:
        self.refuse_rows(
            table,
            ~words.isin([*choices, ""]),
            lambda i: (
                f"{words.name} {quoted(words.iloc[i])} is not one of {', '.join(choices)}."
                + suggestion(words.iloc[i], choices)
            ),
        )

    def refuse_above(self, table: str, frame: pd.DataFrame, low: str, high: str) -> None:
        self.refuse_rows(
            table,
            frame[low] > frame[high],
            lambda i: f"{low} {frame[low].iloc[i]:g} is above {high} {frame[high].iloc[i]:g}.",
        )

    def raise_problems(self, name: str) -> None:
        problems = list(dict.fromkeys(self.problems))
        if len(problems) == 1:
            raise CaseError(problems[0])
        if len(problems) > _PROBLEMS_SHOWN:
            problems[_PROBLEMS_SHOWN:] = [f"and {len(problems) - _PROBLEMS_SHOWN:,} more."]
        if problems:
            raise CaseError("\n- ".join([f"{name} has these problems:", *problems]))

    def place(self, table: str, position: int) -> str:
        origin, ids = self.origin(table), self.ids.get(table)
        row = position + 1 if origin.rows is None else origin.rows[position]
        named = f" ({ids[position][:40]})" if ids is not None and ids[position] else ""
        return f"{origin.label}, row {row}{named}"


def suggestion(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str:
    by_lower = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold()[:100], by_lower, n=1, cutoff=cutoff)
    return f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def some(names: Iterable[object], shown: int = 5) -> str:
    listed = [str(name) for name in names]
    rest = f" and {len(listed) - shown:,} more" if len(listed) > shown else ""
    return ", ".join(listed[:shown]) + rest


def count(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def quoted(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= 40 else text[:40] + "…")
