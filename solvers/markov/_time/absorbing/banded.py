"""Elimination without subtraction in a band, for M x = gain. Its error does not depend on stiffness.

By the matrix-forest theorem, each entry of x is a ratio of two sums of products that take one number from
each row. So roundings in one row change it by at most twice as many, and the kernel counts them.
"""

import numpy as np

from tcgen._base import memory, progress

from ..._band import eliminate, substitute
from ..bounds import Bounds, compounded
from .system import AbsorbingSystem

# Updates between two looks at Ctrl-C.
_SLICE = 2**27
_SMALL = 200


class Banded:
    """The states in an order that keeps transitions near the diagonal."""

    def __init__(self, system: AbsorbingSystem) -> None:
        inner = system.inner
        self._system, self._position = system, np.arange(inner.size, dtype=np.int32)[::-1].copy()
        if inner.size > _SMALL and inner.transitions:
            from scipy.sparse import csgraph, csr_array

            arrays = np.ones(inner.transitions, np.int8), inner.columns.astype(np.int32), inner.starts
            order = csgraph.reverse_cuthill_mckee(csr_array(arrays, (inner.size, inner.size)))
            self._position[order] = np.arange(inner.size)
        offsets = self._position[inner.columns] - self._position[inner.sources()]
        self._lower, self._upper = -int(offsets.min(initial=0)), int(offsets.max(initial=0))

    @property
    def cost(self) -> float:
        """Roughly the seconds of `solve`, or infinity if the band does not fit in memory."""
        size = self._system.inner.size
        if not memory.fits(8 * size * (self._lower + self._upper + 8)):
            return np.inf
        return 3e-10 * size * (self._lower + 8) * (self._upper + 8)

    def solve(self) -> Bounds:
        system, inner, position = self._system, self._system.inner, self._position
        band, rows = np.zeros((inner.size, self._lower + self._upper + 1)), position[inner.sources()]
        band[rows, position[inner.columns] - rows + self._lower] = inner.rates[inner.codes]
        # The last column becomes the mean time inside, which bounds what underflow can have cost.
        sides = np.ones((inner.size, 3))
        sides[position, 0], sides[position, 1] = system.leak, system.gain
        stride = max(1, _SLICE // ((self._lower + 8) * (self._upper + 8)))
        stretches = [(first, min(first + stride, inner.size)) for first in range(0, inner.size, stride)]
        roundings = inner.size * (2 * system.terms + self._upper + 6)
        for first, end in stretches:
            roundings += 10 * eliminate(band, self._lower, sides, first, end)
            progress.status(f"eliminating: {end:,} of {inner.size:,} states")
        for first, end in reversed(stretches):
            substitute(band, self._lower, sides, first, end)
        solution, time = sides[position, 1], sides[position, 2]
        with np.errstate(all="ignore"):
            underflow = 1e-305 + 1e-305 * time * (1 + system.leaving.max()) * (1 + solution.max())
            return Bounds.around(solution, solution * compounded(roundings) + underflow)
