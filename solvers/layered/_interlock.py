"""The interlock correction, for streams of calls that share a source.

Of N customers it finds N - 1, so its own share is 1 / N, as with Bard and Schweitzer. Of the calls of a
single thread it finds none, by whatever route they come. The share of a pair of phases follows from that of
their callers, layer by layer, and grows at each task whose threads run out.

It says by how much a request finds fewer requests of another stream than there are on average.
"""

from typing import NamedTuple

import numpy as np

from ._load import Load
from ._servers import all_busy
from ._streams import Array, Block, Streams, ratio


class Shares(NamedTuple):
    """For each pair of streams, the share that a request does not find, as it is its `own`, and the share
    that it finds `beside` that, from other branches of its fork. The first also for the threads `of_tasks`.
    """

    own: Array
    beside: Array
    of_tasks: Array


class Interlock:
    """The interlock shares of a model. Without `across`, only phases of one task replica interlock."""

    def __init__(self, net: Streams, across: bool) -> None:
        self._net, self._across = net, across
        # Whether two requests come from the same replica depends on how many groups those fall into.
        self._groups, which = np.unique(net.groups, return_inverse=True)
        self._pairs = (
            np.minimum(which[net.finder], which[net.found]),
            net.source[net.finder],
            net.source[net.found],
        )
        self._entering = [
            int(which[net.station == each.station].min(initial=which.max(initial=0))) for each in net.blocks
        ]

    def shares(self, load: Load) -> Shares:
        net = self._net
        # In the second of the two tables, a later phase still belongs to the request that began it.
        table = np.zeros((2, len(self._groups), net.outside + 1, net.outside + 1))
        background, of_tasks = np.zeros(net.outside + 1), np.zeros(len(net.blocks))
        for block, entering in zip(net.blocks, self._entering, strict=True):
            own = block.phases
            callers = load.callers[own][:, block.callers]
            if not block.task.reference:
                background[own] = np.maximum(net.later[own], callers @ background[block.callers])
            of_tasks[block.station] = self._extend(table, block, entering, callers, load)
        # The sender of a message goes on, so its messages are not limited by its threads.
        awaited = net.awaited[net.finder] & net.awaited[net.found]
        apart, attached = table[0][self._pairs] * awaited, table[1][self._pairs] * awaited
        beside = self._siblings(load)[net.source[net.finder], net.source[net.found]] * awaited
        return Shares(self._blend(load, apart, attached, background[net.source]), beside, of_tasks)

    def _siblings(self, load: Load) -> Array:
        """For each pair of phases: while one runs, how often the other runs in another branch, over its mean.

        Two branches are taken to be exponential, so they overlap for their product over their sum.
        """
        net = self._net
        table = np.zeros((net.outside + 1, net.outside + 1))
        for block in net.blocks if any(forks for _, forks in net.graphs.values()) else ():
            own, callers = block.phases, load.waiting_for(block)
            rows = callers @ table[block.callers]
            table[own], table[:, own] = rows, rows.T
            table[own, own] = rows[:, block.callers] @ callers.T * (block.task.threads > 1)
            for entry in (each for each in block.task.entries if each in net.graphs):
                phases, forks = net.graphs[entry]
                numbers = [net.phases[at].number for at in phases]
                for members in forks.values():
                    within = np.array([np.isin(numbers, each) for each in members], float)
                    flows = within @ (load.runs * load.times)[phases] * entry.task.replicas
                    each = ratio(1 - np.eye(len(flows)), flows + flows[:, None])
                    table[np.ix_(phases, phases)] += within.T @ each @ within
        return table

    def _extend(self, table: Array, block: Block, entering: int, callers: Array, load: Load) -> float:
        """Fill in a task's rows and columns, and return the mean share among its own threads."""
        net, own, task = self._net, block.phases, block.task
        same = np.minimum(self._groups / task.replicas, 1)[:, None, None]
        if task.reference:
            table[:, :, own, own] = same / task.threads
            return 1 / task.threads
        weights = np.stack([callers * ~net.later[own, None], callers])[:, None]
        # Groups that a task's replicas keep apart are no longer so where its callers mix.
        above = table[:, :, block.callers, : own.start][:, np.minimum(np.arange(len(same)), entering)]
        rows = weights @ above
        inherited = rows[..., block.callers] @ weights.swapaxes(2, 3)
        if self._across:
            table[:, :, own, : own.start] = rows
            table[:, :, : own.start, own] = rows.swapaxes(2, 3)
        within = at_queue = inherited[:, entering, None]
        busy = load.runs[own] * load.times[own]
        total = load.threads(own)
        busy *= total / max(busy.sum(), 1e-200)
        if task.threads == 1:
            within = np.ones_like(within)
        elif net.queues[block.station] and total > 0:
            threads = net.servers[block.station]
            arrivals = load.runs[own] * (net.head[own] == np.arange(own.start, own.stop))
            share = (arrivals @ at_queue[:, 0] @ busy / (arrivals.sum() * total))[:, None, None, None]
            full = all_busy(np.array(total), threads, share)
            found = np.minimum(total, threads) * (1 - share) / (1 - share * full)
            # A request that has had to wait runs beside one fewer than it found.
            beside = 1 - ratio(all_busy(found, threads, share), found)
            within = 1 - beside * (1 - at_queue) / (1 - at_queue * full)
        table[:, :, own, own] = same * within + self._across * np.maximum(inherited - same * at_queue, 0)
        return float(busy @ within[0, 0] @ busy / total**2) if total > 1e-100 else 1.0

    def _blend(self, load: Load, apart: Array, attached: Array, background: Array) -> Array:
        """Blend the share of a later phase between independence and full interlock.

        A later phase runs on its own, and at a quiet station it is independent of its source.

        But where the source and its later phases spend all their time at one station, they keep it busy for
        good. The waits bring that about only if a request finds exactly one fewer of them than the mean.
        """
        net, extra = self._net, np.maximum(attached - apart, 0)
        present = (load.rate * (load.waits + load.service))[net.found]
        least, more = net.by_finder(apart * present), net.by_finder(extra * present)
        offspring = net.by_finder(extra * present * background[net.found])
        wanted = np.minimum((least + more) / (1 + offspring), 1)
        weight = np.clip(ratio(wanted - least, more), 0, 1) * wanted**2
        own: Array = np.minimum(apart + weight[net.finder] * extra, 1)
        return own
