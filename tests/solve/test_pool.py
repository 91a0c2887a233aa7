from pytest import approx

from esmarket import Plan, Site, Storage
from tests.support.solving import AS_LARGE, market_of
from tests.support.tables import Tables, hours


def test_a_plan_that_just_keeps_a_unit_off_earns_no_scarcity_price():
    # Exactly 10 MW for six hours keep the second unit off. Every price is then $20.
    tables = Tables().unit("A", 20, 100).unit("A", 120, 40, no_load_cost=50)
    tables.load("A", hours((50, 18), (110, 6)))
    market = market_of(tables, AS_LARGE, Storage(max_sites=1, max_energy_mwh=60, efficiency=1))
    plan = market.optimise(lambda m: m.total_cost).plan
    assert plan.power_mw == approx(10)
    cleared = market.clear(Plan((Site("A", 10, 60),)))
    assert cleared.outcome.operating_cost == approx(20 * (18 * 50 + 6 * 110))
    assert cleared.profit == approx(0, abs=1e-6)
