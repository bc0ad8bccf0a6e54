"""Values that shrink by the same factor in every state, as they do while a chain waits for a rare failure.

If a x <= P x <= b x in every state, then a^m x <= P^m x <= b^m x for every m (Collatz and Wielandt). So once
a and b have all but met, the remaining steps have a closed form, however slow the decay is.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._steady.chain import UNIT, Vector
from ..bounds import Approximation, Bounds, compounded
from .uniformized import Walk

# With no more decay than this so far, the Poisson terms that the closed form adds below the present step
# stay under `_BELOW` times the greatest value.
_MOST_DECAY, _BELOW = 20, 1e-255


class Decay(NamedTuple):
    """Geometric decay: after `steps` steps, each one takes a share from `least` to `most` off every entry."""

    now: Approximation
    steps: int
    least: float
    most: float
    #: Whether the shares differ by rounding only, so that more steps would not bring them closer.
    final: bool

    @classmethod
    def of(cls, walk: Walk, before: Vector) -> "Decay | None":
        """Bound the decay from a backward walk whose held states are 0, and its vector one step earlier."""
        matrix, moving = walk.matrix, ~walk.matrix.held
        if before[moving].min() < 1e-200:
            return None
        ratios, error = walk.vector[moving] / before[moving], compounded(matrix.degree + matrix.roundings)
        least, most = 1 - float(ratios.max()) - 2 * error, 1 - float(ratios.min()) + 2 * error
        if max(-least, most) * max(walk.steps, 64) > _MOST_DECAY:
            return None
        now = Approximation(walk.vector.copy(), walk.relative + 4 * error, walk.absolute)
        return cls(now, walk.steps, least, most, most - least <= 6 * error)

    def ahead(self, jumps: float, discrete: bool, accumulate: bool) -> Bounds:
        """The vector after so many jumps in all, or the sum of the vectors from now until then."""
        vector, relative, absolute = self.now
        ends = []
        for share, side in ((self.most, -1), (self.least, 1)):
            step = math.log1p(-share)
            power = (jumps - self.steps) * step if discrete else -jumps * share - self.steps * step
            if power > 100:
                factor = math.inf
            elif accumulate:
                factor = -math.expm1(power) / share if share else jumps - self.steps
            else:
                factor = math.exp(power)
            error = 16 * UNIT * jumps / max(jumps - self.steps, 1) * (1 + min(abs(power), 750))
            with np.errstate(invalid="ignore"):
                end = np.where(vector > 0, vector * factor * (1 + side * relative) * (1 + side * error), 0)
            ends.append(end + side * (absolute + _BELOW * vector.max()) * (jumps if accumulate else 1))
        return Bounds(*ends).clipped(0, np.inf)
