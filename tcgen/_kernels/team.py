"""Sharing kernels, and above all loops over a long vector, among the cores.

How work is cut depends on its size alone, so results are the same on any number of threads, to the last bit.
"""

import functools
import itertools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from numba import types
from numba.extending import intrinsic

from tcgen._base.executor import Executor

_T = TypeVar("_T")
# A few cores use up the bandwidth of memory.
_MOST_THREADS = 8
# States in a piece: enough to be worth waking a thread for, and few enough to keep Ctrl-C quick.
_LEAST, _MOST = 2**16, 2**20


def threads() -> int:
    """Return the number of threads to use. A task of a sweep gets one, since the others have the rest."""
    return min(Executor().workers, _MOST_THREADS)


def pieces(size: int, least: int = _LEAST) -> list[tuple[int, int]]:
    """Ranges of nearly equal length that cover `size` states. All begin at multiples of 64."""
    count = max(1, min(size // (2 * least) * 2, max(_MOST_THREADS, size // _MOST)))
    return list(itertools.pairwise([*(size * at // count // 64 * 64 for at in range(count)), size]))


def shared(work: Callable[..., _T], tasks: Sequence[tuple[Any, ...]]) -> list[_T]:
    """Run `work(*task)` for each task, on several threads.

    The calling thread takes part, and never waits for another to start.
    """
    helpers = min(threads(), len(tasks)) - 1 if len(tasks) > 1 else 0
    if not helpers:
        return [work(*task) for task in tasks]
    # A cancelled call stays in the pool's queue for a while, so `serve` holds arrays only through these two.
    waiting, done = [(number, work, task) for number, task in enumerate(tasks)][::-1], {}

    def serve() -> None:
        while waiting:
            try:
                number, call, task = waiting.pop()
            except IndexError:  # another thread was quicker
                return
            done[number] = call(*task)

    called = []
    with suppress(RuntimeError):  # no thread could be started
        for _ in range(helpers):
            called.append(_pool().submit(serve))
    try:
        serve()
    finally:
        waiting.clear()
        for each in called:
            if not each.cancel():
                each.result()
    return [done.pop(number) for number in range(len(tasks))]


def along(kernel: Callable[..., _T], *arguments: Any) -> list[_T]:
    """Run a kernel on each piece of some vectors. Arguments that are numbers go to it as they are."""
    ranges = pieces(len(arguments[0]), 2 * _LEAST)  # these loops do little for each state
    if len(ranges) == 1:
        return [kernel(*arguments)]
    cut = [
        tuple(a[first:end] if isinstance(a, np.ndarray) else a for a in arguments) for first, end in ranges
    ]
    return shared(kernel, cut)


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_MOST_THREADS - 1, "tcgen team")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def _cell(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, values[0]).data, [values[1]])


def _seen(_: Any, cells: Any, at: Any) -> Any:
    """`seen(cells, at)` reads an integer that other threads change, and sees what they wrote before it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_cell(context, builder, signature, values), "acquire", 8)

    return types.int64(cells, types.int64), generate


def _advance(_: Any, cells: Any, at: Any, old: Any) -> Any:
    """`advance(cells, at, old)` adds 1 to an integer if it is `old`, in one step, and says if it did."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        cell, new = _cell(context, builder, signature, values), builder.add(values[2], values[2].type(1))
        return builder.extract_value(builder.cmpxchg(cell, values[2], new, "acq_rel", "acquire"), 1)

    return types.boolean(cells, types.int64, types.int64), generate


seen: Callable[[Any, Any], int] = intrinsic(_seen)
advance: Callable[[Any, Any, Any], bool] = intrinsic(_advance)
