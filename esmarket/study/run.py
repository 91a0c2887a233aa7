"""Running a study: from a case and its points to the tables."""

from __future__ import annotations

import importlib.metadata
import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

import esmarket
from esmarket.case import Case
from esmarket.case.case import fingerprint
from esmarket.errors import EsmarketError, SettingError
from esmarket.model.block import Block
from esmarket.model.spillage import SpillagePolicy
from esmarket.perspectives.given import Given
from esmarket.perspectives.protocol import Perspective
from esmarket.results.record import PROJECTS, record_of
from esmarket.results.tables import Results
from esmarket.settings import Scenario, Solver, Storage
from esmarket.solve.days import Workers
from esmarket.solve.lp.clock import Clock
from esmarket.study.cache import Cache, default_folder
from esmarket.study.group import Group, base_settings
from esmarket.study.heartbeat import heartbeat
from esmarket.study.opening import with_its_projects
from esmarket.study.point import Point, product_of
from esmarket.study.replay import replay as replay_year
from esmarket.study.tabulate import Tables, point_name

log = logging.getLogger(__name__)


def run(
    case: Case,
    perspective: Perspective | Sequence[Perspective] = Point.perspective,
    *,
    storage: Storage | Sequence[Storage] = Point.storage,
    spillage: SpillagePolicy | Sequence[SpillagePolicy] = Point.spillage,
    scenario: Scenario | Sequence[Scenario] = Point.scenario,
    blocks: Sequence[Block] = (),
    technologies: Sequence[Storage | str] | Mapping[str, Storage] = (),
    projects: Any = True,
    days: int | str | None = None,
    commitment: bool | str = True,
    reserves: bool = True,
    security: str = "none",
    method: str = "auto",
    solver: Solver = Point.solver,
    cache: bool | str | Path = False,
    replay: bool = False,
    cluster: str | None = None,
    progress: bool = True,
) -> Results:
    """Site and size storage on a case. Lists of settings are swept, as their product.

    `days` is how many representative days to use (5 by default), or "all".
    `cache` is a folder, or True for the user's own. `replay` checks each plan on every day.
    `technologies` are built side by side, in place of `storage`. Each is a `Storage` with its own
    `name`, or the name of a bundled one. `cluster` is `local`, or a Dask scheduler's address.
    `projects` is True for the case's own, False, or a table of them as a file or a DataFrame.
    """
    common = Point(
        blocks=tuple(blocks),
        technologies=_technologies(technologies, storage),
        days=days,
        commitment=commitment,
        reserves=reserves,
        security=security,
        method=method,
        solver=solver,
    )
    points = product_of(
        common,
        scenario=scenario,
        spillage=spillage,
        storage=storage,
        projects=projects,
        perspective=perspective,
    )
    folder = default_folder() if cache is True else Path(cache) if cache else None
    with _progress_shown(progress):
        return run_points(case, points, cache=folder, replay=replay, cluster=cluster)


def run_points(
    case: Case,
    points: Sequence[Point],
    *,
    name: str = "study",
    cache: Path | None = None,
    replay: bool = False,
    cluster: str | None = None,
    on_update: Callable[[Results], None] | None = None,
) -> Results:
    """A point that fails is listed in `failures`; if all do, the first error is raised.

    `on_update` is given the results so far after each point. Later points may still improve them.
    """
    if not points:
        raise SettingError("The study has no points: one of its lists is empty.")
    # BLAS's idle threads spin, and starve the solver's.
    with heartbeat(), _workers(cluster, points[0].solver) as workers, threadpool_limits(1, "blas"):
        study = _Study(case.checked(), points, name, Cache(cache), workers, on_update)
        try:
            for group in study.groups:
                study.solve(group, replay)
        finally:
            for group in study.groups:  # stops what is left running after an interruption
                group.clock.cancelled.set()
    if len(study.errors) == len(points) and not any(group.finished for group in study.groups):
        raise study.errors[0][1]
    results = study.results(complete=True)
    for notice in results.notices:
        log.warning("%s", notice)
    return results


class _Study:
    def __init__(
        self,
        case: Case,
        points: Sequence[Point],
        name: str,
        cache: Cache,
        workers: Workers | None,
        on_update: Callable[[Results], None] | None,
    ) -> None:
        self.case, self.points, self.name, self.on_update = case, points, name, on_update
        self.errors: list[tuple[int, Exception]] = []
        self.groups = _groups(case, points, cache, workers)
        self.notices = [notice for group in self.groups for notice in group.system.case.notices]
        self._tables = Tables(points, self.groups)
        self._fingerprint = fingerprint(case)
        self._fingerprints = {n: group.fingerprint for group in self.groups for n in group.points}
        self._started = 0

    def solve(self, group: Group, replay: bool) -> None:
        group.open()
        for number, point in group.points.items():
            group.system.time_share = 0.9 / (len(self.points) - self._started)
            self._started += 1
            log.info("Point %d of %d: %s", self._started, len(self.points), point_name(point))
            try:
                group.solve(number)
            except Exception as error:
                self._failed(number, error)
            else:
                self._update()
        for number in group.outdated():
            log.info("Again, with the later commitments: %s", point_name(self.points[number]))
            with self._as_notice(f"{point_name(self.points[number])} was not solved again"):
                group.solve(number, again=True)
        group.compare()
        if replay and group.finished:
            self._update()
            with self._as_notice("The year was not replayed"):
                group.replayed = replay_year(group)
        group.system.release()

    def results(self, complete: bool) -> Results:
        failures = [
            {"point": number, "name": point_name(self.points[number]), "error": _message(error)}
            for number, error in self.errors
        ]
        case, solvers = self.case, {point.solver.name for point in self.points}
        packages = [
            "pyomo",
            *({"highs": "highspy", "gurobi": "gurobipy"}[s] for s in sorted(solvers)),
        ]
        markets = {n: market for group in self.groups for n, market in group.markets.items()}
        about: dict[str, Any] = {
            "name": self.name,
            "case": {**case.about, "name": case.name, "fingerprint": self._fingerprint},
            "versions": {"esmarket": esmarket.__version__, **dict(map(_version, packages))},
            "storage_allowed": any(
                each.max_sites or isinstance(point.perspective, Given)
                for point in self.points
                for each in point.buildable
            ),
            "complete": complete,
            **record_of(self.points),
            "fingerprints": [self._fingerprints[number] for number in range(len(self.points))],
            PROJECTS: [
                dict(Counter(each.kind for each in markets[number].projects))
                for number in range(len(self.points))
            ],
        }
        return replace(self._tables.results(failures, self.notices), about=about)

    def _update(self) -> None:
        if self.on_update is not None:
            self.on_update(self.results(complete=False))

    def _failed(self, number: int, error: Exception) -> None:
        self.errors.append((number, error))
        if len(self.points) > 1:
            log.warning("%s failed: %s", point_name(self.points[number]), _message(error))
        log.debug("The failure in full", exc_info=error)

    @contextmanager
    def _as_notice(self, what: str) -> Iterator[None]:
        """The points stand without this step, so its failure is reported beside them."""
        try:
            yield
        except EsmarketError as error:
            self.notices.append(f"{what}: {error}")


def _groups(
    case: Case, points: Sequence[Point], cache: Cache, workers: Workers | None
) -> list[Group]:
    """The points by base case. Making them refuses impossible settings before any solve."""
    # The base case has no project, so a point without any shares it with one that has some.
    lender = next((point for point in points if point.projects is not False), points[0])
    keys: list[object] = []
    members: list[tuple[Point, dict[int, Point]]] = []
    for number, point in enumerate(points):
        offering = lender if point.projects is False else point
        table = offering.projects
        key = (
            base_settings(point),
            point.solver,
            id(table) if hasattr(table, "columns") else table,
        )
        if key not in keys:
            keys.append(key)
            members.append((offering, {}))
        members[keys.index(key)][1][number] = point
    groups = []
    for offering, own in members:
        solver = next(iter(own.values())).solver
        clock = Clock(solver.time_limit, solver.threads)
        groups.append(Group(with_its_projects(case, offering), own, clock, cache, workers))
    return groups


def _technologies(
    given: Sequence[Storage | str] | Mapping[str, Storage], storage: object
) -> tuple[Storage, ...]:
    if isinstance(given, Mapping):
        given = [replace(each, name=name) for name, each in given.items()]
    if isinstance(given, str | Storage):
        given = [given]
    if given and storage is not Point.storage:
        raise SettingError(
            "Give either storage or technologies: each technology has its own limits."
        )
    return tuple(each if isinstance(each, Storage) else Storage.named(each) for each in given)


@contextmanager
def _workers(cluster: str | None, solver: Solver) -> Iterator[Workers | None]:
    if cluster is None:
        yield None
        return
    from esmarket.solve.cluster import Cluster

    with closing(Cluster(str(cluster), Clock(threads=solver.threads).threads)) as workers:
        yield workers


def _message(error: Exception) -> str:
    return str(error) if isinstance(error, EsmarketError) else repr(error)


def _version(package: str) -> tuple[str, str]:
    return package, importlib.metadata.version(package)


@contextmanager
def _progress_shown(wanted: bool) -> Iterator[None]:
    """Print the package's log, unless the caller has set up logging."""
    logger = logging.getLogger("esmarket")
    if not wanted or logger.hasHandlers():
        yield
        return
    handler, level = logging.StreamHandler(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
