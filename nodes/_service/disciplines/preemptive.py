"""Service that a job may lose and later resume, in a chain: by priority, and last come, first served."""

from collections.abc import Callable, MutableMapping
from functools import partial
from itertools import accumulate

from tcgen.extend import Component, Expr, Step, any_of, maximum, minimum, total, where
from tcgen.extend.provisional import ZERO, Action, Order, as_expr

from ..._storage import indexed, order_at
from ..base import ServerBase
from ..lanes import JobGroup, Lane
from .base import Discipline


def _serving(order: Order, lane: Lane, first: int, active: Expr, seats: int) -> list[JobGroup]:
    """The lane's jobs among the first `active` of an order, whose tokens from `first` on are its stages."""

    def move(at: int, old: int, new: int, step: Step) -> None:
        order.replace(at, first + old, first + new, step)

    return [
        JobGroup(
            lane,
            stage,
            where((active > at) & (order[at] == first + stage), 1, 0),
            partial(move, at, stage),
            partial(order.remove, at),
            at if seats > 1 else None,
        )
        for at in range(seats)
        for stage in range(len(lane.stages))
    ]


def _resample(order: Order, lane: Lane, first: int, idle: Callable[[int], Expr], step: Step) -> None:
    """Let the lane's preempted jobs begin anew: those at a position for which `idle` holds."""
    for at in range(int(min(order.room, lane.server.servers + 1))):
        for number, stage in enumerate(lane.stages):
            with step.when(idle(at) & (order[at] == first + number) & (stage.phase > 0)):
                order.replace(at, first + number, first + lane.stages.index(stage._replace(phase=0)), step)


class _OrderedJobs:
    """All the jobs of some lanes in one order, each with its stage. The first `active` are served."""

    def __init__(self, lanes: list[Lane], name: str, active: Expr) -> None:
        server = lanes[0].server
        self._first = dict(
            zip(lanes, accumulate((len(lane.stages) for lane in lanes), initial=0), strict=False)
        )
        self._size, self._active = total(lane.present for lane in lanes), active
        self._at_start = [self._first[lane] for lane in lanes for _ in range(lane.at_start)]
        most = sum(q.most({lane.job_class for lane in lanes if lane.queue is q}) for q in server.queues)
        tokens = sum(len(lane.stages) for lane in lanes)
        self._order = order_at(server, name, tokens, most, len(self._at_start))
        seats = int(min(server.servers, self._order.room))
        self.serving = [
            group for lane in lanes for group in _serving(self._order, lane, self._first[lane], active, seats)
        ]

    def add(self, lane: Lane, on_top: bool, step: Step) -> None:
        (self._order.prepend if on_top else self._order.append)(self._first[lane], self._size, step)
        if on_top and lane.server.preemption == "resample":
            self.resample(step, as_expr(lane.server.servers))

    def resample(self, step: Step, active: Expr | None = None) -> None:
        served = self._active if active is None else active
        for lane, first in self._first.items():
            _resample(self._order, lane, first, lambda at: served <= at, step)

    def preset(self, state: MutableMapping[Component, int]) -> None:
        self._order.preset(self._at_start, state)

    def waiting(self, lane: Lane) -> list[JobGroup]:
        groups = []
        for at in range(self._order.room):
            own = any_of(self._order[at] == self._first[lane] + stage for stage in range(len(lane.stages)))
            count = where((self._active <= at) & (self._size > at) & own, 1, 0)
            groups.append(JobGroup(lane, 0, count, remove=partial(self._order.remove, at), position=at))
        return groups


class PreemptivePriority(Discipline):
    """Preemptive-resume priority: a class has the servers that higher classes leave free.

    Its oldest jobs get them. A preempted job keeps its stage.
    """

    def __init__(self, server: ServerBase, lanes: list[Lane]) -> None:
        super().__init__(server, lanes)
        self._waiting: dict[Lane, list[JobGroup]] = {}
        self._piles: dict[Lane, _OrderedJobs] = {}
        self.begins = server.preemption == "resample"
        self._resamplers: list[Action] = []
        higher = ZERO
        for lane, group in self.ranks.items():
            present = total(each.present for each in group)
            active = minimum(present, maximum(server.able - higher, 0))
            if server.servers == 1:
                active = where((present > 0) & (higher == 0) & (server.able > 0), 1, 0)
            higher += present
            if len(group) > 1:
                self._piles.update(
                    dict.fromkeys(group, _OrderedJobs(group, indexed("Order", lane.name), active))
                )
                self.serving += self._piles[lane].serving
                self._resamplers.append(self._piles[lane].resample)
            elif len(lane.stages) > 1:
                self._keep_stages(lane, active)
            else:
                self.serving.append(JobGroup(lane, 0, active))
                self._waiting[lane] = [JobGroup(lane, 0, present - active)]

    def _keep_stages(self, lane: Lane, active: Expr) -> None:
        """Store the stages of a class's begun jobs, of which there are at most as many as servers."""
        seats = int(min(self.server.servers, lane.queue.most([lane.job_class])))
        order = order_at(self.server, indexed("Stages", lane.name), len(lane.stages), seats, seats)
        self.serving += _serving(order, lane, 0, active, seats)
        self._resamplers.append(partial(_resample, order, lane, 0, lambda at: active <= at))
        self._waiting[lane] = [
            JobGroup(
                lane,
                0,
                where((active <= at) & (lane.present > at), 1, 0),
                remove=partial(order.remove, at),
                position=at,
            )
            for at in range(seats)
        ]
        self._waiting[lane].append(JobGroup(lane, 0, maximum(lane.present - seats, 0)))

    def arrived(self, lane: Lane, step: Step) -> None:
        if lane in self._piles:
            self._piles[lane].add(lane, False, step)

    def begin(self, step: Step) -> None:
        for resample in self._resamplers if self.begins else ():
            resample(step)

    def preset(self, state: MutableMapping[Component, int]) -> None:
        for pile in dict.fromkeys(self._piles.values()):
            pile.preset(state)

    def waiting(self, lane: Lane) -> list[JobGroup]:
        return self._piles[lane].waiting(lane) if lane in self._piles else self._waiting[lane]


class PreemptiveLcfs(Discipline):
    """LCFS with preemptive resume: a stack of the jobs, of which the top ones are served."""

    def __init__(self, server: ServerBase, lanes: list[Lane]) -> None:
        super().__init__(server, lanes)
        self._stack = _OrderedJobs(
            self.lanes, "Stack", minimum(total(lane.present for lane in self.lanes), server.able)
        )
        self.serving, self.begins = self._stack.serving, server.preemption == "resample"

    def begin(self, step: Step) -> None:
        if self.begins:
            self._stack.resample(step)

    def arrived(self, lane: Lane, step: Step) -> None:
        self._stack.add(lane, True, step)

    def preset(self, state: MutableMapping[Component, int]) -> None:
        self._stack.preset(state)

    def waiting(self, lane: Lane) -> list[JobGroup]:
        return self._stack.waiting(lane)[::-1]
