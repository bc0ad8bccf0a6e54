"""A layered model in the XML of LQNS, with its results if it has any."""

import math
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from tcgen._layered.graphs import Precedence
from tcgen._layered.model import Call, Entry, Layered, Phase, Processor, Task
from tcgen._problem.result import Result

from ._observations import Found, Observer

_SCHEDULING = {"FCFS": "fcfs", "PS": "ps", "HOL": "hol", "PR": "pri", "SIRO": "rand"}
_CALLS = {"call": "synch-call", "send": "asynch-call", "forward": "forwarding"}
_ATTRIBUTES = {"f": "throughput", "u": "utilization", "pu": "proc-utilization", "s": "service-time"}
_OF_SERVER = _ATTRIBUTES | {"w": "open-wait-time"}
_OF_SERVER |= {f"{key}{number}": f"phase{number}-{_ATTRIBUTES[key]}" for key in "su" for number in "123"}


def write(layered: Layered, result: Result | None = None) -> str:
    root = Element("lqn-model", name="model")
    if result is not None:
        root.set("description", f"tcgen solution by {result.method}")
        trusted = not any("disagrees" in each for each in result.warnings)
        general = {
            "solver-info": f"tcgen {result.method}",
            "valid": "YES" if trusted else "NO",
            "conv-val": 0,
        }
        _add(SubElement(root, "solver-params"), "result-general", general)
    writer = _Writer(layered, None if result is None else Observer(layered, result))
    hosts = {task.processor for task in layered.tasks}
    for processor in (each for each in layered.processors if each in hosts):
        writer.processor(root, processor)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _add(parent: Element, tag: str, always: Mapping[str, Any], *unless: tuple[str, Any, Any]) -> Element:
    """Add an element. Each of `unless` is an attribute, its value, and the default that is left out."""
    given = {**always, **{name: value for name, value, default in unless if value not in (default, math.inf)}}
    texts = {
        name: each if isinstance(each, str) else repr(each).removesuffix(".0") for name, each in given.items()
    }
    return SubElement(parent, tag, texts)


def _result(parent: Element, tag: str, found: Found, names: Mapping[str, str]) -> None:
    values = {
        name: found[key] for key, name in names.items() if key in found and found[key].value is not None
    }
    if values:
        element = _add(parent, tag, {name: each.value for name, each in values.items()})
        widths = {
            name: (each.high - each.low) / 2
            for name, each in values.items()
            if each.interval == "confidence" and each.low is not None and each.high is not None
        }
        if widths:
            _add(element, "result-conf-95", widths)


class _Writer:
    def __init__(self, layered: Layered, observer: Observer | None) -> None:
        self._layered, self._observer = layered, observer

    def _at(self, of: object) -> Found:
        return self._observer.at(of) if self._observer else {}

    def processor(self, root: Element, host: Processor) -> None:
        scheduling = "inf" if host.cores == math.inf else _SCHEDULING[host.scheduling]
        element = _add(
            root,
            "processor",
            {"name": host.name, "scheduling": scheduling},
            ("multiplicity", host.cores, 1),
            ("replication", host.replicas, 1),
            ("speed-factor", host.speed, 1),
            ("quantum", self._quantum(host) if scheduling == "ps" else 0, 0),
        )
        _result(element, "result-processor", self._at(host), _ATTRIBUTES)
        for task in (each for each in self._layered.tasks if each.processor is host):
            self._task(element, task)

    def _quantum(self, host: Processor) -> float:
        """Without a quantum, lqsim would serve in order. With a hundredth of the least demand it shares."""
        phases = (p for entry in self._layered.entries if entry.task.processor is host for p in entry.phases)
        return float(f"{min((each.demand for each in phases if each.demand), default=1) / 100:.1g}")

    def _task(self, parent: Element, task: Task) -> None:
        scheduling = (
            "ref" if task.reference else "inf" if task.threads == math.inf else task.scheduling.lower()
        )
        element = _add(
            parent,
            "task",
            {"name": task.name, "scheduling": scheduling},
            ("multiplicity", task.threads, 1),
            ("replication", task.replicas, 1),
            ("think-time", task.think, 0),
            ("priority", task.priority, 0),
            ("queue-length", task.capacity, 0),
        )
        _result(element, "result-task", self._at(task), _OF_SERVER)
        fans = [
            (pair, fan) for pair, fan in self._layered.fans.items() if pair[0].replicas * pair[1].replicas > 1
        ]
        for client, fan in ((client, fan) for (client, server), fan in fans if server is task):
            _add(element, "fan-in", {"source": client.name, "value": fan.into})
        for server, fan in ((server, fan) for (client, server), fan in fans if client is task):
            _add(element, "fan-out", {"dest": server.name, "value": fan.out})
        for entry in task.entries:
            self._entry(element, entry)
        if any(each.graph for each in task.entries):
            self._graph(SubElement(element, "task-activities"), task)

    def _entry(self, parent: Element, entry: Entry) -> None:
        element = _add(
            parent,
            "entry",
            {"name": entry.name, "type": "NONE" if entry.graph else "PH1PH2"},
            ("open-arrival-rate", entry.arrival_rate, 0),
            ("priority", entry.priority, 0),
            ("prob", entry.weight, 1),
        )
        _result(element, "result-entry", found := self._at(entry), _OF_SERVER)
        self._calls(element, entry, entry.forwards, "w")
        if entry.graph:
            return
        phases = SubElement(element, "entry-phase-activities")
        for number, phase in [(n, each) for n, each in enumerate(entry.phases, 1) if not each.is_empty] or [
            (1, Phase())
        ]:
            activity = _activity(phases, {"name": f"{entry.name}_ph{number}", "phase": number}, phase)
            _result(activity, "result-activity", found, {f"{key}{number}": _ATTRIBUTES[key] for key in "su"})
            self._calls(activity, entry, phase.calls, f"w{number}")

    def _calls(self, parent: Element, caller: object, calls: Sequence[Call], key: str) -> None:
        for call in calls:
            amount = {"prob" if call.kind == "forward" else "calls-mean": call.mean}
            element = _add(parent, _CALLS[call.kind], {"dest": call.target.name, **amount})
            _result(element, "result-call", self._at((caller, call.kind, call.target)), {key: "waiting"})

    def _graph(self, parent: Element, task: Task) -> None:
        graphs = [(entry, entry.graph) for entry in task.entries if entry.graph]
        phases = {
            name: each
            for entry, graph in graphs
            for name, each in zip(graph.names, entry.phases, strict=True)
        }
        starts = {graph.names[0]: entry.name for entry, graph in graphs}
        for name, phase in (task.activities | phases).items():
            bound = {"bound-to-entry": starts[name]} if name in starts else {}
            _result(
                element := _activity(parent, {"name": name, **bound}, phase),
                "result-activity",
                self._at((task, name)),
                _ATTRIBUTES,
            )
            self._calls(element, (task, name), phase.calls, "w")
        for precedence in task.precedences:
            self._precedence(SubElement(parent, "precedence"), task, precedence)
        for entry, graph in (each for each in graphs if each[1].replies):
            element = SubElement(parent, "reply-entry", name=entry.name)
            for number in sorted(graph.replies):
                SubElement(element, "reply-activity", name=graph.names[number])

    def _precedence(self, parent: Element, task: Task, precedence: Precedence) -> None:
        names, after = precedence.before, precedence.after
        tag = "pre-AND" if precedence.joined else "pre-OR" if len(names) > 1 else "pre"
        before = _add(parent, tag, {}, ("quorum", precedence.quorum, 0))
        if precedence.joined and self._observer:
            found = self._observer.join(task, " & ".join(names))
            _result(before, "result-join-delay", found, {"w": "join-waiting"})
        for name in names:
            SubElement(before, "activity", name=name)
        if after:
            plain = precedence.split == "or" and [number for _, number in after] == [1]
            ends = next(({"end": name} for name, number in after if number is None), {})
            element = SubElement(parent, "post" if plain else f"post-{precedence.split.upper()}", ends)
            attribute = {"or": "prob", "loop": "count"}.get("" if plain else precedence.split)
            for name, number in (each for each in after if each[1] is not None):
                _add(element, "activity", {"name": name} | ({attribute: number} if attribute else {}))


def _activity(parent: Element, given: Mapping[str, Any], phase: Phase) -> Element:
    return _add(
        parent,
        "activity",
        {**given, "host-demand-mean": phase.demand},
        ("host-demand-cvsq", phase.scv, 1),
        ("think-time", phase.think, 0),
        ("call-order", "DETERMINISTIC" * phase.deterministic, ""),
    )
