"""Telling early that a state space cannot fit, by the birthday paradox on random walks.

Among m independent samples from any distribution on at most M states, no two are equal with a probability of
at most exp(-m (m - 1) / 2M). So enough walks that all end in different states refute M.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tcgen._base import progress
from tcgen._kernels.jit import Code
from tcgen._kernels.native import address_of, call, kernel

#: A state space that fits is refused with a probability of at most exp(-_CERTAINTY), or 4e-18.
_CERTAINTY = 40
# A few long walks get away from the states near the start; the samples are short walks from their ends.
_SEEDS, _LONG, _SHORT = 64, 8192, 48
# Class evaluations between two looks at Ctrl-C.
_SLICE = 2**24

Words = NDArray[np.uint64]


def exceeds(most: int, code: Code, widest: int, found: Words) -> bool:
    """Whether more than `most` states are reachable from the packed states `found`."""
    random, words = np.random.default_rng(0), found.shape[1]
    wanted = math.isqrt(2 * _CERTAINTY * most) + 2
    targets, rates = np.empty((widest, words), np.uint64), np.empty(widest)

    def walked(starts: Words, count: int, steps: int) -> Words:
        ends: Words = starts[random.integers(len(starts), size=count)]
        stride = max(1, _SLICE // (count * widest))
        for done in range(0, steps, stride):
            draws = random.random((count, min(stride, steps - done)))
            _walk(code.address("successors"), code.reals, ends, draws, targets, rates)
        return ends

    seeds = walked(found, _SEEDS, _LONG)
    # Equal states have equal digests. If others do too, the answer is only a cautious no.
    digests, mix = np.empty(0, np.uint64), random.integers(2**64, size=words, dtype=np.uint64) | np.uint64(1)
    while len(digests) < wanted:
        progress.status(f"testing whether the states can fit: {len(digests) / wanted:.0%}")
        ends = walked(seeds, 2048, _SHORT)
        digests = np.sort(np.append(digests, (ends ^ ends >> np.uint64(29)) @ mix), kind="stable")
        if (digests[1:] == digests[:-1]).any():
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
