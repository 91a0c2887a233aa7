"""What must hold on any small case of format 2, checked through `run` against the reference."""

from functools import cached_property

import numpy as np
from pytest import approx

from esmarket import BetaWeighted, SameAsRenewable
from tests.support.program import Program
from tests.support.properties import CENTS, check_builds_where_it_pays
from tests.support.random_markets import random_market, random_technologies
from tests.support.reference import Reference
from tests.support.reference_day import Day
from tests.support.reference_storage import Plant, daily_cost
from tests.support.solving import AS_LARGE, study


class MarketTrial:
    def __init__(self, tables, technologies, vors=0.0, **settings):
        self.tables, self.technologies = tables, technologies
        self.vors, self.settings = vors, settings

    @classmethod
    def seeded(cls, seed, commitment, committed_units=1, **storage):
        tables = random_market(seed, commitment=bool(commitment), committed_units=committed_units)
        return cls(
            tables,
            random_technologies(seed, **storage),
            vors=(0.0, 30.0, 80.0)[seed % 3],
            commitment=commitment,
            security=("none", "n_1")[seed % 2],
        )

    def reference(self, technologies=None, **options):
        return Reference(self.tables, technologies, vors=self.vors, **self.settings, **options)

    def study(self, method, **settings):
        ours = {"technologies": self.technologies, "spillage": SameAsRenewable(self.vors)}
        return study(self.tables, method, **ours | self.settings | settings)

    @cached_property
    def base(self):
        return self.reference()

    @cached_property
    def least_cost(self):
        return self.reference(self.technologies).objective

    def prices_in(self, results):
        """The base case's LMPs and reserve prices, as days × hours × buses or products."""

        def hourly(table, key, value, names):
            if not names:
                return np.zeros((len(self.tables.dates), 24, 0))
            wide = table.pivot(index=["date", "hour"], columns=key, values=value)
            return wide[names].to_numpy().reshape(-1, 24, len(names))

        lmp = hourly(results.base_lmp, "bus", "lmp", self.base.buses)
        return lmp, hourly(results.reserve_prices, "reserve", "price", self.base.products)

    def check_plan(self, method, beta=0.0):
        """The objective, the bound and the range of savings square with exact solves."""
        results = self.study(method, perspective=BetaWeighted(beta))
        row = results.results.iloc[0]
        lmp, reserve_prices = self.prices_in(results)
        goal = {"beta": beta, "prices": lmp, "reserve_prices": reserve_prices}
        exact = self.reference(self.technologies, **goal).objective if beta else self.least_cost
        noise = CENTS + 1e-6 * abs(exact)

        assert row.objective >= exact - noise
        assert not row.bound > exact + noise
        assert row.objective == approx(row.operating_cost + row.investment_cost - beta * row.profit)
        assert row.base_operating_cost >= self.base.objective - noise
        check_builds_where_it_pays(row, self.base.objective - exact, noise)
        if method == "monolithic":
            assert row.status == "optimal"
            assert row.base_operating_cost <= self.base.objective + noise
        if row.status == "optimal":
            asked_gap = 0.002 * abs(row.objective) if method == AS_LARGE else 0
            assert row.objective <= exact + asked_gap + noise

        cleared = self.reference(self.technologies, plan=plan_in(results))
        assert row.investment_cost == approx(cleared.lp.value(cleared.investment), abs=1e-3)
        savings = self.base.objective - (cleared.objective - row.investment_cost)
        assert row.savings_at_least - noise <= savings <= row.savings_at_most + noise
        assert row.filter(like="_gain").sum() == approx(row.market_savings, abs=10 * noise)
        return results, exact

    def check_prices(self, results):
        """With no whole units, the base prices are marginal costs, all at once."""
        lmp, reserve_prices = self.prices_in(results)
        traded = self.reference(trade_at=lmp, trade_reserves_at=reserve_prices)
        assert traded.objective == approx(self.base.objective, rel=1e-7, abs=CENTS)

    def check_site_values(self, results):
        values = results.site_values.set_index(["technology", "bus"])
        lmp, reserve_prices = self.prices_in(results)
        assert len(values) == len(self.technologies) * len(self.base.buses)
        for storage in self.technologies:
            for b, bus in enumerate(self.base.buses):
                earned = self._lone_plant(storage, bus, lmp[:, :, b], reserve_prices)
                row = values.loc[storage.name, bus]
                assert row.value_per_mw == approx(earned, rel=1e-5, abs=1e-3), (storage.name, bus)
                assert row.cost_per_mw == approx(daily_cost(storage, 1, storage.duration_h))

    def _lone_plant(self, storage, bus, lmp, reserve_prices):
        """What 1 MW earns a day, at prices that it does not move."""
        lp, profit, base = Program(), 0, self.base
        for d, weight in enumerate(base.weights):
            day = Day(lp, self.tables, d, base.reserves)
            Plant.new(bus, 1, storage.duration_h, storage, 1).run(day)
            sales = sum(lmp[d, t] * mw for (_, t), mw in day.sold["storage"].items())
            for (name, t), mw in day.held["storage"].items():
                sales += reserve_prices[d, t, base.products.index(name)] * mw
            profit += weight * (sales - day.spent["storage"])
        return -lp.minimise(-1 * profit)

    def gains(self, plan):
        """Who gains from a plan, at the reference's own prices."""
        smaller = {key: tuple((1 - 1e-4) * x for x in ratings) for key, ratings in plan.items()}
        prices = self.reference(self.technologies, plan=smaller).prices()
        cleared, base_prices = self.reference(self.technologies, plan=plan), self.base.prices()
        return {
            column: cleared.surplus(side, *prices) - self.base.surplus(side, *base_prices)
            for column, side in (
                ("consumer_gain", "consumers"),
                ("generator_gain", "generators"),
                ("storage_gain", "storage"),
                ("existing_storage_gain", "existing_storage"),
                ("congestion_gain", "congestion"),
            )
        }


def plan_in(results):
    sites = results.sites.itertuples()
    return {(site.bus, site.technology): (site.power_mw, site.energy_mwh) for site in sites}
