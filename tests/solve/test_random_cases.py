"""Seeded small cases against the reference solver. Every result is also audited by the product."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from esmarket.perspectives.beta_weighted import BetaWeighted
from esmarket.solution import Plan, Site
from tests.support.properties import CENTS, Trial
from tests.support.random_cases import random_storage, random_tables
from tests.support.solving import AS_LARGE

SEEDS = (1, 3, 21, 24)


def test_the_seeds_cover_every_feature():
    cases = [random_tables(seed) for seed in SEEDS]

    def cells(table, column):
        return [row[column] for case in cases for row in getattr(case, table) if column in row]

    assert all(cells(t, "interface") for t in ("interfaces", "interface_lines"))
    assert cells("links", "link") and cells("cost_segments", "up_to_mw")
    assert cells("lines", "shift_deg") and cells("lines", "tap") and min(cells("lines", "x_pu")) < 0
    assert cells("resources", "daily_mwh") and cells("resources", "min_mw")
    assert set(np.sign(cells("generators", "initial_status_h"))) == {-1, 1}
    assert cells("generators", "initial_mw") and max(cells("generators", "min_down_h")) >= 24
    assert min(cells("loads", "mw")) < 0 and min(cells("generators", "p_min_mw")) < 0
    assert {"far", "alone"} <= set(cells("buses", "bus"))


@pytest.mark.parametrize("seed", SEEDS)
def test_base_cost_and_prices(seed):
    trial = Trial(random_tables(seed), seed)
    exact = trial.reference().objective
    for method in ("monolithic", "decomposed", AS_LARGE):
        trial.check_base(method, exact)


@pytest.mark.parametrize("seed", SEEDS)
def test_angles_and_shift_factors_agree_without_commitment(seed):
    trial = Trial(random_tables(seed, commitment=False), seed, commitment=False)
    costs = [trial.market(m).base.outcome.operating_cost for m in ("monolithic", AS_LARGE)]
    assert costs == approx([trial.reference().objective] * 2, rel=1e-7)


@pytest.mark.parametrize("seed", [1, 24])
def test_clearing_a_given_plan(seed):
    trial = Trial(random_tables(seed), seed)
    bus = next(row["bus"] for row in trial.tables.buses if row["candidate"])
    for method in ("monolithic", AS_LARGE):
        trial.check_clearing(method, random_storage(seed), Plan((Site(bus, 3, 20),)))


@pytest.mark.parametrize("seed", [1, 24])
def test_more_sites_never_raise_the_objective(seed):
    trial, storage = Trial(random_tables(seed, committed_units=1), seed), random_storage(seed)
    limits = [replace(storage, max_sites=count) for count in range(4)]
    objective = trial.study("monolithic", limits).results["objective"].to_numpy()
    assert (np.diff(objective) <= CENTS).all()
    assert objective[-1] < objective[0] - 1


@pytest.mark.parametrize("seed", [1, 24])
def test_beta_trades_net_benefit_for_profit(seed):
    trial = Trial(random_tables(seed, committed_units=1), seed)
    betas = [BetaWeighted(beta=beta) for beta in (0, 0.1, 1, 5)]
    front = trial.study("monolithic", random_storage(seed), perspective=betas).results
    assert (np.diff(front["profit"]) >= -CENTS).all()
    assert (np.diff(front["net_benefit"]) <= CENTS).all()
    assert front["profit"].iloc[-1] > front["profit"].iloc[0] + 1
