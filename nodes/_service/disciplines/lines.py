"""The jobs that wait for a service that nothing will interrupt."""

from collections.abc import Callable, MutableMapping, Sequence
from functools import partial

from tcgen.extend import Component, Expr, Step, any_of, maximum, total, where
from tcgen.extend.provisional import HAND, TRUE, ZERO, Operand

from ..._storage import Stages, indexed, order_at, take_least
from ..base import BY_MEAN
from ..lanes import JobGroup, Lane
from .pooled import groups_of

Begin = Callable[[Lane, Step], None]


def patience_phases(lane: Lane) -> int:
    return lane.patience.phases if lane.patience else 1


class UnorderedLine:
    """One lane's waiting jobs in no order, counted by the phase of their patience."""

    def __init__(self, lane: Lane, size: Expr) -> None:
        self.lane, self.size = lane, size
        names = [
            ",".join(filter(None, [lane.name, str(phase + 1)])) for phase in range(patience_phases(lane))
        ]
        room = max(2, lane.queue.capacity(lane.job_class))
        self._spots = groups_of(lane, Stages(lane.queue, "Patience", names, size, room), len(names))

    def groups(self, lane: Lane) -> list[JobGroup]:
        return self._spots

    def append(self, lane: Lane, step: Step) -> None:
        """Do nothing: a new job is in the first phase of its patience, which is not stored."""

    def pop(self, begin: Begin, step: Step, among: Sequence[Lane]) -> None:
        """Take a job for service. This needs a patience of one phase, so that the jobs are all alike."""
        begin(self.lane, step)

    def preset(self, state: MutableMapping[Component, int]) -> None:
        """Do nothing: the initial jobs are in the first phase, which is not stored."""


class Line:
    """The waiting jobs of some lanes of one queue, in their order of arrival, or under LCFS its reverse."""

    def __init__(self, lanes: list[Lane], sizes: list[Expr]) -> None:
        self._reversed = lanes[0].server.discipline == "LCFS"
        queue = lanes[0].queue
        classes = len({lane.job_class for lane in lanes})
        if not queue.keeps_order and (classes > 1 or patience_phases(lanes[0]) > 1):
            why = "several classes" if classes > 1 else "a patience with phases"
            raise queue.error(f"must keep its jobs in order, for {why}", "Make it an ordered_queue.")
        self._lanes, self.size = lanes, total(sizes)
        self._tokens = [(lane, phase) for lane in lanes for phase in range(patience_phases(lane))]
        self._at_start = [self._tokens.index((lane, 0)) for lane in lanes for _ in range(lane.at_start)]
        self._at_start = self._at_start[::-1] if self._reversed else self._at_start
        name = indexed("Order", lanes[0].name if classes < len(queue.kinds) else None)
        self._order = order_at(
            queue,
            name,
            len(self._tokens),
            queue.most({lane.job_class for lane in lanes}),
            len(self._at_start),
        )

    def groups(self, lane: Lane) -> list[JobGroup]:
        first = self._tokens.index((lane, 0))
        places = range(self._order.room)
        return [
            JobGroup(
                lane,
                phase,
                where((self.size > at) & (self._order[at] == first + phase), 1, 0),
                partial(self._age, at, first, phase),
                partial(self._order.remove, at),
                at,
            )
            for at in (places[::-1] if self._reversed else places)
            for phase in range(patience_phases(lane))
        ]

    def _age(self, at: int, first: int, old: int, new: int, step: Step) -> None:
        self._order.replace(at, first + old, first + new, step)

    def append(self, lane: Lane, step: Step) -> None:
        (self._order.prepend if self._reversed else self._order.append)(
            self._tokens.index((lane, 0)), self.size, step
        )

    def pop(self, begin: Begin, step: Step, among: Sequence[Lane]) -> None:
        """Take the first job that is of one of some lanes."""
        position, head = ZERO, self._order[0]
        for at in reversed(range(self._order.room)) if len(among) < len(self._lanes) else ():
            fits = any_of(
                self._order[at] == token for token, (lane, _) in enumerate(self._tokens) if lane in among
            )
            position, head = where(fits, at, position), where(fits, self._order[at], head)
        position, head = step.let(position, "position"), step.let(head, "first")
        self._order.remove(position, step)
        for lane in among:
            first = self._tokens.index((lane, 0))
            with step.when(
                head == first
                if patience_phases(lane) == 1
                else (head >= first) & (head < first + patience_phases(lane))
            ):
                begin(lane, step)

    def preset(self, state: MutableMapping[Component, int]) -> None:
        self._order.preset(self._at_start, state)


class MarkedLine:
    """A line of like jobs and at most one tagged job, so that only that job's position is stored."""

    def __init__(self, lanes: list[Lane], sizes: list[Expr]) -> None:
        (self._plain, self._tagged), self.size = lanes, total(sizes)
        queue, job_class = self._plain.queue, self._plain.job_class
        #: From 1 at the head of the line; 0 while no tagged job waits.
        self._place = queue.component(
            indexed("Place", self._tagged.name), queue.most({job_class}), private=True
        )

    def groups(self, lane: Lane) -> list[JobGroup]:
        place = self._place

        def group(count: Expr, after: Expr) -> JobGroup:
            return JobGroup(lane, 0, count, lambda *_: None, lambda step: step.set(place, after))

        if lane is self._tagged:
            return [group(where(place > 0, 1, 0), ZERO)]
        return [group(maximum(place - 1, 0), place - 1), group(self.size - place, place)]

    def append(self, lane: Lane, step: Step) -> None:
        overtakes = lane.server.discipline == "LCFS"
        if lane is self._tagged:
            step.set(self._place, 1 if overtakes else self.size + 1)
        elif overtakes:
            with step.when(self._place > 0):
                step.add(self._place)

    def pop(self, begin: Begin, step: Step, among: Sequence[Lane]) -> None:
        place = step.let(self._place, "place")
        with step.when(place > 0):
            step.add(self._place, -1)
        with step.when(place == 1):
            begin(self._tagged, step)
        with step.otherwise():
            begin(self._plain, step)

    def preset(self, state: MutableMapping[Component, int]) -> None:
        """Do nothing: no job is tagged at the start."""


class JobLine:
    """In a timed model, the waiting jobs of some lanes: each lane's in its room, by the discipline's key."""

    def __init__(self, lanes: list[Lane], key: Callable[[Lane, Step], Operand]) -> None:
        self._rooms = {lane: lane.queue.rooms[lane.job_class] for lane in lanes}
        self._key, self.size = key, total(room.pool.size for room in self._rooms.values())

    def groups(self, lane: Lane) -> list[JobGroup]:
        room, at_random = self._rooms[lane], lane.server.discipline == "SIRO"

        def pick(step: Step) -> None:
            step.set(HAND, room.pool.find(step, "any" if at_random else "last"))

        return [JobGroup(lane, 0, room.pool.size, remove=room.leave, pick=pick, pools=[room.pool])]

    def append(self, lane: Lane, step: Step) -> None:
        self._rooms[lane].enter(step, self._key(lane, step))

    def pop(self, begin: Begin, step: Step, among: Sequence[Lane]) -> None:
        def take(number: int) -> None:
            self._rooms[among[number]].leave(step)
            begin(among[number], step)

        take_least(step, [self._rooms[lane].pool for lane in among], [TRUE] * len(among), take)

    def preset(self, state: MutableMapping[Component, int]) -> None:
        """Do nothing: the initial jobs arrive one by one."""


def line_of(lanes: list[Lane], sizes: list[Expr], discipline: str) -> UnorderedLine | Line | MarkedLine:
    """The simplest store for the waiting jobs of some lanes, in a chain."""
    first, *others = lanes
    if discipline == "SIRO" or (not others and patience_phases(first) == 1):
        return UnorderedLine(first, sizes[0])
    only_a_tag = len(others) == 1 and others[0].job.tagged and patience_phases(first) == 1
    in_order = discipline in ("FCFS", "HOL", "LCFS", *BY_MEAN)
    return (MarkedLine if only_a_tag and in_order else Line)(lanes, sizes)
