"""The numbers of a layered model that `--set` and `sweep` can change, other than those of replication."""

import math
from collections.abc import Callable
from typing import Any

from tcgen._base.errors import Location
from tcgen._io.parameters import Overrides
from tcgen._layered.model import Entry, Layered

from ._draft import checked, positive, whole

Check = Callable[[float, str, Location], Any]


def _copies(value: float, name: str, place: Location) -> float:
    return value if value == math.inf else whole(value, name, place)


def _priority(value: float, name: str, place: Location) -> int:
    return whole(value, name, place, 0)


def apply(layered: Layered, overrides: Overrides) -> None:
    """Declare the parameters, and change the model as they say. Calls that are never made are dropped."""
    place = Location(layered.name)

    def setting(name: str, part: object, field: str, check: Check = checked) -> None:
        default = getattr(part, field)
        if (value := overrides.get(name, default)) is not None and value != default:
            setattr(part, field, check(value, name, place))

    for processor in layered.processors:
        setting(f"{processor.name}.cores", processor, "cores", _copies)
        setting(f"{processor.name}.speed", processor, "speed", positive)
    for task in layered.tasks:
        setting(f"{task.name}.threads", task, "threads", _copies)
        if task.reference:
            setting(f"{task.name}.think", task, "think")
        if task.processor.scheduling in ("HOL", "PR"):
            setting(f"{task.name}.priority", task, "priority", _priority)
    for entry in layered.entries:
        for word, part, field in _of_activities(entry) if entry.graph else _of_entry(entry):
            setting(f"{entry.name}.{word}", part, field)
        for phase in entry.phases:
            phase.calls = [call for call in phase.calls if call.mean]
        entry.forwards = [call for call in entry.forwards if call.mean]


def _of_entry(entry: Entry) -> list[tuple[str, object, str]]:
    """List an entry's parameters. A name without a phase means the first in which the value is not 0."""
    numbered = list(enumerate(entry.phases, 1))
    first = next((phase for phase in entry.phases if phase.demand), entry.phases[0])
    found: list[tuple[str, object, str]] = [("demand", first, "demand"), ("scv", first, "scv")]
    plain: dict[str, object] = {}
    for call in sorted(entry.calls, key=lambda call: not call.mean):
        plain.setdefault(f"{call.kind}s[{call.target.name}]", call)
    found += [(word, call, "mean") for word, call in plain.items()]
    for number, phase in numbered:
        found += [(f"{field}{number}", phase, field) for field in ("demand", "scv", "think")]
        found += [(f"{call.kind}s{number}[{call.target.name}]", call, "mean") for call in phase.calls]
    return found if entry.task.reference else [*found, ("arrival_rate", entry, "arrival_rate")]


def _of_activities(entry: Entry) -> list[tuple[str, object, str]]:
    """List the parameters of an entry that has a graph."""
    found: list[tuple[str, object, str]] = [(f"forwards[{c.target.name}]", c, "mean") for c in entry.forwards]
    for name, activity in zip(entry.graph.names if entry.graph else (), entry.phases, strict=True):
        found += [(f"{name}.{field}", activity, field) for field in ("demand", "scv", "think")]
        found += [(f"{name}.{call.kind}s[{call.target.name}]", call, "mean") for call in activity.calls]
    return found if entry.task.reference else [*found, ("arrival_rate", entry, "arrival_rate")]
