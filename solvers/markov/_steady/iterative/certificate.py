"""Turning the residual of an approximate stationary vector into bounds on every probability.

Fix a state s, the anchor. Off the anchor, -Q is a regular M-matrix. So if u has uQ <= 0 off the anchor and
u[s] > 0, then π/π[s] <= u/u[s]; and with uQ >= 0 the same holds the other way round. Given any z with zQ < 0
off the anchor, u = x + cz and u = x - cz are such vectors once c is the largest ratio of |xQ| to -zQ. One z
serves all measures, and it does not matter how x and z were found.

For the facts on M-matrices, see Berman and Plemmons, "Nonnegative Matrices in the Mathematical Sciences",
chapter 6.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tcgen._kernels import team
from tcgen._kernels.native import kernel

from ..chain import UNIT, Enclosure, Vector, total
from ..products.tiles import Tiles
from ..products.vectors import two_sum


@dataclass(eq=False)
class DoubleDouble:
    """A vector to twice the usual precision, `head + tail`. A stiff chain needs residuals that small."""

    head: Vector
    tail: Vector

    def add(self, change: Vector) -> None:
        team.along(_add, self.head, self.tail, change)


@dataclass(frozen=True, eq=False)
class Certificate:
    """The vector z, rounded, and `weights` that are at least -1/(zQ) off the anchor.

    Vectors are in the order of `tiles`.
    """

    tiles: Tiles
    anchor: int
    z: Vector
    weights: Vector

    def growth(self, x: Vector) -> float:
        """Roughly the factor from the weighted residual to the relative error of a common measure."""
        return abs(float(self.z.sum() / x.sum() - self.z[self.anchor] / x[self.anchor])) + 1

    def enclose(self, x: Vector, residual: float, spread: float, algorithm: str) -> Enclosure | None:
        """Bounds in the chain's order, from x, rounded, and a bound on its weighted residual.

        They are widened by `spread`. None if that residual proves nothing.
        """
        factor, mass = residual * (1 + 8 * UNIT), x[self.anchor]
        shift = factor * self.z[self.anchor]
        rounding = 8 * UNIT * (abs(mass) + abs(shift)) + 1e-320
        least, most = mass + shift - rounding, mass - shift + rounding
        if not (least > 0 and mass - shift > rounding):
            return None
        vector, low, high = np.empty_like(x), np.empty_like(x), np.empty_like(x)
        arguments = self.tiles.places, x, self.z, factor, vector, low, high
        team.shared(_bounds, [(*arguments, *each) for each in team.pieces(len(x))])
        (above, error), (below, _) = total(high), total(low)
        if not (below > 0 and above < np.inf):
            return None
        high *= most / least / below
        low *= least / most / above
        vector /= vector.sum()
        return Enclosure(vector, low, high, algorithm).widen(error + spread + 4 * UNIT)


@kernel
def _add(head: Any, tail: Any, change: Any) -> None:
    for at in range(len(head)):
        rounded, lost = two_sum(head[at], change[at])
        head[at], tail[at] = two_sum(rounded, lost + tail[at])


@kernel
def _bounds(
    places: Any, x: Any, z: Any, factor: float, vector: Any, low: Any, high: Any, first: int, end: int
) -> None:
    for state in range(first, end):
        place = places[state] if len(places) else state
        mass, shift = x[place], factor * z[place]
        rounding = 8 * UNIT * (abs(mass) + abs(shift)) + 1e-320
        vector[state], high[state] = max(mass, 0.0), mass + shift + rounding
        low[state] = max(mass - shift - rounding, 0.0)
