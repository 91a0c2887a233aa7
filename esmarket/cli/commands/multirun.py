"""`--multirun`: handing whole studies to a Hydra launcher.

Every study is checked here first. The launcher sees only job numbers and the `hydra.*` words of
the command line, so that nothing from a file reaches the parts of Hydra that can run code.
"""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import hydra
from hydra.core.config_store import ConfigStore
from hydra.errors import MissingConfigException
from omegaconf import DictConfig

from esmarket.cli import terminal
from esmarket.cli.commands.job import Job, run_job
from esmarket.cli.failure import explain_failure
from esmarket.errors import EsmarketError, SettingError
from esmarket.results.result_folder import require_free

_CONFIG = {
    "defaults": [
        {"override hydra/hydra_logging": "none"},
        {"override hydra/job_logging": "none"},
        "_self_",
    ],
    "job": 0,
    "hydra": {"output_subdir": None, "job": {"name": "esmarket", "chdir": False}},
}
_CUT_SHORT = "The job has not ended, or was cut short. Any finished points are kept.\n"


def launch(jobs: Sequence[Job], folder: Path, hydra_words: Sequence[str]) -> None:
    """Run every job, whatever becomes of the others, then raise if any failed."""
    config: dict[str, Any] = dict(_CONFIG)
    config["hydra"] = config["hydra"] | {
        "sweep": {"dir": str(folder.resolve()).replace("${", r"\${"), "subdir": "."}
    }
    ConfigStore.instance().store("esmarket_jobs", config)
    numbers = ",".join(map(str, range(len(jobs))))
    task = partial(_work, list(jobs), Path.cwd())
    _prepare(jobs)
    trouble = []
    try:
        with _hydra_command(["--multirun", f"job={numbers}", *hydra_words]):
            hydra.main(None, "esmarket_jobs", "1.3")(lambda cfg: task(cfg))()
    except MissingConfigException as error:
        raise SettingError(
            f"{str(error).strip().splitlines()[0]}. The launchers are joblib, ray, submitit_local "
            "and submitit_slurm; each needs the extra of its name, such as esmarket[joblib]."
        ) from None
    except Exception as error:  # each launcher has errors of its own for a worker that died
        cause = " ".join(str(error).split())[:300]
        trouble.append(f"The launcher stopped, or a worker died: {type(error).__name__}: {cause}")
    unfinished = [
        f"  {job.label}: {_note(job).read_text(encoding='utf-8').strip()}"
        for job in jobs
        if _note(job).exists()
    ]
    terminal.say(f"{len(jobs) - len(unfinished)} of {len(jobs)} jobs finished. Results: {folder}")
    if trouble or unfinished:
        raise EsmarketError("\n".join([*trouble, "These jobs did not finish:", *unfinished]))


def _work(jobs: list[Job], working_folder: Path, config: DictConfig) -> None:
    """A worker reports through the job's folder: Hydra would drop all errors but the first."""
    os.chdir(working_folder)
    job = jobs[config.job]
    try:
        run_job(job)
    except Exception as error:
        _note(job).write_text(f"{explain_failure(error)}\n", encoding="utf-8")
    else:
        _note(job).unlink()


def _prepare(jobs: Sequence[Job]) -> None:
    """Refuse to overwrite before any job starts, and mark each as unfinished until it is done."""
    for job in jobs:
        require_free(_note(job).parent, overwrite=job.recipe.shared["overwrite"])
    for job in jobs:
        _note(job).parent.mkdir(parents=True, exist_ok=True)
        _note(job).write_text(_CUT_SHORT, encoding="utf-8")


def _note(job: Job) -> Path:
    assert job.folder is not None
    return job.folder / "unfinished.txt"


@contextlib.contextmanager
def _hydra_command(words: list[str]) -> Iterator[None]:
    """Hydra reads `sys.argv`, and prints errors itself unless it is told to raise them."""
    os.environ["HYDRA_FULL_ERROR"] = "1"
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    typed, sys.argv = sys.argv, [sys.argv[0], *words]
    try:
        yield
    finally:
        sys.argv = typed
