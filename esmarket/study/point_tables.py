"""The tables of one point: its sites and their dispatch, its projects, owners and iterations."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from esmarket.case import Case
from esmarket.model.portfolio import Portfolio
from esmarket.model.storage import SCHEDULE
from esmarket.results.summary import MarketSummary
from esmarket.results.tables import COLUMNS
from esmarket.solution import HOURS
from esmarket.study.finished import Finished
from esmarket.study.group import Group


def site_prices(finished: Finished) -> Any:
    return finished.paid[0] if finished.paid else finished.market.site_lmp


def site_profits(finished: Finished) -> Any:
    return finished.paid[1] if finished.paid else finished.market.site_profits


def hourly_rows(dates: Sequence[str], name: str, ids: Sequence[object]) -> pd.DataFrame:
    levels = [list(dates), range(HOURS), list(ids)]
    return pd.MultiIndex.from_product(levels, names=["date", "hour", name]).to_frame(index=False)


def point_tables(group: Group, number: int, finished: Finished) -> dict[str, pd.DataFrame]:
    point, portfolio = group.points[number], group.markets[number]._costed(finished.outcome.plan)
    projects = _projects(group.system.case, portfolio, finished.market)
    outcome, market, base_prices = (
        finished.outcome,
        finished.market,
        group.system.first.clearing.prices,
    )
    plan, cleared = outcome.plan, market.outcome
    sites = pd.DataFrame(
        {
            "bus": list(plan.buses),
            "technology": [site.technology or point.buildable[0].name for site in plan.sites],
            "owner": [site.owner for site in plan.sites],
        }
    )
    schedule = {name: np.ravel([getattr(day, name) for day in outcome.days]) for name in SCHEDULE}
    for k, name in enumerate(base_prices.reserves if plan.sites else ()):
        schedule[f"reserve.{name}"] = np.ravel([day.reserve_mw[:, :, k] for day in outcome.days])
    dispatch = hourly_rows(base_prices.dates, "site", range(len(sites)))
    dispatch = (
        dispatch.join(sites, on="site")
        .drop(columns="site")
        .assign(
            **schedule,
            price=site_prices(finished).ravel(),
            base_lmp=base_prices.at(plan.buses).ravel(),
            market_lmp=market.site_lmp.ravel(),
        )
    )
    of_case = len(group.system.case.reserves)
    held_mw = (
        sum(day.weight * day.reserve_mw[:, :, :of_case].sum(axis=(0, 2)) for day in cleared.days)
        / HOURS
    )
    wear = [portfolio.storage_of(site).cycle_cost for site in plan.sites]
    iterations = pd.DataFrame(finished.iterations)
    return {
        "sites": sites.assign(
            power_mw=[site.power_mw for site in plan.sites],
            energy_mwh=[site.energy_mwh for site in plan.sites],
            profit=site_profits(finished),
            market_profit=market.site_profits,
            reserve_mw=held_mw if of_case and plan.sites else 0.0,
            reserve_revenue=market.reserve_revenues,
            wear_cost=wear * sum(day.weight * day.discharge_mw.sum(axis=0) for day in cleared.days),
        ).astype({"power_mw": float, "energy_mwh": float}),
        "dispatch": dispatch,
        "owners": _owners(portfolio, finished, projects),
        "projects": projects,
        "iterations": iterations.assign(iteration=range(1, len(iterations) + 1)),
        "site_lines": pd.DataFrame(group.congestion.site_rows(outcome)),
    }


def _projects(case: Case, portfolio: Portfolio, market: MarketSummary) -> pd.DataFrame:
    rows, both_sides = [], (market.project_profits.tolist(), market.project_profits_low.tolist())
    for sized, *profits in zip(portfolio.plan.projects, *both_sides, strict=True):
        project, ends = portfolio.project_of(sized), ["", ""]
        if project.branch:
            branches = case.lines if project.kind == "line" else case.links
            ends = branches.loc[project.branch, ["from_bus", "to_bus"]].tolist()
        money = project.daily_cost(sized.size_mw), *profits
        place = float(project.max_mw), project.bus, project.branch, *ends
        rows.append((sized.name, project.kind, sized.owner, float(sized.size_mw), *money, *place))
    return pd.DataFrame(rows, columns=list(COLUMNS["projects"][1:]))


def _owners(portfolio: Portfolio, finished: Finished, projects: pd.DataFrame) -> pd.DataFrame:
    """As the perspective reports them, or else as the plan's sites and projects name them."""
    if finished.owners:
        return pd.DataFrame(finished.owners).reindex(
            columns=list(dict.fromkeys(itertools.chain(COLUMNS["owners"], *finished.owners)))
        )
    sites = zip(portfolio.plan.sites, finished.market.site_profits.tolist(), strict=True)
    rows = [
        (site.owner, site.power_mw, site.energy_mwh, portfolio.daily_cost(site), profit, 0.0, 0.0)
        for site, profit in sites
    ]
    rows += [
        (each.owner, 0.0, 0.0, 0.0, 0.0, each.investment_cost, each.market_profit)
        for each in projects.itertuples()
    ]
    names = [*COLUMNS["owners"][1:6], "project_cost", "project_profit"]
    table = pd.DataFrame([row for row in rows if row[0]], columns=names)
    return table.groupby("owner", as_index=False).sum().reindex(columns=COLUMNS["owners"])
