"""Arrays that grow without being copied."""

import mmap
import sys
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_HUGE_PAGE = 2 * 2**20


def _remapped(old: mmap.mmap | None, length: int) -> mmap.mmap:
    if old is not None:
        with suppress(BufferError):  # a view may linger in a finished thread, or in garbage
            old.resize(length)
            return old
    new = mmap.mmap(-1, length, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    new.write(memoryview(old or b"")[:length])
    return new


class Buffer:
    """A growing array, at first of zeros. A view of `array` does not follow when it is resized.

    On Linux the pages are remapped, so that growth needs neither a copy nor room for one.
    """

    def __init__(self, dtype: DTypeLike, size: int) -> None:
        self.dtype = np.dtype(dtype)
        self.array: NDArray[Any] = np.empty(0, self.dtype)
        self._map: mmap.mmap | None = None
        self.resize(size)

    def __len__(self) -> int:
        return len(self.array)

    def resize(self, size: int) -> None:
        if sys.platform == "linux":
            self.array = np.empty(0, self.dtype)
            length = -(-max(size, 1) * self.dtype.itemsize // _HUGE_PAGE) * _HUGE_PAGE
            try:
                self._map = _remapped(self._map, length)
            except OSError as error:
                raise MemoryError from error
            if length > _HUGE_PAGE:
                with suppress(OSError):  # not every kernel has huge pages
                    self._map.madvise(mmap.MADV_HUGEPAGE)
            self.array = np.frombuffer(self._map, self.dtype, size)
        else:
            self.array.resize(size, refcheck=False)
