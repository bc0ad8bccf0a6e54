"""Moments of queue lengths from mean values alone.

For a single server of constant speed, E[(n + 1)...(n + i)] is the product of j (1 + Q) over j from 1 to i,
where Q is the station's mean length in the network with j copies of it (Chugh, "Algorithms for System
Performance Analysis", section 3.3).
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .demands import Array, Demands, Solution


def by_replicas(solve: Callable[[Demands], Solution], network: Demands, order: int) -> Solution:
    """Solve, and for an order above 1 add the rising moments of the stations that allow it."""
    solution = solve(network)
    if order < 2 or network.priorities:
        return solution
    solution.rising = np.full((len(network.demands), order), np.nan)
    known: dict[bytes, Array] = {}
    for station, row in enumerate(network.demands):
        if network.servers[station] != 1 or station in network.speeds:
            continue
        if row.tobytes() not in known:
            lengths, larger = [solution.lengths[station].sum()], network
            for _ in range(1, order):
                larger = replace(
                    larger, demands=np.vstack([larger.demands, row]), servers=np.append(larger.servers, 1)
                )
                lengths.append(solve(larger).lengths[station].sum())
            known[row.tobytes()] = np.cumprod(np.arange(1, order + 1) * (1 + np.array(lengths)))
        solution.rising[station] = known[row.tobytes()]
    return solution


def power_weights(order: int) -> Array:
    """Row i - 1 expresses n^i by 1, (n + 1), (n + 1)(n + 2), and so on."""
    weights = np.zeros((order + 1, order + 1))
    weights[0, 0] = 1
    for power in range(order):
        weights[power + 1, 1:] = weights[power, :-1]
        weights[power + 1] -= np.arange(1, order + 2) * weights[power]
    return weights[1:]
