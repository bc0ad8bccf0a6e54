"""Uniformization: a chain in continuous time as the steps of a stochastic matrix P, at Poisson times.

No step subtracts and no number is negative. So each rounding is a small relative error of its own
entry, they can be counted, and a probability of 1e-60 is as accurate as one of 0.5.

Source: Jensen, "Markoff chains as an aid in the study of Markoff processes".
"""

from array import array
from functools import cached_property
from typing import Any

import numpy as np

from tcgen._base import memory, progress
from tcgen._kernels.native import kernel
from tcgen._model.model import NO_REMAINDER
from tcgen._space.reach import Graph, Mask

from ..._steady.chain import UNIT, Chain, Vector
from ..bounds import compounded
from .poisson import Jumps

# Smaller entries become 0: subnormal numbers are slow, and their errors are not relative.
_FLOOR = 1e-290
# Transitions taken between two looks at Ctrl-C.
_SLICE = 2**25
_u: Any = np.uint64


class Uniformized:
    """The matrix P of a chain whose `held` states never move. In `discrete` time it is the chain's own.

    There, `loops` is the probability of the firings that change nothing. It is taken as it is, however small.
    Only what all firings leave short of 1 comes from a subtraction, in the states that are not `complete`.
    """

    def __init__(
        self, chain: Chain, discrete: bool = False, held: Mask | None = None, loops: Vector | None = None
    ) -> None:
        memory.require(72 * chain.size + 8 * len(chain.rates), "following the chain over time")
        self.chain, self.discrete = chain, discrete
        self.degree = int(np.diff(chain.starts).max())
        self.held = (np.diff(chain.starts) == 0) | (False if held is None else held)
        leaving, rest = np.zeros(chain.size), np.zeros(chain.size)
        for first, end in chain.slices():
            _leaving_rates(chain.starts, chain.codes, chain.rates, self.held, first, end, leaving, rest)
        # The margin makes P aperiodic, and keeps its diagonal clear of cancellation.
        self.rate = 1.0 if discrete else 1.02 * float(leaving.max()) or 1.0
        self.stay = (self.rate - leaving - rest) / self.rate
        self.roundings, self.complete = 10.0, np.zeros(chain.size, np.bool_)
        if discrete:
            loops = np.zeros(chain.size) if loops is None else loops
            short = self.stay - loops
            # What probabilities such as 0.1, 0.2 and 0.7 leave short of 1 is rounding, and no chance to stay.
            self.complete = (short < max(2 * (self.degree + 2) * UNIT, 8 * NO_REMAINDER)) & ~self.held
            self.roundings += float(abs(short[self.complete]).max(initial=0)) / UNIT
            self.roundings += 4 * float((leaving[~self.complete] / self.stay[~self.complete]).max(initial=0))
            self.stay[self.complete] = loops[self.complete]
        self.jump = chain.rates / self.rate

    @cached_property
    def in_degree(self) -> int:
        return int(Graph(self.chain.starts, self.chain.columns).in_degrees.max())

    @property
    def step_cost(self) -> float:
        """Roughly the seconds of one step."""
        return 1e-9 * (self.chain.transitions + 3 * self.chain.size + 10)

    def jumps(self, time: float, lost: float) -> Jumps:
        if self.discrete or time == 0:
            return Jumps.exactly(time)
        return Jumps.poisson(min(self.rate * time, 1e300), lost)


class Walk:
    """A vector under repeated steps: `forward` a distribution, or else backward a value for each state.

    `totals` holds the sums of the vectors so far under two series of weights. With a `probe`, `seen` has
    its product with each of them.
    """

    def __init__(
        self, matrix: Uniformized, start: Vector, forward: bool, probe: Vector | None = None
    ) -> None:
        self.matrix, self.forward = matrix, forward
        self._probe, self.seen = np.zeros(0) if probe is None else probe, array("d")
        self.vector, self._spare = np.array(start, float), np.empty(len(start))
        self.totals = np.zeros((2, len(start)))
        self.steps = 0
        self._floored = False

    @property
    def relative(self) -> float:
        """The relative error that rounding has left in `vector` and `totals`."""
        terms = self.matrix.in_degree if self.forward else self.matrix.degree
        return compounded(self.steps * (terms + self.matrix.roundings))

    @property
    def absolute(self) -> float:
        """What has been lost to entries that became too small."""
        return 2 * _FLOOR * self._floored * self.steps * (len(self.vector) if self.forward else 1)

    def run(self, jumps: Jumps, until: int, accumulate: bool) -> None:
        """Step on to step `until`, and add each vector that is left to the totals under its weights."""
        matrix, chain = self.matrix, self.matrix.chain
        stride = max(1, min(_SLICE // (chain.transitions + 3 * chain.size), 2**16))
        while self.steps < until:
            weights = jumps.weights(self.steps, min(self.steps + stride, until)) * [1, accumulate]
            seen = np.zeros(len(weights) if len(self._probe) else 0)
            self._floored |= _steps(
                chain.starts, chain.columns, chain.codes, matrix.jump, matrix.stay, matrix.held,
                self.forward, self.vector, self._spare, self.totals, weights, self._probe, seen,
            )  # fmt: skip
            self.seen.frombytes(seen.tobytes())
            if len(weights) % 2:
                self.vector, self._spare = self._spare, self.vector
            self.steps += len(weights)
            progress.status(f"uniformization: step {self.steps:,} of at most {float(jumps.last):,.6g}")


@kernel
def _leaving_rates(
    starts: Any, codes: Any, rates: Any, held: Any, first: int, end: int, sums: Any, rests: Any
) -> None:
    """Each row's sum, and what its roundings have dropped."""
    for state in range(first, end):
        if not held[state]:
            for at in range(starts[state], starts[state + 1]):
                old, term = sums[state], rates[codes[at]]
                sums[state] = old + term
                rests[state] += min(old, term) - (sums[state] - max(old, term))


@kernel
def _steps(
    starts: Any,
    columns: Any,
    codes: Any,
    jump: Any,
    stay: Any,
    held: Any,
    forward: bool,
    old: Any,
    new: Any,
    totals: Any,
    weights: Any,
    probe: Any,
    seen: Any,
) -> bool:
    """Take a step for each row of `weights`, between `old` and `new`. Return whether an entry underflowed."""
    size, floored = _u(len(old)), False
    for step in range(len(weights)):
        if len(probe):
            product = 0.0
            for state in range(size):
                product += probe[state] * old[state]
            seen[step] = product
        for series in range(2):
            weight, total = weights[step, series], totals[series]
            if weight > 0:
                for state in range(size):
                    total[state] += weight * old[state]
        for state in range(size):
            floored |= 0 < old[state] < _FLOOR
            old[state] = old[state] if old[state] >= _FLOOR else 0.0
            new[state] = stay[state] * old[state]
        if forward:
            for state in range(size):
                mass = old[state]
                if mass > 0 and not held[state]:
                    for at in range(_u(starts[state]), _u(starts[state + _u(1)])):
                        new[columns[at]] += mass * jump[codes[at]]
        else:
            for state in range(size):
                if not held[state]:
                    value = new[state]
                    for at in range(_u(starts[state]), _u(starts[state + _u(1)])):
                        value += jump[codes[at]] * old[columns[at]]
                    new[state] = value
        old, new = new, old
    return floored
