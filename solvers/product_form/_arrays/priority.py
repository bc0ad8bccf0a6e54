"""The priority approximation of mean value analysis.

A job waits for the work that it finds ahead of it, stretched by the load of the higher ranks (equations 12
and 17 of Donnelly's XSnap; Bryant, Krzesinski, Lakshmi and Chandy, "The MVA Priority Approximation"). It is
exact for open chains at one server. With several, Erlang's delay probability stands for the utilization.
"""

import numpy as np

from tcgen._base.errors import NotApplicableError
from tcgen._kernels.native import kernel

from .closed import Closed
from .demands import Array

# The columns of the table of streams. A station's streams are its rows FIRST to LAST - 1, by rank.
FIRST, LAST, RANK, SERVICE, OPEN_LOAD, CHAIN, DEMAND, SERVERS, PREEMPTIVE = range(9)
_LEAST_ROOM = 1e-12
#: The length that stands for a queue that grows without end.
_ENDLESS = 1e100


def table_of(closed: Closed) -> Array:
    """A row for each of `closed.streams`. The chain of an open stream is -1."""
    network, columns = closed.network, {chain: column for column, chain in enumerate(closed.chains.tolist())}
    table = np.zeros((len(closed.streams), 9))
    first: dict[int, int] = {}
    for row, (station, index) in enumerate(closed.streams):
        streams, preemptive = network.priorities[station]
        chain, rank, visits, service = streams[index]
        start, demand = first.setdefault(station, row), visits * service
        table[row, :CHAIN] = start, start + len(streams), rank, service, network.rates[chain] * demand
        table[row, CHAIN:] = columns.get(chain, -1), demand, network.servers[station], preemptive
    return table


def check_stable(closed: Closed, open_lengths: Array) -> None:
    """Refuse if closed chains of higher rank leave an open stream too little of its station."""
    for row in np.flatnonzero(open_lengths >= _ENDLESS):
        name = closed.network.station(closed.streams[row][0])
        cause = f"{name} is unstable: the jobs of higher priority leave too little of it for its arrivals"
        raise NotApplicableError(cause, "Lower the arrival rate, or raise its priority.")


@kernel
def _all_busy(servers: float, load: float) -> float:
    if load >= servers:
        return 1.0
    lost = 1.0
    for count in range(1, int(servers) + 1):
        lost = load * lost / (count + load * lost)
    return lost / (1 - load / servers * (1 - lost))


@kernel
def wait(table: Array, row: int, lengths: Array, busy: Array) -> tuple[float, float]:
    """The mean wait of a stream's job that finds these lengths and busy servers, and the room left to it."""
    rank, servers, preemptive = table[row, RANK], table[row, SERVERS], table[row, PREEMPTIVE] > 0
    queued = above = load = residual = 0.0
    for other in range(int(table[row, FIRST]), int(table[row, LAST])):
        if table[other, RANK] <= rank:
            queued += max(lengths[other] - busy[other], 0.0) * table[other, SERVICE]
        if table[other, RANK] < rank:
            above += busy[other]
        if table[other, RANK] <= rank or not preemptive:
            load += busy[other]
            residual += busy[other] * table[other, SERVICE]
    work = queued + (_all_busy(servers, load) * residual / load if load > 0 else 0.0)
    if preemptive:
        work += table[row, SERVICE] * _all_busy(servers, above)
    room = max(servers - above, _LEAST_ROOM)
    return work / room, room


@kernel
def settle_open(table: Array, lengths: Array, busy: Array) -> None:
    """Find the open streams' lengths from the closed ones'. Streams of one rank wait for each other."""
    row = 0
    while row < len(table):
        end, load, work, room = row, 0.0, 0.0, 1.0
        while end < table[row, LAST] and table[end, RANK] == table[row, RANK]:
            if table[end, CHAIN] < 0:
                lengths[end] = busy[end]
            end += 1
        alone = np.zeros(end - row)
        for each in range(row, end):
            if table[each, OPEN_LOAD] > 0:
                alone[each - row], room = wait(table, each, lengths, busy)
                load += busy[each]
                work += busy[each] * alone[each - row]
        for each in range(row, end):
            if table[each, OPEN_LOAD] > 0:
                waiting = alone[each - row] + work / (room - load)
                lengths[each] = busy[each] * (1 + waiting / table[each, SERVICE]) if room > load else _ENDLESS
        row = end


@kernel
def busy_servers(table: Array, throughput: Array, busy: Array) -> None:
    """Fill in the mean servers that work for each stream."""
    for row in range(len(table)):
        chain = int(table[row, CHAIN])
        busy[row] = table[row, OPEN_LOAD] if chain < 0 else throughput[chain] * table[row, DEMAND]
