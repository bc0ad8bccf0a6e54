"""The inner loops of the iteration. local.py describes the arrays."""

from typing import Any

import numpy as np

from tcgen._kernels.native import kernel

_u: Any = np.uint64


@kernel
def average(rows: Any, scales: Any, factors: Any, states: Any, index: Any, values: Any, out: Any) -> None:
    """Add to each row's entries of `out` its scale times the messages that it names, in their `states`."""
    out[:] = 0
    for row in range(len(rows)):
        for entry in range(rows[row, 0], rows[row, 1]):
            product = scales[row]
            for factor in range(rows[row, 2], rows[row, 3]):
                product *= values[factors[factor, 0] + index[factors[factor, 1], states[entry]]]
            out[entry] += product


@kernel
def condition(rows: Any, factors: Any, states: Any, weights: Any, index: Any, p: Any, values: Any) -> None:
    """Compute each row's message. It keeps its old value where its condition has probability 0."""
    width = rows[:, 6].max() if len(rows) else 0
    sums, masses = np.empty(width), np.empty(width)
    given = -1
    for row in range(len(rows)):
        first, size = rows[row, 4], rows[row, 6]
        if rows[row, 5] != given:
            given = rows[row, 5]
            masses[:size] = 0
            for state in range(len(p)):
                masses[index[given, state]] += p[state]
        sums[:size] = 0
        for entry in range(rows[row, 0], rows[row, 1]):
            state = states[entry]
            product = p[state] * weights[entry]
            for factor in range(rows[row, 2], rows[row, 3]):
                product *= values[factors[factor, 0] + index[factors[factor, 1], state]]
            sums[index[given, state]] += product
        for at in range(size):
            if masses[at] > 0:
                values[first + at] = sums[at] / masses[at]


@kernel
def fill_band(sources: Any, targets: Any, rates: Any, width: int, size: int) -> Any:
    """Return the edges as a band of this half-width, in the layout of `_band.py`."""
    band = np.zeros((size, 2 * width + 1))
    for edge in range(len(rates)):
        band[sources[edge], width + targets[edge] - sources[edge]] += rates[edge]
    return band


@kernel
def relax(starts: Any, sources: Any, rates: Any, stays: Any, p: Any) -> None:
    """A damped Gauss-Seidel sweep there and back. Edges are sorted by their targets."""
    size = len(p)
    for step in range(2 * size):
        state = _u(step if step < size else 2 * size - 1 - step)
        if stays[state] > 0:
            inflow = 0.0
            for edge in range(_u(starts[state]), _u(starts[state + _u(1)])):
                inflow += p[_u(sources[edge])] * rates[edge]
            p[state] = 0.98 * stays[state] * inflow + 0.02 * p[state]
