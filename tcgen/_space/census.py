"""Telling early that a state space cannot fit, by the birthday paradox on random walks.

Among m independent samples from any distribution on at most M states, the repeats are at least as many as
under the uniform one, where their number is about Poisson with the mean m² / 2M. So walks whose ends repeat
far less often refute M. The more evenly the ends are spread, the smaller the excess that is noticed.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tcgen._base import progress
from tcgen._kernels.jit import Code
from tcgen._kernels.native import address_of, call, kernel

from .space import StateSpace

# With half of these expected repeats or fewer, a state space that fits is refused with a chance of 1e-14.
_EXPECTED = 200
# A few long walks get away from the states near the start; the samples are short walks from their ends.
_SEEDS, _LONG, _SHORT = 64, 8192, (12, 48)
# The walkers that are spread out, and the generations of selection among them.
_WALKERS, _GENERATIONS, _BINS = 4096, 60, 1021
# Class evaluations between two looks at Ctrl-C.
_SLICE = 2**24

Words = NDArray[np.uint64]


def exceeds(most: int, code: Code, found: StateSpace, thorough: bool) -> bool:
    """Whether more than `most` states are reachable from those `found`."""
    walks = _Walks(code, found)
    if not thorough:
        return walks.refute(most, walks.ends(found.packed, _SEEDS, _LONG), _SHORT[-1])
    seeds = walks.spread()
    return any(walks.refute(most, seeds, steps) for steps in _SHORT)


class _Walks:
    def __init__(self, code: Code, found: StateSpace) -> None:
        self._code, self._found, self._random = code, found, np.random.default_rng(0)
        widest = len(found.model.classes) + 1
        self._targets, self._rates = np.empty((widest, found.layout.words), np.uint64), np.empty(widest)

    def ends(
        self, starts: Words, count: int, steps: int, chances: NDArray[np.float64] | None = None
    ) -> Words:
        """Where so many walks end, each from one of the starts."""
        ends: Words = starts[self._random.choice(len(starts), count, p=chances)]
        stride = max(1, _SLICE // (count * len(self._rates)))
        for done in range(0, steps, stride):
            draws = self._random.random((count, min(stride, steps - done)))
            _walk(self._code.address("successors"), self._code.reals, ends, draws, self._targets, self._rates)
        return ends

    def spread(self) -> Words:
        """Walkers that are spread more evenly than walks leave them: those with rare values multiply."""
        layout, packed = self._found.layout, self._found.packed
        far = self.ends(packed, _SEEDS, _LONG)
        walkers = np.vstack([self.ends(far, _WALKERS // 2, _SHORT[-1]), self.ends(packed, _WALKERS // 2, 1)])
        for _ in range(_GENERATIONS):
            progress.status("testing whether the states can fit")
            values = (layout.column(walkers, component) % _BINS for component in layout.fields)
            rarity = -np.sum([np.log(np.bincount(each)[each]) for each in values], axis=0)
            weights = np.exp((rarity - rarity.max()) / max(rarity.std(), 1.0) / 2)
            walkers = self.ends(walkers, _WALKERS, 4, weights / weights.sum())
        return walkers

    def refute(self, most: int, seeds: Words, steps: int) -> bool:
        wanted = math.isqrt(2 * _EXPECTED * most) + 2
        # Equal states have equal digests. If others do too, the answer is only a cautious no.
        mix = self._random.integers(2**64, size=seeds.shape[1], dtype=np.uint64) | np.uint64(1)
        digests = np.empty(0, np.uint64)
        while len(digests) < wanted:
            progress.status(f"testing whether the states can fit: {len(digests) / wanted:.0%}")
            ends = self.ends(seeds, min(2048 + len(digests) // 2, wanted - len(digests)), steps)
            digests = np.sort(np.append(digests, (ends ^ ends >> np.uint64(29)) @ mix))
            allowed = _EXPECTED / 2 * (len(digests) / wanted) ** 2
            if np.count_nonzero(digests[1:] == digests[:-1]) > min(2 * allowed + 3, _EXPECTED / 2):
                return False
        return True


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
