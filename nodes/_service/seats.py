"""The jobs that have a server: counted by their stage for a chain, or in a timed model with their times."""

from functools import partial

from tcgen.extend import UNBOUNDED, Component, Expr, Step, total
from tcgen.extend.provisional import HAND, ONE, Action, Operand, as_expr, either, substitute

from .._storage import Tally, indexed
from .base import BY_SIZE, PREEMPTIVE, SHARING, ServerBase
from .lanes import JobGroup, Lane


class Seats:
    """A group of jobs for each lane and stage. A batch is one member of its group."""

    groups: list[JobGroup]
    #: The servers that have a job in service.
    total: Expr

    def __init__(self, lanes: list[Lane]) -> None:
        self._first: dict[Lane, int] = {}
        self._keys: list[tuple[Lane, int]] = []
        for lane in lanes:
            self._first[lane] = len(self._keys)
            self._keys += [(lane, stage) for stage in range(len(lane.stages))]

    def group(self, lane: Lane, stage: int) -> JobGroup:
        return self.groups[self._first[lane] + stage]

    def seat(self, lane: Lane, stage: int, step: Step) -> None:
        """Give a job a server."""
        raise NotImplementedError


class CountedSeats(Seats):
    def __init__(self, server: ServerBase, lanes: list[Lane]) -> None:
        super().__init__(lanes)
        names = [name for lane in lanes for name in lane.stage_names()]
        self._tally = tally = Tally(server, "Serving", names, server.servers)
        self.total = tally.total
        self.groups = [
            JobGroup(
                lane, stage, tally.count(at), partial(self._move, lane, at), partial(tally.move, at, None)
            )
            for at, (lane, stage) in enumerate(self._keys)
        ]

    def _move(self, lane: Lane, old: int, stage: int, step: Step) -> None:
        self._tally.move(old, self._first[lane] + stage, step)

    def seat(self, lane: Lane, stage: int, step: Step) -> None:
        self._tally.move(None, self._first[lane] + stage, step)


class TimedSeats(Seats):
    """Each group has a countdown. The jobs of a batch follow its first job, each linked to the `next`."""

    def __init__(self, server: ServerBase, lanes: list[Lane]) -> None:
        super().__init__(lanes)
        timed = server.wiring.timed
        assert timed is not None
        self._server, self._records = server, timed.records
        self.work, self.next, self.size = (
            timed.field("work", float),
            timed.field("next"),
            timed.field("batch"),
        )
        #: The share of a server that a job of each group has; the server fills these in.
        self.shares: dict[JobGroup, Expr] = {}
        #: For each group of batches, their jobs.
        self.loads: dict[JobGroup, Component] = {}
        self.groups, names = [], {lane: lane.stage_names() for lane in lanes}
        for lane, stage in self._keys:
            at, name = lane.stages[stage], indexed("Serving", names[lane][stage])
            most = UNBOUNDED if server.discipline in SHARING else at.crew.servers
            process = None if at.setting_up else lane.processes.get(at.crew)
            countdown = None
            if not lane.is_undrawn(stage):
                countdown = timed.countdown(server, name, lane.timing_at(stage), most, process=process)
            pools = countdown.pools if countdown else [timed.pool(server, name, most)]
            group = JobGroup(
                lane, stage, total(pool.size for pool in pools), pools=pools, countdown=countdown
            )
            group.move, group.remove, group.pick = (
                partial(f, group) for f in (self._move, self._remove, _pick)
            )
            self.groups.append(group)
            if server.batch:
                self.loads[group] = server.component(f"{name}.Jobs", most * server.sizes[-1], private=True)
        self.total = total(group.count for group in self.groups)

    def carries_work(self, lane: Lane) -> bool:
        """Whether a job's service time is drawn when it comes, and kept in its field `work`."""
        traced = lane.timing.general is not None and not lane.timing.general.renews
        return traced or self._server.discipline in (*BY_SIZE, *PREEMPTIVE)

    def draw_work(self, lane: Lane, step: Step) -> None:
        if self.carries_work(lane):
            countdown = next(each.countdown for each in self.groups if each.lane is lane and _serves(each))
            assert countdown is not None
            self.work.set(step, countdown.draw(step))

    def seat(self, lane: Lane, stage: int, step: Step, uncounted: bool = False) -> None:
        """A job is `uncounted` if its queue's length does not include it yet."""
        group = self.group(lane, stage)
        if group in self.loads:
            step.add(self.loads[group], self.size.get(step))
        if group.countdown is None:
            group.pools[0].put(step)
            return
        carried = _serves(group) and self.carries_work(lane)
        time = self.work.get(step) if carried else None
        if _serves(group) and self._server.rate_at == "start":
            length = lane.queue.lengths[lane.job_class]
            scale = self._server.scale_of(lane.timing_at(stage), lane.job_class)
            time = group.countdown.draw(step) / substitute(scale, {length: length + int(uncounted)})
        group.countdown.start(step, time)
        if _serves(group):
            name, share = lane.queue.class_name(lane.job_class), self.shares.get(group, ONE)
            self._for_each(lane, step, partial(self._records.start, lane.queue, name, share))

    def _remove(self, group: JobGroup, step: Step) -> None:
        for pool in group.pools:
            pool.remove(step)
        if group in self.loads:
            step.add(self.loads[group], -self.size.get(step))
        if _serves(group):
            stop = partial(self._records.stop, group.lane.queue, self.shares.get(group, ONE))
            self._for_each(group.lane, step, stop)

    def _move(self, group: JobGroup, stage: int, step: Step) -> None:
        self._remove(group, step)
        if _serves(group):  # the job is served again
            self.draw_work(group.lane, step)
        self.seat(group.lane, stage, step)

    def _for_each(self, lane: Lane, step: Step, action: Action) -> None:
        """Note something in the record of the job in hand, and in those of its batch."""
        if not self._records.follows(lane.queue):
            return
        action(step)
        if (more := self._server.sizes[-1] - 1) > 0:
            first = step.let(HAND, "first")
            for _ in range(more):
                with step.when((following := self.next.get(step)) > 0):
                    step.set(HAND, following)
                    action(step)
            step.set(HAND, first)

    def load(self, lane: Lane, size: Operand, step: Step) -> None:
        """Take a batch of waiting jobs, of which the first ends up in hand."""
        room, size = lane.queue.rooms[lane.job_class], step.let(as_expr(size), "size")
        first = step.let(room.pool.find(step), "first")
        for number in range(self._server.sizes[-1]):
            with step.when(size > number):
                following = room.pool.find(step)
                if number:
                    self.next.set(step, following)
                step.set(HAND, following)
                room.leave(step)
        self.next.set(step, 0)
        step.set(HAND, first)
        self.size.set(step, size)


def _serves(group: JobGroup) -> bool:
    return group.countdown is not None and not group.lane.stages[group.stage].setting_up


def _pick(group: JobGroup, step: Step) -> None:
    options = [(pool, pool.size / group.count, "") for pool in group.pools]
    either(step, options, lambda pool: step.set(HAND, pool.find(step, "any")))


def seats_of(server: ServerBase, lanes: list[Lane]) -> Seats:
    return TimedSeats(server, lanes) if server.wiring.timed else CountedSeats(server, lanes)
