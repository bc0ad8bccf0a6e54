"""Service that a job may lose, in a timed model: by priority, last come first, or by the least time left."""

import math

from tcgen.extend import Expr, Step, maximum, where
from tcgen.extend.provisional import HAND, TRUE, ZERO, as_expr

from ..._storage import RANKS_APART, least_of
from ..base import ServerBase
from ..lanes import JobGroup, Lane
from ..seats import TimedSeats
from .base import Discipline
from .lines import JobLine


class PreemptiveJobs(Discipline):
    """Each job has a key. Those with the least keys are served, as many as there are servers."""

    begins = True
    seats: TimedSeats

    def __init__(self, server: ServerBase, lanes: list[Lane]) -> None:
        super().__init__(server, lanes)
        timed = server.wiring.timed
        assert timed is not None
        self._records, self._key, self._stage = timed.records, timed.field("key", float), timed.field("stage")
        self._by_size = server.discipline == "SRPT"
        self.seats = TimedSeats(server, lanes)
        self.serving = self.seats.groups
        self._line = JobLine(lanes, self._key_of)
        self._unsettled = server.component("Unsettled", 1, private=True)

    def _key_of(self, lane: Lane, step: Step) -> Expr:
        if self._by_size:
            return self.seats.work.get(step) / self.server.pace(lane.queue, lane.job_class)
        return self._key.get(step)

    def arrived(self, lane: Lane, step: Step) -> None:
        if not self._by_size:
            in_order = self.server.discipline == "PR"
            rank = list(self.ranks).index(lane.rank) if in_order or self.server.has_ranks else 0
            self._key.set(step, RANKS_APART * rank + self._records.serial(step) * (1 if in_order else -1))
        if len(lane.stages) > 1:
            self._stage.set(step, 0)
        self._line.append(lane, step)

    def waiting(self, lane: Lane) -> list[JobGroup]:
        return self._line.groups(lane)

    def stirred(self, step: Step) -> None:
        step.set(self._unsettled, 1)

    @property
    def can_begin(self) -> Expr:
        load, able = self.seats.total, self.server.able
        return (load > able) | (self._line.size > 0) & ((load < able) | (self._unsettled > 0))

    def begin(self, step: Step) -> None:
        load, able = self.seats.total, self.server.able
        with step.when((load < able) & (self._line.size > 0)):
            self._line.pop(self._resume, step, self.lanes)
        with step.otherwise():
            rooms = [lane.queue.rooms[lane.job_class].pool for lane in self.lanes]
            least = least_of(step, rooms, [TRUE] * len(rooms))[1]
            worst, job, greatest = ZERO, ZERO, as_expr(-math.inf)
            for number, (group, pool) in enumerate(
                (each, pool) for each in self.serving for pool in each.pools
            ):
                its = pool.find(step, None if self._by_size else self._key)
                if self._by_size:
                    key = pool.key(step, its) / self.server.pace(group.lane.queue, group.lane.job_class)
                else:
                    key = self._key.get(step, its)
                key = where(its > 0, key, -math.inf)
                worst, job = (
                    step.let(where(key > greatest, *pair)) for pair in ((number, worst), (its, job))
                )
                greatest = step.let(maximum(key, greatest), "greatest")
            with step.when((load > able) | (least < greatest)):
                step.set(HAND, job)
                for number, group in enumerate(each for each in self.serving for _ in each.pools):
                    with step.when(worst == number):
                        self._preempt(group, step)
            with step.otherwise():
                step.set(self._unsettled, 0)

    def _preempt(self, group: JobGroup, step: Step) -> None:
        if group.countdown and self.server.preemption == "resume":
            self.seats.work.set(step, group.countdown.left(step))
        elif group.countdown and self.server.preemption == "resample":
            self.seats.draw_work(group.lane, step)
        if len(group.lane.stages) > 1:
            self._stage.set(step, group.stage)
        group.remove(step)
        self._line.append(group.lane, step)

    def _resume(self, lane: Lane, step: Step) -> None:
        stage = self._stage.get(step) if len(lane.stages) > 1 else ZERO
        for number in range(len(lane.stages)):
            with step.when(stage == number):
                self.seats.seat(lane, number, step)
