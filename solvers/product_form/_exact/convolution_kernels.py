"""Folding a station into a table of normalising constants.

A constant is a row (mantissa, binary exponent), so each has a scale of its own and none can overflow or
underflow. Rows are in the order of an odometer whose first chain turns fastest.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tcgen._kernels.native import kernel

from .._arrays.demands import Array

#: The exponent of 0.
NOTHING = -1e15
_HALVES = 0.5 ** np.arange(1000.0)
_SMALL, _LARGE = 2.0**-64, 2.0**64


@kernel
def fold(
    target: Array,
    base: Array,
    demands: Array,
    populations: NDArray[np.int64],
    start: int,
    stop: int,
    upwards: bool,
) -> None:
    """Set target(n) = base(n) + Σ demands[r] target(n - 1_r), for rows `start` to `stop` - 1 of the sweep.

    A sweep upwards uses the new values, which adds a queue of constant rate. One downwards uses the old.
    """
    chains, step = len(populations), 1 if upwards else -1
    row = start if upwards else len(target) - 1 - start
    strides, counts, stride = np.empty(chains, np.int64), np.empty(chains, np.int64), 1
    for chain in range(chains):
        strides[chain], counts[chain] = stride, row // stride % (populations[chain] + 1)
        stride *= populations[chain] + 1
    for _ in range(start, stop):
        mantissa, exponent = base[row, 0], base[row, 1]
        for chain in range(chains):
            if counts[chain] and demands[chain] > 0:
                before = np.uint64(row - strides[chain])
                term, gap = demands[chain] * target[before, 0], target[before, 1] - exponent
                if gap > 0:
                    mantissa = term + mantissa * _HALVES[np.uint64(min(gap, 999.0))]
                    exponent = target[before, 1]
                else:
                    mantissa += term * _HALVES[np.uint64(min(-gap, 999.0))]
        if not _SMALL < mantissa < _LARGE:
            mantissa, shift = math.frexp(mantissa)
            exponent = exponent + shift if mantissa else NOTHING
        target[row, 0], target[row, 1] = mantissa, exponent
        row += step
        for chain in range(chains):
            counts[chain] += step
            if 0 <= counts[chain] <= populations[chain]:
                break
            counts[chain] = 0 if upwards else populations[chain]


@kernel
def powers(demand: float, count: int) -> Array:
    """demand^n / n! for n from 0 to `count`."""
    table = np.empty((count + 1, 2))
    mantissa, exponent = 1.0, 0.0
    for jobs in range(count + 1):
        table[jobs, 0], table[jobs, 1] = mantissa, exponent
        mantissa, shift = math.frexp(mantissa * demand / (jobs + 1))
        exponent = exponent + shift if mantissa else NOTHING
    return table
