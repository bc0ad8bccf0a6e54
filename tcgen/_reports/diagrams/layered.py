"""The diagram of a layered model: tasks in their layers, with their calls and processors."""

import math

from tcgen._layered.measures import node_names
from tcgen._layered.model import Call, Fan, Layered, Processor, Task

from .layout import Arrow, Box, Diagram


def layers_diagram(layered: Layered) -> Diagram:
    """Draw the tasks and their calls, with a dashed arrow from each task to its processor."""
    names = node_names(layered)
    boxes = [Box(task.name, _task_note(task)) for task in layered.tasks]
    boxes += [Box(names[each], _processor_note(each), "round") for each in layered.processors]
    calls: dict[tuple[Task, Task], list[Call]] = {}
    for entry, call in layered.links():
        calls.setdefault((entry.task, call.target.task), []).append(call)
    arrows = [Arrow(a.name, b.name, _label(calls[a, b], fan)) for (a, b), fan in layered.fans.items()]
    for entry in layered.entries:
        if entry.arrival_rate:
            boxes.append(Box(f"arrivals at {entry.name}", f"rate {entry.arrival_rate:.3g}", "bar"))
            arrows.append(Arrow(boxes[-1].name, entry.task.name))
    arrows += [Arrow(task.name, names[task.processor], dashed=True) for task in layered.tasks]
    return Diagram(layered.name, boxes, arrows, downward=True)


def _label(calls: list[Call], fan: Fan) -> str:
    """The calls of each kind, summed over entries and phases, and the fans in the notation of LQNS."""
    parts = []
    for kind, word in (("call", ""), ("send", "send "), ("forward", "forward ")):
        if mean := sum(call.mean for call in calls if call.kind == kind):
            parts.append(f"{word}{mean:.2g}" if mean < 10 else f"{word}{mean:.0f}")
    return ", ".join(parts + [f"O={fan.out}"] * (fan.out > 1) + [f"I={fan.into}"] * (fan.into > 1))


def _copies(count: float, word: str, replicas: int) -> list[str]:
    own = ["infinite"] if count == math.inf else [f"{count:.0f} {word}s"] * (count > 1)
    return own + [f"× {replicas}"] * (replicas > 1)


def _task_note(task: Task) -> str:
    entries = [entry.name for entry in task.entries if entry.name != task.name]
    return ", ".join(
        [*_copies(task.threads, "user" if task.reference else "thread", task.replicas), *entries]
    )


def _processor_note(processor: Processor) -> str:
    scheduling = [processor.scheduling] * (processor.cores < math.inf)
    return ", ".join([*scheduling, *_copies(processor.cores, "core", processor.replicas)])
