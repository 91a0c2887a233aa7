"""A study's days on Dask."""

from __future__ import annotations

import itertools
import logging
import math
import queue
import re
import threading
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError as FutureCancelledError
from contextlib import ExitStack, closing, suppress
from typing import Any

from esmarket.case import Day
from esmarket.errors import EsmarketError, SettingError, SolveError
from esmarket.solve.days import Core, Job, Result, Task
from esmarket.solve.lp.clock import CancelledError, Clock
from esmarket.solve.lp.solvers import Solvers

try:
    import dask
    import distributed
except ImportError:
    raise SettingError("cluster= needs Dask: install esmarket's `cluster` extra.") from None

from esmarket.solve.local_cluster import LocalCluster
from esmarket.solve.worker_jobs import Failure, do_day, pack_core, pack_day

log = logging.getLogger(__name__)

LOCAL = "local"
CONNECT_S = 10
LOOK_EVERY_S = 0.5
_ADDRESS = re.compile(r"(\w+://)?(\[[0-9a-fA-F:]+\]|[\w.-]+):\d{1,5}")
_NOISY = ("distributed", "distributed.client", "tornado.application")


class Cluster:
    """Connects on first use. Dask hands the days of a lost worker to the others."""

    def __init__(self, address: str, threads: int) -> None:
        if address != LOCAL and not _ADDRESS.fullmatch(address):
            raise SettingError(
                f"cluster must be {LOCAL}, or a Dask scheduler's address such as "
                f"tcp://127.0.0.1:8786; got {address!r}."
            )
        self._address, self._threads = address, threads
        self._lock, self._opened = threading.Lock(), ExitStack()
        self._client: Any = None
        self._local: LocalCluster | None = None
        self._sent: tuple[Core, str, Any] | None = None
        self._failure: EsmarketError | None = None  # the points after it would all fail alike
        self._had_workers = True

    def run(
        self,
        core: Core,
        solvers: Solvers,
        task: Task[Job, Result],
        jobs: Mapping[int, tuple[Day, Callable[[], Job]]],
        done: Callable[[int, Result], None],
    ) -> None:
        if not jobs:
            return
        token, packed = self._send(core)
        waiting, ended = iter(jobs.items()), queue.SimpleQueue[Any]()
        running: dict[Any, int] = {}
        failures: dict[int, Failure] = {}
        while True:
            # A few more than the workers can take, so that a year's jobs are not all in memory.
            room = 0 if failures else 2 * max(1, self._capacity(solvers.clock)) - len(running)
            for index, (day, job) in itertools.islice(waiting, max(0, room)):
                parcel = pack_day(task, day, job(), solvers)
                future = self._ask(self._client.submit, do_day, token, packed, parcel, pure=False)
                running[future] = index
                future.add_done_callback(ended.put)
            if failures and min(failures) < min(running.values(), default=math.inf):
                raise failures[min(failures)].error()  # the earliest day's, as with threads
            if not running:
                return
            with suppress(queue.Empty):
                future = ended.get(timeout=LOOK_EVERY_S)
                index = running.pop(future)
                result = self._result(future, jobs[index][0])
                if isinstance(result, Failure):
                    failures[index] = result
                else:
                    done(index, result)

    def close(self) -> None:
        self._sent = None
        self._opened.close()

    def _result(self, future: Any, day: Day) -> Any:
        try:
            return self._ask(future.result)
        except distributed.KilledWorker:
            raise SolveError(
                f"Every worker that was given {day.date} died. Give the workers more memory."
            ) from None

    def _capacity(self, clock: Clock) -> int:
        """How many days the workers can take at once."""
        if clock.cancelled.is_set():
            raise CancelledError
        if self._local is not None:
            with self._lock:
                self._local.replace_lost()
            return self._threads
        threads = sum(self._ask(self._client.nthreads).values())
        if not threads and clock.expired:
            raise clock.time_up(f"because {self._address} has no workers")
        if not threads and self._had_workers:
            log.info("Waiting for a worker to join %s", self._address)
        self._had_workers = bool(threads)
        return threads

    def _ask(self, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """A day's own errors come back as results, so any error here is the cluster's."""
        if self._failure is None:
            try:
                return call(*arguments, **options)
            except distributed.KilledWorker:
                raise
            except (Exception, FutureCancelledError) as error:
                log.debug("The cluster's failure in full", exc_info=error)
                cause = str(error).strip().partition("\n")[0] or type(error).__name__
                self._failure = SolveError(
                    f"cluster={self._address} failed ({cause}). Check that its scheduler is "
                    "running, and that it and its workers have the same installation as this."
                )
        raise self._failure

    def _send(self, core: Core) -> tuple[str, Any]:
        """As a task's result, which Dask can make again if its worker is lost."""
        with self._lock:
            if self._sent is None or self._sent[0] is not core:
                data = pack_core(core)
                self._client = self._client or self._ask(self._connect)
                sent = self._ask(self._client.submit, bytes, data, pure=False)
                self._sent = core, uuid.uuid4().hex, sent
            return self._sent[1:]

    def _connect(self) -> Any:
        enter, address = self._opened.enter_context, self._address
        for logger in map(logging.getLogger, _NOISY):  # we say what a user can act on
            self._opened.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        enter(dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}))
        if address == LOCAL:
            log.info("Starting %d Dask workers", self._threads)
            self._local = enter(closing(LocalCluster(self._threads)))
            address = self._local.address
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        return enter(closing(client))
