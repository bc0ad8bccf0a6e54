"""Approximate mean value analysis: a fixed point in place of the recursion over populations.

The methods differ only in how they estimate, from the mean lengths, the jobs that an arriving job finds.
Where the rate varies with the length, that mean is not enough. It is then taken as the mean of a
distribution of known shape: that of the station when the rest of the network is a source of one class.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from tcgen._base import progress
from tcgen._base.errors import NotConvergedError
from tcgen.extend.provisional import Accuracy

from .._arrays import load_dependence as dependence
from .._arrays.closed import Closed, Marginal, Means
from .._arrays.demands import Array, Demands, Solution
from .._arrays.moments import by_replicas
from .._arrays.settings import Settings
from .._method import ProductFormMethod
from .equations import Equations

TOLERANCE = 1e-9
ITERATIONS = 1_000_000
_CURVE_POINTS = 400
_BEFORE_NEWTON = 500


class State(NamedTuple):
    """An estimate at one population. `lengths` has a row for each chain and a column for each queue."""

    populations: Array
    lengths: Array
    throughput: Array
    streams: Array


class FixedPoint:
    """The equations of one network, to be solved at its population or at one with a job fewer."""

    def __init__(self, network: Demands, tolerance: float, limit: int) -> None:
        self.closed = closed = Closed(network)
        self.tolerance, self.limit, self.iterations = tolerance, limit, 0
        self.rows = sorted(closed.queues.tolist(), key=lambda row: row not in closed.rates)
        self.demands = np.ascontiguousarray(closed.demands[self.rows].T)
        self._slopes = np.array([1 / closed.rates[row][-1] for row in self.rows[: len(closed.rates)]])
        self._curves: dict[bool, Array] = {}
        self._table = np.empty((0, 9))
        if closed.streams:
            from .._arrays.priority import table_of

            self._table = table_of(closed)

    def start(self) -> State:
        """Each chain's jobs spread in proportion to its demands."""
        populations = self.closed.populations
        throughput = populations / (self.closed.think + self.demands.sum(axis=1))
        return State(populations, self.demands * throughput[:, None], throughput, np.zeros(len(self._table)))

    def without_job(self, state: State, chain: int) -> State:
        """A first estimate for one job fewer, or none if the chain has less than one."""
        populations, lengths, throughput, streams = (each.copy() for each in state)
        populations[chain] = max(populations[chain] - 1, 0)
        lengths[chain] *= populations[chain] / state.populations[chain]
        throughput[chain] *= populations[chain] / state.populations[chain]
        return State(populations, lengths, throughput, streams)

    def solve(self, state: State, scale: float, own: Array, shift: Array) -> None:
        """Iterate in place. A job of chain r finds scale * total - own[r] * lengths[r] + shift[r] jobs."""
        if not self.rows:
            return
        from . import fixed_point_kernels as kernels

        curves = self._curves_for(state.populations is not self.closed.populations)
        network = self.demands, self.closed.think, curves, self._slopes, self._table
        steps, memo = np.zeros_like(self.demands), np.array([0.0, 1.0])
        # An iteration may close as little as 1 / N of the gap, so its change must be that much smaller.
        change = self.tolerance / (1 + state.populations.sum())
        batch = 1 + 20_000_000 // (steps.size + 20 * len(self._table) ** 2 + 20)
        done = 0
        while done < self.limit:
            count = min(batch, self.limit - done, max(done, _BEFORE_NEWTON))
            needed = kernels.iterate(
                *network, state.populations, scale, own, shift, *state[1:], steps, memo, change, count
            )
            self.iterations += needed or count
            done += count
            if (
                not needed
                and done < self.limit
                and not self.closed.streams
                and steps.size * len(self.rows) ** 2 < 1e7
            ):
                given = self.demands, self.closed.think, partial(self._stretch, curves), state.populations
                needed = Equations(*given, (scale, own, shift)).solve(state.lengths, state.throughput)
                self.iterations += needed
            if needed:
                return
            progress.status(f"{self.iterations:,} iterations")
        raise self.failure()

    def _stretch(self, curves: Array, found: Array) -> Array:
        """A job's time at each queue over its demand, given the mean lengths that it finds."""
        times = 1 + np.maximum(found, 0)
        for queue, (curve, slope) in enumerate(zip(curves, self._slopes, strict=True)):
            beyond = np.maximum(found[:, queue] - curve[-1, 0], 0)
            times[:, queue] = np.interp(found[:, queue], curve[:, 0], curve[:, 1]) + slope * beyond
        return times

    def failure(self) -> NotConvergedError:
        cause = (
            f"the approximation did not reach the tolerance {self.tolerance:g} in {self.limit:,} iterations"
        )
        return NotConvergedError(cause, "Raise --tolerance or --with iterations=N, or use another method.")

    def finish(self, state: State) -> Solution:
        closed = self.closed
        means = Means(
            state.throughput, np.zeros_like(closed.demands), details={"iterations": self.iterations}
        )
        means.lengths[self.rows] = state.lengths.T
        for station in closed.rates:
            if closed.load[station] or station in closed.network.speeds:
                means.marginals[station] = self._marginal(station, means.lengths[station])
        if closed.streams:
            from .._arrays.priority import CHAIN, check_stable

            means.open_streams = np.where(self._table[:, CHAIN] < 0, state.streams, 0)
            check_stable(closed, means.open_streams)
        return closed.lift(means)

    def _shape(self, station: int, jobs: int, most: int) -> Array:
        """The logarithms of the weights of 0 to `most` jobs at a station, out of `jobs`, but for a tilt.

        With j jobs the rest of the network sends them at a rate in proportion to j / (1 + crowding (j - 1)).
        """
        closed = self.closed
        visitors = np.where(closed.demands[station] > 0, self.start().throughput, 0)
        others = [row for row in self.rows if row != station]
        work = closed.demands[others] @ visitors
        single = np.array([row not in closed.rates for row in others], bool)
        crowding = (
            (work[single] ** 2).sum() / (work.sum() + closed.think @ visitors) ** 2 if work.any() else 0
        )
        outside = jobs - np.arange(most, dtype=float)
        source = dependence.log_products(outside / (1 + crowding * (outside - 1)))
        return source + dependence.log_weights(closed.rates[station], most)

    def _curves_for(self, reduced: bool) -> Array:
        """Where the rate varies: how a job's time at the station follows the mean length that it finds."""
        from .fixed_point_kernels import stretch_curve

        if reduced not in self._curves:
            self._curves[reduced] = curves = np.empty((len(self._slopes), _CURVE_POINTS, 2))
            for curve, station in zip(curves, self.rows, strict=False):
                rates, jobs = self.closed.rates[station], max(int(self.closed.most[station]) - 1 - reduced, 0)
                # Far beyond the last change of rate, the curve is the line of a constant rate.
                found = np.arange(min(jobs, 4 * len(rates) + 200) + 1)
                stretches = (found + 1) / rates[np.minimum(found, len(rates) - 1)]
                curve[:] = stretch_curve(self._shape(station, jobs, len(found) - 1), stretches, _CURVE_POINTS)
        return self._curves[reduced]

    def _marginal(self, station: int, lengths: Array) -> Marginal:
        jobs, mean = int(self.closed.most[station]), lengths.sum()
        counts = np.arange(min(jobs, int(40 * mean) + 200) + 1)
        logs = self._shape(station, jobs, len(counts) - 1)
        low, high = -800.0, 800.0
        for _ in range(64):
            chances = dependence.normalised(logs + (low + high) / 2 * counts)
            low, high = ((low + high) / 2, high) if chances @ counts < mean else (low, (low + high) / 2)
        return Marginal(chances, np.outer(chances * counts, lengths / mean))


def own_share(populations: Array) -> Array:
    """The share of its chain that one job is. Of a chain with less than one, a job finds no other."""
    return 1 / np.maximum(populations, 1)


class Approximation(ProductFormMethod):
    """A method whose work does not grow with the populations."""

    accuracy = Accuracy.APPROXIMATE
    approximates = compiled = True
    solver: ClassVar[Callable[[Demands, float, int], Solution]]
    settings: ClassVar[Mapping[str, str]] = {
        **ProductFormMethod.settings,
        "iterations": f"the most iterations for one fixed point; {ITERATIONS:,} by default",
    }

    def run(self, network: Demands, settings: Settings) -> Solution:
        limit = int(settings.number("iterations", ITERATIONS, 1, math.inf))

        def solve(demands: Demands) -> Solution:
            return type(self).solver(demands, settings.options.tolerance or TOLERANCE, limit)

        return by_replicas(solve, network, settings.moments)
