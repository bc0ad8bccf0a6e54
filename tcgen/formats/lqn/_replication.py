"""The fans between replicated tasks: as the file states them, and as they follow changed replicas."""

from tcgen._base.errors import InputError, Location
from tcgen._io.parameters import Overrides
from tcgen._layered.model import Fan, Layered, Task
from tcgen._numerics.graphs import forward_order

from ._draft import Draft, whole

_RULE = "Replicas of the client times fan-out must equal replicas of the server times fan-in."


def settle(draft: Draft) -> None:
    """Fill in the fans. One of a pair follows from the other; if neither is given, both are 1."""
    layered = draft.layered
    pairs = {(entry.task, call.target.task) for entry, call in layered.links()}
    for one, other, side in [each for each in draft.stated if each[2] == "either_in"]:
        value, place = draft.stated[one, other, side]
        client, server = (one, other) if (one, other) in pairs else (other, one)
        with draft.faults.part():
            draft.fan(client, server, "fan_in", str(value), place)
    for entry, call in layered.links():
        if (pair := (entry.task, call.target.task)) in layered.fans:
            continue
        (out, first), (into, second) = (
            draft.stated.get((*pair, side), (None, None)) for side in ("fan_out", "fan_in")
        )
        if not out and not into:
            out, into = 1, None if pair[1].replicas == 1 else 1
        layered.fans[pair] = Fan()
        with draft.faults.part():
            layered.fans[pair] = _completed(*pair, out, into, second or first or call.place)


def _completed(client: Task, server: Task, out: int | None, into: int | None, place: Location) -> Fan:
    fan_out = out or server.replicas * (into or 1) / client.replicas
    fan_in = into or client.replicas * fan_out / server.replicas
    fan = Fan(int(fan_out), int(fan_in))
    cause = f"{client.name} (replicas {client.replicas}, fan-out {fan_out:g})"
    cause += f" does not fit {server.name} (replicas {server.replicas}, fan-in {fan_in:g})"
    if fan != (fan_out, fan_in) or client.replicas * fan.out != server.replicas * fan.into:
        raise InputError(cause, _RULE, place)
    if fan.out > server.replicas:
        raise InputError(cause, "The fan-out cannot exceed the replicas of the server.", place)
    return fan


def apply(layered: Layered, overrides: Overrides) -> None:
    """Declare the parameters of replication, and keep the model consistent with those that are set."""
    place, before = Location(layered.name), {task: task.replicas for task in layered.tasks}

    def given(name: str, default: int) -> int | None:
        value = overrides.get(name, default)
        return whole(value, name, place) if value is not None and overrides.is_set(name) else None

    factor = given("replica_factor", 1) or 1
    wanted = {task: given(f"{task.name}.replicas", task.replicas) for task in layered.tasks}
    wanted |= {t: t.replicas * factor for t in wanted if t.reference and factor > 1 and not wanted[t]}
    partners: dict[Task, list[Task]] = {task: [] for task in layered.tasks}
    for (client, server), fan in layered.fans.items():
        if fan == Fan() and client.replicas > 1:
            partners[client].append(server)
            partners[server].append(client)
    for task in [task for task in layered.tasks if wanted[task]]:
        for each in forward_order([task], lambda one: [p for p in partners[one] if not wanted[p]]):
            each.replicas = whole(wanted[task] or 1, f"{each.name}.replicas", place)
    named = {task.name for task in layered.tasks}
    hosted: dict[object, list[Task]] = {}
    for task in layered.tasks:
        hosted.setdefault(task.processor, []).append(task)
    for processor in layered.processors:
        tasks = hosted.get(processor, [])
        if len({(t.replicas, before[t]) for t in tasks}) == 1 and before[tasks[0]] == processor.replicas:
            processor.replicas = tasks[0].replicas
        name = processor.name + (".processor_replicas" if processor.name in named else ".replicas")
        processor.replicas = given(name, processor.replicas) or processor.replicas
    for (client, server), fan in layered.fans.items():
        kept = _following(client, server, fan, fan.out == before[server] > 1)
        out = given(f"{client.name}.fan_out[{server.name}]", kept.out)
        into = given(f"{server.name}.fan_in[{client.name}]", kept.into)
        out = out if out or into else kept.out
        layered.fans[client, server] = _completed(client, server, out, into, place)


def _following(client: Task, server: Task, fan: Fan, to_all: bool) -> Fan:
    """Return a fan after the replicas have changed.

    A client that called all replicas still does. Otherwise the fan-out is kept, or else the fan-in.
    """
    out = server.replicas if to_all else fan.out
    if client.replicas * out % server.replicas and not server.replicas * fan.into % client.replicas:
        out = server.replicas * fan.into // client.replicas
    return Fan(out, client.replicas * out // server.replicas)
