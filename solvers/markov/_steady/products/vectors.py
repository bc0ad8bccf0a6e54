"""Arithmetic on long vectors that takes no memory, and uses all cores."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from tcgen._kernels.native import inline, kernel
from tcgen._kernels.team import along

from ..chain import Vector

_float: Any = np.float64


def _gather(_: Any, total: Any, term: Any) -> Any:
    """`gather(total, term)` is their sum, which a loop may take in any order, and so in vector registers.

    Unlike numba's `fastmath`, it leaves products in their order, on which it depends that they stay in range.
    """

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.fadd(*values, flags=("reassoc", "nsz"))

    return types.float64(total, term), generate


gather: Callable[[Any, Any], Any] = intrinsic(_gather)


def sizes(vector: Vector, weights: Vector) -> tuple[float, float]:
    """The sum of squares and the largest size of a weighted vector."""
    return joined(along(_sizes, vector, weights))


def joined(parts: list[tuple[float, int]]) -> tuple[float, float]:
    """The sizes of a vector, from the sum of squares and the largest `bits` of each piece."""
    return sum(part[0] for part in parts), float(np.int64(max(part[1] for part in parts)).view(np.float64))


def dot(left: Vector, right: Vector, weights: Vector) -> float:
    """The inner product of two weighted vectors."""
    return sum(along(_dot, left, right, weights))


def add_to(vector: Vector, factor: float, other: Vector) -> None:
    along(_add_to, vector, factor, other)


@inline
def bits(term: Any) -> Any:
    """Return the size of a real as an integer that sorts the same way, since integer maxima vectorise."""
    return _float(abs(term)).view(np.int64)


@inline
def two_sum(a: Any, b: Any) -> Any:
    """The rounded sum, and exactly what the rounding has lost (Knuth)."""
    rounded = a + b
    share = rounded - a
    return rounded, (a - (rounded - share)) + (b - share)


@kernel
def _sizes(vector: Any, weights: Any) -> tuple[float, int]:
    squares, largest = 0.0, 0
    for at in range(len(vector)):
        term = vector[at] * weights[at]
        squares, largest = gather(squares, term * term), max(largest, bits(term))
    return squares, largest


@kernel
def _dot(left: Any, right: Any, weights: Any) -> float:
    result = 0.0
    for at in range(len(left)):
        result = gather(result, (left[at] * weights[at]) * (right[at] * weights[at]))
    return result


@kernel
def _add_to(vector: Any, factor: float, other: Any) -> None:
    for at in range(len(vector)):
        vector[at] += factor * other[at]
