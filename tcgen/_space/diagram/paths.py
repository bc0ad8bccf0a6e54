"""Reading a finished diagram."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .nodes import COUNTLESS, TERMINAL, Memory


class Level(NamedTuple):
    """For each node its states and its number of edges; for each edge its value and its child's position."""

    sizes: NDArray[np.int64]
    edges: NDArray[np.int64]
    values: NDArray[np.int64]
    children: NDArray[np.int64]


def ranges(firsts: NDArray[np.int64], lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the integers of several ranges, one after the other."""
    return np.arange(lengths.sum()) + np.repeat(firsts - np.cumsum(lengths) + lengths, lengths)


def levels_of(m: Memory, root: int) -> Iterator[Level]:
    """Yield the levels of a set from the top down."""
    nodes = np.array([root])
    while nodes[0] != TERMINAL:
        sizes, edges = m[nodes + 1], m[nodes]
        places = np.repeat(nodes, edges) + 2 + 2 * ranges(np.zeros_like(edges), edges)
        nodes, children = np.unique(m[places + 1], return_inverse=True)
        yield Level(sizes, edges, m[places], children)


def paths(m: Memory, root: int) -> int:
    """Return the number of states in a set, however large. The nodes themselves count only to `COUNTLESS`."""
    if m[root + 1] < COUNTLESS:
        return int(m[root + 1])
    ways = np.ones(1, object)
    for level in levels_of(m, root):
        arriving, ways = np.repeat(ways, level.edges), np.zeros(level.children.max() + 1, object)
        np.add.at(ways, level.children, arriving)
    return int(ways[0])


def first_path(m: Memory, node: int) -> list[int]:
    """Return the value at each level of one state of a set."""
    values = []
    while node != TERMINAL:
        values.append(int(m[node + 2]))
        node = int(m[node + 3])
    return values
