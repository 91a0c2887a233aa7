"""What is sent to a worker in another process, and what the worker does with it."""

from __future__ import annotations

import pickle
import site
import sys
import threading
import time
import traceback
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

from esmarket import __version__
from esmarket.case import Day
from esmarket.errors import EsmarketError, PluginError, SolveError
from esmarket.model.block import is_users, name_of
from esmarket.solve.days import Core, Job, Result, Task
from esmarket.solve.lp.clock import Clock
from esmarket.solve.lp.day_compiler import DayCompiler
from esmarket.solve.lp.solvers import Solvers

_compilers: dict[str, DayCompiler] = {}  # in a worker: of the last two cores that it saw
_compilers_lock = threading.Lock()


@dataclass(frozen=True)
class Failure:
    """A day's error, as text: not every exception can be pickled."""

    kind: type[Exception]
    message: str

    def error(self) -> Exception:
        return self.kind(self.message)


def pack_core(core: Core) -> bytes:
    """With the code of users' files, which a worker may not have."""
    blocks = [block for block in core.blocks.values() if is_users(block)]
    known = cloudpickle.list_registry_pickle_by_value()
    modules = [each for each in _uninstalled_beside(blocks) if each.__name__ not in known]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        for block in blocks:
            try:
                cloudpickle.dumps(block)
            except Exception as error:
                raise PluginError(
                    f"The block {name_of(block)} cannot be sent to a cluster: {error}."
                ) from error
        return pickle.dumps((__version__, cloudpickle.dumps(core)))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def pack_day(task: Task[Job, Result], day: Day, job: Job, solvers: Solvers) -> bytes:
    clock = solvers.clock
    timing = (clock.time_limit, clock.remaining, time.time())
    return cloudpickle.dumps((task, day, job, solvers.name, *timing))


def do_day(token: str, packed_core: bytes, packed_day: bytes) -> Any:
    """The task's result, or a `Failure`."""
    try:
        compiler = _compiler(token, packed_core)
        task, day, job, solver, time_limit, remaining, sent = pickle.loads(packed_day)
        clock = Clock(time_limit, 1, remaining - max(0.0, time.time() - sent))
        return task(compiler.compile(day), Solvers(solver, clock), job)
    except EsmarketError as error:
        return Failure(type(error), str(error))
    except MemoryError:
        return Failure(MemoryError, "on a worker")
    except Exception:
        return Failure(RuntimeError, f"On a worker:\n{traceback.format_exc()}")


def _compiler(token: str, packed_core: bytes) -> DayCompiler:
    with _compilers_lock:
        if token not in _compilers:
            version, data = pickle.loads(packed_core)
            if version != __version__:
                raise SolveError(f"A worker has esmarket {__version__}, and this is {version}.")
            try:
                core = pickle.loads(data)
            except ImportError as error:
                raise PluginError(f"A worker lacks what a block needs: {error}.") from error
            threadpool_limits(1, "blas")
            for old in list(_compilers)[:-1]:
                del _compilers[old]
            _compilers[token] = core.compiler()
        return _compilers[token]


def _uninstalled_beside(blocks: Iterable[object]) -> list[ModuleType]:
    """The modules in the folders of the blocks' files, unless those are installed packages."""
    installed = [Path(each) for each in (*site.getsitepackages(), site.getusersitepackages())]
    homes = {_folder_of(sys.modules.get(type(block).__module__)) for block in blocks}
    own = {home for home in homes if home and not any(map(home.is_relative_to, installed))}
    return [
        module
        for name, module in list(sys.modules.items())
        if _folder_of(module) in own and name == module.__name__
    ]


def _folder_of(module: ModuleType | None) -> Path | None:
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    return Path(file).parent if isinstance(file, str) else None
