"""Speeding up a stationary iteration by the best combination of its last steps."""

from collections.abc import Callable
from functools import partial

import numpy as np

from tcgen._numerics.anderson import Anderson

from ..chain import Vector
from ..products.vectors import add_to, dot, sizes
from .corrector import Convergence

#: `step(residual, gain)` adds some d to `gain`, and dQ to `residual`.
Step = Callable[[Vector, Vector], None]


def vectors_for(depth: int) -> int:
    """The vectors that `accelerate` holds."""
    return 3 * depth + 8


def accelerate(
    step: Step, residual: Vector, weights: Vector, leaving: Vector, convergence: Convergence, depth: int
) -> Vector:
    """The correction, once `convergence` has enough, by Anderson's method with `depth` earlier steps.

    It makes the next step least, not the residual: a step that removes a slow error of a stiff chain raises
    the residual at first.
    """
    gain, scale = np.zeros_like(residual), weights * leaving
    history = Anderson(depth, partial(dot, weights=scale), add_to)
    # Becomes how the step, the gain and the residual differ from one iterate to the next.
    last: tuple[Vector, Vector, Vector] | None = None
    while not convergence.enough(*sizes(residual, weights)):
        move = np.zeros_like(residual)
        step(residual, move)
        gain += move
        if last is not None:
            for difference, now in zip(last, (move, move, residual), strict=True):
                difference += now
            history.record(last)
        taken, before = np.zeros_like(residual), -residual
        history.extrapolate(move, (taken, residual))
        gain += taken
        last = np.negative(move, out=move), taken, before
    return gain
