"""A server's view of one class in one queue, and what its jobs do when their service ends."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from tcgen.extend import Component, Expr, Job, Step, Timing, total
from tcgen.extend.provisional import TRUE, ZERO, Edge, draw, flattened, substitute

from .._blocking.waits import Waiter, Waits
from .._queues import SimpleQueue
from .._storage import indexed
from .base import ServerBase


@dataclass(eq=False)
class Exit:
    """A route with its blocking rule. `fits` tells whether the target has room once the job has left."""

    edge: Edge
    blocking: str
    fits: Expr
    waiter: Waiter | None = None


class Stage(NamedTuple):
    """How far a job's service has come: its destination, if that is fixed, and its phase."""

    exit: Exit | None
    phase: int


@dataclass(eq=False)
class JobGroup:
    """Jobs that cannot be told apart: in service at one stage, or waiting in one phase of their patience.

    `move(new, step)` takes one to another stage or phase, and `remove(step)` takes one out.
    """

    lane: "Lane"
    stage: int
    count: Expr
    move: Callable[[int, Step], None] = field(default=lambda _new, _step: None)
    remove: Callable[[Step], None] = field(default=lambda _step: None)
    position: int | None = None


class Lane:
    """The jobs of one class in one queue, as their server sees them.

    It exists from `connect` on. Stage 0 is that of a job whose service has just begun. `rank` is the first of
    the lanes that have its priority. A tagged job has a lane of its own, `beside` that of its class.
    """

    def __init__(
        self, server: ServerBase, queue: SimpleQueue, job_class: int, beside: "Lane | None" = None
    ) -> None:
        self.server, self.queue, self.job_class = server, queue, job_class
        self.job = Job(job_class, tagged=beside is not None)
        self.rank: Lane = beside.rank if beside else self
        names = [
            queue.label * (len(server.queues) > 1),
            queue.class_name(job_class),
            "tagged" * self.job.tagged,
        ]
        self.name = ",".join(filter(None, names))
        self.timing: Timing = server.timing_of(queue, job_class)
        self.patience = queue.patience.of(job_class)
        self.length: Expr = (
            queue.tagged[job_class] if beside else queue.lengths[job_class] - queue.tagged.get(job_class, 0)
        )
        self.at_start = 0 if beside else int(queue.at_start.get(job_class, 0))
        self.exits = [self._exit(edge) for edge in flattened(server.edges(Job(job_class)))]
        self._exits = {each.edge: each for each in self.exits}
        for number, each in enumerate(self.exits, 1):
            if each.blocking == "BAS":
                name = indexed("Blocked", self.name, number if len(self.exits) > 1 else None)
                most = min(server.servers, sum(q.most(q.kinds) for q in server.queues))
                count = server.component(name, min(server.servers, queue.capacity(job_class)), private=True)
                waiter = Waiter(server, count, (count,), most, each.fits, partial(self._unblock, each))
                each.waiter = server.shared(Waits).add(waiter)
        self.blocked = total(each.waiter.count for each in self.exits if each.waiter)
        #: The jobs that wait or are in service.
        self.present = self.length - self.blocked
        #: The servers that work for it; the server fills this in.
        self.working = ZERO

        rules = {each.blocking for each in self.exits}
        #: Whether a job draws its destination before its service can begin.
        self.draws_first = "BBS" in rules and len(self.exits) > 1
        phases = range(self.timing.phases if self.timing.renews else 1)
        if self.draws_first:
            self.stages = [Stage(None, 0), *(Stage(each, phase) for each in self.exits for phase in phases)]
        else:
            fixed = (
                [each for each in self.exits if each.blocking == "RS_fixed"] if len(self.exits) > 1 else []
            )
            first = self.exits[0] if "BBS" in rules else None
            self.stages = [Stage(each, phase) for each in (first, *fixed) for phase in phases]
        #: The phase of a service process that goes on from job to job.
        self.process: Component | None = beside.process if beside else None
        if not self.timing.renews and not beside:
            self.process = server.component(indexed("ServicePhase", self.name), self.timing.phases, 1, low=1)

    def _exit(self, edge: Edge) -> Exit:
        blocking = self.server.blocking_on(edge)
        if blocking == "loss" or self._returns(edge):
            return Exit(edge, "loss", TRUE)
        length = self.queue.lengths[self.job_class]
        fits = substitute(edge.may_send(), {length: length - 1}) > 0
        return Exit(edge, "loss" if fits is TRUE else blocking, fits)

    def _returns(self, edge: Edge) -> bool:
        """Whether the edge leads straight back to the place that the job has left."""
        queue, job_class = self.queue, edge.job.kind
        return edge.target is queue and (job_class == self.job_class or job_class not in queue.nu.special)

    def stage_names(self) -> list[str]:
        """A short index for each stage."""
        several = self.stages[-1].phase > 0
        names = []
        for stage in self.stages:
            route = f"route {self.exits.index(stage.exit) + 1}" if stage.exit and len(self.exits) > 1 else ""
            names.append(",".join(filter(None, [self.name, route, f"phase {stage.phase + 1}" * several])))
        return names

    def may_work(self, stage: int) -> Expr:
        """False while a job at this stage is blocked before service."""
        destination = self.stages[stage].exit
        return destination.fits if destination and destination.blocking == "BBS" else TRUE

    def draw_exit(self, step: Step) -> Exit:
        return self._exits[draw(list(self._exits), step)]

    def complete(self, group: JobGroup, step: Step) -> None:
        """End a job's service: it departs, is blocked, or is served again."""
        way = self.stages[group.stage].exit or self.draw_exit(step)
        if way.blocking == "BBS":
            step.assume(way.fits)
        with step.when(way.fits):
            group.remove(step)
            self._depart(way, step)
        with step.otherwise():
            if way.waiter:
                group.remove(step)
                way.waiter.join(step)
            else:
                again = Stage(way, 0)
                group.move(self.stages.index(again) if again in self.stages else 0, step)
        self.server.wake(step)

    def _unblock(self, way: Exit, step: Step) -> None:
        self._depart(way, step)
        self.server.wake(step)

    def _depart(self, way: Exit, step: Step) -> None:
        job = self.queue.depart(self.job, "throughput", step)
        if way.blocking != "loss" or self._returns(way.edge):
            step.assume(way.edge.may_send() > 0)
        way.edge.send(step, job)
