"""Size batteries with relaxed commitment, here and in PyPSA, on ever larger problems."""

from __future__ import annotations

import argparse
import importlib.util
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.benchmark.measure import measure
from experiments.benchmark.options import append, parser_of
from experiments.benchmark.problem import EXPANSION, PYPSA_SETTINGS, Job

RUNGS = ["caiso:1", "caiso:2", "caiso:3", "caiso:5", "caiso:20"]
HAS_HIPO = importlib.util.find_spec("highspy_extras") is not None
OURS = "esmarket"
COLUMNS = [
    *("case", "days", "contender", "status", "seconds", "cpu_seconds", "peak_gb", "cost"),
    *("bound", "net_benefit", "power_mw", "time_ratio", "memory_ratio", "cost_less_ours", "note"),
]
GRACE_S = 5


def main(argv: list[str] | None = None) -> None:
    options = _parser().parse_args(argv)
    if any(name.startswith("hipo") for name in options.pypsa) and not HAS_HIPO:
        # HiGHS would fall back on another method, and be timed under this name.
        raise SystemExit('--pypsa hipo needs: pip install "highspy[extras]"')
    rungs: list[pd.DataFrame] = []
    given_up: set[tuple[str, str]] = set()
    for case, days in options.rungs:
        job = Job(
            case=case,
            task=EXPANSION,
            contender="decomposed",
            days=days,
            gap=None,
            cores=options.cores,
            time_limit=options.time_limit,
            battery_cost=options.battery_cost,
        )
        rows = [_run(OURS, job, options, given_up)]
        sites = rows[0].get("sites") if options.at_our_sites else None
        for name in options.pypsa:
            theirs = replace(job, contender="pypsa", pypsa_settings=name, sites=sites)
            who = f"pypsa {name}{' at our sites' * (sites is not None)}"
            rows.append(_run(who, theirs, options, given_up))
        rungs.append(_compared(pd.DataFrame(rows).reindex(columns=COLUMNS)))
        append(rungs[-1].assign(battery_cost=options.battery_cost), options.output)
    table = pd.concat(rungs)
    print(table.to_string(index=False, na_rep="", float_format="{:,.2f}".format))
    print("A ratio beside a time or memory limit is only a floor.")
    for who, rows in table.groupby("contender", sort=False):
        done = rows[rows["status"] == "optimal"].groupby("case", sort=False)["days"].max()
        sizes = ", ".join(f"{case} on {days} days" for case, days in done.items())
        print(f"The most that {who} finished: {sizes or 'nothing'}.")


def _run(
    who: str, job: Job, options: argparse.Namespace, given_up: set[tuple[str, str]]
) -> dict[str, Any]:
    labels = {"case": Path(job.case).name, "days": job.days, "contender": who}
    if (who, job.case) in given_up:
        return labels | {"status": "not_run", "note": "it did not finish an earlier rung"}
    print(f"{labels['case']}, {job.days} days, {who}:", end=" ", flush=True)
    found = measure(job, grace_seconds=GRACE_S, memory_limit_gb=options.memory_limit)
    print(f"{found['status']} in {found['seconds']:.1f} s", flush=True)
    if found["status"] in ("time_limit", "memory_limit"):
        given_up.add((who, job.case))
        found.pop("cost", None)  # an unfinished LP's objective is not a plan's cost
    return labels | found


def _compared(rung: pd.DataFrame) -> pd.DataFrame:
    """Each of PyPSA's rows against ours, which is the first."""
    ours, theirs = rung.iloc[0], (rung["contender"] != OURS) & (rung["status"] != "failed")
    if ours["status"] in ("optimal", "feasible"):
        rung["time_ratio"] = rung["seconds"].where(theirs) / ours["seconds"]
        rung["memory_ratio"] = rung["peak_gb"].where(theirs) / ours["peak_gb"]
        rung["cost_less_ours"] = rung["cost"].where(theirs) - ours["cost"]
    return rung.round(2)


def _rung(text: str) -> tuple[str, int]:
    case, _, days = text.rpartition(":")
    if not case or not days.isdigit():
        raise argparse.ArgumentTypeError(f"{text!r} is not CASE:DAYS, such as caiso:5")
    return str(Path(case).resolve()) if Path(case).exists() else case, int(days)


def _parser() -> argparse.ArgumentParser:
    parser = parser_of("experiments.benchmark.ladder", __doc__, seconds=1800, output="ladder.csv")
    add = parser.add_argument
    add("--rungs", nargs="+", type=_rung, default=list(map(_rung, RUNGS)), help="CASE:DAYS, rising")
    interior = ["hipo_rough", "hipo", "ipx"] if HAS_HIPO else ["ipx"]
    add("--pypsa", nargs="*", default=interior, choices=PYPSA_SETTINGS, help="HiGHS's settings")
    add("--at-our-sites", action="store_true", help="PyPSA may build storage only where we did")
    add("--battery-cost", type=float, default=1.0, help="a factor on $300/kW and $100/kWh")
    return parser


if __name__ == "__main__":
    main()
