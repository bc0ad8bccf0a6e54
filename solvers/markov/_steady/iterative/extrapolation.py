"""Speeding up a stationary iteration by the best combination of its last steps."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from ..chain import Vector
from ..products.vectors import add_to, dot, sizes
from .corrector import Watch

#: `step(residual, gain)` adds some d to `gain`, and dQ to `residual`.
Step = Callable[[Vector, Vector], None]


def vectors_for(depth: int) -> int:
    """The vectors that `accelerate` holds."""
    return 3 * depth + 8


def accelerate(
    step: Step, residual: Vector, weights: Vector, leaving: Vector, watch: Watch, depth: int
) -> Vector:
    """The correction, once `watch` has enough, by Anderson's method with `depth` earlier steps.

    It makes the next step least, not the residual: a step that removes a slow error of a stiff chain raises
    the residual at first.
    """
    gain, scale = np.zeros_like(residual), weights * leaving
    # How the step, the gain and the residual differ from one iterate to the next, and the first one's length.
    earlier: deque[tuple[Vector, Vector, Vector, float]] = deque(maxlen=depth)
    last: tuple[Vector, Vector, Vector] | None = None
    while not watch.enough(*sizes(residual, weights)):
        move = np.zeros_like(residual)
        step(residual, move)
        gain += move
        if last is not None:
            for difference, now in zip(last, (move, move, residual), strict=True):
                difference += now
            for *old, length in earlier:
                overlap = dot(last[0], old[0], scale) / length
                for difference, other in zip(last, old, strict=True):
                    add_to(difference, -overlap, other)
            if 0 < (length := dot(last[0], last[0], scale)) < math.inf:
                earlier.append((*last, length))
        taken, before = np.zeros_like(residual), -residual
        for moves, gains, residuals, length in earlier:
            factor = -dot(move, moves, scale) / length
            add_to(taken, factor, gains)
            add_to(residual, factor, residuals)
        gain += taken
        last = np.negative(move, out=move), taken, before
    return gain
