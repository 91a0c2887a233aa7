"""What must hold on any small case, checked against the reference solver."""

import math

import numpy as np
from pytest import approx

from esmarket.model.spillage import HighPenalty, SameAsRenewable
from esmarket.perspectives.beta_weighted import BetaWeighted
from esmarket.results.audit import audit
from tests.support.outcomes import ratings_of
from tests.support.reference import Reference
from tests.support.solving import AS_LARGE, NO_STORAGE, market_of, study

CENTS = 0.05


class Trial:
    """A case with its settings, in the product's words and in the reference solver's."""

    def __init__(self, tables, seed=0, commitment=True):
        vors, high = (50.0, 0.0, 30.0, 80.0)[seed % 4], seed % 3 == 2
        self.tables = tables
        spillage = HighPenalty(vors=vors) if high else SameAsRenewable(vors=vors)
        self.ours = {"spillage": spillage, "commitment": commitment}
        penalty = 1000.0 if high else vors
        self.theirs = {"vors": vors, "fixed_penalty": penalty, "commitment": commitment}

    def reference(self, storage=None, **options):
        return Reference(self.tables, storage, **self.theirs, **options)

    def market(self, method, storage=NO_STORAGE):
        return market_of(self.tables, method, storage, **self.ours)

    def study(self, method, storage, **settings):
        return study(self.tables, method, storage, **self.ours, **settings)

    def check_base(self, method, exact):
        """The base case is sound and no better than `exact`, and its prices are marginal costs."""
        base = self.market(method).base
        audit(self.tables.case(), base.outcome, NO_STORAGE, **self.theirs)
        cost = base.outcome.operating_cost
        assert cost >= exact - CENTS
        assert method in ("decomposed", AS_LARGE) or cost == approx(exact, rel=1e-6, abs=CENTS)
        traded = self.reference(on=commitment_of(base.outcome), trade_at=base.prices.lmp)
        assert traded.objective == approx(cost, rel=1e-7, abs=CENTS)

    def check_plan(self, method, storage, beta):
        """The objective, `bound` and `siting_gap` all square with exact solves."""
        results = self.study(method, storage, perspective=BetaWeighted(beta=beta))
        row = results.results.iloc[0]
        lmp = results.base_lmp.pivot(index=["date", "hour"], columns="bus", values="lmp")
        buses = [bus["bus"] for bus in self.tables.buses]
        goal = {"beta": beta, "prices": lmp[buses].to_numpy().reshape(-1, 24, len(buses))}
        exact = self.reference(storage, **goal).objective
        noise = CENTS + 1e-6 * abs(exact)

        assert row.objective >= exact - noise
        assert not row.bound > exact + noise
        assert row.status == "optimal" or method != "monolithic"
        asked_gap = 0.002 * abs(row.objective) if method == AS_LARGE else 0
        assert row.status != "optimal" or row.objective <= exact + asked_gap + noise
        assert row.objective == approx(row.operating_cost + row.investment_cost - beta * row.profit)
        assert row.objective <= row.base_operating_cost + noise
        check_builds_where_it_pays(row, self.reference().objective - exact, noise)
        if not math.isnan(row.siting_gap):
            market = self.market(method, storage)
            outcome = BetaWeighted(beta=beta).decide(market).outcome
            fixed = self.reference(storage, on=commitment_of(outcome), **goal).objective
            taken_off = row.base_operating_cost - row.objective
            assert row.siting_gap >= 0
            assert row.objective - row.siting_gap * taken_off <= fixed + noise
        return row, exact

    def check_clearing(self, method, storage, plan):
        """A plan's clearing is sound, and no better than the exact one."""
        outcome = self.market(method, storage).clear(plan).outcome
        audit(self.tables.case(), outcome, storage, **self.theirs)
        exact = self.reference(storage, plan=ratings_of(plan)).objective
        assert outcome.total_cost >= exact - CENTS
        assert method != "monolithic" or outcome.total_cost == approx(exact, rel=1e-6, abs=CENTS)


def check_builds_where_it_pays(row, best_gain, noise):
    """A bound and a gap alone would let a run pass that builds nothing."""
    if best_gain > 10 * noise:
        assert row.power_mw > 0
        assert row.base_operating_cost - row.objective >= 0.9 * best_gain


def commitment_of(outcome):
    return np.array([day.on for day in outcome.days])
