"""What a section of the report is made of. Every string here is plain text, never markup."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from esmarket.report.words import together

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PANEL = (3.4, 2.5)  # inches: one column of a journal's page
HALF = (4.6, 3.6)
WIDE = (7.4, 3.6)  # a phone shows part of it, and scrolls
NARROW_IN = 5.0  # the widest that takes only half of the page


@dataclass(frozen=True)
class Chart:
    name: str  # of its file, and of its anchor in the page
    title: str
    draw: Callable[[Figure], None]
    size: tuple[float, float] = PANEL
    caption: str = ""
    on_page: bool = True  # one that says nothing new is only saved with the figures


@dataclass(frozen=True)
class PageTable:
    title: str
    columns: Mapping[str, Sequence[str]]  # the cells under each heading
    text_columns: Collection[str] = ()  # set to the left, like the first; the rest are numbers
    caption: str = ""
    has_total: bool = False
    folded: bool = False

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.columns.values(), strict=True))

    def without_repeats(self) -> PageTable:
        """One row for all that differ only in their first cell."""
        labels: dict[tuple[str, ...], list[str]] = {}
        for label, *cells in self.rows:
            labels.setdefault(tuple(cells), []).append(label)
        rows = [(together(each), *cells) for cells, each in labels.items()]
        columns = {name: [row[k] for row in rows] for k, name in enumerate(self.columns)}
        return replace(self, columns=columns)


@dataclass
class Section:
    name: str
    title: str
    paragraphs: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    tables: list[PageTable] = field(default_factory=list)

    @property
    def folded(self) -> bool:
        """One with nothing on show takes a single line of the page."""
        return not self.charts and all(table.folded for table in self.tables)
