"""How a solve ends when time runs out, or when there is no solution."""

import numpy as np
import pytest

from esmarket.errors import SolveError
from esmarket.settings import Solver
from tests.support.solving import both_networks, every_method, row_of
from tests.support.tables import Tables, hours


def subset_sums():
    """All-or-nothing units: any answer is feasible, and none can be proved best."""
    random = np.random.default_rng(0)
    tables = Tables().unit("A", 100, 5000).load("A", random.uniform(600, 1400, 24))
    for mw in random.uniform(50, 100, 30):
        tables.unit("A", 10, mw, mw, min_up_h=3, min_down_h=3)
    return tables


def test_a_time_limit_gives_the_incumbent_marked_as_such():
    row = row_of(subset_sums(), solver=Solver(mip_gap=0, time_limit=4))
    assert row.status == "time_limit"
    assert row.bound < row.objective


@every_method
def test_a_time_limit_with_no_incumbent_is_an_error_that_says_so(method):
    with pytest.raises(SolveError, match="(?i)time limit"):
        row_of(subset_sums(), method, solver=Solver(time_limit=1e-9))


def second_day(first_mw, second_mw):
    return hours((first_mw, 24), (second_mw, 24))


def two_days():
    return Tables(weights=(1, 1)).line("A", "B", limit_mw=40).unit("B", 50)


@both_networks
@pytest.mark.parametrize(
    ("tables", "settings", "cause"),
    [
        (two_days().load("A", -30).load("B", second_day(50, 10)), {}, "negative load"),
        (two_days().load("A", second_day(-30, -60)).load("B", 100), {}, "line"),
        (
            two_days().unit("B", 10, 100, 30).load("B", second_day(50, 10)),
            {"commitment": False},
            "minimum",
        ),
        (
            two_days()
            .resource("B", "hydro", second_day(2, 40), min_mw=30)
            .load("B", second_day(50, 10)),
            {},
            "minimum",
        ),
    ],
    ids=["negative load", "line limit", "minimum output", "hydro minimum"],
)
def test_an_infeasible_case_names_the_day_and_the_likely_cause(method, tables, settings, cause):
    with pytest.raises(SolveError, match=f"(?is)2030-06-02.*{cause}"):
        row_of(tables, method, **settings)
