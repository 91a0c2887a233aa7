"""Prices that can be worked out on paper."""

import numpy as np
import pytest
from pytest import approx

from esmarket.model.spillage import HighPenalty, SameAsRenewable
from tests.support.solving import base_of, both_networks, every_method, row_of
from tests.support.tables import Tables, hours


def triangle(**bc):
    return Tables().line("A", "B").line("B", "C", **bc).line("A", "C")


def counterflow():
    """A third of A's output crosses the full line from B to C, and two thirds of B's would."""
    return triangle(limit_mw=20).unit("A", 10).unit("C", 100).load("C", 150)


@every_method
def test_a_days_weight_does_not_scale_its_prices(method):
    tables = Tables(weights=(1, 99)).unit("A", 20, 100).unit("A", 50)
    lmp = base_of(tables.load("A", hours((50, 24), (150, 24))), method).prices.lmp
    assert lmp[0] == approx(20)
    assert lmp[1] == approx(50)


@both_networks
def test_congestion_can_make_a_price_negative(method):
    base = base_of(counterflow(), method)
    assert base.outcome.days[0].output_mw[0] == approx([60, 90])
    assert base.prices.lmp[0] == approx(np.tile([10, -80, 100], (24, 1)))


@both_networks
def test_congestion_can_lift_a_price_above_every_offer(method):
    tables = triangle(limit_mw=80).unit("B", 10).unit("A", 30).load("C", 150)
    assert base_of(tables, method).prices.lmp[0, 0] == approx([30, 10, 50])


@both_networks
@pytest.mark.parametrize(("bus", "lmp"), [("A", 10), ("B", -80), ("C", 100)])
def test_more_load_raises_the_cost_by_the_price(method, bus, lmp):
    more = counterflow().load(bus, hours((1, 1), (0, 23)))
    assert base_of(more, method).outcome.operating_cost == approx(24 * (600 + 9000) + lmp, abs=1e-3)


@every_method
def test_a_milp_gives_the_marginal_cost_of_the_committed_unit(method):
    tables = Tables().unit("A", 20, 100, 30, no_load_cost=500, startup_cost=900).unit("A", 90)
    lmp = base_of(tables.load("A", hours((10, 8), (60, 8), (130, 8))), method).prices.lmp
    assert lmp.ravel() == approx(hours((90, 8), (20, 8), (90, 8)))


@both_networks
@pytest.mark.parametrize(
    ("spillage", "lmp"), [(SameAsRenewable(vors=35), -35), (HighPenalty(vors=35), -1000)]
)
def test_spillage_sets_a_negative_price(method, spillage, lmp):
    tables = Tables().unit("A", 20).load("A", 50).resource("A", "fixed", 80)
    assert base_of(tables, method, spillage=spillage).prices.lmp == approx(lmp)


@both_networks
def test_shedding_sets_the_price_and_is_reported(method):
    tables = Tables().line("A", "B", limit_mw=40).unit("A", 20).load("B", 50)
    assert base_of(tables, method).prices.lmp[0, 0] == approx([20, 10_000])
    row = row_of(tables, method)
    assert row.shed_mwh == approx(240)
    assert row.operating_cost == approx(24 * (40 * 20 + 10 * 10_000))


@both_networks
def test_load_is_shed_where_serving_it_would_cost_more(method):
    # Serving C's last MW takes 2 MW at $6,000 less 1 MW at $10: more than shedding it.
    tables = triangle(limit_mw=80).unit("B", 10).unit("A", 6000).load("C", 150)
    base = base_of(tables, method)
    assert base.outcome.days[0].shed_mw[0] == approx([0, 0, 30], abs=1e-6)
    assert base.prices.lmp[0, 0] == approx([5005, 10, 10_000])


@both_networks
def test_a_ramp_limit_carries_into_the_price(method):
    # One more MW at night lets the cheap unit give one more in the single peak hour.
    tables = Tables().unit("A", 10, ramp_up_mw_h=20).unit("A", 100)
    lmp = base_of(tables.load("A", hours((50, 23), (100, 1))), method).prices.lmp
    assert lmp.ravel() == approx(hours((10, 22), (-80, 1), (100, 1)))


@both_networks
def test_congestion_surplus_counts_lines_and_links(method):
    tables = counterflow().link("A", "D", 5).unit("D", 60).load("D", 20)
    lines = 150 * 100 - 60 * 10 - 90 * 100
    assert row_of(tables, method).congestion_surplus == approx(24 * (lines + 5 * (60 - 10)))


@both_networks
def test_where_duals_are_not_unique_the_price_is_that_of_one_more_mwh(method):
    tables = Tables().unit("at_limit", 10, 100).unit("at_limit", 40).load("at_limit", 100)
    tables.unit("idle", 33).bus("empty")
    assert base_of(tables, method).prices.lmp[0, 0] == approx([40, 33, 10_000])
