"""The distributions of the waiting time and the response time in the M/G/1 queue under FCFS.

The chance G(x) of waiting longer than x solves G(x) = ρ R(x) - ρ ∫ G(x - y) dR(y), where R(x) is the chance
that a residual service time exceeds x (Kleinrock, "Queueing Systems", volume 1, section 5.7). G is taken as
linear between the points of a grid, and the convolutions are done by FFT. The error is of the order of the
squared step, and is estimated from a grid of half as many points.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from tcgen._base.errors import NotApplicableError
from tcgen._methods.job_times import Wanted, times_of_a_curve
from tcgen._network.job_measures import JobMeasure
from tcgen._problem.result import Curve, Value, value_of
from tcgen._times.general import Array

from ._queues import Queue, Stream

# A grid has at least so many points in all, and in a mean service time; but no more than the most.
_LEAST_POINTS, _POINTS_A_SERVICE, _MOST_POINTS = 2**16, 64, 2**20
# By how much a grid is thinned: for the result, for its error, and for finding out how far it must reach.
_FINE, _COARSE, _ROUGH = 1, 2, 16
# A transform is four times as long as the grid, and damped by this over its length. It bounds the aliasing.
_DAMPING = 1e-12
_NOISE = 4 * _DAMPING

#: The chance of exceeding a time.
Tail = Callable[[float], float]


def _cells(streams: Sequence[Stream], step: float, count: int) -> Array:
    """The rate of the jobs whose service exceeds x, as a mean over each cell."""
    parts = [s.rate * s.shape.beyond_in_cells(step * s.shape.mean / s.mean, count) for s in streams if s.mean]
    return np.asarray(sum(parts, np.zeros(count)))


def _tail(queue: Queue, served: Sequence[Stream], last: float, thinned: int) -> Tail:
    """The tail up to `last` of the response time of the `served` streams; without any, of the wait."""
    wanted = _POINTS_A_SERVICE * last * sum(each.rate for each in queue.streams) / (queue.load or math.inf)
    if wanted > 4 * _MOST_POINTS:
        cause = f"the time {last:.3g} at {queue.centre.name} is too many services long for the formula's grid"
        raise NotApplicableError(cause, "Use `tcgen simulate`.", queue.centre.place)
    points = min(2 ** math.ceil(math.log2(max(wanted, _LEAST_POINTS))), _MOST_POINTS) // thinned
    step, count, load = last / points, points + 1, queue.load
    damping = _DAMPING ** (np.arange(count) / (4 * points))

    def transform(values: Array) -> Array:
        return np.fft.rfft(values * damping, 4 * points)  # type: ignore[return-value]

    masses = _cells(queue.streams, step, count) * step
    residual, before = load - (masses.cumsum() - masses), np.append(0, masses[:-1])
    spectrum = transform(residual - masses * load / 2) / (1 - transform((masses + before) / 2))
    rate, later = sum(each.rate for each in served), 0.0
    if served:
        cells = _cells(served, step, count) / rate
        spectrum, later = spectrum * transform(-np.diff(cells, prepend=1)), load * cells  # type: ignore[assignment]
    values, grid = np.fft.irfft(spectrum)[:count] / damping + later, np.arange(count) * step
    values[0] = load

    def tail(time: float) -> float:
        # A job that finds the server idle takes just its service time, whose atoms must not be smeared.
        alone = (s.rate * s.shape.beyond(np.array(time * s.shape.mean / s.mean)) for s in served if s.mean)
        return max(float(np.interp(time, grid, values)), 0) + (1 - load) * float(sum(alone)) / (rate or 1)

    return tail


def _quantile(tail: Tail, chance: float, last: float) -> float:
    """The least time that is exceeded with at most this chance."""
    low, high = 0.0, last * (tail(0) > chance)
    while high - low > 1e-14 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if tail(middle) > chance else (low, middle)
    return high


def _estimate(queue: Queue, served: Sequence[Stream], wanted: JobMeasure) -> tuple[float, float]:
    """A percentile or a probability, and its error."""
    if wanted.test:
        strict = wanted.test in ("lt", "ge")
        if wanted.number:
            time = wanted.number * (1 - 1e-12 if strict else 1 + 1e-12)
            fine, coarse = (_tail(queue, served, time, n)(time) for n in (_FINE, _COARSE))
        else:
            fine = coarse = 1.0 if strict else _tail(queue, served, 1, _ROUGH)(0)
        return fine if wanted.test in ("gt", "ge") else 1 - fine, abs(fine - coarse) + _NOISE
    chance, last = (100 - wanted.number) / 100, max(each.mean for each in queue.streams) or 1.0
    if chance <= 100 * _NOISE:
        return np.nan, np.nan
    while _tail(queue, served, last, _ROUGH)(0.75 * last) > chance:
        last *= 2
    tail, rough = (_tail(queue, served, last, n) for n in (_FINE, _COARSE))
    time = _quantile(tail, chance, last)
    return time, max(abs(_quantile(rough, chance + noise, last) - time) for noise in (-_NOISE, _NOISE))


def times_at(queue: Queue, wanted: Wanted) -> tuple[list[Value], list[Curve]]:
    """The wanted measures of a single server under FCFS."""
    subject, names = wanted.subject, queue.centre.class_names
    own = [each for each in queue.streams if subject.job_class in (None, names.get(each.job_class))]
    if not own:
        return [value_of(each.measure, None) for each in wanted.measures], []
    served, values, longest = own if subject.quantity == "response_time" else [], [], 0.0
    for each in wanted.measures:
        number, error = _estimate(queue, served, each)
        ends = (max(number - error, 0), number + error if each.test is None else min(number + error, 1))
        low, high = sorted(each.factor * end + each.offset for end in ends)
        values.append(value_of(each.measure, each.factor * number + each.offset, low, high, "estimate"))
        longest = max(longest, 0 if each.test else number)
    if not wanted.curve:
        return values, []
    times = times_of_a_curve(longest)
    fine, coarse = (
        1 - np.array([*map(_tail(queue, served, times[-1] or 1, n), times)]) for n in (_FINE, _COARSE)
    )
    lows, highs = ((fine + side * (abs(fine - coarse) + _NOISE)).clip(0, 1).tolist() for side in (-1, 1))
    title = f"distribution of {subject.key}"
    return values, [Curve(title, "time", "probability within", times, fine.tolist(), lows, highs, "estimate")]
