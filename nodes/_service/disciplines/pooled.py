"""Service where the jobs in service follow from the lengths: one class, PS, and infinitely many servers."""

from functools import partial

from tcgen.extend import UNBOUNDED, Expr, Step, minimum, where
from tcgen.extend.provisional import ONE

from ..._storage import Stages
from ..base import SHARING, ServerBase
from ..lanes import JobGroup, Lane
from ..seats import TimedSeats
from .base import Discipline


def groups_of(lane: Lane, stages: Stages, count: int) -> list[JobGroup]:
    """Return a group of jobs for each stage."""
    return [
        JobGroup(lane, s, stages.count(s), partial(stages.move, s), partial(stages.move, s, 0))
        for s in range(count)
    ]


class Pooled(Discipline):
    """A discipline under which the queue lengths tell who is in service.

    Only the jobs past their first stage are stored, so exponential service has no state at all.
    """

    def __init__(self, server: ServerBase, lanes: list[Lane]) -> None:
        super().__init__(server, lanes)
        everyone = server.discipline in SHARING or server.servers == UNBOUNDED
        self.shares = server.servers < UNBOUNDED and (everyone or server.failure is not None)
        on_duty = server.crews[0].on_duty
        self._waiting: dict[Lane, Expr] = {}
        for lane in self.lanes:
            admitted = lane.present if everyone else minimum(lane.length, on_duty) - lane.blocked
            if on_duty is ONE and not everyone:
                admitted = where((lane.length > 0) & (lane.blocked == 0), 1, 0)
            room = min(lane.queue.capacity(lane.job_class), UNBOUNDED if everyone else server.servers)
            name = "Stage" if room > 1 or not lane.name else f"Stage[{lane.name}]"
            stages = Stages(server, name, lane.stage_names(), admitted, room)
            self.serving += groups_of(lane, stages, len(lane.stages))
            self._waiting[lane] = lane.present - admitted

    def waiting(self, lane: Lane) -> list[JobGroup]:
        return [JobGroup(lane, 0, self._waiting[lane])]


class AllAtOnce(Discipline):
    """In a timed model, service that begins when a job comes: shared servers, or infinitely many."""

    seats: TimedSeats

    def __init__(self, server: ServerBase, lanes: list[Lane]) -> None:
        super().__init__(server, lanes)
        self.shares = server.servers < UNBOUNDED
        self.seats = TimedSeats(server, lanes)
        self.serving = self.seats.groups

    def arrived(self, lane: Lane, step: Step) -> None:
        self.seats.seat(lane, 0, step, uncounted=True)

    def waiting(self, lane: Lane) -> list[JobGroup]:
        return []
