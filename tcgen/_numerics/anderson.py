"""Anderson acceleration of a fixed-point iteration.

Source: Anderson, "Iterative procedures for nonlinear integral equations". The next iterate is the combination
of the latest ones whose residuals cancel best. The differences of the residuals are kept orthogonal, by
Gram-Schmidt against those still held, so the least-squares problem needs no matrix and no further vector.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
#: A difference that keeps less than this share of its squared length adds nothing but rounding errors.
_DEPENDENT = 1e-20


def _dot(left: Vector, right: Vector) -> float:
    return float(left @ right)


def _add_to(vector: Vector, factor: float, other: Vector) -> None:
    vector += factor * other


class Anderson:
    """The history of an iteration.

    Parameters
    ----------
    depth : int
        The number of differences that are kept.
    dot, add_to : callable, optional
        The inner product, and `add_to(y, a, x)` for y += a x. A caller with long vectors hands in its own.
    """

    def __init__(
        self,
        depth: int,
        dot: Callable[[Vector, Vector], float] = _dot,
        add_to: Callable[[Vector, float, Vector], None] = _add_to,
    ) -> None:
        self._dot, self._add_to = dot, add_to
        self._history: deque[tuple[Sequence[Vector], float]] = deque(maxlen=depth)
        self._iterates: deque[tuple[Vector, Vector]] = deque(maxlen=depth)

    def restart(self) -> None:
        """Forget all earlier iterates."""
        self._history.clear()
        self._iterates.clear()

    def mixed(self, point: Vector, image: Vector) -> Vector:
        """Return the next iterate of x = f(x), given a `point` and its `image` under f.

        The basis is built anew from the latest iterates. Merely dropping its oldest vector, as `record` does,
        is cheaper, but leaves a trace of old iterates that slows a nonlinear iteration down.
        """
        residual, following = image - point, image.copy()
        self._history.clear()
        for old_residual, old_image in reversed(self._iterates):
            difference = residual - old_residual
            self.record((difference, image - old_image), _DEPENDENT * self._dot(difference, difference))
        self._iterates.append((residual, image.copy()))
        self.extrapolate(residual, (following,))
        return following

    def record(self, differences: Sequence[Vector], least: float = 0.0) -> None:
        """Take how the residual, and any vectors that go with it, differ from one iterate to the next.

        The arrays are kept and overwritten. They are dropped if what is new in the first has a squared
        length of at most `least`.
        """
        for earlier, length in self._history:
            overlap = self._dot(differences[0], earlier[0]) / length
            for difference, other in zip(differences, earlier, strict=True):
                self._add_to(difference, -overlap, other)
        if least < (length := self._dot(differences[0], differences[0])) < math.inf:
            self._history.append((differences, length))

    def extrapolate(self, residual: Vector, vectors: Sequence[Vector]) -> None:
        """Add to the vectors that go with a residual the combination of differences that makes it least."""
        for (direction, *others), length in self._history:
            factor = -self._dot(residual, direction) / length
            for vector, other in zip(vectors, others, strict=True):
                self._add_to(vector, factor, other)
