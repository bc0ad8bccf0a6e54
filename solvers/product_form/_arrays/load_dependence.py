"""One station whose rate depends on its length, and what open chains do to it.

A station that works at rate μ(t) with t jobs has the weight β(t) = 1 / (μ(1)...μ(t)). If open chains bring it
the load ρ, then given j jobs of closed chains it holds t in all with a probability in proportion to
C(t, j) ρ^(t - j) β(t). The sum of these over t, φ(j), is the weight that the closed chains see.
"""

import math
from collections.abc import Callable

import numpy as np

from tcgen._base.errors import LimitError, NotApplicableError

from .demands import Array

MOST_RATES = 2**18
_NEGLIGIBLE, _UNDERFLOW = -50.0, -700.0
_CHEAP = 500_000


def log_factorials(most: int) -> Array:
    """log n! for n from 0 to `most`."""
    return log_products(np.arange(1.0, most + 1))


def log_products(factors: Array) -> Array:
    """The logarithm of the product of the first n factors, for n from 0."""
    sums = np.cumsum(np.log(factors.astype(np.longdouble)))
    return np.concatenate([[0.0], sums.astype(float)])


def log_weights(rates: Array, most: int) -> Array:
    """log β(t) for t from 0 to `most`; the last of the rates holds from there on."""
    return -log_products(rates[np.minimum(np.arange(most), len(rates) - 1)])


def normalised(logs: Array) -> Array:
    """Probabilities from the logarithms of their weights."""
    weights: Array = np.exp(logs - logs.max())
    weights /= weights.sum()
    return weights


def rates_of(
    name: str, servers: float, speed: Callable[[int], float] | None, jobs: int, load: float
) -> Array:
    """μ(1), μ(2), ... as far as they change and matter, for that many closed jobs and that open load."""
    count = max(jobs, 1) if not load else jobs + 64
    rates: list[float] = []
    while True:
        if speed is None:
            count = int(servers if load else min(servers, count))
        if count > MOST_RATES:
            cause = f"the rate of {name} would have to be tabulated for more than {MOST_RATES:,} jobs"
            raise LimitError(cause, "Use `tcgen simulate`.")
        for length in range(len(rates) + 1, count + 1):
            rates.append(min(length, servers) * (1.0 if speed is None else speed(length)))
            if not 0 < rates[-1] < math.inf:
                cause = f"{name} has the service rate {rates[-1]:g} with {length} jobs"
                raise NotApplicableError(cause, "Keep it above 0, or use --method ctmc.")
        table = np.array(rates)
        if speed is None or not load or _ends(_joint(table, load, jobs + 1, count), table[-1] > load):
            break
        if 2 * count > MOST_RATES and table[-1] > load and np.ptp(table[count // 2 :]) == 0:
            break
        count *= 2
    changes = np.flatnonzero(table != table[-1])
    return table[: changes[-1] + 2 if changes.size else 1]


def effective_rates(rates: Array, load: float, jobs: int) -> Array:
    """φ(j - 1) / φ(j) for j from 1, as far as it changes or `jobs` need it.

    The terms of φ beyond the table of rates are geometric, and are summed by a recurrence in j.
    """
    size, last = len(rates), rates[-1]
    factorials, weights = log_factorials(size), log_weights(rates, size)
    logs, tail = [], -math.inf
    for closed in range(min(size, jobs) + 1):
        terms = _terms(factorials, weights, load, closed)
        tail = np.logaddexp(terms[-1], tail - math.log(last)) - math.log1p(-load / last)
        logs.append(np.logaddexp.reduce(terms[:-1], initial=tail))
    seen: Array = np.exp(-np.diff(logs))
    return seen


def totals_given(name: str, rates: Array, load: float, jobs: int, deep: bool) -> Callable[[int], Array]:
    """For j up to `jobs`: the probabilities of j, j + 1, ... jobs in all, given j of closed chains.

    If the rates hold however long the queue is, `deep` follows the tail as far as that is cheap.
    """
    most = jobs + 64
    while not _ends(_joint(rates, load, jobs, most), rates[min(most, len(rates)) - 1] > load):
        most *= 2
        if most * (jobs + 20) > 10**9:
            cause = f"the distribution of the length of {name} reaches beyond {most:,} jobs"
            raise LimitError(cause, "Ask for mean values only.")
    while (
        deep and most * (jobs + 20) < _CHEAP and not _ends(_joint(rates, load, jobs, most), True, _UNDERFLOW)
    ):
        most *= 2
    factorials, weights = log_factorials(most), log_weights(rates, most)
    return lambda closed: normalised(_terms(factorials, weights, load, closed))


def _terms(factorials: Array, weights: Array, load: float, closed: int) -> Array:
    count = len(weights) - closed
    choices = factorials[closed:] - factorials[closed] - factorials[:count]
    terms: Array = choices + np.arange(count) * math.log(load) + weights[closed:]
    return terms


def _joint(rates: Array, load: float, closed: int, most: int) -> Array:
    return _terms(log_factorials(most), log_weights(rates, most), load, closed)


def _ends(logs: Array, falling: bool, depth: float = _NEGLIGIBLE) -> bool:
    return bool(falling and logs[-1] < logs.max() + depth)
