"""A layered model as arrays, with each set of replicas once.

A stream is the requests of one phase, or of the outside, to one entry or to the phase's processor. Tasks and
processors alike are stations. Every rate is that at one replica of the station.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tcgen._base.errors import LimitError, Location, NotApplicableError
from tcgen._layered.model import Call, Entry, Layered, Phase, Processor, Task
from tcgen._layered.structure import Concurrency, depths, reached, repliers

from ._courses import branches, early_visits, is_sequence

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

MOST_PHASES = 2000
_MOST_PAIRS = 4_000_000


class Part(NamedTuple):
    """A phase or an activity, before the reply or else `late`. A request runs it so many `times`."""

    entry: Entry
    number: int
    late: bool
    times: float = 1.0

    @property
    def phase(self) -> Phase:
        return self.entry.phases[self.number]


def _parts(entry: Entry) -> list[Part]:
    if entry.graph is None:
        return [Part(entry, n, n > 0) for n, phase in enumerate(entry.phases) if not (n and phase.is_empty)]
    parts = []
    for number, early in enumerate(early_visits(entry.graph)):
        parts += [Part(entry, number, False, early), Part(entry, number, True, entry.visits(number) - early)]
    return [each for each in parts if each.times > 1e-12 * entry.visits(each.number)]


class Stream(NamedTuple):
    """The requests of one phase, or of the outside, to one station.

    `visits` is for one run of the phase `source`, to all replicas. From outside it is the arrival rate.
    """

    source: int
    station: Task | Processor
    entry: Entry | None
    call: Call | None
    visits: float
    fan_in: float
    awaited: bool


class Block(NamedTuple):
    """A task's station, its phases, their streams, and the phases that wait for its replies."""

    task: Task
    station: int
    phases: slice
    streams: slice
    callers: Indices


def ratio(a: Array, b: Array) -> Array:
    """The quotient, or 0 where there is nothing to divide by."""
    return a / np.where(b > 1e-200, b, np.inf)


class Streams:
    """All streams of a layered model, as arrays.

    The phases, which may be activities, are in the order of the layers. One more stands for the outside, and
    runs at rate 1.
    """

    def __init__(self, layered: Layered) -> None:
        self.layered = layered
        used = set(reached(layered))
        self.depth = depths(layered)
        self.tasks = [task for task in self.depth if not used.isdisjoint(task.entries)]
        entries = [e for task in self.tasks for e in task.entries if e in used]
        self.phases = [part for entry in entries for part in _parts(entry)]
        if len(self.phases) > MOST_PHASES:
            raise self._too_large(f"{len(self.phases):,} phases, and the limit of layers is {MOST_PHASES:,}")
        self.outside = size = len(self.phases)
        self.first = {part.entry: index for index, part in enumerate(self.phases) if not part.number}
        self.stations: list[Task | Processor] = [*self.tasks, *dict.fromkeys(t.processor for t in self.tasks)]
        self.all = [stream for index in range(size) for stream in self._of_phase(index)]
        for entry in self.first:
            if entry.arrival_rate:
                self.all.append(Stream(size, entry.task, entry, None, entry.arrival_rate, 1, False))
        self._describe_phases()
        self._describe_streams()
        self._find_flows()
        self.blocks = [self._block(task) for task in self.tasks]

    def _block(self, task: Task) -> Block:
        station = self.number[task]
        first, last = np.searchsorted(self.task[:-1], [station, station + 1]).tolist()
        streams = slice(*np.searchsorted(self.source, [first, last]).tolist())
        callers = np.unique(self.source[(self.station == station) & self.awaited])
        return Block(task, station, slice(first, last), streams, callers)

    def _too_large(self, what: str) -> LimitError:
        return LimitError(
            f"the model has {what}", "Describe like parts as replicas.", Location(self.layered.name)
        )

    def _of_phase(self, index: int) -> list[Stream]:
        entry, phase = self.phases[index].entry, self.phases[index].phase
        host, found = entry.task.processor, []
        if phase.demand:
            slices, sharing = self.layered.slices(entry, phase), entry.task.replicas / host.replicas
            found.append(Stream(index, host, None, None, slices, sharing, True))
        for call in phase.calls:
            visits, fan_in = self.layered.requests(entry, call), self.layered.fan(entry, call).into
            stream = Stream(index, call.target.task, call.target, call, visits, fan_in, call.kind == "call")
            found += self._to(call.target, stream) if stream.awaited else [stream]
        return found

    def _to(self, entry: Entry, first: Stream) -> list[Stream]:
        """Return the streams of a call. A forwarded request counts as one more from the waiting sender."""
        found, visits, fan_in = [first], {entry: first.visits}, {entry: first.fan_in}
        senders = self.phases[first.source].entry.task.replicas
        for each in repliers(entry):
            for call in each.forwards:
                target, sent = call.target, visits[each] * call.mean
                visits[target] = visits.get(target, 0) + sent
                fan_in[target] = min(fan_in[each] * self.layered.fan(each, call).into, senders)
                found.append(Stream(first.source, target.task, target, call, sent, fan_in[target], True))
        return found

    def _describe_phases(self) -> None:
        phases = [part.phase for part in self.phases]
        self.number = {station: index for index, station in enumerate(self.stations)}
        self.task = np.array([*(self.number[entry.task] for entry, *_ in self.phases), -1], np.intp)
        self.head = np.array([*(self.first[entry] for entry, *_ in self.phases), self.outside], np.intp)
        self.later = np.array([*(part.late for part in self.phases), False])
        self.repeats = np.array([*(part.times for part in self.phases), 1.0])
        #: The phases of each entry whose graph branches, and the branches of its forks.
        self.graphs = {
            entry: (np.flatnonzero(self.head == head), branches(entry.graph))
            for entry, head in self.first.items()
            if entry.graph and not is_sequence(entry.graph)
        }
        self.think = np.array([*(phase.think for phase in phases), 0.0])
        self.deterministic = np.array([*(phase.deterministic for phase in phases), False])
        self.replicas = np.array([*(entry.task.replicas for entry, *_ in self.phases), 1.0])
        concurrency = Concurrency(self.layered)
        self.servers = np.array([s.threads if isinstance(s, Task) else s.cores for s in self.stations], float)
        self.offered = np.array([concurrency.offered[station] for station in self.stations], float)
        self.queues = self.offered > self.servers

    def _describe_streams(self) -> None:
        streams = self.all
        self.source = np.array([each.source for each in streams], np.intp)
        self.station = np.array([self.number[each.station] for each in streams], np.intp)
        self.target = np.array([self.first[s.entry] if s.entry else self.outside for s in streams], np.intp)
        self.visits = np.array([each.visits for each in streams], float)
        self.fan_in = np.array([each.fan_in for each in streams], float)
        self.awaited = np.array([each.awaited for each in streams], bool)
        copies = np.array([each.station.replicas for each in streams], float)
        #: The requests that one replica gets when every replica of the source runs once.
        self.gain = (
            np.where(self.source == self.outside, 1, self.replicas[self.source] / copies) * self.visits
        )
        self.fan_out = copies * self.fan_in / self.replicas[self.source]
        #: Into how many groups without a common server the replicas of the source fall.
        self.groups = np.maximum(self.replicas[self.source] / self.fan_in, 1)
        self.waits = self.visits * self.awaited
        self.slice, self.slice_scv, self.rank = np.zeros((3, len(streams)))
        for index, each in enumerate(streams):
            if each.entry is None:
                entry, phase = self.phases[each.source].entry, self.phases[each.source].phase
                self.slice[index] = phase.demand / each.visits / entry.task.processor.speed
                self.slice_scv[index] = phase.scv
            if each.station.scheduling in ("HOL", "PR"):
                self.rank[index] = (each.entry or self.phases[each.source].entry.task).priority
        self.shared = np.array([each.station.scheduling == "PS" for each in streams], bool)
        self.preemptive = np.array([each.station.scheduling == "PR" for each in streams], bool)
        #: The streams that can have to wait.
        self.queued = np.flatnonzero(self.queues[self.station])
        groups = [np.flatnonzero(self.station == station) for station in np.flatnonzero(self.queues)]
        if sum(len(group) ** 2 for group in groups) > _MOST_PAIRS:
            raise self._too_large(f"more pairs of calls to one server than the limit of {_MOST_PAIRS:,}")
        #: Each pair of streams at one queue: a request of the first finds those of the second.
        self.finder, self.found = (
            np.concatenate([np.empty(0, np.intp), *(spread(group, len(group)) for group in groups)])
            for spread in (np.repeat, np.tile)
        )
        self.ranked = (
            self.by_station(self.by_finder(np.abs(self.rank[self.finder] - self.rank[self.found]))) > 0
        )

    def _find_flows(self) -> None:
        size, calls = self.outside + 1, self.target != self.outside
        starts, following = np.zeros((size, size)), self.head != np.arange(size)
        np.add.at(starts, (self.target[calls], self.source[calls]), self.gain[calls])
        starts[following, self.head[following]] = self.repeats[following]
        self.users = [task for task in self.tasks if task.reference]
        origins = np.zeros((size, len(self.users) + 1))
        origins[self.outside, -1] = 1
        for column, task in enumerate(self.users):
            origins[[self.first[entry] for entry in task.entries], column] = [*map(task.share, task.entries)]
        #: The share of the cycles of each reference task in which it runs an entry.
        self.cycles = origins[:, :-1].T
        self.customers = np.array([task.threads for task in self.users], float)
        self.pause = np.array([task.think for task in self.users], float)
        #: The runs of each phase for one cycle of each reference task, and last for one unit of time.
        self.runs: Array = np.zeros_like(origins)
        with np.errstate(all="ignore"):
            if np.linalg.slogdet(np.eye(size) - starts)[0] > 0:
                self.runs = np.linalg.solve(np.eye(size) - starts, origins).astype(float)
        if not self.runs.any() or self.runs.min() < -1e-9 * self.runs.max():
            cause = "the model is unstable: each message sets off at least one more"
            raise NotApplicableError(cause, "Lower the asynchronous calls.", Location(self.layered.name))
        self.runs = np.maximum(self.runs, 0)

    def by_phase(self, values: Array) -> Array:
        """Sums over the streams of each phase."""
        return np.bincount(self.source, values, self.outside + 1).astype(float, copy=False)

    def by_finder(self, values: Array) -> Array:
        """Sums over the pairs in which each stream is the first."""
        return np.bincount(self.finder, values, len(self.all)).astype(float, copy=False)

    def by_entry(self, values: Array) -> Array:
        """Sums over the runs of phases in one request to each entry, at the place of its first phase."""
        return np.bincount(self.head, values * self.repeats, self.outside + 1).astype(float, copy=False)

    def by_station(self, values: Array) -> Array:
        return np.bincount(self.station, values, len(self.stations)).astype(float, copy=False)
