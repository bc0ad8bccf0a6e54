"""One server that visits its queues, and the classes in them, in a cycle."""

from collections.abc import Callable, MutableMapping
from dataclasses import replace
from functools import partial

from tcgen.extend import Component, Expr, Move, Step, any_of, minimum, total, where
from tcgen.extend.provisional import FALSE, LARGEST, TRUE, ZERO, Turn, evaluate

from ..base import ServerBase
from ..lanes import JobGroup, Lane
from .nonpreemptive import NonPreemptive


class Polling(NonPreemptive):
    """Exhaustive, gated and limited polling.

    The component `At` is the lane that the server serves or is leaving, from 1, and `Quota` the services left
    in this visit.
    """

    def __init__(self, server: ServerBase, lanes: list[Lane]) -> None:
        super().__init__(server, lanes)
        self._stops = list(self.ranks)
        self._at = server.component("At", len(self._stops), initial=1, low=1, private=True)
        server.publish("At", self._at)
        self._quota = None
        if server.discipline != "exhaustive":
            most = max(lane.queue.capacity(lane.job_class) for lane in self._stops)
            self._quota = server.component(
                "Quota", server.limit if server.discipline == "limited" else most, private=True
            )
        timed = server.wiring.timed
        #: In a timed model, the visit during which a job came; one that came before this visit is gated.
        self._gate = timed.field("visit") if timed and server.discipline == "gated" else None
        if self._gate:
            self._visits = server.component("Visits", LARGEST, private=True)
        given = [server.switchover.of(lane.queue.label, lane.job_class) for lane in self._stops]
        self._switchovers = [timing for timing in given if timing is not None]
        if self._switchovers and len(self._switchovers) < len(given):
            raise server.error(
                "has a switchover for only some of its queues", "Give one for all, or for none."
            )
        phases = max((server.phases_of(timing).phases for timing in self._switchovers), default=0)
        #: The phase of the switch-over from 1, or 0 while there is none.
        self._switching = server.component("Switching", phases, private=True) if phases else None

    def _for_lane_at(self, at: Expr, value: Callable[[Lane], Expr]) -> Expr:
        return total(where(at == number, value(lane), 0) for number, lane in enumerate(self._stops, 1))

    def _full_quota(self, at: Expr) -> Expr:
        if self.server.discipline == "limited":
            return ZERO + self.server.limit
        return self._for_lane_at(at, lambda lane: self.lines[lane].size)

    def _visit(self, at: Expr, step: Step) -> None:
        step.set(self._at, at)
        if self._quota is not None:
            step.set(self._quota, self._full_quota(self._at))
        if self._gate:
            step.set(self._visits, (self._visits + 1) % LARGEST)

    def arrived(self, lane: Lane, step: Step) -> None:
        super().arrived(lane, step)
        if self._gate:
            self._gate.set(step, self._visits)

    def lined_up(self, lane: Lane, step: Step) -> None:
        if self._gate and self._quota is not None and lane.rank is self._stops[0]:
            self._gate.set(step, -1)
            step.add(self._quota)

    @property
    def can_begin(self) -> Expr:
        if self._switching is not None:
            return self.free & (self._switching == 0)
        rests = (self._at == 1) & (self._quota is None or self._quota == 0)
        return self.free & (super().can_begin | ~rests)

    def preset(self, state: MutableMapping[Component, int]) -> None:
        super().preset(state)
        if self._quota is not None and not self._gate:
            state[self._quota] = evaluate(self._full_quota(self._at), state)

    def begin(self, step: Step) -> None:
        ready = self.free & (TRUE if self._switching is None else self._switching == 0)
        allowed = TRUE if self._quota is None else self._quota > 0
        here = [
            (self._at == number) & (self.lines[lane].size > 0) for number, lane in enumerate(self._stops, 1)
        ]
        with step.when(ready & ~(allowed & any_of(here))):
            self._move_on(step)
        with step.when(ready & allowed):
            for lane, waits in zip(self._stops, here, strict=True):
                with step.when(waits):
                    own = [each for each, line in self.lines.items() if line is self.lines[lane]]
                    self.lines[lane].pop(partial(self.seat, self.server.crews[0]), step, own)
                    if self._quota is not None:
                        step.add(self._quota, -1)

    def _move_on(self, step: Step) -> None:
        count = len(self._stops)
        if self._quota is not None:
            step.set(self._quota, 0)
        if self._switching is not None:
            step.set(self._switching, 1)
            return
        skips = (
            where(self.lines[lane].size > 0, (number + count - 1 - self._at) % count, count)
            for number, lane in enumerate(self._stops, 1)
        )
        skipped = step.let(minimum(*skips), "skipped")
        with step.when(skipped < count):
            self._visit((self._at + skipped) % count + 1, step)
        with step.otherwise():
            step.set(self._at, 1)  # where an idle server stands makes no difference

    def waiting(self, lane: Lane) -> list[JobGroup]:
        groups = super().waiting(lane)
        if self.server.discipline != "gated" or self._quota is None:
            return groups
        # A job that leaves from behind the gate takes its share of the quota with it.
        gated = where(self._at == self._stops.index(lane.rank) + 1, self._quota, 0)
        if self._gate:
            gate = self._gate

            def remove(step: Step) -> None:
                self._ungate(groups[0], (gated > 0) & (gate.get(step) != self._visits), step)

            return [replace(groups[0], remove=remove)]
        if groups[0].position is None:
            return [
                replace(groups[0], count=gated, remove=partial(self._ungate, groups[0], TRUE)),
                replace(groups[0], count=groups[0].count - gated),
            ]
        return [
            replace(
                group,
                remove=partial(
                    self._ungate, group, FALSE if group.position is None else gated > group.position
                ),
            )
            for group in groups
        ]

    def _ungate(self, group: JobGroup, is_gated: Expr, step: Step) -> None:
        assert self._quota is not None
        with step.when(is_gated):
            step.add(self._quota, -1)
        group.remove(step)

    def define(self) -> None:
        if self._switching is None:
            return
        for number, (lane, timing) in enumerate(zip(self._stops, self._switchovers, strict=True), 1):
            for move in (phases := self.server.phases_of(timing)).moves:
                name = f"switch-over from {lane.name or lane.queue.label}"
                name += f", phase {move.source + 1}" if phases.phases > 1 else ""
                guard = (self._at == number) & (self._switching == move.source + 1)
                self.server.timer(name, timing, move, guard, partial(self._switch, number, move), Turn.READY)

    def _switch(self, number: int, move: Move, step: Step) -> None:
        assert self._switching is not None
        step.set(self._switching, 0 if move.ends else move.target + 1)
        if move.ends:
            self._visit(ZERO + number % len(self._stops) + 1, step)
            self.server.stir(step)
