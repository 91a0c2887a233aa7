"""The tables of a study: one DataFrame for each file of a result folder."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

# fmt: off
QUANTITIES = (
    "objective", "bound", "gap", "siting_gap",
    "generation_cost", "operating_cost", "base_operating_cost",
    "savings", "fuel_savings", "market_savings",
    "site_count", "power_mw", "energy_mwh", "investment_cost", "net_benefit",
    "profit", "market_profit", "market_profit_low", "rate_of_return",
    "renewable_spill_mwh", "fixed_spill_mwh", "shed_mwh",
    "renewable_spill_cost", "fixed_spill_cost", "congestion_surplus",
    "consumer_gain", "generator_gain", "storage_gain", "congestion_gain",
    "year_savings", "year_market_profit", "year_net_benefit", "seconds",
    "savings_at_least", "savings_at_most",
    "reserve_revenue", "reserve_shortage_mwh", "existing_storage_gain", "regret",
    "project_cost", "project_profit", "emissions_t", "base_emissions_t", "demand_response_mwh",
)

COLUMNS: dict[str, tuple[str, ...]] = {
    # Each swept setting has a column too, after `beta`, named by its dotted key.
    # What users' blocks add comes last, as `cost.NAME` and `total.NAME`.
    "results": ("point", "name", "base", "perspective", "beta", "pareto", "status", "method",
                *QUANTITIES),
    "sites": ("point", "bus", "power_mw", "energy_mwh", "profit", "market_profit",
              # The last three are of the market clearing; `reserve_mw` is the mean that it holds.
              "technology", "owner", "reserve_mw", "reserve_revenue", "wear_cost"),
    # `regret` is as found, and `regret_at_most` as proven. `existing_gain` is the change in what
    # the owner earns from the case's own generators and plants.
    "owners": ("point", "owner", "power_mw", "energy_mwh", "investment_cost", "market_profit",
               "regret", "regret_at_most", "existing_gain", "project_cost", "project_profit"),
    # Those that are built. A project has a `bus`, or else a `branch` and its two ends.
    "projects": ("point", "project", "kind", "owner", "size_mw", "investment_cost", "market_profit",
                 "market_profit_low", "max_mw", "bus", "branch", "from_bus", "to_bus"),
    "base_lmp": ("base", "date", "hour", "bus", "lmp"),
    "reserve_prices": ("base", "date", "hour", "reserve", "price"),
    # `point` is the first with that technology's costs, physics and candidates.
    "site_values": ("base", "technology", "bus", "value_per_mw", "cost_per_mw", "point",
                    "candidate"),
    # `price` is the one behind `profit`. The MW held for each reserve follow, as `reserve.NAME`.
    "dispatch": ("point", "date", "hour", "bus", "charge_mw", "discharge_mw",
                 "state_of_charge_mwh", "price", "base_lmp", "market_lmp", "technology", "owner"),
    "days": ("base", "date", "weight", "operating_cost", "generation_cost",
             "renewable_spill_mwh", "fixed_spill_mwh", "shed_mwh",
             "renewable_spill_cost", "fixed_spill_cost"),
    # A perspective may add columns of its own.
    "iterations": ("point", "iteration"),
    # Limits that bind in the base case. `kind` is line or interface; hours and rent are a day's.
    # `outage` is the lost line after which the limit binds, if there is one.
    "congestion": ("base", "kind", "line", "from_bus", "to_bus", "hours", "rent", "outage"),
    # What each binding limit adds to a site's daily profit at base prices.
    "site_lines": ("point", "bus", "kind", "line", "profit", "outage"),
    # One row for each day of the case, when the plans are replayed.
    "replay": ("point", "date", "base_operating_cost", "savings", "market_profit", "shed_mwh"),
    # The mean and range of those days in each calendar month (`YYYY-MM`).
    "replay_months": ("point", "month", "days", "savings", "savings_min", "savings_max",
                      "market_profit", "market_profit_min", "market_profit_max"),
    # With observed prices. `name` is their column, and `kind` bus or area. `hours` and `days` count
    # what is compared; the `year_` columns are of the record on every day of the case.
    "backcast": ("base", "name", "kind", "technology", "hours", "model_mean", "observed_mean",
                 "correlation", "within_day_correlation", "days", "model_value_per_mw",
                 "observed_value_per_mw", "year_observed_mean", "year_observed_value_per_mw",
                 "point"),
    "backcast_hours": ("base", "name", "date", "hour", "model", "observed"),
    "backcast_days": ("base", "name", "technology", "date", "model_value_per_mw",
                      "observed_value_per_mw", "point"),
    "grid_buses": ("bus", "name", "area", "lat", "lon"),
    "grid_lines": ("line", "from_bus", "to_bus"),
    "failures": ("point", "name", "error"),
}
# fmt: on
WRITTEN_ONLY_WITH_ROWS = ("projects",)


def _empty(table: str) -> Any:
    return field(default_factory=lambda: pd.DataFrame(columns=list(COLUMNS[table])))


@dataclass(eq=False, repr=False)
class Results:
    """Everything that a study found. A quantity that was not computed is NaN.

    Each table is a DataFrame, named after its file in docs/outputs.md. The chief ones are
    `results`, with a row for each point, and `sites`. `swept` names the swept columns, `notices`
    has what a reader of the numbers must know, and `about` the case, versions and assumptions.
    """

    results: pd.DataFrame = _empty("results")
    sites: pd.DataFrame = _empty("sites")
    base_lmp: pd.DataFrame = _empty("base_lmp")
    dispatch: pd.DataFrame = _empty("dispatch")
    days: pd.DataFrame = _empty("days")
    iterations: pd.DataFrame = _empty("iterations")
    congestion: pd.DataFrame = _empty("congestion")
    site_lines: pd.DataFrame = _empty("site_lines")
    replay: pd.DataFrame = _empty("replay")
    replay_months: pd.DataFrame = _empty("replay_months")
    grid_buses: pd.DataFrame = _empty("grid_buses")
    grid_lines: pd.DataFrame = _empty("grid_lines")
    failures: pd.DataFrame = _empty("failures")
    swept: list[str] = field(default_factory=list)  # the swept columns of `results`
    notices: list[str] = field(default_factory=list)  # what a reader of the numbers must know
    # name, case (name, description, sources, fingerprint), versions, complete
    about: dict[str, Any] = field(default_factory=dict)
    reserve_prices: pd.DataFrame = _empty("reserve_prices")
    site_values: pd.DataFrame = _empty("site_values")
    owners: pd.DataFrame = _empty("owners")
    backcast: pd.DataFrame = _empty("backcast")
    backcast_hours: pd.DataFrame = _empty("backcast_hours")
    backcast_days: pd.DataFrame = _empty("backcast_days")
    projects: pd.DataFrame = _empty("projects")

    def __repr__(self) -> str:
        shown = ["name", "status", "power_mw", "energy_mwh", "savings", "net_benefit", "profit"]
        return self.results[shown].to_string(index=False)
