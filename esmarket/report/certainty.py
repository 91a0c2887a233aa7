"""How far the numbers can be trusted, in plain words."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import pandas as pd

from esmarket.report.paying import its_storage
from esmarket.report.study import SHED_NOISE_MWH, Study
from esmarket.report.words import count, dollars, figure, listed, percent, span
from esmarket.settings import ALL_DAYS, RELAXED

_STATUSES = {
    "optimal": "it is proven to be within the gap that was asked for",
    "feasible": "it meets every constraint, but is not proven optimal",
    "time_limit": "it is the best found before time ran out, and is not proven optimal",
    "converged": "plan and prices agree, which does not prove that no better plan exists",
    "cycle": "re-pricing went round in a cycle, so this is no fixed point over all candidates",
    "iteration_limit": "the iterations ran out, so this is the best plan that they visited",
}
OF_A_GAME = {
    "equilibrium": "it is proven that no owner gains more than the tolerance by changing its plan",
    "converged": "a search found no owner that gains more than the tolerance, which is no proof",
    "cycle": "the owners' replies went round in a cycle, so these plans are no equilibrium",
    "iteration_limit": "the rounds ran out, and some owner still gains by changing its plan",
    "time_limit": "time ran out before the owners' plans were settled",
}
_BILEVEL = ("merchant", "contracted")


def how_sure(study: Study) -> Iterator[str]:
    point = study.featured
    paragraphs = (
        _proven_range(study, point),
        itertools.chain(_proof(study, point), _other_points(study)),
        _against_reality(study, point),
        _days(study, point),
    )
    return filter(None, (" ".join(sentences) for sentences in paragraphs))


def cautions(study: Study) -> Iterator[str]:
    """What a reader must know before any number."""
    if study.results.about.get("complete") is False:
        yield "The study did not finish. These are the points that did, and they may yet improve."
    if failed := len(study.results.failures):
        yield f"{failed} of {count(failed + len(study.points), 'point')} failed: see Failed points."
    points = study.points
    shed = points[["shed_mwh", "base_shed_mwh"]].max(axis="columns") > SHED_NOISE_MWH
    if shed.any():
        where = f" at {shed.sum()} of {len(points)} points" if len(points) > 1 else ""
        amounts = [
            f"{span(points[column][shed], figure)} MWh a day {when}"
            for column, when in (("base_shed_mwh", "in the base case"), ("shed_mwh", "in the plan"))
            if points[column][shed].notna().any()
        ]
        yield (
            f"Load is shed{where}: {listed(amounts)}. The price set on lost load may then drive "
            "costs, savings and profit."
        )
    elsewhere = notices_of_other_points(study)
    yield from (text for text in dict.fromkeys(study.results.notices) if text not in elsewhere)


def notices_of_other_points(study: Study) -> list[str]:
    """A notice about one point starts with its name. These are not about the featured one."""
    if study.points.empty:
        return []
    others = tuple(f"{name}: " for name in set(study.points["name"]) - {study.featured["name"]})
    return [text for text in dict.fromkeys(study.results.notices) if text.startswith(others)]


def _proof(study: Study, point: pd.Series) -> Iterator[str]:
    built = len(study.built) > 0
    is_game = point["perspective"] == "equilibrium"
    if status := point["status"]:
        meanings = OF_A_GAME if is_game else _STATUSES
        meaning = f": {meanings[status]}" if status in meanings else ""
        yield f"The result{'' if built else study.at(point)} has the status “{status}”{meaning}."
    if point["perspective"] == "given":
        yield "The plan was given: only its dispatch is optimised, and another plan may be better."
    investor = point["perspective"] in _BILEVEL
    if investor:
        yield "The objective is the investor's own, not the system's."
    if (investor or is_game) and study.setting(point, "commitment") != RELAXED:
        yield "The units stay committed as in the base case."
    slack = point["objective"] - point["bound"]
    if is_game:
        yield f"The most that an owner was found to gain is {dollars(point['regret'])} a day."
    elif math.isnan(slack):
        yield "There is no proven bound, so how far it is from the best is not known."
    elif slack < 0.005:
        yield "Its objective meets the proven bound to the cent."
    else:
        gap = "" if math.isnan(point["gap"]) else f" ({percent(point['gap'])})"
        yield f"No solution can better its objective by more than {dollars(slack)} a day{gap}."
        if built and point["savings"] > 0 and not investor and not _has_range(point):
            yield _against_savings(slack, point)
    if built and not math.isnan(point["siting_gap"]) and not slack < 0.005:
        yield "With the commitment of the units held fixed or relaxed, no other sites or sizes"
        yield (
            f"can add more than {percent(point['siting_gap'])} to what {_subject(point)} achieves."
            if point["siting_gap"] >= 1e-5
            else "do better."
        )


def _subject(point: pd.Series) -> str:
    return "the plan" if point["project_count"] else "storage"


def _against_reality(study: Study, point: pd.Series) -> Iterator[str]:
    if study.setting(point, "commitment") == RELAXED:
        yield (
            "Commitment is relaxed: a unit may be partly on. So costs are a lower bound on those "
            "with whole units, and prices carry start-up and no-load costs."
        )
    valued = study.of_point("backcast", point).query("observed_value_per_mw > 0.01")
    if len(valued):
        shares = valued["model_value_per_mw"] / valued["observed_value_per_mw"]
        yield (
            f"At the model's prices, a small plant earns {span(shares, percent)} of what it would "
            "at the recorded ones."
        )


def _has_range(point: pd.Series) -> bool:
    return bool(point[["savings_at_least", "savings_at_most"]].notna().all())


def _proven_range(study: Study, point: pd.Series) -> Iterator[str]:
    if study.built.empty or not _has_range(point):
        return
    least, most, cost = point[["savings_at_least", "savings_at_most", "plan_cost"]]
    proven = span([least, most], dollars)
    yield f"Dispatched at least cost, the plan is proven to save {proven} a day."
    if dollars(least) == dollars(most):
        return
    if least > cost or most < cost:
        yield f"All of that range is {'above' if least > cost else 'below'} its investment."
    else:
        yield (
            "Its investment lies within that range, so whether the system gains is not proven. "
            "A smaller solver.mip_gap may narrow the range."
        )


def _against_savings(slack: float, point: pd.Series) -> str:
    share = slack / point["savings"]
    size = f"{figure(share, 2)} times" if share >= 1.05 else f"{percent(share)} of"
    if slack < min(0.1 * point["savings"], abs(point["net_benefit"])):
        return f"That is {size} the savings."
    return (
        f"That is {size} the savings, so the bound alone does not settle what {_subject(point)} is "
        "worth: the savings compare the best schedules found with and without it, and a tighter "
        "solve could move them either way."
    )


def _other_points(study: Study) -> Iterator[str]:
    points = study.points
    if len(points) == 1:
        return
    statuses = points["status"][points["status"] != ""].value_counts()
    if len(statuses) == 1 and statuses.iloc[0] == len(points):
        yield f"All {len(points)} points have that status."
    elif len(statuses):
        yield f"The statuses of all points: {listed(f'{n} “{s}”' for s, n in statuses.items())}."
    if points["gap"].max() >= 1e-5:
        worst = points.loc[points["gap"].idxmax()]
        yield f"The widest gap is {percent(worst['gap'])}{study.at(worst)}."
    if 0 < (unbounded := int(points["bound"].isna().sum())) < len(points):
        yield f"There is no proven bound for {count(unbounded, 'point')}."


def _days(study: Study, point: pd.Series) -> Iterator[str]:
    days = len(study.of_point("days", point))
    is_every_day = ALL_DAYS in (study.setting(point, "days"), point.get("days.count"))
    if days and is_every_day:
        yield f"The figures are means over all {count(days, 'day')} of the case."
    elif days:
        yield f"The figures are expected values over {count(days, 'representative day')}."
    if study.built.empty:
        return
    if math.isnan(point["year_savings"]):
        if not is_every_day:
            yield "The plan was not replayed on other days."
    else:
        yield from _replayed(study, point)
    if not point["has_storage"]:
        return
    paid = "energy alone"
    if study.has_reserves(point):
        paid = "energy and for reserves, which are held but never called"
    yield f"Storage is paid for {paid}, and each day's prices are known in advance."


def _replayed(study: Study, point: pd.Series) -> Iterator[str]:
    def beside(replayed: str, estimate: str, unit: str = "") -> str:
        return f"{dollars(point[replayed])}{unit} (estimate: {dollars(point[estimate])})"

    replay = study.of_point("replay", point)
    every = f"all {count(len(replay), 'day')}" if len(replay) else "every day"
    saved = f"Replayed on {every} of the case, the plan saves "
    saved += beside("year_savings", "market_savings", " a day")
    earned = beside("year_market_profit", "market_profit")
    if not point["project_count"]:
        yield f"{saved} and earns {earned}."
    else:
        yield f"{saved}, for a net benefit of {beside('year_net_benefit', 'market_net_benefit')}."
        if point["has_storage"]:
            yield f"Its storage earns {earned}."
    if point["year_market_profit"] < point["investment_cost"]:
        yield f"Over those days {its_storage(point)} does not repay its investment."
    elif point["has_storage"] and point["year_market_profit"] >= point["investment_cost"]:
        jumps = point["market_profit_low"] < 0.99 * point["market_profit"]
        proviso = ", at the favourable side of any jump in prices" if jumps else ""
        yield f"Over those days {its_storage(point)} repays its investment{proviso}."
    if shed_days := int((replay["shed_mwh"] > SHED_NOISE_MWH).sum()):
        yield f"Load is shed on {shed_days} of them, which may drive those means."
