"""Short ways to solve a test case with the product."""

import pytest

from esmarket.settings import Solver, Storage
from esmarket.study.market import open_market
from esmarket.study.point import Point
from esmarket.study.run import run

METHODS = ("monolithic", "two_stage", "decomposed")
EXACT = Solver(mip_gap=1e-7)
NO_STORAGE = Storage(max_sites=0)

# The two ways to state the network: bus angles, and shift factors.
both_networks = pytest.mark.parametrize("method", ["monolithic", "decomposed"])
every_method = pytest.mark.parametrize("method", METHODS)


def market_of(tables, method="monolithic", storage=NO_STORAGE, **settings):
    point = Point(method=method, storage=storage, **{"solver": EXACT, **settings})
    return open_market(tables.case(), point)


def base_of(tables, method="monolithic", **settings):
    """The base case: its `outcome` and its `prices`."""
    return market_of(tables, method, **settings).base


def first_day(tables, method="monolithic", **settings):
    return base_of(tables, method, **settings).outcome.days[0]


def study(tables, method="monolithic", storage=NO_STORAGE, **settings):
    results = run(tables.case(), method=method, storage=storage, **{"solver": EXACT, **settings})
    assert results.failures.empty, results.failures["error"].tolist()
    return results


def row_of(tables, method="monolithic", storage=NO_STORAGE, **settings):
    (row,) = study(tables, method, storage, **settings).results.itertuples()
    return row
