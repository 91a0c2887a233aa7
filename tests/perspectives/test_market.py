"""The services that a plugin builds on."""

from dataclasses import dataclass, replace

import pyomo.environ as pyo
import pytest
from pytest import approx

from esmarket import BetaWeighted, Centralized, Plan, Site, Storage, check_perspective, run
from esmarket.errors import PluginError
from tests.support.solving import AS_LARGE, METHODS, row_of, study
from tests.support.two_towns import BASE_COST, COST_PER_MW, VALUE_PER_MW, two_towns

ROOMY = Storage(max_sites=1, max_energy_mwh=240)
any_method = pytest.mark.parametrize("method", [*METHODS, AS_LARGE])


@dataclass(frozen=True)
class Does:
    what: object

    def decide(self, market):
        return self.what(market)


def decided(what, method="monolithic", storage=ROOMY):
    return row_of(two_towns(), method, storage, perspective=Does(what))


@any_method
def test_a_budget_limits_the_plan(method):
    row = decided(
        lambda market: market.optimise(lambda m: m.total_cost, lambda m: m.investment_cost <= 1000),
        method,
    )
    assert row.power_mw == approx(1000 / COST_PER_MW, rel=1e-5)


@any_method
def test_a_constraint_can_call_for_a_bus_that_no_price_favours(method):
    row = decided(
        lambda market: market.optimise(
            lambda m: m.total_cost, lambda m: [m.storage.power_mw["A"] >= 3]
        ),
        method,
    )
    assert row.objective == approx(BASE_COST + 3 * COST_PER_MW, rel=1e-6)


@any_method
def test_a_goal_may_have_whole_variables_of_its_own(method):
    def in_blocks_of_seven(m):
        yield m.storage.total_power_mw == 7 * m.variable(whole=True)

    row = decided(
        lambda market: market.optimise(lambda m: m.total_cost, in_blocks_of_seven), method
    )
    assert row.power_mw == approx(21)


@any_method
def test_a_goal_that_ignores_cost_still_gets_a_least_cost_dispatch(method):
    def price_taker(market):
        return market.optimise(lambda m: m.investment_cost - m.storage.profit(market.base.prices))

    row = decided(price_taker, method, replace(ROOMY, max_energy_mwh=60))
    assert (row.profit, row.savings) == approx((10 * VALUE_PER_MW,) * 2, rel=1e-5)


def test_the_gains_of_each_side():
    # With 30 MW the evening's 600 MWh cost A's $20 plus the plant's losses, in place of $120.
    row = decided(lambda market: market.adopt(Plan((Site("B", 30, 180),))))
    evening = 20 / 0.81
    assert row.consumer_gain == approx(600 * (120 - evening))
    assert row.congestion_gain == approx(-480 * (120 - evening))
    assert (row.generator_gain, row.storage_gain) == approx((0, 0), abs=1e-4)
    assert row.market_savings == approx(120 * (120 - evening))


@pytest.mark.parametrize(
    ("what", "message"),
    [
        (lambda market: None, "does returned NoneType"),
        (lambda market: 1 / 0, r"does failed \(.*test_market.py, line \d+\): ZeroDivision"),
        (lambda market: market.adopt(Plan((Site("B", 50, 300),))), "power at bus B is outside"),
        (lambda market: replace(market.adopt(Plan()), status="optimal"), "without a bound"),
        (lambda market: replace(market.adopt(Plan()), bound=1e9), "bound above"),
        (lambda market: market.optimise(lambda m: m.total_cost**2), "must be linear"),
        (lambda market: market.optimise(lambda m: m.storage.built["B"].fix(1) or 0), "than fix"),
    ],
)
def test_a_broken_perspective_is_named(what, message):
    with pytest.raises(PluginError, match=message):
        run(two_towns().case(), Does(what), storage=ROOMY)


def test_a_broken_perspective_does_not_stop_the_others():
    results = run(two_towns().case(), [Does(lambda market: 1 / 0), Centralized()])
    assert (results.failures["point"].tolist(), results.results["point"].tolist()) == ([0], [1])


def test_the_conformance_check_passes_a_built_in_and_fails_a_fickle_one():
    assert check_perspective(BetaWeighted()).results["power_mw"].tolist() == approx([5])
    sizes = iter([1, 2])
    with pytest.raises(PluginError, match="two answers"):
        check_perspective(Does(lambda market: market.adopt(Plan((Site("town", next(sizes), 12),)))))


@pytest.mark.parametrize("method", ["monolithic", AS_LARGE])
def test_narrowed_candidates_bind_that_point_and_no_other(method):
    only_a = Does(lambda market: market.optimise(lambda m: m.total_cost, buses=["A"]))
    results = study(two_towns(), method, ROOMY, perspective=[only_a, Centralized(), only_a])
    assert results.sites[["point", "bus"]].values.tolist() == [[1, "B"]]
    assert results.results["bound"].isna().tolist() == [True, False, True]


def test_free_energy_capacity_builds_no_site_without_power():
    results = study(two_towns(), storage=Storage(cost_per_kwh=0, max_energy_mwh=30))
    assert results.sites["bus"].tolist() == ["B"]


@dataclass(frozen=True)
class Adds:
    what: object

    def build(self, block, day):
        self.what(block, day)


def special_ordered_set(block, day):
    block.x = pyo.Var(range(3), bounds=(0, 1))
    block.sos = pyo.SOSConstraint(var=block.x, sos=2)


@pytest.mark.parametrize(
    ("what", "message"),
    [
        (special_ordered_set, "only linear constraints"),
        (lambda block, day: day.add_total("shedding", 1), "both a cost and a total"),
        (lambda block, day: day.inject("C", 0, 1), "block adds failed: .*bus 'C'"),
    ],
)
def test_a_block_that_would_be_misread_is_refused(what, message):
    with pytest.raises(PluginError, match=message):
        run(two_towns().case(), blocks=[Adds(what)])
