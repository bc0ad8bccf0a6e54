"""The measures of a layered model, as ratios of a few means that every method can supply."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

from .model import PHASES, Call, Entry, Layered, Processor, Task
from .structure import reached


class Mean(NamedTuple):
    """A mean at one replica of an entry, or of the entry that makes a call.

    These are numbers of requests: `busy` in a `phase`, `waiting` for a thread, `ready` at the processor, and
    `running` on it. These are rates: `served` and `lost` requests, and those `made` by a call. With a
    graph, `phase` may also be an activity or a join, in which flows are `active`, and which they have
    `passed`.
    """

    kind: Literal["busy", "waiting", "ready", "running", "served", "lost", "made", "active", "passed"]
    of: Entry | Call
    phase: int = 0


class Ratio(NamedTuple):
    """The measure `name`: a weighted sum of means, divided by the sum of the means `per` if there are any."""

    name: str
    node: str
    job_class: str | None
    terms: Mapping[Mean, float]
    per: tuple[Mean, ...] = ()


def node_names(layered: Layered) -> dict[Any, str]:
    """Give each task, entry and processor the name under which it reports.

    Where several share a name, a task keeps it before an entry. A task's only entry goes by the task's name.
    """
    names: dict[Any, str] = {task: task.name for task in layered.tasks}
    taken = {name.casefold() for name in names.values()}
    for entry in layered.entries:
        if len(entry.task.entries) == 1 and entry.name.casefold() == entry.task.name.casefold():
            names[entry] = entry.task.name
        else:
            names[entry] = entry.name + " (entry)" * (entry.name.casefold() in taken)
    taken |= {entry.name.casefold() for entry in layered.entries}
    return names | {p: p.name + " (processor)" * (p.name.casefold() in taken) for p in layered.processors}


def ratios(layered: Layered) -> Iterator[Ratio]:
    """List the measures: each task with its entries, phases and calls, and then the processors."""
    names, used = node_names(layered), set(reached(layered))
    running: dict[Processor, dict[Mean, float]] = {processor: {} for processor in layered.processors}
    for task in layered.tasks:
        yield from _of_server(names[task], task, task.entries)
        for entry in task.entries:
            if names[entry] != names[task]:
                yield from _of_server(names[entry], task, [entry])
            if entry in used:
                yield from _of_phases(names, entry)
            running[task.processor][Mean("running", entry)] = task.replicas / task.processor.replicas
    for host, shares in running.items():
        yield Ratio(
            "utilization", names[host], None, {mean: w * _share(host.cores) for mean, w in shares.items()}
        )
        ready = {mean._replace(kind="ready"): weight for mean, weight in shares.items()}
        yield Ratio("length", names[host], None, ready)


def _share(servers: float) -> float:
    return 1 if servers == math.inf else 1 / servers


def _each(means: Iterable[Mean], weight: float = 1) -> dict[Mean, float]:
    return dict.fromkeys(means, weight)


def _of_server(node: str, task: Task, entries: list[Entry]) -> Iterator[Ratio]:
    served = tuple(Mean("served", entry) for entry in entries)
    busy = [Mean("busy", entry, phase) for entry in entries for phase in range(PHASES)]
    waiting = [Mean("waiting", entry) for entry in entries]
    awaited = [mean for mean in busy if task.reference or not mean.phase]
    yield Ratio("throughput", node, None, _each(served))
    yield Ratio("utilization", node, None, _each(busy, _share(task.threads)))
    yield Ratio("service_time", node, None, _each(busy), served)
    if not task.reference:
        yield Ratio("waiting_time", node, None, _each(waiting), served)
    yield Ratio("response_time", node, None, _each([*waiting, *awaited]), served)
    yield Ratio("length", node, None, _each([*waiting, *busy]))
    if task.capacity < math.inf:
        yield Ratio("loss_rate", node, None, _each(Mean("lost", entry) for entry in entries))


def _of_phases(names: Mapping[Any, str], entry: Entry) -> Iterator[Ratio]:
    node, served, graph = names[entry], Mean("served", entry), entry.graph

    def times(label: str, present: Mean, done: Mean) -> Iterator[Ratio]:
        yield Ratio("throughput", node, label, _each([done]))
        yield Ratio("utilization", node, label, _each([present], _share(entry.task.threads)))
        yield Ratio("service_time", node, label, _each([present]), (done,))

    for number in range(2) if graph and entry.has_later_phases else ():
        yield from times(f"phase {number + 1}", Mean("busy", entry, number), served)
    for number, phase in enumerate(entry.phases):
        label = label_of(entry, number)
        if graph:
            yield from times(label, Mean("active", entry, number), Mean("passed", entry, number))
        elif label and not phase.is_empty:
            yield from times(label, Mean("busy", entry, number), served)
        for call in [*phase.calls, *(entry.forwards if not number else ())]:
            title, made = title_of(entry, number, call), (Mean("made", call),)
            yield Ratio("throughput", node, title, _each(made))
            yield Ratio("waiting_time", node, title, _each([Mean("waiting", call)]), made)
    for number, join in graph.joins.items() if graph else ():
        waits, passed = _each([Mean("active", entry, number)]), (Mean("passed", entry, number),)
        yield Ratio("join_delay", node, f"join {join.name}", waits, passed)


def label_of(entry: Entry, number: int) -> str:
    """The class under which a phase or an activity reports; empty for an entry's only phase."""
    return entry.graph.names[number] if entry.graph else f"phase {number + 1}" * entry.has_later_phases


def title_of(entry: Entry, number: int, call: Call) -> str:
    """The class under which a call reports."""
    label = "" if entry.graph and call.kind == "forward" else label_of(entry, number)
    return f"{label} {call.kind}s {call.target.name}".strip()
