"""Spillage, hydro and negative loads."""

import pytest
from pytest import approx

from esmarket.model.spillage import HighPenalty, SameAsRenewable
from esmarket.perspectives.centralized import Centralized
from esmarket.settings import Storage
from tests.support.solving import base_of, both_networks, first_day, market_of, row_of
from tests.support.tables import Tables, hours


def surplus(load_mw, fixed_at="B"):
    tables = Tables().line("A", "B").unit("A", 20).load("A", load_mw)
    return tables.resource(fixed_at, "fixed", 60).resource("A", "renewable", 40)


@both_networks
@pytest.mark.parametrize("fixed_at", ["A", "B"])
@pytest.mark.parametrize("vors", [0, 50])
def test_where_penalties_tie_renewables_are_spilled_first(method, vors, fixed_at):
    tables = surplus(hours((70, 12), (45, 12)), fixed_at)
    spillage = SameAsRenewable(vors=vors)
    row = row_of(tables, method, spillage=spillage)
    assert (row.renewable_spill_mwh, row.fixed_spill_mwh) == approx((12 * 70, 12 * 15))
    # Breaking the tie leaves no trace in costs or prices.
    assert row.operating_cost == approx(vors * 12 * 85, abs=1e-6)
    assert base_of(tables, method, spillage=spillage).prices.lmp == approx(-vors, abs=1e-7)


@both_networks
def test_the_tie_rule_holds_with_storage(method):
    market = market_of(surplus(hours((70, 18), (150, 6))), method, Storage(max_sites=1))
    (day,) = Centralized().decide(market).outcome.days
    renewable_mw, fixed_mw = day.renewable_spill_mw.sum(axis=1), day.fixed_spill_mw.sum(axis=1)
    assert day.charge_mw.any() and renewable_mw.any()
    assert renewable_mw == approx((renewable_mw + fixed_mw).clip(max=40), abs=1e-6)


@both_networks
def test_the_tie_rule_yields_to_the_network(method):
    tables = surplus(70)
    tables.lines[0]["limit_mw"] = 50
    row = row_of(tables, method)
    assert (row.renewable_spill_mwh, row.fixed_spill_mwh) == approx((24 * 20, 24 * 10))


@both_networks
@pytest.mark.parametrize(
    ("vors", "renewable_mw", "fixed_mw"), [(50, 40, 15), (1000, 40, 15), (2000, 0, 55)]
)
def test_the_cheaper_spillage_goes_first(method, vors, renewable_mw, fixed_mw):
    row = row_of(surplus(45), method, spillage=HighPenalty(vors=vors))
    assert row.renewable_spill_cost == approx(24 * renewable_mw * vors, abs=1e-6)
    assert row.fixed_spill_cost == approx(24 * fixed_mw * 1000)


@both_networks
def test_hydro_keeps_its_daily_energy_for_the_peak(method):
    tables = Tables().unit("A", 10, 100).unit("A", 100).load("A", hours((50, 18), (150, 6)))
    tables.resource("A", "hydro", 40, min_mw=2, daily_mwh=96, marginal_cost=3)
    day = first_day(tables, method)
    assert day.hydro_mw[:18] == approx(2)
    assert day.costs["generation"] == approx(96 * 3 + (18 * 48 + 600) * 10 + 240 * 100)


@both_networks
def test_hydros_minimum_yields_to_its_profile_and_unused_water_is_free(method):
    tables = Tables().unit("A", 10).load("A", 50)
    tables.resource("A", "hydro", hours((40, 12), (3, 12)), min_mw=5, marginal_cost=30)
    day = first_day(tables, method)
    assert day.hydro_mw[:, 0] == approx(hours((5, 12), (3, 12)))
    assert day.cost == approx(96 * 30 + (1200 - 96) * 10)


@both_networks
def test_a_negative_load_is_never_spilled(method):
    day = first_day(surplus(70).load("B", -70), method, spillage=HighPenalty())
    assert day.cost == approx(24 * (40 * 50 + 60 * 1000))
