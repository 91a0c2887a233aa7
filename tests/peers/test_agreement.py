"""PyPSA and Egret give our costs and prices on cases that all solve exactly."""

import importlib
import math

import pytest
from pytest import approx

from esmarket.case import representative_days
from esmarket.settings import Storage
from esmarket.study.run import run
from experiments.benchmark.problem import shared_form
from tests.support.random_cases import random_tables
from tests.support.solving import EXACT, NO_STORAGE
from tests.support.tables import Tables

ANY_THREADS = 0
SEEDS = (14, 24)


def peer_named(name):
    pytest.importorskip(name)
    return importlib.import_module(f"experiments.benchmark.{name}_peer")


def compare(peer, tables):
    """Assert equal costs on the first day. Return the peer's prices and ours."""
    case = shared_form(tables.case())
    case.days = case.days[:1]
    theirs = peer.base_day(case, tables.dates[0], EXACT.mip_gap, math.inf, ANY_THREADS)
    ours = run(case, storage=NO_STORAGE, method="monolithic", solver=EXACT)
    assert theirs.status == "optimal"
    assert theirs.cost == approx(ours.results["objective"].item(), rel=1e-6)
    lmp = ours.base_lmp.pivot(index="hour", columns="bus", values="lmp")
    return theirs.lmp, lmp[case.buses.index].to_numpy()


@pytest.mark.parametrize("name", ["pypsa", "egret"])
def test_cost_and_prices_of_a_convex_case(name):
    tables = Tables.read("six_bus_convex")
    tables.lines[1] |= {"shift_deg": 2, "tap": 1.05}
    theirs, ours = compare(peer_named(name), tables.link("B1", "B5", 10))
    assert ours.std(axis=1).max() > 10
    assert theirs == approx(ours, abs=1e-4)


def test_egrets_prices_with_the_commitment_fixed():
    theirs, ours = compare(peer_named("egret"), Tables.read("six_bus"))
    assert theirs == approx(ours, abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ["pypsa", "egret"])
def test_cost_with_commitment(name, seed):
    compare(peer_named(name), random_tables(seed, islands=name == "pypsa"))


def test_pypsas_siting_and_sizing():
    case = shared_form(Tables.read("six_bus_convex").case())
    storage = Storage(max_sites=2, max_energy_mwh=120, exclusive=False)
    days = representative_days(case)
    theirs = peer_named("pypsa").sizing(case, days, storage, EXACT.mip_gap, math.inf, ANY_THREADS)
    ours = run(case, storage=storage, method="monolithic", solver=EXACT).results.iloc[0]
    assert ours["site_count"] == 2
    assert theirs.cost == approx(ours["objective"], rel=1e-6)
