"""The elimination of gth.py for a small chain, in NumPy alone, so that a first run need not compile it.

Its roundings are no more than those counted there. It gives up if a number leaves the range of doubles.
"""

import math
from typing import Any

import numpy as np

from ..chain import UNIT, Chain, Enclosure, total

_MOST_UPDATES = 2e7


def eliminate_in_band(chain: Chain, among: Any = None) -> Enclosure | None:
    """As `eliminate`, from the last state to the first. None if that is costly, or needs wider numbers."""
    size = chain.size
    rates = np.zeros((size, size))
    rates[chain.sources(), chain.columns] = chain.rates[chain.codes]
    # Fill stays within the envelope: from the first state that this one, or any later, is linked with.
    lefts, tops = (np.minimum.accumulate((rates > 0).argmax(axis)[::-1])[::-1].tolist() for axis in (1, 0))
    if sum((state - lefts[state]) * (state - tops[state]) for state in range(1, size)) > _MOST_UPDATES:
        return None
    vector, roundings = np.ones(size), 8 * size
    try:
        with np.errstate(all="raise"):
            for state in range(size - 1, 0, -1):
                left, top = lefts[state], tops[state]
                row, column = rates[state, left:state], rates[top:state, state]
                column /= math.fsum(row.tolist())
                rates[top:state, left:state] += column[:, None] * row
                roundings += 14 * int(np.count_nonzero(column))
            for state in range(1, size):
                vector[state] = (vector[tops[state] : state] * rates[tops[state] : state, state]).sum()
            vector = vector if among is None else vector[among]
            mass, error = total(vector)
            vector /= mass
    except (FloatingPointError, OverflowError):
        return None
    return Enclosure.around(vector, 1.01 * UNIT * roundings + error, "gth")
