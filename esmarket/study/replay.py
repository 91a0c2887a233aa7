"""The check on the whole year: each point's plan, cleared on every day of the case."""

from __future__ import annotations

import logging

import pandas as pd

from esmarket.case import Day, all_days
from esmarket.model.portfolio import Portfolio
from esmarket.solve.clearing.operator import Operator, solve_base
from esmarket.study.group import Group

log = logging.getLogger(__name__)

DAYS_AT_ONCE = 24
Replayed = tuple[Portfolio, bool]  # the last: on the clearing LP


def replay(group: Group) -> dict[int, pd.DataFrame]:
    """One row a day for each finished point."""
    plans: dict[int, Replayed] = {}
    for number, finished in group.finished.items():
        market, linear = group.markets[number], finished.origin.linear
        market = market.linearised() if linear else market
        plans[number] = (market._costed(finished.outcome.plan), linear)
    distinct, year = list(dict.fromkeys(plans.values())), all_days(group.system.case)
    parts: dict[Replayed, list[pd.DataFrame]] = {plan: [] for plan in distinct}
    for start in range(0, len(year), DAYS_AT_ONCE):
        log.info("Replay of %d plans: %d of %d days", len(distinct), start, len(year))
        if group.clock.expired:
            raise group.clock.time_up("for the replay of the year")
        dates = [day.date for day in year[start : start + DAYS_AT_ONCE]]
        for plan, rows in zip(distinct, _replay_days(group, distinct, dates), strict=True):
            parts[plan].append(rows)
    return {number: pd.concat(parts[plan], ignore_index=True) for number, plan in plans.items()}


def _replay_days(group: Group, plans: list[Replayed], dates: list[str]) -> list[pd.DataFrame]:
    system = group.system
    days = system.days.others([Day(date, 1 / len(dates)) for date in dates])
    first = solve_base(days, system.effort, 1.0)
    operators = {
        linear: Operator(days, first, system.effort, "held" if linear else system.commit)
        for _, linear in plans
    }
    tables = []
    for portfolio, linear in plans:
        cleared = operators[linear].clear(portfolio)
        group.auditor.check(cleared.outcome, portfolio.technologies)
        rows = {
            "date": dates,
            "cost": [day.cost for day in cleared.outcome.days],
            "market_profit": cleared.prices.daily_profits(cleared.outcome).sum(axis=1),
            "shed_mwh": [day.totals["shed_mwh"] for day in cleared.outcome.days],
        }
        tables.append(pd.DataFrame(rows))
    # Only now is each base case at its best: every plan's search may have taught it something.
    bases = {linear: operator.base().outcome for linear, operator in operators.items()}
    for base in bases.values():
        group.auditor.check(base, plans[0][0].technologies)
    for table, (portfolio, linear) in zip(tables, plans, strict=True):
        table["base_operating_cost"] = [day.cost for day in bases[linear].days]
        table["savings"] = (table["base_operating_cost"] - table.pop("cost")) * (
            not portfolio.plan.is_empty
        )
    return tables


def by_month(days: pd.DataFrame) -> pd.DataFrame:
    months = days.groupby(days["date"].str[:7].rename("month"))
    table = pd.DataFrame({"days": months.size()})
    for name in ("savings", "market_profit"):
        table[[name, f"{name}_min", f"{name}_max"]] = months[name].agg(["mean", "min", "max"])
    return table.reset_index()
