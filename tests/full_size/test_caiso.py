"""What must hold on the 4,128-bus case.

Sizes, savings and gaps are pinned from commit 0b1c9ba, so they only guard against change. Their
tolerances are what another search's commitments and the sizing's own gap can explain.
"""

import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

from esmarket import IteratedLmp, Merchant, Storage, load_case, run
from esmarket.results.result_folder import load_results

pytestmark = pytest.mark.slow

GIGAWATTS = {
    "cost_per_kw": 300,
    "cost_per_kwh": 100,
    "lifetime_years": 15,
    "duration_h": 4,
    "max_duration_h": 4,
    "max_sites": 20,
    "max_energy_mwh": 2000,
}


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("caiso")


def test_the_headline(tmp_path, cache, monkeypatch):
    monkeypatch.setenv("ESMARKET_CACHE", str(cache))
    words = ["+experiment=caiso_beta_sweep", "output_dir=out"]
    subprocess.run([sys.executable, "-m", "esmarket", *words], cwd=tmp_path, check=True)
    rows = load_results(tmp_path / "out").results
    assert rows["beta"].tolist() == [0, 0.001, 0.01, 0.1, 1]
    assert (rows["shed_mwh"] == 0).all() and (rows["power_mw"] > 0).all()
    assert ((rows["objective"] - rows["bound"]) / rows["objective"]).between(0, 0.0004).all()
    assert rows["siting_gap"].between(0, 0.01).all()
    assert (rows["site_count"] == 10).all()
    assert rows["power_mw"].tolist() == approx([83.33] * 5, rel=0.04)
    assert rows["savings"].tolist() == approx([42_519] * 3 + [42_306, 42_282], rel=0.02)
    assert rows["net_benefit"].tolist() == approx([24_187] * 3 + [23_975, 23_950], rel=0.02)
    assert rows["profit"].iloc[-1] == approx(49_326, rel=0.02)
    assert ((rows["savings_at_most"] - rows["savings_at_least"]) / rows["savings"] < 0.18).all()
    assert (np.diff(rows["profit"]) >= -1e-3).all() and (np.diff(rows["net_benefit"]) <= 1e-3).all()
    assert (rows["market_savings"] >= rows["savings"] - 0.1).all()
    assert (tmp_path / "out" / "report.html").exists() and (tmp_path / "mlflow.db").exists()


@pytest.mark.parametrize(
    ("commitment", "savings", "net_benefit", "within", "gap"),
    [("relaxed", 1_107_142, 430_152, 0.001, 4e-5), (True, 1_093_921, 416_930, 0.01, 0.0015)],
    ids=["relaxed", "whole"],
)
def test_gigawatts(cache, commitment, savings, net_benefit, within, gap):
    storage = Storage(**GIGAWATTS, exclusive=commitment is True)
    results = run(load_case("caiso"), storage=storage, commitment=commitment, cache=cache)
    (row,) = results.results.itertuples()
    assert (row.power_mw, row.savings) == approx((3664, savings), rel=0.03)
    assert row.net_benefit == approx(net_benefit, rel=within)
    assert 0 <= row.gap <= gap and 0 <= row.siting_gap <= 0.001
    assert row.shed_mwh == 0


def test_gigawatts_beside_their_rivals(cache):
    """Pinned from the run in experiments/results. PyPSA checks it on fewer days, in a benchmark."""
    storage = Storage(**GIGAWATTS, exclusive=False)
    results = run(load_case("caiso_projects"), storage=storage, commitment="relaxed", cache=cache)
    (row,) = results.results.itertuples()
    assert row.net_benefit == approx(474_395, rel=0.001) and 0 <= row.siting_gap <= 0.001
    assert row.power_mw == approx(3970, rel=0.03) and set(results.projects["kind"]) == {"line"}


def test_prices_that_react(cache):
    results = run(load_case("caiso"), [IteratedLmp(beta=1), Merchant(max_plans=20)], cache=cache)
    repriced, merchant = results.results.itertuples()
    assert repriced.profit == pytest.approx(repriced.market_profit, rel=0.05)
    assert merchant.status == "feasible" and merchant.bound < merchant.objective < 0
    assert merchant.profit <= merchant.savings
