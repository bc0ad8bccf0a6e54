"""A place between a fork and its join where parts wait for each other, and then go on apart."""

from functools import partial

from tcgen.extend import ByClass, Expr, Job, NodeType, Reward, Step, attribute, minimum, total
from tcgen.extend.provisional import HAND, ONE, Urgency, shown_as

from .._routers import Passing
from .._storage import indexed
from .base import Families

_LARGEST_QUORUM = 1000


@shown_as("Routing", "sync", "Barrier", shape="bar", example={"quorum": "2"})
class Barrier(Passing):
    """The parts of a job wait here until enough of them have come. Later parts, and whole jobs, just pass."""

    name = "barrier"
    passes_all = holds_jobs = True
    quorum: ByClass[int] = attribute(
        "how many are enough, for parts of a class; never more than the fork has sent",
        "count",
        at_least=1,
        index="class",
    )

    def prepare(self) -> None:
        self.wiring.prefers_jobs = True

    def accept(self, job: Job) -> Job:
        return NodeType.accept(self, job)

    def declare(self) -> None:
        if (timed := self.wiring.timed) is None:
            self.wiring.draft.needs_jobs(self, "matches the parts of a job")
        assert timed is not None
        if not all(1 <= (self.quorum.of(each) or 0) <= _LARGEST_QUORUM for each in self.kinds):
            raise self.error("needs a quorum for each class", f"Give one from 1 to {_LARGEST_QUORUM}.")
        self._families, self._came = self.shared(Families), timed.field(f"{self.label}.came")
        self._held, self._free = (
            {k: timed.pool(self, indexed(name, self.class_name(k))) for k in self.kinds}
            for name in ("Held", "Free")
        )
        self._lengths = {k: self._held[k].size + self._free[k].size for k in self.kinds}
        self.publish("Length", total(self._lengths.values()))
        for job_class, length in self._lengths.items():
            self.publish(indexed("Length", self.class_name(job_class)), length)
            self.holds(length, job_class)

    def send(self, job: Job, step: Step) -> None:
        fields, records = self._families, self._families.records
        records.require(step)
        records.arrive(self, total(self._lengths.values()), step)
        family = fields.family.get(step)
        with step.when(family > 0):
            came = self._came.add(step, 1, family)
            needed = minimum(self.quorum.of(job.kind), fields.sent.get(step, family))
            with step.when(came < needed):
                self._held[job.kind].put(step)
            with step.otherwise():
                self._free[job.kind].put(step, records.serial(step))
                self._release(family, step)
        with step.otherwise():
            self._free[job.kind].put(step, records.serial(step))
        records.put_down(step)

    def _release(self, family: Expr, step: Step) -> None:
        records = self._families.records
        for job_class, pool in self._held.items():
            for _ in range(int(self.quorum.of(job_class)) - 1):
                with step.when((part := records.descendant(pool, family, step)) > 0):
                    pool.remove(step, part)
                    self._free[job_class].put(step, -1, part)

    def _go_on(self, job_class: int, step: Step) -> None:
        records, name = self._families.records, self.class_name(job_class)
        step.set(HAND, self._free[job_class].find(step))
        self._free[job_class].remove(step)
        records.start(self, name, ONE, step)
        records.stop(self, ONE, step)
        records.depart(self, name, "served", step)
        self.passed(Job(job_class), step)
        self.forward(Job(job_class), step)

    def define(self) -> None:
        super().define()
        for job_class, pool in self._free.items():
            name = indexed("lets go", self.class_name(job_class))
            self.reaction(name, pool.size > 0, partial(self._go_on, job_class), Urgency.MOVE)
        visits = {k: Reward(counters=(self.counter("throughput", k),)) for k in self.kinds}
        self.report("length", self._lengths)
        self.report("response_time", self._lengths, per=visits)
