"""Flows that can be worked out on paper."""

import math

import numpy as np
import pytest
from pytest import approx

from esmarket.errors import CaseError
from tests.support.solving import base_of, both_networks, first_day
from tests.support.tables import Tables

# One degree across two parallel lines of 0.1 per unit drives this much round the loop.
LOOP_MW = 100 / 0.2 * math.radians(1)


def two_towns(tables):
    return tables.unit("A", 10).unit("B", 50).load("B", 100)


@both_networks
@pytest.mark.parametrize(
    ("second_line", "flows"),
    [
        ({"x_pu": 0.3}, [75, 25]),
        ({"x_pu": -0.3}, [150, -50]),
        ({"tap": 1.5}, [60, 40]),
        ({"shift_deg": 1}, [50 + LOOP_MW, 50 - LOOP_MW]),
        ({"limit_mw": 0}, [50, 50]),
        ({"limit_mw": 30}, [30, 30]),
        ({"x_pu": -0.3, "limit_mw": 30}, [90, -30]),
        ({"shift_deg": -1, "limit_mw": 30}, [30 - 2 * LOOP_MW, 30]),
    ],
)
def test_parallel_lines(method, second_line, flows):
    tables = two_towns(Tables().line("A", "B").line("A", "B", **second_line))
    assert first_day(tables, method).line_flow_mw[0] == approx(flows)


@both_networks
def test_a_limit_holds_against_the_lines_direction(method):
    day = first_day(two_towns(Tables().line("B", "A", limit_mw=30)), method)
    assert day.line_flow_mw == approx(-30)


@both_networks
def test_a_mesh_gives_matpowers_flows(method):
    make_b = pytest.importorskip("pypower.makeBdc").makeBdc
    # from, to, reactance, tap, shift
    rows = [(0, 1, 0.1, 1, 0), (1, 2, -0.03, 1, 0), (2, 3, 0.2, 0.95, 3), (3, 0, 0.15, 1.1, 0)]
    rows += [(0, 2, 0.25, 1, -2), (2, 0, 0.3, 1, 0)]
    injection_mw = np.array([120.0, -20, -30, -70])
    bus, branch = np.zeros((4, 13)), np.zeros((len(rows), 13))
    bus[:, 0], branch[:, 10], branch[:, [0, 1, 3, 8, 9]] = range(4), 1, rows
    b_bus, b_line, bus_shift, line_shift = make_b(100, bus, branch)
    angles = np.linalg.solve(b_bus.toarray()[1:, 1:], (injection_mw / 100 - bus_shift)[1:])
    expected_mw = 100 * (b_line @ np.r_[0, angles] + line_shift)

    tables = Tables().unit("n0", 10).load("n1", 20).load("n2", 30).load("n3", 70)
    for start, end, x_pu, tap, shift_deg in rows:
        tables.line(f"n{start}", f"n{end}", x_pu, tap=tap, shift_deg=shift_deg)
    assert first_day(tables, method).line_flow_mw[0] == approx(expected_mw)


@both_networks
def test_islands_and_isolated_buses_balance_alone(method):
    tables = Tables().line("A", "B").unit("A", 10).load("B", 100)
    tables.line("C", "D").unit("D", 30).load("C", 40)
    tables.load("E", 5).resource("F", "renewable", 7).bus("G")
    base = base_of(tables, method)
    assert base.outcome.operating_cost == approx(24 * (1000 + 1200 + 5 * 10_000 + 7 * 50))
    assert base.prices.lmp[0, 0, :4] == approx([10, 10, 30, 30])
    assert np.isfinite(base.prices.lmp).all()


@both_networks
def test_a_bus_that_sheds_all_its_load_prices_the_next_mwh_at_shedding(method):
    tables = Tables().line("A", "B").unit("A", 10).load("B", 100).load("C", 5)
    assert base_of(tables, method).prices.lmp[0, :, 2] == approx(10_000)


@both_networks
@pytest.mark.parametrize(("ends", "flow_mw"), [("AB", 30), ("BA", -30)])
def test_a_link_joins_islands_up_to_its_limit(method, ends, flow_mw):
    base = base_of(two_towns(Tables()).link(*ends, 30), method)
    assert base.outcome.days[0].link_flow_mw == approx(flow_mw)
    assert base.prices.lmp[0, 0] == approx([10, 50])


@both_networks
@pytest.mark.parametrize(
    ("coefficients", "limits", "import_mw"),
    [
        ({"L1": 1, "L2": -1}, {"max_mw": 70}, 70),
        ({"L1": -1, "L2": 1}, {"min_mw": -70}, 70),
        ({"L1": 0.5}, {"min_mw": -5, "max_mw": 10}, 40),
        ({"L2": 1}, {"max_mw": 0}, 100),
        ({"L1": 1}, {"max_mw": 0}, 0),
    ],
)
def test_an_interface_limits_a_weighted_sum(method, coefficients, limits, import_mw):
    tables = two_towns(Tables().line("A", "B").line("B", "A").interface(coefficients, **limits))
    assert first_day(tables, method).output_mw[:, 0] == approx(import_mw, abs=1e-6)


def test_zero_reactance_is_refused_by_name():
    with pytest.raises(CaseError, match=r"(?s)lines\.csv.*(L2|row 3).*x_pu"):
        two_towns(Tables().line("A", "B").line("A", "B", 0)).case()
