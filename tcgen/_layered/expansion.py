"""Writing the replicas of a layered model out one by one."""

from dataclasses import replace
from typing import Any, NamedTuple

from tcgen._base import limits
from tcgen._base.errors import LimitError, Location

from .model import Call, Entry, Fan, Layered, Processor, Task


class Expansion(NamedTuple):
    """A model without replicas. `origin` gives, for each of its entries and calls, the one that it copies."""

    flat: Layered
    origin: dict[Any, Any]


def expand(layered: Layered) -> Expansion:
    """Write every replica out. Replica i of X is named `X[i]`."""
    size = sum(e.task.replicas * (1 + sum(layered.fan(e, c).out for c in e.calls)) for e in layered.entries)
    if size + sum(each.replicas for each in layered.processors) > limits.NODES:
        cause = f"with its replicas written out the model has more parts than the limit of {limits.NODES:,}"
        raise LimitError(cause, "Use --method layers.", Location(layered.name))
    hosts = {
        each: [replace(each, name=_name(each.name, each, i), replicas=1) for i in range(each.replicas)]
        for each in layered.processors
    }
    flat = Layered(layered.name, [copy for copies in hosts.values() for copy in copies])
    copies: dict[Entry, list[Entry]] = {entry: [] for entry in layered.entries}
    origin: dict[Any, Any] = {}
    for task in layered.tasks:
        for i in range(task.replicas):
            host = hosts[task.processor][i * task.processor.replicas // task.replicas]
            twin = replace(task, name=_name(task.name, task, i), processor=host, replicas=1, entries=[])
            flat.tasks.append(twin)
            for entry in task.entries:
                twin.entries.append(replace(entry, name=_name(entry.name, task, i), task=twin))
                copies[entry].append(twin.entries[-1])
                origin[twin.entries[-1]] = entry

    def spread(entry: Entry, i: int, calls: list[Call]) -> list[Call]:
        made = []
        for call in calls:
            fan = layered.fan(entry, call)
            for j in _reach(i, fan, entry.task.replicas, call.target.task.replicas):
                mean = layered.requests(entry, call) / fan.out if call.kind == "forward" else call.mean
                made.append(replace(call, target=copies[call.target][j], mean=mean))
                origin[made[-1]] = call
                flat.fans[copies[entry][i].task, made[-1].target.task] = Fan()
        return made

    for entry, twins in copies.items():
        for i, copy in enumerate(twins):
            copy.phases = [replace(phase, calls=spread(entry, i, phase.calls)) for phase in entry.phases]
            copy.forwards = spread(entry, i, entry.forwards)
    return Expansion(flat, origin)


def _name(name: str, owner: Task | Processor, replica: int) -> str:
    return f"{name}[{replica + 1}]" if owner.replicas > 1 else name


def _reach(client: int, fan: Fan, clients: int, servers: int) -> list[int]:
    """Choose the server replicas that a client replica calls.

    Where the numbers allow it, each group of `into` clients has `out` servers to itself.
    """
    group = client if clients % fan.into else client // fan.into
    return [(group * fan.out + j) % servers for j in range(fan.out)]
