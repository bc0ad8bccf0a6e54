"""Raising Python's recursion limit while a model is read or translated."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from . import limits

#: The limit belongs to the whole interpreter, so threads that build models hold this lock meanwhile.
BUILDING = threading.RLock()


@contextmanager
def deep_stack(frames: int = 40 * limits.NESTING) -> Iterator[None]:
    """Allow this many more frames; by default, enough to recurse over syntax within the nesting limit."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(before + frames)
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
