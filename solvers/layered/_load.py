"""What follows from given waits: service times from the lowest layer up, and flows from the top down."""

from functools import cached_property

import numpy as np

from tcgen._layered.model import Entry

from ._courses import Courses, Time, mixed
from ._streams import Array, Block, Streams, ratio


class Load:
    """The service times, throughputs and utilizations that follow from given waits.

    `times` and `runs` are indexed by phase, `busy` by station, and the other arrays by stream. `before` and
    `after` are the times of an entry on either side of its reply, at the place of its first phase.

    An entry can be faster for one caller than for another. `bias` is what that adds to the time of each
    phase.
    """

    def __init__(self, net: Streams, waits: Array, bias: Array | float = 0.0) -> None:
        self.net, self.waits, self.bias = net, waits, np.zeros(net.outside + 1) + bias
        self.courses: dict[Entry, Courses] = {}
        # By entry: what its graph adds to the sums over its activities, before the reply and after it.
        self._more_mean, self._more_variance = np.zeros((2, 2, net.outside + 1))
        self._add_up()
        # A graph needs the variances below it, and those need the flows, for which the plain sums serve.
        for depth in sorted({net.depth[entry.task] for entry in net.graphs}, reverse=True):
            variances = self._variances()
            for entry in (each for each in net.graphs if net.depth[each.task] == depth):
                self._follow(entry, variances)
            self._add_up()
        size, replies = net.outside + 1, net.awaited & (net.target != net.outside)
        shares = ratio(self.rate, self.runs[net.target])[replies]
        cells = net.target[replies] * size + net.source[replies]
        #: For each phase, the share of its entry's requests for which each other phase waits.
        self.callers: Array = (
            np.bincount(cells, shares, size * size).astype(float).reshape(size, size)[net.head]
        )

    def _nested(self, own: Array, more: Array) -> tuple[Array, Array, Array]:
        """Add what their calls bring to an amount of each phase. Also sum it as `before` and `after` do."""
        net, whole = self.net, own
        for _ in range(max(net.depth.values())):
            whole = own + net.by_phase(net.waits * (net.by_entry(whole * ~net.later) + more[0])[net.target])
        return whole, net.by_entry(whole * ~net.later) + more[0], net.by_entry(whole * net.later) + more[1]

    def _add_up(self) -> None:
        net = self.net
        own = net.think + self.bias + net.by_phase(net.waits * (self.waits + net.slice))
        self.times, self.before, self.after = self._nested(own, self._more_mean)
        cycles = net.pause + net.cycles @ (self.before + self.after)
        self.runs: Array = net.runs @ np.append(net.customers / cycles, 1)
        self.rate: Array = self.runs[net.source] * net.gain
        #: The service before the reply, that after it, and both.
        self.first: Array = net.slice + self.before[net.target]
        self.later: Array = self.after[net.target]
        self.service: Array = self.first + self.later
        self.busy = net.by_station(self.rate * self.service)
        #: The mean length of a service that is under way at the station.
        self.typical: Array = ratio(net.by_station(self.rate * self.service**2), self.busy)[net.station]

    def _variances(self) -> tuple[Array, Array, Array]:
        """The variances of `times`, `before` and `after`.

        A phase is a sum of slices and calls, of a fixed or a geometric number. A wait is taken to be a
        geometric number of exponential intervals between departures.
        """
        net, waits = self.net, self.waits
        interval = self.typical / net.servers[net.station]
        is_call = net.target != net.outside
        step = net.awaited * (waits + self.first)
        step = step + net.by_phase(step * ~is_call)[net.source]
        calls = net.visits * is_call
        own = net.think**2 + net.by_phase(
            net.waits * (waits * (waits + interval) + net.slice**2 * net.slice_scv)
        )
        own += ~net.deterministic * (net.by_phase(calls * step**2) + net.by_phase(calls * step) ** 2)
        return self._nested(own, self._more_variance)

    def _follow(self, entry: Entry, variances: tuple[Array, Array, Array]) -> None:
        net, (phases, _), head = self.net, self.net.graphs[entry], self.net.first[entry]
        assert entry.graph is not None
        parts: list[list[tuple[float, Time]]] = [[] for _ in entry.phases]
        for at in phases.tolist():
            parts[net.phases[at].number].append((net.repeats[at], Time(self.times[at], variances[0][at])))
        courses = self.courses[entry] = Courses(entry.graph, [*map(mixed, parts)])
        reply, end = courses.reply, courses.end
        after, spread = self.after[head], max(end.variance - reply.variance, variances[2][head])
        if entry.forks:
            after = max(end.mean - reply.mean, 0)
            self._more_mean[:, head] = reply.mean - self.before[head], after - self.after[head]
            spread = spread if np.isclose(after, self.after[head], atol=0) else after**2
        self._more_variance[:, head] = reply.variance - variances[1][head], spread - variances[2][head]

    @cached_property
    def residuals(self) -> tuple[Array, Array]:
        """The mean time that is left of `first` and of `later`, at a random moment within them."""
        net, (_, before, after) = self.net, self._variances()
        first, later = before[net.target] + net.slice**2 * net.slice_scv, after[net.target]
        return ratio(first + self.first**2, 2 * self.first), ratio(later + self.later**2, 2 * self.later)

    def threads(self, phases: slice) -> float:
        """The mean number of busy threads in the task that has these phases."""
        return float(self.runs[phases] @ (self.before + self.after)[phases])

    def waiting_for(self, block: Block) -> Array:
        """The rows of `callers` for a task's phases and its own callers. Nobody waits for a later phase."""
        rows: Array = self.callers[block.phases][:, block.callers] * ~self.net.later[block.phases, None]
        return rows
