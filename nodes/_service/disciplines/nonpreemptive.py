"""Service without preemption: by the order of arrival, by priority, by size, or at random."""

from collections.abc import MutableMapping
from contextlib import ExitStack
from functools import partial

from tcgen.extend import Component, Expr, Step, any_of, minimum, total
from tcgen.extend.provisional import FALSE, Operand, either

from ..base import BY_SIZE, ServerBase
from ..crews import Crew
from ..lanes import JobGroup, Lane
from ..seats import Seats, TimedSeats, seats_of
from ..setups import Setups
from .base import Discipline
from .lines import JobLine, Line, MarkedLine, UnorderedLine, line_of, patience_phases


class NonPreemptive(Discipline):
    """A free server takes the next waiting job that it may serve, or the next batch."""

    begins = True
    seats: Seats

    def __init__(self, server: ServerBase, lanes: list[Lane]) -> None:
        super().__init__(server, lanes)
        self.shares = server.failure is not None
        self.seats = seats_of(server, lanes)
        self.serving = self.seats.groups
        self._setups = Setups(server, lanes) if server.has_setup else None
        self._busy = {
            crew: total(each.count for each in self.serving if each.lane.stages[each.stage].crew is crew)
            if server.groups
            else self.seats.total
            for crew in server.crews
        }
        self.free = self._busy[server.crews[0]] < server.crews[0].able
        self._sizes = {lane: self._size_of(lane) for lane in lanes}
        groups = list(self.ranks.values())
        if server.discipline == "SIRO":
            groups = [[lane] for lane in lanes]
        elif server.batch:
            groups = [[lane] for group in groups for lane in group]
            if any(patience_phases(lane) > 1 for lane in lanes):
                server.wiring.draft.needs_jobs(server, "has batches, and a patience that is not exponential")
            if any(lane.job.tagged for lane in lanes):
                server.wiring.draft.needs_jobs(server, "has batches, through which a job is to be followed")
        elif server.discipline in ("FCFS", "LCFS", *BY_SIZE):
            if len(server.queues) > 1:
                cause = "serves several queues, and FCFS has no order between them"
                raise server.error(cause, "Choose HOL, PR, PS, SIRO or a polling discipline.")
            groups = groups if server.has_ranks else [lanes]
        self.lines: dict[Lane, UnorderedLine | Line | MarkedLine | JobLine] = {}
        for group in groups:
            sizes = [self._sizes[lane] for lane in group]
            key = partial(self._key, len(group) > 1)
            line = JobLine(group, key) if server.wiring.timed else line_of(group, sizes, server.discipline)
            self.lines |= dict.fromkeys(group, line)

    def _size_of(self, lane: Lane) -> Expr:
        """The lane's waiting jobs."""
        if lane.queue.rooms:
            return lane.queue.rooms[lane.job_class].pool.size
        own = (each for each in self.serving if each.lane is lane)
        return lane.present - total(each.count * lane.stages[each.stage].size for each in own)

    def _key(self, among_others: bool, lane: Lane, step: Step) -> Operand:
        """In a timed model, what orders a waiting job; the least goes first."""
        name, timed = self.server.discipline, self.server.wiring.timed
        assert timed is not None and isinstance(self.seats, TimedSeats)
        if name in BY_SIZE:
            pace = self.server.pace(lane.queue, lane.job_class)
            return self.seats.work.get(step) / (pace if name == "SJF" else -pace)
        if name == "LCFS":
            return -timed.records.serial(step)
        return timed.records.serial(step) if among_others else 0

    def seat(self, crew: Crew, lane: Lane, step: Step, size: int = 1) -> None:
        """Give a job, or a batch of this size, to a server of the crew."""
        unready = FALSE
        if self._setups:
            unready = self._setups.take(lane, crew, crew.servers - crew.blocked - self._busy[crew], step)
        stages = [n for n, each in enumerate(lane.stages) if each.crew is crew and each.size == size]
        with step.when(unready if lane.setup else FALSE):
            self.seats.seat(lane, next((n for n in stages if lane.stages[n].setting_up), stages[0]), step)
        with step.otherwise():
            self.seats.seat(lane, stages[0], step)

    def waiting(self, lane: Lane) -> list[JobGroup]:
        return self.lines[lane].groups(lane)

    def arrived(self, lane: Lane, step: Step) -> None:
        self.lines[lane].append(lane, step)

    def preset(self, state: MutableMapping[Component, int]) -> None:
        for line in dict.fromkeys(self.lines.values()):
            line.preset(state)

    def define(self) -> None:
        if self._setups:
            self._setups.define()

    def _has_work(self, crew: Crew) -> Expr:
        sizes = [size for lane, size in self._sizes.items() if crew in lane.timings]
        least = self.server.sizes[0]
        return total(sizes) > 0 if least == 1 else any_of(size >= least for size in sizes)

    @property
    def can_begin(self) -> Expr:
        return any_of((self._busy[crew] < crew.able) & self._has_work(crew) for crew in self.server.crews)

    def begin(self, step: Step) -> None:
        with ExitStack() as rest:
            for crew in self.server.crews:
                needs_work = self.server.groups or self.server.discipline == "SIRO"
                with step.when((self._busy[crew] < crew.able) & (not needs_work or self._has_work(crew))):
                    (self._draw if self.server.discipline == "SIRO" else self._take_next)(crew, step)
                rest.enter_context(step.otherwise())

    def _draw(self, crew: Crew, step: Step) -> None:
        if not self.server.has_ranks:
            self._draw_among(self.lanes, crew, step)
            return
        with ExitStack() as rest:
            for rank in self.ranks.values():
                with step.when(total(self._sizes[lane] for lane in rank if crew in lane.timings) > 0):
                    self._draw_among(rank, crew, step)
                rest.enter_context(step.otherwise())

    def _draw_among(self, lanes: list[Lane], crew: Crew, step: Step) -> None:
        lanes = [lane for lane in lanes if crew in lane.timings]
        waiting = total(self._sizes[lane] for lane in lanes)

        def take(group: JobGroup) -> None:
            group.pick(step)
            group.remove(step)
            self.seat(crew, group.lane, step)

        groups = [group for lane in lanes for group in self.waiting(lane)]
        if groups:
            either(
                step,
                [(each, each.count / waiting, f"{each.lane.name or 'job'} next") for each in groups],
                take,
            )

    def _take_next(self, crew: Crew, step: Step) -> None:
        with ExitStack() as rest:
            for line in dict.fromkeys(self.lines.values()):
                among = [lane for lane, its in self.lines.items() if its is line and crew in lane.timings]
                with step.when(total(self._sizes[lane] for lane in among) > self.server.sizes[0] - 1):
                    if among and self.server.batch:
                        self._take_batch(crew, among[0], step)
                    elif among:
                        line.pop(partial(self.seat, crew), step, among)
                rest.enter_context(step.otherwise())

    def _take_batch(self, crew: Crew, lane: Lane, step: Step) -> None:
        size = step.let(minimum(self._sizes[lane], self.server.sizes[-1]), "size")
        if isinstance(self.seats, TimedSeats):
            self.seats.load(lane, size, step)
            self.seat(crew, lane, step)
            return
        for each in self.server.sizes:
            with step.when(size == each):
                self.seat(crew, lane, step, each)
