"""The method of batch means, with ratio estimators.

Arrays have the axes (replication, batch, quantity). Source: Law, "Simulation Modeling and Analysis", the
chapter on output analysis for a single system.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# Intervals come from about this many long batches; from the fewer when neighbouring batches are correlated.
_MANY, _FEW = 32, 8
_CORRELATED, _MANY_UNSETTLED = 0.3, 0.02
#: The batches of a run, over all its replications, if there are no more than eight of those.
USUAL_BATCHES = 512
#: In correlation times: the shortest run that gets an interval, and one whose interval needs little widening.
_SHORTEST, AMPLE = 150, 1000
# A short run that happens to stay low looks longer than it is, so the intervals that just pass any threshold
# are the bad ones. They are widened by 1 + (_DOUBLED / span)³, which the calibration study supports.
_DOUBLED = 350
# A quantity must have moved in this many batches for the normal approximation to hold.
_LEAST_SEEN = 24
_ROUNDING = 1e-9


class Estimates(NamedTuple):
    """Ratios with the half-widths of their 95% intervals.

    `seen` counts the batches that differ from the usual one. The half-width means nothing where a quantity
    is `seldom` seen to move, or is `unsettled`: correlated over a good part of a replication. `span` is
    the length of the run in the quantity's correlation times.
    """

    value: Floats
    half_width: Floats
    seen: NDArray[np.int64]
    seldom: Flags
    unsettled: Flags
    span: Floats


def t_quantile(batches: int) -> float:
    """The factor from a standard error to the half-width of a 95% interval."""
    from scipy.special import stdtrit

    return float(stdtrit(batches - 1, 0.975)) if batches > 1 else np.nan


def warm_up(sums: Floats, time: Floats) -> int:
    """How many batches to drop from the start of each replication: at least a 64th, and at most half.

    Each quantity proposes the cut that minimises the standard error of the rest (MSER: White, "An Effective
    Truncation Heuristic for Bias Reduction in Simulation Output"). Among thousands of quantities chance alone
    would propose every cut, so one counts only if what it drops clearly differs from what it keeps,
    and does so from the first batch on: to drop a later spell of congestion would bias the mean.
    """
    count: int = sums.shape[1]
    if count < 8:
        return count // 2
    with np.errstate(all="ignore"):
        series = np.nan_to_num(sums.sum(0) / time.sum(0)[:, None], posinf=0, neginf=0)
        series = series[:, np.count_nonzero(series[count // 2 :], axis=0) >= count // 4]
        scale = np.abs(series).mean(0)
        series = series - series[count // 2 :].mean(0)
        kept = np.arange(count, count - count // 2 - 1, -1)[:, None]
        first, second = (np.cumsum(x[::-1], 0)[::-1][: len(kept)] for x in (series, series**2))
        variance = np.maximum(second / kept - (first / kept) ** 2, 0)
        cut, each = np.argmin(variance / kept, 0), np.arange(series.shape[1])
        gap = (first[0] - first[cut, each]) / cut - first[cut, each] / (count - cut)
        noise = np.sqrt(variance[cut, each] * (1 / cut + 1 / (count - cut)))
        clear = np.abs(gap) > 4.5 * noise + _ROUNDING * scale
        clear &= (series[0] ** 2 > 4 * variance[cut, each]) | (series[0] / gap > 1)
    # MSER stops while some bias is left, and many replications make that bias count.
    return int(np.clip(np.ceil(1.5 * cut[clear].max(initial=0)), max(1, count // 64), count // 2))


def correlation(residuals: Floats) -> Floats:
    """Estimate the lag-1 autocorrelation of batches by von Neumann's ratio.

    A drift raises it, and so do replications that differ.
    """
    with np.errstate(all="ignore"):
        residuals = residuals / np.abs(residuals).max((0, 1))
        steps = (np.diff(residuals, axis=1) ** 2).sum((0, 1)) / (residuals[:, 1:, :1].size or np.nan)
        return np.asarray(np.nan_to_num(1 - steps / (2 * (residuals**2).mean((0, 1)))))


def _span(linked: Floats, batches: int) -> Floats:
    """The length of a run in correlation times, from the correlation of its neighbouring batches.

    If the autocorrelation falls exponentially, batches of x correlation times have the correlation below.
    """
    x = np.geomspace(1e3, 1e-3, 200)
    noise = 2 * max(0, batches**-0.5 - USUAL_BATCHES**-0.5)  # so that fewer batches raise no more alarms
    lengths = np.interp(linked - noise, np.expm1(-x) ** 2 / (2 * (x + np.expm1(-x))), x, left=np.inf)
    return np.asarray(batches * lengths)


def merged(sums: Floats, wanted: int) -> Floats:
    """Merge the batches into about `wanted`, and at least one a replication. Axes: (batch, quantity)."""
    replications, count, _ = sums.shape
    parts = min(count, -(-wanted // replications))
    return np.add.reduceat(sums, np.arange(parts) * count // parts, axis=1).reshape(replications * parts, -1)


def _half_width(residuals: Floats) -> Floats:
    """Return the half-width of the 95% interval for the sum of the residuals.

    Student's interval falls short by a term in the square of the sum's skewness. That term is about 1.1 times
    the square, but a sample understates the skewness, most of all when its mean is too low. The factor 3 is
    set by the calibration study.
    """
    count, centred = len(residuals), residuals - residuals.mean(0)
    squares = (centred**2).sum(0)
    skewness = np.nan_to_num((centred**2 * centred).sum(0) / squares**1.5, posinf=0, neginf=0)
    return np.asarray(
        t_quantile(count) * np.sqrt(squares * count / max(count - 1, 1)) * (1 + 3 * skewness**2)
    )


def ratios(above: Floats, below: Floats, independent: bool = False) -> Estimates:
    """Estimate Σ above / Σ below. The variance is that of above − ratio · below, which allows for both."""
    replications, count, _ = above.shape
    with np.errstate(all="ignore"):
        whole = below.sum((0, 1))
        value = above.sum((0, 1)) / whole
        residuals = above - value * below
        linked = np.zeros(len(value)) if independent else correlation(residuals)
        widths = []
        for wanted in (replications * count, _FEW) if independent else (_MANY, _FEW):
            long = merged(residuals / np.abs(value * whole), wanted)
            widths.append(_half_width(long))
        half_width = np.abs(value) * np.where(linked > _CORRELATED, widths[1], widths[0])
        each = (above / below).reshape(replications * count, -1)
        counted = np.count_nonzero(~np.isnan(each), axis=0)
        usual = np.sort(each, axis=0)[np.maximum(counted - 1, 0) // 2, np.arange(len(value))]
        seen = np.count_nonzero(np.abs(each - usual) > _ROUNDING * np.abs(usual), axis=0)
    seldom = seen < min(_LEAST_SEEN, max(replications * count // 3, 4))
    span = _span(linked, replications * count)
    if not seldom.all():  # what is slow in one measure is at work in the others too
        slowest = np.quantile(span[~seldom], _MANY_UNSETTLED, method="lower")
        span = np.where(linked > _CORRELATED, np.minimum(span, 2 * slowest), span)
    # However many replications there are, each must outlast its start.
    unsettled = ((span < _SHORTEST) | (linked > 0.8)) & ~seldom
    return Estimates(value, half_width * (1 + (_DOUBLED / span) ** 3), seen, seldom, unsettled, span)


def _coarse(series: Floats) -> Floats:
    """Merge neighbouring batches until there are at most 64, for which the tests of a trend are made."""
    while series.shape[1] > 64:
        series = (series[:, :-1:2] + series[:, 1::2]) / 2
    return series


def drifting(series: Floats) -> Flags:
    """Whether a quantity has kept going one way in every replication, up to the end."""
    if (series := _coarse(series)).shape[1] < 16:
        return np.zeros(series.shape[2], bool)
    late = series[:, series.shape[1] // 2 :]
    steps = np.diff([part.mean(1) for part in np.array_split(late, 4, axis=1)], axis=0)
    one_way = (steps > 0).all((0, 1)) | (steps < 0).all((0, 1))
    return np.asarray(one_way & (correlation(late - late.mean(1, keepdims=True)) > 0.8))


def rising(series: Floats) -> Flags:
    """Whether a quantity has kept climbing, as a queue does at a load of 1 or more."""
    if (series := _coarse(series)).shape[1] < 8:
        return np.zeros(series.shape[2], bool)
    first, second, _, last = (part.mean(1) for part in np.array_split(series, 4, axis=1))
    steadily = correlation(series - series.mean((0, 1))) > 0.8
    return np.asarray(steadily & (last.mean(0) > 1.3 * second.mean(0)) & ((last > first).mean(0) > 0.7))
