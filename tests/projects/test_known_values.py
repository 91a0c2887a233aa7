"""Projects, carbon and bids whose answers come from elsewhere: a separate solver, and paper."""

from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

from esmarket import BetaWeighted, Given, IteratedLmp, SameAsRenewable, Scenario, Storage
from tests.support.six_bus_market import BATTERY
from tests.support.solving import AS_LARGE, NO_STORAGE, both_networks, row_of, study
from tests.support.tables import Tables, hours

FREE_SPILLAGE = SameAsRenewable(vors=0)
TWO_SITES = replace(BATTERY, max_sites=2, max_energy_mwh=200)
NO_SITES = replace(BATTERY, max_sites=0)
# Of the case alternatives: its settings, the objective, storage's MW and the projects'.
ALTERNATIVES = {
    "nothing": ({"storage": NO_SITES, "projects": False}, 114_134.62, 0, {}),
    "storage": ({"storage": TWO_SITES, "projects": False}, 108_600.79, 55.148, {}),
    "projects": (
        {"storage": NO_SITES},
        107_606.05,
        0,
        {"sun": 79.673, "turbine": 21.246, "wires_6": 40},
    ),
    "both": (
        {"storage": TWO_SITES},
        107_282.27,
        21.083,
        {"sun": 114.812, "turbine": 0.163, "wires_6": 40},
    ),
    "carbon": (
        {"storage": TWO_SITES, "scenario": Scenario(carbon_price=50)},
        246_848.60,
        56.794,
        {"sun": 200},
    ),
}


def sizes(results):
    return results.projects.groupby("project")["size_mw"].sum().to_dict()


@pytest.fixture(scope="module")
def alternatives():
    return Tables.read("alternatives")


@pytest.mark.parametrize("name", ALTERNATIVES)
def test_the_exact_method(alternatives, name):
    settings, objective, power_mw, built = ALTERNATIVES[name]
    results = study(alternatives, "monolithic", spillage=FREE_SPILLAGE, **settings)
    row = results.results.iloc[0]
    assert (row.status, row.objective) == ("optimal", approx(objective, abs=0.01))
    assert (row.power_mw, sizes(results)) == (approx(power_mw, abs=1e-3), approx(built, abs=1e-3))
    assert row.net_benefit == approx(row.base_operating_cost - objective, abs=0.01)
    if name == "carbon":
        assert row.base_operating_cost == approx(274_745.66, abs=0.01)
        assert row.base_emissions_t == approx(2292.6, abs=0.05)


@pytest.mark.parametrize("name", list(ALTERNATIVES)[1:])
@pytest.mark.parametrize("method", ["two_stage", "decomposed", AS_LARGE, "benders alone"])
def test_the_other_methods(alternatives, name, method, monkeypatch):
    if method == "benders alone":  # as at full size, where no last LP settles the sizes
        monkeypatch.setattr("esmarket.solve.sizing.decomposed.SETTLED_UP_TO", 0)
        method = AS_LARGE
    settings, objective, *_ = ALTERNATIVES[name]
    row = row_of(alternatives, method, spillage=FREE_SPILLAGE, **settings)
    assert row.bound - 0.01 <= objective <= row.objective + 0.01
    assert row.objective - objective <= 0.002 * row.net_benefit


def test_given_judges_the_planners_own_tables(alternatives):
    planned = study(alternatives, "monolithic", TWO_SITES, spillage=FREE_SPILLAGE)
    given = Given(planned.sites, projects=planned.projects)
    row = row_of(alternatives, AS_LARGE, NO_SITES, perspective=given, spillage=FREE_SPILLAGE)
    assert (row.status, row.objective) == ("optimal", approx(107_282.27, abs=0.01))


def test_beta_weighs_storage_alone(alternatives):
    points = [BetaWeighted(0), BetaWeighted(2), IteratedLmp(2)]
    rows = study(alternatives, AS_LARGE, NO_SITES, perspective=points, spillage=FREE_SPILLAGE)
    assert rows.results["objective"].tolist() == approx([107_606.05] * 3, abs=1)


def two_towns():
    """Power at $20 reaches a town of 100 MW by a line of 80 MW. Its own costs $120."""
    return Tables(format=3).unit("A", 20).unit("B", 120).load("B", hours((50, 18), (100, 6)))


@both_networks
@pytest.mark.parametrize("ends", ["AB", "BA"])
@pytest.mark.parametrize("kind", ["line", "link"])
def test_an_upgrade_is_paid_the_rent_on_its_mw(method, kind, ends):
    tables = getattr(two_towns(), kind)(*ends, limit_mw=80)
    tables.project("more", kind, 15, daily_cost=100, branch={"line": "L1", "link": "K1"}[kind])
    row = row_of(tables, method)
    rent = 6 * 100  # a MW and day
    assert (row.savings, row.project_cost, row.net_benefit) == approx((15 * rent, 1500, 7500))
    assert (row.project_profit, row.congestion_gain) == approx((15 * rent, 0), abs=1e-4)
    assert row.congestion_surplus == approx(95 * rent)
    assert (row.power_mw, row.investment_cost, row.market_profit) == (0, 0, 0)


@both_networks
def test_an_upgrade_that_just_ends_the_congestion_reports_both_sides(method):
    tables = two_towns().line("A", "B", limit_mw=80).project("more", "line", 50, 100, branch="L1")
    results = study(tables, method)
    (built,) = results.projects.itertuples()
    assert (built.size_mw, built.market_profit, built.market_profit_low) == approx((20, 12_000, 0))
    assert any("more earns $12,000 a day" in x and "and $0 if" in x for x in results.notices)


def test_a_link_with_a_least_flow_is_not_raised_backwards():
    tables = two_towns().link("B", "A", 80, min_mw=-80).project("more", "link", 15, 1, branch="K1")
    assert row_of(tables).project_cost == 0


@both_networks
def test_a_line_that_binds_both_ways_is_one_row_of_congestion(method):
    tables = Tables().unit("A", 50).unit("B", 50).line("A", "B", limit_mw=10)
    for bus, sun in (("A", hours((90, 4), (0, 20))), ("B", hours((0, 20), (90, 4)))):
        tables.load(bus, 40).resource(bus, "renewable", sun)
    results = study(tables.project("more", "line", 5, 1, branch="L1"), method)
    (row,) = results.congestion.itertuples()
    assert (row.line, row.hours, row.rent) == ("L1", 8, approx(8 * 10 * 100))
    assert results.results["savings"].item() == approx(8 * 5 * 100)


@both_networks
@pytest.mark.parametrize(("daily_cost", "size_mw"), [(100, 24), (450, 16), (610, 0)])
def test_blocks_are_whole(method, daily_cost, size_mw):
    # The first 20 MW each save $600, so a third block of 8 MW saves $300 a MW.
    tables = two_towns().line("A", "B", limit_mw=80)
    tables.project("more", "line", 30, daily_cost, branch="L1", block_mw=8)
    assert sum(sizes(study(tables, method)).values()) == size_mw


@both_networks
def test_a_renewable_pays_for_its_spillage_and_is_not_scaled(method):
    tables = Tables(profiles={"sun": hours((0, 12), (1, 6), (0.5, 6))}).unit("A", 40).load("A", 50)
    tables.project("sun", "renewable", 500, 10, bus="A", profile="sun")
    given = Given(projects=pd.DataFrame({"project": ["sun"], "size_mw": [80]}))
    row = row_of(tables, method, perspective=given, scenario=Scenario(renewable_factor=3))
    assert (row.renewable_spill_mwh, row.savings) == approx((180, 540 * 40 - 180 * 50))
    assert row.project_profit == approx(240 * 40 - 300 * 50 - 180 * 50)


@both_networks
def test_carbon_comes_after_every_factor(method):
    tables = Tables(profiles={"gas": hours((2, 24))}).load("A", 100)
    tables.unit("A", 10, 60, co2_t_per_mwh=1, cost_profile="gas").unit("A", 100)
    tables.project("new", "generator", 25, 1, bus="A", marginal_cost=20, co2_t_per_mwh=0.4)
    row = row_of(tables, method, scenario=Scenario(thermal_cost_factor=1.5, carbon_price=30))
    assert row.operating_cost == approx(24 * (60 * (30 + 30) + 25 * (30 + 12) + 15 * 150))
    assert (row.base_emissions_t, row.emissions_t) == approx((24 * 60, 24 * 70))


def test_emissions_are_unknown_without_rates():
    results = study(Tables().unit("A", 20).load("A", 10), scenario=Scenario(carbon_price=30))
    assert results.results[["emissions_t", "base_emissions_t"]].isna().all(axis=None)
    assert any("carbon_price has no effect" in notice for notice in results.notices)


@both_networks
def test_loads_that_bid_make_a_demand_curve_and_are_consumers(method):
    tables = Tables(format=3).unit("A", 20, 100).load("A", hours((40, 18), (85, 6)))
    tables.load("A", 10, value_per_mwh=300).load("A", 20, value_per_mwh=70)
    plan = pd.DataFrame({"bus": ["A"], "power_mw": [5], "energy_mwh": [30]})
    results = study(tables, method, Storage(efficiency=1), perspective=Given(plan))
    assert results.base_lmp["lmp"].tolist() == approx([20] * 18 + [70] * 6)
    row = results.results.iloc[0]
    assert row.base_operating_cost == approx(20 * (18 * 70 + 600) + 6 * 15 * 70)
    assert (row.demand_response_mwh, row.shed_mwh) == approx((60, 0))
    assert (row.consumer_gain, row.generator_gain) == approx((0, 0), abs=1e-4)
    assert row.storage_gain == approx(30 * 50)


def test_an_unbuilt_generator_gives_its_island_no_price():
    tables = Tables().unit("A", 20, 100).unit("A", 90).load("A", 100).bus("far")
    results = study(tables.project("new", "generator", 10, 1e5, bus="far"), AS_LARGE, NO_STORAGE)
    assert results.base_lmp.groupby("bus")["lmp"].mean().to_dict() == {"A": 90, "far": 10_000}
