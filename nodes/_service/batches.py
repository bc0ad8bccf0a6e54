"""The end of a batch's service. Its jobs leave one by one within the instant, each on its own route."""

from functools import partial

from tcgen.extend import Step
from tcgen.extend.provisional import HAND, LARGEST, Action, Urgency

from .._storage import indexed
from .base import ServerBase
from .crews import Crew
from .lanes import JobGroup, Lane
from .seats import Seats, TimedSeats


class Unloading:
    """The jobs of one lane whose batch has just been served by a crew."""

    def __init__(self, server: ServerBase, lane: Lane, crew: Crew, seats: Seats) -> None:
        self._server, self._seats = server, seats if isinstance(seats, TimedSeats) else None
        name = indexed("Leaving", lane.name, lane.crew_name(crew))
        self._left = server.component(name, server.sizes[-1], private=True)
        self._next = server.component(f"{name}.Next", LARGEST, private=True) if self._seats else None
        self._unload: Action = partial(
            self._next_leaves, JobGroup(lane, lane.stages.index(lane.first(crew)), self._left)
        )

    def begin(self, group: JobGroup, step: Step) -> None:
        group.remove(step)
        size = group.lane.stages[group.stage].size
        step.set(self._left, self._seats.size.get(step) if self._seats else size)
        if self._next is not None:
            step.set(self._next, HAND)
        for _ in range(size):
            self._server.wake(self._unload, step, Urgency.MOVE, size)

    def _next_leaves(self, group: JobGroup, step: Step) -> None:
        with step.when(self._left > 0):
            if self._seats and self._next is not None:
                step.set(HAND, self._next)
                step.set(self._next, self._seats.next.get(step))
            step.add(self._left, -1)
            group.lane.complete(group, step, busy=self._left > 0)

    def define(self) -> None:
        self._server.reaction("next of a batch leaves", self._left > 0, self._unload, Urgency.MOVE)
