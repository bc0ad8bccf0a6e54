"""Reducing a mixed network to the closed one that its closed chains see, and lifting the solution back.

The step is exact, so a solver deals with closed networks only, and every solver is exact on an open one.

Source: Reiser and Kobayashi, "Queuing Networks with Multiple Closed Chains: Theory and Computational
Algorithms".
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcgen._base.errors import NotApplicableError
from tcgen._problem.result import Interval

from . import load_dependence as dependence
from .demands import Array, Demands, Solution


class Marginal(NamedTuple):
    """For each j: the probability of j closed jobs at a station, and E[jobs of each chain; j in all]."""

    probabilities: Array
    split: Array


@dataclass
class Means:
    """The solution of a `Closed` network; as `Solution`, but about its own rows and columns.

    A solver need not fill in the `lengths` of delay stations. It must give the `marginals` of the stations
    whose rate varies, and the jobs of open chains in `open_streams` if there are priorities.
    """

    throughput: Array
    lengths: Array
    marginals: dict[int, Marginal] = field(default_factory=dict)
    open_streams: Array | None = None
    pairs: Array | None = None
    rising: Array | None = None
    details: dict[str, Any] = field(default_factory=dict)


class Closed:
    """The chains of a network that have a population, with the stations as they find them.

    Each stream of a priority station has a row of its own after those of the stations, and the station's row
    is empty. `queues` are the rows at which jobs can wait. Those in `rates` work at `rates[k][j - 1]` with j
    jobs, and the others at rate 1. `think` includes the delay stations.
    """

    def __init__(self, network: Demands) -> None:
        self.network = network
        self.chains = np.flatnonzero((network.populations > 0) & (network.rates == 0))
        self.populations = network.populations[self.chains]
        self.demands = network.demands[:, self.chains]
        self.load = network.demands @ network.rates
        self.most = ((self.demands > 0) @ np.ceil(self.populations)).astype(int)
        self.delay = (network.servers > 1) & (network.servers >= np.where(self.load > 0, np.inf, self.most))
        self.delay[[*network.speeds, *network.priorities]] = False
        self.think = network.think[self.chains] + self.demands[self.delay].sum(axis=0)
        self.rates: dict[int, Array] = {}
        self._own_rates: dict[int, Array] = {}
        self._seen_rates: dict[int, Array] = {}
        self._check()
        varied = (network.servers > 1) | (self.load > 0)
        varied[list(network.speeds)] = True
        for station in np.flatnonzero(varied & ~self.delay).tolist():
            if station not in network.priorities:
                self._slow_down(station)
        self.streams = [
            (station, index)
            for station, priority in network.priorities.items()
            for index in sorted(range(len(priority.streams)), key=lambda i: priority.streams[i].rank)
        ]
        waits = ~self.delay & self.demands.any(axis=1)
        if self.streams:
            rows = np.zeros((len(self.streams), len(network.rates)))
            for row, (station, index) in zip(rows, self.streams, strict=True):
                stream = network.priorities[station].streams[index]
                row[stream.chain] = stream.visits * stream.service
                self.demands[station], waits[station] = 0, False
            self.demands = np.vstack([self.demands, rows[:, self.chains]])
            waits = np.concatenate([waits, np.ones(len(rows), bool)])
        self.queues = np.flatnonzero(waits)

    def _check(self) -> None:
        network = self.network
        for station in np.flatnonzero(self.load >= network.servers).tolist():
            if station not in network.speeds:
                load = self.load[station] / network.servers[station]
                cause = f"{network.station(station)} is unstable: its load is {load:.4g}"
                raise NotApplicableError(cause, "Lower the arrival rate.")
        for chain in self.chains[self.think + self.demands.sum(axis=0) == 0]:
            cause = (
                f"the jobs of {network.chain(chain)} take no time anywhere, so their throughput is infinite"
            )
            raise NotApplicableError(cause, "Give them a service time.")

    def _slow_down(self, station: int) -> None:
        network, load, most = self.network, self.load[station], int(self.most[station])
        speed, servers = network.speeds.get(station), network.servers[station]
        if servers == 1 and speed is None:
            own, seen = np.ones(1), np.array([1 - load])
        else:
            own = dependence.rates_of(network.station(station), servers, speed, most, load)
            seen = dependence.effective_rates(own, load, most + 1) if load else own
        self._own_rates[station], self._seen_rates[station] = own, seen
        if most and (len(own) > 1 or speed is not None):
            self.rates[station] = seen
        else:
            self.demands[station] /= seen[0]

    @cached_property
    def distinct(self) -> tuple[Array, Array, NDArray[np.intp]]:
        """The different rows of `queues`, how often each occurs, and which of them each queue has."""
        numbers: dict[bytes, int] = {}
        rows = self.demands[self.queues]
        which = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows], np.intp)
        table = np.empty((len(numbers), len(self.chains)))
        table[which] = rows
        return table, np.bincount(which, minlength=len(numbers)).astype(float), which

    def spread(self, values: Array, elsewhere: float = 0.0) -> Array:
        """A row for each station, from one for each of the `distinct` queues."""
        rows = np.full((len(self.demands), values.shape[1]), elsewhere)
        rows[self.queues] = values[self.distinct[2]]
        return rows

    def without_queues(self) -> Means:
        """The solution if there are no `queues`."""
        return Means(self.populations / self.think, np.zeros_like(self.demands))

    def require_plain(self, method: str) -> None:
        """Refuse all but whole populations at delay stations and single servers of constant speed."""
        self.require_whole(method)
        for station in self.rates:
            cause = f"{method} takes single servers of constant speed and delay stations, and"
            cause += f" {self.network.station(station)} is neither"
            raise NotApplicableError(cause, "Use --method convolution or linearizer.")

    def require_whole(self, method: str) -> None:
        """Refuse priorities, and populations that are not whole."""
        for station in self.network.priorities:
            cause = (
                f"{self.network.station(station)} has priorities, which rule out product form and so {method}"
            )
            raise NotApplicableError(cause, "Use --method ctmc, or mva or linearizer for an approximation.")
        for chain in self.chains[self.populations % 1 > 0]:
            cause = f"{method} needs whole populations, and that of {self.network.chain(chain)} is not"
            raise NotApplicableError(cause, "Use --method mva or linearizer.")

    def lift(self, means: Means, distributions: bool = False) -> Solution:
        """The solution of the whole network. For `distributions`, every station needs its marginal."""
        network, count = self.network, len(self.network.demands)
        throughput = network.rates.copy()
        throughput[self.chains] = means.throughput
        busy = network.demands * throughput
        solution = Solution(throughput, busy.copy(), busy, details=means.details)
        waits = np.flatnonzero(~self.delay)
        solution.lengths[waits[:, None], self.chains] = means.lengths[waits]
        if means.pairs is not None:
            solution.pairs = np.where(busy > 0, np.nan, 0)
            solution.pairs[:, self.chains] = means.pairs[:count]
        if means.rising is not None:
            slowdown = np.array(
                [self._seen_rates.get(k, [1.0])[0] / self._own_rates.get(k, [1.0])[0] for k in range(count)]
            )
            solution.rising = means.rising / slowdown[:, None] ** np.arange(1, means.rising.shape[1] + 1)
            solution.rising[[k for k, own in self._own_rates.items() if len(own) > 1]] = np.nan
        opened = network.rates > 0
        for station, seen in self._seen_rates.items():
            if self.load[station]:
                if station in self.rates:
                    chances = means.marginals[station].probabilities
                    closed = np.arange(len(chances))
                    stretch = chances @ ((closed + 1) / seen[np.minimum(closed, len(seen) - 1)])
                else:
                    stretch = (1 + means.lengths[station].sum()) / seen[0]
                solution.lengths[station, opened] *= stretch
        for station in range(count) if distributions else network.speeds:
            self._distribute(station, means.marginals.get(station), solution, distributions)
        for row, (station, index) in enumerate(self.streams):
            assert means.open_streams is not None
            streams = network.priorities[station].streams
            if station not in solution.streams:
                solution.streams[station], solution.lengths[station] = np.zeros(len(streams)), 0
            solution.streams[station][index] = means.lengths[count + row].sum() + means.open_streams[row]
            solution.lengths[station, streams[index].chain] += solution.streams[station][index]
        return solution

    def lift_between(self, means: Means, low: Means, high: Means, interval: Interval) -> Solution:
        """Lift a solution together with its bounds. Every step of `lift` is monotone, so they hold."""
        solution = self.lift(means)
        solution.low, solution.high, solution.interval = self.lift(low), self.lift(high), interval
        return solution

    def _distribute(self, station: int, marginal: Marginal | None, solution: Solution, keep: bool) -> None:
        """Find the distribution of all jobs at a station, and from it the busy servers if speed varies."""
        network, load = self.network, self.load[station]
        chances, split = marginal or Marginal(np.ones(1), np.zeros((1, len(self.chains))))
        servers, closed = network.servers[station], np.arange(len(chances))
        # Each of t jobs is in service for the share min(t, servers) / t of the time.
        served, total = np.minimum(closed, servers) / np.maximum(closed, 1), chances
        shares = network.demands[station] * network.rates / (load or 1)
        open_busy = open_pairs = 0.0
        if load:
            rates = self._own_rates.get(station)
            if rates is None:
                rates = np.arange(1.0, len(chances) + 2 * load + 1000)
            deep = keep and station not in network.speeds
            given = dependence.totals_given(network.station(station), rates, load, len(chances) - 1, deep)
            total = np.zeros(len(given(0)))
            lengths = np.arange(len(total))
            in_service = np.minimum(lengths, servers) / np.maximum(lengths, 1)
            for jobs in np.flatnonzero(chances).tolist():
                conditional, others = given(jobs), lengths[: len(total) - jobs]
                total[jobs:] += chances[jobs] * conditional
                served[jobs] = conditional @ in_service[jobs:]
                open_busy += chances[jobs] * (conditional * others) @ in_service[jobs:]
                open_pairs += chances[jobs] * conditional @ (others * (others - 1.0))
        if station in network.speeds:
            solution.busy[station] = shares * open_busy
            solution.busy[station, self.chains] = served @ split
        if keep:
            solution.distributions[station] = total
            if solution.pairs is not None:
                solution.pairs[station, shares > 0] = shares[shares > 0] ** 2 * open_pairs

    @property
    def lattice(self) -> float:
        """How many vectors of whole populations there are, from none up to all jobs."""
        return math.prod((np.ceil(self.populations) + 1).tolist())
