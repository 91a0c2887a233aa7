"""What a study prints: progress while it runs, then its results."""

from __future__ import annotations

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from esmarket.results.record import OPERATION, mixes_technologies

if TYPE_CHECKING:
    from esmarket.results.tables import Results

_MAX_ROWS = 40
_MAX_SITES = 15
# Column, heading and format. A column with no value is left out.
_TABLE = (
    ("point", "point", ""),
    ("name", "name", ""),
    ("status", "status", ""),
    ("gap", "gap", ".2%"),
    ("site_count", "sites", ".0f"),
    ("power_mw", "MW", ",.1f"),
    ("energy_mwh", "MWh", ",.1f"),
    ("operating_cost", "operating cost", ",.0f"),
    ("savings", "savings", ",.0f"),
    ("savings_at_least", "at least", ",.0f"),
    ("savings_at_most", "at most", ",.0f"),
    ("project_cost", "project cost", ",.0f"),
    ("net_benefit", "net benefit", ",.0f"),
    ("profit", "profit", ",.0f"),
    ("market_profit", "market profit", ",.0f"),
    ("regret", "regret", ",.0f"),
    ("reserve_revenue", "from reserves", ",.0f"),
    ("year_savings", "year's savings", ",.0f"),
    ("year_market_profit", "year's market profit", ",.0f"),
    ("emissions_t", "t CO2", ",.0f"),
    ("base_emissions_t", "base t CO2", ",.0f"),
)


class Progress(logging.StreamHandler):
    """Prints each step with the seconds so far. Notices are kept for the end."""

    def __init__(self, prefix: str) -> None:
        super().__init__(sys.stdout)
        self._prefix, self._started = prefix, time.monotonic()
        self.notices: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self.notices.append(record.getMessage())
        else:
            super().emit(record)

    def format(self, record: logging.LogRecord) -> str:
        return f"{self._prefix}[{time.monotonic() - self._started:5.1f} s] {record.getMessage()}"

    def handleError(self, record: logging.LogRecord) -> None:
        """A closed pipe, as after `| head`, must not stop or flood a study."""


@contextlib.contextmanager
def progress(prefix: str = "") -> Iterator[Progress]:
    logger, handler = logging.getLogger("esmarket"), Progress(prefix)
    level, propagate = logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield handler
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagate


def say(text: str = "") -> None:
    with contextlib.suppress(BrokenPipeError):
        print(text, flush=True)


def summary(results: Results) -> str:
    if results.results.empty:
        return ""
    shown = results.results.head(_MAX_ROWS)
    more = len(results.results) - len(shown)
    if "reserve_revenue" in shown and not shown["reserve_revenue"].any():
        shown = shown.drop(columns="reserve_revenue")
    opening = "Money is in $ a day."
    if "savings_at_least" in shown and shown["savings_at_least"].notna().any():
        opening += " At least and at most are what is proven of a plan's savings in the market."
    has_projects = len(results.projects) > 0
    if has_projects:
        opening += (
            "\nSavings and net benefit count the projects. MW, MWh and profits are storage's."
        )
    else:
        shown = shown.drop(columns="project_cost", errors="ignore")
        if not any(each.get("carbon_price") for each in results.about.get(OPERATION, [])):
            shown = shown.drop(columns=["emissions_t", "base_emissions_t"], errors="ignore")
    lines = ["", opening, *_table(shown)]
    lines += [f"... and {more:,} more points in results.csv"] if more else []
    lines += ["", "Sites: bus (MW, MWh)", *_by_point(results, shown["point"], _sites)]
    if has_projects:
        lines += ["", "Projects: name (MW)", *_by_point(results, shown["point"], _projects)]
    return "\n".join([*lines, *_backcast(results), ""])


def _by_point(
    results: Results, points: Any, describe: Callable[[Results, object], str]
) -> Iterator[str]:
    """Points that build the same share a line."""
    alike: dict[str, list[str]] = {}
    for point in points:
        alike.setdefault(describe(results, point), []).append(str(point))
    for built, numbers in alike.items():
        yield f"  point{'s' * (len(numbers) > 1)} {', '.join(numbers)}: {built}"


def _backcast(results: Results) -> Iterator[str]:
    compared = results.backcast[results.backcast["hours"] > 0].drop_duplicates(["base", "name"])
    if len(compared):
        yield "\nMean price in $/MWh, against the record (more in backcast.csv)"
    for row in compared.head(_MAX_SITES).itertuples():
        base = f", base case {row.base}" * (results.backcast["base"].nunique() > 1)
        yield f"  {row.name}{base}: model {row.model_mean:,.2f}, recorded {row.observed_mean:,.2f}"


def _table(rows: Any) -> list[str]:
    columns = []
    for column, heading, spec in _TABLE:
        if column in rows and rows[column].notna().any():
            missing = rows[column].isna()
            cells = [
                "" if is_missing else format(value, f"z{spec}" if spec else "")
                for value, is_missing in zip(rows[column], missing, strict=True)
            ]
            width = max(map(len, [heading, *cells]))
            pad = str.rjust if spec else str.ljust
            columns.append([pad(cell, width) for cell in [heading, *cells]])
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]


def _sites(results: Results, point: object) -> str:
    sites = results.sites[results.sites["point"] == point]
    kinds = ["technology", "owner"] if mixes_technologies(results) else ["owner"]
    texts = []
    for site in sites.to_dict("records"):
        names = [site["bus"], *(site.get(kind) for kind in kinds)]
        label = " ".join(name for name in names if name and isinstance(name, str))
        texts.append(f"{label} ({site['power_mw']:,.1f}, {site['energy_mwh']:,.1f})")
    return _joined(texts, "sites") or (
        "no storage" if len(results.projects) else "nothing is built"
    )


def _projects(results: Results, point: object) -> str:
    projects = results.projects[results.projects["point"] == point]
    texts = []
    for each in projects.sort_values("size_mw", ascending=False, kind="stable").itertuples():
        owner = f" {each.owner}" if each.owner and isinstance(each.owner, str) else ""
        texts.append(f"{each.project}{owner} ({each.size_mw:,.1f})")
    return _joined(texts, "projects") or "none"


def _joined(texts: list[str], table: str) -> str:
    if len(texts) > _MAX_SITES:
        texts = [*texts[:_MAX_SITES], f"and {len(texts) - _MAX_SITES} more in {table}.csv"]
    return ", ".join(texts)
