"""Corrections that restore three laws which mean waiting times can violate.

No station is busy more than all the time. A server is busy at least while some thread waits for it, directly
or behind others. A pool of threads drains no faster than the servers below it. The first two are restored by
scaling the waits at a station, as a step of the iteration: at its fixed point either the scale is 1, or the
utilization is at its limit.
"""

import numpy as np

from ._load import Load
from ._streams import Array, ratio

# The two limits must not meet, and waits that are far too long are not the fault of this station alone.
_SLACK, _LEAST_SCALE = 0.995, 0.4


def _work(load: Load, times: Array) -> Array:
    """The work that spends these times at each station."""
    return load.net.by_station(load.rate * load.service * times)


def within_capacity(load: Load, waits: Array) -> Array:
    net, served = load.net, _work(load, load.service)
    needed = load.busy / net.servers * (_work(load, load.waits) + served) - served
    # On the way to the solution a station can seem to hold more requests than there are.
    excess = np.maximum((net.by_station(load.rate * load.waits) + load.busy) / net.offered.clip(min=1), 1)
    scale: Array = np.maximum(ratio(needed, _work(load, waits)), 1) / excess
    return waits * scale[net.station]


def without_idling(load: Load, waits: Array) -> Array:
    least, floor = _SLACK * _least_utilization(load), 1e-3 * _work(load, load.service)
    before, after = _work(load, load.waits) + floor, _work(load, waits) + floor
    scale = np.clip(ratio(before * load.busy, after * least), _LEAST_SCALE, 1)
    return waits * np.where(least > 1e-6, scale, 1)[load.net.station]


def when_full(load: Load) -> Array:
    """Return the factor by which each stream's service is longer while all threads are busy.

    That is when requests wait. The threads compete for the servers below, and together cannot do more than
    any one of those can do for them.
    """
    net = load.net
    pools = np.flatnonzero(net.queues[: len(net.tasks)] & (net.servers[: len(net.tasks)] > 1))
    stretch = np.ones(len(net.stations))
    if pools.size:
        holds = (net.task[:, None] == pools) * 1.0
        for block in net.blocks:
            holds[block.phases] += load.waiting_for(block) @ holds[block.callers]
        below = np.zeros((len(net.stations), len(pools)))
        np.add.at(below, net.station, (load.rate * load.service * net.awaited)[:, None] * holds[net.source])
        copies = np.array([station.replicas for station in net.stations])
        below *= np.minimum(copies[:, None] / copies[pools], 1) / net.servers[:, None]
        limit = np.minimum(below.max(axis=0), 1)
        stretch[pools] = np.maximum(ratio(limit * net.servers[pools], load.busy[pools]), 1)
    return stretch[net.station]


def _least_utilization(load: Load) -> Array:
    """For each single server, the greatest share of one thread's time in which it must be busy."""
    net = load.net
    single = np.flatnonzero(net.queues & (net.servers == 1))
    itself = (np.arange(len(net.stations))[:, None] == single) * 1.0
    # By station, the share of its busy time in which each single server is busy; by phase, the time.
    implied, held, least = itself.copy(), np.zeros((net.outside + 1, len(single))), np.zeros(len(single))
    visits, replying = net.waits / net.fan_out, np.zeros_like(held)
    for block in reversed(net.blocks):
        own, stations = block.streams, net.station[block.streams]
        each = load.waits[own, None] * implied[stations] + load.first[own, None] * itself[stations]
        np.add.at(held, net.source[own], (each + replying[net.target[own]]) * visits[own, None])
        phases, runs = block.phases, load.runs[block.phases]
        overlap = ratio(load.before, net.by_entry(load.times * ~net.later))[net.head] if net.graphs else 1.0
        np.add.at(
            replying, net.head[phases], (net.repeats * ~net.later * overlap)[phases, None] * held[phases]
        )
        if (busy := runs @ load.times[block.phases]) > 0:
            threads = runs @ held[block.phases]
            implied[block.station] += threads / busy
            most = min(block.task.threads, net.offered[block.station]) * block.task.width
            least = np.maximum(least, threads / max(most, busy))
    found = np.zeros(len(net.stations))
    found[single] = least
    return found
