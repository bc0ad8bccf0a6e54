"""Queues with any number of servers: Erlang's formulas B and C, and their forms for renewal arrivals.

All sums have positive terms, and are taken in logarithms. Source: Takács, "Introduction to the Theory of
Queues", chapters 2 and 4.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from tcgen._times.general import Array
from tcgen._times.phases import time_of

from .._queues import Queue, Stream
from .base import FINE, ClosedForm, Fate, Tail


def _log_terms(odds: Array) -> Array:
    """The logarithms of C(c, j) times the product of the first j odds, for j from 1 to c."""
    counts = np.arange(1, len(odds) + 1)
    with np.errstate(divide="ignore", over="ignore"):
        return np.cumsum(np.log(odds * counts[::-1] / counts))


def _share(log_rest: Array) -> float:
    """1 / (1 + the sum of the terms with these logarithms)."""
    top = float(log_rest.max(initial=0.0))
    return 0.0 if top == math.inf else math.exp(-top) / (math.exp(-top) + float(np.exp(log_rest - top).sum()))


def erlang_b(servers: int, load: float) -> float:
    """The chance that an arrival finds all servers of M/G/c/c busy."""
    return _share(_log_terms(np.arange(1, servers + 1) / load)) if load else float(not servers)


def erlang_c(servers: int, load: float) -> float:
    """The chance that an arrival at M/M/c must wait."""
    blocked = erlang_b(servers, load)
    return servers * blocked / (servers - load + load * blocked)


def _exponential_tail(quantity: str, waits: float, decay: float, service: float) -> Tail:
    """The tail where the share `waits` has an exponential wait, and the service has this rate."""
    slower, gap = min(decay, service), abs(decay - service)

    def tail(time: float) -> float:
        if quantity != "response_time":
            return waits * math.exp(-decay * time)
        both = -math.expm1(-gap * time) / gap if gap else time
        return math.exp(-service * time) + waits * service * math.exp(-slower * time) * both

    return tail


class InfiniteServer(ClosedForm):
    """No job waits, so the means hold for any arrivals."""

    def fates(self, thinned: int) -> list[Fate]:
        return [Fate(0.0)] * len(self.queue.streams)


class ErlangB(ClosedForm):
    """M/G/c/c, whatever the shape of the service times."""

    def fates(self, thinned: int) -> list[Fate]:
        servers = int(self.queue.centre.capacity)
        self.rounding = 1e-13 + 1e-14 * (servers + self.queue.load)
        return [Fate(0.0, erlang_b(servers, self.queue.load))] * len(self.queue.streams)


class ErlangC(ClosedForm):
    """M/M/c, also with priorities that do not preempt; and the symmetric queues, which have its length."""

    def __init__(self, queue: Queue) -> None:
        super().__init__(queue)
        self._servers = int(queue.centre.servers)
        self.rounding = (1e-13 + 1e-14 * self._servers) / (1 - queue.load / self._servers)

    def fates(self, thinned: int) -> list[Fate]:
        queue, servers = self.queue, self._servers
        waits = erlang_c(servers, queue.load)

        def wait(own: Stream) -> float:
            above = math.fsum(each.load for each in queue.streams if queue.rank(each) < queue.rank(own))
            level = math.fsum(each.load for each in queue.streams if queue.rank(each) <= queue.rank(own))
            return waits * own.mean / (1 - above / servers) / (servers - level)

        return [Fate(wait(each)) for each in queue.streams]

    def has_tail(self, quantity: str) -> bool:
        return self.queue.is_fcfs

    def tail(self, quantity: str, streams: Sequence[Stream], last: float, thinned: int) -> Tail:
        load, service = self.queue.load, 1 / streams[0].mean
        return _exponential_tail(
            quantity, erlang_c(self._servers, load), (self._servers - load) * service, service
        )


class RenewalLoss(ClosedForm):
    """GI/M/c/c."""

    def _races(self, busy: Array, thinned: int) -> tuple[Array, Array]:
        """The chances that the next job comes before, and after, the first of so many services ends."""
        stream = self.queue.streams[0]
        assert stream.gap is not None
        shape = time_of(stream.gap.timing)
        before, after = shape.transform(busy / stream.mean * stream.gap.mean / shape.mean, thinned == FINE)
        whole = stream.share + (1 - stream.share) * after
        return stream.share * before / whole, after / whole

    def fates(self, thinned: int) -> list[Fate]:
        servers = int(self.queue.centre.capacity)
        self.rounding = 1e-12 + 1e-14 * (servers + self.queue.load)
        before, after = self._races(np.arange(1.0, servers + 1), thinned)
        with np.errstate(divide="ignore", over="ignore"):
            return [Fate(0.0, _share(_log_terms(after / before)))]


class RenewalQueue(RenewalLoss):
    """GI/M/c."""

    def __init__(self, queue: Queue) -> None:
        super().__init__(queue)
        self._servers = int(queue.centre.servers)
        self.rounding = (1e-10 + 1e-14 * self._servers) / (1 - queue.load / self._servers)
        self._solved = cache(self._solve)

    def _solve(self, thinned: int) -> tuple[float, float]:
        """The chance of waiting, and the rate at which the tail of the wait decays."""
        from scipy.optimize import brentq

        servers, counts = self._servers, np.arange(1.0, self._servers + 1)

        def excess(busy: Array) -> Array:
            return servers * self._races(busy, thinned)[1] / busy - 1

        root = float(servers)
        if excess(np.array([root]))[0] < 0:
            root = brentq(lambda at: excess(np.array([at]))[0], 1e-15 * root, root, xtol=1e-300, rtol=1e-15)
        before, after = self._races(counts, thinned)
        with np.errstate(all="ignore"):
            slopes = (servers * after / counts - 1) / (root - counts)
            for at in np.flatnonzero(
                np.abs(counts - root) < 1e-5 * root
            ):  # there the quotient is a derivative
                step = 2e-3 * root
                near = excess((root + counts[at]) / 2 + step * np.array([-2, -1, 1, 2]))
                slopes[at] = near @ [-1, 8, -8, 1] / (12 * step)
            terms = _log_terms(after / before) + np.log(root / servers * counts * slopes / after)
        return _share(terms), root / self.queue.streams[0].mean

    def fates(self, thinned: int) -> list[Fate]:
        waits, decay = self._solved(thinned)
        return [Fate(waits / decay)]

    def has_tail(self, quantity: str) -> bool:
        return self.queue.is_fcfs

    def tail(self, quantity: str, streams: Sequence[Stream], last: float, thinned: int) -> Tail:
        return _exponential_tail(quantity, *self._solved(min(thinned, FINE + 1)), 1 / streams[0].mean)
