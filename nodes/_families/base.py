"""A job that waits while its parts travel.

The job and its parts share a further record, their family. It lasts until the last part has ended, which may
be long after the job has gone on. A part that ends is put aside, and its family hears of it within the
instant.
"""

from collections.abc import Iterable
from functools import cached_property, partial
from typing import Any

from tcgen.extend import UNBOUNDED, Component, Expr, Job, NodeType, Reward, Step, any_of, total, where
from tcgen.extend.provisional import (
    HAND,
    ONE,
    TRUE,
    Edge,
    Operand,
    Urgency,
    WiredNodeType,
    Wiring,
    flattened,
    follow,
)

from .._fork_join import all_fit
from .._queues import SimpleQueue
from .._routers import Passing
from .._service.base import ServerBase
from .._storage import indexed

#: The port by which the flows lead a whole job from where it is split to where it goes on.
_WHOLE = -1
#: What a part's field `done` says, if it was not lost: it has left the network, or come to its end node.
_LEFT, _RETURNED = 1, 2


class Families:
    """The fields of all families, and the parts that have just ended."""

    def __init__(self, wiring: Wiring) -> None:
        timed = wiring.timed
        assert timed is not None
        self.timed, self.records = timed, timed.records
        #: In a part, its family; in a family, that of the whole job.
        self.family = self.records.family = timed.field("family")
        #: The whole job, and the number of its splitter and class.
        self.job, self.sort = timed.field("whole"), timed.field("sort")
        #: The parts that have not ended; those that the job still waits for; how many more it can spare.
        self.out, self.needed, self.spare = timed.field("out"), timed.field("needed"), timed.field("spare")
        #: The parts that were sent, and those that the job waited for at first.
        self.sent, self.wanted = timed.field("sent"), timed.field("wanted")
        #: Whether a part is one of those that count; and the list of the parts that wait.
        self.counts, self.next = timed.field("counts"), timed.field("next")
        self._sorts: list[tuple[Splitter, int]] = []
        #: Each holds a family whose parts are being withdrawn, and which must last until that is done.
        self.cancelled: list[Component] = []
        timed.on_connected.append(self._connect)

    def add(self, node: "Splitter", job_class: int) -> int:
        self._sorts.append((node, job_class))
        return len(self._sorts)

    def _connect(self) -> None:
        if not self._sorts:
            return
        owner = self._sorts[0][0]
        self._ended = self.timed.pool(owner, "Ended")
        self.timed.on_vanish.append(self._vanish)
        guard = (self._ended.size > 0) & (total(self.cancelled) == 0)
        self.timed.on_defined.append(
            partial(owner.reaction, "a part has ended", guard, self._report, Urgency.MOVE)
        )

    def _vanish(self, _node: NodeType, _job: Job, _lost: bool, step: Step) -> None:
        with step.when(self.records.is_part(step)):
            self._ended.put(step)
            self.records.put_down(step)

    def _report(self, step: Step) -> None:
        self._ended.take(step)
        family = self.family.get(step)
        sort = self.sort.get(step, family)
        for number, (node, job_class) in enumerate(self._sorts, 1):
            with step.when(len(self._sorts) == 1 or sort == number):
                node.part_ended(job_class, family, step)


class Splitter(Passing):
    """A node at which a job waits for its parts. It goes on from the `end` node, if there is one."""

    conserves_jobs = False
    counts_jobs_once = True

    def __init__(self, *context: Any) -> None:
        super().__init__(*context)
        self.end: End | None = None
        self.sorts: dict[int, int] = {}

    def prepare(self) -> None:
        self.wiring.prefers_jobs = True

    def accept(self, job: Job) -> Job:
        return NodeType.accept(self, job)

    def parts_of(self, job: Job) -> list[Edge]:
        """An edge for each part. One that leads to a random router may go several ways."""
        raise NotImplementedError

    def onward(self, job: Job) -> Iterable[Edge]:
        return [*self.parts_of(job), *([Edge(self, self.end, Job(job.kind, _WHOLE))] if self.end else [])]

    def region(self, edges: Iterable[Edge]) -> set[Any]:
        """The nodes that parts on these edges can come to."""
        starts = [(edge.target, edge.job) for edge in edges if edge.target is not None]
        return {node for node, _ in self.wiring.reachable(starts, avoiding=(self.end,))}

    @cached_property
    def _can_lose_parts(self) -> bool:
        """False only where it is plain that every part comes to its end."""
        edges = [edge for job_class in self.kinds for edge in self.parts_of(Job(job_class))]
        starts = [(edge.target, edge.job) for edge in edges if edge.target is not None]
        for node, job in self.wiring.reachable(starts, avoiding=(self.end,)):
            if isinstance(node, SimpleQueue):
                keeps = node.capacity(job.kind) == UNBOUNDED and not node.patience.of(job.kind)
            else:
                keeps = isinstance(node, ServerBase | End) or (isinstance(node, Passing) and node.passes_all)
            if not keeps:
                return True
            edges += node.onward(job)
        leave = self.end is not None and any(edge.target is None for edge in flattened(edges))
        return leave or bool(self.families.cancelled) or (self.end is not None and self.end.discards)

    def may_send(self, job: Job) -> Expr:
        return where(all_fit(self.parts_of(job)), 1, 0)

    @cached_property
    def families(self) -> Families:
        return self.shared(Families)

    def declare(self) -> None:
        self.active = {
            k: self.component(indexed("Length", self.class_name(k)), UNBOUNDED, private=True)
            for k in self.kinds
        }
        self.publish("Length", total(self.active.values()))
        self._parts: dict[int, Component] = {}
        for job_class, jobs in self.active.items():
            name = self.class_name(job_class)
            if name in self.wiring.mobiles:
                raise self.error(f"would split {name}, which is one named job", "Route it past.")
            if self in self.region(self.parts_of(Job(job_class))):
                raise self.error("gets its own parts back", "End each part's route before it comes here.")
            self.publish(indexed("Length", name), jobs)
            if self.wiring.timed:
                self.sorts[job_class] = self.families.add(self, job_class)
                self._parts[job_class] = self.component(indexed("Parts", name), UNBOUNDED, private=True)
                self.holds(jobs - self._parts[job_class], job_class)

    def send(self, job: Job, step: Step) -> None:
        records = self.families.records
        records.require(step)
        records.arrive(self, total(self.active.values()), step)
        records.start(self, self.class_name(job.kind), ONE, step)
        step.add(self.active[job.kind])
        self.split(job.kind, step)

    def split(self, job_class: int, step: Step) -> None:
        """Send the parts of the job in hand on their ways."""
        raise NotImplementedError

    def found_family(
        self, job_class: int, parts: Operand, needed: Operand, spare: Operand, step: Step
    ) -> Expr:
        """Make a family for the job in hand."""
        fields, whole = self.families, step.let(HAND, "whole")
        fields.records.create(step, numbered=False)
        for field, value in (
            (fields.family, fields.family.get(step, whole)),
            (fields.job, whole),
            (fields.sort, self.sorts[job_class]),
            (fields.out, parts),
            (fields.sent, parts),
            (fields.needed, needed),
            (fields.wanted, needed),
            (fields.spare, spare),
        ):
            field.set(step, value)
        step.add(self._parts[job_class], parts)
        return step.let(HAND, "family")

    def send_part(self, edges: list[Edge], family: Expr, counts: bool, step: Step) -> None:
        """Send a new part along one of the edges."""
        fields = self.families
        fields.records.create(step, numbered=False)
        if fields.records.log:
            fields.records.number.set(step, fields.records.number.get(step, fields.job.get(step, family)))
        fields.family.set(step, family)
        fields.counts.set(step, int(counts))
        follow(flattened(edges), step, lambda edge: edge.send(step))

    def part_ended(self, job_class: int, family: Expr, step: Step) -> None:
        """The part in hand has come to the end node, left the network, or been lost."""
        fields, records = self.families, self.families.records
        step.add(self._parts[job_class], -1)
        done, needed = records.done.get(step), fields.needed.get(step, family)
        awaited, is_in = (
            (needed > 0) & (fields.counts.get(step) > 0),
            done == (_RETURNED if self.end else _LEFT),
        )
        with step.when(done == _RETURNED):
            if self.end:
                self.end.part_came(job_class, family, awaited, step)
        with step.otherwise():
            records.destroy(step)
        out = fields.out.add(step, -1, family)
        with step.when(awaited & is_in), step.when(fields.needed.add(step, -1, family) == 0):
            self.settle(job_class, family, step)
            self.succeed(job_class, step)
        with (
            step.when(awaited & ~is_in & self._can_lose_parts),
            step.when(fields.spare.add(step, -1, family) < 0),
        ):
            self.settle(job_class, family, step)
            self.fail(job_class, step)
        with step.when(out == 0):
            step.set(HAND, family)
            records.destroy(step)

    def settle(self, job_class: int, family: Expr, step: Step) -> None:
        """Wait for no more parts, and take the whole job in hand."""
        fields = self.families
        if self.end:
            self.end.clear(job_class, family, step)
        fields.needed.set(step, 0, family)
        fields.family.set(step, 0, family)
        step.set(HAND, fields.job.get(step, family))

    def let_go(self, job_class: int, counter: str, outcome: str, step: Step) -> None:
        """End the visit of the whole job."""
        records = self.wiring.draft.records
        step.add(self.active[job_class], -1)
        step.count(self.counter(counter, job_class))
        records.stop(self, ONE, step)
        records.depart(self, self.class_name(job_class), outcome, step)

    def succeed(self, job_class: int, step: Step) -> None:
        self.let_go(job_class, "throughput", "served", step)
        if self.end:
            step.count(self.end.counter("throughput", job_class))
            self.end.forward(Job(job_class), step)
        else:
            self.leave(Job(job_class), step)

    def fail(self, job_class: int, step: Step) -> None:
        """Too few parts of the job in hand can still come."""
        raise NotImplementedError

    def define_visits(self, failure: str) -> None:
        super().define()
        ways = ("throughput", failure)
        visits = {k: Reward(counters=tuple(self.counter(way, k) for way in ways)) for k in self.kinds}
        self.report("length", self.active)
        self.report("response_time", self.active, per=visits)
        self.report(failure, {job_class: self.counter(failure, job_class) for job_class in self.kinds})


class End(WiredNodeType):
    """The node to which a splitter's parts come, and from which its job goes on."""

    conserves_jobs = False
    counts_jobs_once = keeps_records = True
    splitter: Splitter
    #: Whether it may end a part without counting it.
    discards = False

    def attach(self, name: str, kind: type[Splitter]) -> None:
        node = self.find(name)
        if not isinstance(node, kind):
            raise self.error(
                f"names {node.label}, which is no {kind.name}", f"Declare it as {kind.name} ( ... )."
            )
        if node.end is not None:
            raise self.error(
                f"and {node.end.label} both end {node.label}", "Route all its parts to one of them."
            )
        self.splitter, node.end = node, self

    def onward(self, job: Job) -> Iterable[Edge]:
        return self.edges(Job(job.kind)) if job.port == _WHOLE else self.strays(job)

    def may_send(self, job: Job) -> float:
        return UNBOUNDED

    def send(self, job: Job, step: Step) -> None:
        fields = self.splitter.families
        sort = fields.sort.get(step, fields.family.get(step))
        with step.when(any_of(sort == own for own in self.splitter.sorts.values())):
            fields.records.done.set(step, where(self.accepts(job, step), _RETURNED, _LEFT))
            self.vanish(job, step)
        with step.otherwise():
            if edges := self.strays(job):
                follow(flattened(edges), step, lambda edge: edge.send(step, job))
            else:
                cause = f"a job that is no part of a job at {self.splitter.label} comes to {self.label}"
                step.refuse(cause, "Route it past, and start no job between the two.", self.place)

    def strays(self, job: Job) -> list[Edge]:
        """Where a job goes that is no part of the splitter's."""
        return []

    def accepts(self, job: Job, step: Step) -> Expr:
        """Whether the part in hand counts as having come."""
        return TRUE

    def part_came(self, job_class: int, family: Expr, awaited: Expr, step: Step) -> None:
        """The part in hand is here, and must be destroyed. Unless it is `awaited`, it has come too late."""
        with step.when(~awaited):
            step.count(self.counter("late_rate", job_class))
        self.splitter.families.records.destroy(step)

    def clear(self, job_class: int, family: Expr, step: Step) -> None:
        """Let the parts go that wait here for their siblings."""

    def report_counts(self, *names: str) -> None:
        for name in names:
            self.report(name, {job_class: self.counter(name, job_class) for job_class in self.splitter.kinds})
