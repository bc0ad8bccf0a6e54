"""The server mini node."""

from collections.abc import Callable
from functools import partial

from tcgen import NotApplicableError
from tcgen.extend import (
    UNBOUNDED,
    Component,
    Expr,
    Job,
    Move,
    NodeType,
    Outline,
    Reward,
    Step,
    minimum,
    total,
    where,
)
from tcgen.extend.provisional import ONE, TRUE, ZERO, Action, Turn, Urgency, as_expr, either, shown_as

from .._queues import SimpleQueue
from .._storage import indexed
from .base import PREEMPTIVE, SHARING, ServerBase
from .batches import Unloading
from .centre import add_centre
from .crews import Crew
from .disciplines import discipline_of
from .failures import Failures
from .lanes import JobGroup, Lane, Stage
from .seats import TimedSeats
from .shares import weighted_shares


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
        for crew in self.crews:
            crew.declare()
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
        for crew in self.crews:
            jobs = total(
                way.waiters[crew].count for lane in self.lanes for way in lane.exits if crew in way.waiters
            )
            crew.blocked = minimum(jobs, 1) if self.batch else jobs
            crew.able = crew.on_duty - crew.blocked
        self._unblocked = total(crew.able for crew in self.crews)
        self.able = minimum(self._unblocked, self._failures.up) if self._failures else self._unblocked
        if self._failures:
            self.crews[0].able = self.able
        self._discipline = discipline_of(self, self.lanes)
        seats = self._discipline.seats
        self._unloading = {
            (lane, crew): Unloading(self, lane, crew, seats)
            for lane in self.lanes
            for crew in lane.timings
            if self.batch and seats
        }
        if any(crew.is_scheduled for crew in self.crews):
            self.wiring.draft.on_stretch.append(self._change_shift)
        self._discipline.preset(state)
        #: Whether the lengths of its queues say all that there is to know of it.
        self.stateless = len(state) == known
        self._share_out()

    def _share_out(self) -> None:
        """Work out how many servers serve each group of jobs, and how many are blocked."""
        groups, seats = self._discipline.serving, self._discipline.seats
        own: dict[Lane, list[JobGroup]] = {lane: [] for lane in self.lanes}
        for group in groups:
            own[group.lane].append(group)
        running = {group: where(group.lane.may_work(group.stage), group.count, 0) for group in groups}
        load, steady = total(running.values()), not self._failures and not self.crews[0].is_scheduled
        enough = steady and sum(queue.most(queue.kinds) for queue in self.queues) <= self.servers
        shares = self._discipline.shares and not enough
        self._shares = dict.fromkeys(
            self.lanes, where(load > self.able, self.able / load, 1) if shares else ONE
        )
        if shares and self.discipline in ("DPS", "GPS") and len(self.lanes) > 1:
            self._shares = weighted_shares(self, {lane: total(running[g] for g in own[lane]) for lane in own})
        #: The servers that work for each group.
        self._at_work = {group: running[group] * self._shares[group.lane] for group in groups}
        self._working = minimum(load, self.able) if shares else load
        if self.has_setup:
            self._working = total(self._at_work[group] for group in groups if not _stage(group).setting_up)
        stopped = {lane: total(each.count - running[each] for each in own[lane]) for lane in self.lanes}
        if self.discipline in SHARING and self.servers < UNBOUNDED:
            # Jobs that are blocked before service hold only the servers that the others leave idle.
            held = total(stopped.values())
            idle = self._unblocked - minimum(load, self._unblocked)
            stopped = {
                lane: where(held > idle, jobs * idle / held, jobs) if jobs is not ZERO else jobs
                for lane, jobs in stopped.items()
            }
        self._blocked = {lane: self._blocked_by(lane) + stopped[lane] for lane in self.lanes}
        for lane, share in self._shares.items():
            serving = [group for group in own[lane] if not _stage(group).setting_up]
            lane.working = (
                self._working if len(self.lanes) == 1 else total(running[g] for g in serving) * share
            )
            lane.served = lane.working
            if isinstance(seats, TimedSeats):
                seats.shares |= {group: where(lane.may_work(group.stage), share, 0) for group in serving}
            if self.batch:
                loads = (
                    seats.loads
                    if isinstance(seats, TimedSeats)
                    else {g: g.count * _stage(g).size for g in serving}
                )
                lane.served = total(loads[group] for group in serving) * share
        for name, by_lane in (
            ("Busy", {lane: lane.working for lane in self.lanes}),
            ("Blocked", self._blocked),
        ):
            self.publish(name, total(by_lane.values()))
            for job_class, value in self._by_class(by_lane).items():
                self.publish(indexed(name, self.class_name(job_class)), value)
        self.publish("Busy", self._working)

    def _blocked_by(self, lane: Lane) -> Expr:
        """The servers that hold blocked jobs of a lane."""
        if not self.batch:
            return lane.blocked
        held = ([way.waiters[crew].count for way in lane.exits if way.waiters] for crew in lane.timings)
        return total(minimum(total(jobs), 1) for jobs in held)

    def _by_class(self, by_lane: dict[Lane, Expr]) -> dict[int, Expr]:
        return {
            job_class: total(value for lane, value in by_lane.items() if lane.job_class == job_class)
            for job_class in self.kinds
        }

    # ----- Operations

    def present(self, queue: SimpleQueue, job_class: int) -> Expr:
        lane = self._lane_of[queue, Job(job_class)]
        return total(each.count for each in self._discipline.waiting(lane)) if self.batch else lane.present

    def working(self, queue: SimpleQueue, job_class: int) -> Expr:
        lane = self._lane_of[queue, Job(job_class)]
        held = (
            self.failure or self.has_setup or self.batch or any(way.blocking == "BBS" for way in lane.exits)
        )
        if self.wiring.timed and self.servers == UNBOUNDED and not held:
            return lane.present  # the same number, but this shows that no job waits
        return lane.served

    def offered(self, queue: SimpleQueue, job: Job, step: Step) -> None:
        if isinstance(seats := self._discipline.seats, TimedSeats):
            seats.draw_work(self._lane_of[queue, Job(job.kind)], step)

    def arrived(self, queue: SimpleQueue, job: Job, step: Step, initial: bool = False) -> None:
        lane = self._lane_of[queue, Job(job.kind, tagged=job.tagged)]
        self._discipline.arrived(lane, step)
        if initial:
            self._discipline.lined_up(lane, step)
        self.stir(step)

    @property
    def _begins(self) -> bool:
        return self._discipline.begins or any(lane.draws_first for lane in self.lanes)

    def stir(self, step: Step) -> None:
        """A job has come or a server has come free. Services begin last, when all jobs have moved."""
        self._discipline.stirred(step)
        if self._begins:
            self.wake(self._begin, step, Urgency.BEGIN, self.servers)

    @property
    def _undrawn(self) -> list[JobGroup]:
        return [group for group in self._discipline.serving if group.lane.is_undrawn(group.stage)]

    def _begin(self, step: Step) -> None:
        self._discipline.begin(step)

        def draw_exit(group: JobGroup) -> None:
            lane, crew = group.lane, _stage(group).crew
            lane.draw_exit(step, lambda way: group.move(lane.stages.index(Stage(way, 0, crew)), step))

        with step.when(total(group.count for group in self._undrawn) > 0):
            if self._undrawn and step.live:
                _with_any(self._undrawn, step, draw_exit)

    def _change_shift(self, step: Step) -> None:
        for crew in self.crews:
            seated = total(each.count for each in self._discipline.serving if _stage(each).crew is crew)
            crew.change_shift(seated + crew.blocked, step)
        most = sum(queue.most(queue.kinds) for queue in self.queues)
        for _ in range(
            1 if self.wiring.timed else int(min(most, sum(c.servers for c in self.crews if c.is_scheduled)))
        ):
            self.stir(step)

    def withdraw(self, queue: SimpleQueue, job: Job, step: Step) -> None:
        lane = self._lane_of[queue, Job(job.kind)]
        waiting = self._discipline.waiting(lane)
        last = as_expr(-1)
        for number, group in enumerate(waiting):
            last = where(group.count > 0, number, last)
        last = step.let(last, "last")
        for number, group in enumerate(waiting):
            with step.when(last == number):
                group.pick(step)
                group.remove(step)
        with step.when((last < 0) & (not self.batch)):
            serving = [group for group in self._discipline.serving if group.lane is lane]
            _with_any(serving, step, lambda group: self._break_off(group, step))
        self.stir(step)

    def _break_off(self, group: JobGroup, step: Step) -> None:
        group.remove(step)
        group.lane.let_go(_stage(group).crew, step)
        self._discipline.stirred(step)

    # ----- Transition classes and measures

    def define(self) -> None:
        if self._begins:
            undrawn = total(group.count for group in self._undrawn) > 0
            self.reaction("begins", self._discipline.can_begin | undrawn, self._begin, Urgency.BEGIN)
        for lane in self.lanes:
            self._define_service(lane)
            self._note_service_times(lane)
        for unloading in self._unloading.values():
            unloading.define()
        self._discipline.define()
        if self._failures:
            self._failures.define(self._working)
        if timed := self.wiring.timed:
            ends = [(each, each.remove) for lane in self.lanes for each in self._discipline.waiting(lane)]
            ends += [
                (each, partial(self._break_off, each)) for each in self._discipline.serving if not self.batch
            ]
            for group, remove in ends:
                withdraw = partial(group.lane.queue.withdraw, group.lane.job, remove)
                timed.withdrawals += [(group.lane.queue, pool, withdraw) for pool in group.pools]
        if (tag := self.wiring.draft.tag) and tag.queue in self.queues:
            self._mark_service(tag.quantity)
        self._define_measures()

    def _mark_service(self, quantity: str) -> None:
        """Tell the tag when its job is in service, and refuse where the job's wait does not end with that."""
        tag = self.wiring.draft.tag
        assert tag is not None
        groups = [group for group in self._discipline.serving if group.lane.job.tagged]
        tag.in_service = total(group.count for group in groups if not _stage(group).setting_up) > 0
        sharing = self.discipline in (*SHARING, *PREEMPTIVE) and self.servers < UNBOUNDED
        held = any(way.blocking in ("BAS", "BBS") for lane in self.lanes for way in lane.exits)
        if quantity == "waiting_time" and (sharing or held or self.failure):
            cause = (
                f"a job at {self.label} may wait again once its service began, which a chain cannot follow"
            )
            raise NotApplicableError(cause, "Use `tcgen simulate`.", self.place)

    def _define_measures(self) -> None:
        served = {
            k: Reward(
                counters=tuple(x.queue.counter("throughput", k) for x in self.lanes if x.job_class == k)
            )
            for k in self.kinds
        }
        self.report("throughput", served)
        working = self._by_class({lane: lane.working for lane in self.lanes})
        _report_utilization(self, self.crews, working, self._working)
        self.report("blocked", self._by_class(self._blocked))
        if self.has_setup:
            self.measure(
                "setting_up", total(busy for g, busy in self._at_work.items() if _stage(g).setting_up)
            )
        for crew in self.crews[1:]:
            own = {
                g: busy
                for g, busy in self._at_work.items()
                if _stage(g).crew is crew and not _stage(g).setting_up
            }
            working = {
                g.lane.job_class: total(b for h, b in own.items() if h.lane.job_class == g.lane.job_class)
                for g in own
            }
            crew.node.report("throughput", {k: crew.node.counter("throughput", k) for k in working})
            _report_utilization(crew.node, [crew], working, total(own.values()))

    def _note_service_times(self, lane: Lane) -> None:
        """Say whether jobs can wait without end behind a long service, and whether all of them do."""
        queue = lane.queue
        endless = queue.most_in_all == UNBOUNDED and (queue, lane.job_class) in self.wiring.visited
        may = endless and self.servers < UNBOUNDED and self.discipline not in (*SHARING, "LCFS_PR", "SRPT")
        must = may and self.servers == 1 and not lane.patience and self.discipline != "PR"
        self.wiring.draft.services += [(queue.label, timing, may, must) for timing in lane.timings.values()]

    def _define_service(self, lane: Lane) -> None:
        names, share = lane.stage_names(), self._shares[lane]
        by_time: dict[tuple[Crew, bool], list[JobGroup]] = {}
        for group in self._discipline.serving:
            if group.lane is lane and not lane.is_undrawn(group.stage):
                by_time.setdefault((_stage(group).crew, _stage(group).setting_up), []).append(group)
        for (crew, setting_up), groups in by_time.items():
            timing, what = lane.timing_at(groups[0].stage), "set-up" if setting_up else "service"
            scale = (
                self.value(timing.scale, lane.job_class)
                if setting_up
                else self.scale_of(timing, lane.job_class)
            )
            scale = ONE if self.rate_at == "start" and not setting_up else scale
            process = None if setting_up else lane.processes.get(crew)
            if timed := self.wiring.timed:
                for group in groups:
                    assert group.countdown is not None
                    speed, end = (
                        where(lane.may_work(group.stage), scale * share, 0),
                        partial(self._end, group),
                    )
                    turn = Turn.READY if setting_up else Turn.SERVICE
                    timed.add_countdown(
                        self, indexed(what, names[group.stage]), group.countdown, speed, end, turn
                    )
                continue
            for move in timing.moves:
                in_phase = TRUE if process is None else process == move.source + 1
                if process is not None and not move.ends:
                    name = indexed(f"service phase {move.source + 1} to {move.target + 1}", lane.name)
                    working = total(map(self._at_work.__getitem__, groups)) if self.groups else lane.working
                    advance = partial(self._advance, process, None, move)
                    self.transition(name, in_phase & (working > 0), move.rate * scale * working, advance)
                    continue
                for group in groups:
                    if process is None and _stage(group).phase != move.source:
                        continue
                    name = indexed(what if move.ends else "next phase", names[group.stage], _position(group))
                    guard = in_phase & (group.count > 0) & lane.may_work(group.stage)
                    alone = len(self._discipline.serving) == 1
                    servers = (
                        self._working
                        if alone and share is not ONE
                        else _jobs(group, self.servers == 1 and self.discipline not in SHARING) * share
                    )
                    self.transition(
                        name, guard, move.rate * scale * servers, partial(self._advance, process, group, move)
                    )

    def _advance(self, process: Component | None, group: JobGroup | None, move: Move, step: Step) -> None:
        if group is not None and move.ends:
            self._end(group, step)
        elif group is not None:
            group.move(group.lane.stages.index(_stage(group)._replace(phase=move.target)), step)
        if process is not None and move.target != move.source:
            step.set(process, move.target + 1)

    def _end(self, group: JobGroup, step: Step) -> None:
        lane, stage = group.lane, _stage(group)
        if stage.setting_up:
            group.move(lane.stages.index(stage._replace(phase=0, setting_up=False)), step)
        elif self.batch:
            self._unloading[lane, stage.crew].begin(group, step)
        else:
            lane.complete(group, step)

    def define_abandonment(self, queue: SimpleQueue, job: Job, leave: Action) -> None:
        lane = self._lane_of[queue, job]

        def abandon(group: JobGroup, step: Step) -> None:
            group.remove(step)
            leave(step)

        assert lane.patience is not None
        scale = self.value(lane.patience.scale, lane.job_class)
        for group in self._discipline.waiting(lane):
            if queue.rooms:
                queue.rooms[job.kind].define(partial(abandon, group))
                continue
            for move in lane.patience.moves:
                if move.source == group.stage:
                    name = indexed(
                        "abandonment" if move.ends else "patience ages", lane.name, _position(group)
                    )
                    rate = move.rate * scale * _jobs(group, False)
                    fire = partial(abandon, group) if move.ends else partial(group.move, move.target)
                    lane.queue.transition(name, group.count > 0, rate, fire)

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


def _stage(group: JobGroup) -> Stage:
    return group.lane.stages[group.stage]


def _with_any(groups: list[JobGroup], step: Step, action: Callable[[JobGroup], None]) -> None:
    """Act on the group of a job that is drawn at random."""
    jobs = total(group.count for group in groups)

    def act(group: JobGroup) -> None:
        group.pick(step)
        action(group)

    either(step, [(group, group.count / jobs, "") for group in groups], act)


def _report_utilization(node: NodeType, crews: list[Crew], working: dict[int, Expr], whole: Expr) -> None:
    servers = total(crew.on_duty for crew in crews)
    if servers.is_constant or any(crew.servers == UNBOUNDED for crew in crews):
        each = servers.data if servers.high < UNBOUNDED else 1
        node.report(
            "utilization", {job_class: busy / each for job_class, busy in working.items()}, whole=whole / each
        )
        return
    for job_class, busy in ((None, whole), *working.items()):
        node.measure("utilization", busy, servers, job_class)
    node.measure("on_duty", servers)
