"""Exact mean value analysis, with the extensions of Donnelly's XSnap.

Source: Reiser and Lavenberg, "Mean-Value Analysis of Closed Multichain Queuing Networks".
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from tcgen._base import memory
from tcgen._base.errors import NotApplicableError
from tcgen.extend.provisional import Question, Role

from .._arrays.closed import Closed, Means
from .._arrays.demands import Array, Demands, Solution
from .._arrays.settings import Settings
from .._arrays.work import INSTEAD, require_time, stretches
from .._method import ProductFormMethod
from . import convolution

INTERPOLATIONS = ("linear", "distance")


def mva(network: Demands, interpolation: str = "linear", time_limit: float = math.inf) -> Solution:
    """Solve by recursion over all smaller populations; refuse if that takes more than `time_limit` seconds.

    Between whole populations the solutions at the corners are averaged: with `linear` weights, which keep the
    populations, or with XSnap's, the inverse of the `distance`. The two agree along one chain.
    """
    closed = Closed(network)
    require_time("mva", seconds(closed), time_limit, closed)
    split = np.flatnonzero(network.populations % 1)
    if not split.size:
        return _whole(closed)
    wanted = network.populations[split]
    corners = np.array(list(itertools.product(*zip(np.floor(wanted), np.ceil(wanted), strict=True))))
    gaps = np.abs(corners - wanted)
    weights = (1 - gaps).prod(axis=1) if interpolation == "linear" else 1 / np.linalg.norm(gaps, axis=1)
    mean = Solution(
        np.zeros_like(network.rates), np.zeros_like(network.demands), np.zeros_like(network.demands)
    )
    for corner, weight in zip(corners, weights / weights.sum(), strict=True):
        populations = network.populations.copy()
        populations[split] = corner
        part = _whole(Closed(replace(network, populations=populations)))
        mean.throughput += weight * part.throughput
        mean.lengths += weight * part.lengths
        mean.busy += weight * part.busy
        for station, lengths in part.streams.items():
            mean.streams[station] = mean.streams.get(station, 0.0) + weight * lengths
    return mean


def seconds(closed: Closed) -> float:
    """Roughly how long `mva` takes."""
    if closed.rates:
        each = convolution.seconds(closed)
    elif closed.streams:
        each = (
            closed.lattice
            * (len(closed.chains) + 1)
            * (2 * len(closed.queues) + 40 * len(closed.streams))
            * 1e-9
        )
    else:
        each = (
            closed.lattice
            * len(closed.chains)
            * (len(closed.distinct[0]) + 4)
            * 1e-9
            * bool(closed.queues.size)
        )
    return (each + 1e-4) * 2.0 ** min(int(np.count_nonzero(closed.populations % 1)), 1000)


def _whole(closed: Closed) -> Solution:
    if not closed.queues.size:
        return closed.lift(closed.without_queues())
    if not closed.rates:
        return closed.lift(_recur(closed))
    if closed.streams:
        first, second = (closed.network.station(k) for k in (closed.streams[0][0], next(iter(closed.rates))))
        cause = f"mva cannot combine the priorities of {first} with the varying rate of {second}"
        raise NotApplicableError(cause, "Use --method linearizer.")
    # The textbook recursion finds the probability of an empty station as 1 minus the others, and so loses
    # every digit. Normalising constants give the same probabilities without a subtraction.
    return closed.lift(convolution.convolve(closed))


def _recur(closed: Closed) -> Means:
    from .._arrays import priority
    from . import mva_kernels as kernels

    # With the largest population turning slowest, the slice that must be kept is smallest.
    order = np.argsort(closed.populations, kind="stable")
    populations = closed.populations[order].astype(np.int64)
    rows, extra = closed.distinct[:2]
    if closed.streams:
        rows, extra = closed.demands[closed.queues], priority.table_of(closed)
        extra[:, priority.CHAIN] = np.append(np.argsort(order), -1)[extra[:, priority.CHAIN].astype(int)]
    width, columns = math.prod((populations[:-1] + 1).tolist()), len(rows) + len(closed.streams)
    memory.require(8.0 * width * columns, "mva", INSTEAD)
    strides = np.cumprod(np.concatenate([[1], populations + 1]))[:-1]
    demands = np.ascontiguousarray(rows[:, order].T)
    ring, counts = np.ones((width, columns)), np.zeros_like(populations)
    residence, throughput = np.zeros_like(demands), np.zeros(len(order))
    recur = kernels.recur_ranked if closed.streams else kernels.recur
    given = demands, extra, closed.think[order], populations, strides, counts, ring
    size = int(closed.lattice)
    for start, stop in stretches(
        "mva", 0 if closed.streams else 1, size, demands.size + 50 * len(closed.streams)
    ):
        recur(*given, start, stop, residence, throughput)
    back = np.argsort(order)
    lengths: Array = (residence.T * throughput)[:, back]
    if not closed.streams:
        return Means(throughput[back], closed.spread(lengths))
    means = Means(throughput[back], np.zeros_like(closed.demands))
    means.lengths[closed.queues] = lengths
    streams = ring[(size - 1) % width, len(rows) - len(extra) : len(rows)]
    means.open_streams = np.where(extra[:, priority.CHAIN] < 0, streams, 0)
    priority.check_stable(closed, means.open_streams)
    return means


class Mva(ProductFormMethod):
    """The method to pick for a few closed chains; its work grows with the product of their populations."""

    name = "mva"
    answers = Question.LONG_RUN | Question.DISTRIBUTIONS
    roles = Role.REFERENCE | Role.NEAREST
    approximates = compiled = True
    settings: ClassVar[Mapping[str, str]] = {
        **ProductFormMethod.exact_settings,
        "interpolation": "between whole populations: linear, or by inverse distance",
    }

    def seconds(self, closed: Closed, settings: Settings) -> float:
        if settings.spread:
            return convolution.seconds(closed, distributions=True) * 1.01
        return seconds(closed)

    def run(self, network: Demands, settings: Settings) -> Solution:
        if settings.spread:
            return convolution.convolution(network, distributions=True, time_limit=settings.time_limit)
        return mva(network, settings.choice("interpolation", INTERPOLATIONS), settings.time_limit)
