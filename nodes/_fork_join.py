"""Splitting a job, and waiting for its parts."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property, partial
from typing import Any

from tcgen.extend import UNBOUNDED, Component, Expr, Job, Reward, Step, all_of, attribute, total, where
from tcgen.extend.provisional import Edge, WiredNodeType, draw, flattened, shown_as, substitute

from ._blocking.takes import Takes
from ._blocking.waits import Waiter, Waits
from ._routers import Passing
from ._storage import WaitingRoom, indexed

_MOST_BRANCHES = 1000


def all_fit(edges: Iterable[Edge]) -> Expr:
    """Whether a job can be sent along each of the edges, one after another."""
    filled: Counter[Component] = Counter()
    conditions = []
    for edge in edges:
        room = edge.may_send()
        conditions.append(substitute(room, {c: c + filled[c] for c in room.components if c in filled}) > 0)
        filled.update(edge.fills())
    return all_of(conditions)


@shown_as("Routing", "fork", "Fork", shape="bar", label="Copy to several")
class Fork(Passing):
    """Sends a copy of each job to every target, or loses it whole if one is full. `t[Q] = 2` sends two."""

    name = "fork_loss"
    conserves_jobs = False
    Multiplier: int | None = attribute(
        "the number of copies; the routes must sum to it", "count", default=None, at_least=1
    )

    def onward(self, job: Job) -> list[Edge]:
        edges = self.copies(job)
        if self.Multiplier not in (None, len(edges)):
            cause = f"has Multiplier = {self.Multiplier}, but its routes sum to {len(edges)}"
            raise self.error(cause, "Give it t[Queue] = 1 for each copy.")
        if self.class_name(job.kind) in self.wiring.mobiles:
            raise self.error(
                f"would split {self.class_name(job.kind)}, which is one named job", "Route it past."
            )
        return edges

    def may_send(self, job: Job) -> Expr:
        return where(all_fit(self.onward(job)), 1, 0)

    def fills(self, job: Job) -> dict[Component, int]:
        return dict(sum((Counter(edge.fills()) for edge in self.onward(job)), Counter()))

    def send(self, job: Job, step: Step) -> None:
        edges = [draw(flattened([edge]), step) for edge in self.onward(job)]
        with step.when(~all_fit(edges)):
            self.lose(job, step)
        with step.otherwise():
            self.passed(job, step)
            self.wiring.draft.records.drop(self, step)
            for edge in edges:
                edge.send(step)

    def define(self) -> None:
        super().define()
        self.report(
            "loss_rate", {job_class: self.counter("loss_rate", job_class) for job_class in self.kinds}
        )


@shown_as("Routing", "join", "Join", shape="bar", label="Match any parts")
class Join(WiredNodeType):
    """Local queues, chosen as `t[Join, 2]`. When none is empty, one job of each goes on as one.

    Jobs are joined class by class. If each local queue gets a class of its own, the first one's goes on.
    After `(Next, Join): take`, the parts stay in their queues until Next has room.
    """

    name = "join_loss"
    immediate = holds_jobs = True
    conserves_jobs = False
    Multiplier: int = attribute("the number of local queues", "count", at_least=1)
    nu: float = attribute("the capacity of each", "count", default=UNBOUNDED, at_least=1)

    def __init__(self, *context: Any) -> None:
        super().__init__(*context)
        self._arriving: dict[int, set[int]] = {}

    def accept(self, job: Job) -> Job:
        if self.Multiplier > _MOST_BRANCHES:
            raise self.error(
                f"has more local queues than the limit of {_MOST_BRANCHES}", "Join in two steps."
            )
        port = 1 if job.port is None and self.Multiplier == 1 else job.port
        if port is None or not 1 <= port <= self.Multiplier:
            cause = f"has the local queues 1 to {self.Multiplier}, and a route to it must name one"
            raise self.error(cause, f"Write t[{self.label}, 1] = 1.")
        return Job(job.kind if self.wiring.classes else 0, port)

    def onward(self, job: Job) -> Iterable[Edge]:
        self._arriving.setdefault(job.port or 1, set()).add(job.kind)
        return self.edges(Job(job.kind)) if job.port == 1 else ()

    def sources(self) -> Iterable[Job]:
        return [Job(0, 1)] if any(ref.node == self.label for ref, _ in self.wiring.initial) else []

    @cached_property
    def _sets(self) -> list[tuple[int, ...]]:
        """The classes that are joined with each other, one for each local queue."""
        job_classes = [sorted(self._arriving.get(port, ())) for port in range(1, self.Multiplier + 1)]
        if all(len(each) == 1 for each in job_classes):
            return [tuple(each[0] for each in job_classes)]
        if any(each and each != self.kinds for each in job_classes):
            cause = (
                "gets different mixes of classes in its local queues, so it cannot tell which belong together"
            )
            raise self.error(cause, "Send the same classes to all, or one class to each.")
        return [(job_class,) * self.Multiplier for job_class in self.kinds]

    def declare(self) -> None:
        self._lengths: dict[tuple[int, int], Component] = {}
        for job_classes in self._sets:
            for port, job_class in enumerate(job_classes, 1):
                name = indexed("Length", port, self.class_name(job_class) if len(self._sets) > 1 else None)
                self._lengths[port, job_class] = self.component(name, self.nu)
                self.holds(self._lengths[port, job_class], job_class)
        self.publish("Length", total(self._lengths.values()))

    def connect(self) -> None:
        self._ways: dict[tuple[int, ...], dict[Edge, Waiter | None]] = {}
        for job_classes in self._sets:
            edges = flattened(self.edges(Job(job_classes[0])))
            self._ways[job_classes] = dict.fromkeys(edges)
            for number, edge in enumerate(edges, 1):
                if self.shared(Takes).cover(self.label, edge):
                    name = indexed("Blocked", self.class_name(job_classes[0]), number if edges[1:] else None)
                    count, go = (
                        self.component(name, self.nu, private=True),
                        partial(self._depart, job_classes, edge),
                    )
                    room = (
                        WaitingRoom(self, job_classes[0], title=f"{name}.Jobs") if self.wiring.timed else None
                    )
                    waiter = Waiter(self, count, (count,), self.nu, edge.may_send() > 0, go, room)
                    self._ways[job_classes][edge] = self.shared(Waits).add(waiter)

    def may_send(self, job: Job) -> Expr:
        return self.nu - total(length for (port, _), length in self._lengths.items() if port == job.port)

    def fills(self, job: Job) -> dict[Component, int]:
        return {self._lengths[job.port or 1, job.kind]: 1}

    def send(self, job: Job, step: Step) -> None:
        own = job.port or 1
        job_classes = next(job_classes for job_classes in self._sets if job_classes[own - 1] == job.kind)
        others = [
            self._lengths[port, job_class] for port, job_class in enumerate(job_classes, 1) if port != own
        ]
        joined = total(waiter.count for waiter in self._ways[job_classes].values() if waiter)
        with step.when(self.may_send(job) <= 0):
            self.lose(job, step)
        with step.otherwise():
            self.wiring.draft.records.drop(self, step)
            with step.when(~all_of(length > joined for length in others)):
                step.add(self._lengths[own, job.kind])
            with step.otherwise():
                edge = draw(list(self._ways[job_classes]), step)
                waiter = self._ways[job_classes][edge]
                # Room that this very event has made belongs to those who were waiting for it.
                with step.when(waiter is None or waiter.can_go & ~waiter.group.any_can_go):
                    self._depart(job_classes, edge, step, arriving=own)
                with step.otherwise():
                    if waiter:
                        step.add(self._lengths[own, job.kind])
                        self.wiring.draft.records.require(step)
                        waiter.join(step)

    def _depart(
        self, job_classes: tuple[int, ...], edge: Edge, step: Step, arriving: int | None = None
    ) -> None:
        for port, job_class in enumerate(job_classes, 1):
            if port != arriving:
                step.add(self._lengths[port, job_class], -1)
                self.made_room(self._lengths[port, job_class], step)
        step.count(self.counter("throughput", job_classes[0]))
        edge.send(step)

    def define(self) -> None:
        state = self.wiring.draft.state
        if any(
            all(state[self._lengths[key]] for key in enumerate(job_classes, 1)) for job_classes in self._sets
        ):
            raise self.error("starts with a job in every local queue", "Start the joined job further on.")
        lengths = {
            k: total(n for (_, job_class), n in self._lengths.items() if job_class == k) for k in self.kinds
        }
        parts = {
            job_class: Reward(
                counters=tuple(
                    self.counter("throughput", s[0]) for s in self._sets for k in s if k == job_class
                )
            )
            for job_class in self.kinds
        }
        self.report("length", lengths)
        self.report(
            "throughput",
            {job_classes[0]: self.counter("throughput", job_classes[0]) for job_classes in self._sets},
        )
        self.report("response_time", lengths, per=parts)
        self.report("waiting_time", lengths, per=parts)
        self.report(
            "loss_rate", {job_class: self.counter("loss_rate", job_class) for job_class in self.kinds}
        )
