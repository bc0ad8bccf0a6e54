"""The convolution algorithm, in a form that only adds and multiplies.

Sources: Buzen, "Computational Algorithms for Closed Queueing Networks with Exponential Servers"; Reiser and
Kobayashi, "Queuing Networks with Multiple Closed Chains: Theory and Computational Algorithms".
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tcgen._base import memory
from tcgen.extend.provisional import Question

from .._arrays import load_dependence as dependence
from .._arrays.closed import Closed, Marginal, Means
from .._arrays.demands import Array, Demands, Solution
from .._arrays.settings import Settings
from .._arrays.work import INSTEAD, require_time, stretches
from .._method import ProductFormMethod


def convolution(network: Demands, distributions: bool = False, time_limit: float = math.inf) -> Solution:
    """Solve from the normalising constants of all smaller populations."""
    closed = Closed(network)
    closed.require_whole("convolution")
    require_time("convolution", seconds(closed, distributions), time_limit, closed)
    if not closed.chains.size:
        means = closed.without_queues()
        means.pairs = np.zeros_like(means.lengths) if distributions else None
        return closed.lift(means, distributions)
    return closed.lift(convolve(closed, distributions), distributions)


def seconds(closed: Closed, distributions: bool = False) -> float:
    """Roughly how long `convolution` takes."""
    varied = sum(map(len, closed.rates.values()))
    singled = len(closed.queues) if distributions else len(closed.rates)
    sweeps = 2 * len(closed.queues) + varied * (1 + math.log2(singled + 1)) + 12 * singled
    if distributions:
        sweeps += (len(closed.queues) + varied + 12) * int(closed.delay.sum())
    return sweeps * (closed.lattice * (len(closed.chains) + 2) * 2e-9 + 3e-6)


def convolve(closed: Closed, distributions: bool = False) -> Means:
    """The means, with the marginals of the stations whose rate varies, or for `distributions` of all."""
    singled = closed.queues.tolist() if distributions else list(closed.rates)
    tables = 2 if not singled else 7 + math.log2(len(singled))
    memory.require(16 * tables * closed.lattice, "convolution", INSTEAD)
    lattice = _Lattice(closed)
    plain = sorted(set(closed.queues.tolist()) - set(singled))
    constants = lattice.add(lattice.delay(closed.think), plain)
    means = Means(np.empty(0), np.zeros_like(closed.demands))
    means.pairs = np.zeros_like(closed.demands) if distributions else None
    for station, others in lattice.complements(constants, singled):
        lattice.marginal(station, others, means)
        if station == singled[-1]:
            constants = lattice.add(others, [station])
    means.throughput = lattice.below(constants, constants)
    ratios: dict[bytes, Array] = {}
    for station in plain:
        demands = closed.demands[station]
        if demands.tobytes() not in ratios:
            ratios[demands.tobytes()] = lattice.below(lattice.add(constants.copy(), [station]), constants)
        means.lengths[station] = demands * ratios[demands.tobytes()]
    delays = np.flatnonzero(closed.delay & closed.demands.any(axis=1))
    for station in delays.tolist() if distributions else ():
        think = closed.network.think[closed.chains] + closed.demands[delays[delays != station]].sum(axis=0)
        lattice.marginal(station, lattice.add(lattice.delay(think), singled), means)
    if not closed.load.any():
        means.details["log_normalising_constant"] = math.log(constants[-1, 0]) + constants[-1, 1] * math.log(
            2
        )
    return means


class _Lattice:
    """Tables with a normalising constant for every population up to the network's."""

    def __init__(self, closed: Closed) -> None:
        from . import convolution_kernels

        self.kernels, self.closed = convolution_kernels, closed
        self.populations = closed.populations.astype(np.int64)
        self.strides = np.cumprod(np.concatenate([[1], self.populations + 1]))[:-1]

    def delay(self, think: Array) -> Array:
        """The constants of a delay station alone."""
        table = np.array([[1.0, 0.0]])
        for time, count in zip(think.tolist(), self.populations.tolist(), strict=True):
            factor = self.kernels.powers(time, count)
            grown = np.empty((count + 1, len(table), 2))
            np.multiply.outer(factor[:, 0], table[:, 0], out=grown[..., 0])
            np.add.outer(factor[:, 1], table[:, 1], out=grown[..., 1])
            table = grown.reshape(-1, 2)
        return table

    def add(self, table: Array, stations: Sequence[int]) -> Array:
        """Fold stations into a table, in place. A varying rate takes Horner's rule."""
        for station in stations:
            rates = self.closed.rates.get(station, np.ones(1))
            base = table.copy() if len(rates) > 1 else table
            for step, rate in enumerate(rates[::-1].tolist()):
                demands = self.closed.demands[station] / rate
                for start, stop in stretches("convolution", 0, len(table), 2 * len(demands)):
                    self.kernels.fold(table, base, demands, self.populations, start, stop, step == 0)
        return table

    def complements(self, table: Array, stations: Sequence[int]) -> Iterator[tuple[int, Array]]:
        """Each station with the constants of the network without it, by halving. This uses up the table."""
        if len(stations) == 1:
            yield stations[0], table
        elif stations:
            first, second = stations[: len(stations) // 2], stations[len(stations) // 2 :]
            yield from self.complements(self.add(table.copy(), second), first)
            yield from self.complements(self.add(table, first), second)

    def below(self, table: Array, constants: Array) -> Array:
        """For each chain: `table` at one job fewer, divided by the network's constant."""
        rows = table[-1 - self.strides]
        ratios: Array = np.ldexp(rows[:, 0] / constants[-1, 0], (rows[:, 1] - constants[-1, 1]).astype(int))
        return ratios

    def marginal(self, station: int, others: Array, means: Means) -> None:
        """Enter a station's marginal and moments, given the constants of the network without it."""
        closed, jobs = self.closed, int(self.populations.sum())
        shape = tuple(self.populations[::-1] + 1)
        counts = np.indices(shape, sparse=True)[::-1]
        totals = np.ravel(sum(counts))
        own = self.delay(closed.demands[station])
        with np.errstate(divide="ignore"):
            logs = np.log(own[:, 0] * others[::-1, 0])
        exponents = own[:, 1] + others[::-1, 1]
        del own
        logs += (exponents - exponents.max()) * math.log(2)
        if not closed.delay[station]:
            weights = dependence.log_weights(closed.rates.get(station, np.ones(1)), jobs)
            logs += (dependence.log_factorials(jobs) + weights)[totals]
        chances = dependence.normalised(logs).reshape(shape)
        size = closed.most[station] + 1
        sums = np.array([np.bincount(totals, (chances * n).ravel())[:size] for n in (1, *counts)], float)
        means.marginals[station] = Marginal(sums[0], sums[1:].T)
        means.lengths[station] = sums[1:].sum(axis=1)
        if means.pairs is not None:
            means.pairs[station] = [(chances * (n * (n - 1.0))).sum() for n in counts]


class Convolution(ProductFormMethod):
    """The method to pick for the normalising constant, and for the distributions of queue lengths."""

    name = "convolution"
    answers = Question.LONG_RUN | Question.DISTRIBUTIONS
    compiled = True
    settings = ProductFormMethod.exact_settings

    def seconds(self, closed: Closed, settings: Settings) -> float | None:
        return seconds(closed, True) if settings.spread else None

    def run(self, network: Demands, settings: Settings) -> Solution:
        return convolution(network, settings.spread, settings.time_limit)
