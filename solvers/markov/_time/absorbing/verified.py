"""M x = gain by a preconditioned Krylov iteration, and a proof afterwards, for sets too large to eliminate.

If M z >= |gain - M x| in every row, then x is within z of the solution, however x and z were found.
"""

from typing import Any

import numpy as np

from tcgen._base import progress
from tcgen._kernels.native import kernel

from ..._steady.chain import Vector
from ..bounds import Bounds, compounded
from .system import AbsorbingSystem

_ROUNDS, _ITERATIONS, _SWEEPS = 12, 400, 10
_u: Any = np.uint64


def iterate(system: AbsorbingSystem) -> Bounds:
    """Solve by iteration, and return proved bounds. They are wide if the iteration has stalled."""
    with np.errstate(all="ignore"):
        solution, defect = _solved(system, system.gain, 1e-15)
        radius = np.full(len(solution), np.inf)
        # The first shape keeps small entries accurate; the second also works when they are not.
        for shape in (np.maximum(solution, 1e-280), np.ones(len(solution))):
            share = (defect / (system.leaving * shape)).max()
            if share < 1e-7 or shape.min() == 1:
                spread, _ = _solved(system, system.leaving * shape, 0.1)
                image, rounding = _image(system, spread)
                if np.all(image > rounding):
                    radius = (defect / (image - rounding)).max() * spread
                    break
        return Bounds.around(solution, radius)


def _image(system: AbsorbingSystem, vector: Vector) -> tuple[Vector, Vector]:
    """M times the vector, and a bound on the rounding in that."""
    image, size = system.leak * vector, abs(system.leak * vector)
    for first, end in system.inner.slices():
        _differences(system.inner.arrays, first, end, vector, image, size)
    return image, size * compounded(2 * system.terms + 8) + 1e-305


def _solved(system: AbsorbingSystem, gain: Vector, goal: float) -> tuple[Vector, Vector]:
    """An approximate solution, and a bound on its residual, which is refined towards `goal` in each row."""
    from scipy.sparse.linalg import LinearOperator, bicgstab

    def swept(vector: Vector, right: Vector) -> Vector:
        stretches = list(system.inner.slices())
        for step, order in ((-1, stretches[::-1]), (1, stretches)):
            for first, end in order:
                _sweep(system.inner.arrays, first, end, step, system.leaving, right, vector)
        return vector

    def preconditioned(vector: Vector) -> Vector:
        return vector - swept(vector.copy(), nothing)

    size = system.inner.size
    solution, nothing, best = np.zeros(size), np.zeros(size), np.full(2, np.inf)
    operator = LinearOperator((size, size), preconditioned, dtype=float)
    for round_number in range(_ROUNDS + 1):
        for _ in range(_SWEEPS):
            swept(solution, gain)
        image, rounding = _image(system, solution)
        residual = gain - image
        defect = abs(residual) + rounding + gain * compounded(system.terms + 4)
        scale = gain if goal > 1e-3 else system.leaving * np.maximum(solution, 1e-280)
        errors = np.array([(abs(residual) / scale).max(), (abs(residual) / system.leaving).max()])
        progress.status(f"iterating on {size:,} states: residual {errors[0]:.1e}")
        if errors[0] <= goal or round_number == _ROUNDS or not np.any(errors < best / 2):
            break
        best = np.minimum(best, errors) if round_number else best
        right = swept(np.zeros(size), residual)
        norm = abs(right).max()
        # Below this, a correction is noise that would swamp the small entries, and sweeps do better.
        if norm > 1e-15 * solution.max():
            correction, _ = bicgstab(
                operator, right / norm, rtol=min(goal, 1e-4) ** 0.6 / 100, maxiter=_ITERATIONS
            )
            if np.all(np.isfinite(correction)):
                solution = np.maximum(solution + norm * correction, 0)
    return solution, defect


@kernel
def _differences(arrays: Any, first: int, end: int, vector: Any, image: Any, size: Any) -> None:
    starts, columns, codes, rates = arrays
    for state in range(first, end):
        for at in range(starts[state], starts[state + 1]):
            term = rates[codes[at]] * (vector[state] - vector[columns[at]])
            image[state] += term
            size[state] += abs(term)


@kernel
def _sweep(arrays: Any, first: int, end: int, step: int, leaving: Any, gain: Any, vector: Any) -> None:
    """Gauss-Seidel over a range of states, upwards or downwards."""
    starts, columns, codes, rates = arrays
    for count in range(end - first):
        state = _u(first + count if step > 0 else end - 1 - count)
        flow = gain[state]
        for at in range(_u(starts[state]), _u(starts[state + _u(1)])):
            flow += rates[codes[at]] * vector[columns[at]]
        vector[state] = flow / leaving[state]
