"""What a section of the report is made of. Every string here is plain text, never markup."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PANEL = (3.4, 2.5)  # inches: one column of a journal's page
HALF = (4.6, 3.6)
WIDE = (7.4, 3.6)


@dataclass(frozen=True)
class Chart:
    name: str  # of its file, and of its anchor in the page
    title: str
    draw: Callable[[Figure], None]
    size: tuple[float, float] = PANEL
    caption: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    columns: Mapping[str, Sequence[str]]  # the cells under each heading
    text_columns: Collection[str] = ()  # set to the left, like the first; the rest are numbers
    caption: str = ""
    has_total: bool = False
    folded: bool = False

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.columns.values(), strict=True))


@dataclass
class Section:
    name: str
    title: str
    paragraphs: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
