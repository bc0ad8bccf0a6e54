"""The iteration that all approximations of mean value analysis share. Chains are rows here."""

import math

import numpy as np

from tcgen._kernels.native import inline, kernel

from .._arrays.demands import Array
from .._arrays.priority import CHAIN, DEMAND, SERVICE, busy_servers, settle_open, wait

#: Below this relative change, an iteration only stirs its rounding errors.
_NOISE = 2e-15
#: The entries of a `memo`, in which an iteration keeps what it has learnt from one call to the next.
RATIO, DAMPING = range(2)


@kernel
def stretch_curve(logs: Array, stretches: Array, points: int) -> Array:
    """Rows (mean length, mean of `stretches`), for distributions in proportion to exp(logs[n] + tilt n)."""
    curve, top = np.empty((points, 2)), len(logs) - 1
    curve[0, 0], curve[0, 1] = 0.0, stretches[0]
    tilt, count = logs[0] - logs[min(1, top)] - 5, 1
    while top and count < points - 1:
        peak = -math.inf
        for length in range(top + 1):
            peak = max(peak, logs[length] + tilt * length)
        total = first = second = stretch = 0.0
        for length in range(top + 1):
            gap = logs[length] + tilt * length - peak
            if gap > -40:
                weight = math.exp(gap)
                total += weight
                first += weight * length
                second += weight * length * length
                stretch += weight * stretches[length]
        mean = first / total
        if mean > top - 0.01:
            break
        curve[count, 0], curve[count, 1] = mean, stretch / total
        count += 1
        # The mean moves by the variance times the change of tilt.
        variance = max(second / total - mean * mean, 1e-6)
        tilt += min(max(0.1 * math.sqrt(variance), 2.0 * top / points) / variance, 0.5)
    for row in range(count, points):
        curve[row, 0], curve[row, 1] = top, stretches[top]
    return curve


@inline
def _along(curve: Array, slope: float, length: float) -> float:
    low, high = 0, len(curve) - 1
    if length >= curve[high, 0]:
        return float(curve[high, 1] + slope * (length - curve[high, 0]))
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if curve[middle, 0] <= length else (low, middle)
    share = (length - curve[low, 0]) / (curve[high, 0] - curve[low, 0])
    return float(curve[low, 1] + share * (curve[high, 1] - curve[low, 1]))


@kernel
def iterate(
    demands: Array,
    think: Array,
    curves: Array,
    slopes: Array,
    table: Array,
    populations: Array,
    scale: float,
    own: Array,
    shift: Array,
    lengths: Array,
    throughput: Array,
    streams: Array,
    steps: Array,
    memo: Array,
    tolerance: float,
    limit: int,
) -> int:
    """Improve `lengths` and `throughput`; return the iterations needed, or 0 if `limit` was not enough.

    A job of chain r finds scale * total - own[r] * lengths[r] + shift[r] jobs at the queues. The first queues
    have the `curves`, and the last are the streams of `table`, whose lengths go in `streams`. `steps` has the
    last change of `lengths`.
    """
    chains, queues = demands.shape
    varied, plain = len(curves), queues - len(table)
    total, found, times = np.empty(queues), np.empty(queues), np.empty(queues)
    busy, seen_busy = np.empty(len(table)), np.empty(len(table))
    for iteration in range(1, limit + 1):
        total[:] = 0.0
        for chain in range(chains):
            for queue in range(queues):
                total[queue] += lengths[chain, queue]
        if len(table):
            for row in range(len(table)):
                streams[row] = total[plain + row]
            busy_servers(table, throughput, busy)
            settle_open(table, streams, busy)
        change = along = before = now = 0.0
        for chain in range(chains):
            if populations[chain] <= 0:
                continue
            for queue in range(queues):
                found[queue] = max(
                    scale * total[queue] - own[chain] * lengths[chain, queue] + shift[chain, queue], 0.0
                )
                times[queue] = demands[chain, queue] * (1 + found[queue])
            for queue in range(varied):
                times[queue] = demands[chain, queue] * _along(curves[queue], slopes[queue], found[queue])
            for row in range(len(table)):
                if table[row, CHAIN] < 0:
                    found[plain + row], seen_busy[row] = streams[row], busy[row]
                else:
                    seen_busy[row] = busy[row] * (scale - own[chain] * (table[row, CHAIN] == chain))
            for row in range(len(table)):
                if table[row, CHAIN] == chain and table[row, DEMAND] > 0:
                    waiting = wait(table, row, found[plain:], seen_busy)[0]
                    times[plain + row] = table[row, DEMAND] * (1 + waiting / table[row, SERVICE])
            cycle = think[chain]
            for queue in range(queues):
                cycle += times[queue]
            rate = populations[chain] / cycle
            change = max(change, abs(rate - throughput[chain]) / rate)
            throughput[chain] += memo[DAMPING] * (rate - throughput[chain])
            for queue in range(queues):
                length = rate * times[queue]
                step = length - lengths[chain, queue]
                if abs(step) > change * length and length > 0:
                    change = abs(step) / length
                step *= memo[DAMPING]
                along += step * steps[chain, queue]
                before += steps[chain, queue] ** 2
                now += step * step
                steps[chain, queue] = step
                lengths[chain, queue] += step
                total[queue] += step
        if change <= max(tolerance, _NOISE):
            return iteration
        # Steps that shrink by a steady ratio add up to ratio / (1 - ratio) times the last.
        ratio = along / before if before > 0 else 0.0
        steady = 0.5 < ratio < 1 and abs(ratio - memo[RATIO]) < 0.02 * (1 - ratio)
        memo[RATIO] = ratio
        if ratio < -0.7 and change > 100 * _NOISE:
            memo[DAMPING] = max(memo[DAMPING] * 0.7, 0.01)
        elif steady and along * along > 0.999 * before * now:
            _leap(lengths, steps, ratio / (1 - ratio))
    return 0


@inline
def _leap(lengths: Array, steps: Array, factor: float) -> None:
    """Extrapolate the remaining steps of a geometric series at once, but at most halve a length."""
    for chain in range(len(lengths)):
        for queue in range(lengths.shape[1]):
            if steps[chain, queue] < 0:
                factor = min(factor, -0.5 * lengths[chain, queue] / steps[chain, queue])
    for chain in range(len(lengths)):
        for queue in range(lengths.shape[1]):
            lengths[chain, queue] += factor * steps[chain, queue]
            steps[chain, queue] = 0.0
