"""Vectors with proved errors."""

from typing import Any, NamedTuple

import numpy as np

from .._steady.chain import UNIT, Vector


class Approximation(NamedTuple):
    """A vector with a relative and an absolute bound on its error.

    Entries of at least 0. The truth is within the factor 1 ± `relative` of them, but for `absolute`.

    For a distribution, `absolute` bounds the sum of all errors; for values by state, each of them.
    """

    vector: Vector
    relative: float = 0.0
    absolute: float = 0.0

    def bounds(self) -> "Bounds":
        return Bounds.around(self.vector, self.vector * self.relative + self.absolute).clipped(0, np.inf)


class Bounds(NamedTuple):
    """A lower and an upper bound on each entry of a vector."""

    low: Vector
    high: Vector

    @classmethod
    def around(cls, centre: Any, radius: Any) -> "Bounds":
        """Enclose values with their errors. An entry that is not finite gets no bound."""
        with np.errstate(all="ignore"):
            radius = np.where(radius > 0, radius * (1 + 16 * UNIT) + 2 * UNIT * abs(centre), radius)
            known = np.isfinite(centre) & np.isfinite(radius)
            return cls(np.where(known, centre - radius, -np.inf), np.where(known, centre + radius, np.inf))

    def clipped(self, least: Any, most: Any) -> "Bounds":
        return Bounds(np.clip(self.low, least, most), np.clip(self.high, least, most))

    def minus(self, other: "Bounds") -> "Bounds":
        with np.errstate(invalid="ignore"):
            low, high = self.low - other.high, self.high - other.low
        inexact = other.high > 0
        return Bounds(
            np.where(inexact & np.isfinite(low), np.nextafter(low, -np.inf), low),
            np.where(inexact & np.isfinite(high), np.nextafter(high, np.inf), high),
        )

    def is_tight(self, tolerance: float, where: Any = slice(None)) -> bool:
        """Whether the midpoints of bounds that are not negative have this relative accuracy."""
        low, high = self.low[where], self.high[where]
        return bool(np.all((high <= low * (1 + 2 * tolerance)) | (high < 1e-250)))


def compounded(roundings: float) -> float:
    """The relative error of a product of so many roundings, as a share of either of the two values."""
    return float(np.expm1(min(1.01 * UNIT * roundings, 700)))
