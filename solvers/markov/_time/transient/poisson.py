"""How many jumps a uniformized chain makes: Poisson weights with proved errors.

As in Fox and Glynn, "Computing Poisson probabilities", the weights grow outwards from the mode and are then
normalised, so none underflows. The window comes from Bernstein's inequality.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._steady.chain import Vector
from ..bounds import compounded


@dataclass(frozen=True)
class Jumps:
    """The number N of jumps. Outside `first`..`last`, and at `last`, lies a probability of at most `lost`."""

    mean: float
    first: int
    last: int
    lost: float

    @classmethod
    def poisson(cls, mean: float, lost: float) -> "Jumps":
        level = math.log(3 / lost)
        first = mean - math.sqrt(2 * mean * level)
        last = mean + level / 3 + math.sqrt(level**2 / 9 + 2 * mean * level)
        return cls(mean, max(0, math.floor(first) - 1), math.ceil(last) + 2, lost)

    @classmethod
    def exactly(cls, count: float) -> "Jumps":
        return cls(count, int(count), int(count), 0.0)

    @property
    def relative(self) -> float:
        """The error of each weight: from normalising over the window only, and from rounding."""
        return 2 * self.lost + compounded(10 * (self.last - self.first))

    @cached_property
    def _window(self) -> Vector:
        mode = int(self.mean)
        below = np.cumprod(np.arange(mode, self.first, -1) / self.mean)
        above = np.cumprod(self.mean / np.arange(mode + 1, self.last + 1))
        weights = np.concatenate([below[::-1], [1.0], above])
        weights /= weights.sum()
        return np.column_stack([weights, np.append(np.cumsum(weights[:0:-1])[::-1], 0)])

    def weights(self, begin: int, end: int) -> Vector:
        """P(N = k) and P(N > k), a row for each k from `begin` up to `end`."""
        rows = np.tile([0.0, 1.0], (end - begin, 1))
        if end > self.first:
            rows[max(0, self.first - begin) :] = self._window[max(0, begin - self.first) : end - self.first]
        return rows
