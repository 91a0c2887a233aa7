"""Each representative day without storage, and their weighted sum (Table 3)."""

from __future__ import annotations

from collections.abc import Iterator

from esmarket.report.content import PageTable, Section
from esmarket.report.study import Study
from esmarket.report.words import fixed, percent

_COLUMNS = {
    "Generation cost ($)": ("generation_cost", 0),
    "Renewable spillage (MWh)": ("renewable_spill_mwh", 1),
    "Fixed spillage (MWh)": ("fixed_spill_mwh", 1),
    "Load shed (MWh)": ("shed_mwh", 1),
    "Renewable spillage cost ($)": ("renewable_spill_cost", 0),
    "Fixed spillage cost ($)": ("fixed_spill_cost", 0),
    "Operating cost ($)": ("operating_cost", 0),
}


def sections(study: Study) -> Iterator[Section]:
    bases = study.table("days").groupby("base", sort=False)
    tables = []
    for base, days in bases:
        total, label = study.base_totals.loc[base], study.base_label(base)
        columns = {
            "Day": [*days["date"], "Weighted sum"],
            "Weight": [f"{fixed(100 * w, 1)}%" for w in days["weight"]]
            + [percent(days["weight"].sum())],
        }
        for heading, (column, decimals) in _COLUMNS.items():
            columns[heading] = [fixed(x, decimals) for x in [*days[column], total[column]]]
        title = f"Each day without {study.additions}" + (f" ({label})" if label else "")
        folded = base != study.featured["base"] or len(days) > 31 or len(study.built) > 0
        tables.append(PageTable(title, columns, has_total=True, folded=folded))
    if tables:
        words = (
            f"The base case is the grid with no {study.additions}. A day's weight is the share of "
            "all days that it stands for, so the weighted sum is the expected day."
        )
        tables.sort(key=lambda table: table.folded)
        yield Section("base_case", "The base case", [words], tables=tables)
