"""The benchmark's harness, run as a user runs it."""

import pandas as pd
import pytest

from tests.support.tables import CASES

pytest.importorskip("psutil")


@pytest.fixture
def benchmark(tmp_path):
    from experiments.benchmark.__main__ import main

    def run(case, *options):
        output = tmp_path / "benchmark.csv"
        chosen = ["--cases", str(case), "--tasks", "base", "--contenders", "monolithic"]
        main([*chosen, "--output", str(output), *options])
        return pd.read_csv(output)

    return run


def test_rows_are_appended_and_a_limit_is_reported_as_such(benchmark, capsys):
    benchmark(CASES / "six_bus_convex", "--gap", "1e-7")
    table = benchmark(CASES / "six_bus_convex", "--time-limit", "0.01", "--grace", "0")
    solved, killed = table.itertuples()
    assert solved.status == "optimal"
    assert (solved.cost, solved.bound) == pytest.approx((115_441.40, 115_441.40))
    assert solved.seconds > 0 and solved.peak_gb > 0
    assert (killed.status, killed.note) == ("time_limit", "killed")
    assert pd.isna(killed.cost) and pd.isna(killed.bound)
    assert "115441.4" in capsys.readouterr().out


def test_a_contender_that_fails_leaves_its_message(benchmark, tmp_path):
    (row,) = benchmark(tmp_path / "nowhere").itertuples()
    assert row.status == "failed" and "CaseError" in row.note
