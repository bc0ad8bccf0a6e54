"""Raising Python's recursion limit while a model is read or translated."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from . import limits

#: The limit belongs to the whole interpreter, so threads that build models hold this lock meanwhile.
BUILDING = threading.RLock()


_LOCK = threading.Lock()


@contextmanager
def deep_stack(frames: int = 40 * limits.NESTING) -> Iterator[None]:
    """Allow this many more frames; by default, enough to recurse over syntax within the nesting limit."""
    _add(frames)
    try:
        yield
    finally:
        _add(-frames)


def _add(frames: int) -> None:
    """Threads leave their blocks in any order, so each takes back just what it has added."""
    with _LOCK, suppress(RecursionError, ValueError):  # the caller has lowered the limit meanwhile
        sys.setrecursionlimit(sys.getrecursionlimit() + frames)
