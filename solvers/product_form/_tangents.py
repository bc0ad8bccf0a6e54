"""Mean value analysis that carries the derivatives of its means along, in several directions at once."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from tcgen._base.errors import NotApplicableError

from ._arrays.closed import Closed, Means

_MOST_POPULATIONS = 50_000


def linearised(closed: Closed, neighbours: Sequence[Closed]) -> list[Means]:
    """Return the means of networks with slightly other demands, to first order, from one recursion."""
    if closed.rates or closed.streams or not closed.queues.size or closed.lattice > _MOST_POPULATIONS:
        raise NotApplicableError("the recursion needs single servers of a constant speed", "")
    demands, think = closed.demands[closed.queues], closed.think
    # The first axis of a name with `d_` runs over the neighbours.
    d_demands = np.array([each.demands[closed.queues] - demands for each in neighbours])
    d_think = np.array([each.think - think for each in neighbours])
    sizes = closed.populations.astype(int) + 1
    strides = np.array([math.prod(sizes[at + 1 :]) for at in range(len(sizes))])
    width = int(strides[0]) + 1
    totals, d_totals = np.zeros((width, len(demands))), np.zeros((len(neighbours), width, len(demands)))
    for number, jobs in enumerate(product(*map(range, sizes))):
        before = (number - strides) % width
        found = 1 + totals[before].T
        times, d_times = demands * found, d_demands * found + demands * d_totals[:, before].transpose(0, 2, 1)
        cycle = think + times.sum(axis=0)
        throughput = np.array(jobs) / cycle
        d_throughput = -throughput * (d_think + d_times.sum(axis=1)) / cycle
        lengths, d_lengths = times * throughput, d_times * throughput + times * d_throughput[:, None]
        totals[number % width], d_totals[:, number % width] = lengths.sum(axis=1), d_lengths.sum(axis=2)
    means = [Means(throughput + each, np.zeros_like(closed.demands)) for each in d_throughput]
    for own, change in zip(means, d_lengths, strict=True):
        own.lengths[closed.queues] = lengths + change
    return means
