"""What a distribution cannot describe: values that depend on those before, and a rate that varies."""

import math

import numpy as np
from scipy import stats

from tcgen._times.general import Array
from tcgen._times.schedule import Schedule

# The chance of a false alarm.
_LEVEL = 0.001
_LAGS = 10


def correlation_of(values: Array) -> tuple[int, float] | None:
    """The lag and the size of the strongest rank correlation, if chance does not explain the first few.

    Source: Ljung and Box, "On a measure of lack of fit in time series models". Ranks suit heavy tails.
    """
    size, ranks = len(values), stats.rankdata(values) - (len(values) + 1) / 2
    lags = np.arange(1, min(_LAGS, size // 5) + 1)
    if not (len(lags) and ranks.any()):
        return None
    found = np.array([ranks[lag:] @ ranks[:-lag] for lag in lags]) / (ranks @ ranks)
    if stats.chi2.sf(size * (size + 2) * (found**2 / (size - lags)).sum(), len(lags)) > _LEVEL:
        return None
    return int(lags[strongest := abs(found).argmax()]), float(found[strongest])


def schedule_of(stamps: Array, period: float, count: int) -> tuple[Schedule, bool]:
    """The rate in each of so many equal stretches of a period, and whether they differ beyond chance.

    A period in which nothing came does not count, nor does what lies outside the first and last stretch seen.
    """
    slots = np.floor(stamps / period * count + 1e-9).astype(np.int64)
    counts, periods = np.bincount(slots % count, minlength=count), len(np.unique(slots // count))
    numbers = np.arange(count)
    seen = periods - (numbers < slots[0] % count) - (numbers > slots[-1] % count).astype(int)
    rates = counts / np.maximum(seen, 1) / (period / count)
    expected = seen[seen > 0] * counts.sum() / seen.sum()
    varies = len(expected) > 1 and stats.chisquare(counts[seen > 0], expected).pvalue < _LEVEL
    changes = np.flatnonzero(np.diff(rates, prepend=math.nan) != 0)
    return Schedule(
        tuple((changes * period / count).tolist()), tuple(rates[changes].tolist()), period
    ), varies
