"""Running one study: from its recipe to its files, MLflow and the terminal."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field, replace
from pathlib import Path

from esmarket.case import Case
from esmarket.cli import terminal
from esmarket.cli.commands import destination
from esmarket.cli.settings.keys import HOUSEKEEPING
from esmarket.cli.settings.recipe import Recipe
from esmarket.cli.settings.source import load_source
from esmarket.cli.startup import import_report_meanwhile
from esmarket.cli.tracking.client import Tracking, tracking_uri
from esmarket.errors import CaseError, EsmarketError, SettingError
from esmarket.report import draw_report
from esmarket.results.result_folder import REPORT, ResultWriter, require_free
from esmarket.results.tables import Results
from esmarket.study.cache import default_folder
from esmarket.study.heartbeat import heartbeat
from esmarket.study.run import run_points

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    """A study and its surroundings, fixed where it is typed so that any worker can run it."""

    recipe: Recipe
    folder: Path | None  # None: a new one under outputs/
    label: str = ""
    tracking_uri: str = field(default_factory=tracking_uri)
    cache: Path = field(default_factory=lambda: default_folder().absolute())


def run_job(job: Job, tracking: Tracking | None = None) -> None:
    """Raises an EsmarketError if anything failed, once all that finished is on disk."""
    with terminal.progress(job.label and f"{job.label} ") as progress:
        log.info("Reading the case %s", job.recipe.shared["case.name"])
        case = load_source(job.recipe.shared)
        folder = job.folder or destination.new_folder(job.recipe.name)
        is_ours = job.folder is None or not folder.exists()
        with destination.locked(folder):
            try:
                _Running(job, case, folder, progress).run(tracking)
            finally:
                if is_ours:
                    destination.remove_if_empty(folder)


class _Running:
    def __init__(self, job: Job, case: Case, folder: Path, progress: terminal.Progress) -> None:
        self._job, self._case, self._folder, self._progress = job, case, folder, progress
        self._shared, self._points = job.recipe.shared, job.recipe.points()
        config = job.recipe.as_yaml()
        resumed = destination.points_to_resume(folder, config, case)
        require_free(folder, overwrite=self._shared["overwrite"] or resumed is not None)
        self._points_on_disk = 0 if self._shared["overwrite"] else resumed or 0
        self._writer = ResultWriter(folder, config)
        self._saved: Results | None = None
        self._tracking: Tracking | None = None

    def run(self, started: Tracking | None) -> None:
        job, status = self._job, "FAILED"
        if self._shared["tracking"]:
            settings = [
                {k: v for k, v in each.items() if k not in HOUSEKEEPING} for _, each in self._points
            ]
            name = " ".join(filter(None, [job.recipe.name, job.label]))
            self._tracking = started or Tracking()
            self._tracking.begin(job.recipe.name, name, self._folder, job.tracking_uri, settings)
        try:
            self._solve()
            status = "FINISHED"
        except KeyboardInterrupt:
            status = "KILLED"
            raise
        except (SettingError, CaseError):
            status = "FAILED" if self._saved else "REFUSED"
            raise
        finally:
            self._close(status)

    def _solve(self) -> None:
        results = run_points(
            self._case,
            [point for point, _ in self._points],
            name=self._job.recipe.name,
            cache=self._job.cache if self._shared["cache"] else None,
            replay=self._shared["replay"],
            cluster=None if self._shared["cluster"] == "none" else self._shared["cluster"],
            on_update=self._update,
        )
        if self._shared["report"]:
            # Until its report is whole a study is unfinished, and so may be run again.
            unfinished = self._save(replace(results, about=results.about | {"complete": False}))
            finished = replace(unfinished, about=unfinished.about | results.about)
            alone = self._job.label or self._points[0][0].solver.threads == 1
            with heartbeat():
                log.info("Drawing the report")
                draw_report(finished, self._folder, on_two_cores=not alone)
        self._save(results)
        if len(results.failures):
            failed = [f"  {each.name}: {each.error}" for each in results.failures.itertuples()]
            count = f"{len(failed)} of {len(self._points)} points failed; the others are kept."
            raise EsmarketError("\n".join([count, *failed[:10]]))

    def _update(self, results: Results) -> None:
        if self._shared["report"]:
            import_report_meanwhile()
        # A resumed study leaves its earlier files alone until it has caught up with them.
        if len(results.results) >= self._points_on_disk:
            self._save(results)

    def _save(self, results: Results) -> Results:
        results = replace(results, notices=[*self._job.recipe.notices, *results.notices])
        self._writer.write(results)
        self._saved = results
        if self._tracking:
            self._tracking.update()
        return results

    def _close(self, status: str) -> None:
        saved = self._saved
        notices = [
            *self._job.recipe.notices,
            *(saved.notices if saved else []),
            *self._progress.notices,
        ]
        lines = [terminal.summary(saved)] if saved else []
        lines += [f"Notice: {notice}" for notice in dict.fromkeys(notices)]
        if saved:
            count = f" ({len(saved.results)} of {len(self._points)} points)"
            lines.append(f"Results: {self._folder}{count * (status != 'FINISHED')}")
            if (self._folder / REPORT).exists():
                lines.append(f"Report:  {self._folder / REPORT}")
        if lines:
            terminal.say("\n".join(lines))
        if self._tracking:
            outcome = self._tracking.finish(status)
            if saved:
                terminal.say(outcome)
