"""The recursion of mean value analysis over a stretch of the populations.

Populations are counted like an odometer whose first chain turns fastest. `ring` has a row for each of the
last `strides[-1]` of them, which is as far back as the recursion looks. `counts` is the population before
the first one that a call solves, and `residence` and `throughput` are left at the last.
"""

import numpy as np
from numpy.typing import NDArray

from tcgen._kernels.native import inline, kernel

from .._arrays.demands import Array
from .._arrays.priority import CHAIN, DEMAND, SERVICE, busy_servers, settle_open, wait

Integers = NDArray[np.int64]


@inline
def advance(counts: Integers, populations: Integers) -> None:
    for chain in range(len(counts)):
        if counts[chain] < populations[chain]:
            counts[chain] += 1
            break
        counts[chain] = 0


@kernel
def recur(
    demands: Array,
    copies: Array,
    think: Array,
    populations: Integers,
    strides: Integers,
    counts: Integers,
    ring: Array,
    start: int,
    stop: int,
    residence: Array,
    throughput: Array,
) -> None:
    """Advance the recursion. `ring` holds 1 + the length of each queue, which stands for `copies`."""
    chains, queues = demands.shape
    width = len(ring)
    slot = start % width
    for _ in range(start, stop):
        advance(counts, populations)
        for chain in range(chains):
            throughput[chain] = 0.0
            if counts[chain]:
                before = slot - strides[chain]
                found = np.uint64(before + width if before < 0 else before)
                cycle = think[chain]
                for queue in range(queues):
                    time = demands[chain, queue] * ring[found, queue]
                    residence[chain, queue] = time
                    cycle += copies[queue] * time
                throughput[chain] = counts[chain] / cycle
        for queue in range(queues):
            length = 1.0
            for chain in range(chains):
                length += throughput[chain] * residence[chain, queue]
            ring[np.uint64(slot), queue] = length
        slot = slot + 1 if slot + 1 < width else 0


@kernel
def recur_ranked(
    demands: Array,
    table: Array,
    think: Array,
    populations: Integers,
    strides: Integers,
    counts: Integers,
    ring: Array,
    start: int,
    stop: int,
    residence: Array,
    throughput: Array,
) -> None:
    """Advance the recursion with priorities.

    The last queues are the streams in `table`. `ring` holds the lengths, and then their busy servers.
    """
    chains, queues = demands.shape
    plain = queues - len(table)
    for index in range(start, stop):
        if index:
            advance(counts, populations)
        for chain in range(chains):
            throughput[chain] = 0.0
            if counts[chain]:
                found = ring[(index - strides[chain]) % len(ring)]
                for queue in range(plain):
                    residence[chain, queue] = demands[chain, queue] * (1 + found[queue])
                for row in range(len(table)):
                    if table[row, CHAIN] == chain and table[row, DEMAND] > 0:
                        waiting = wait(table, row, found[plain:queues], found[queues:])[0]
                        residence[chain, plain + row] = table[row, DEMAND] * (
                            1 + waiting / table[row, SERVICE]
                        )
                throughput[chain] = counts[chain] / (think[chain] + residence[chain].sum())
        now = ring[index % len(ring)]
        for queue in range(queues):
            now[queue] = 0.0
            for chain in range(chains):
                now[queue] += throughput[chain] * residence[chain, queue]
        busy_servers(table, throughput, now[queues:])
        settle_open(table, now[plain:queues], now[queues:])
