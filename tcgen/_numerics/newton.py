"""Newton's method for a fixed point x = f(x), by pseudo-transient continuation.

Source: Kelley and Keyes, "Convergence analysis of pseudo-transient continuation". A step follows
dx/dt = f(x) - x implicitly for a time, the span, that grows as the residual falls. Far from the solution that
is a damped substitution, and near it Newton's step. The unknowns should be logarithms, or otherwise scaled so
that a change of 1 is large.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
#: `solve(x, residual, span)` returns the step for which (1 / span + 1 - f'(x)) step = residual.
LinearSolver: TypeAlias = Callable[[Vector, Vector, float], Vector]

_DIFFERENCE, _DIRECTIONS, _LONGEST_STEP, _INEXACT = 1e-7, 25, 2.0, 0.02
_VALLEY = 0.5


class Newton:
    """Counts its `steps` over several solutions, and calls `report(steps, residual)` before each."""

    def __init__(self, report: Callable[[int, float], None] = lambda _steps, _residual: None) -> None:
        self.steps = 0
        self._report = report

    def solve(
        self,
        f: Callable[[Vector], Vector],
        x: Vector,
        tolerance: float,
        limit: int,
        linear_solver: LinearSolver | None = None,
        span: float | None = None,
    ) -> tuple[Vector, bool]:
        """Return the last point of at most `limit` steps, and whether its residual is within the tolerance.

        Without a `linear_solver`, the Jacobian is applied by finite differences. `span` is that of the first
        step; by default it is short, unless the residual is small.
        """
        solve = linear_solver or partial(_jacobian_free_step, f)
        residual, strayed = f(x) - x, False
        span = span or 1 / max(min(float(np.abs(residual).max()), 1), 1e-2)
        for _ in range(limit):
            if not (error := np.abs(residual).max(initial=0)) > tolerance:
                break
            self._report(self.steps, error)
            self.steps += 1
            step = solve(x, residual, span)
            trial = x + step / max(1, np.abs(step).max() / _LONGEST_STEP)
            after = f(trial) - trial
            gain = float(np.linalg.norm(residual) / (np.linalg.norm(after) + 1e-300))
            # Between two bottlenecks the solution lies along a narrow valley, which a long step must leave.
            excursion = not strayed and np.abs(after).max() < _VALLEY
            if gain > 0.75 or excursion or (span < 0.2 and gain > 0):
                x, residual, strayed = trial, after, gain <= 0.75
                span = min(span * 2.5 * gain, 1e12) if gain > 1 else max(span * 0.7, 0.05)
            else:
                span, strayed = min(span, 1000) / 4, False
        return x, bool(np.abs(residual).max(initial=0) <= tolerance)


def _jacobian_free_step(f: Callable[[Vector], Vector], x: Vector, residual: Vector, span: float) -> Vector:
    """Solve for the step by GMRES (Saad and Schultz). Importing scipy's would take longer than the solve."""
    size = np.linalg.norm(residual)
    basis, images = [residual / size], []
    while True:
        moved = x + _DIFFERENCE * basis[-1]
        images.append(basis[-1] / span - (f(moved) - moved - residual) / _DIFFERENCE)
        spanned, matrix = np.array(basis), np.array(images).T
        if not np.isfinite(matrix).all():
            return residual * min(span, 0.5)
        weights = np.linalg.lstsq(matrix, residual)[0]
        fresh = images[-1] - spanned.T @ (spanned @ images[-1])
        done = np.linalg.norm(matrix @ weights - residual) < _INEXACT * size or len(basis) == _DIRECTIONS
        if done or not (length := np.linalg.norm(fresh)) > 1e-10:
            step: Vector = spanned.T @ weights
            return step
        basis.append(fresh / length)
