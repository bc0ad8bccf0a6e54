"""Reading a finished diagram."""

import numpy as np

from .nodes import COUNTLESS, TERMINAL, Memory


def paths(m: Memory, root: int) -> int:
    """Return the number of states in a set, however large. The nodes themselves count only to `COUNTLESS`."""
    if m[root + 1] < COUNTLESS:
        return int(m[root + 1])
    level, ways = np.array([root]), np.ones(1, object)
    while level[0] != TERMINAL:
        edges = m[level]
        numbers = np.arange(edges.sum()) - np.repeat(np.cumsum(edges) - edges, edges)
        level, targets = np.unique(m[np.repeat(level, edges) + 3 + 2 * numbers], return_inverse=True)
        arriving, ways = np.repeat(ways, edges), np.zeros(len(level), object)
        np.add.at(ways, targets, arriving)
    return int(ways[0])


def first_path(m: Memory, node: int) -> list[int]:
    """Return the value at each level of one state of a set."""
    values = []
    while node != TERMINAL:
        values.append(int(m[node + 2]))
        node = int(m[node + 3])
    return values
