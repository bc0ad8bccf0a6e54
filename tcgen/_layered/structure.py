"""What follows from who calls whom: the order of the layers, and how many requests can be at a task."""

import math
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import TypeVar

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError
from tcgen._numerics.graphs import forward_order

from .model import Entry, Layered, Processor, Task

_N = TypeVar("_N", Entry, Task)


def repliers(entry: Entry) -> list[Entry]:
    """The entry and all to which it can forward a request, each before those that it forwards to."""
    return forward_order([entry], lambda each: [call.target for call in each.forwards])


def awaited(task: Task) -> list[Task]:
    """The tasks that a thread of this one can wait for directly."""
    called = (call.target for entry in task.entries for call in entry.calls if call.kind == "call")
    return list(dict.fromkeys(each.task for target in called for each in repliers(target)))


def depths(layered: Layered) -> dict[Task, int]:
    """The layer of each task, from 0, with callers first. A cycle of synchronous calls is refused."""
    _depths({entry: [call.target for call in entry.forwards] for entry in layered.entries}, "forwarded calls")
    return _depths({task: awaited(task) for task in layered.tasks}, "synchronous calls")


def _depths(after: Mapping[_N, Sequence[_N]], what: str) -> dict[_N, int]:
    sorter: TopologicalSorter[_N] = TopologicalSorter(dict.fromkeys(after, ()))
    for node in after:
        for later in after[node]:
            sorter.add(later, node)
    try:
        depth = dict.fromkeys(sorter.static_order(), 0)
    except CycleError as error:
        cycle = error.args[1]
        names = " -> ".join(each.name for each in cycle[:12]) + " -> ..." * (len(cycle) > 12)
        remedy = "Remove one of them, or make it asynchronous."
        raise InputError(f"there is a cycle of {what}: {names}", remedy, cycle[0].place) from None
    for node in depth:
        if depth[node] >= limits.NESTING:
            cause = f"the {what} to {node.name} are nested deeper than the limit of {limits.NESTING}"
            raise LimitError(cause, "Merge some layers.", node.place)
        for later in after[node]:
            depth[later] = max(depth[later], depth[node] + 1)
    return depth


def messaged(layered: Layered) -> set[Entry]:
    """The entries that get requests for which nobody waits. Those are never forwarded."""
    first = [entry for entry in layered.entries if entry.arrival_rate]
    first += [call.target for _, call in layered.links() if call.kind == "send"]
    return set(first)


def reached(layered: Layered) -> list[Entry]:
    """The entries that are ever run."""
    sources = [entry for entry in layered.entries if entry.task.reference or entry.arrival_rate]
    return forward_order(sources, lambda entry: [call.target for call in entry.calls])


class Concurrency:
    """Upper bounds on the requests that one replica of a task or processor can have at once."""

    def __init__(self, layered: Layered) -> None:
        #: Those that wait and those in service.
        self.offered: dict[Task | Processor, float] = dict.fromkeys([*layered.tasks, *layered.processors], 0)
        unbounded = {entry.task for entry in messaged(layered)}
        forwarded = {call.target.task for _, call in layered.links() if call.kind == "forward"}
        # A request descends from one thread of a task that works on its own, and that has no other.
        origins: dict[Task | Processor, set[Task]] = {each: set() for each in self.offered}
        for task in depths(layered):
            alone = task.reference or task in unbounded or any(e.has_later_phases for e in task.entries)
            if task.reference:
                self.offered[task] = task.threads
            else:
                self._cap(task, origins[task])
                self.offered[task] += math.inf if task in unbounded else task.threads if alone else 0
            origins[task] |= {task} if alone or task.width > 1 else set()
            for server in awaited(task):
                direct = server not in forwarded and (task, server) in layered.fans
                clients = layered.fans[task, server].into if direct else task.replicas
                self.offered[server] += clients * self.busy(task)
                origins[server] |= origins[task]
            if any(phase.demand for entry in task.entries for phase in entry.phases):
                self.offered[task.processor] += task.replicas // task.processor.replicas * self.busy(task)
                origins[task.processor] |= origins[task]
        for processor in layered.processors:
            self._cap(processor, origins[processor])

    def _cap(self, server: Task | Processor, origins: set[Task]) -> None:
        self.offered[server] = min(
            self.offered[server], sum(t.replicas * t.threads * t.width for t in origins)
        )

    def busy(self, task: Task) -> float:
        """The flows of control that a task can have at once."""
        return min(task.threads, self.offered[task]) * task.width

    def queues(self, server: Task | Processor) -> bool:
        """Whether a request can ever have to wait for it."""
        return self.offered[server] > (server.threads if isinstance(server, Task) else server.cores)
