"""The numbers of every point, in tables narrow enough to print."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from esmarket.report.content import PageTable, Section
from esmarket.report.study import Study
from esmarket.report.words import figure, fixed, percent

Columns = Mapping[str, tuple[str, Callable[[Any], str]]]  # heading: column, and how to write it
_tenths, _hundredths = partial(fixed, decimals=1), partial(fixed, decimals=2)

_PLANS: Columns = {
    "Sites": ("site_count", fixed),
    "Power (MW)": ("power_mw", _tenths),
    "Energy (MWh)": ("energy_mwh", _tenths),
    "Investment ($/day)": ("investment_cost", fixed),
    "Savings ($/day)": ("savings", fixed),
    "Net benefit ($/day)": ("net_benefit", fixed),
    "Profit ($/day)": ("profit", fixed),
    "Rate of return": ("rate_of_return", _hundredths),
    "Market profit ($/day)": ("market_profit", fixed),
    "If 0.01% larger ($/day)": ("market_profit_low", fixed),
}
# Beside projects, the whole plan and its storage have a table each.
_WHOLE_PLANS: Columns = {
    "Storage (MW)": ("power_mw", _tenths),
    "Projects": ("project_count", fixed),
    "Savings ($/day)": ("savings", fixed),
    "Investment in storage ($/day)": ("investment_cost", fixed),
    "Project cost ($/day)": ("project_cost", fixed),
    "Net benefit ($/day)": ("net_benefit", fixed),
}
_STORAGE: Columns = {k: v for k, v in _PLANS.items() if v[0] not in ("savings", "net_benefit")}
_SYSTEM: Columns = {
    "Generation cost ($/day)": ("generation_cost", fixed),
    "Fuel savings (%)": ("fuel_savings_percent", figure),
    "Renewable spillage (MWh/day)": ("renewable_spill_mwh", _tenths),
    "Its reduction (MWh/day)": ("spill_cut_mwh", _tenths),
    "Its reduction (%)": ("spill_cut_percent", figure),
    "Fixed spillage (MWh/day)": ("fixed_spill_mwh", _tenths),
    "Load shed (MWh/day)": ("shed_mwh", figure),
    "Demand response (MWh/day)": ("demand_response_mwh", figure),
    "Reserve short (MWh/day)": ("reserve_shortage_mwh", figure),
    "Congestion surplus ($/day)": ("congestion_surplus", fixed),
    "CO₂ (t/day)": ("emissions_t", figure),
    "CO₂ in the base case (t/day)": ("base_emissions_t", figure),
}
_CERTAINTY: Columns = {
    "No.": ("point", str),
    "Name": ("name", str),
    "Status": ("status", str),
    "Method": ("method", str),
    "Objective ($/day)": ("objective", fixed),
    "Bound ($/day)": ("bound", fixed),
    "Gap": ("gap", percent),
    "Siting gap": ("siting_gap", percent),
    "Market savings, at least ($/day)": ("savings_at_least", fixed),
    "At most ($/day)": ("savings_at_most", fixed),
}
_OF_STORAGE = {"fuel_savings_percent", "spill_cut_mwh", "spill_cut_percent", "siting_gap"}


def sections(study: Study) -> Iterator[Section]:
    points, built = study.points, len(study.built) > 0
    left_out = set() if built else set(_OF_STORAGE)
    if not built or points["savings_at_least"].isna().all():
        left_out |= {"savings_at_least", "savings_at_most"}
    if not study.has_reserves():
        left_out.add("reserve_shortage_mwh")
    if not study.has_demand_response:
        left_out.add("demand_response_mwh")
    left_out |= {name for name in ("emissions_t", "base_emissions_t") if points[name].isna().all()}
    plans = _WHOLE_PLANS if study.has_projects else _PLANS

    def table(title: str, columns: Columns) -> PageTable:
        cells = {
            heading: list(map(write, points[column]))
            for heading, (column, write) in columns.items()
            if column not in left_out
        }
        cells = {"Point": list(points["label"]), **cells}
        is_chief = columns is (plans if built else _SYSTEM) and len(points) <= 30
        return PageTable(
            title, cells, ["Name", "Status", "Method"], folded=not is_chief
        ).without_repeats()

    verb = "saves" if study.has_projects else "earns"
    tables = [table(f"What is built, and what it {verb}", plans)] if built else []
    if study.has_projects and len(study.with_storage):
        tables.append(table("The storage of each plan, and what it earns", _STORAGE))
    tables += [table("How the grid runs", _SYSTEM), table("How each was solved", _CERTAINTY)]
    if added := [name for name in points if str(name).startswith(("cost.", "total."))]:
        tables.insert(
            -1, table("What plugins add, a day", {name: (name, figure) for name in added})
        )
    words = "A dash is a quantity that was not computed. results.csv has these numbers unrounded."
    yield Section("points", "Every point", [words], tables=tables)
