"""Time whole esmarket commands, as multiples of the headline's time at an earlier commit."""

from __future__ import annotations

import argparse
import compileall
import io
import shlex
import subprocess
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.benchmark.measure import ROOT, Limits, measure_python
from experiments.benchmark.options import append, parser_of

HEADLINE = "+experiment=caiso_beta_sweep"
GIGAWATTS = (
    "case=caiso storage.max_sites=20 storage.max_energy_mwh=2000 storage.duration_h=4 "
    "storage.max_duration_h=4 storage.cost_per_kw=300 storage.cost_per_kwh=100 "
    "storage.lifetime_years=15"
)
RELAXED = "commitment=relaxed storage.exclusive=false"
STUDIES = {
    "headline": HEADLINE,
    "gigawatts_relaxed": f"{GIGAWATTS} {RELAXED}",
    "gigawatts_projects": f"{GIGAWATTS} {RELAXED}".replace("caiso", "caiso_projects"),
    "gigawatts_whole": GIGAWATTS,
    "fifty_days": f"{HEADLINE} perspective.beta=0 days.count=50",
    "gigawatts_year": f"{GIGAWATTS} {RELAXED} days.count=all",
}
COLUMNS = [
    *("study", "status", "seconds", "cpu_seconds", "times_reference", "peak_gb", "power_mw"),
    *("net_benefit", "shed_mwh", "gap", "siting_gap", "savings_range", "objective_rise", "note"),
]


def main(argv: list[str] | None = None) -> None:
    options = _parser().parse_args(argv)
    limits = Limits(options.cores, options.time_limit, options.memory_limit)
    with tempfile.TemporaryDirectory() as folder:
        old = _checked_out(options.reference, Path(folder))
        reference, before = _run(f"at {options.reference}", options.headline, old, limits)
    if before is None:
        raise SystemExit(f"The reference did not finish: {reference['note']}")
    rows = []

    def record(row: dict[str, Any], settings: str) -> None:
        row["times_reference"] = row["seconds"] / reference["seconds"]
        rows.append(pd.DataFrame([row]).reindex(columns=COLUMNS))
        append(rows[-1].assign(settings=settings), options.output)

    record(reference, options.headline)
    for name, settings in options.studies:
        row, results = _run(name, settings, ROOT, limits)
        if settings == options.headline and results is not None:
            row["objective_rise"] = (results["objective"] - before["objective"]).max()
        record(row, settings)
    print(pd.concat(rows).to_string(index=False, na_rep="", float_format="{:,.6g}".format))


def _checked_out(commit: str, folder: Path) -> Path:
    git = subprocess.run(["git", "archive", "--format=zip", commit], cwd=ROOT, capture_output=True)
    if git.returncode:
        raise SystemExit(f"--reference {commit}: {git.stderr.decode(errors='replace').strip()}")
    zipfile.ZipFile(io.BytesIO(git.stdout)).extractall(folder)
    return folder


def _run(
    name: str, settings: str, source: Path, limits: Limits
) -> tuple[dict[str, Any], pd.DataFrame | None]:
    """In an empty folder, with no cache, and with an MLflow store of its own."""
    print(f"{name}:", end=" ", flush=True)
    compileall.compile_dir(source / "esmarket", quiet=2)
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["-m", "esmarket", *shlex.split(settings), "cache=false", "output_dir=study"]
        environment = {"PYTHONPATH": str(source), "MLFLOW_TRACKING_URI": ""}
        row = {"study": name} | measure_python(arguments, Path(folder), environment, limits)
        print(f"{row.get('status', 'done')} in {row['seconds']:.1f} s", flush=True)
        if "status" in row:
            return row, None
        results = pd.read_csv(Path(folder, "study", "results.csv"))
    return row | _summary(results), results


def _summary(results: pd.DataFrame) -> dict[str, Any]:
    """The first point's plan, and the worst of all points' checks."""
    proven = results.reindex(columns=["savings_at_least", "savings_at_most"]).diff(axis=1)
    return {
        "status": " ".join(results["status"].unique()),
        **results.iloc[0][["power_mw", "net_benefit"]],
        **results[["shed_mwh", "gap", "siting_gap"]].max(),
        "savings_range": (proven["savings_at_most"] / results["market_savings"]).max(),
    }


def _study(text: str) -> tuple[str, str]:
    name, _, settings = text.partition(":")
    if not settings and name not in STUDIES:
        raise argparse.ArgumentTypeError(f"give NAME:SETTINGS, or one of {', '.join(STUDIES)}")
    return name, settings or STUDIES[name]


def _parser() -> argparse.ArgumentParser:
    parser = parser_of("experiments.benchmark.studies", __doc__, seconds=3600, output="studies.csv")
    add, named = parser.add_argument, list(STUDIES.items())
    add("studies", nargs="*", type=_study, default=named, help="names, or 'NAME:SETTINGS'")
    add("--reference", default="5772a4c", help="the git commit whose headline is the unit of time")
    add("--headline", default=HEADLINE, help="the settings that are run at that commit")
    return parser


if __name__ == "__main__":
    main()
