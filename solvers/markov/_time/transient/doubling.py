"""Repeated squaring of a dense transition matrix, for stiff chains too large for ball arithmetic.

No entry is negative, so roundings can be counted as in uniformization. Each squaring doubles their number,
which leaves the bounds about as wide as those of the steps that it replaces.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tcgen._base import memory, progress

from ..._steady.chain import Vector
from ..bounds import Approximation, compounded
from .uniformized import Uniformized, Walk

_MOST_STATES = 6000
# The first matrix covers at least half as many jumps as this, and its series has at most so many terms.
_JUMPS, _TERMS = 64, 200
# Smaller entries become 0, so that no product underflows.
_FLOOR = 1e-150
# Multiplications between two looks at Ctrl-C.
_SLICE = 2**31


def doubling_cost(matrix: Uniformized, times: Sequence[float]) -> float:
    """Roughly the seconds of `by_doubling`, or infinity if it does not fit or would leave no digit."""
    size, count = matrix.chain.size, max(times) / _unit(matrix)
    if size > _MOST_STATES or count < 2 or not memory.fits(32 * size**2):
        return math.inf
    if compounded(count * (_TERMS * (matrix.degree + 20) + 2 * size)) > 0.01:
        return math.inf
    first = _TERMS * (size + len(times)) * matrix.step_cost
    return 0.3 + first + math.log2(count) * 1e-10 * size**2 * (size + 10 * len(times))


def _unit(matrix: Uniformized) -> float:
    """The time of the first matrix: a power of 2, so that a time divides into it without rounding."""
    return 2.0 ** math.floor(math.log2(_JUMPS / matrix.rate))


def by_doubling(
    matrix: Uniformized, start: Vector, times: Sequence[float], lost: float, forward: bool, accumulate: bool
) -> list[Approximation]:
    """What a `Walk` from `start` leads to at each time, or its integral up to that time."""
    unit, size = _unit(matrix), matrix.chain.size
    counts, rests = zip(*(divmod(time, unit) for time in times), strict=True)
    lost = max(lost / max(counts), _FLOOR)
    power, error = _first(matrix, unit, lost, forward)
    walks = [_walked(matrix, start, time, lost, forward, accumulate) for time in (*rests, unit)]
    # The last row is the integral over the time of `power`, if integrals are wanted.
    vectors, own = np.array([vector for vector, _ in walks]), max(each for _, each in walks)
    bits = int(max(counts)).bit_length()
    for bit in range(bits):
        progress.status(f"squaring: {bit} of {bits} times")
        if bit:
            power = np.vstack([part @ power for part in np.array_split(power, 1 + size**3 // _SLICE)])
        power[power < _FLOOR] = 0
        moved = [int(count) >> bit & 1 == 1 for count in counts] + [accumulate]
        vectors[moved] = vectors[moved] @ power + accumulate * vectors[-1]
    found, scale = [], float(start.sum() if forward else start.max())
    for time, count, vector in zip(times, counts, vectors, strict=False):
        relative = math.expm1(own + (count + 1) * (error + compounded(2 * size + 2)))
        absolute = 4 * (count + 2) * (lost + size * _FLOOR) * scale * (time if accumulate else 1)
        found.append(Approximation(vector, relative, absolute) if time else Approximation(vector))
    return found


def _walked(
    matrix: Uniformized, start: Vector, time: float, lost: float, forward: bool, accumulate: bool
) -> tuple[Vector, float]:
    jumps, walk = matrix.jumps(time, lost), Walk(matrix, start, forward)
    walk.run(jumps, jumps.last + 1, accumulate)
    vector = walk.totals[1] / matrix.rate if accumulate else walk.totals[0]
    return vector, walk.relative + jumps.relative + compounded(4)


def _first(matrix: Uniformized, time: float, lost: float, forward: bool) -> tuple[Any, float]:
    """The matrix of a short time, to be multiplied with rows, and its relative error."""
    import scipy.sparse

    chain, jumps = matrix.chain, matrix.jumps(time, lost)
    sources = chain.sources()
    moves = matrix.jump[chain.codes] * ~matrix.held[sources], (sources, chain.columns)
    step = scipy.sparse.csr_array(moves, (chain.size,) * 2) + scipy.sparse.diags_array(matrix.stay)
    power = np.zeros((chain.size, chain.size))
    for weight in jumps.weights(0, jumps.last + 1)[::-1, 0]:  # by Horner's rule
        power = step @ power
        power.flat[:: chain.size + 1] += weight
    error = jumps.relative + compounded((jumps.last + 1) * (matrix.degree + matrix.roundings))
    return power if forward else np.ascontiguousarray(power.T), error
