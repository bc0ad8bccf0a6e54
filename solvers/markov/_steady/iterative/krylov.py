"""BiCGStab (van der Vorst), preconditioned by one Gauss-Seidel sweep.

It is the first to try on a large chain. It works on the step that a sweep would take, not on the residual: if
a sweep turns v into v', the preconditioned product is v - v', so a product costs one pass over the matrix.

Source: van der Vorst, "Bi-CGSTAB: a fast and smoothly converging variant of Bi-CG for the solution of
nonsymmetric linear systems".
"""

import math
from typing import Any

import numpy as np

from tcgen._kernels.native import inline, kernel
from tcgen._kernels.team import along

from ..chain import Vector
from ..products.vectors import add_to, bits, gather, joined, sizes
from .corrector import Convergence, Corrector

# Sleijpen and van der Vorst, "Maintaining convergence properties of BiCGstab methods in finite precision
# arithmetic": a step of least residual that is nearly at right angles to it is lengthened.
_LEAST_COSINE = 0.7
_u: Any = np.uint32


class Krylov(Corrector):
    name = "krylov"
    stall_limit = 200
    needs = (5, 0)

    def correct(self, residual: Vector, weights: Vector, convergence: Convergence) -> Vector:
        sweeper, solution = self.sweeper, np.zeros_like(residual)
        step, scale = np.zeros_like(residual), weights * sweeper.leaving
        sweeper.relax(step, residual)
        state = sizes(step, scale)
        # Where many states lead to one, the residual can be larger than the step.
        convergence.target *= min(1, state[1] / (sizes(residual, weights)[1] or 1))
        direction, swept, second = residual, step.copy(), np.zeros_like(step)
        direction[:] = step
        rho = sum(along(_against, step, second, scale))
        while not convergence.enough(*state):
            sweeper.relax(swept)
            if not (against := sum(along(_against, direction, swept, scale))):
                break
            alpha = rho / against
            along(_half_step, step, direction, swept, second, alpha)
            sweeper.relax(second)
            parts = along(_products, step, second, scale)
            common, length, size, shadow, shadow_second = map(sum, zip(*parts, strict=True))
            if not 0 < length < math.inf:  # the half step has left nothing to do, or nothing of use
                add_to(solution, alpha, direction)
                convergence.enough(*sizes(step, scale))
                break
            omega = math.copysign(max(abs(common) / length, _LEAST_COSINE * math.sqrt(size / length)), common)
            old, rho = rho, shadow - omega * shadow_second
            beta = rho / old * alpha / omega if old and omega else 0.0
            state = joined(
                along(_full_step, solution, step, direction, swept, second, scale, alpha, omega, beta)
            )
        add_to(solution, 1.0, step)
        return solution


@inline
def _shadow(at: Any) -> Any:
    """The fixed vector of BiCGStab. It is scattered at random, so it takes no memory and meets every mode."""
    mixed = _u(_u(at) * _u(0x9E3779B1))
    return np.float64(np.int32((mixed ^ (mixed >> _u(15))) * _u(0x85EBCA6B))) + 0.5


@kernel
def _against(vector: Any, swept: Any, scale: Any) -> float:
    """The product of the shadow and the image of `vector`."""
    product = 0.0
    for at in range(len(vector)):
        product = gather(product, (vector[at] - swept[at]) * scale[at] * _shadow(at))
    return product


@kernel
def _half_step(step: Any, direction: Any, swept: Any, second: Any, alpha: float) -> None:
    for at in range(len(step)):
        second[at] = step[at] = step[at] - alpha * (direction[at] - swept[at])


@kernel
def _products(step: Any, second: Any, scale: Any) -> tuple[float, float, float, float, float]:
    common = length = size = shadow = shadow_second = 0.0
    for at in range(len(step)):
        r, t = step[at] * scale[at], (step[at] - second[at]) * scale[at]
        common, length, size = gather(common, r * t), gather(length, t * t), gather(size, r * r)
        shadow, shadow_second = gather(shadow, r * _shadow(at)), gather(shadow_second, t * _shadow(at))
    return common, length, size, shadow, shadow_second


@kernel
def _full_step(
    solution: Any,
    step: Any,
    direction: Any,
    swept: Any,
    second: Any,
    scale: Any,
    alpha: float,
    omega: float,
    beta: float,
) -> tuple[float, int]:
    squares, largest = 0.0, 0
    for at in range(len(step)):
        half, old = step[at], direction[at]
        solution[at] += alpha * old + omega * half
        step[at] = new = half - omega * (half - second[at])
        swept[at] = direction[at] = new + beta * (old - omega * (old - swept[at]))
        term = new * scale[at]
        squares, largest = gather(squares, term * term), max(largest, bits(term))
    return squares, largest
