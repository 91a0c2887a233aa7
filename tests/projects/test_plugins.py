"""Blocks that declare projects, and blocks whose terms reach an owner's accounts."""

from dataclasses import dataclass

import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

from esmarket import (
    Centralized,
    Equilibrium,
    Merchant,
    Plan,
    Project,
    SizedProject,
    Storage,
    load_case,
    run,
)
from esmarket.errors import PluginError
from esmarket.study.opening import open_market
from esmarket.study.point import Point
from tests.support.solving import AS_LARGE, METHODS, market_of, row_of, study
from tests.support.tables import Tables, hours

TEN_YEARS = {"lifetime_years": 10, "discount_rate": 0}  # so $3.65/kW is $1 a MW and day


def two_days(short_mw=(10, 30)):
    """For six hours a day, a line of 80 MW leaves the town so many MW of power $100 dearer."""
    tables = Tables(weights=(1, 1)).line("A", "B", limit_mw=80).unit("A", 20).unit("B", 120)
    return tables.load("B", hours(*(run for mw in short_mw for run in ((50, 18), (80 + mw, 6)))))


@dataclass(frozen=True)
class Upgrade:
    line: str = "L1"

    def projects(self, case):
        return [Project("wires", branch=self.line, max_mw=50, cost_per_kw=400 * 3.65, **TEN_YEARS)]

    def build(self, block, day):
        for hour in day.hours:
            day.raise_limit(self.line, hour, day.size_mw("wires"))


@pytest.mark.parametrize("method", [*METHODS, AS_LARGE])
def test_all_days_share_one_size(method):
    # A MW saves $600 on a day that needs it, so only those that both days need pay their $400.
    results = study(two_days(), method, blocks=[Upgrade()])
    row, built = results.results.iloc[0], results.projects.iloc[0]
    assert (built.kind, built.branch, built.size_mw) == ("line", "L1", approx(10))
    assert (row.net_benefit, row.project_profit) == approx((10 * 200, 10 * 600))
    assert row.generator_gain == approx(0, abs=1e-4)


@dataclass(frozen=True)
class Turbines:
    """Two turbines at the town, on one plot that has room for 12 MW."""

    def projects(self, case):
        return [
            Project(name, bus="B", max_mw=20, cost_per_kw=3.65 * cost, **TEN_YEARS)
            for name, cost in (("frugal", 100), ("thirsty", 10))
        ]

    def build(self, block, day):
        fuel = {"frugal": 30, "thirsty": 60}
        block.mw = pyo.Var(list(fuel), day.hours, bounds=(0, 100))
        block.rows = pyo.ConstraintList()
        block.rows.add(sum(map(day.size_mw, fuel)) <= 12)
        for (name, hour), mw in block.mw.items():
            block.rows.add(mw <= day.size_mw(name))
            day.inject("B", hour, mw)
            day.add_cost("turbines", fuel[name] * mw)


@pytest.mark.parametrize("method", ["monolithic", AS_LARGE, "benders alone"])
def test_a_rule_on_sizes_alone_holds(method, monkeypatch):
    # The first 10 MW net 540 − 100 if frugal. The next are used on one day: 270 − 100 or 180 − 10.
    if method == "benders alone":
        monkeypatch.setattr("esmarket.solve.sizing.decomposed.SETTLED_UP_TO", 0)
        monkeypatch.setattr("esmarket.solve.lp.idle_units.FEWEST_ROWS", 0)
        monkeypatch.setattr("esmarket.solve.lp.idle_units.SPARE", 0)
        method = AS_LARGE
    row = row_of(two_days(), method, blocks=[Turbines()])
    assert row.net_benefit == approx(10 * 440 + 2 * 170, rel=1e-3)
    assert row.bound <= row.base_operating_cost - (10 * 440 + 2 * 170) + 1e-3


@dataclass(frozen=True)
class Wind:
    def projects(self, case):
        return [Project("wind", bus="B", max_mw=40, cost_per_kw=3.65 * 700, **TEN_YEARS)]

    def build(self, block, day):
        for hour in day.hours:
            day.inject("B", hour, day.size_mw("wind"))
        day.add_cost("upkeep", 50 * day.size_mw("wind"))


@pytest.mark.parametrize("method", ["monolithic", AS_LARGE])
def test_a_merchant_builds_a_blocks_project(method):
    # A MW earns $1,080 up to 10 MW, $780 up to 30 MW, and costs $750.
    results = study(two_days(), method, blocks=[Wind()], perspective=Merchant(max_plans=1))
    row, built = results.results.iloc[0], results.projects.iloc[0]
    assert (row.status, -row.objective) == ("optimal", approx(10 * 330))
    assert (built.kind, built.size_mw, built.market_profit) == ("wind", 10, approx(10 * 1030))


@dataclass(frozen=True)
class StorageAlone:
    def decide(self, market):
        return market.adopt(market.optimise(lambda m: m.operating_cost + m.investment_cost))


@pytest.mark.parametrize("method", ["monolithic", AS_LARGE])
def test_a_goal_that_does_not_count_projects_gets_none_for_free(method):
    points = [StorageAlone(), Centralized()]
    results = study(two_days(), method, blocks=[Upgrade()], perspective=points)
    assert results.projects["point"].tolist() == [1]
    assert any("counts no cost for wires" in notice for notice in results.notices)


@pytest.mark.parametrize("method", ["monolithic", AS_LARGE])
def test_a_goal_may_limit_sizes_and_emissions(method):
    tables = Tables().unit("A", 20, co2_t_per_mwh=1).load("A", 100)
    tables.project("wind", "renewable", 90, 600, bus="A", block_mw=7)
    tables.project("free", "renewable", 10, 0, bus="A")
    market = market_of(tables, method)
    capped = market.optimise(lambda m: m.total_cost, lambda m: m.totals["emissions_t"] <= 24 * 60)
    assert [capped.plan.size_mw(name) for name in ("wind", "free")] == approx([35, 10])
    assert capped.bound <= capped.objective + 1e-6
    small = market.optimise(lambda m: m.total_cost, lambda m: m.projects["free"] <= 4)
    assert small.plan.project_mw == approx(4)
    assert market.optimise(
        lambda m: m.operating_cost + 0 * m.project_cost
    ).plan.project_mw == approx(94)


def test_a_planner_builds_beside_a_given_part_of_a_project():
    market = market_of(two_days().project("more", "line", 50, 400, branch="L1"), AS_LARGE)
    decision = market.given(Plan((), (SizedProject("more", 4),))).optimise(lambda m: m.total_cost)
    assert [each.size_mw for each in decision.plan.projects] == approx([6, 4])
    assert decision.outcome.project_cost == approx(4000)


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ([Upgrade("L9")], "no such branch as 'L9'"),
        ([Upgrade(), type("Again", (Upgrade,), {})()], "already a project named wires"),
        (
            [type("Bare", (), {"build": Upgrade.build, "line": "L1"})()],
            "There is no project 'wires'",
        ),
    ],
)
def test_a_faulty_declaration_is_named(blocks, message):
    with pytest.raises(PluginError, match=message):
        study(two_days(), blocks=blocks)


PEAKER_OWNERS_STORAGE = Storage(
    rated_at="grid",
    round_trip_efficiency=0.8,
    duration_h=4,
    max_duration_h=4,
    max_energy_mwh=1600,
    cost_per_kw=547.5,
    cost_per_kwh=0,
    **TEN_YEARS,
)
RIVALS = Equilibrium(owners=["incumbent", "entrant"], block_mw=25)


@dataclass(frozen=True)
class CarbonPrice:
    """As the manual has it, with no payer named."""

    def build(self, block, day):
        day.add_cost("carbon", 50 * 0.4 * sum(day.model.thermal.output_mw.values()))


@dataclass(frozen=True)
class Metered:
    """The same price, through variables of the block's own."""

    names_payer: bool

    def build(self, block, day):
        output_mw = day.model.thermal.output_mw
        block.tonnes = pyo.Var(list(output_mw))
        block.meter = pyo.Constraint(
            list(output_mw), rule=lambda _, *at: block.tonnes[at] == 0.4 * output_mw[at]
        )
        for (unit, _), tonnes in block.tonnes.items():
            day.add_cost("carbon", 50 * tonnes, **{"unit": unit} if self.names_payer else {})


@dataclass(frozen=True)
class CarbonPriceOnAll:
    def build(self, block, day):
        outputs = day.model.thermal.output_mw, day.model.case_projects.generator_mw
        day.add_cost("carbon", 50 * 0.4 * sum(mw for each in outputs for mw in each.values()))


@pytest.mark.parametrize("block", [CarbonPrice(), Metered(True), CarbonPriceOnAll()])
def test_a_block_that_spares_generator_projects_gets_a_notice(block):
    tables = Tables().unit("A", 30).load("A", 100)
    tables.project("twin", "generator", 100, 100, bus="A", marginal_cost=30)
    results, spares = study(tables, blocks=[block]), block != CarbonPriceOnAll()
    assert results.results["net_benefit"].item() == approx(spares * 100 * (24 * 20 - 100))
    assert any("not the generator projects" in notice for notice in results.notices) == spares


def town_game(case=None, **settings):
    case = case or load_case("town")
    return run(case, RIVALS, storage=PEAKER_OWNERS_STORAGE, progress=False, **settings).owners


@pytest.fixture(scope="module")
def with_dearer_fuel():
    case = load_case("town")
    case.generators["marginal_cost"] += 20
    return town_game(case)


@pytest.mark.parametrize("block", [CarbonPrice(), Metered(names_payer=True)])
def test_an_owner_pays_for_its_units_carbon(block, with_dearer_fuel):
    owners = town_game(blocks=[block])
    assert owners["existing_gain"].tolist() == approx([-75_000, 0])
    pd.testing.assert_frame_equal(owners, with_dearer_fuel, atol=1e-3)


def test_a_cost_with_no_payer_stops_the_game_before_any_solve():
    point = Point(blocks=(Metered(names_payer=False),), storage=PEAKER_OWNERS_STORAGE)
    market = open_market(load_case("town"), point)
    with pytest.raises(PluginError, match="the cost carbon in the block metered has no payer"):
        RIVALS.decide(market)
    assert not market._system.is_solved


@dataclass(frozen=True)
class Device:
    def build(self, block, day):
        block.mw = pyo.Var(day.hours, bounds=(0, 5))
        for hour, mw in block.mw.items():
            day.inject("town", hour, mw)
            day.add_cost("device", 1000 * mw)


def test_a_device_that_touches_no_owner_stops_nothing():
    pd.testing.assert_frame_equal(town_game(blocks=[Device()]), town_game(), atol=1e-3)


@dataclass(frozen=True)
class Deals:
    """A mill curtails 10 MW for $70, the old plant pays rent, and units sell their headroom."""

    def build(self, block, day):
        block.mw = pyo.Var(day.hours, bounds=(0, 10))
        day.require("headroom", 1000, shortage_cost=3)
        day.add_cost("rent", 500, plant="S1")
        for hour, mw in block.mw.items():
            day.inject("A", hour, mw, load="D1")
            day.add_cost("curtailment", 70 * mw, load="D1")
            day.supply("headroom", hour, 200 - day.model.thermal.output_mw["G1", hour])


def test_each_term_reaches_its_side_and_its_owner():
    tables = Tables(format=2).unit("A", 100, 200, owner="ann").load("A", 50)
    market = market_of(tables.plant("A", 1, 1, owner="bo"), blocks=(Deals(),))
    accounts = market.accounts(market.base)
    # Energy costs $103, since a MWh also takes $3 of headroom. So each of the unit's MW nets $3.
    headroom = 24 * 200 * 3
    assert accounts.owners == approx({"ann": headroom, "bo": -500})
    assert (accounts.generators, accounts.existing_storage) == approx((headroom, -500))
    assert accounts.consumers_pay == approx(24 * (40 * 103 + 10 * 70 + 1000 * 3))


def test_an_unknown_payer_is_refused():
    with pytest.raises(PluginError, match="no plant 'S1'"):
        study(Tables().unit("A", 100, 200).load("A", 50), blocks=[Deals()])
