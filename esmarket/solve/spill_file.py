"""A temporary file for what is needed now and then, so that memory does not grow with the days."""

from __future__ import annotations

import pickle
import tempfile
import threading
import weakref
from collections.abc import Callable
from functools import cached_property
from typing import IO, Any, TypeVar

import numpy as np

from esmarket.solution import Array, Operation

Value = TypeVar("Value")
_BULKY_CELLS = 2000


class SpillFile:
    """The file has no name, and goes when nothing that is on it is needed any more."""

    def __init__(self) -> None:
        self._lock = threading.Lock()

    def put(self, value: Value) -> Callable[[], Value]:
        """Returns the function that reads it back."""
        data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        with self._lock:
            start, size = self._file.seek(0, 2), self._file.write(data)

        def take() -> Value:
            with self._lock:
                self._file.seek(start)
                return pickle.loads(self._file.read(size))

        return take

    def operation(self, operation: Operation) -> Operation:
        """The same operation, with its large hourly arrays in the file."""
        spilled = object.__new__(_SpilledOperation)
        takers = vars(spilled)["_takers"] = {}
        for name, value in vars(operation).items():
            if isinstance(value, np.ndarray) and value.ndim > 1 and value.size > _BULKY_CELLS:
                takers[name] = self._put_array(value)
            else:
                vars(spilled)[name] = value
        return spilled

    def _put_array(self, array: Array) -> Callable[[], Array]:
        at, shape = np.flatnonzero(array), array.shape
        if len(at) > array.size / 3:
            return self.put(array)
        take = self.put((at, array.ravel()[at]))

        def unpacked() -> Array:
            dense = np.zeros(shape)
            np.put(dense, *take())
            return dense

        return unpacked

    @cached_property
    def _file(self) -> IO[bytes]:
        file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file


class _SpilledOperation(Operation):
    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("_takers", ()):
            raise AttributeError(name)
        return vars(self)["_takers"][name]()
