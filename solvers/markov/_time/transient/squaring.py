"""Scaling and squaring in ball arithmetic, for small chains that are stiff or are followed for very long.

Its cost grows with the logarithm of the time. Each squaring doubles the rounding error, so it works with a
bit more of precision for each, and every number carries its own proved radius.

Source: Moler and Van Loan, "Nineteen dubious ways to compute the exponential of a matrix", method 3. The ball
arithmetic is FLINT's.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from tcgen._base import progress

from ..._steady.chain import UNIT, Vector
from ..bounds import Approximation
from .uniformized import Uniformized

# Past this size, one product takes so long that Ctrl-C would have to wait.
_MOST_STATES = 400
# The first step is so short that the generator times it has a norm below 2**-_FINE.
_FINE = 12
# A chance to stay that a subtraction has left this small shows the rounding of the other probabilities.
_CANCELLED = 1e-3


def squaring_cost(matrix: Uniformized, times: Sequence[float], lost: float) -> float:
    """Roughly the seconds that `by_squaring` takes."""
    size = matrix.chain.size
    if size > _MOST_STATES:
        return math.inf
    doublings = _doublings(matrix, max(times))
    bits = doublings - math.log2(lost)
    products = doublings + bits / _FINE
    return 0.1 + products * (1 + bits / 250) * (1.5e-8 * size**3 + len(times) * (5e-8 * size**2 + 2e-5))


def _doublings(matrix: Uniformized, time: float) -> int:
    return max(1, math.frexp(time)[1] - _first_power(matrix))


def _first_power(matrix: Uniformized) -> int:
    return 0 if matrix.discrete else -math.frexp(matrix.rate)[1] - _FINE - 1


def by_squaring(
    matrix: Uniformized, start: Vector, times: Sequence[float], lost: float, forward: bool, accumulate: bool
) -> list[Approximation]:
    """What a `Walk` from `start` leads to at each time, or its integral up to that time."""
    from flint import arb, arb_mat, ctx

    doublings, size = _doublings(matrix, max(times)), matrix.chain.size
    bits = doublings + math.ceil(-math.log2(lost)) + 2 * size.bit_length() + 16
    unit = Fraction(2) ** _first_power(matrix)
    with ctx.workprec(bits + 16):
        # For the integral, one more coordinate stays constant and feeds `start` into the others.
        scale = arb(float(start.sum())) / arb(matrix.rate)
        generator = _generator(matrix, forward, [arb(x) / scale if accumulate else 0 for x in start.tolist()])
        first = arb_mat(size + 1, 1, [*[0] * size, scale] if accumulate else [*start.tolist(), 0])
        counts, rests = zip(*(divmod(Fraction(time), unit) for time in times), strict=True)
        power = arb_mat(size + 1, size + 1, 1)
        if matrix.discrete:
            power, vectors = generator, [first] * len(times)
        else:
            power = _series(generator, unit, power, bits)
            vectors = [_series(generator, rest, first, bits) if rest else first for rest in rests]
        for bit in range(doublings):
            progress.status(f"squaring: {bit} of {doublings} times")
            power = power * power if bit else power
            vectors = [power * v if count >> bit & 1 else v for count, v in zip(counts, vectors, strict=True)]
        return [_rounded(vector.entries()[:size], forward) for vector in vectors]


def _generator(matrix: Uniformized, forward: bool, feed: list[Any]) -> Any:
    """The generator, or in discrete time P, so that it acts on columns."""
    from flint import arb, arb_mat

    chain, size = matrix.chain, matrix.chain.size
    result = arb_mat(size + 1, size + 1, int(matrix.discrete))
    rates = chain.rates[chain.codes].tolist()
    for source, target, rate in zip(chain.sources().tolist(), chain.columns.tolist(), rates, strict=True):
        if not matrix.held[source]:
            result[(target, source) if forward else (source, target)] += rate
            result[source, source] -= rate
    for state in np.flatnonzero(matrix.discrete & ~matrix.complete & (matrix.stay < _CANCELLED)).tolist():
        result[state, state] += arb(0, 4 * UNIT)
    for state in np.flatnonzero(matrix.complete).tolist():  # its row must still sum to exactly 1
        whole = 1 - result[state, state] + float(matrix.stay[state])
        result[state, state] = float(matrix.stay[state]) / whole
        for target in set(chain.columns[chain.starts[state] : chain.starts[state + 1]].tolist()):
            result[(target, state) if forward else (state, target)] /= whole
    for state, value in enumerate(feed):
        result[state, size] = value
    return result


def _series(generator: Any, time: Fraction, operand: Any, bits: int) -> Any:
    """exp(generator * time) * operand by Taylor's series, with the remainder in the radii."""
    from flint import arb, arb_mat

    step, terms = arb(time.numerator) / time.denominator, bits // _FINE + 1
    term = result = operand
    for order in range(1, terms):
        term = generator * term * (step / order)
        result = result + term
    entries = operand.entries()
    remainder = arb(0, (sum(map(abs, entries)) * arb(2) ** (1 - _FINE * terms)).upper())
    return result + arb_mat(operand.nrows(), operand.ncols(), [remainder] * len(entries))


def _rounded(balls: list[Any], forward: bool) -> Approximation:
    middles = np.array([float(ball.mid()) for ball in balls])
    radii = np.array([float(ball.rad()) for ball in balls]) + 1e-300
    return Approximation(np.maximum(middles, 0), 4 * UNIT, 2 * float(radii.sum() if forward else radii.max()))
