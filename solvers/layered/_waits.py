"""The mean wait of each stream, from the mean of what its requests find."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._interlock import Shares
from ._load import Load
from ._servers import Found, wait
from ._streams import Array, Streams, ratio

#: A priority that finds the servers taken by higher ones all the time is still left a millionth of them.
_STARVED = 1 - 1e-6


class Overtaking(NamedTuple):
    """The `chance` that a request finds the later phases of its predecessor, and the work `left` of them.

    `gap` is the mean time from a reply to the next request of the same source.
    """

    chance: Array
    left: Array
    gap: Array


class Waits:
    """The formulas for the mean waits. Without `variance`, all service times count as exponential."""

    def __init__(self, net: Streams, variance: bool) -> None:
        self._net, self._variance = net, variance
        self._servers = np.where(net.queues, net.servers, 1)[net.station]
        self._same = (net.source[net.finder] == net.source[net.found]) * 1.0
        #: The requests that one run of the source makes to one replica of the station.
        self._burst = self._sum(self._same, net.waits) / net.fan_out
        again = np.maximum(ratio(self._burst - 1, self._burst), 0)
        #: The probability that a request is not the first of these.
        self._again = np.where(net.deterministic[net.source], again, self._burst / (1 + self._burst))

    def _sum(self, weights: ArrayLike, values: Array) -> Array:
        """For each stream, a weighted sum over those at its station."""
        return self._net.by_finder(np.multiply(weights, values[self._net.found]))

    def in_order(self, load: Load, shares: Shares) -> Array:
        """The waits without priorities."""
        return self._behind(load, shares, 1.0, 1.0)

    def by_priority(self, load: Load, shares: Shares, in_order: Array) -> Array:
        """Return the waits at stations with priorities.

        A request waits for what is ahead of it, and for the higher priorities that come meanwhile.

        Priorities only shift the work that waits among the streams. That fixes how much comes meanwhile in
        all, which Cobham's formula overrates for a closed source.
        """
        net, work = self._net, load.rate * load.service
        if not net.ranked.any():
            return in_order
        lead = net.rank[net.found] - net.rank[net.finder]
        found = self._behind(load, shares, lead >= 0, (lead >= 0) | ~net.preemptive[net.finder])
        higher = np.minimum(
            self._sum((1 - shares.own + shares.beside) * (lead > 0), work) / self._servers, _STARVED
        )
        meanwhile = (found * higher + net.preemptive * load.service * higher**self._servers) / (1 - higher)
        whole, first, second = (net.by_station(work * each) for each in (in_order, found, meanwhile))
        kept = np.where((whole > first) & (second > 0), 1, ratio(whole, first))
        waits = (
            kept[net.station] * found + ratio(np.maximum(whole - first, 0), second)[net.station] * meanwhile
        )
        return np.where(net.ranked[net.station], waits, in_order)

    def _behind(self, load: Load, shares: Shares, queued: ArrayLike, served: ArrayLike) -> Array:
        """The wait behind those `queued` and those `served` that count, pair by pair."""
        net, servers, see = self._net, self._servers, self._sum
        rest_first, rest_later = load.residuals if self._variance else (load.first, load.later)
        in_first, in_later, waiting = load.rate * load.first, load.rate * load.later, load.rate * load.waits
        overtaking = self._overtaking(load, shares.own, rest_later)
        others = 1 - shares.own + shares.beside
        ahead, blocking = np.multiply(others, queued), np.multiply(others, served)
        room = 1 - overtaking.chance / servers
        busy = see(blocking, in_first) + overtaking.chance + room * see(blocking, in_later)
        fresh = see(blocking, in_first * load.service) + room * see(blocking, in_later * load.later)
        aged = see(blocking, in_first * (rest_first + load.later)) + room * see(
            blocking, in_later * rest_later
        )
        # A request that returns at once finds a service that has only just begun.
        random = ratio(overtaking.gap, overtaking.gap + np.maximum(load.typical, ratio(aged, busy)))
        left = np.where(net.shared, busy * load.service, fresh + random * (aged - fresh) + overtaking.left)
        work = np.where(net.shared, see(ahead, waiting) * load.service, see(ahead, waiting * load.service))
        ending = see(blocking, load.rate * (load.service > 0)) + ratio(overtaking.chance**2, overtaking.left)
        ending = np.where(net.shared, ratio(busy, load.service), ending)
        return wait(Found(work, busy, left, ending), see(served, in_first + in_later), servers)

    def _overtaking(self, load: Load, own: Array, rest: Array) -> Overtaking:
        """Find the chance that a request overtakes the later phases of its predecessor.

        The gap between them is one exponential time if the same run of a phase calls again, and otherwise
        two.
        """
        net, see, same = self._net, self._sum, self._same
        rate, here = see(own, load.rate), load.waits + load.first
        gap = np.maximum(1 - see(own, load.rate * here), 0) / np.maximum(rate, 1e-100)
        if not load.later.any():
            return Overtaking(load.later, load.later, gap)
        elsewhere = np.maximum(load.times[net.source] - see(same, net.waits * here) / net.fan_out, 0)
        short = np.minimum(elsewhere / (1 + self._burst), gap)
        long = (gap - self._again * short) / np.maximum(1 - self._again, 1e-12)
        chance, left, later = np.zeros_like(gap), np.zeros_like(gap), load.rate * load.later
        for share, pairs, more in ((self._again, same, 0.0), (1 - self._again, own, long - short)):
            amount = see(pairs, later)
            remains = ratio(see(pairs, later * rest), amount)
            caught = np.minimum(ratio(ratio(amount, see(pairs, load.rate)), remains + short), 1)
            caught *= share * ratio(remains, remains + more)
            chance, left = chance + caught, left + caught * remains
        return Overtaking(chance, left, gap)
