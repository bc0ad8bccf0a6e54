"""Telling that a state space is huge, by the birthday paradox on random walks.

Among m independent samples from any distribution on at most M states, the repeats are at least as many as
under the uniform one, where their number is about Poisson with the mean m² / 2M. So walks whose ends repeat
far less often refute M.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tcgen._base import progress
from tcgen._kernels import team
from tcgen._kernels.jit import Code
from tcgen._kernels.native import address_of, call, kernel
from tcgen._kernels.successors import room_for_successors

from .space import StateSpace

# With so few of the expected repeats, a state space that fits is refuted with a chance of 2e-13 at each look.
_EXPECTED, _FEW = 50, 7
# A few long walks get away from the states near the start, and the others begin where those end.
_SEEDS, _LONG, _STRIDE = 256, 2048, 16
# Class evaluations between two looks at Ctrl-C.
_SLICE = 2**24

Words = NDArray[np.uint64]


class Walks:
    """Finds out whether more than `most` states are reachable from those `found`."""

    def __init__(self, most: int, code: Code, found: StateSpace) -> None:
        self._code, self._widest, self._random = (
            code,
            room_for_successors(found.model),
            np.random.default_rng(0),
        )
        self._done, self._repeats, self.exceeded = 0, [math.inf] * 2, False
        seeds = found.packed[self._random.integers(found.size, size=_SEEDS)]
        self._advance(seeds, _LONG)
        self._ends = seeds[self._random.integers(_SEEDS, size=math.isqrt(2 * _EXPECTED * most) + 2)]
        # Equal states have equal digests. If others do too, the answer is only a cautious no.
        self._mix = self._random.integers(2**64, size=seeds.shape[1], dtype=np.uint64) | np.uint64(1)

    def work_until(self, work: int) -> None:
        """Walk on until so many classes are evaluated in all, or the ends have stopped spreading."""
        while self._done < work and not self.exceeded and self._repeats[-1] <= 0.9 * self._repeats[-2]:
            self._advance(self._ends, _STRIDE * (len(self._repeats) - 1))
            digests = np.sort((self._ends ^ self._ends >> np.uint64(29)) @ self._mix)
            self._repeats.append(int(np.count_nonzero(digests[1:] == digests[:-1])))
            self.exceeded = self._repeats[-1] <= _FEW

    def _advance(self, states: Words, steps: int) -> None:
        size = max(1, _SLICE // (steps * self._widest))
        for first in range(0, len(states), size):
            progress.status("testing whether the states can fit")
            parts = np.array_split(states[first : first + size], 2)
            team.shared(self._walk, [(each, self._random.random((len(each), steps))) for each in parts])
        self._done += len(states) * steps * self._widest

    def _walk(self, states: Words, draws: NDArray[np.float64]) -> None:
        targets, rates = np.empty((self._widest, states.shape[1]), np.uint64), np.empty(self._widest)
        _walk(self._code.address("successors"), self._code.reals, states, draws, targets, rates)


@kernel
def _walk(
    successors: int,
    reals: NDArray[np.float64],
    states: Words,
    draws: NDArray[np.float64],
    targets: Words,
    rates: NDArray[np.float64],
) -> None:
    words = states.shape[1]
    for walk in range(len(states)):
        for draw in draws[walk]:
            source = address_of(states, walk * words)
            count = call(
                successors, (source, address_of(reals, 0), address_of(targets, 0), address_of(rates, 0))
            )
            for word in range(words if count > 0 else 0):
                states[walk, word] = targets[int(draw * count), word]
