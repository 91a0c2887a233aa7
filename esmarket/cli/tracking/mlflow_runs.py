"""A study as MLflow runs: a parent with the files, and a child for each point."""

from __future__ import annotations

import math
import os
import re
import time
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.exceptions import MlflowException
from sqlalchemy.engine import make_url

from esmarket import __version__
from esmarket.cli.settings.keys import Settings, as_choice
from esmarket.results.result_folder import RESULT_FILES, load_results
from esmarket.results.tables import Results

_MAX_PARAM_CHARACTERS = 500
# Those of the point of greatest net benefit stand for the study.
_CHIEF_METRICS = (
    "power_mw",
    "energy_mwh",
    "savings",
    "project_cost",
    "net_benefit",
    "profit",
    "market_profit",
    "gap",
)
_EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}


def _sqlite_file(uri: str) -> Path | None:
    database = make_url(uri).database if uri.startswith("sqlite:") else None
    return Path(database).resolve() if database else None


def open_store(uri: str) -> MlflowClient:
    """Processes that create one SQLite store at once crash, so they take turns."""
    file = _sqlite_file(uri)
    if file is None:
        return MlflowClient(uri)
    with FileLock(f"{file}.lock", timeout=300):
        return MlflowClient(uri)


class StudyRun:
    """Every step may be repeated after a failure, and then sends only what is missing."""

    def __init__(
        self,
        *,
        uri: str,
        started_ms: int,
        experiment: str,
        name: str,
        folder: str,
        points: list[Settings],
    ) -> None:
        self._client, self._folder, self._points = open_store(uri), Path(folder), points
        self._experiment = os.environ.get("MLFLOW_EXPERIMENT_NAME") or experiment
        self._name, self._started_ms = name, started_ms
        self._tags = {"mlflow.source.name": "esmarket", "esmarket.version": __version__}
        self.experiment_id = self._parent = ""
        self._children: dict[int, str] = {}
        self._starts_ms: dict[int, int] = {}
        self._sent: dict[tuple[object, ...], object] = {}

    def begin(self) -> None:
        self.experiment_id = self.experiment_id or self._find_experiment(self._experiment)
        if not self._parent:
            tags = self._tags | {"output_dir": str(self._folder)}
            run = self._client.create_run(self.experiment_id, self._started_ms, tags, self._name)
            self._parent = run.info.run_id
        self._log(self._parent, params=_overview(self._points))

    def log_points(self) -> None:
        """Log what is new or changed: a later point may improve an earlier one."""
        tables = ["results", "sites", "projects", "iterations", "failures"]
        results = load_results(self._folder, tables)
        for row in results.results.to_dict("records"):
            self._log_point(results, row)
        for row in results.failures.to_dict("records"):
            if row["point"] not in set(results.results["point"]):
                run = self._child(row)
                self._log(run, tags={"error": row["error"][:_MAX_PARAM_CHARACTERS]})
                self._terminate(run, "FAILED")
        counts = {"points": len(results.results), "failed_points": len(results.failures)}
        notes = "\n".join(f"- {notice}" for notice in results.notices)[:5000]
        fingerprint = results.about.get("case", {}).get("fingerprint")
        tags = {"mlflow.note.content": notes, "case.fingerprint": fingerprint}
        if len(results.results):
            best = results.results.loc[
                results.results["net_benefit"].round(2).fillna(-math.inf).idxmax()
            ]
            counts |= best[list(_CHIEF_METRICS)].to_dict()
            tags["best_point"] = best["name"]
        self._log(self._parent, metrics={None: counts}, tags={k: v for k, v in tags.items() if v})

    def log_files(self) -> None:
        for name in RESULT_FILES:
            if (self._folder / name).exists() and ("file", name) not in self._sent:
                self._client.log_artifact(self._parent, str(self._folder / name))
                self._sent["file", name] = True

    def end(self, status: str) -> None:
        self._terminate(self._parent, status)

    def _terminate(self, run: str, status: str, end_ms: int | None = None) -> None:
        if run and self._sent.get((run, "ended"), ...) != end_ms:
            self._client.set_terminated(run, status, end_ms)
            self._sent[run, "ended"] = end_ms

    def _log_point(self, results: Results, row: dict[str, Any]) -> None:
        point = row["point"]
        run = self._child(row)
        left_out = {"point", "base", *results.swept} - {"beta"}  # other settings are parameters
        metrics: dict[int | None, dict[str, Any]] = {
            None: {key: value for key, value in row.items() if key not in left_out}
        }
        for step in results.iterations[results.iterations["point"] == point].to_dict("records"):
            # Under a name of their own: MLflow shows a metric's last step as the run's value,
            # and the best iteration need not be the last.
            metrics[int(step.pop("iteration"))] = {
                f"iteration/{key}": value for key, value in step.items() if key != "point"
            }
        sites = ", ".join(results.sites.loc[results.sites["point"] == point, "bus"].unique())
        built = results.projects.loc[results.projects["point"] == point, "project"].unique()
        tags = {"status": row["status"], "sites": sites[:5000], "projects": ", ".join(built)[:5000]}
        self._log(run, metrics=metrics, tags=tags)
        self._terminate(run, "FINISHED", self._starts_ms[point] + _duration_ms(row))

    def _child(self, row: dict[str, Any]) -> str:
        point = row["point"]
        if point not in self._children:
            tags = self._tags | {"mlflow.parentRunId": self._parent, "point": str(point)}
            # A point is logged once it is solved, so its run starts that long ago.
            start_ms = max(self._started_ms, int(time.time() * 1000) - _duration_ms(row))
            self._starts_ms[point] = start_ms
            run = self._client.create_run(self.experiment_id, start_ms, tags, str(row["name"]))
            self._children[point] = run.info.run_id
        self._log(self._children[point], params=self._points[int(point)])
        return self._children[point]

    def _log(
        self,
        run: str,
        *,
        params: Mapping[str, Any] | None = None,
        metrics: Mapping[int | None, Mapping[str, Any]] | None = None,
        tags: Mapping[str, Any] | None = None,
    ) -> None:
        now_ms = int(time.time() * 1000)
        news: dict[tuple[object, ...], object] = {}

        def is_news(value: object, *key: object) -> bool:
            news[run, *key] = value
            return self._sent.get((run, *key), ...) != value

        new_metrics = [
            Metric(_legal(key), float(value), now_ms, step or 0)
            for step, values in (metrics or {}).items()
            for key, value in values.items()
            if isinstance(value, Real) and math.isfinite(value)
            if is_news(value, "metric", key, step)
        ]
        new_params = [
            Param(_legal(as_choice(key)), _shown(value)[:_MAX_PARAM_CHARACTERS])
            for key, value in (params or {}).items()
            if is_news(value, "param", key)
        ]
        new_tags = [
            RunTag(key, str(value))
            for key, value in (tags or {}).items()
            if is_news(value, "tag", key)
        ]
        if new_metrics or new_params or new_tags:
            self._client.log_batch(run, new_metrics, new_params, new_tags, synchronous=True)
        self._sent |= news

    def _find_experiment(self, name: str) -> str:
        if (found := self._client.get_experiment_by_name(name)) is None:
            file = _sqlite_file(self._client.tracking_uri)
            location = (file.parent / "mlartifacts").as_uri() if file else None
            try:
                return self._client.create_experiment(name, location, _EXPERIMENT_TAGS)
            except MlflowException:  # another study may have just made it
                if (found := self._client.get_experiment_by_name(name)) is None:
                    raise
        if found.lifecycle_stage == "deleted":  # its name stays taken, and it takes no runs
            return self._find_experiment(f"{name} (new)")
        return found.experiment_id


def _duration_ms(row: dict[str, Any]) -> int:
    seconds = row.get("seconds", 0.0)
    return round(1000 * seconds) if math.isfinite(seconds) else 0


def _overview(points: list[Settings]) -> Settings:
    """Each setting's one value, or the list of its values over the points."""
    values: dict[str, dict[str, Any]] = {}
    for settings in points:
        for key, value in settings.items():
            values.setdefault(key, {})[repr(value)] = value
    return {
        key: [*each.values()] if len(each) > 1 else next(iter(each.values()))
        for key, each in values.items()
    }


def _shown(value: Any) -> str:
    """A value as it is typed on the command line."""
    if isinstance(value, list):
        return f"[{','.join(map(_shown, value))}]"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return (
        "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    )


def _legal(key: str) -> str:
    return re.sub(r"[^\w./ -]", "_", key)[:250]
