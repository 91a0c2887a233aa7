"""Investors who build renewables and generators, against a textbook and enumeration."""

from itertools import product

import pytest
from pytest import approx

from esmarket import Contracted, Equilibrium, Merchant, Plan, SizedProject, Storage, invest
from esmarket.errors import SettingError
from tests.support.random_projects import with_random_projects
from tests.support.reference import Reference
from tests.support.solving import AS_LARGE, both_networks, market_of, row_of, study
from tests.support.tables import Tables, hours


def conejo(**cells):
    """From Conejo et al., Investment in Electricity Generation and Transmission."""
    tables = Tables().unit("A", 12, 150).unit("A", 15, 100).load("A", 200)
    return tables.project("new", "generator", 250, 40_000 / 365, bus="A", marginal_cost=10, **cells)


@both_networks
@pytest.mark.parametrize("cells", [{}, {"block_mw": 25}])
def test_conejos_merchant(method, cells):
    results = study(conejo(**cells), method, Storage(), perspective=Merchant())
    row, built = results.results.iloc[0], results.projects.iloc[0]
    assert (row.status, -365 * row.objective) == ("optimal", approx(190_000))
    assert (built.size_mw, built.market_profit) == (50, approx(50 * 24 * (15 - 10)))
    assert (row.power_mw, row.market_profit, row.project_profit) == (0, 0, built.market_profit)


def test_the_milp_proves_it_alone():
    market = market_of(conejo())
    decision = invest(market, lambda r: r.investment_cost - r.market_profit, max_plans=1)
    assert (decision.status, decision.plan) == ("optimal", Plan((), (SizedProject("new", 50),)))


def test_the_milp_lets_a_renewable_lose_money():
    # Each MW spills for 12 hours at $50, and earns $30 for the other 12.
    tables = Tables().unit("A", 30).resource("A", "renewable", hours((200, 12), (0, 12)))
    tables.load("A", 100).project("wind", "renewable", 40, 10, bus="A")
    goal = (lambda r: r.investment_cost - r.market_profit, lambda r: r.investment_cost >= 95)
    decision = invest(market_of(tables), *goal, max_plans=1, exact=True)
    assert (decision.status, decision.objective) == ("optimal", approx(10 * (10 + 12 * 20)))


@pytest.mark.parametrize("seed", [pytest.param(2, marks=pytest.mark.slow), 4])
def test_the_merchant_equals_enumeration(seed):
    tables = with_random_projects(seed, commitment=False, committed_units=0)
    plants = [row | {"max_mw": 20, "block_mw": 10} for row in tables.projects[:2]]
    tables.projects = [*plants, tables.projects[-1]]

    def net_profit(sizes):
        def solved(scale):
            named = {row["project"]: scale * mw for row, mw in zip(plants, sizes, strict=True)}
            return Reference(tables, commitment=False, sizes=named).objective

        # Net profit is the rate at which the total cost rises as all sizes shrink.
        return (solved(1 - 1e-4) - solved(1)) / 1e-4

    best = max(map(net_profit, product((0, 10, 20), repeat=2)))
    results = study(tables, perspective=Merchant(max_plans=2), commitment=False)
    row = results.results.iloc[0]
    assert best > 1
    assert (row.status, -row.objective) == ("optimal", approx(best, rel=1e-3))
    assert any("Investors build no branches" in notice for notice in results.notices)


def steps():
    """The price is $70, less $10 for each 10 MW of new supply beyond the first 10."""
    tables = Tables().load("A", 60)
    for price in range(20, 80, 10):
        tables.unit("A", price, 10)
    return tables.project("wind", "renewable", 50, 24 * 15, bus="A", block_mw=10)


def test_competing_owners_build_projects():
    # Against a rival's 20 MW, 10, 20 and 30 MW net 10 × 35, 20 × 25 and 30 × 15 an hour.
    results = study(steps(), perspective=Equilibrium(investors=2))
    assert results.results["status"].item() == "equilibrium"
    assert results.projects["size_mw"].tolist() == [20, 20]
    owners = results.owners
    assert (owners["project_profit"] - owners["project_cost"]).tolist() == approx([24 * 500] * 2)
    assert not owners[["power_mw", "investment_cost", "market_profit"]].any(axis=None)


def test_an_owner_may_be_kept_from_projects_and_a_start_may_hold_them():
    owners = {"builder": None, "idler": {"projects": []}}
    start = Plan((), (SizedProject("wind", 10, "builder"),))
    judged = study(steps(), perspective=Equilibrium(owners=owners, start=start, max_iterations=0))
    assert judged.owners["regret"].tolist() == approx([24 * (30 * 35 - 10 * 55), 0])
    with pytest.raises(SettingError, match="The owner idler: projects cannot be 'sun'"):
        study(steps(), perspective=Equilibrium(owners={"idler": {"projects": ["sun"]}}))


def test_what_is_too_small_for_a_block_gets_a_notice():
    tables = conejo().project("tiny", "generator", 5, 1, bus="A")
    notices = " ".join(study(tables, storage=Storage(), perspective=Merchant(block_mw=10)).notices)
    assert "a site holds at most 8.333 MW" in notices and "above the max_mw of tiny" in notices


def test_an_equilibrium_can_be_judged_again_from_its_tables():
    found = study(steps(), perspective=Equilibrium())
    judge = Equilibrium(start=found.sites, projects=found.projects, max_iterations=0)
    again = study(steps(), perspective=judge)
    assert again.results["status"].item() == "equilibrium" and again.projects.equals(found.projects)


def test_the_contracted_investor_says_that_it_builds_none():
    results = study(conejo(), AS_LARGE, Storage(), perspective=Contracted())
    assert results.projects.empty
    assert any("none of the projects" in notice for notice in results.notices)


def test_a_merchant_builds_storage_and_a_project_together():
    # A MW of the turbine nets 6 × 40 − 100 a day and one of storage 6 × 100 − 220, up to 20 MW.
    tables = Tables().unit("A", 20, 80).unit("A", 120).load("A", hours((50, 18), (100, 6)))
    tables.project("turbine", "generator", 30, 100, bus="A", marginal_cost=80)
    storage = Storage(max_energy_mwh=60, efficiency=1)
    row = row_of(tables, "monolithic", storage, perspective=Merchant(block_mw=5))
    assert (row.status, row.power_mw, row.project_cost) == ("optimal", 10, approx(1000))
    assert -row.objective == approx(10 * 140 + 10 * (600 - 177.40 - 6 * 7.096), abs=0.1)
