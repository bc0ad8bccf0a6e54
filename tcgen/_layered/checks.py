"""What makes a layered model meaningful, whichever format it came in."""

import math
from collections.abc import Iterator

from tcgen._base.errors import InputError, Location
from tcgen._model.model import PROBABILITY_SLACK

from .model import Entry, Layered, Task
from .structure import depths, messaged, reached, repliers


def faults_of(layered: Layered) -> Iterator[InputError]:
    """The errors that can be found independently of each other."""
    for task in layered.tasks:
        yield from _of_task(task)
    for entry in layered.entries:
        yield from _of_entry(entry)
    if not any(entry.task.reference or entry.arrival_rate for entry in layered.entries):
        remedy = "Add a reference task, or open arrivals."
        yield InputError("nothing in the model makes a request", remedy, Location(layered.name))


def _of_task(task: Task) -> Iterator[InputError]:
    host = task.processor
    if task.replicas % host.replicas:
        cause = f"the {task.replicas} replicas of {task.name} cannot be spread evenly"
        cause += f" over the {host.replicas} of its processor {host.name}"
        yield InputError(cause, "Give the task a multiple of the processor's replicas.", task.place)
    if task.reference and task.threads == math.inf:
        cause = f"the reference task {task.name} has infinitely many customers"
        yield InputError(cause, "Give it a number of them, or use open arrivals.", task.place)
    if task.reference and not any(each.weight for each in task.entries):
        yield InputError(f"every entry of {task.name} has the probability 0", "Raise one.", task.place)
    if task.think and not task.reference:
        cause = f"{task.name} has a think time, but is no reference task"
        yield InputError(cause, "Give the think time to a phase of one of its entries.", task.place)


def _of_entry(entry: Entry) -> Iterator[InputError]:
    if entry.task.reference and (entry.arrival_rate or entry.forwards):
        cause = f"{entry.name} belongs to a reference task, so it has no arrivals and nothing to forward"
        yield InputError(cause, "Move them to another task.", entry.place)
    for call in entry.calls:
        if call.target.task.reference:
            cause = f"{entry.name} calls {call.target.name}, which belongs to a reference task"
            yield InputError(cause, "A reference task accepts no requests.", call.place)
    for call in (call for phase in entry.phases if phase.deterministic for call in phase.calls):
        if call.mean % 1:
            cause = f"a deterministic phase of {entry.name} makes {call.mean:g} calls to {call.target.name}"
            yield InputError(cause, "Give a whole number, or make the phase stochastic.", call.place)
    if (chance := sum(call.mean for call in entry.forwards)) > 1 + PROBABILITY_SLACK:
        cause = f"the forwarding probabilities of {entry.name} sum to {chance:g}"
        yield InputError(cause, "They may sum to 1 at most.", entry.forwards[-1].place)


def check_flow(layered: Layered) -> None:
    """Refuse cycles and customers that take no time, and warn of entries that nothing calls."""
    slow: set[Entry] = set()
    for task in reversed(depths(layered)):
        for entry in task.entries:
            for phase in entry.phases if task.reference or entry.graph else entry.phases[:1]:
                waits = (each for c in phase.calls if c.kind == "call" for each in repliers(c.target))
                if phase.demand or phase.think or not slow.isdisjoint(waits):
                    slow.add(entry)
            if entry.has_later_phases and task.threads < math.inf:
                slow.add(entry)
        if task.reference and not task.think and slow.isdisjoint(task.entries):
            cause = f"a cycle of {task.name} takes no time, so its throughput is infinite"
            raise InputError(cause, "Give it a think time or a demand.", task.place)
    for entry in (each for each in layered.entries if each.forwards and each in messaged(layered)):
        layered.warnings.append(
            f"{entry.name} forwards only synchronous calls; its messages and arrivals end there"
        )
    used = set(reached(layered))
    if idle := [entry.name for entry in layered.entries if entry not in used]:
        layered.warnings.append(f"no request reaches {', '.join(idle[:5])}{', ...' * (len(idle) > 5)}")
