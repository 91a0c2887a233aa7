"""Storage, and the weights of the days, on cases that can be worked out on paper."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from esmarket.model.spillage import SameAsRenewable
from esmarket.settings import Storage
from tests.support.solving import both_networks, every_method, row_of, study
from tests.support.tables import Tables, hours

PER_MW, PER_MWH = 177.40, 7.096
PLANT = Storage(max_energy_mwh=60)
PEAKY = hours((50, 18), (150, 6))
# Each MWh in the cells is bought as 1/0.9 at $10, and sold as 0.9 at $100.
MARGIN = 0.9 * 100 - 10 / 0.9


def two_prices(load=PEAKY, bus="A", peak_price=100, tables=None):
    return (tables or Tables()).unit(bus, 10, 100).unit(bus, peak_price).load(bus, load)


@every_method
def test_arbitrage(method):
    results = study(two_prices(), method, PLANT)
    row, dispatch = results.results.iloc[0], results.dispatch
    assert (row.power_mw, row.energy_mwh) == approx((10, 60))
    assert row.investment_cost == approx(10 * PER_MW + 60 * PER_MWH, rel=1e-4)
    assert row.base_operating_cost == approx(18 * 500 + 6 * 6000)
    for column in ("savings", "fuel_savings", "market_savings"):
        assert row[column] == approx(60 * MARGIN), column
    for column in ("profit", "market_profit", "market_profit_low"):
        assert row[column] == approx(60 * MARGIN, rel=2e-4), column
    assert row.net_benefit == approx(row.savings - row.investment_cost)
    assert row.rate_of_return == approx(row.profit / row.investment_cost)
    # The rating is measured at the cells.
    assert dispatch["discharge_mw"].to_numpy() == approx(hours((0, 18), (9, 6)), abs=1e-6)
    assert dispatch["charge_mw"].sum() == approx(60 / 0.9)


@both_networks
@pytest.mark.parametrize(
    ("peak_hours", "limits", "ratings"),
    [
        (12, {}, (5, 60)),
        (4, {}, (10, 60)),
        (4, {"duration_h": 2}, (15, 60)),
        (6, {"max_power_mw": 4}, (4, 24)),
    ],
)
def test_duration_is_a_minimum_and_limits_hold(method, peak_hours, limits, ratings):
    tables = two_prices(hours((50, 24 - peak_hours), (150, peak_hours)))
    row = row_of(tables, method, replace(PLANT, **limits))
    assert (row.power_mw, row.energy_mwh) == approx(ratings)


@both_networks
def test_weights_have_any_scale_and_never_scale_the_state_of_charge(method):
    load = [*PEAKY, *hours((50, 24))]
    for weights in ((245, 120), (245 / 365, 120 / 365)):
        results = study(two_prices(load, tables=Tables(weights=weights)), method, PLANT)
        row = results.results.iloc[0]
        assert row.base_operating_cost == approx((245 * 45_000 + 120 * 12_000) / 365)
        assert row.savings == approx(245 / 365 * 60 * MARGIN)
        assert results.days["weight"].tolist() == approx([245 / 365, 120 / 365])
        stored = results.dispatch["state_of_charge_mwh"].to_numpy()
        assert stored[17:24] == approx([60, 50, 40, 30, 20, 10, 0], abs=1e-6)


@both_networks
def test_a_plant_never_burns_spilled_energy_unless_allowed_to(method):
    # There is a surplus in hour 0, and no load in any other hour to discharge into.
    tables = Tables().unit("A", 10).load("A", hours((10, 1), (0, 23)))
    tables.resource("A", "renewable", hours((100, 1), (0, 23)))
    spillage = SameAsRenewable(vors=1000)
    exclusive = row_of(tables, method, PLANT, spillage=spillage)
    assert (exclusive.site_count, exclusive.renewable_spill_mwh) == approx((0, 90))
    sharing = row_of(tables, method, replace(PLANT, exclusive=False), spillage=spillage)
    assert sharing.renewable_spill_mwh == approx(90 - 10 / 0.9)


@both_networks
def test_neither_the_wrap_around_nor_a_change_of_day_makes_energy(method):
    tables = two_prices(hours((50, 24), (150, 24)), tables=Tables(weights=(1, 1)))
    free = replace(PLANT, cost_per_kw=0, cost_per_kwh=0)
    assert row_of(tables, method, free).savings == approx(0, abs=1e-6)


@both_networks
def test_energy_is_carried_across_midnight(method):
    row = row_of(two_prices(PEAKY[::-1]), method, PLANT)
    assert row.savings == approx(60 * MARGIN)


@both_networks
def test_a_site_with_no_rating_is_not_built(method):
    results = study(two_prices(), method, replace(PLANT, cost_per_kw=1500, cost_per_kwh=100))
    row = results.results.iloc[0]
    assert results.sites.empty and results.dispatch.empty
    assert (row.site_count, row.power_mw, row.investment_cost, row.savings) == (0, 0, 0, 0)
    assert math.isnan(row.rate_of_return)


def three_islands():
    tables = Tables().bus("A", "B", area="north").bus("C", area="south")
    for bus, peak_price in (("A", 100), ("B", 300), ("C", 200)):
        two_prices(bus=bus, peak_price=peak_price, tables=tables)
    return tables


@every_method
def test_a_rating_needs_a_site_and_the_best_sites_are_taken(method):
    limits = [replace(PLANT, max_sites=count) for count in (1, 2, 5)]
    sites = study(three_islands(), method, limits).sites
    assert sites.groupby("point")["bus"].agg(set).tolist() == [{"B"}, {"B", "C"}, {"A", "B", "C"}]


@both_networks
@pytest.mark.parametrize(
    ("candidates", "built"),
    [({"candidate_buses": ["A"]}, {"A"}), ({"candidate_areas": ["north"]}, {"A", "B"})],
)
def test_only_candidates_are_built(method, candidates, built):
    assert set(study(three_islands(), method, replace(PLANT, **candidates)).sites["bus"]) == built
