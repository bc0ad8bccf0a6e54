"""A layered queueing network: tasks that run on processors, and call each other's entries."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from tcgen._base.errors import Location
from tcgen._network.network import UserMeasure

from .graphs import Graph, Precedence

PHASES = 3
#: In the chain, a slice that varies less is given this squared coefficient of variation: that of 25 stages.
LEAST_SCV = 0.04
Scheduling = Literal["FCFS", "PS", "HOL", "PR", "SIRO"]


@dataclass(eq=False)
class Processor:
    """A processor. With infinitely many `cores`, it is a delay."""

    name: str
    place: Location
    scheduling: Scheduling = "FCFS"
    cores: float = 1
    replicas: int = 1
    speed: float = 1.0


@dataclass(eq=False)
class Task:
    """A software server with one or more threads, on a processor.

    The threads of a `reference` task are customers: each thinks, runs one of its entries, and starts over.

    `priority` counts at the processor, and the greater goes first. At most `capacity` messages can
    wait or be in their first phase. Its `activities` and `precedences` are those that the file draws.
    """

    name: str
    place: Location
    processor: Processor = field(repr=False)
    reference: bool = False
    scheduling: Scheduling = "FCFS"
    threads: float = 1
    replicas: int = 1
    think: float = 0.0
    priority: int = 0
    capacity: float = math.inf
    entries: "list[Entry]" = field(default_factory=list, repr=False)
    activities: "dict[str, Phase]" = field(default_factory=dict, repr=False)
    precedences: list[Precedence] = field(default_factory=list, repr=False)

    def share(self, entry: "Entry") -> float:
        """The chance that a customer's cycle runs an entry."""
        return entry.weight / math.fsum(each.weight for each in self.entries)

    @property
    def width(self) -> int:
        """An upper bound on the activities that one thread runs at once."""
        return max((each.graph.width for each in self.entries if each.graph), default=1)


@dataclass(eq=False)
class Call:
    """A synchronous call, a message or a forward.

    `mean` is the number of requests to each replica that is in reach; for a forward, it is the probability of
    one in all.
    """

    target: "Entry"
    mean: float
    place: Location
    kind: Literal["call", "send", "forward"] = "call"


@dataclass(eq=False)
class Phase:
    """A phase or an activity: a pause of `think`, then the `demand` in slices, with calls between them.

    `scv` is the squared coefficient of variation of a slice.
    """

    demand: float = 0.0
    scv: float = 1.0
    think: float = 0.0
    deterministic: bool = False
    calls: list[Call] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        return not (self.demand or self.think or self.calls)


@dataclass(eq=False)
class Entry:
    """One service of a task. The first phase ends with the reply, or with one of the `forwards`.

    If it has a `graph`, its `phases` are the activities of that, and all that follows the reply is a second
    phase.
    """

    name: str
    place: Location
    task: Task = field(repr=False)
    phases: list[Phase] = field(default_factory=lambda: [Phase() for _ in range(PHASES)], repr=False)
    forwards: list[Call] = field(default_factory=list, repr=False)
    arrival_rate: float = 0.0
    priority: int = 0
    #: A customer draws one of its task's entries in proportion to this.
    weight: float = 1.0
    graph: Graph | None = field(default=None, repr=False)

    @property
    def forks(self) -> bool:
        return self.graph is not None and self.graph.width > 1

    def visits(self, number: int) -> float:
        """How often a request runs one of its phases or activities, on average."""
        return self.graph.visits[number] if self.graph else 1.0

    @property
    def calls(self) -> list[Call]:
        """Those of all phases, and the forwards."""
        return [*(call for phase in self.phases for call in phase.calls), *self.forwards]

    @property
    def has_later_phases(self) -> bool:
        if graph := self.graph:
            return bool(graph.replies) and (
                self.forks or any(graph.onward[at] is not None for at in graph.replies)
            )
        return not all(phase.is_empty for phase in self.phases[1:])


class Fan(NamedTuple):
    """Each replica of the client calls `out` replicas of the server, and each of those has `into` clients."""

    out: int = 1
    into: int = 1


@dataclass(eq=False)
class Layered:
    """A layered queueing network.

    `fans` has the pairs (client, server) between which calls go. `warnings` go into every result.
    """

    name: str
    processors: list[Processor] = field(default_factory=list)
    tasks: list[Task] = field(default_factory=list)
    fans: dict[tuple[Task, Task], Fan] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    #: Percentiles, probabilities and service levels.
    measures: list[UserMeasure] = field(default_factory=list)

    @property
    def entries(self) -> list[Entry]:
        return [entry for task in self.tasks for entry in task.entries]

    def links(self) -> Iterator[tuple[Entry, Call]]:
        """Every call and forward, with the entry that makes it."""
        return ((entry, call) for entry in self.entries for call in entry.calls)

    def fan(self, entry: Entry, call: Call) -> Fan:
        return self.fans.get((entry.task, call.target.task), Fan())

    def requests(self, entry: Entry, call: Call) -> float:
        """The mean number of requests that a call makes to all replicas together."""
        return call.mean * (1 if call.kind == "forward" else self.fan(entry, call).out)

    def slices(self, entry: Entry, phase: Phase) -> float:
        return 1 + sum(self.requests(entry, call) for call in phase.calls)
