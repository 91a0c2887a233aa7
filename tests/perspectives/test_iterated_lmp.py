import pytest
from pytest import approx

from esmarket import BetaWeighted, IteratedLmp, SameAsRenewable, Storage
from tests.support.solving import AS_LARGE, row_of, study
from tests.support.tables import Tables
from tests.support.two_towns import ENOUGH_MW, VALUE_PER_MW, two_towns


@pytest.mark.parametrize("method", ["monolithic", AS_LARGE])
def test_a_plant_too_small_to_move_prices_converges_at_once(method):
    results = study(two_towns(), method, Storage(max_energy_mwh=30), perspective=IteratedLmp(1))
    (row,) = results.results.itertuples()
    assert (row.status, len(results.iterations)) == ("converged", 2)
    assert (row.profit, row.market_profit) == approx((5 * VALUE_PER_MW,) * 2)


def test_prices_move_half_way_each_time_until_the_profits_agree():
    # 10 MW are too few to replace B's unit, but they do displace a dearer one of 5 MW.
    tables = two_towns().unit("B", 200)
    tables.generators[1]["p_max_mw"] = 15
    results = study(tables, storage=Storage(max_energy_mwh=60), perspective=IteratedLmp(0))
    realised, excess = 10 * VALUE_PER_MW, 54 * (200 - 120)
    assert results.results["status"].tolist() == ["converged"]
    assert results.iterations["market_profit"].tolist() == approx([realised] * 7)
    assert results.iterations["profit"].tolist() == approx(
        [realised + excess / 2**k for k in range(7)]
    )


@pytest.mark.parametrize("method", ["monolithic", AS_LARGE])
def test_it_says_so_when_no_fixed_point_exists(method):
    # High prices make the plan overbuild and flatten them; flat ones make it shrink again.
    storage = Storage(max_sites=1, max_energy_mwh=300)
    results = study(two_towns(), method, storage, perspective=IteratedLmp(5, max_iterations=14))
    (row,) = results.results.itertuples()
    sizes = results.iterations["power_mw"]
    assert row.status == "cycle"
    assert any("cycled" in notice for notice in results.notices)
    assert (sizes.max(), sizes.min()) == approx((50, ENOUGH_MW))
    assert results.iterations["step"].min() < 0.5 and results.iterations["sites_frozen"].any()
    assert row.power_mw == approx(ENOUGH_MW)  # the least cost, less β times market profit


def test_running_out_of_iterations_is_not_convergence():
    perspective = IteratedLmp(1, max_iterations=1)
    row = row_of(two_towns(), storage=Storage(max_energy_mwh=30), perspective=perspective)
    assert row.status == "iteration_limit"


def test_with_a_tiny_plant_it_agrees_with_fixed_prices():
    results = study(
        Tables.read("six_bus_convex"),
        storage=Storage(max_sites=1, max_energy_mwh=0.06),
        spillage=SameAsRenewable(0),
        perspective=[IteratedLmp(1), BetaWeighted(1)],
    )
    iterated, fixed = results.results.itertuples()
    assert iterated.status == "converged" and results.sites["bus"].nunique() == 1
    assert fixed.profit > 0
    assert (iterated.profit, iterated.savings) == approx((fixed.profit, fixed.savings), rel=1e-3)
