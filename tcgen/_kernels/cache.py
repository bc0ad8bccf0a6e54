"""The cache of compiled kernels on disk.

numba's own notices a change only in the kernel's own file, and fails on a damaged entry or a full disk. This
one is keyed on all that the kernel is compiled from, checks what it loads, and at worst costs a compile.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys


class KernelCache(FunctionCache):  # type: ignore[misc]
    """It loads a kernel without the tables that only compiling needs: a third of the start-up."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        # Only now, at the first call, is everything defined that the kernel refers to.
        self._cache_file = _CheckedFile(self._cache_path, self._impl.filename_base, stamp_of(self._py_func))
        with suppress(Exception):  # a damaged pickle can raise anything
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            self._save_overload(signature, compiled)


class _CheckedFile(IndexDataCacheFile):  # type: ignore[misc]
    """Each entry has a checksum that ties it to its key and its sources, since the index is written apart."""

    def save(self, key: Any, data: Any) -> None:
        packed = self._dump(data)
        super().save(key, (self._checksum(key, packed), packed))

    def load(self, key: Any) -> Any:
        checksum, packed = super().load(key) or (None, b"")
        return pickle.loads(packed) if checksum == self._checksum(key, packed) else None

    def _load_index(self) -> Any:
        try:
            return dict(super()._load_index())
        except Exception:
            return {}

    def _checksum(self, key: Any, packed: bytes) -> bytes:
        return hashlib.sha256(repr((self._source_stamp, key)).encode() + packed).digest()


def stamp_of(function: Callable[..., Any]) -> str:
    """A digest of the files of a function and of all that it calls, and of the constants that they read."""
    packages = {"tcgen", function.__module__.partition(".")[0]}
    parts, seen, waiting = set(), {function}, [function]
    while waiting:
        parts.add(_digest((own := waiting.pop()).__code__.co_filename))
        for name, value in _referents(own, packages):
            if isinstance(inner := inspect.unwrap(value), FunctionType):
                if inner not in seen and inner.__module__.partition(".")[0] in packages:
                    seen.add(inner)
                    waiting.append(inner)
            elif isinstance(value, np.ndarray):
                parts.add(f"{name} {value.dtype} {value.tolist()}")
            elif isinstance(value, int | float | str | tuple | np.generic):
                parts.add(f"{name} {value!r}")
    return hashlib.sha256(repr(sorted(parts)).encode()).hexdigest()


def _referents(function: Any, packages: set[str]) -> Iterator[tuple[str, Any]]:
    names = set(_names(function.__code__))
    yield from inspect.getclosurevars(function).nonlocals.items() if function.__closure__ else ()
    for name in names & function.__globals__.keys():
        if not isinstance(value := function.__globals__[name], ModuleType):
            yield name, value
        elif value.__name__.partition(".")[0] in packages:
            yield from ((each, vars(value)[each]) for each in names & vars(value).keys())


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


@cache
def _digest(file: str) -> str:
    try:
        return hashlib.sha256(Path(file).read_bytes()).hexdigest()
    except OSError:
        return file
