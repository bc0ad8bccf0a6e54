"""Service without preemption, for several classes: FCFS, HOL and SIRO."""

from collections.abc import MutableMapping
from contextlib import ExitStack
from functools import partial

from tcgen.extend import Component, Step, total

from ..._storage import Tally
from ..base import ServerBase
from ..lanes import JobGroup, Lane
from .base import Discipline
from .lines import line_of


class NonPreemptive(Discipline):
    """FCFS, HOL and SIRO: a free server takes the next waiting job.

    The jobs in service are counted by class and stage.
    """

    begins = True

    def __init__(self, server: ServerBase, lanes: list[Lane]) -> None:
        super().__init__(server, lanes)
        self.shares = server.failure is not None
        names = [name for lane in self.lanes for name in lane.stage_names()]
        self._tally = Tally(server, "Serving", names, server.servers)
        self._first: dict[Lane, int] = {}
        for lane in self.lanes:
            start = self._first[lane] = len(self.serving)
            for stage in range(len(lane.stages)):
                move, remove = (
                    partial(self._move, start, stage),
                    partial(self._tally.move, start + stage, None),
                )
                self.serving.append(JobGroup(lane, stage, self._tally.count(start + stage), move, remove))
        self.free = self._tally.total < server.able
        sizes = {
            lane: lane.present - total(s.count for s in self.serving if s.lane is lane) for lane in self.lanes
        }
        groups = list(self.ranks.values())
        if server.discipline == "SIRO":
            groups = [[lane] for lane in self.lanes]
        elif server.discipline == "FCFS":
            if len(server.queues) > 1:
                cause = "serves several queues, and FCFS has no order between them"
                raise server.error(cause, "Choose HOL, PR, PS, SIRO or a polling discipline.")
            groups = [self.lanes]
        lines = [line_of(group, [sizes[lane] for lane in group], server.discipline) for group in groups]
        self.lines = {lane: line for group, line in zip(groups, lines, strict=True) for lane in group}

    def _move(self, first: int, old: int, new: int, step: Step) -> None:
        self._tally.move(first + old, first + new, step)

    def seat(self, lane: Lane, step: Step) -> None:
        self._tally.move(None, self._first[lane], step)

    def waiting(self, lane: Lane) -> list[JobGroup]:
        return self.lines[lane].groups(lane)

    def arrived(self, lane: Lane, step: Step) -> None:
        self.lines[lane].append(lane, step)

    def preset(self, state: MutableMapping[Component, int]) -> None:
        for line in dict.fromkeys(self.lines.values()):
            line.preset(state)

    def begin(self, step: Step) -> None:
        lines = list(dict.fromkeys(self.lines.values()))
        if self.server.discipline == "SIRO":
            waiting = total(line.size for line in lines)
            with step.when(self.free & (waiting > 0)):
                groups = [group for lane in self.lanes for group in self.waiting(lane)]
                group = step.choose(
                    [(each, each.count / waiting, f"{each.lane.name or 'job'} next") for each in groups]
                )
                group.remove(step)
                self.seat(group.lane, step)
            return
        with step.when(self.free), ExitStack() as rest:
            for line in lines:
                with step.when(line.size > 0):
                    line.pop(self.seat, step)
                rest.enter_context(step.otherwise())
