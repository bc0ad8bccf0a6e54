"""The strongly connected components of a graph.

Matrices go to scipy. Two uses cannot, and share the one search here, that of Tarjan, "Depth-first search and
linear graph algorithms". Readers check small routing graphs at start-up, where importing scipy.sparse would
double the time of a command. A generated chain may have more than the 2^31 entries that scipy can index, and
no room for its copy of them.
"""

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_V = TypeVar("_V", bound=Hashable)


def closed_classes(rates: Any) -> "tuple[NDArray[np.intp], int]":
    """Return the number of each state's closed class, or -1 if it is transient; and the count of classes."""
    import numpy as np
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(rates != 0, connection="strong")
    sources, targets = (labels[ends] for ends in rates.nonzero())
    closed = np.ones(count, np.bool_)
    closed[sources[sources != targets]] = False
    return np.where(closed, np.cumsum(closed) - 1, -1)[labels], int(closed.sum())


def components_of(graph: Mapping[_V, Iterable[_V]]) -> list[list[_V]]:
    """Return the components of a graph in which every target is a key. No edge leads to an earlier one."""
    number = {vertex: index for index, vertex in enumerate(graph, 1)}
    size = len(number) + 1
    starts, columns = [0, size - 1], list(number.values())  # vertex 0 is added, with an edge to each other
    for targets in graph.values():
        columns += (number[target] for target in targets)
        starts.append(len(columns))
    rank, lowest = ([1] + [0] * (size - 1) for _ in range(2))
    labels, tally = [-1] * size, [1, 0, 1, 0]
    steps = 2 * (len(columns) + size)
    tarjan(starts, columns, rank, lowest, [0] * size, [0] * size, labels, [False] * size, tally, steps)
    found: list[list[_V]] = [[] for _ in range(tally[3] - 1)]
    for vertex, index in number.items():
        found[labels[index]].append(vertex)
    return found[::-1]


def tarjan(
    starts: Any,
    columns: Any,
    rank: Any,
    lowest: Any,
    stack: Any,
    cursor: Any,
    labels: Any,
    leaves: Any,
    tally: Any,
    steps: int,
) -> None:
    """Go on with the search for some steps, on lists or, once compiled, on arrays.

    The graph is given by rows, and vertex 0 leads to all others. `tally` holds the depth of the search, and
    the numbers of vertices that wait for their component, of those seen, and of the finished components. The
    path grows from the front of `stack`, and the waiting vertices from its back. `leaves` marks the vertices
    that have an edge out of their component.
    """
    depth, waiting, seen, finished = tally[0], tally[1], tally[2], tally[3]
    last = len(stack) - 1
    for _ in range(steps):
        if depth == 0:
            break
        top = depth - 1
        state = stack[top]
        at = starts[state] + cursor[top]
        if at < starts[state + 1]:
            target = columns[at]
            if rank[target] == 0:  # the cursor stays, so this transition is seen again on the way back
                seen += 1
                rank[target] = lowest[target] = seen
                stack[depth], cursor[depth] = target, 0
                depth += 1
                continue
            if labels[target] >= 0:
                leaves[state] = True
            elif lowest[target] < lowest[state]:
                lowest[state] = lowest[target]
            cursor[top] += 1
            continue
        depth = top
        if lowest[state] < rank[state]:
            stack[last - waiting] = state
            waiting += 1
            continue
        while waiting > 0 and rank[stack[last - waiting + 1]] > rank[state]:
            waiting -= 1
            labels[stack[last - waiting]] = finished
        labels[state] = finished
        finished += 1
    tally[0], tally[1], tally[2], tally[3] = depth, waiting, seen, finished
