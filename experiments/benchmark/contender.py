"""The process that is measured: it does one job and writes the answer."""

from __future__ import annotations

import importlib
import json
import multiprocessing
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from esmarket.case import Case, Day
from experiments.benchmark.problem import (
    EXPANSION,
    OURS,
    SHARED_STORAGE,
    Answer,
    Job,
    seconds_until,
)


def solve(job: Job, case: Case, days: Sequence[Day]) -> Answer:
    if job.contender in OURS:
        return _ours(job, case)
    if job.task == EXPANSION:
        from experiments.benchmark.pypsa_expansion import expansion

        return expansion(case, days, job.battery, job.pypsa_settings, job.deadline, job.cores)
    assert job.gap is not None
    if job.task == "sizing":
        from experiments.benchmark.pypsa_peer import sizing

        return sizing(case, days, SHARED_STORAGE, job.gap, job.deadline, job.cores)

    # HiGHS keeps about one core busy, so a peer does best with a process for each core.
    workers = min(job.cores, len(days))
    one_day = partial(_peer_day, job, case, job.cores // workers)
    dates = [day.date for day in days]
    if workers == 1:
        answers = list(map(one_day, dates))
    else:
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
            answers = list(pool.map(one_day, dates))
    weighted = list(zip((day.weight for day in days), answers, strict=True))
    return Answer(
        "optimal" if all(answer.status == "optimal" for answer in answers) else "time_limit",
        sum(weight * answer.cost for weight, answer in weighted),
        sum(weight * answer.bound for weight, answer in weighted),
    )


def _peer_day(job: Job, case: Case, threads: int, date: str) -> Answer:
    if seconds_until(job.deadline) < 0.01:
        return Answer("time_limit")
    peer = importlib.import_module(f"experiments.benchmark.{job.contender}_peer")
    return peer.base_day(case, date, job.gap, job.deadline, threads)


def _ours(job: Job, case: Case) -> Answer:
    from esmarket.perspectives.beta_weighted import BetaWeighted
    from esmarket.perspectives.centralized import Centralized
    from esmarket.settings import Solver, Storage
    from esmarket.solve.lp.clock import TimeUpError
    from esmarket.study.run import run

    perspective = BetaWeighted(beta=job.beta) if job.task == "beta" else Centralized()
    storage = {"base": Storage(max_sites=0), "sizing": SHARED_STORAGE, EXPANSION: job.battery}
    solver = Solver(mip_gap=job.gap, time_limit=seconds_until(job.deadline), threads=job.cores)
    try:
        results = run(
            case,
            perspective,
            storage=storage.get(job.task, Storage()),
            commitment="relaxed" if job.task == EXPANSION else True,
            method=job.contender,
            solver=solver,
        )
    except TimeUpError:
        return Answer("time_limit")
    row = results.results.iloc[0]
    more = {name: float(row[name]) for name in ("net_benefit", "power_mw")}
    more |= {"sites": results.sites["bus"].tolist()}
    return Answer(row["status"], float(row["objective"]), float(row["bound"]), more=more)


def main(job_json: str, answer_path: str) -> None:
    job = Job(**json.loads(job_json))
    case, days = job.load()
    found = solve(job, case, days)
    fields = {"status": found.status, "cost": found.cost, "bound": found.bound, "days": len(days)}
    Path(answer_path).write_text(json.dumps(fields | found.more), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
