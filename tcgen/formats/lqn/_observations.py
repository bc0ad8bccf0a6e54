"""A result as LQNS reports it, under the keys of SPEX. Its utilizations are numbers of threads or cores."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from tcgen._layered.measures import label_of, node_names, title_of
from tcgen._layered.model import PHASES, Entry, Layered, Processor, Task
from tcgen._problem.arithmetic import weighted_sum
from tcgen._problem.result import Result, Value

Found = dict[str, Value]


def _present(found: Mapping[str, Value | None]) -> Found:
    return {key: value for key, value in found.items() if value and value.value is not None}


def _count(servers: float) -> float:
    return 1 if servers == math.inf else servers


class Observer:
    """The results of the parts of a model, each by keys such as `f`, `u` and `s1`."""

    def __init__(self, layered: Layered, result: Result) -> None:
        self._names = node_names(layered)
        self._values = {(each.node, each.job_class, each.name): each for each in result}

    def _get(self, of: object, name: str, label: str = "") -> Value | None:
        return self._values.get((self._names[of], label or None, name))

    def at(self, of: Any) -> Found:
        """`of` is a processor, a task, an entry, (task, activity), or (entry or activity, kind, target)."""
        match of:
            case Processor():
                return _present({"u": weighted_sum([(self._get(of, "utilization"), _count(of.cores))])})
            case Task():
                own = [self.at(each) for each in of.entries]
                keys = ("f", "u", "pu", *(f"u{number + 1}" for number in range(PHASES)))
                parts = {key: [(each[key], 1.0) for each in own if key in each] for key in keys}
                return _present({key: weighted_sum(each) for key, each in parts.items() if each})
            case Entry():
                return self._of_entry(of)
            case (Task() as task, str() as name):
                return self._of_activity(task, name)
            case (caller, str() as kind, Entry() as target):
                return self._of_call(caller, kind, target)
        return {}

    def _of_entry(self, entry: Entry) -> Found:
        threads, speed = _count(entry.task.threads), entry.task.processor.speed
        flow = self._get(entry, "throughput")
        work = [phase.demand * entry.visits(number) / speed for number, phase in enumerate(entry.phases)]
        found: dict[str, Value | None] = {
            "f": flow,
            "u": weighted_sum([(self._get(entry, "utilization"), threads)]),
        }
        found["pu"] = weighted_sum([(flow, sum(work))])
        for number in range(PHASES if entry.has_later_phases else 1):
            label = f"phase {number + 1}" * entry.has_later_phases
            found[f"s{number + 1}"] = weighted_sum([(self._get(entry, "service_time", label), 1)])
            found[f"u{number + 1}"] = weighted_sum([(self._get(entry, "utilization", label), threads)])
            if not entry.graph:
                found[f"pu{number + 1}"] = weighted_sum([(flow, work[number])])
        if entry.arrival_rate:  # LQNS counts all phases of the service in the wait of an open arrival
            found["w"] = weighted_sum(
                (self._get(entry, name), 1) for name in ("waiting_time", "service_time")
            )
        return _present(found)

    @staticmethod
    def _copies(task: Task, name: str) -> list[tuple[Entry, int]]:
        """The entries that run an activity, with its number in each."""
        graphs = ((each, each.graph.names) for each in task.entries if each.graph)
        return [(each, names.index(name)) for each, names in graphs if name in names]

    def _mean(self, name: str, parts: list[tuple[Entry, str]], flows: Sequence[Value | None]) -> Value | None:
        """The mean of a time over the classes of some entries, which have these flows."""
        weights = [each.value or 0 if each else 0 for each in flows]
        values = (self._get(entry, name, label) for entry, label in parts)
        return (
            weighted_sum(zip(values, (each / sum(weights) for each in weights), strict=True))
            if any(weights)
            else None
        )

    def _of_activity(self, task: Task, name: str) -> Found:
        copies = self._copies(task, name)
        parts = [(entry, label_of(entry, number)) for entry, number in copies]
        flows = [self._get(entry, "throughput", label) for entry, label in parts]
        works = [entry.phases[number].demand / task.processor.speed for entry, number in copies]
        busy = ((self._get(entry, "utilization", label), _count(task.threads)) for entry, label in parts)
        found: dict[str, Value | None] = {
            "f": weighted_sum((each, 1) for each in flows),
            "u": weighted_sum(busy),
        }
        found |= {
            "pu": weighted_sum(zip(flows, works, strict=True)),
            "s": self._mean("service_time", parts, flows),
        }
        return _present(found)

    def _of_call(self, caller: Entry | tuple[Task, str], kind: str, target: Entry) -> Found:
        if isinstance(caller, tuple):
            groups = {"w": self._copies(*caller)}
        elif kind == "forward":
            groups = {"w": [(caller, 0)], "w1": [(caller, 0)]}
        else:
            groups = {f"w{number + 1}": [(caller, number)] for number in range(PHASES)}
        found = {}
        for key, copies in groups.items():
            parts = [
                (entry, title_of(entry, number, call))
                for entry, number in copies
                for call in (*entry.phases[number].calls, *entry.forwards)
                if (call.kind, call.target) == (kind, target)
            ]
            found[key] = self._mean("waiting_time", parts, [self._get(e, "throughput", t) for e, t in parts])
        return _present(found)

    def join(self, task: Task, name: str) -> Found:
        """The delay `w` of the join of that name, over all entries that reach it."""
        parts, flows = [], []
        for entry, graph in ((each, each.graph) for each in task.entries if each.graph):
            for number in (number for number, join in graph.joins.items() if join.name == name):
                parts.append((entry, f"join {name}"))
                flows.append(weighted_sum([(self._get(entry, "throughput"), entry.visits(number))]))
        return _present({"w": self._mean("join_delay", parts, flows)})


def named(value: Value | None, name: str) -> Value:
    return replace(value, name=name, node=None, job_class=None) if value else Value(name, None, None, None)
