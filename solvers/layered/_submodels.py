"""The layers as product-form networks, which an MVA solver solves.

A submodel has client tasks as its chains, and the tasks and processors that they use as its stations. All
else that a client does, its idling included, is a surrogate delay. Its solution tells by what factor the
waits differ from those of the plain formula, which finds the mean less the request's own share. With that
factor the equations of `_waits` give the solver's answer wherever none of their corrections applies.

As in chapter 5 of Pan's thesis, a replicated client has a chain for each fan-in, with that many times its
threads.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from tcgen._base.errors import LimitError, NotApplicableError
from tcgen._methods.demand_solver import DemandSolver
from tcgen._numerics.graphs import forward_order

from ._load import Load
from ._servers import Found, wait
from ._streams import Array, Indices, ratio

#: So many replicas of a station stand in a submodel, and the others are part of the surrogate delay.
_COPIES = 8
#: A chain with more customers is taken to be open.
_ENDLESS = 1e7
_MOST_FACTOR = 2.0


def factors(load: Load, shares: Array, solver_for: Callable[[int], DemandSolver], whole: bool) -> Array:
    """Return for each stream the factor by which MVA's wait differs from that of the plain formula.

    `shares` are the interlock shares within each task. `whole` says that the solver needs whole populations.
    """
    net = load.net
    streams = net.queued[load.service[net.queued] > 0]
    owned, passed = _owners(load)
    rows, owners = np.nonzero(weights := owned[np.where(net.awaited, net.source, net.outside)[streams]])
    parts, weights = streams[rows], weights[rows, owners]
    replicas, tasks = (
        np.array([*(each.replicas for each in net.tasks), 1])[owners],
        net.task[net.source[parts]],
    )
    fan_in = np.minimum(net.fan_in[parts] * np.where(owners == tasks, 1, passed[tasks]), replicas)
    keys, chain = np.unique(np.column_stack([owners, fan_in]), axis=0, return_inverse=True)
    chain = chain.ravel()
    populations = keys[:, 1] / np.maximum(np.append(shares, 0)[keys[:, 0].astype(int)], 1e-12)
    work, present = np.zeros((2, len(net.stations), len(keys)))
    np.add.at(work, (net.station[parts], chain), weights * (load.rate * load.service)[parts])
    np.add.at(present, (net.station[parts], chain), weights * (load.rate * (load.waits + load.first))[parts])
    copies = np.full(len(net.stations), _COPIES)
    fan_out = np.array([each.replicas for each in net.stations])[net.station[parts]] * fan_in / replicas
    np.minimum.at(
        copies, net.station[parts], np.where(net.awaited[parts], fan_out, 1).clip(min=1).astype(int)
    )
    found = np.ones_like(work)
    # A submodel has no later phases. Where it finds short waits, it tells little of the wait for those.
    short = 0.15 if load.later.any() else 1e-7
    for stations, chains in _submodels(work):
        rows = np.repeat(stations, copies[stations])
        cells, customers = np.ix_(rows, chains), populations[chains]
        customers = np.maximum(np.round(customers) if whole else customers, 1)
        delays = np.maximum(customers - present[cells].sum(axis=0), 0)
        # The flows are only a guess so far, and may overload a station. And where an approximate solver has
        # too many servers to tabulate, the factor is 1 anyway.
        with suppress(NotApplicableError, *(() if whole else (LimitError,))):
            true, plain = _solve(solver_for(len(chains)), work[cells], customers, delays, net.servers[rows])
            found[cells] = np.minimum((true + short) / (plain + short), _MOST_FACTOR)
    changes: Array = np.bincount(
        parts, weights * (found[net.station[parts], chain] - 1), len(net.all)
    ).astype(float)
    return 1 + changes


def _owners(load: Load) -> tuple[Array, Array]:
    """For each phase, the share that it runs in the chain of each task, and last in that of the outside.

    A task whose threads never run out only passes its callers on, so it needs no chain of its own. The second
    array has, for each such task, the replicas of the chains that one of its own passes on.
    """
    net = load.net
    owners = np.zeros((net.outside + 1, len(net.blocks) + 1))
    owners[-1, -1], passed = 1, np.ones(len(net.blocks) + 1)
    for block in net.blocks:
        own, entering = block.phases, net.station == block.station
        if not net.queues[block.station]:
            passed[block.station] = (net.fan_in * passed[net.task[net.source]])[entering].max(initial=1)
            owners[own] = load.waiting_for(block) @ owners[block.callers]
        rest = 1 - owners[own].sum(axis=1)
        owners[own, block.station] = rest * (rest > 1e-9)
    return owners, passed


def _submodels(work: Array) -> Iterator[tuple[Indices, Indices]]:
    """The smallest groups of stations and chains such that a chain has all its stations in one."""
    left = set(np.flatnonzero(work.any(axis=0)).tolist())

    def neighbours(chain: int) -> list[int]:
        return np.flatnonzero(work[work[:, chain] > 0].any(axis=0)).tolist()

    while left:
        chains = np.array(sorted(forward_order([min(left)], neighbours)), np.intp)
        left -= set(chains.tolist())
        yield np.flatnonzero(work[:, chains].any(axis=1)), chains


def _solve(
    solver: DemandSolver, work: Array, customers: Array, delays: Array, servers: Array
) -> tuple[Array, Array]:
    """The waits in service times, by the solver and by the plain formula. A chain's throughput is now 1."""
    closed = customers < _ENDLESS
    throughput, lengths = solver.solve_demands(
        work, customers * closed, delays * closed, servers, (~closed).astype(float)
    )
    busy = work * throughput
    waiting = np.maximum(lengths - busy, 0)
    ahead, taken = (each.sum(axis=1, keepdims=True) - each * closed / customers for each in (waiting, busy))
    plain = wait(Found(ahead, taken, taken, taken), busy.sum(axis=1, keepdims=True), servers[:, None])
    return ratio(waiting, busy), plain
