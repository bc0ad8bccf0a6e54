"""Keeping the vectors of a long run on disk, so that the same command goes on where it was stopped.

A vector from a file is only a start: all that is reported is proved afresh.
"""

import hashlib
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import progress
from .errors import InputError, Location
from .files import cache_folder, replacing

Vector = NDArray[np.float64]
#: The entries that are read or written between two looks at Ctrl-C.
_PIECE = 2**22

#: The least seconds between two checkpoints, and the bytes written for each second of work.
_SECONDS, _BYTES_A_SECOND = 60.0, 2**24
#: Forgotten checkpoints in the cache are removed after so many seconds.
_FORGOTTEN = 30 * 86400


def folder_for(setting: Any) -> Path | None:
    """Return the folder that a setting names: by default one in the cache, and None for off."""
    if setting is None:
        return (cache := cache_folder()) and cache / "checkpoints"
    if str(setting).casefold() in ("off", "false"):
        return None
    if not Path(setting).is_dir():
        raise InputError(
            "there is no such folder for checkpoints", "Create it, or write off.", Location(str(setting))
        )
    return Path(setting)


class Checkpoints:
    """The files of one problem, which some arrays decide. Each vector has a name, and all have one `size`."""

    def __init__(self, folder: Path | None, arrays: Iterable[Any], size: int) -> None:
        digest = hashlib.sha256()
        for each in arrays:
            digest.update(np.ascontiguousarray(each).data)
        self._folder, self._key, self._size = folder, digest.hexdigest()[:24], size
        self._pause = max(_SECONDS, 8 * size / _BYTES_A_SECOND)
        self._last = time.monotonic()
        self._vectors: dict[str, Vector] = {}
        #: Whether a vector has come from a file.
        self.resumed = False

    def start(self, name: str, otherwise: float) -> Vector:
        """Return the vector that was kept under a name, or else a constant one."""
        vector = np.empty(self._size)
        with suppress(OSError):
            if self._folder and (path := self._path(name)).stat().st_size == vector.nbytes:
                with path.open("rb") as file:
                    whole = all(file.readinto(each.data) == each.nbytes for each in _pieces(vector))
                if whole and vector.min() > -1e100 and 1e-100 < vector.max() < 1e100:
                    progress.notice(f"going on from the checkpoint {path}")
                    self.resumed = True
                    return vector
        vector.fill(otherwise)
        return vector

    @contextmanager
    def keeping(self, name: str, vector: Vector) -> Iterator[None]:
        """Save a vector with each checkpoint while the enclosed work changes it, and at Ctrl-C."""
        self._vectors[name] = vector
        try:
            yield
        except KeyboardInterrupt:
            self.save_if_due(_SECONDS / 4)
            raise
        finally:
            del self._vectors[name]

    def save_if_due(self, pause: float | None = None) -> None:
        if self._folder is None or time.monotonic() - self._last < (self._pause if pause is None else pause):
            return
        try:
            self._folder.mkdir(exist_ok=True)
            self._remove(f".{self._key}.*.tmp")  # which a run leaves that is killed while it writes
            for name, vector in self._vectors.items():
                with replacing(self._path(name)) as file:
                    for each in _pieces(vector):
                        file.write(each.data)
            progress.notice(f"keeping a checkpoint in {self._folder}; the same command goes on from it")
        except (OSError, InputError) as error:
            reason = error.cause if isinstance(error, InputError) else error.strerror
            progress.notice(f"no checkpoint could be kept in {self._folder}: {reason}")
        self._last = time.monotonic()

    def remove(self) -> None:
        """Remove the files of this problem, and any in the cache that are long forgotten."""
        self._remove(f"*{self._key}.*")
        if self._folder == folder_for(None):
            self._remove("*", time.time() - _FORGOTTEN)

    def _remove(self, pattern: str, before: float = np.inf) -> None:
        with suppress(OSError):
            for path in self._folder.glob(pattern) if self._folder else ():
                if path.stat().st_mtime < before:
                    path.unlink()

    def _path(self, name: str) -> Path:
        assert self._folder is not None
        return self._folder / f"{self._key}.{name}"


def _pieces(vector: Vector) -> Iterator[Vector]:
    return (vector[first : first + _PIECE] for first in range(0, len(vector), _PIECE))
