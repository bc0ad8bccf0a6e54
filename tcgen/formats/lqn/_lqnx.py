"""The XML format. Stored results, which LQNS writes into the same file, are passed over."""

import math
import re
from collections.abc import Iterator
from typing import Any

from tcgen._base.errors import suggest
from tcgen._layered.graphs import Precedence
from tcgen._layered.model import PHASES, Call, Entry, Phase, Processor, Scheduling, Task

from .._markup import Element, parse
from . import _draft as values
from ._draft import Draft, iterations, semaphores, unsupported
from ._experiments import Observation
from ._expressions import parsed

_PROCESSORS: dict[str, Scheduling] = {
    "fcfs": "FCFS",
    "inf": "FCFS",
    "ps": "PS",
    "hol": "HOL",
    "pp": "PR",
    "pri": "PR",
    "rand": "SIRO",
}
_SPLITS: dict[str, Any] = {
    "post": ("or", ""),
    "post-or": ("or", "prob"),
    "post-and": ("and", ""),
    "post-loop": ("loop", "count"),
}
_CALLS: dict[str, Any] = {
    "synch-call": ("call", "calls-mean"),
    "asynch-call": ("send", "calls-mean"),
    "forwarding": ("forward", "prob"),
}
#: The keys of SPEX for the attributes of results.
_RESULTS = {
    "throughput": "f",
    "utilization": "u",
    "proc-utilization": "pu",
    "service-time": "s",
    "waiting": "w",
    "open-wait-time": "w",
}
_TASKS = ("fcfs", "ref", "inf", "hol")
#: The children and the attributes that each element may have.
_SHAPES = {
    "lqn-model": ("solver-params pragma processor lqx parameters results-collection convergence-collection",
                  "name description xml-debug lqn-schema-version"
                  " lqncore-schema-version"),
    "processor": ("task", "name multiplicity speed-factor scheduling replication quantum"),
    "task": ("entry fan-in fan-out service task-activities", "name multiplicity replication scheduling"
             " think-time priority queue-length activity-graph initially"),
    "entry": ("forwarding entry-phase-activities entry-activity-graph",
              "name type open-arrival-rate priority prob"),
    "entry-phase-activities": ("activity", ""),
    "activity": ("synch-call asynch-call", "name phase host-demand-mean host-demand-cvsq think-time"
                 " max-service-time call-order bound-to-entry prob count"),
    "task-activities": ("activity precedence reply-entry", ""),
    "entry-activity-graph": ("activity precedence reply-activity", ""),
    "precedence": ("pre pre-or pre-and post post-or post-and post-loop", ""),
    **dict.fromkeys(("pre", "pre-or", "post", "post-or", "post-and"), ("activity", "")),
    "pre-and": ("activity", "quorum"),
    "post-loop": ("activity", "end"),
    "reply-entry": ("reply-activity", "name"),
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
    _experiment(root, draft)
    for each in _each(root, "processor"):
        _evaluate(each, draft)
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
        for each in _each(element, "task-activities"):
            with draft.faults.part():
                _graph(task, each, draft)


def _experiment(root: Element, draft: Draft) -> None:
    for each in _each(root, "convergence-collection"):
        raise iterations(each.place)
    for each in (each for each in _each(root, "parameters", "lqx", "results-collection") if each.text):
        if each.tag == "results-collection":
            draft.experiment.report = parsed("".join(each.pieces), each.place)
        else:
            draft.follow("".join(each.pieces), each.place, "lqx" if each.tag == "lqx" else "spex")
        if each.tag == "lqx":
            draft.layered.warnings.append(
                "of the LQX script only the assignments and the loops count: it prints nothing"
            )


def _evaluate(element: Element, draft: Draft) -> None:
    """Put the values of variables in their places."""
    for name in element.attributes.keys() - {"name", "comment"}:
        element.attributes[name] = draft.text_of(element.attributes[name].strip(), element.place)
    for child in element.children:
        if not child.tag.startswith("result-"):
            _evaluate(child, draft)


def _observe(element: Element, of: object, draft: Draft, phase: str = "") -> None:
    for result in (each for each in element.children if each.tag.startswith("result-")):
        for name, text in result.attributes.items():
            if text.startswith("$"):
                own, plain = re.fullmatch(r"(?:phase(\d)-)?(.*)", name, re.DOTALL).groups()  # type: ignore[union-attr]
                key = _RESULTS[plain] + (own or phase) if plain in _RESULTS else plain
                draft.experiment.observations.append(Observation(text, key, of))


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
        if child.tag == "group":
            raise unsupported("fair-share groups", child.place)
        for pragma in [child] if child.tag == "pragma" else _each(child, "pragma"):
            draft.pragmas[pragma.get("param")] = pragma.get("value")
        if child.tag == "service-time-distribution":
            draft.ignore(f"<{child.tag}> of {element.get('name') or element.tag}")
        if child.tag.startswith("result-") or child.tag == "service-time-distribution":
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
    _observe(element, processor, draft)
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
    _observe(element, task, draft)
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
    entry.priority, entry.weight = _count(element, "priority", 0), _number(element, "prob", "1")
    _observe(element, entry, draft)
    for each in _each(element, "forwarding"):
        _observe(
            each, (entry, "forward", _call(entry.name, entry.task, entry.forwards, each, draft).target), draft
        )
    for each in _each(element, "entry-activity-graph"):
        _graph(entry.task, each, draft, entry)
    if not any(each.children for each in _each(element, "entry-phase-activities")):
        draft.graphed[entry] = element.place
        return
    seen = set()
    for activity in _each(element.needed_child("entry-phase-activities"), "activity"):
        number = _count(activity, "phase", 1) - 1
        if number >= PHASES or number in seen:
            cause = f"{entry.name} has {'a second' if number in seen else 'a'} phase {number + 1}"
            raise activity.error(cause, f"Give each of the phases 1 to {PHASES} once at most.")
        seen.add(number)
        _activity(entry.phases[number], entry.task, entry, activity, draft, str(number + 1))


def _activity(phase: Phase, task: Task, of: object, element: Element, draft: Draft, number: str = "") -> None:
    if (order := _word(element, "call-order", "stochastic")) not in ("stochastic", "deterministic"):
        raise element.error(
            f"the call-order {order[:40]} is not supported", "Use STOCHASTIC or DETERMINISTIC."
        )
    phase.demand, phase.scv = (
        _number(element, "host-demand-mean", "0"),
        _number(element, "host-demand-cvsq", "1"),
    )
    phase.think, phase.deterministic = _number(element, "think-time", "0"), order == "deterministic"
    if _number(element, "max-service-time", "0"):
        draft.ignore(f"the max-service-time of {element.get('name')}")
    _observe(element, of, draft, number)
    for each in _each(element, "synch-call", "asynch-call"):
        call = _call(element.get("name"), task, phase.calls, each, draft)
        _observe(each, (of, call.kind, call.target), draft, number)


def _graph(task: Task, element: Element, draft: Draft, entry: Entry | None = None) -> None:
    """Read the activities of a task, or those of one of its entries."""
    for each in _each(element, "activity"):
        if (name := each.needed("name")) in task.activities:
            raise each.error(f"{task.name} has two activities {name}", "Rename one.")
        _activity(task.activities.setdefault(name, Phase()), task, (task, name), each, draft)
        bound = draft.entry(each.get("bound-to-entry"), each.place) if each.get("bound-to-entry") else None
        if bound and (bound.task is not task or bound in draft.starts):
            raise each.error(
                f"{bound.name} is another task's entry, or begins with two activities", "Bind one."
            )
        if first := bound or (entry if entry not in draft.starts else None):
            draft.starts[first] = name, each.place
    task.precedences += map(_precedence, _each(element, "precedence"))
    for holder in [element, *_each(element, "reply-entry")]:
        replied = entry if holder is element else draft.entry(holder.needed("name"), holder.place)
        for each in _each(holder, "reply-activity") if replied else ():
            draft.reply(replied, task, each.needed("name"), each.place)  # type: ignore[arg-type]


def _precedence(element: Element) -> Precedence:
    befores, afters = (
        [each for each in element.children if each.tag.startswith(word)] for word in ("pre", "post")
    )
    if len(befores) != 1 or len(afters) > 1:
        raise element.error("a <precedence> needs one <pre...>, and at most one <post...>", "Split it.")
    names = [each.needed("name") for each in _each(befores[0], "activity")]
    found = Precedence(names, element.place, befores[0].tag == "pre-and", _count(befores[0], "quorum", 0))
    for after in afters:
        found.split, number = _SPLITS[after.tag]
        found.after = [
            (e.needed("name"), _number(e, number) if number else 1.0) for e in _each(after, "activity")
        ]
        found.after += [(after.get("end"), None)] * bool(after.get("end"))
    return found


def _call(name: str, task: Task, calls: list[Call], element: Element, draft: Draft) -> Call:
    target, place = draft.entry(element.needed("dest"), element.place), element.place
    kind, number = _CALLS[element.tag]
    draft.call(name, calls, call := Call(target, _number(element, number), place, kind))
    # Older files have the fans on the calls.
    if text := element.get("fanin"):
        draft.fan(task, target.task, "fan_in", text, place)
    if text := element.get("fanout"):
        draft.fan(task, target.task, "fan_out", text, place)
    return call
