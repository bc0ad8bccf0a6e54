"""Gauss-Seidel sweeps and products over the blocks, on several cores.

The blocks are cut into chunks. Chunks that no link joins are swept at the same time, in an order that depends
on the chain alone, so results are the same on any number of threads.
"""

import threading
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from tcgen._kernels import team

from .._steady.chain import Vector
from .._steady.products.simd import WIDTH
from . import kernel
from .links import Links
from .sides import leaving_of, side_of

_T = TypeVar("_T")
#: The states in a chunk: the least, the most, and the share of all that is sought.
_LEAST, _MOST, _SHARE = 2**14, 2**18, 1 / 128
_LANES = 4


class Sweeper:
    """Products with the generator Q. For xQ a state sums what is `incoming`, and for Qh what is outgoing."""

    def __init__(self, links: Links) -> None:
        cut = self.cut = links.cut
        self.size, self.transitions, self.most_merged = cut.size, links.transitions, links.most_merged
        self.sides = {incoming: side_of(links, incoming) for incoming in (True, False)}
        self._leaving = leaving_of(links)
        marks = np.arange(0, cut.size, np.clip(int(cut.size * _SHARE), _LEAST, _MOST))
        cuts = np.unique([*cut.starts.searchsorted(marks), len(cut.nodes)])
        self._chunks = list(pairwise(cuts.tolist()))
        owners = np.repeat(np.arange(len(self._chunks)), np.diff(cuts)).astype(np.uint32)
        joined = np.eye(len(self._chunks), dtype=bool)
        joined[owners[links.sources], owners[links.targets]] = True
        self._stages = list(_stages(joined | joined.T))
        self._room = int(cut.widths.max()) + WIDTH
        self._most_links = sum(int(np.diff(each.firsts).max()) for each in self.sides.values())
        self._buffers = threading.local()
        #: The passes so far.
        self.passes = 0

    def sweep(
        self, x: Vector, incoming: bool, backward: bool, weight: float, source: tuple[float, int, float]
    ) -> None:
        """Move each entry in turn by the `weight` times the change that balances it.

        The `source` is what is added to every entry, and one state with what is added to it.
        """
        mode, change = kernel.BACKWARD if backward else kernel.FORWARD, (float(weight), *source)

        def work(chunk: int) -> None:
            kernel.run(
                self._tables(incoming), *self._chunks[chunk], mode, change, x, *np.ones((2, self._room))
            )

        for stage in self._stages[:: -1 if backward else 1]:
            team.shared(work, [(each,) for each in stage])
        self.passes += 1

    def sums(
        self, x: Vector, incoming: bool, work: Callable[[slice, Vector, Vector], _T], earlier: bool = False
    ) -> list[_T]:
        """Call `work` with each range of states, their sums over neighbours, and their rates out."""
        mode = kernel.EARLIER if earlier else kernel.SUMS

        def visit(first: int, end: int) -> _T:
            states = slice(int(self.cut.starts[first]), int(self.cut.starts[end]))
            size = states.stop - states.start
            if (both := getattr(self._buffers, "both", None)) is None or both.shape[1] < size + WIDTH:
                both = self._buffers.both = np.zeros((2, size + self._room))
            kernel.run(self._tables(incoming), first, end, mode, (0.0, 0.0, -1, 0.0), x, *both)
            return work(states, *both[:, :size])

        self.passes += 1
        return team.shared(visit, self._chunks)

    def _tables(self, incoming: bool) -> tuple[Any, ...]:
        return self.cut.starts, self.sides[incoming], self._leaving, self._most_links


def _stages(joined: Any) -> Iterator[list[int]]:
    """Take the next chunk of each lane that is not joined to one already taken, longest lane first."""
    lanes = [each.tolist()[::-1] for each in np.array_split(np.arange(len(joined)), _LANES)]
    while any(lanes):
        stage: list[int] = []
        for lane in sorted(lanes, key=len, reverse=True):
            if lane and not joined[lane[-1], stage].any():
                stage.append(lane.pop())
        yield stage
