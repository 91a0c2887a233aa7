"""One study from the command to its files, and what is left when it goes wrong."""

import errno
import os
import shutil
import signal
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from esmarket.cli.commands.destination import locked, new_folder
from esmarket.results.result_folder import load_results

OBJECTIVES = [96673.46, 95742.42, 84003.80]  # at β of 0, 0.1 and 1


@pytest.fixture
def flaky(convex, flaky_plugin):
    return [*convex, "perspective=flaky", "perspective.beta=[0,0.1,1]", "tracking=false"]


def test_a_study_writes_the_promised_files_and_says_where(esmarket, convex):
    shutil.copytree(convex[1].removeprefix("case.path="), "my grid, [v2]")
    words = ["case.path=my grid, [v2]", "perspective=beta_weighted", "perspective.beta=[0,0.1,1]"]
    printed = esmarket(*convex, *words, "tracking=false", "report=true").out
    (folder,) = Path("outputs").iterdir()
    results = pd.read_csv(folder / "results.csv")
    assert results["beta"].tolist() == [0, 0.1, 1]
    assert results["objective"].tolist() == pytest.approx(OBJECTIVES, rel=1e-5)
    assert len(pd.read_csv(folder / "base_lmp.csv")) == 2 * 24 * 6
    for name in ("dispatch.csv", "days.csv", "iterations.csv", "report.html", "pareto.png"):
        assert (folder / name).stat().st_size
    assert "esmarket" in load_results(folder).about["versions"]
    assert str(folder) in printed
    assert f"{results['net_benefit'][0]:,.0f}" in printed
    assert all(f"{bus} (" in printed for bus in pd.read_csv(folder / "sites.csv")["bus"])
    assert not Path("mlflow.db").exists()

    esmarket(
        f"+experiment={folder / 'config.yaml'}",
        "tracking=false",
        "report=false",
        "output_dir=again",
    )
    assert load_results("again").results["objective"].tolist() == pytest.approx(
        OBJECTIVES, rel=1e-5
    )


def test_an_earlier_result_is_kept_unless_overwrite_is_set(esmarket, convex):
    words = [*convex, "tracking=false", "output_dir=out"]
    esmarket(*words)
    before = Path("out/results.csv").read_bytes()
    assert "overwrite=true" in esmarket(*words, code=1).err
    esmarket(*words, "overwrite=true", "storage.candidate_buses=[nowhere]", code=1)
    assert Path("out/results.csv").read_bytes() == before
    esmarket(*words, "overwrite=true", "storage.max_sites=0")
    assert load_results("out").sites.empty


def test_a_disk_that_fills_during_the_report_leaves_a_study_to_resume(
    esmarket, convex, monkeypatch
):
    def full_once_the_page_is_written(descriptor):
        if Path("out/report.html").exists():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    words = [*convex, "report=true", "tracking=false", "output_dir=out"]
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_once_the_page_is_written)
        assert "No space left" in esmarket(*words, code=1).err
    stopped = load_results("out")
    assert (stopped.about["complete"], len(stopped.results)) == (False, 1)
    esmarket(*words)
    assert load_results("out").about["complete"] is True
    assert "did not finish" not in Path("out/report.html").read_text(encoding="utf-8")
    assert Path("out/pareto.png").exists()


def test_a_case_is_never_written_over(esmarket, convex):
    shutil.copytree(convex[1].removeprefix("case.path="), "grid")
    assert "holds a case" in esmarket(*convex, "output_dir=grid", "overwrite=true", code=1).err


def test_two_studies_never_share_a_folder(esmarket, convex):
    assert len({new_folder("same") for _ in range(3)}) == 3
    with locked(Path("out")):
        assert "Another study" in esmarket(*convex, "output_dir=out", code=1).err


def test_a_study_that_cannot_start_leaves_no_folder(esmarket, convex):
    assert "days.count" in esmarket(*convex, "days.count=1", "tracking=false", code=1).err
    assert not list(Path("outputs").iterdir())


def test_the_cache_is_used_unless_it_is_switched_off(esmarket, convex):
    for cache, is_used in [("false", False), ("true", False), ("true", True), ("false", False)]:
        printed = esmarket(*convex, "storage.max_sites=0", "tracking=false", f"cache={cache}").out
        assert ("from the cache" in printed) == is_used


def test_a_replay_adds_the_year(esmarket, convex):
    esmarket(*convex, "replay=true", "tracking=false", "output_dir=out")
    results = load_results("out")
    assert results.results["year_savings"].notna().all()
    assert {"2030-04-14", "2030-04-15"} <= set(results.replay["date"])


def test_a_failed_point_keeps_the_others_and_fails_the_command(esmarket, flaky, flaky_plugin):
    flaky_plugin("fail")
    error = esmarket(*flaky, "perspective.beta=[0,1,0.1]", "output_dir=out", code=1).err
    assert "1 of 3 points failed" in error
    assert "no such luck" in error
    results = load_results("out")
    assert results.results["objective"].tolist() == pytest.approx(OBJECTIVES[:2], rel=1e-5)
    assert len(results.failures) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(
    ("stop", "code"),
    [
        ("SIGINT", 130),
        pytest.param("SIGKILL", -9, marks=pytest.mark.slow),
        pytest.param("SIGTERM", 130, marks=pytest.mark.slow),
    ],
)
def test_a_stopped_run_keeps_its_points_and_resumes(
    esmarket, start, convex, write, flaky_plugin, wait_for_points, stop, code
):
    flaky_plugin("hang")
    write(
        "three.yaml",
        """
        points:
          first: {perspective: beta_weighted, perspective.beta: [0, 0.1]}
          last: {perspective: flaky, perspective.beta: 1}
        """,
    )
    words = ["+experiment=three", *convex, "tracking=false", "output_dir=out"]
    process = start(*words)
    wait_for_points(process, "out", 2)
    process.send_signal(getattr(signal, stop))
    printed, _ = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in printed) == (code, False)
    stopped = load_results("out")
    assert stopped.about["complete"] is False
    assert stopped.results["objective"].tolist() == pytest.approx(OBJECTIVES[:2], rel=1e-5)
    assert set(stopped.sites["point"]) == set(stopped.dispatch["point"]) == {0, 1}

    Path("trouble").unlink()
    assert "overwrite" in esmarket(*words, "spillage.vors=1", code=1).err
    assert esmarket(*words).out.count("from the cache") == 3  # the base case and two points
    assert load_results("out").results["objective"].tolist() == pytest.approx(OBJECTIVES, rel=1e-5)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_ctrl_c_stops_a_solver_at_work(start):
    process = start("method=monolithic", "solver.mip_gap=0", "tracking=false")
    time.sleep(25)  # into a solve that would take hours
    assert process.poll() is None
    process.send_signal(signal.SIGINT)
    printed, _ = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in printed) == (130, False)
