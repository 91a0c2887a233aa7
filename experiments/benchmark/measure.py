"""Runs a contender as a whole process, and records its time and memory."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import IO, Any

import psutil

from experiments.benchmark.problem import Job

ROOT = Path(__file__).resolve().parents[2]
SAMPLE_SECONDS = 0.1


def measure(job: Job, *, grace_seconds: float, memory_limit_gb: float) -> dict[str, Any]:
    """The contender is told the time limit, and is killed `grace_seconds` after it."""
    job = replace(job, started=time.time())
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(job.cores))
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        answer = Path(folder, "answer.json")
        arguments = ["-m", "experiments.benchmark.contender", json.dumps(asdict(job)), str(answer)]
        process = psutil.Popen(
            [sys.executable, *arguments],
            cwd=ROOT,
            env=os.environ | threads,
            stdout=log,
            stderr=subprocess.STDOUT,
        )
        try:
            if hasattr(process, "cpu_affinity"):
                process.cpu_affinity(process.cpu_affinity()[: job.cores])
            stopped_by, peak_gb = _watch(process, job.deadline + grace_seconds, memory_limit_gb)
        finally:
            _kill(process)
        row = {"seconds": time.time() - job.started, "peak_gb": peak_gb}
        if stopped_by:
            return row | {"status": stopped_by, "note": "killed"}
        if not answer.exists():
            return row | {"status": "failed", "note": _last_line(log)}
        return row | json.loads(answer.read_text(encoding="utf-8"))


def _watch(process: psutil.Popen, kill_at: float, memory_limit_gb: float) -> tuple[str, float]:
    """Wait for the process. Return the limit that it passed, if any, and its family's peak."""
    peak_gb = 0.0
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak_gb = max(peak_gb, sum(member.memory_info().rss for member in family) / 1e9)
        if peak_gb > memory_limit_gb:
            return "memory_limit", peak_gb
        if time.time() > kill_at:
            return "time_limit", peak_gb
        time.sleep(SAMPLE_SECONDS)
    return "", peak_gb


def _kill(process: psutil.Popen) -> None:
    if process.poll() is None:
        for member in [*process.children(recursive=True), process]:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()
        process.wait()


def _last_line(log: IO[str]) -> str:
    log.seek(0)
    return ["no output", *log.read().strip().splitlines()][-1][:200]
