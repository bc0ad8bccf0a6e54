"""The strongly connected components of a generated chain."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from tcgen._base import memory, progress
from tcgen._kernels.native import kernel
from tcgen._numerics.components import tarjan

# Transitions looked at between two looks at Ctrl-C.
_SLICE = 2**22
# Marking goes on until it has looked at each state this often, on average. A bare sweep counts a little too.
_LOOKS, _BARE_SWEEP = 16, 0.1
# Up to this many transitions are not worth compiling a kernel for, or even loading one.
_FEW = 8000
_search = kernel(tarjan)


class Graph(Protocol):
    """Transitions by rows, as in a `StateSpace`. The first state leads to all others."""

    @property
    def size(self) -> int: ...
    @property
    def starts(self) -> NDArray[np.int64]: ...
    @property
    def columns(self) -> NDArray[np.uint32]: ...


def strong_components(space: Graph) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """A label for each state, and for each label whether no transition leaves its component.

    Labels count from 0, and a transition between two components always leads to the lower label.
    """
    size = space.size
    if _all_return(space):
        return np.zeros(size, np.int32), np.ones(1, np.bool_)
    search = _search if len(space.columns) > _FEW else tarjan
    memory.require(22 * size, "finding the closed classes of the chain")
    rank, stack, cursor = np.zeros(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int32)
    lowest, leaves = np.empty(size, np.int32), np.zeros(size, np.bool_)
    labels = np.full(size, -1, np.int32)
    # Depth of the search, states waiting for their component, states seen, components finished.
    tally = np.array([1, 0, 1, 0], np.int64)
    stack[0], cursor[0], rank[0], lowest[0] = 0, 0, 1, 1
    while tally[0]:
        if tally[2] > 1:
            progress.status(f"finding closed classes: {tally[2]:,} of {size:,} states")
        search(space.starts, space.columns, rank, lowest, stack, cursor, labels, leaves, tally, _SLICE)
    closed = np.ones(tally[3], np.bool_)
    closed[labels[leaves]] = False
    return labels, closed


def _all_return(space: Graph) -> bool:
    """Whether a few sweeps show that every state leads back to the first. They cost less than a search."""
    if len(space.columns) <= _FEW:
        return _all_return_at_once(space)
    if space.size < 20_000:
        return False
    marked = np.zeros(space.size, np.bool_)
    marked[0] = True
    step = _SLICE // 8
    ranges = [(first, min(first + step, space.size), 1) for first in range(0, space.size, step)]
    left, looks = space.size - 1, 0.0
    while looks < _LOOKS:
        looks += left / space.size + _BARE_SWEEP
        gain = sum(_mark(space.starts, space.columns, marked, *each) for each in ranges)
        left -= gain
        if not left or not gain:
            break
        ranges = [(end - step, first - step, -step) for first, end, step in reversed(ranges)]
    return not left


def _all_return_at_once(space: Graph) -> bool:
    starts, columns = space.starts.tolist(), space.columns.tolist()
    sources: list[list[int]] = [[] for _ in range(space.size)]
    for state in range(space.size):
        for target in columns[starts[state] : starts[state + 1]]:
            sources[target].append(state)
    marked, waiting = {0}, [0]
    for state in waiting:
        new = set(sources[state]) - marked
        marked |= new
        waiting += new
    return len(marked) == space.size


@kernel
def _mark(starts: Any, columns: Any, marked: Any, first: int, end: int, step: int) -> int:
    gain = 0
    for state in range(first, end, step):
        if not marked[state]:
            for at in range(starts[state], starts[state + 1]):
                if marked[columns[at]]:
                    marked[state] = True
                    gain += 1
                    break
    return gain
