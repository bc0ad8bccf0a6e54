"""Resources that a job holds while it visits other nodes: thread pools, memory, finite-capacity regions."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property, partial
from itertools import product

from tcgen.extend import (
    UNBOUNDED,
    ByClass,
    Component,
    Expr,
    Job,
    Move,
    NodeType,
    Reward,
    Step,
    Timing,
    attribute,
    total,
    where,
)
from tcgen.extend.provisional import ONE, Edge, Field, Operand, RoutingNode, Stop, WiredNodeType, shown_as

from ._blocking.waits import Waiter, Waits
from ._detours import Diverting
from ._queues import SimpleQueue
from ._routers import Passing, RandomRouter
from ._storage import WaitingRoom, indexed


@shown_as("Resources", "pool", "Pool", shape="round", label="Resource pool")
class Resource(WiredNodeType):
    """A pool of units, for `acquire` and `release`. `Name.InUse` and `Name.Free` read it.

    A job that is lost, abandons or leaves the network gives back what it holds. A job that starts between
    an `acquire` and its `release` holds its units from the start.
    """

    name = "resource"
    routes_jobs = False
    units: int = attribute("how many there are", "count", at_least=0)
    limit: ByClass[float] = attribute(
        "the most that the jobs of one class may hold together; they must keep their class meanwhile",
        "count",
        default=UNBOUNDED,
        at_least=0,
        index="class",
    )

    def declare(self) -> None:
        if self.units == UNBOUNDED:
            raise self.error("has infinitely many units", "Give it a number.")
        queues = [part for part in self.wiring.parts if isinstance(part, SimpleQueue)]
        at_start = [(q, job_class, jobs) for q in queues for job_class, jobs in q.at_start.items() if jobs]
        by_class: Counter[int] = Counter()
        held = self._held  # finding it checks the routes
        for queue, job_class, jobs in at_start:
            amounts = held.get((queue, job_class), {0})
            if len(amounts) > 1:
                raise self.error(
                    f"may or may not be held by the jobs that start at {queue.label}", "Start them elsewhere."
                )
            by_class[job_class] += int(jobs) * min(amounts)
        taken = by_class.total()
        if taken > self.units or any(each > self.limit.of(k) for k, each in by_class.items()):
            raise self.error(
                f"has {self.units} units, but the initial jobs hold {taken}", "Start some outside."
            )
        self.in_use = self.component("InUse", self.units, taken, private=True)
        self.free = self.units - self.in_use
        holders = sorted({k for (_, k), each in held.items() if max(each) and self.limit.of(k) < self.units})
        #: The units that the classes with a limit hold.
        self.of_class = {
            k: self.component(
                indexed("InUse", self.class_name(k)), self.limit.of(k), by_class[k], private=True
            )
            for k in holders
        }
        self.publish("InUse", self.in_use)
        self.publish("Free", self.free)
        self.wiring.draft.on_vanish.append(self._vanish)
        if timed := self.wiring.timed:
            timed.on_initial_job.append(lambda node, k, step: self.note(min(held.get((node, k), {0})), step))

    @property
    def _field(self) -> Field | None:
        """The units that a job holds. Where jobs are split its record says so; elsewhere the routes do."""
        timed = self.wiring.timed
        return timed.field(f"{self.label}.units") if timed and timed.records.family else None

    def note(self, units: int, step: Step) -> None:
        """The job in hand takes some units, or gives some back."""
        if self._field and units:
            with step.when(self._field.add(step, units) < 0):
                cause = f"a job releases {self.label}, and does not hold it"
                remedy = "A part of a job holds only what it acquires itself, and only up to the join."
                step.refuse(cause, remedy, self.place)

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
                before, amount = amount, amount + self._gain(stop)
                if abs(amount) > max(self.units, abs(self._gain(stop))) or (amount < 0 and start in outside):
                    cause = (
                        "releases what a job may not hold"
                        if amount < 0
                        else "can be passed again without a release"
                    )
                    raise stop[0].error(
                        cause, f"Pair each acquire of {self.label} with a release on every route."
                    )
                onward = [(each, amount) for each in flows[stop]]
                if isinstance(node := stop[0], Acquire):  # a job that takes a detour has got nothing
                    ways = ((node.edges(stop[1]), amount), (node.detour_edges(stop[1]), before))
                    onward = [((e.target, e.job), units) for edges, units in ways for e in edges if e.target]
                fresh = [each for each in onward if each not in found]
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

    def _return_share(self, job_class: int, units: Operand, step: Step) -> None:
        if (share := self.of_class.get(job_class)) is not None:
            with step.when(share < units):
                cause = f"a job has changed its class while it held {self.label}, which limits each class"
                step.refuse(cause, "Release it first.", self.place)
            step.add(share, -units)

    def give_back(self, job_class: int, units: int, step: Step) -> None:
        self._return_share(job_class, units, step)
        step.add(self.in_use, -units)
        self.made_room(self.in_use, step, units)

    def _vanish(self, node: NodeType, job: Job, lost: bool, step: Step) -> None:
        if self._field:
            self._return_share(job.kind, self._field.get(step), step)
            step.add(self.in_use, -self._field.get(step))
            return
        gain = 0 if lost else self._gain((node, job.plain))
        amounts = {amount + gain for amount in self._held.get((node, job.kind), {0})}
        split = any(not n.conserves_jobs and max(each) for (n, _), each in self._held.items())
        if len(amounts) > 1 or (split and max(amounts)):
            cause = f"a job ends at {node.label}, and the routes do not tell whether it holds {self.label}"
            step.refuse(
                cause, "Give the jobs that hold it a class of their own, and do not split them.", node.place
            )
        elif units := max(amounts):
            self.give_back(job.kind, units, step)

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


@shown_as("Resources", "acquire", "Acquire", shape="bar", label="Take a resource")
class Acquire(Diverting, _Holder):
    """A job takes units of a resource and goes on, or waits here. Freed units go to the first job they suit.

    With `nu = 0` nothing waits: the job is lost, or blocks the server that sends it.
    """

    name = "acquire"
    holds_jobs = True
    nu: float = attribute("how many jobs can wait", "count", default=UNBOUNDED, at_least=0)
    patience: ByClass[Timing | None] = attribute(
        "how long a job waits before it abandons", "duration", default=None, index="class"
    )

    rank: ByClass[float | None] = attribute(
        "freed units go first to the lowest rank that they suit, which is by default 0",
        "count",
        default=None,
        at_least=0,
        index="class",
    )

    def prepare(self) -> None:
        self.wiring.prefers_jobs |= self._is_ranked

    @property
    def _is_ranked(self) -> bool:
        return any((self.rank.common, *self.rank.special.values()))

    @property
    def passes_all(self) -> bool:  # type: ignore[override]
        return self.nu == UNBOUNDED and not any(map(self.patience.of, self.kinds))

    def onward(self, job: Job) -> Iterable[Edge]:
        return [*self.edges(job), *self.detour_edges(job)]

    def at_once(self, job: Job) -> list[Edge]:
        """Where a job may go in the instant in which it comes."""
        return [*self.edges(job), *self.detours(self.on_loss, job)]

    def declare(self) -> None:
        patiences = [each for job_class in self.kinds if (each := self.patience.of(job_class))]
        if not all(each.renews for each in patiences):
            raise self.error("has a MAP where independent times are needed", "Use a phase-type distribution.")
        self.check_detours(self.nu < UNBOUNDED, bool(patiences) or not self.kinds)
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
        most, waits, draft = min(self.nu, self.wiring.most_jobs(self)), self.shared(Waits), self.wiring.draft
        if self._is_ranked:
            draft.needs_jobs(self, "ranks the jobs that wait")
        #: By the job, and by the phase of its patience.
        self._waiters: dict[tuple[Job, int], Waiter] = {}
        for job_class, length in self._lengths.items():
            name, patience = self.class_name(job_class), self.patience.of(job_class)
            jobs = [
                Job(job_class),
                *[Job(job_class, tagged=True)] * bool(draft.tag and draft.tag.may_be_at(self, job_class)),
            ]
            phases = range(patience.phases if patience and not self.wiring.timed else 1)
            first, *others = [(job, phase) for job in jobs for phase in phases]
            own = {
                (job, phase): self.component(
                    indexed("Tagged" if job.tagged else "Patience", name, phase + 1 if phase else None),
                    1 if job.tagged else self.nu,
                    private=True,
                )
                for job, phase in others
            }
            room = WaitingRoom(self, job_class, patience) if self.wiring.timed else None
            for sort, count in {first: length - total(own.values()), **own}.items():
                stored, go = (length, *([own[sort]] if sort in own else [])), partial(self._resume, sort[0])
                self._waiters[sort] = waits.add(
                    Waiter(
                        self,
                        count,
                        stored,
                        most,
                        self._suits(job_class),
                        go,
                        room,
                        self.rank.of(job_class) or 0,
                    )
                )

    def _suits(self, job_class: int) -> Expr:
        units, share = self.units.of(job_class), self.pool.of_class.get(job_class)
        return (self.pool.free >= units) & (share is None or share + units <= self.pool.limit.of(job_class))

    def may_send(self, job: Job) -> Expr:
        return self.nu - self._length + where(self._suits(job.kind), 1, 0)

    def fills(self, job: Job) -> dict[Component, int]:
        return {self._lengths[job.kind]: 1} if self.nu else {self.pool.in_use: self.units.of(job.kind)}

    def send(self, job: Job, step: Step) -> None:
        waiter, suits = self._waiters.get((job._replace(new=False), 0)), self._suits(job.kind)
        records = self.wiring.draft.records
        records.require(step)
        if waiter and waiter.room:
            waiter.room.offered(step)
        # Units that this very event has freed belong to those who were waiting for them.
        passes = suits & ~(waiter.group.any_can_go & (self._length < self.nu)) if waiter else suits
        with step.when(passes):
            records.arrive(self, self._length, step)
            self._admit(job, step)
        with step.otherwise():
            with step.when(self._length >= self.nu):
                self.turn_away(job, step, self.on_loss)
            with step.otherwise():
                if waiter:
                    records.arrive(self, self._length, step)
                    waiter.join(step)

    def _resume(self, job: Job, step: Step) -> None:
        self.made_room(self._lengths[job.kind], step)
        self._admit(job, step)

    def _admit(self, job: Job, step: Step) -> None:
        records, name = self.wiring.draft.records, self.class_name(job.kind)
        records.start(self, name, ONE, step)
        records.stop(self, ONE, step)
        records.depart(self, name, "served", step)
        step.add(self.pool.in_use, self.units.of(job.kind))
        if job.kind in self.pool.of_class:
            step.add(self.pool.of_class[job.kind], self.units.of(job.kind))
        self.pool.note(self.units.of(job.kind), step)
        self.passed(job, step)
        self.forward(job, step)

    def _give_up(self, job: Job, waiter: Waiter, counter: str, step: Step) -> None:
        waiter.leave(step)
        self.made_room(self._lengths[job.kind], step)
        step.count(self.counter(counter, job.kind))
        abandons = counter == "abandon_rate"
        self.wiring.draft.records.depart(
            self, self.class_name(job.kind), "abandoned" if abandons else "taken", step
        )
        self.divert(
            job, step, self.on_abandon if abandons else (), lambda: self.vanish(job, step, turned_away=True)
        )

    def _age(self, job: Job, move: Move, position: int, step: Step) -> None:
        """In a chain, move the job at a position in the order to the next phase of its patience."""
        old, new = self._waiters[job, move.source], self._waiters[job, move.target]
        if move.ends:
            old.group.order.remove(position, step)
            self._give_up(job, old, "abandon_rate", step)
            return
        old.group.order.replace(position, old.group.waiters.index(old), old.group.waiters.index(new), step)
        for waiter, change in ((old, -1), (new, 1)):
            for component in waiter.stored[1:]:
                step.add(component, change)

    def define(self) -> None:
        super().define()
        for (job, phase), waiter in self._waiters.items():
            patience = self.patience.of(job.kind)
            if waiter.room and (timed := self.wiring.timed):
                waiter.room.define(partial(self._give_up, job, waiter, "abandon_rate"))
                timed.withdrawals.append(
                    (self, waiter.room.pool, partial(self._give_up, job, waiter, "taken"))
                )
            elif patience:
                scale, name = self.value(patience.scale, job.kind), self.class_name(job.kind)
                for move, (at, count) in product(
                    (m for m in patience.moves if m.source == phase), waiter.places()
                ):
                    title = indexed(
                        "abandonment" if move.ends else "patience ages", name, f"position {at + 1}"
                    )
                    self.transition(
                        title, count > 0, move.rate * scale * count, partial(self._age, job, move, at)
                    )
        lengths = {job_class: self._lengths.get(job_class, 0) for job_class in self.kinds}
        ways = ("throughput", "abandon_rate", "taken")
        visits = {k: Reward(counters=tuple(self.counter(way, k) for way in ways)) for k in self.kinds}
        self.report("length", lengths)
        self.report("response_time", lengths, per=visits)
        self.report("waiting_time", lengths, per=visits)
        for name in ("loss_rate", *["abandon_rate"] * any(map(self.patience.of, self.kinds))):
            self.report(name, {job_class: self.counter(name, job_class) for job_class in self.kinds})


@shown_as("Resources", "release", "Release", shape="bar", label="Give it back")
class Release(_Holder, RandomRouter):
    """A job gives units of a resource back and goes on."""

    name = "release"
    passes_all = True

    def passed(self, job: Job, step: Step) -> None:
        self.pool.note(-self.units.of(job.kind), step)
        self.pool.give_back(job.kind, self.units.of(job.kind), step)
        super().passed(job, step)
