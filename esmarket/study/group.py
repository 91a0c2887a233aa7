"""The points that share one base case, and so one pool of commitments."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from esmarket.case import Case
from esmarket.case.case import fingerprint
from esmarket.case.findings import some
from esmarket.model.carbon import has_emission_rates
from esmarket.model.storage import physics_of
from esmarket.results.accounts import Ledger
from esmarket.results.congestion import Congestion
from esmarket.results.summary import MarketSummary, summarise_market
from esmarket.settings import Storage
from esmarket.solution import Array
from esmarket.solve.clearing.cleared import Clearing
from esmarket.solve.clearing.operator import FirstSolve, is_bulky
from esmarket.solve.commitment.pool import DayPool
from esmarket.solve.days import Workers
from esmarket.solve.lp.clock import Clock
from esmarket.study.backcast import Backcast
from esmarket.study.cache import Cache, describe
from esmarket.study.finished import Finished, finish, improved
from esmarket.study.opening import market_of, open_auditor, open_system
from esmarket.study.point import Point

log = logging.getLogger(__name__)


def base_settings(point: Point) -> tuple[object, ...]:
    solver = point.solver
    shared = (point.spillage, point.scenario, point.blocks, point.days, point.commitment)
    return (*shared, point.reserves, point.security, point.method, solver.name, solver.mip_gap)


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """A finished point, and the state in which it left its base case."""

    finished: Finished
    base: MarketSummary
    pools: list[DayPool] | None
    notices: list[str]


class Group:
    def __init__(
        self,
        case: Case,
        points: dict[int, Point],
        clock: Clock,
        cache: Cache,
        workers: Workers | None,
    ) -> None:
        first = next(iter(points.values()))
        self.points, self.clock = points, clock
        self.system = open_system(case, first, clock, workers)
        self._cache = cache = Cache(None) if is_bulky(case, self.system.dates) else cache
        self.ledger = Ledger(self.system.case, self.system.core.projects)
        self.markets = {number: market_of(self.system, p) for number, p in points.items()}
        self.auditor = open_auditor(self.system, first)
        self.backcast = Backcast(self.system) if len(case.observed_prices) else None
        self.finished: dict[int, Finished] = {}
        self.base: MarketSummary | None = None  # the best that the pool does with no storage
        self.notices: list[str] = []
        self.replayed: dict[int, pd.DataFrame] = {}
        self.fingerprint = fingerprint(case)  # with its table of projects
        self._key = (self.fingerprint, describe(base_settings(first))) if cache.is_on else ()
        self._audited: tuple[Clearing, MarketSummary] | None = None
        self._values: dict[object, Array] = {}

    def open(self) -> None:
        """Take the base case from the cache, or have it stored once it is solved."""
        stored = self._cache.load(("base", *self._key), FirstSolve)
        if stored:
            log.info("Base case: from the cache")
        self.system.restore(first=stored)
        self.system.on_first_solve = self._store_base

    def solve(self, number: int, again: bool = False) -> None:
        point = self.points[number]
        offered = (point.buildable, self.markets[number].projects)
        key = ("point", *self._key, again, self._pool_key(), point.perspective, *offered)
        has_base = self.system.is_solved
        stored = self._cache.load(key, Checkpoint, self._shared()) if has_base else None
        if stored:
            log.info("Taken from the cache")
            self.system.restore(pools=stored.pools)
        else:
            may_build = any(x.max_sites for x in point.buildable) or self.markets[number].projects
            if self.clock.expired and may_build and self.finished:
                raise self.clock.time_up("for this point")
            if again:
                self.system.operator.commit = "pool"
            finished = finish(self.system, self.auditor, self.ledger, point)
            best = self._summary(self.system.operator.base())
            stored = Checkpoint(finished, best, self.system.pools, self._notices())
            if not self._was_cut_short():
                self._cache.store(key, stored, self._shared())
        self.base, self.notices = stored.base, list(stored.notices)
        new, old = stored.finished, self.finished.get(number)
        if old is not None:
            new = improved(new, old, point, point, self.markets[number])
            new = replace(new, seconds=new.seconds + old.seconds)
        for storage in point.buildable:
            self.site_values(storage)
            if self.backcast:
                self.backcast.value(storage, number)
        self.finished[number] = new

    def outdated(self) -> list[int]:
        """The points decided before the base case had its best commitment, which may serve them."""
        if self.system.effort.exact or self.clock.expired or self.base is None:
            return []
        cost, items = self.base.outcome.operating_cost, self.finished.items()
        return [n for n, each in items if each.base_cost > cost and not each.origin.linear]

    def site_values(self, storage: Storage) -> Array:
        key = ("site values", *self._key, physics_of(storage), storage.duration_h)
        if key not in self._values:
            values = self._cache.load(key, np.ndarray)
            if values is None:
                market = next(iter(self.markets.values()))
                values = market.site_values(self.system.first.clearing.prices, storage).to_numpy()
                if not self._was_cut_short():
                    self._cache.store(key, values)
            self._values[key] = values
        return self._values[key]

    def compare(self) -> None:
        """Offer each point every other's outcome, so that none is beaten on its own objective."""
        rivals = dict(self.finished)
        for number, point in self.points.items():
            for other, rival in rivals.items():
                if number in rivals and other != number:
                    self.finished[number] = improved(
                        self.finished[number],
                        rival,
                        point,
                        self.points[other],
                        self.markets[number],
                    )

    @cached_property
    def frozen_base(self) -> MarketSummary:
        summary = summarise_market(self.ledger, self.system.first.clearing)
        return replace(summary, bound=summary.outcome.operating_cost)

    @cached_property
    def congestion(self) -> Congestion:
        system = self.system
        return Congestion(system.case, system.days.compiler.grid, system.first.clearing)

    def _summary(self, base: Clearing) -> MarketSummary:
        """Of a clearing with no storage, once it is audited."""
        if self._audited is None or self._audited[0] is not base:
            self.auditor.check(base.outcome, next(iter(self.points.values())).buildable)
            self._audited = base, summarise_market(self.ledger, base)
        return self._audited[1]

    def _notices(self) -> list[str]:
        case, notices = self.system.case, list(self.auditor.notices)
        outages, lines = self.system.days.compiler.grid.outages, case.lines
        if outages is not None and len(outages.splitting):
            notices.append(
                f"The outages of {len(outages.splitting):,} of {len(lines):,} lines are left out, "
                f"because each would split an island: {some(lines.index[outages.splitting], 3)}."
            )
        if next(iter(self.points.values())).scenario.carbon_price and not has_emission_rates(case):
            notices.append(
                "scenario.carbon_price has no effect: no generator has a co2_t_per_mwh, which is "
                "a column of case format 3."
            )
        if has_emission_rates(case) and not case.table("generators")["co2_t_per_mwh"].any():
            notices.append(
                "Only projects have a co2_t_per_mwh: the generators count as emitting 0."
            )
        return notices + [
            f"The block {name} treats every unit, but not the generator projects, which may be "
            "built to escape it. Their output is day.model.case_projects.generator_mw."
            for name in sorted(self.system.days.first.compiled.sparing)
        ]

    def _store_base(self, first: FirstSolve) -> None:
        self._summary(first.clearing)
        if not any(day.timed_out for day in first.days):
            self._cache.store(("base", *self._key), first)

    def _was_cut_short(self) -> bool:
        cut_base = any(day.timed_out for day in self.system.first.days)
        return cut_base or self.clock.expired or self.system.cut_short

    def _pool_key(self) -> object:
        """A heuristic's answer depends on the pool that it starts from; an exact one does not."""
        pools = [] if self.system.small else self.system.pools or []
        return [(each.commitment, each.power_mw) for pool in pools for each in pool.members[1:]]

    def _shared(self) -> dict[str, object]:
        return {"base_prices": self.system.first.clearing.prices}
