"""The six-bus cases, whose values a separate solver found at a gap of 1e-7."""

import pandas as pd
import pytest
from pytest import approx

from esmarket.model.spillage import SameAsRenewable
from esmarket.perspectives.beta_weighted import BetaWeighted
from esmarket.perspectives.centralized import Centralized
from esmarket.settings import Solver, Storage
from tests.support.reference import Reference
from tests.support.solving import NO_STORAGE, every_method, row_of, study
from tests.support.tables import CASES, Tables

TWO_SITES = Storage(max_sites=2, max_energy_mwh=120)
ONE_SITE = Storage(max_sites=1, max_energy_mwh=60)
SHARING = Storage(max_sites=1, max_energy_mwh=60, exclusive=False)
# case, storage, VoRS, β, objective
KNOWN = [
    ("six_bus", NO_STORAGE, 0, None, 116_005.68),
    ("six_bus", NO_STORAGE, 50, None, 138_587.35),
    ("six_bus", TWO_SITES, 0, None, 109_950.99),
    ("six_bus_convex", NO_STORAGE, 0, None, 98_723.43),
    ("six_bus_convex", NO_STORAGE, 50, None, 115_441.40),
    ("six_bus_convex", TWO_SITES, 0, None, 96_673.46),
    ("six_bus_convex", TWO_SITES, 0, 0.1, 95_742.42),
    ("six_bus_convex", TWO_SITES, 0, 1, 84_003.80),
    ("six_bus_convex", ONE_SITE, 50, None, 113_104.76),
    ("six_bus_convex", SHARING, 50, None, 113_096.61),
]


@every_method
@pytest.mark.parametrize(
    ("name", "storage", "vors", "beta", "value"), KNOWN, ids=[str(row[-1]) for row in KNOWN]
)
def test_objective_and_bound(method, name, storage, vors, beta, value):
    perspective = Centralized() if beta is None else BetaWeighted(beta=beta)
    spillage = SameAsRenewable(vors=vors)
    # Exact solves of commitment with siting are slow, and only `monolithic` promises the value.
    gap = 0.02 if (name, method) == ("six_bus", "two_stage") and storage.max_sites else 1e-7
    settings = {"perspective": perspective, "spillage": spillage, "solver": Solver(mip_gap=gap)}
    row = row_of(Tables.read(name), method, storage, **settings)
    assert row.objective >= value - 0.01
    assert not row.bound > value + 0.01
    if method == "monolithic":
        assert row.status == "optimal"
    if row.status == "optimal":
        assert (row.objective, row.bound) == approx((value, value), rel=max(gap, 1e-6))


@every_method
def test_base_prices(method):
    results = study(Tables.read("six_bus_convex"), method, spillage=SameAsRenewable(vors=0))
    known = pd.read_csv(CASES / "six_bus_convex_lmp.csv")
    both = known.merge(results.base_lmp, on=["date", "hour", "bus"], validate="one_to_one")
    assert len(both) == len(results.base_lmp) == 2 * 24 * 6
    assert both["lmp_y"].to_numpy() == approx(both["lmp_x"].to_numpy(), rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("row", [4, 5, 9])
def test_the_reference_solver_of_these_tests_agrees(row):
    name, storage, vors, _, value = KNOWN[row]
    found = Reference(Tables.read(name), storage if storage.max_sites else None, vors=vors)
    assert found.objective == approx(value, abs=0.01)
