"""Numbering the states through their diagram, with no table of them.

A state's number is the sum, along its path, of the states that lie under the edges to the left. Source: Miner
and Ciardo, "Efficient Reachability Set Generation and Storage Using Decision Diagrams".
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcgen._kernels.layout import Layout
from tcgen._kernels.native import kernel
from tcgen._model.expr import Component
from tcgen._model.model import Model

from .paths import Level, ranges

Words = NDArray[np.uint64]
Numbers = NDArray[np.int64]


class Numbering:
    """The states of a model in the order of their values, level by level.

    A node is known by its level and its position there. Parts of states are packed by the `layout`, with
    zeros in the fields of the other levels.
    """

    def __init__(self, model: Model, order: Sequence[Component], levels: Sequence[Level]) -> None:
        self.model, self.order, self.size = model, order, int(levels[0].sizes[0])
        self._levels = levels
        tops = {
            c: c.high if c.capped else int(each.values.max()) for c, each in zip(order, levels, strict=True)
        }
        self.layout = Layout({each: int(tops[each] - each.low).bit_length() for each in model.components})
        #: For each level and the one below the last, the number of states under each node.
        self.sizes = [*(level.sizes for level in levels), np.ones(1, np.int64)]
        self._first_nodes = np.cumsum([0, *map(len, self.sizes)])
        before = []
        for level, below in zip(levels, self.sizes[1:], strict=True):
            passed = np.cumsum(below[level.children]) - below[level.children]
            before.append(passed - np.repeat(passed[np.cumsum(level.edges) - level.edges], level.edges))
        self._tables = (
            np.array([self.layout.fields[each] for each in order], np.uint64),
            np.cumsum(np.concatenate([[0], *(level.edges for level in levels)])),
            np.concatenate([level.values - c.low for c, level in zip(order, levels, strict=True)]),
            np.concatenate([each.children + self._first_nodes[at + 1] for at, each in enumerate(levels)]),
            np.concatenate(before),
        )

    def paths_to(self) -> list[int]:
        """Return the number of paths from the top to each level, and to the one below the last."""
        ways: Any = np.ones(1)
        counts = [1]
        for level in self._levels:
            ways = np.bincount(level.children, np.repeat(ways, level.edges))
            counts.append(round(ways.sum()))
        return counts

    def paths(self, first: int, end: int) -> tuple[Words, Numbers]:
        """Return the paths from each node of one level to another level, in order, and where each ends."""
        nodes = np.arange(len(self.sizes[first]))
        packed = np.zeros((len(nodes), self.layout.words), np.uint64)
        for component, level in zip(self.order[first:end], self._levels[first:end], strict=True):
            word, shift, _ = self.layout.fields[component]
            counts = level.edges[nodes]
            edges = ranges((np.cumsum(level.edges) - level.edges)[nodes], counts)
            packed, nodes = np.repeat(packed, counts, axis=0), level.children[edges]
            packed[:, word] |= ((level.values - component.low).astype(np.uint64) << np.uint64(shift))[edges]
        return packed, nodes

    def mask(self, end: int) -> Words:
        """Return the bits of the levels above this one."""
        words = [0] * self.layout.words
        for word, shift, bits in map(self.layout.fields.__getitem__, self.order[:end]):
            words[word] |= (1 << bits) - 1 << shift
        return np.array(words, np.uint64)

    def numbers(self, packed: Words, node: int, first: int, end: int) -> Numbers:
        """Return the number, among the states under a node, of the first that has each of these paths."""
        found = np.empty(len(packed), np.int64)
        if not _walk(
            np.ascontiguousarray(packed),
            int(self._first_nodes[first] + node),
            first,
            end,
            self._tables,
            found,
        ):
            raise AssertionError("a transition leads out of the diagram")
        return found


@kernel
def _walk(packed: Words, start: int, first: int, end: int, tables: Any, found: Numbers) -> bool:
    fields, starts, values, children, before = tables
    for row in range(len(packed)):
        node, number = start, 0
        for level in range(first, end):
            stored = packed[row, fields[level, 0]] >> fields[level, 1]
            value = np.int64(stored & ((np.uint64(1) << fields[level, 2]) - np.uint64(1)))
            low, high = starts[node], starts[node + 1] - 1
            edge = low + value - values[low]  # which is right unless the node's values have gaps
            if not (low <= edge <= high and values[edge] == value):
                while low < high:
                    middle = (low + high) // 2
                    low, high = (middle + 1, high) if values[middle] < value else (low, middle)
                if values[low] != value:
                    return False
                edge = low
            node, number = children[edge], number + before[edge]
        found[row] = number
    return True
