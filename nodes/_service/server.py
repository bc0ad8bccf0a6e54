"""The server mini node."""

from functools import partial

from tcgen.extend import UNBOUNDED, Expr, Job, Move, Outline, Reward, Step, minimum, total, where
from tcgen.extend.provisional import ONE, TRUE, ZERO, Action, as_expr, shown_as

from .._queues import SimpleQueue
from .._storage import indexed
from .base import ServerBase
from .centre import add_centre
from .disciplines import discipline_of
from .failures import Failures
from .lanes import JobGroup, Lane, Stage


@shown_as("Parts", "server", "Server", shape="box")
class Server(ServerBase):
    """Servers for the queues that route to it, with any service time, discipline and blocking rule.

    Queues rank in the order of their declaration, and the classes in a queue in theirs.
    """

    name = "server"

    def connect(self) -> None:
        self.check()
        state = self.wiring.draft.state
        known = len(state)
        self.lanes: list[Lane] = []
        for queue in self.queues:
            queue.service = self if queue.kinds else None
            lanes = {job_class: Lane(self, queue, job_class) for job_class in queue.kinds}
            first_of: dict[float, Lane] = {}
            for job_class, lane in lanes.items():
                lane.rank = first_of.setdefault(self.rank_of(job_class), lane)
            self.lanes += [
                *lanes.values(),
                *(Lane(self, queue, job_class, lanes[job_class]) for job_class in queue.tagged),
            ]
        self._lane_of = {(lane.queue, lane.job): lane for lane in self.lanes}
        self._failures = Failures(self, self.failure, self.repair) if self.failure and self.repair else None
        self._unblocked = as_expr(self.servers) - total(lane.blocked for lane in self.lanes)
        self.able = minimum(self._unblocked, self._failures.up) if self._failures else self._unblocked
        self._discipline = discipline_of(self, self.lanes)
        self._discipline.preset(state)
        #: Whether the lengths of its queues say all that there is to know of it.
        self.stateless = len(state) == known
        self._share_out()

    def _share_out(self) -> None:
        """Work out how many servers serve each group of jobs, and how many are blocked."""
        groups = self._discipline.serving
        running = {group: where(group.lane.may_work(group.stage), group.count, 0) for group in groups}
        load = total(running.values())
        enough = not self._failures and sum(queue.most(queue.kinds) for queue in self.queues) <= self.servers
        shares = self._discipline.shares and not enough
        self._share = where(load > self.able, self.able / load, 1) if shares else ONE
        self._working = minimum(load, self.able) if shares else load
        stopped = {lane: total(s.count - running[s] for s in groups if s.lane is lane) for lane in self.lanes}
        if self.discipline == "PS" and self.servers < UNBOUNDED:
            # Jobs that are blocked before service hold only the servers that the others leave idle.
            held = total(stopped.values())
            idle = self._unblocked - minimum(load, self._unblocked)
            stopped = {
                lane: where(held > idle, jobs * idle / held, jobs) if jobs is not ZERO else jobs
                for lane, jobs in stopped.items()
            }
        self._blocked = {lane: lane.blocked + stopped[lane] for lane in self.lanes}
        for lane in self.lanes:
            own = total(running[group] for group in groups if group.lane is lane)
            lane.working = self._working if len(self.lanes) == 1 else own * self._share
        for name, by_lane in (
            ("Busy", {lane: lane.working for lane in self.lanes}),
            ("Blocked", self._blocked),
        ):
            self.publish(name, total(by_lane.values()))
            for job_class, value in self._by_class(by_lane).items():
                self.publish(indexed(name, self.class_name(job_class)), value)
        self.publish("Busy", self._working)

    def _by_class(self, by_lane: dict[Lane, Expr]) -> dict[int, Expr]:
        return {
            job_class: total(value for lane, value in by_lane.items() if lane.job_class == job_class)
            for job_class in self.kinds
        }

    # ----- Operations

    def present(self, queue: SimpleQueue, job_class: int) -> Expr:
        return self._lane_of[queue, Job(job_class)].present

    def working(self, queue: SimpleQueue, job_class: int) -> Expr:
        return self._lane_of[queue, Job(job_class)].working

    def arrived(self, queue: SimpleQueue, job: Job, step: Step) -> None:
        self._discipline.arrived(self._lane_of[queue, Job(job.kind, tagged=job.tagged)], step)
        self.wake(step)

    def wake(self, step: Step) -> None:
        """A job has come or a server has come free. Services begin last, when all jobs have moved."""
        if self._discipline.begins or any(lane.draws_first for lane in self.lanes):
            step.later(self._begin, at_most=self.servers, order=1)

    def _begin(self, step: Step) -> None:
        self._discipline.begin(step)
        fresh = [group for group in self._discipline.serving if group.lane.draws_first and group.stage == 0]
        with step.when(total(group.count for group in fresh) > 0):
            if fresh and step.live:
                group = self._any_of(fresh, step)
                group.move(group.lane.stages.index(Stage(group.lane.draw_exit(step), 0)), step)

    def _any_of(self, groups: list[JobGroup], step: Step) -> JobGroup:
        jobs = total(group.count for group in groups)
        return step.choose([(group, group.count / jobs, "") for group in groups])

    def withdraw(self, queue: SimpleQueue, job: Job, step: Step) -> None:
        lane = self._lane_of[queue, Job(job.kind)]
        waiting = self._discipline.waiting(lane)
        last = as_expr(-1)
        for number, group in enumerate(waiting):
            last = where(group.count > 0, number, last)
        last = step.let(last, "last")
        for number, group in enumerate(waiting):
            with step.when(last == number):
                group.remove(step)
        with step.when(last < 0):
            self._any_of([group for group in self._discipline.serving if group.lane is lane], step).remove(
                step
            )
        self.wake(step)

    # ----- Transition classes and measures

    def define(self) -> None:
        if self._discipline.begins or any(lane.draws_first for lane in self.lanes):
            self.wiring.draft.settle(self, self._begin)
        for lane in self.lanes:
            self._define_service(lane)
        self._discipline.define()
        if self._failures:
            self._failures.define(self._working)
        each = 1 if self.servers == UNBOUNDED else self.servers
        working = self._by_class({lane: lane.working for lane in self.lanes})
        served = {
            k: [lane.queue.counter("throughput", k) for lane in self.lanes if lane.job_class == k]
            for k in self.kinds
        }
        self.report(
            "throughput",
            {job_class: Reward(counters=tuple(counters)) for job_class, counters in served.items()},
        )
        self.report(
            "utilization",
            {job_class: busy / each for job_class, busy in working.items()},
            whole=self._working / each,
        )
        self.report("blocked", self._by_class(self._blocked))

    def _define_service(self, lane: Lane) -> None:
        scale = self.value(
            lane.timing.scale * self.speed_factor(total(queue.length for queue in self.queues)),
            lane.job_class,
        )
        names, process = lane.stage_names(), lane.process
        groups = [
            s for s in self._discipline.serving if s.lane is lane and not (lane.draws_first and s.stage == 0)
        ]
        for move in lane.timing.moves:
            in_phase = TRUE if process is None else process == move.source + 1
            if process is not None and not move.ends:
                name = indexed(f"service phase {move.source + 1} to {move.target + 1}", lane.name)
                rate = move.rate * scale * lane.working
                self.transition(
                    name, in_phase & (lane.working > 0), rate, partial(self._advance, lane, None, move)
                )
                continue
            for group in groups:
                if process is None and lane.stages[group.stage].phase != move.source:
                    continue
                name = indexed("service" if move.ends else "next phase", names[group.stage], _position(group))
                guard = in_phase & (group.count > 0) & lane.may_work(group.stage)
                alone = len(self._discipline.serving) == 1
                servers = (
                    self._working
                    if alone and self._share is not ONE
                    else _jobs(group, self.servers == 1 and self.discipline != "PS") * self._share
                )
                self.transition(
                    name, guard, move.rate * scale * servers, partial(self._advance, lane, group, move)
                )

    def _advance(self, lane: Lane, group: JobGroup | None, move: Move, step: Step) -> None:
        if group is not None and move.ends:
            lane.complete(group, step)
        elif group is not None:
            group.move(lane.stages.index(lane.stages[group.stage]._replace(phase=move.target)), step)
        if lane.process is not None and move.target != move.source:
            step.set(lane.process, move.target + 1)

    def define_abandonment(self, queue: SimpleQueue, job: Job, leave: Action) -> None:
        lane = self._lane_of[queue, job]

        def fire(group: JobGroup, move: Move, step: Step) -> None:
            if move.ends:
                group.remove(step)
                leave(step)
            else:
                group.move(move.target, step)

        assert lane.patience is not None
        scale = self.value(lane.patience.scale, lane.job_class)
        for group in self._discipline.waiting(lane):
            for move in lane.patience.moves:
                if move.source == group.stage:
                    name = indexed(
                        "abandonment" if move.ends else "patience ages", lane.name, _position(group)
                    )
                    rate = move.rate * scale * _jobs(group, False)
                    lane.queue.transition(name, group.count > 0, rate, partial(fire, group, move))

    def follows_tagged_job(self, whole_system: bool) -> bool:
        return whole_system

    def outline(self, outline: Outline) -> None:
        self.check()
        for queue in self.queues:
            add_centre(outline, self, queue)


def _position(group: JobGroup) -> str | None:
    return None if group.position is None else f"position {group.position + 1}"


def _jobs(group: JobGroup, single: bool) -> Expr:
    """The number of jobs in a group, given that there is one."""
    return ONE if single or group.count.high <= 1 else group.count
