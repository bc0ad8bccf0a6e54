"""What follows from given waits: service times from the lowest layer up, and flows from the top down."""

from functools import cached_property

import numpy as np

from ._streams import Array, Streams, ratio


class Load:
    """The service times, throughputs and utilizations that follow from given waits.

    `times` and `runs` are indexed by phase, `busy` by station, and the other arrays by stream.
    """

    def __init__(self, net: Streams, waits: Array) -> None:
        self.net, self.waits = net, waits
        self.times: Array = net.nested @ (net.think + net.by_phase(net.waits * (waits + net.slice)))
        self.runs: Array = net.runs @ np.append(net.customers / (net.pause + net.cycles @ self.times), 1)
        self.rate: Array = self.runs[net.source] * net.gain
        #: The service before the reply, that after it, and both.
        self.first: Array = net.slice + self.times[net.target]
        self.later: Array = net.by_entry(self.times)[net.target]
        self.service: Array = self.first + self.later
        self.busy = net.by_station(self.rate * self.service)
        #: The mean length of a service that is under way at the station.
        self.typical: Array = ratio(net.by_station(self.rate * self.service**2), self.busy)[net.station]
        size, replies = net.outside + 1, net.awaited & (net.target != net.outside)
        shares = ratio(self.rate, self.runs[net.target])[replies]
        cells = net.target[replies] * size + net.source[replies]
        #: For each first phase, the share of its runs for which each other phase waits.
        self.callers = np.bincount(cells, shares, size * size).astype(float, copy=False).reshape(size, size)

    @cached_property
    def residuals(self) -> tuple[Array, Array]:
        """The mean time that is left of `first` and of `later`, at a random moment within them.

        A phase is a sum of slices and calls, of a fixed or a geometric number. A wait is taken to be a
        geometric number of exponential intervals between departures.
        """
        net, waits = self.net, self.waits
        interval = self.typical / net.servers[net.station]
        of_slice = net.slice**2 * net.slice_scv
        is_call = net.target != net.outside
        step = net.awaited * (waits + self.first)
        step = step + net.by_phase(step * ~is_call)[net.source]
        calls = net.visits * is_call
        own = net.think**2 + net.by_phase(net.waits * (waits * (waits + interval) + of_slice))
        own += ~net.deterministic * (net.by_phase(calls * step**2) + net.by_phase(calls * step) ** 2)
        variance = net.nested @ own
        first, later = variance[net.target] + of_slice, net.by_entry(variance)[net.target]
        return ratio(first + self.first**2, 2 * self.first), ratio(later + self.later**2, 2 * self.later)
