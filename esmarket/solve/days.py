"""Work on each day of a study, in threads or on a cluster.

A task is a function of the day's program and a job, and keeps nothing: what should stay warm goes
back to the caller with the result. So it gives the same answer wherever it runs, and a year needs
no more solver models than there are threads.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np

from esmarket.case import Case, Day
from esmarket.model.block import is_users
from esmarket.model.core import declared_projects
from esmarket.settings import Project, Storage
from esmarket.solution import Array
from esmarket.solve.lp.day_compiler import DayCompiler
from esmarket.solve.lp.day_program import COST, DayProgram
from esmarket.solve.lp.solvers import Solvers

log = logging.getLogger(__name__)

Job = TypeVar("Job")
Result = TypeVar("Result")
Task = Callable[[DayProgram, Solvers, Job], Result]
REPORT_EVERY_S = 4.0


@dataclass(frozen=True, eq=False)
class Core:
    """All that a worker needs to build any day."""

    case: Case
    blocks: Mapping[str, Any]
    secure: bool

    @cached_property
    def projects(self) -> tuple[Project, ...]:
        return declared_projects(self.blocks, self.case)

    def compiler(self) -> DayCompiler:
        return DayCompiler(self.case, self.blocks, self.secure, self.projects)


class Workers(Protocol):
    def run(
        self,
        core: Core,
        solvers: Solvers,
        task: Task[Job, Result],
        jobs: Mapping[int, tuple[Day, Callable[[], Job]]],
        done: Callable[[int, Result], None],
    ) -> None:
        """Do the task for each job, and pass on each result as it comes."""


@dataclass(frozen=True, eq=False)
class Days:
    core: Core
    compiler: DayCompiler
    days: Sequence[Day]
    solvers: Solvers
    workers: Workers | None = None  # None: this process's threads

    def __len__(self) -> int:
        return len(self.days)

    @cached_property
    def weights(self) -> Array:
        return np.array([day.weight for day in self.days])

    @cached_property
    def first(self) -> DayProgram:
        """A day to read the size and the names from."""
        return self.program(0)

    @property
    def may_vary(self) -> bool:
        """Whether a user's block could give the days different variables, costs or totals."""
        return any(is_users(b) and hasattr(b, "build") for b in self.core.blocks.values())

    @cached_property
    def _sums(self) -> list[tuple[str, ...]]:
        days = map(self.program, range(len(self))) if self.may_vary else [self.first]
        return list(dict.fromkeys(key for day in days for key in day.compiled.sums))

    def program(self, index: int) -> DayProgram:
        return self.compiler.compile(self.days[index])

    def cost_names(self, technologies: Sequence[Storage]) -> list[str]:
        return self.names(COST, technologies)

    def names(self, kind: str, technologies: Sequence[Storage]) -> list[str]:
        """The costs or the totals that a day and its new plants can have."""
        keys = [
            *self._sums,
            *(key for each in technologies for key in self.compiler.plant(each).sums),
        ]
        return list(dict.fromkeys(key[-1] for key in keys if key[:-1] == (kind,)))

    def others(self, days: Sequence[Day]) -> Days:
        return replace(self, days=days)

    def map(
        self,
        label: str,
        task: Task[Job, Result],
        job: Callable[[int], Job],
        indices: Sequence[int] | None = None,
        keep: Callable[[int, Result], Any] = lambda _, result: result,
    ) -> list[Any]:
        """Do a task on each day. `keep` takes each result as it comes, and gives what to return."""
        indices = range(len(self)) if indices is None else indices
        kept: dict[int, Any] = {}
        reported = time.monotonic()

        def done(index: int, result: Result) -> None:
            nonlocal reported
            kept[index] = keep(index, result)
            if time.monotonic() > reported + REPORT_EVERY_S:
                reported = time.monotonic()
                log.info("%s: %d of %d days", label, len(kept), len(indices))

        def here(index: int) -> None:
            done(index, task(self.program(index), self.solvers, job(index)))

        if self.workers is None:
            self.solvers.clock.map(here, indices)
        else:
            jobs = {k: (self.days[k], lambda k=k: job(k)) for k in indices}  # type: ignore[misc]
            self.workers.run(self.core, self.solvers, task, jobs, done)  # type: ignore[arg-type]
        return [kept[index] for index in indices]
