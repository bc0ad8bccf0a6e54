"""Gauss-Seidel sweeps that scatter along the stored rows: the plain version of those in sweeps.py.

They need no preparation, so they serve the coarse chains of multilevel aggregation, which have no structure.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tcgen._kernels.native import kernel

from ..chain import Chain, Vector

_u: Any = np.uint64


@dataclass(eq=False)
class RowSweeper:
    """Pushes a residual through a chain, and counts its passes over the matrix."""

    chain: Chain
    passes: float = 0

    @cached_property
    def holding(self) -> Vector:
        """The mean time of a stay in each state."""
        times = np.empty(self.chain.size)
        for first, end in self.chain.slices():
            _holding(*self.chain.arrays, times, first, end)
        return times

    def push(self, residual: Vector, gain: Vector, backward: bool = False) -> None:
        """Take one sweep that balances each state in turn: add some d to `gain`, and dQ to `residual`."""
        ranges = list(self.chain.slices())
        for first, end in reversed(ranges) if backward else ranges:
            start, step = (end - 1, -1) if backward else (first, 1)
            _push(*self.chain.arrays, self.holding, residual, gain, start, step, end - first)
        self.passes += 1

    def spread(self, vector: Vector, residual: Vector) -> None:
        """Add `vector` times Q to `residual`."""
        for first, end in self.chain.slices():
            _spread(*self.chain.arrays, vector, residual, first, end)
        self.passes += 1


@kernel
def _holding(starts: Any, columns: Any, codes: Any, rates: Any, times: Any, first: int, end: int) -> None:
    for state in range(first, end):
        out = 0.0
        for at in range(_u(starts[state]), _u(starts[state + 1])):
            out += rates[codes[at]]
        times[state] = 1 / out


@kernel
def _push(
    starts: Any,
    columns: Any,
    codes: Any,
    rates: Any,
    holding: Any,
    residual: Any,
    gain: Any,
    start: int,
    step: int,
    count: int,
) -> None:
    for index in range(count):
        state = _u(start + index * step)
        flow = residual[state]
        # What is too small to matter stays where it is: arithmetic on subnormal numbers is very slow.
        if abs(flow) < 1e-295:
            continue
        residual[state] = 0.0
        mass = flow * holding[state]
        gain[state] += mass
        for at in range(_u(starts[state]), _u(starts[state + _u(1)])):
            residual[columns[at]] += mass * rates[codes[at]]


@kernel
def _spread(
    starts: Any, columns: Any, codes: Any, rates: Any, vector: Any, residual: Any, first: int, end: int
) -> None:
    for state in range(_u(first), _u(end)):
        mass, out = vector[state], 0.0
        for at in range(_u(starts[state]), _u(starts[state + _u(1)])):
            flow = mass * rates[codes[at]]
            residual[columns[at]] += flow
            out += flow
        residual[state] -= out
