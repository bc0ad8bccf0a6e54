"""The distributions of the waiting time and the response time in the M/G/1 queue under FCFS.

The chance G(x) of waiting longer than x solves G(x) = ρ R(x) - ρ ∫ G(x - y) dR(y), where R(x) is the chance
that a residual service time exceeds x (Kleinrock, "Queueing Systems", volume 1, section 5.7). G is taken as
linear between the points of a grid, and the convolutions are done by FFT. The error is of the order of the
squared step, and is estimated from a grid of half as many points.
"""

import math
from collections.abc import Sequence

import numpy as np

from tcgen._base.errors import NotApplicableError
from tcgen._times.general import Array

from .._queues import Queue, Stream
from .base import Tail

# A grid has at least so many points in all, and in a mean service time; but no more than the most.
_LEAST_POINTS, _POINTS_A_SERVICE, _MOST_POINTS = 2**16, 64, 2**20
# A transform is four times as long as the grid, and damped by this over its length. It bounds the aliasing.
_DAMPING = 1e-12
NOISE = 4 * _DAMPING


def _cells(streams: Sequence[Stream], step: float, count: int) -> Array:
    """The rate of the jobs whose service exceeds x, as a mean over each cell."""
    parts = [s.rate * s.shape.beyond_in_cells(step * s.shape.mean / s.mean, count) for s in streams if s.mean]
    return np.asarray(sum(parts, np.zeros(count)))


def tail_in(queue: Queue, served: Sequence[Stream], last: float, thinned: int) -> Tail:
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
