"""The report and the terminal with projects, carbon and bids, on a grid that is worked by hand.

Bus A makes power at $20 and 1 t a MWh, and spills wind for an hour. Bus B pays $120 at 0.5 t, and
imports 10 MW. In dollars a day:

    built              saves                             costs   earns
    10 MWh at A        10 × 20                =     200    100     200
    10 MW of sun at B  10 × 24 × 120          =  28,800  2,000  28,800
    20 MW more line    20 × (23 × 100 + 120)  =  48,400  2,000  48,400
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from esmarket import Centralized, Equilibrium, Scenario, Storage, run
from esmarket.cli.terminal import summary
from esmarket.model.spillage import SameAsRenewable
from esmarket.report import render_report
from esmarket.results.tables import COLUMNS
from tests.report.reading import Page, charts, drawn, opening, table
from tests.report.synthetic import product, synthetic
from tests.support.tables import Tables, hours

PLAIN = {"lifetime_years": 10, "discount_rate": 0}
BATTERY = Storage(
    cost_per_kw=36.5, cost_per_kwh=0, duration_h=1, efficiency=1, max_energy_mwh=10, **PLAIN
)
NO_STORAGE = replace(BATTERY, max_sites=0)
SUN = {"project": "sun", "kind": "renewable", "bus": "B", "max_mw": 10, "cost_per_kw": 730}
WIRES = {"project": "wires", "kind": "line", "branch": "L1", "max_mw": 20, "cost_per_kw": 365}
PROJECTS = pd.DataFrame([SUN | PLAIN, WIRES | PLAIN])


def solved(*perspectives, storage=BATTERY, projects=PROJECTS, bid=None, **settings):
    tables = Tables(format=3).bus("A").bus("B", candidate=False).line("A", "B", limit_mw=10)
    tables.unit("A", 20, co2_t_per_mwh=1).unit("B", 120, co2_t_per_mwh=0.5)
    tables.load("A", 50).load("B", 50).resource("A", "renewable", hours((100, 1), (0, 23)))
    if bid:
        tables.load("B", 5, value_per_mwh=bid)
    settings |= {"storage": storage, "projects": projects, "spillage": SameAsRenewable(vors=0)}
    return run(tables.case(), perspectives or Centralized(), **settings)


@pytest.fixture(scope="module")
def both():
    return solved(replay=True)


@pytest.fixture(scope="module")
def compared():
    """Nothing, projects alone, storage alone, and both."""
    return solved(storage=[NO_STORAGE, BATTERY], projects=[False, PROJECTS])


def test_storage_is_not_credited_with_what_projects_save(both):
    said = opening(both)
    assert said.startswith(
        "A plan of storage (10 MW and 10 MWh) and 2 projects saves $77,400 a day, for an "
        "investment of $4,100 a day. At market prices the storage pays for itself"
    )
    assert "on offer, each at its own cost: 1 renewable plant and 1 line upgrade." in said
    assert "Projects: 1 renewable plant (10 MW) and 1 line upgrade (20 MW)." in said
    assert "2 of 2 projects built are at their greatest size: sun and wires." in said
    assert "of $100 in storage and $4,000 in projects, the system gains $73,300 a day" in said
    assert (
        "it earns $200 a day from buying and selling energy, against an investment of $100" in said
    )
    assert "the projects earn $77,200 a day, against a cost of $4,000 a day" in said


def test_the_projects_are_listed_and_the_gains_add_up(both):
    assert table(both, "The projects of the plan").rows == [
        ("sun", "renewable plant", "Bus B", "10.00", "10.00", "2,000", "28,800", "28,800"),
        ("wires", "line upgrade", "L1 (A to B)", "20.00", "20.00", "2,000", "48,400", "48,400"),
        ("All projects", "", "", "", "", "4,000", "77,200", "77,200"),
    ]
    gains = table(both, "Gains").columns  # no price moves, so nobody else gains
    assert (gains["Storage"], gains["Projects"]) == (["200"], ["77,200"])
    bars = drawn(charts(both)["who_gains"]).axes[0].patches
    assert sum(bar.get_width() for bar in bars) == approx(77_400)


def test_the_replay_sets_each_amount_beside_its_own_investment(both):
    assert "net benefit of $73,300 (estimate: $73,300). Its storage earns $200" in opening(both)
    for name, cost in (("replay_savings", 4100), ("replay_market_profit", 100)):
        assert drawn(charts(both)[name]).axes[0].lines[-1].get_ydata()[0] == approx(cost)


def test_the_proven_range_is_set_against_the_whole_investment(both):
    loose = both.results.assign(savings_at_least=1000.0, savings_at_most=80_000.0)
    assert "Its investment lies within that range" in opening(replace(both, results=loose))


def test_projects_alone_are_a_plan():
    results = solved(storage=NO_STORAGE, replay=True)
    said = opening(results)
    assert said.startswith(
        "A plan of 2 projects saves $77,200 a day, for an investment of $4,000 a day. "
        "No storage is built."
    )
    assert "No storage is allowed." in said
    assert not re.search("Nothing|pays for itself|repays|Storage is paid|Storage costs", said)
    assert list(charts(results)) == ["map", "who_gains", "replay_savings"]
    assert "point 0: no storage" in summary(results)


def test_projects_that_are_turned_down_are_not_a_study_of_the_base_case():
    said = opening(solved(storage=NO_STORAGE, projects=PROJECTS.assign(cost_per_kw=1e5)))
    assert "Where projects were on offer, no plan was found that is worth its cost." in said


def test_storage_alone_projects_alone_and_both_are_compared(compared):
    said = opening(compared)
    assert "Nothing is built at 1 of its 4 points." in said
    assert "$100 with storage alone, $73,200 with projects alone and $73,300 with storage" in said
    assert "counting only the storage of each plan, all 2 pay." in said
    cells = table(compared, "What is built").columns
    assert sorted(cells["Net benefit ($/day)"]) == ["0", "100", "73,200", "73,300"]
    assert len(drawn(charts(compared)["promised_and_realised"]).axes[0].get_yticks()) == 1
    assert "Storage's profit at market prices ($/day)" in Page(render_report(compared)).figure_words


def test_a_profit_that_rises_past_a_jump_is_not_called_the_favourable_side(compared):
    points = compared.results.assign(market_profit_low=[0, 0, 100.0, 300.0])
    page = render_report(replace(compared, results=points))
    assert "drawn with each plan 0.01% smaller" in page and "favourable side" not in page


def test_named_points_keep_their_names():
    results = synthetic(product(projects=[False, True], storage__max_sites=[0, 3])[1:])
    names = ["storage alone", "projects alone", "both"]
    results.results["name"] = names
    assert table(results, "How each was solved").columns["Point"] == names


def test_emissions_and_their_cost_are_given_with_and_without_the_plan():
    # Before: 23 × 60 + 24 × 40 × 0.5. After: 23 × 80 − 10 + 24 × 10 × 0.5.
    results = solved(scenario=Scenario(carbon_price=10))
    said = opening(results)
    assert "1,950 t of CO₂ a day with the plan, and 1,860 t without it: a rise of 4.8%." in said
    assert "Carbon costs $10 a tonne" in said and "The cost of carbon rises by $900 a day" in said
    assert not re.search("Emissions|Carbon|project|demand response", opening(synthetic()))


def test_demand_response_is_mentioned_only_where_there_is_some(both):
    assert "loads that bid go without 120 MWh a day" in opening(solved(bid=100))
    assert "demand response" not in render_report(both).lower()


def test_an_owners_net_profit_counts_its_projects():
    results = solved(Centralized(), Equilibrium(1, block_mw=10))
    net = f"{200 - 100 + 28_800 - 2000:,}"
    own, together = (table(results, title).columns for title in ("Each owner", "All owners"))
    assert (own["Projects (MW)"], own["Net profit ($/day)"]) == (["10.0"], [net])
    assert together["Investors' net profit ($/day)"] == [net]
    assert "not due to market power alone" in render_report(results)


def test_the_map_marks_each_kind_where_it_is():
    results = synthetic()
    rows = [
        {"project": "a", "kind": "renewable", "bus": "103", "owner": "one"},
        {"project": "a", "kind": "renewable", "bus": "103", "owner": "two"},
        {"project": "b", "kind": "fusion", "bus": "105"},
        {"project": "c", "kind": "link", "branch": "K", "from_bus": "100", "to_bus": "111"},
        {"project": "d", "kind": "generator", "bus": "107"},
    ]
    results.projects = pd.DataFrame(rows, columns=COLUMNS["projects"]).assign(point=0, size_mw=1)
    results.grid_buses.loc[7, ["lat", "lon"]] = np.nan
    at = results.grid_buses.set_index("bus")[["lon", "lat"]]
    figure = drawn(charts(results)["map"])
    marks = {line.get_marker(): line.get_xydata() for line in figure.axes[0].lines}
    assert marks["^"] == approx(at.loc[["103"]].to_numpy())
    assert marks["v"] == approx(at.loc[["105"]].to_numpy())
    assert figure.axes[0].collections[-1].get_segments()[0] == approx(at.iloc[[0, 11]].to_numpy())
    key = {text.get_text() for text in figure.legends[0].texts} - {"Congested line", "Storage site"}
    assert key == {"Renewable plant", "Fusion project", "Upgraded branch"}
    assert "1 renewable plant (2 MW), 1 generator (1 MW)" in opening(results)


def test_the_terminal_shows_projects_and_emissions_only_where_they_matter(both):
    printed = summary(both)
    assert "Projects: name (MW)\n  point 0: wires (20.0), sun (10.0)\n" in printed
    headings, cells = (re.split(r"\s{2,}", x) for x in printed.splitlines()[3:5])
    row = dict(zip(headings, cells, strict=True))
    assert (row["project cost"], row["t CO2"], row["base t CO2"]) == ("4,000", "1,950", "1,860")
    assert not re.search("project|CO2", summary(solved(projects=True)))
    priced = summary(solved(projects=True, scenario=Scenario(carbon_price=10)))
    assert "t CO2" in priced and "project" not in priced
