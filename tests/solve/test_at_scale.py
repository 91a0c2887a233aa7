"""What only a large case turns on, forced on small ones and held to the reference solver."""

import logging
import time

import numpy as np
import pandas as pd
from pytest import approx

from esmarket import Storage, run
from esmarket.solve.lp.idle_units import IdleUnits
from esmarket.study.heartbeat import heartbeat
from tests.support.market_trial import MarketTrial
from tests.support.properties import Trial
from tests.support.random_cases import random_storage, random_tables
from tests.support.solving import AS_LARGE, _chosen, row_of, study
from tests.support.tables import Tables, hours
from tests.support.two_towns import COST_PER_MW, VALUE_PER_MW


def many_units(seed):
    """Two towns with more units than any hour needs, so that most rest and some are called."""
    draw, tables = np.random.default_rng(seed), Tables(weights=(1, 2)).line("A", "B", limit_mw=60)
    for k in range(16):
        tables.unit(
            "AB"[k % 2],
            draw.uniform(15, 150),
            draw.uniform(20, 40),
            draw.uniform(5, 15),
            startup_cost=draw.uniform(0, 900),
            no_load_cost=draw.uniform(0, 200),
            min_up_h=int(draw.integers(1, 6)),
        )
    shape = 1 + np.sin(np.arange(48) * np.pi / 12) * draw.uniform(0.4, 0.8, 48)
    return tables.load("A", 40 * shape).load("B", 90 * shape)


def test_resting_units_change_neither_cost_nor_prices(monkeypatch):
    monkeypatch.setattr("esmarket.solve.lp.idle_units.FEWEST_ROWS", 0)
    monkeypatch.setattr("esmarket.solve.lp.idle_units.SPARE", 0)
    called, worth_calling = [], IdleUnits.worth_calling

    def counted(idle_units, *arguments):
        called.append((groups := worth_calling(idle_units, *arguments)).sum())
        return groups

    monkeypatch.setattr(IdleUnits, "worth_calling", counted)
    storage = Storage(name="s", cost_per_kw=50, cost_per_kwh=5, max_energy_mwh=900, exclusive=False)
    trial = MarketTrial(many_units(0), [storage], commitment="relaxed")
    results, exact = trial.check_plan(AS_LARGE)
    trial.check_prices(results)
    taken_off = trial.base.objective - exact
    assert results.results["objective"].item() == approx(exact, abs=0.001 * taken_off)
    assert sum(called) > 0


def test_a_plan_that_is_not_sized_again_keeps_within_its_bounds(monkeypatch):
    monkeypatch.setattr("esmarket.solve.sizing.decomposed.SETTLED_UP_TO", 0)
    Trial(random_tables(14), 14).check_plan(AS_LARGE, random_storage(14), beta=1)


def test_storage_that_lets_a_unit_switch_off_is_credited_with_it(monkeypatch):
    # The peaker costs $24,000 to run for six hours at 10 MW, nearly all of it for being on.
    monkeypatch.setattr("esmarket.solve.sizing.decomposed.SETTLED_UP_TO", 0)
    tables = Tables().unit("A", 20, 100).unit("A", 20, 10, no_load_cost=3800)
    tables.load("A", hours((50, 18), (110, 6)))
    row = row_of(tables, AS_LARGE, Storage(max_sites=1, max_energy_mwh=60, efficiency=1))
    assert (row.power_mw, row.savings) == approx((10, 6 * 3800))


def test_days_that_wait_on_disk_give_the_same_tables(monkeypatch):
    trial = MarketTrial.seeded(1, commitment=False, exclusive=False)
    in_memory = trial.study(AS_LARGE)
    monkeypatch.setattr("esmarket.solve.clearing.operator.BULKY", 0)
    monkeypatch.setattr("esmarket.solve.spill_file._BULKY_CELLS", 0)
    on_disk = trial.study(AS_LARGE)
    for name in ("results", "sites", "dispatch", "congestion"):
        tables = (
            getattr(each, name).drop(columns="seconds", errors="ignore")
            for each in (in_memory, on_disk)
        )
        pd.testing.assert_frame_equal(*tables)


def test_all_days_are_sized_together_from_the_plan_of_a_few(monkeypatch, caplog):
    # On the k-th of 12 days the line is 2k MW short for six hours. The MW that is used on
    # `needed` days is the last that pays.
    for name, value in {
        "decomposed.MANY_DAYS": 8,
        "decomposed.FEW_DAYS": 3,
        "subproblems.MOST_GROUPS": 5,
    }.items():
        monkeypatch.setattr(f"esmarket.solve.sizing.{name}", value)
    short_mw = 2.0 * np.arange(1, 13)
    tables = Tables(weights=(1,) * 12).line("A", "B", limit_mw=80).unit("A", 20).unit("B", 120)
    load = [hours((30, 16), (80 + 0.9 * mw, 6), (30, 2)) for mw in short_mw]
    case = tables.load("B", np.concatenate(load)).case()
    case.days = case.days[:0]
    needed = int(np.ceil(12 * COST_PER_MW / VALUE_PER_MW))
    best_mw = short_mw[-needed]
    net_benefit = VALUE_PER_MW * np.minimum(short_mw, best_mw).mean() - COST_PER_MW * best_mw
    with _chosen(AS_LARGE) as how, caplog.at_level(logging.INFO, "esmarket"):
        results = run(case, storage=Storage(max_energy_mwh=600), days="all", **how)
    (row,) = results.results.itertuples()
    assert len(results.days) == 12 and "Sizing on 3 days first" in caplog.text
    assert (row.power_mw, row.net_benefit) == approx((best_mw, net_benefit), rel=1e-5)


def test_each_round_reports_its_plan_and_bound(caplog):
    tables = Tables().line("A", "B", limit_mw=80).unit("A", 20).unit("B", 120)
    tables.load("B", hours((50, 16), (100, 6), (50, 2)))
    with caplog.at_level(logging.INFO, "esmarket"):
        study(tables, AS_LARGE, Storage(max_energy_mwh=60))
    gain = f"${10 * (VALUE_PER_MW - COST_PER_MW):,.0f}"
    assert f"10.0 MW at 1 site takes {gain} a day off the objective; at most {gain}" in caplog.text


def test_a_silent_step_is_named_until_it_ends(monkeypatch, caplog):
    monkeypatch.setattr("esmarket.study.heartbeat.SILENCE_S", 0.01)
    with caplog.at_level(logging.INFO, "esmarket"), heartbeat():
        logging.getLogger("esmarket.solve").info("Base case")
        for _ in range(1000):
            time.sleep(0.01 * (len(caplog.messages) < 3))
    assert caplog.messages[-2:] == ["Still working, after: Base case"] * 2
