"""A $10 unit beside a $100 one that can always fill in, so that each rule shows in its output."""

import pytest
from pytest import approx

from esmarket.settings import Scenario
from tests.support.solving import first_day
from tests.support.tables import Tables, hours

FLAT = hours((100, 24))
ONE_IDLE_HOUR = hours((100, 23), (0, 1))
OFF = hours((0, 24))


def beside_a_peaker(load, marginal_cost=10, **cells):
    tables = Tables().unit("A", marginal_cost, 100, **{"p_min_mw": 50, **cells})
    return tables.unit("A", 100).load("A", load)


def test_a_unit_whose_ramp_is_below_its_minimum_starts_and_stops():
    tables = beside_a_peaker(hours((0, 6), (100, 12), (0, 6)), ramp_up_mw_h=10, ramp_down_mw_h=10)
    climb = [0] * 6 + [50, 60, 70, 80, 90, 100]
    assert first_day(tables).output_mw[:, 0] == approx(climb + climb[::-1])


@pytest.mark.parametrize(
    ("cells", "load", "output"),
    [
        ({"min_up_h": 23}, ONE_IDLE_HOUR, ONE_IDLE_HOUR),
        ({"min_up_h": 24}, ONE_IDLE_HOUR, OFF),
        ({"min_up_h": 168}, ONE_IDLE_HOUR, OFF),
        ({"min_down_h": 24}, ONE_IDLE_HOUR, OFF),
        ({"min_down_h": 168}, ONE_IDLE_HOUR, OFF),
        ({"min_up_h": 168, "min_down_h": 168}, FLAT, FLAT),
        ({"min_up_h": 168, "initial_status_h": -1}, hours((0, 20), (100, 4)), None),
        ({"min_down_h": 168, "initial_status_h": 1}, ONE_IDLE_HOUR, ONE_IDLE_HOUR),
        ({"min_down_h": 168, "initial_status_h": -100}, FLAT, OFF),
    ],
)
def test_minimum_times_of_a_day_or_more(cells, load, output):
    day = first_day(beside_a_peaker(load, **cells))
    assert day.output_mw[:, 0] == approx(load if output is None else output)


def test_stopping_at_midnight_costs_a_start():
    day = first_day(beside_a_peaker(hours((100, 12), (0, 12)), startup_cost=700))
    assert day.cost == approx(12 * 1000 + 700)


def test_a_unit_that_runs_all_day_never_starts():
    day = first_day(beside_a_peaker(FLAT, startup_cost=700, no_load_cost=5))
    assert day.cost == approx(24 * 1005)


def test_a_ramp_holds_across_midnight():
    tables = beside_a_peaker(hours((20, 12), (100, 12)), p_min_mw=0, ramp_down_mw_h=20)
    assert first_day(tables).output_mw[-4:, 0] == approx([100, 80, 60, 40])


@pytest.mark.parametrize(("min_up_h", "hours_on"), [(4, 4), (5, 0)])
def test_minimum_up_time_holds_across_midnight(min_up_h, hours_on):
    tables = beside_a_peaker(hours((100, 2), (0, 20), (100, 2)), min_up_h=min_up_h)
    assert first_day(tables).on[:, 0].sum() == hours_on


def test_minimum_down_time_holds_across_midnight():
    tables = beside_a_peaker(hours((0, 1), (100, 22), (0, 1)), min_down_h=5)
    assert first_day(tables).on[:, 0].sum() == 19


@pytest.mark.parametrize(
    ("cells", "first_hours"),
    [
        ({"initial_status_h": -1, "min_down_h": 3}, [0, 0, 100, 100]),
        ({"initial_status_h": -1, "min_down_h": 3, "p_min_mw": 0}, [0, 0, 100, 100]),
        ({"initial_status_h": -9, "ramp_up_mw_h": 20}, [50, 70, 90, 100]),
        ({"initial_status_h": 9, "ramp_up_mw_h": 20}, [100, 100, 100, 100]),
        ({"initial_status_h": 9, "ramp_up_mw_h": 20, "initial_mw": 55}, [75, 95, 100, 100]),
        ({"initial_status_h": 1, "min_up_h": 4, "marginal_cost": 200}, [50, 50, 50, 0]),
    ],
)
def test_an_initial_state_takes_the_place_of_the_wrap_around(cells, first_hours):
    day = first_day(beside_a_peaker(FLAT, **cells))
    assert day.output_mw[:4, 0] == approx(first_hours)


@pytest.mark.parametrize(("cells", "starts"), [({}, 0), ({"initial_status_h": -1}, 1)])
def test_without_commitment_every_unit_is_on(cells, starts):
    tables = beside_a_peaker(FLAT, 200, no_load_cost=5, startup_cost=700, min_down_h=4, **cells)
    day = first_day(tables, commitment=False)
    assert day.on == approx(1)
    assert day.cost == approx(24 * (50 * 200 + 5 + 50 * 100) + starts * 700)


def test_cost_segments_run_from_zero_and_replace_the_single_cost():
    tables = beside_a_peaker(FLAT, 1, segments=[(30, 10), (80, 20), (100, 150)])
    assert first_day(tables).cost == approx(24 * (30 * 10 + 50 * 20 + 20 * 100))


def test_a_negative_minimum_consumes_at_the_first_segments_price():
    tables = Tables().unit("A", 0, 100, -30, segments=[(50, 40), (100, 60)])
    day = first_day(tables.unit("A", 10).load("A", 20))
    assert day.output_mw[0] == approx([-30, 50])
    assert day.cost == approx(24 * (50 * 10 - 30 * 40))


def test_the_scenario_scales_running_cost_and_renewables_only():
    load = hours((100, 12), (0, 12))
    tables = beside_a_peaker(load, segments=[(100, 10)], no_load_cost=5, startup_cost=700)
    tables.resource("A", "renewable", load / 10).resource("A", "fixed", load / 10)
    tables.resource("A", "hydro", load / 10, marginal_cost=1)
    day = first_day(tables, scenario=Scenario(thermal_cost_factor=3, renewable_factor=2))
    assert day.cost == approx(12 * (3 * (60 * 10 + 5) + 10) + 700)
