"""Gurobi, on cases within its free licence of 2,000 variables and rows."""

import numpy as np
import pytest
from pytest import approx

from esmarket import Merchant, Solver, Storage, run
from tests.support.random_cases import random_storage, random_tables
from tests.support.reference import Reference
from tests.support.two_towns import COST_PER_MW, VALUE_PER_MW, two_towns

pytest.importorskip("gurobipy")
GUROBI = Solver(name="gurobi")


@pytest.mark.parametrize("method", ["monolithic", "two_stage", "decomposed"])
def test_it_finds_the_plan_and_the_prices(method):
    results = run(
        two_towns().case(), storage=Storage(max_energy_mwh=60), method=method, solver=GUROBI
    )
    assert results.results["net_benefit"][0] == approx(10 * (VALUE_PER_MW - COST_PER_MW), rel=1e-5)
    at_b = results.base_lmp.query("bus == 'B'")["lmp"]
    assert at_b.tolist() == approx(np.repeat([20, 120, 20], [16, 6, 2]).tolist())
    assert "gurobipy" in results.about["versions"]


def test_it_commits_units_as_the_reference_does():
    tables = next(t for t in map(random_tables, range(20)) if len(t.weights) == 1)
    storage = random_storage(0)
    row = run(tables.case(), storage=storage, solver=GUROBI).results.iloc[0]
    assert (row.status, row.objective) == (
        "optimal",
        approx(Reference(tables, storage).objective, rel=1e-5),
    )


def test_it_solves_the_merchants_milp():
    storage = Storage(max_sites=1, max_energy_mwh=240)
    row = run(two_towns().case(), Merchant(6), storage=storage, solver=GUROBI).results.iloc[0]
    assert (row.status, row.power_mw) == ("optimal", 18)
