"""Seeded cases with projects, carbon and bids against the reference solver."""

import pandas as pd
import pytest
from pytest import approx

from esmarket import Given, SameAsRenewable, Scenario
from tests.support.properties import CENTS
from tests.support.random_markets import random_technologies
from tests.support.random_projects import with_random_projects
from tests.support.reference import Reference
from tests.support.solving import AS_LARGE, study

slow = pytest.mark.slow


class ProjectTrial:
    def __init__(self, seed, commitment):
        self.tables = with_random_projects(seed, commitment=bool(commitment), committed_units=1)
        self.technologies = random_technologies(seed, exclusive=False)
        self.vors, self.carbon_price = (0.0, 30.0, 80.0)[seed % 3], (25.0, 0.0, 60.0)[seed % 3]
        self.settings = {"commitment": commitment, "security": ("none", "n_1")[seed % 2]}

    def reference(self, technologies=None, **options):
        prices = {"vors": self.vors, "carbon_price": self.carbon_price}
        return Reference(self.tables, technologies, **prices, **self.settings, **options)

    def study(self, method, **settings):
        settings |= {"spillage": SameAsRenewable(self.vors), "technologies": self.technologies}
        scenario = Scenario(carbon_price=self.carbon_price)
        return study(self.tables, method, scenario=scenario, **self.settings, **settings)


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=slow) for seed in (2, 3, 4, 5))])
def test_every_method_finds_the_least_cost_of_an_lp(seed, monkeypatch):
    trial = ProjectTrial(seed, commitment=False)
    exact = trial.reference(trial.technologies, sizes=True).objective
    base = trial.reference().objective
    assert exact < trial.reference(trial.technologies).objective - 1  # the projects matter
    for method, settles in (("monolithic", True), ("decomposed", True), (AS_LARGE, False)):
        if not settles:
            monkeypatch.setattr("esmarket.solve.sizing.decomposed.SETTLED_UP_TO", 0)
        row = trial.study(method).results.iloc[0]
        within = CENTS + (0.002 * (base - exact) if method != "monolithic" else 0)
        assert row.base_operating_cost == approx(base, abs=CENTS)
        assert row.bound - CENTS <= exact <= row.objective + CENTS
        assert row.objective == approx(exact, abs=within), method


@slow
@pytest.mark.parametrize("seed", [1, 2])
def test_whole_units_keep_within_their_bounds(seed):
    trial = ProjectTrial(seed, commitment=True)
    exact = trial.reference(trial.technologies, sizes=True).objective
    for method in ("monolithic", "two_stage", AS_LARGE):
        row = trial.study(method).results.iloc[0]
        assert row.bound - 0.1 <= exact <= row.objective + 0.1
        assert row.objective - exact <= 0.1 + (0.05 * row.net_benefit) * (method != "monolithic")


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=slow) for seed in (2, 3))])
def test_each_side_gains_what_the_references_prices_say(seed):
    trial = ProjectTrial(seed, commitment=False)
    sizes = {row["project"]: 1.3 + 0.37 * k for k, row in enumerate(trial.tables.projects)}
    given = Given(projects=pd.DataFrame(sizes.items(), columns=["project", "size_mw"]))
    results = trial.study(AS_LARGE, perspective=given)
    row, profits = results.results.iloc[0], results.projects.set_index("project")["market_profit"]

    # The technologies give the discount rate.
    base, cleared = trial.reference(), trial.reference(trial.technologies, plan={}, sizes=sizes)
    smaller = trial.reference(sizes={name: (1 - 1e-4) * mw for name, mw in sizes.items()})
    prices, base_prices = smaller.prices(), base.prices()
    gains = {
        side: cleared.surplus(side, *prices) - base.surplus(side, *base_prices)
        for side in ("consumers", "generators", "existing_storage", "congestion")
    }
    plants = {
        x["project"]: cleared.surplus(x["project"], *prices)
        for x in trial.tables.projects
        if "bus" in x
    }
    added_rent = profits.drop(list(plants)).sum()
    close = {"rel": 1e-4, "abs": 0.1}
    assert row.objective == approx(cleared.objective, abs=CENTS)
    assert profits[list(plants)].to_dict() == approx(plants, **close)
    assert (row.consumer_gain, row.generator_gain) == approx(list(gains.values())[:2], **close)
    assert row.congestion_gain + added_rent == approx(gains["congestion"], **close)
    # Together the projects earn the rate at which cost rises as they all shrink.
    costs = [x.objective - x.lp.value(x.project_cost) for x in (smaller, cleared)]
    assert row.project_profit == approx((costs[0] - costs[1]) / 1e-4, rel=1e-3)
