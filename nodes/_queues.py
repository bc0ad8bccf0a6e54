"""Waiting rooms."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Any, Protocol

from tcgen import NotApplicableError
from tcgen.extend import (
    UNBOUNDED,
    ByClass,
    Component,
    Expr,
    Job,
    NodeType,
    Obstacle,
    Outline,
    Reward,
    Step,
    Timing,
    Visit,
    attribute,
    maximum,
    minimum,
    total,
)
from tcgen.extend.provisional import (
    HAND,
    LARGEST,
    TRUE,
    ZERO,
    Action,
    Edge,
    Ref,
    Route,
    Urgency,
    shown_as,
)

from ._detours import DetourAttributes, Diverting
from ._outlines import add_obstacle, steady_time
from ._storage import WaitingRoom, indexed

_OUTCOMES = {"throughput": "served", "abandon_rate": "abandoned", "taken": "taken"}


class QueueService(Protocol):
    """What a queue asks of the library's `server`. A server of another type only takes its jobs."""

    #: Whether the lengths of its queues are all of its state.
    stateless: bool

    def offered(self, queue: "SimpleQueue", job: Job, step: Step) -> None:
        """A job has come to the queue, and may yet be turned away."""

    def arrived(self, queue: "SimpleQueue", job: Job, step: Step, initial: bool = False) -> None:
        """A job is about to be added to the queue; or in a timed model, an `initial` one to be lined up."""

    def withdraw(self, queue: "SimpleQueue", job: Job, step: Step) -> None:
        """Let go of the last waiting job of a class, or else of one in service."""

    def present(self, queue: "SimpleQueue", job_class: int) -> Expr:
        """The jobs of a class that wait or are in service, and so are not blocked."""

    def working(self, queue: "SimpleQueue", job_class: int) -> Expr:
        """The jobs of a class that are being served; one that has a share of a server counts by that."""

    def define_abandonment(self, queue: "SimpleQueue", job: Job, leave: Action) -> None:
        """Declare the transitions in which waiting jobs lose patience; `leave` takes one out of the queue."""


class QueueAttributes(DetourAttributes):
    nu: ByClass[float] = attribute(
        "the capacity, jobs in service included; all classes share it, and `nu[Class]` limits one",
        "count",
        default=UNBOUNDED,
        at_least=1,
        index="class",
    )
    patience: ByClass[Timing | None] = attribute(
        "how long a waiting job stays before it abandons", "duration", default=None, index="class"
    )


@shown_as("Parts", "queue", "Queue", shape="box", label="Unordered queue")
class SimpleQueue(QueueAttributes, Diverting):
    """A passive waiting room that counts its jobs by class. A job stays in it while it is being served.

    Its one route, `t[Server] = 1`, names its server. Without one it is a buffer that transitions take from.
    """

    name = "simple_queue"
    keeps_order = False
    keeps_records = True

    def __init__(self, *context: Any) -> None:
        super().__init__(*context)
        self.server: NodeType | None = None
        #: The server, from `connect` on, if it is the library's and any job comes here.
        self.service: QueueService | None = None
        self.at_start: dict[int, float] = {}

    def check_route(self, route: Route, target: NodeType) -> None:
        plain = (
            route.source is None and route.arrives_as is None and (self.value(route.probability) == 1) is TRUE
        )
        if self.server is not None or not plain:
            raise self.error("must have one route, to its server", "Write t[Server] = 1.", route.place)
        self.attach(target)

    def attach(self, server: NodeType) -> None:
        self.server = server
        server.serve(self)

    def initialize(self, member: Ref, value: float) -> bool:
        if member.member.casefold() != "length" or len(member.index) > 1:
            return False
        if not member.index and len(self.local_classes or self.wiring.network.classes) > 1:
            remedy = f"Write {self.label}.Length[{self.class_name(0)}] = {value:g}."
            raise self.error("has several classes, so its initial jobs need one", remedy, member.place)
        job_class = self.class_number(member.index[0], member.place) if member.index else 0
        if self.class_name(job_class) in self.wiring.mobiles:
            raise self.error(
                "cannot be given a named job here", "Set the job's attribute `at`.", member.place
            )
        self.start_with(job_class, value, member)
        return True

    def start_with(self, job_class: int, jobs: float, member: Ref) -> None:
        """Hold some jobs of a class at the start."""
        self.at_start[job_class] = self.at_start.get(job_class, 0) + jobs
        too_many = (
            self.at_start[job_class] > min(self.capacity(job_class), LARGEST)
            or sum(self.at_start.values()) > self.nu.common
        )
        if too_many or not jobs >= 0:
            remedy = f"It holds from 0 to {min(self.capacity(job_class), LARGEST):,} jobs."
            raise self.error(f"cannot start with {sum(self.at_start.values()):g} jobs", remedy, member.place)

    def capacity(self, job_class: int) -> float:
        return min(self.nu.common, self.nu.of(job_class))

    def most(self, job_classes: Iterable[int]) -> float:
        """The most jobs of these classes that it can ever hold."""
        each = (
            1 if self.class_name(job_class) in self.wiring.mobiles else self.capacity(job_class)
            for job_class in job_classes
        )
        return min(self.nu.common, sum(each), self.wiring.most_jobs(self))

    def sources(self) -> Iterable[Job]:
        job_classes = range(len(self.local_classes)) or [
            job_class for job_class, jobs in self.at_start.items() if jobs
        ]
        return map(Job, job_classes)

    def accept(self, job: Job) -> Job:
        if not self.local_classes:
            return super().accept(job)
        return Job(self.class_number(job.kind + 1 if job.port is None else job.port))

    def onward(self, job: Job) -> Iterable[Edge]:
        return [*([] if self.server is None else [Edge(self, self.server, job)]), *self.detour_edges(job)]

    def declare(self) -> None:
        self.lengths: dict[int, Component] = {}
        for job_class in self.kinds:
            jobs, name = self.at_start.get(job_class, 0), indexed("Length", self.class_name(job_class))
            if jobs != int(jobs):
                raise self.error(f"cannot start with {jobs:g} jobs", "A Markov chain needs a whole number.")
            up_to = 1 if self.class_name(job_class) in self.wiring.mobiles else self.capacity(job_class)
            self.lengths[job_class] = self.component(name, up_to, int(jobs), private=True)
            self.publish(name, self.lengths[job_class])
            self.holds(self.lengths[job_class], job_class)
        tag = self.wiring.draft.tag
        #: For each class, 1 while the tagged job is one of its jobs here.
        self.tagged = {
            job_class: self.component(indexed("Tagged", self.class_name(job_class)), 1, private=True)
            for job_class in self.kinds
            if tag and tag.may_be_at(self, job_class)
        }
        self.length = total(self.lengths.values())
        self._room, self.most_in_all = self.nu.common - self.length, self.most(self.kinds)
        self.publish("Length", self.length)
        self.check_detours(
            any(self.capacity(k) < UNBOUNDED for k in self.kinds) or not self.kinds,
            any(map(self.patience.of, self.kinds)) or not self.kinds,
        )
        #: In a timed model, the waiting jobs of each class.
        self.rooms = {k: WaitingRoom(self, k, self.patience.of(k)) for k in self.kinds if self.wiring.timed}
        self._changes: dict[int, Component] = {}

    def may_send(self, job: Job) -> Expr:
        own = self.nu.special.get(job.kind, UNBOUNDED)
        return minimum(self._room, own - self.lengths[job.kind])

    def fills(self, job: Job) -> dict[Component, int]:
        return {self.lengths[job.kind]: 1} if job.kind in self.lengths else {}

    def send(self, job: Job, step: Step) -> None:
        self.wiring.draft.records.require(step)
        self._offered(job, step)
        tag = self.wiring.draft.tag
        if tag and tag.queue is self and tag.quantity == "delay":  # those that are turned away count too
            tag.offer(job, step, partial(self._admit, step=step))
        else:
            self._admit(job, step)

    def _offered(self, job: Job, step: Step) -> None:
        if self.rooms:
            self.rooms[job.kind].offered(step)
            if self.service:
                self.service.offered(self, job, step)

    def _admit(self, job: Job, step: Step) -> None:
        tag = self.wiring.draft.tag
        with step.when(self.may_send(job) <= 0):
            self.turn_away(self._untagged(job, step, served=False), step, self.on_loss)
        with step.otherwise():
            if tag and tag.queue is self and tag.quantity != "delay":
                tag.offer(job, step, partial(self._store, step=step))
            else:
                self._store(job, step)

    def _untagged(self, job: Job, step: Step, served: bool) -> Job:
        """The job as it goes on from here. If it is followed at this node alone, that is over."""
        if (tag := self.wiring.draft.tag) and tag.queue is self:
            tag.finish(job._replace(new=False), step, served or tag.quantity != "delay")
            return job._replace(tagged=False)
        return job

    def _store(self, job: Job, step: Step, initial: bool = False) -> None:
        records = self.wiring.draft.records
        records.arrive(self, math.nan if initial else self.length, step)
        if self.service:
            self.service.arrived(self, job, step, initial)
        elif self.rooms:
            self.rooms[job.kind].enter(step)
        records.put_down(step)
        if not initial:
            step.add(self.lengths[job.kind])
        if job.tagged:
            step.add(self.tagged[job.kind])

    def depart(self, job: Job, counter: str, step: Step) -> Job:
        """A job leaves, after its server has let go of it. Returns the job as it goes on."""
        step.add(self.lengths[job.kind], -1)
        step.count(self.counter(counter, job.kind))
        self.made_room(self.lengths[job.kind], step)
        if job.tagged:
            step.add(self.tagged[job.kind], -1)
        self.wiring.draft.records.depart(self, self.class_name(job.kind), _OUTCOMES[counter], step)
        return self._untagged(job, step, served=counter == "throughput")

    def may_take(self, job: Job) -> Expr:
        if job.kind not in self.lengths:
            return ZERO
        return self.service.present(self, job.kind) if self.service else self.lengths[job.kind]

    def take(self, job: Job, step: Step) -> None:
        """Give up the last waiting job of the class, or else one of those in service.

        A queue that the library's `server` does not serve gives up its first job.
        """
        self._refuse_tags()
        if job.kind in self.lengths:
            if self.rooms:  # the taker may send the job on, or end it, or just forget it
                self._forget(step)
                step.later(self._forget)
            if self.service:
                self.service.withdraw(self, job.plain, step)
            elif self.rooms:
                step.set(HAND, self.rooms[job.kind].pool.find(step))
                self.rooms[job.kind].leave(step)
            self.depart(job.plain, "taken", step)

    def _forget(self, step: Step) -> None:
        self.wiring.draft.records.drop(self, step)

    def _refuse_tags(self) -> None:
        if self.tagged:
            cause = f"a job cannot be followed through {self.label}, because another node takes jobs from it"
            raise NotApplicableError(cause, "Use the mean response time.", self.place)

    def change(self, member: Ref, value: Expr, step: Step) -> None:
        self._refuse_tags()
        old = self.may_change(member)
        job_class = next((job_class for job_class, length in self.lengths.items() if length is old), None)
        if job_class is None:
            return super().change(member, value, step)
        gain, job = value - old, Job(job_class)
        stateless = self.service is None or self.service.stateless
        if not (stateless or self.rooms) and not (gain.is_constant and abs(gain.data) <= 200):
            cause = "has a server with a state, so its length can change only by a fixed number up to 200"
            raise self.error(cause, "Use a transition that takes one job at a time.", member.place)
        with step.when((gain > self.may_send(job)) | (-gain > self.may_take(job))):
            step.refuse(f"{member.data} is set outside its range", "Strengthen the guard.", member.place)
        if self.rooms:
            step.add(self._change_of(job_class), gain)
        elif stateless:
            step.count(self.counter("taken", job_class), maximum(-gain, 0))
            step.set(self.lengths[job_class], value)
            self.made_room(self.lengths[job_class], step, max(0, -gain.low))
        else:
            for _ in range(abs(gain.data)):
                (self.send if gain.data > 0 else self.take)(job, step)
        return None

    def _change_of(self, job_class: int) -> Component:
        """The jobs that are still to be added, or taken, because the length has been set."""
        if job_class not in self._changes:
            name = indexed("Change", self.class_name(job_class))
            change = self._changes[job_class] = self.component(name, LARGEST, low=-LARGEST, private=True)

            def move(step: Step) -> None:
                with step.when(change > 0):
                    step.add(change, -1)
                    self.send(Job(job_class), step)
                with step.otherwise():
                    step.add(change)
                    self.take(Job(job_class), step)

            self.wiring.draft.on_defined.append(
                partial(self.reaction, "is set", change != 0, move, Urgency.MOVE)
            )
        return self._changes[job_class]

    def _line_up(self) -> None:
        """Give each initial job a record, class by class."""
        timed, before = self.wiring.timed, TRUE
        assert timed is not None

        def line_up(job_class: int, left: Component, step: Step) -> None:
            step.add(left, -1)
            timed.records.create(step)
            for listener in timed.on_initial_job:
                listener(self, job_class, step)
            self._offered(Job(job_class), step)
            self._store(Job(job_class), step, initial=True)

        for job_class in (each for each in self.kinds if self.at_start.get(each)):
            jobs = int(self.at_start[job_class])
            left = self.component(indexed("Initial", self.class_name(job_class)), jobs, jobs, private=True)
            self.reaction("lines up", before & (left > 0), partial(line_up, job_class, left), Urgency.MOVE)
            before = left == 0

    def define(self) -> None:
        if timed := self.wiring.timed:
            self._line_up()
            for job_class, room in self.rooms.items() if not self.service else ():
                timed.withdrawals.append(
                    (self, room.pool, partial(self.withdraw, Job(job_class), room.leave))
                )
        impatient = [job_class for job_class in self.kinds if self.patience.of(job_class) is not None]
        for job_class in impatient:
            self._define_abandonment(job_class)
        ways = ("throughput", "abandon_rate", "taken")
        visits = {
            job_class: Reward(counters=tuple(self.counter(way, job_class) for way in ways))
            for job_class in self.kinds
        }
        self.report("length", self.lengths)
        self.report("response_time", self.lengths, per=visits)
        if self.service or self.server is None:
            idle = {
                k: jobs - self.service.working(self, k) if self.service else jobs
                for k, jobs in self.lengths.items()
            }
            self.report("waiting_time", idle, per=visits)
        self.report(
            "loss_rate", {job_class: self.counter("loss_rate", job_class) for job_class in self.kinds}
        )
        if impatient:
            self.report(
                "abandon_rate",
                {job_class: self.counter("abandon_rate", job_class) for job_class in self.kinds},
            )

    def _define_abandonment(self, job_class: int) -> None:
        patience = self.patience.of(job_class)
        assert patience is not None
        if self.service:
            for job in [Job(job_class), *[Job(job_class, tagged=True)] * (job_class in self.tagged)]:
                self.service.define_abandonment(self, job, partial(self._abandon, job))
        elif self.server is not None:
            raise self.error("has a patience that needs a server of the type `server`", "Route it to one.")
        elif room := self.rooms.get(job_class):

            def abandon(step: Step) -> None:
                room.leave(step)
                self._abandon(Job(job_class), step)

            room.define(abandon)
        elif patience.phases > 1:
            self.wiring.draft.needs_jobs(self, "has no server, and a patience that is not exponential")
        else:
            rate = patience.moves[0].rate * self.value(patience.scale, job_class) * self.lengths[job_class]
            self.transition(
                "abandonment", self.lengths[job_class] > 0, rate, partial(self._abandon, Job(job_class))
            )

    def _abandon(self, job: Job, step: Step) -> None:
        gone = self.depart(job, "abandon_rate", step)
        self.divert(gone, step, self.on_abandon, lambda: self.vanish(gone, step))

    def withdraw(self, job: Job, remove: Action, step: Step) -> None:
        """End the job in hand, which is not wanted any more. `remove` takes it from where it is kept."""
        remove(step)
        self.vanish(self.depart(job, "taken", step), step)

    def prepare(self) -> None:
        patiences = (self.patience.common, *self.patience.special.values())
        self.wiring.prefers_jobs |= self.server is None and any(
            each and each.phases > 1 for each in patiences
        )

    def follows_tagged_job(self, whole_system: bool) -> bool:
        return hasattr(self.server, "queues")

    @property
    def is_centre(self) -> bool:
        """Whether it is a service centre in an outline."""
        return self.server is not None

    def outline(self, outline: Outline) -> None:
        outline.population.update(
            {Visit(self.label, job_class): jobs for job_class, jobs in self.at_start.items() if jobs}
        )
        if self.server is None:
            outline.obstacles.append(Obstacle(self.label, "is a queue with no server", self.place))
        for job_class in (each for each in self.kinds if self.patience.of(each) is not None):
            time = None if self.on_abandon else steady_time(self, self.patience.of(job_class), job_class)
            outline.patiences |= {Visit(self.label, job_class): time} if time else {}
            add_obstacle(outline, self, "has jobs that abandon it", described=bool(time))


@shown_as("Parts", "queue", "Queue", shape="box", label="Ordered queue")
class OrderedQueue(SimpleQueue):
    """A waiting room whose jobs keep their order of arrival, as FCFS needs for several classes.

    The order becomes part of the state only where it matters.
    """

    name = "ordered_queue"
    keeps_order = True
