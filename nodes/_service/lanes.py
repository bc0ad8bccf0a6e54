"""A server's view of one class in one queue, and what its jobs do when their service ends."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from tcgen.extend import Component, Expr, Job, Step, Timing, total
from tcgen.extend.provisional import (
    FALSE,
    TRUE,
    ZERO,
    Countdown,
    Edge,
    Pool,
    flattened,
    follow,
    substitute,
)

from .._blocking.waits import Waiter, Waits
from .._queues import SimpleQueue
from .._storage import WaitingRoom, indexed
from .base import ServerBase
from .crews import Crew


@dataclass(eq=False)
class Exit:
    """A route with its blocking rule. `fits` tells whether the target has room once the job has left.

    Under BAS it has `waiters`, for the jobs that are blocked at the servers of each crew.
    """

    edge: Edge
    blocking: str
    fits: Expr
    waiters: dict[Crew, Waiter] = field(default_factory=dict)


class Stage(NamedTuple):
    """How far a job's service has come: its destination, if that is fixed, and its phase.

    It is with a server of the `crew`, which serves `size` jobs at once, or is `setting_up` for them.
    """

    exit: Exit | None
    phase: int
    crew: Crew
    size: int = 1
    setting_up: bool = False


@dataclass(eq=False)
class JobGroup:
    """Jobs that cannot be told apart: in service at one stage, or waiting in one phase of their patience.

    `move(new, step)` takes one to another stage or phase, and `remove(step)` takes one out. In a timed model
    they mean the job in hand: `pick(step)` finds one, in the `pools`, and `countdown` runs the times.
    """

    lane: "Lane"
    stage: int
    count: Expr
    move: Callable[[int, Step], None] = field(default=lambda _new, _step: None)
    remove: Callable[[Step], None] = field(default=lambda _step: None)
    position: int | None = None
    pick: Callable[[Step], None] = field(default=lambda _step: None)
    pools: Sequence[Pool] = ()
    countdown: Countdown | None = None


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
        #: The service time at each crew that serves the class.
        self.timings = {crew: timing for crew in server.crews if (timing := crew.timing_of(queue, job_class))}
        self.setup = server.setup.of(job_class)
        self.patience = queue.patience.of(job_class)
        self.length: Expr = (
            queue.tagged[job_class] if beside else queue.lengths[job_class] - queue.tagged.get(job_class, 0)
        )
        self.at_start = 0 if beside else int(queue.at_start.get(job_class, 0))
        self.exits = [self._exit(edge) for edge in flattened(server.edges(Job(job_class)))]
        self._exits = {each.edge: each for each in self.exits}
        for number, each in enumerate(self.exits, 1):
            for crew in self.timings if each.blocking == "BAS" else ():
                name = indexed("Blocked", self.name, self.crew_name(crew), number if self.exits[1:] else None)
                each.waiters[crew] = self._waiter(each, crew, name)
        self.blocked = total(waiter.count for each in self.exits for waiter in each.waiters.values())
        #: The jobs that wait or are in service.
        self.present = self.length - self.blocked
        #: The servers that work for it, and the jobs that they serve; the server fills these in.
        self.working = self.served = ZERO
        #: Called with the crew and the step when a server has let go of its last job.
        self.on_free: list[Callable[[Crew, Step], None]] = [Crew.free_one]
        rules = {each.blocking for each in self.exits}
        #: Whether a job draws its destination before its service can begin.
        self.draws_first = "BBS" in rules and len(self.exits) > 1
        self.stages = [stage for crew in self.timings for stage in self._stages(crew, "BBS" in rules)]
        #: For each crew whose service times are correlated, the phase that goes on from job to job.
        self.processes: dict[Crew, Component] = beside.processes if beside else {}
        for crew, timing in self.timings.items() if not beside else ():
            if not timing.renews:
                name = indexed("ServicePhase", self.name, self.crew_name(crew))
                self.processes[crew] = server.component(name, timing.phases, 1, low=1)

    def crew_name(self, crew: Crew) -> str:
        return "" if crew.node is self.server else crew.node.label

    def _waiter(self, way: Exit, crew: Crew, name: str) -> Waiter:
        server, held = self.server, crew.servers * self.server.sizes[-1]
        if server.batch and crew.servers > 1:
            cause = "has batches that can be blocked, and several like servers"
            raise server.error(cause, "Give it one server, and a server_group for each further one.")
        most = min(server.servers * server.sizes[-1], sum(q.most(q.kinds) for q in server.queues))
        count = server.component(name, min(held, self.queue.capacity(self.job_class)), private=True)
        room = WaitingRoom(server, self.job_class, title=f"{name}.Jobs") if server.wiring.timed else None
        waiter = Waiter(server, count, (count,), most, way.fits, partial(self._unblock, way, crew), room)
        if room and (timed := server.wiring.timed):

            def remove(step: Step) -> None:
                waiter.leave(step)
                self.let_go(crew, step)

            timed.withdrawals.append((self.queue, room.pool, partial(self.queue.withdraw, self.job, remove)))
        return server.shared(Waits).add(waiter)

    def _stages(self, crew: Crew, blocks_before: bool) -> list[Stage]:
        """A chain has a stage for each phase and size of a batch. A timed model keeps these in the job."""
        timed = self.server.wiring.timed

        def phases(timing: Timing) -> range:
            return range(timing.phases if timing.renews and not timed else 1)

        fixed = [each for each in self.exits if each.blocking == "RS_fixed" and self.exits[1:]]
        ways = self.exits if self.draws_first else [self.exits[0] if blocks_before else None, *fixed]
        stages = [Stage(None, 0, crew)] * self.draws_first
        for size in (1,) if timed else self.server.sizes:
            stages += [Stage(way, phase, crew, size) for way in ways for phase in phases(self.timings[crew])]
            stages += [
                Stage(None, phase, crew, size, True) for phase in (phases(self.setup) if self.setup else ())
            ]
        return stages

    def timing_at(self, stage: int) -> Timing:
        at = self.stages[stage]
        return self.setup if at.setting_up and self.setup else self.timings[at.crew]

    def is_undrawn(self, stage: int) -> bool:
        """Whether a job at this stage has yet to draw its destination."""
        return self.draws_first and self.stages[stage].exit is None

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
        several = any(stage.phase for stage in self.stages)
        names = []
        for stage in self.stages:
            route = f"route {self.exits.index(stage.exit) + 1}" if stage.exit and len(self.exits) > 1 else ""
            batch = f"{stage.size} jobs" * (len(self.server.sizes) > 1 and not self.server.wiring.timed)
            parts = self.name, self.crew_name(stage.crew), batch, "set-up" * stage.setting_up, route
            names.append(",".join(filter(None, [*parts, f"phase {stage.phase + 1}" * several])))
        return names

    def may_work(self, stage: int) -> Expr:
        """False while a job at this stage is blocked before service."""
        destination = self.stages[stage].exit
        return destination.fits if destination and destination.blocking == "BBS" else TRUE

    def draw_exit(self, step: Step, action: Callable[[Exit], None]) -> None:
        follow(list(self._exits), step, lambda edge: action(self._exits[edge]))

    def complete(self, group: JobGroup, step: Step, busy: Expr = FALSE) -> None:
        """End a job's service: it departs, is blocked, or is served again. `busy` is as for `let_go`."""
        stage = self.stages[group.stage]

        def go(way: Exit) -> None:
            if way.blocking == "BBS":
                step.assume(way.fits)
            with step.when(way.fits):
                group.remove(step)
                self._depart(way, stage.crew, step, busy)
            with step.otherwise():
                if way.waiters:
                    group.remove(step)
                    way.waiters[stage.crew].join(step)
                else:
                    again = Stage(way, 0, stage.crew)
                    group.move(
                        self.stages.index(again if again in self.stages else self.first(stage.crew)), step
                    )

        if stage.exit:
            go(stage.exit)
        else:
            self.draw_exit(step, go)
        self.server.stir(step)

    def first(self, crew: Crew) -> Stage:
        return next(stage for stage in self.stages if stage.crew is crew)

    def let_go(self, crew: Crew, step: Step, busy: Expr = FALSE) -> None:
        """A job has left a server, which is free unless it is still `busy` with others of its batch."""
        with step.when(~busy & (crew.blocked == 0 if self.server.batch else TRUE)):
            for listener in self.on_free:
                listener(crew, step)

    def _unblock(self, way: Exit, crew: Crew, step: Step) -> None:
        self._depart(way, crew, step)
        self.server.stir(step)

    def _depart(self, way: Exit, crew: Crew, step: Step, busy: Expr = FALSE) -> None:
        self.let_go(crew, step, busy)
        if crew.node is not self.server:
            step.count(crew.node.counter("throughput", self.job_class))
        job = self.queue.depart(self.job, "throughput", step)
        if way.blocking != "loss" or self._returns(way.edge):
            step.assume(way.edge.may_send() > 0)
        way.edge.send(step, job)
