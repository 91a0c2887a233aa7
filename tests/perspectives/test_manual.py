"""The Python in the README and in the manual runs, and does what its text says."""

import re
import runpy
from pathlib import Path

import pandas as pd
from pytest import approx

ROOT = Path(__file__).parents[2]


def executed(page, tmp_path):
    text = (ROOT / page).read_text(encoding="utf-8")
    script = tmp_path / "page.py"
    script.write_text("\n".join(re.findall(r"```python\n(.*?)```", text, re.S)), encoding="utf-8")
    return runpy.run_path(str(script), run_name="page")


def test_the_plugin_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = executed("docs/plugins.md", tmp_path)
    assert names["budgeted"].results["investment_cost"].tolist() == approx([500, 1000])
    bold, wary = names["investors"].results["objective"]
    assert bold < wary <= 1e-6
    assert sorted(names["following"].sites["owner"]) == ["", "rival"]
    assert any("The rival earns $" in notice for notice in names["following"].notices)
    limited = names["limited"]
    drawn_mwh = limited.dispatch.groupby("date")["discharge_mw"].sum() / 0.9
    assert drawn_mwh.max() == approx(limited.results["energy_mwh"].item() / 2) and drawn_mwh.any()
    assert names["held"].reserve_prices["price"].max() == approx(30)
    assert names["held"].results["reserve_revenue"].item() > 0
    # The block's upgrade is the one that a table of projects gives.
    cells = {"kind": "line", "branch": "farm-city", "max_mw": 100, "cost_per_kw": 150}
    table = pd.DataFrame([cells | {"project": "upgrade", "lifetime_years": 40}])
    built_in = names["run"](names["case"], projects=table, storage=names["Storage"](max_sites=1))
    assert built_in.projects["size_mw"].item() > 1
    pd.testing.assert_frame_equal(names["upgraded"].projects, built_in.projects)
    sizes = names["hybrid"].projects.set_index("project")["size_mw"]
    assert 0 < sizes["connection"] < sizes["panels"] + sizes["battery"]
    # A carbon price on every MWh of every unit is the same as dearer fuel.
    case, storage = names["case"], names["Storage"](max_sites=0)
    case.generators["marginal_cost"] += 0.4 * 50
    dearer = names["run"](case, storage=storage).results["objective"]
    assert names["taxed"].results["objective"].tolist() == approx(dearer.tolist(), rel=1e-5)
    assert not names["taxed"].notices


def test_the_investor_with_its_own_objective(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (row,) = executed("docs/perspectives.md", tmp_path)["results"].results.itertuples()
    assert row.status == "optimal"
    assert row.market_profit >= 1.2 * row.investment_cost > 0


def test_the_python_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = runpy.run_path(str(ROOT / "examples" / "python_api.py"))["results"]
    assert results.results["beta"].tolist() == [0, 1] and len(results.sites)
