"""Resources that a job holds while it visits other nodes: thread pools, memory, finite-capacity regions."""

from functools import cached_property, partial

from tcgen.extend import (
    UNBOUNDED,
    ByClass,
    Component,
    Expr,
    Job,
    NodeType,
    Reward,
    Step,
    attribute,
    total,
    where,
)
from tcgen.extend.provisional import RoutingNode, Stop, WiredNodeType, shown_as

from ._blocking.waits import Waiter, Waits
from ._queues import SimpleQueue
from ._routers import Passing, RandomRouter
from ._storage import indexed


@shown_as("Resources", "pool", "Pool", shape="round")
class Resource(WiredNodeType):
    """A pool of units, for `acquire` and `release`. `Name.InUse` and `Name.Free` read it.

    A job that is lost, abandons or leaves the network gives back what it holds. A job that starts between
    an `acquire` and its `release` holds its units from the start.
    """

    name = "resource"
    routes_jobs = False
    units: int = attribute("how many there are", "count", at_least=0)

    def declare(self) -> None:
        if self.units == UNBOUNDED:
            raise self.error("has infinitely many units", "Give it a number.")
        queues = [part for part in self.wiring.parts if isinstance(part, SimpleQueue)]
        at_start = [(q, job_class, jobs) for q in queues for job_class, jobs in q.at_start.items() if jobs]
        taken, held = 0, self._held  # finding it checks the routes
        for queue, job_class, jobs in at_start:
            amounts = held.get((queue, job_class), {0})
            if len(amounts) > 1:
                raise self.error(
                    f"may or may not be held by the jobs that start at {queue.label}", "Start them elsewhere."
                )
            taken += int(jobs) * min(amounts)
        if taken > self.units:
            raise self.error(
                f"has {self.units} units, but the initial jobs hold {taken}", "Start some outside."
            )
        self.in_use = self.component("InUse", self.units, taken, private=True)
        self.free = self.units - self.in_use
        self.publish("InUse", self.in_use)
        self.publish("Free", self.free)
        self.wiring.draft.on_vanish.append(self._vanish)

    @cached_property
    def _held(self) -> dict[tuple[RoutingNode, int], set[int]]:
        """The units that a job may hold when it comes to a node, for each class."""
        flows = self.wiring.flows
        amounts: dict[Stop, set[int]] = {}
        outside = [(part, job.plain) for part in self.wiring.parts for job in part.sources() if job.new]
        for start in [*outside, *(stop for stop in flows if self._gain(stop) > 0)]:
            if start in amounts and start not in outside:
                continue
            found, stack = {(start, 0)}, [(start, 0)]
            while stack:
                stop, amount = stack.pop()
                amount += self._gain(stop)
                if abs(amount) > max(self.units, abs(self._gain(stop))) or (amount < 0 and start in outside):
                    cause = (
                        "releases what a job may not hold"
                        if amount < 0
                        else "can be passed again without a release"
                    )
                    raise stop[0].error(
                        cause, f"Pair each acquire of {self.label} with a release on every route."
                    )
                fresh = [(each, amount) for each in flows[stop] if (each, amount) not in found]
                found.update(fresh)
                stack += fresh
            # In a closed network nothing says where a job holds nothing, but somewhere it does.
            least = min(amount for _, amount in found)
            for stop, amount in found:
                amounts.setdefault(stop, set()).add(amount - least)
        held: dict[tuple[RoutingNode, int], set[int]] = {}
        for (node, job), each in amounts.items():
            held.setdefault((node, job.kind), set()).update(each)
        return held

    def _gain(self, stop: Stop) -> int:
        node, job = stop
        if isinstance(node, _Holder) and node.pool is self:
            return node.units.of(job.kind) * (1 if isinstance(node, Acquire) else -1)
        return 0

    def give_back(self, units: int, step: Step) -> None:
        step.add(self.in_use, -units)
        self.made_room(self.in_use, step, units)

    def _vanish(self, node: NodeType, job: Job, lost: bool, step: Step) -> None:
        gain = 0 if lost else self._gain((node, job.plain))
        amounts = {amount + gain for amount in self._held.get((node, job.kind), {0})}
        split = any(not n.conserves_jobs and max(each) for (n, _), each in self._held.items())
        if len(amounts) > 1 or (split and max(amounts)):
            cause = f"a job ends at {node.label}, and the routes do not tell whether it holds {self.label}"
            step.refuse(
                cause, "Give the jobs that hold it a class of their own, and do not split them.", node.place
            )
        elif units := max(amounts):
            self.give_back(units, step)

    def define(self) -> None:
        self.measure("utilization", self.in_use / max(self.units, 1))
        self.measure("in_use", self.in_use)


class _Holder(Passing):
    resource: str = attribute("the pool", "node")
    units: ByClass[int] = attribute("how many units", "count", default=1, at_least=0, index="class")

    def accept(self, job: Job) -> Job:
        return NodeType.accept(self, job)

    @cached_property
    def pool(self) -> Resource:
        pool = self.find(self.resource)
        if not isinstance(pool, Resource):
            raise self.error(
                f"names {pool.label}, which is no resource", "Declare it as resource ( units = ... )."
            )
        return pool


@shown_as("Resources", "acquire", "Acquire", shape="bar")
class Acquire(_Holder):
    """A job takes units of a resource and goes on, or waits here. Freed units go to the first job they suit.

    With `nu = 0` nothing waits: the job is lost, or blocks the server that sends it.
    """

    name = "acquire"
    holds_jobs = True
    nu: float = attribute("how many jobs can wait", "count", default=UNBOUNDED, at_least=0)

    def declare(self) -> None:
        for job_class in self.kinds:
            if self.units.of(job_class) > self.pool.units > 0:
                units, pool = self.units.of(job_class), self.pool
                cause = f"asks for {units:g} units, and {pool.label} has {pool.units}"
                raise self.error(cause, "Ask for fewer.")
        self._lengths: dict[int, Component] = {}
        for job_class in self.kinds if self.nu else ():
            name = indexed("Length", self.class_name(job_class))
            self._lengths[job_class] = self.component(name, self.nu, private=True)
            self.publish(name, self._lengths[job_class])
            self.holds(self._lengths[job_class], job_class)
        self._length = total(self._lengths.values())
        self.publish("Length", self._length)

    def connect(self) -> None:
        most, waits, tag = (
            min(self.nu, self.wiring.most_jobs(self)),
            self.shared(Waits),
            self.wiring.draft.tag,
        )
        self._waiters: dict[Job, Waiter] = {}
        for job_class, length in self._lengths.items():
            counts: dict[Job, Expr] = {Job(job_class): length}
            if tag and tag.may_be_at(self, job_class):
                mark = self.component(indexed("Tagged", self.class_name(job_class)), 1, private=True)
                counts = {Job(job_class): length - mark, Job(job_class, tagged=True): mark}
            for job, count in counts.items():
                stored = (length, *(count.components if job.tagged else ()))
                waiter = Waiter(self, count, stored, most, self._suits(job_class), partial(self._resume, job))
                self._waiters[job] = waits.add(waiter)

    def _suits(self, job_class: int) -> Expr:
        return self.pool.free >= self.units.of(job_class)

    def may_send(self, job: Job) -> Expr:
        return self.nu - self._length + where(self._suits(job.kind), 1, 0)

    def fills(self, job: Job) -> dict[Component, int]:
        return {self._lengths[job.kind]: 1} if self.nu else {self.pool.in_use: self.units.of(job.kind)}

    def send(self, job: Job, step: Step) -> None:
        waiter, suits = self._waiters.get(job._replace(new=False)), self._suits(job.kind)
        # Units that this very event has freed belong to those who were waiting for them.
        passes = suits & ~(waiter.group.any_can_go & (self._length < self.nu)) if waiter else suits
        with step.when(passes):
            self._admit(job, step)
        with step.otherwise():
            with step.when(self._length >= self.nu):
                self.lose(job, step)
            with step.otherwise():
                if waiter:
                    waiter.join(step)

    def _resume(self, job: Job, step: Step) -> None:
        self.made_room(self._lengths[job.kind], step)
        self._admit(job, step)

    def _admit(self, job: Job, step: Step) -> None:
        step.add(self.pool.in_use, self.units.of(job.kind))
        self.passed(job, step)
        self.forward(job, step)

    def define(self) -> None:
        super().define()
        lengths = {job_class: self._lengths.get(job_class, 0) for job_class in self.kinds}
        visits = {
            job_class: Reward(counters=(self.counter("throughput", job_class),)) for job_class in self.kinds
        }
        self.report("length", lengths)
        self.report("response_time", lengths, per=visits)
        self.report("waiting_time", lengths, per=visits)
        self.report(
            "loss_rate", {job_class: self.counter("loss_rate", job_class) for job_class in self.kinds}
        )


@shown_as("Resources", "release", "Release", shape="bar")
class Release(_Holder, RandomRouter):
    """A job gives units of a resource back and goes on."""

    name = "release"

    def passed(self, job: Job, step: Step) -> None:
        self.pool.give_back(self.units.of(job.kind), step)
        super().passed(job, step)
