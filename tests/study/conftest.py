"""Ways to use the command, each in an empty working folder of its own."""

import subprocess
import sys
import textwrap
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from esmarket.__main__ import execute
from esmarket.cli.settings.compose import Composer
from esmarket.cli.settings.conf_files import ConfFiles
from esmarket.cli.settings.recipe import read_recipes
from esmarket.cli.settings.words import read_words

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture(autouse=True)
def working_folder(tmp_path, monkeypatch):
    folder = tmp_path / "work"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("ESMARKET_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "path", list(sys.path))
    return folder


@pytest.fixture
def convex():
    """The words for a study that solves in a moment, and whose values are known."""
    return [
        "case=folder",
        f"case.path={CASES / 'six_bus_convex'}",
        "storage.max_sites=2",
        "storage.max_energy_mwh=120",
        "storage.candidate_buses=[B4,B5]",
        "spillage.vors=0",
        "report=false",
    ]


@pytest.fixture
def write():
    def write(path, text):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_text(textwrap.dedent(text), encoding="utf-8")

    return write


@pytest.fixture
def esmarket(capsys):
    """The command, in this process."""

    def run(*words, code=0):
        returned = execute([str(word) for word in words])
        out, err = capsys.readouterr()
        assert "Traceback" not in out + err
        assert returned == code, out + err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def start():
    """The command, as a process. One that a failed test leaves behind is ended."""
    started = []

    def start(*words):
        command = [sys.executable, "-m", "esmarket", *map(str, words)]
        pipe = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        started.append(subprocess.Popen(command, **pipe))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.stdout.close()
        process.wait()


@pytest.fixture
def read():
    """What a command line comes to, without solving it."""

    def read(*words):
        (recipe,) = read_recipes(Composer(ConfFiles()), read_words(words))
        points = [point for point, _ in recipe.points()]
        return SimpleNamespace(points=points, notices=recipe.notices, shared=recipe.shared)

    return read


@pytest.fixture
def flaky_plugin(write):
    """A real β-weighted planner that at β = 1 does what the file `trouble` says, if it exists."""
    write(
        "flaky.py",
        """
        import os
        import time
        from dataclasses import dataclass
        from pathlib import Path

        from esmarket.perspectives.beta_weighted import BetaWeighted


        @dataclass(frozen=True)
        class Flaky:
            beta: float = 0.0

            def decide(self, market):
                trouble = Path("trouble")
                if self.beta == 1 and trouble.exists():
                    if trouble.read_text() == "fail":
                        raise ValueError("no such luck")
                    if trouble.read_text() == "die":
                        os._exit(9)
                    time.sleep(600)
                return BetaWeighted(self.beta).decide(market)
        """,
    )
    return Path("trouble").write_text


@pytest.fixture
def wait_for_points():
    def wait(process, folder, count):
        table = Path(folder, "results.csv")
        while not table.exists() or len(table.read_bytes().splitlines()) <= count:
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.05)
        while list(table.parent.glob(".*.part")):
            time.sleep(0.05)

    return wait


@pytest.fixture
def tracked():
    """A client, and by folder each study's parent and children, once all have ended."""

    def tracked(count):
        from mlflow import MlflowClient

        client = MlflowClient(f"sqlite:///{Path('mlflow.db').resolve()}")
        for _ in range(600):
            runs = client.search_runs([each.experiment_id for each in client.search_experiments()])
            parents = [run for run in runs if "mlflow.parentRunId" not in run.data.tags]
            if sum(run.info.status != "RUNNING" for run in parents) >= count:
                break
            time.sleep(0.2)
        assert len(parents) == count
        studies = {}
        for parent in parents:
            own = [r for r in runs if r.data.tags.get("mlflow.parentRunId") == parent.info.run_id]
            own.sort(key=lambda run: int(run.data.tags["point"]))
            studies[Path(parent.data.tags["output_dir"]).name] = (parent, own)
        return client, studies

    return tracked
