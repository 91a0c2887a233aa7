"""Sizing with relaxed commitment costs what PyPSA's capacity expansion does."""

import math
from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

from esmarket.case import representative_days
from esmarket.study.run import run
from experiments.benchmark.problem import BATTERY, shared_form
from tests.support.random_cases import random_tables
from tests.support.solving import EXACT

pytest.importorskip("pypsa")

CHEAP = replace(BATTERY, cost_per_kw=150, cost_per_kwh=30, max_energy_mwh=200)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3, 14])
def test_both_solve_the_same_program(seed):
    from experiments.benchmark.pypsa_expansion import expansion

    case = shared_form(random_tables(seed, committed_units=4).case())
    theirs = expansion(case, representative_days(case), CHEAP, "simplex", math.inf, threads=0)
    ours = run(case, storage=CHEAP, commitment="relaxed", method="monolithic", solver=EXACT)
    assert ours.results["power_mw"].item() > 1
    assert theirs.cost == approx(ours.results["objective"].item(), rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3, 14])
def test_both_build_the_same_projects(seed):
    from experiments.benchmark.pypsa_expansion import expansion

    tables = random_tables(seed, committed_units=2)
    bus, profile = next((row["bus"], row["profile"]) for row in tables.loads if "profile" in row)
    tables.project("wind", "renewable", 30, 150, bus=bus, profile=profile)
    tables.project("turbine", "generator", 30, 60, bus=bus, marginal_cost=35)
    for line in tables.lines:
        if "limit_mw" in line and "shift_deg" not in line:
            tables.project(line["line"], "line", 10, 5, branch=line["line"])
            line["limit_mw"] /= 3  # so that some bind
    for link in tables.links:
        tables.project(link["link"], "link", 10, 5, branch=link["link"])
    case = shared_form(tables.case())
    theirs = expansion(case, representative_days(case), CHEAP, "simplex", math.inf, threads=0)
    ours = run(case, storage=CHEAP, commitment="relaxed", method="monolithic", solver=EXACT)
    assert {"renewable", "line"} <= set(ours.projects["kind"])
    assert theirs.cost == approx(ours.results["objective"].item(), rel=1e-7)


@pytest.mark.slow
def test_the_ladders_first_rung(tmp_path, capsys):
    from experiments.benchmark.ladder import main

    output = tmp_path / "ladder.csv"
    main(
        [
            "--rungs",
            "rts_gmlc:1",
            "--battery-cost",
            "0.3",
            "--pypsa",
            "ipx",
            "--output",
            str(output),
        ]
    )
    ours, theirs = pd.read_csv(output).itertuples()
    assert ours.power_mw > 100
    assert theirs.cost == approx(ours.cost, abs=1e-3 * ours.net_benefit)
    assert theirs.time_ratio == approx(theirs.seconds / ours.seconds, abs=0.02)
    assert "pypsa ipx finished: rts_gmlc on 1 days" in capsys.readouterr().out


def test_a_contender_is_spared_the_rungs_above_one_that_it_did_not_finish(tmp_path, monkeypatch):
    from experiments.benchmark import ladder

    monkeypatch.setattr(ladder, "GRACE_S", 0)
    output = tmp_path / "ladder.csv"
    rungs = ["--rungs", "rts_gmlc:1", "rts_gmlc:2"]
    ladder.main([*rungs, "--pypsa", "ipx", "--time-limit", "0.01", "--output", str(output)])
    table = pd.read_csv(output)
    assert table["status"].tolist() == ["time_limit", "time_limit", "not_run", "not_run"]
    assert table[["cost", "time_ratio"]].isna().all(axis=None)
