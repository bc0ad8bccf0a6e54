"""The XML format. Stored results, which LQNS writes into the same file, are passed over."""

import math
from collections.abc import Iterator

from tcgen._base.errors import suggest
from tcgen._layered.model import PHASES, Call, Entry, Processor, Scheduling, Task

from .._markup import Element, parse
from . import _draft as values
from ._draft import Draft, activities, scripts, semaphores, unsupported

_PROCESSORS: dict[str, Scheduling] = {
    "fcfs": "FCFS",
    "inf": "FCFS",
    "ps": "PS",
    "hol": "HOL",
    "pp": "PR",
    "pri": "PR",
    "rand": "SIRO",
}
_TASKS = ("fcfs", "ref", "inf", "hol")
#: The children and the attributes that each element may have.
_SHAPES = {
    "lqn-model": ("solver-params pragma processor", "name description xml-debug lqn-schema-version"
                  " lqncore-schema-version"),
    "processor": ("task", "name multiplicity speed-factor scheduling replication quantum"),
    "task": ("entry fan-in fan-out service", "name multiplicity replication scheduling think-time priority"
             " queue-length activity-graph initially"),
    "entry": ("forwarding entry-phase-activities", "name type open-arrival-rate priority"),
    "entry-phase-activities": ("activity", ""),
    "activity": ("synch-call asynch-call", "name phase host-demand-mean host-demand-cvsq think-time"
                 " max-service-time call-order"),
    "synch-call": ("", "dest calls-mean fanin fanout"),
    "asynch-call": ("", "dest calls-mean fanin fanout"),
    "forwarding": ("", "dest prob fanin fanout"),
    "fan-in": ("", "source value"),
    "fan-out": ("", "dest value"),
}  # fmt: skip


def declare(text: str, draft: Draft) -> None:
    root = parse(text, draft.layered.name)
    if root.tag != "lqn-model":
        raise root.error(f"the file holds <{root.tag}>, and no <lqn-model>", "Check that it is an LQN model.")
    _check_shape(root, draft)
    tasks: list[tuple[Task, Element]] = []
    for element in _each(root, "processor"):
        with draft.faults.part():
            processor = _processor(element, draft)
            tasks += [(_task(each, processor, draft), each) for each in _each(element, "task")]
    draft.faults.finish()
    for task, element in tasks:
        with draft.faults.part():
            _fans(task, element, draft)
        for entry, each in zip(task.entries, _each(element, "entry"), strict=True):
            with draft.faults.part():
                _entry(entry, each, draft)


def _each(parent: Element, *tags: str) -> Iterator[Element]:
    return (child for child in parent.children if child.tag in tags)


def _check_shape(element: Element, draft: Draft) -> None:
    """Refuse unknown elements and attributes, so that nothing which could change the model is skipped."""
    if (
        element.get("semaphore")
        or element.get("rwlock")
        or _word(element, "scheduling") in ("semaphore", "rwlock")
    ):
        raise semaphores(element.place)
    children, attributes = (words.split() for words in _SHAPES[element.tag])
    for name in element.attributes:
        if name not in attributes and ":" not in name and name not in ("xmlns", "comment"):
            raise element.error(
                f"<{element.tag}> has no attribute {name}", suggest(name, attributes, "attributes")
            )
    for child in element.children:
        if child.tag in ("task-activities", "entry-activity-graph") and child.children:
            raise activities(child.place)
        if child.tag == "lqx" or child.tag.startswith("spex"):
            raise scripts(child.place)
        if child.tag == "group":
            raise unsupported("fair-share groups", child.place)
        for pragma in _each(element, "pragma") if child.tag == "pragma" else _each(child, "pragma"):
            draft.pragma(pragma.get("param"))
        if child.tag.startswith("result-") or child.tag in ("service-time-distribution", "task-activities"):
            continue
        if child.tag not in children:
            raise child.error(
                f"<{child.tag}> is not supported in <{element.tag}>", suggest(child.tag, children, "elements")
            )
        if child.tag in _SHAPES:
            _check_shape(child, draft)


def _word(element: Element, name: str, default: str = "") -> str:
    return element.get(name, default).casefold()


def _what(element: Element, name: str) -> str:
    return f"the {name} of {element.get('name') or f'<{element.tag}>'}"


def _number(element: Element, name: str, default: str = "") -> float:
    text = element.get(name, default) or element.needed(name)
    return values.number(text, _what(element, name), element.place)


def _count(element: Element, name: str, least: int) -> int:
    return values.whole(_number(element, name, str(least)), _what(element, name), element.place, least)


def _scheduling(element: Element, known: tuple[str, ...]) -> str:
    if (word := _word(element, "scheduling", "fcfs")) not in known:
        cause = f"the scheduling {word[:40]} is not supported for a {element.tag}"
        raise element.error(cause, f"Use one of {', '.join(known)}.")
    return word


def _copies(element: Element) -> float:
    if _word(element, "scheduling") == "inf":
        return math.inf
    return values.copies(element.get("multiplicity", "1"), _what(element, "multiplicity"), element.place)


def _processor(element: Element, draft: Draft) -> Processor:
    processor = draft.processor(element.needed("name"), element.place)
    processor.scheduling = _PROCESSORS[_scheduling(element, tuple(_PROCESSORS))]
    processor.cores, processor.replicas = _copies(element), _count(element, "replication", 1)
    speed = _number(element, "speed-factor", "1")
    processor.speed = values.positive(speed, _what(element, "speed-factor"), element.place)
    return processor


def _task(element: Element, processor: Processor, draft: Draft) -> Task:
    task = draft.task(element.needed("name"), processor, element.place)
    word = _scheduling(element, _TASKS)
    task.reference, task.scheduling = word == "ref", "HOL" if word == "hol" else "FCFS"
    task.threads, task.replicas = _copies(element), _count(element, "replication", 1)
    task.think, task.priority = _number(element, "think-time", "0"), _count(element, "priority", 0)
    task.capacity = _count(element, "queue-length", 0) or math.inf
    for each in _each(element, "entry"):
        draft.new_entry(each.needed("name"), task, each.place)
    if not task.entries:
        raise element.error(f"the task {task.name} has no entry", "Add an <entry>.")
    return task


def _fans(task: Task, element: Element, draft: Draft) -> None:
    for each in _each(element, "fan-in"):
        client = draft.tasks.find(each.needed("source"), each.place)
        draft.fan(client, task, "fan_in", each.needed("value"), each.place)
    for each in _each(element, "fan-out"):
        server = draft.tasks.find(each.needed("dest"), each.place)
        draft.fan(task, server, "fan_out", each.needed("value"), each.place)


def _entry(entry: Entry, element: Element, draft: Draft) -> None:
    entry.arrival_rate = _number(element, "open-arrival-rate", "0")
    entry.priority = _count(element, "priority", 0)
    for each in _each(element, "forwarding"):
        _call(entry, 0, each, draft)
    seen = set()
    for activity in element.needed_child("entry-phase-activities").children:
        if activity.tag != "activity":
            continue
        number = _count(activity, "phase", 1) - 1
        if number >= PHASES or number in seen:
            cause = f"{entry.name} has {'a second' if number in seen else 'a'} phase {number + 1}"
            raise activity.error(cause, f"Give each of the phases 1 to {PHASES} once at most.")
        seen.add(number)
        if (order := _word(activity, "call-order", "stochastic")) not in ("stochastic", "deterministic"):
            raise activity.error(
                f"the call-order {order[:40]} is not supported", "Use STOCHASTIC or DETERMINISTIC."
            )
        phase = entry.phases[number]
        phase.demand, phase.scv = (
            _number(activity, "host-demand-mean"),
            _number(activity, "host-demand-cvsq", "1"),
        )
        phase.think, phase.deterministic = _number(activity, "think-time", "0"), order == "deterministic"
        for each in _each(activity, "synch-call", "asynch-call"):
            _call(entry, number, each, draft)


def _call(entry: Entry, phase: int, element: Element, draft: Draft) -> None:
    target, place = draft.entry(element.needed("dest"), element.place), element.place
    if element.tag == "forwarding":
        call = Call(target, _number(element, "prob"), place, "forward")
    else:
        call = Call(
            target, _number(element, "calls-mean"), place, "call" if element.tag == "synch-call" else "send"
        )
    draft.call(entry, phase, call)
    # Older files have the fans on the calls.
    if text := element.get("fanin"):
        draft.fan(entry.task, target.task, "fan_in", text, place)
    if text := element.get("fanout"):
        draft.fan(entry.task, target.task, "fan_out", text, place)
