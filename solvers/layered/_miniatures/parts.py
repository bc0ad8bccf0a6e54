"""Which parts of a model get a miniature, and with how many customers."""

import copy
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from tcgen._base.errors import LimitError
from tcgen._layered.expansion import Expansion, expand
from tcgen._layered.model import Layered, Processor, Task
from tcgen._layered.structure import messaged
from tcgen._layered.translation.frames import frames_of
from tcgen._numerics.graphs import forward_order

from .._load import Load
from .._streams import Indices, Streams
from .chain import SmallChain
from .loads import key_of, load_of

_MOST_ENTRIES, _MOST_LOCATIONS, _MOST_ROOM = 100, 400, 200
#: A queue of messages is cut off at the first of these tails that fits. It may be full so often at most.
_TAILS, _MOST_FULL = (1e-4, 1e-3, 1e-2, 1e-1), 0.02


class Miniature(NamedTuple):
    """The exact `load` of a miniature with so many `states`, and its `streams` and `phases` in the model.

    It is `faithful` if it is the part itself. `cut` is the relative error that comes of limits on its queues.
    """

    load: Load
    streams: Indices
    phases: Indices
    states: int
    faithful: bool
    cut: float


def miniatures(load: Load, states: int) -> Iterator[Miniature]:
    """One for each independent part that can have one. The parts share the `states` evenly."""
    parts = [each for each in _parts(load.net) if _is_suitable(each)]
    for tasks in parts:
        tails = _TAILS if any(each.task in tasks for each in messaged(load.net.layered)) else _TAILS[:1]
        yield from islice(
            filter(None, (_of_part(load, tasks, states // len(parts), each) for each in tails)), 1
        )


def _parts(net: Streams) -> Iterator[list[Task]]:
    """The sets of tasks that call each other or queue for the same processors, where anything can wait."""
    near: dict[Task | Processor, list[Task | Processor]] = defaultdict(list)
    for stream, queues in zip(net.all, net.queues[net.station].tolist(), strict=True):
        if stream.source < net.outside and (stream.entry or queues):
            task = net.phases[stream.source].entry.task
            near[task].append(stream.station)
            near[stream.station].append(task)
    seen: set[Task | Processor] = set()
    for task in net.tasks:
        if task not in seen:
            first: list[Task | Processor] = [task]
            seen |= (part := set(forward_order(first, near.__getitem__)))
            if any(net.queues[net.number[each]] for each in part):
                yield [each for each in net.layered.tasks if each in part]


def _is_suitable(tasks: Sequence[Task]) -> bool:
    entries = [entry for task in tasks for entry in task.entries]
    small = sum(entry.task.replicas for entry in entries) <= _MOST_ENTRIES
    return small and not any(entry.forks for entry in entries)


def _plain(net: Streams, tasks: list[Task]) -> tuple[Layered, dict[int, Any], bool]:
    """A copy of some tasks with no priorities and only exponential slices; and whether they were so."""
    layered = net.layered
    hosts = [*dict.fromkeys(task.processor for task in tasks)]
    fans = {pair: fan for pair, fan in layered.fans.items() if pair[0] in tasks and pair[1] in tasks}
    copies: dict[int, Any] = {}
    plain, same = copy.deepcopy(Layered(layered.name, hosts, tasks, fans), copies), True
    used = {copies[id(entry)] for entry in net.first if entry.task in tasks}
    for task in plain.tasks:
        task.entries = [entry for entry in task.entries if entry in used]
        host = task.processor
        same &= (
            host.scheduling in ("FCFS", "PS")
            or len({t.priority for t in tasks if copies[id(t)].processor is host}) == 1
        )
        same &= task.scheduling != "HOL" and host.scheduling != "SIRO"
        task.priority = 0
        for entry in task.entries:
            entry.priority, entry.forwards = 0, [each for each in entry.forwards if each.target in used]
            for phase in entry.phases:
                same &= phase.scv == 1 or not phase.demand
                phase.scv = 1
    return plain, copies, same


class _Attempt(NamedTuple):
    customers: int
    chain: SmallChain
    expansion: Expansion
    states: int


def _of_part(load: Load, tasks: list[Task], most: int, tail: float) -> Miniature | None:
    net = load.net
    plain, copies, faithful = _plain(net, tasks)
    users = [task for task in tasks if task.reference]
    largest = int(max((task.threads for task in users), default=1))
    rooms = {
        copies[id(each.task)]: _room(load, each.task, tail)
        for each in messaged(net.layered)
        if each.task in tasks
    }

    if max(rooms.values(), default=0) > _MOST_ROOM:
        return None

    def attempt(customers: int, ordered: bool) -> _Attempt | None:
        _shrink(load, users, copies, customers / largest)
        expansion = expand(plain)
        origins = {task: expansion.origin[task.entries[0]].task for task in expansion.flat.tasks}
        chain = SmallChain(
            expansion.flat, {task: rooms[of] for task, of in origins.items() if of in rooms}, ordered
        )
        size = chain.generate(most)
        return _Attempt(customers, chain, expansion, size) if size else None

    try:
        frames_of(expand(plain).flat, _MOST_LOCATIONS)
    except LimitError:
        return None
    tried: list[_Attempt] = []
    while (customers := _next_population(tried, most, largest)) and (found := attempt(customers, False)):
        tried.append(found)
    if not tried:
        return None
    best = tried[-1]
    if best.chain.has_choices:
        ordered = attempt(largest, True) if best.customers == largest and best.states < most / 2 else None
        best, faithful = ordered or best, faithful and ordered is not None
    if (means := best.chain.solve()) is None or means.full > _MOST_FULL:
        return None
    _shrink(load, users, copies, best.customers / largest)
    small = Streams(plain)
    originals = {id(twin): original for original, twin in copies.items()}
    numbers = {key_of(net, each, id): at for at, each in enumerate(net.all)}
    streams = np.array(
        [numbers[key_of(small, each, lambda of: originals[id(of)])] for each in small.all], np.intp
    )
    places = {(id(each.entry), *each[1:3]): at for at, each in enumerate(net.phases)}
    phases = np.array([places[originals[id(each.entry)], *each[1:3]] for each in small.phases], np.intp)
    return Miniature(
        load_of(small, means, best.expansion),
        streams,
        phases,
        best.states,
        faithful and best.customers == largest and not rooms,
        2 * means.full * sum(rooms.values()),
    )


def _room(load: Load, task: Task, tail: float) -> int:
    """The number of requests that a task exceeds with the chance `tail`, if it is geometric."""
    at = load.net.number[task]
    length = float(load.net.by_station(load.rate * load.waits)[at] + load.busy[at])
    return 1 + math.ceil(math.log(tail) / -math.log1p(1 / max(length, tail)))


def _next_population(tried: Sequence[_Attempt], most: int, largest: int) -> int:
    """The next number of customers to try, or 0. The states are taken to grow as a power of it."""
    if not tried:
        return 1
    sizes = [(each.customers, each.states) for each in tried]
    customers, size = sizes[-1]
    following = min(2 * customers, largest)
    if len(sizes) > 1 and size > sizes[-2][1]:
        power = math.log(size / sizes[-2][1]) / math.log(customers / sizes[-2][0])
        following = min(following, int(customers * (most / size) ** min(1 / power, 1)))
    return following if following > customers else 0


def _shrink(load: Load, users: Sequence[Task], copies: dict[int, Any], share: float) -> None:
    """Give the copies a share of their customers, and think times that keep the throughputs if they can."""
    net = load.net
    unhindered = Load(net, np.zeros(len(net.all)))
    for task in users:
        small, row = copies[id(task)], net.cycles[net.users.index(task)]
        small.threads, small.think = max(round(task.threads * share), 1), task.think
        if small.threads < task.threads:
            loaded, least = (float(row @ (each.before + each.after)) for each in (load, unhindered))
            response = least + (loaded - least) * (small.threads - 1) / (task.threads - 1)
            small.think = max((loaded + task.think) * small.threads / task.threads - response, 0)
