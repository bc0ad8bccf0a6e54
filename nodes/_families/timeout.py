"""A time-out over a stretch of the network, with retries."""

from collections.abc import Iterable
from functools import partial

from tcgen.extend import Expr, Job, Reward, Step, Timing, attribute
from tcgen.extend.provisional import HAND, LARGEST, Arc, Edge, Turn, Urgency, as_expr, shown_as

from .._storage import indexed
from .base import End, Splitter


@shown_as("Routing", "timer", "Timeout", shape="bar", label="Time-out")
class Timeout(Splitter):
    """A job sends a request along the routes, and goes on from the `reply` when that has come there.

    If the time runs out first, or the request is lost, the job tries again or gives up. Without a reply, the
    job leaves the network when its request does. `response_time` covers all the attempts of a job.
    """

    name = "timeout"
    after: Timing = attribute("the time for which an attempt is awaited", "duration")
    retries: float = attribute("how often a job tries again, or `inf`", "count", default=0, at_least=0)
    backoff: Timing | None = attribute("the pause before it does", "duration", default=None)
    late: str = attribute(
        "whether a request that has timed out goes on in vain, or is taken from wherever it is",
        "word",
        default="continues",
        choices=("continues", "withdrawn"),
    )
    on_abandon: list[Arc] = attribute(
        "`on_abandon[Node] = p`, written like a route: where a job goes that gives up",
        "expression",
        default=(),
        index="node",
    )

    def parts_of(self, job: Job) -> list[Edge]:
        return self.edges(job)

    def onward(self, job: Job) -> Iterable[Edge]:
        return [*super().onward(job), *self.detours(self.on_abandon, job)]

    def at_once(self, job: Job) -> list[Edge]:
        """Where a job may go in the instant in which it comes."""
        return self.edges(job)

    def may_send(self, job: Job) -> Expr:
        return as_expr(float("inf"))

    def declare(self) -> None:
        if not self.wiring.declared_routes(self):
            raise self.error("sends its requests nowhere", "Add a route, such as t[Server] = 1.")
        if not all(each.renews for each in (self.after, self.backoff) if each):
            raise self.error("has a MAP where independent times are needed", "Use a phase-type distribution.")
        self.wiring.draft.needs_jobs(self, "keeps the time of each job across several nodes")
        super().declare()
        timed = self.families.timed
        self._tries = timed.field("tries")
        if self.late == "withdrawn":
            #: The family whose parts are being withdrawn.
            self._cancelled = self.component("Cancelled", LARGEST, private=True)
            self.families.cancelled.append(self._cancelled)
        self._timers = {
            k: timed.countdown(self, indexed("Attempts", self.class_name(k)), self.after) for k in self.kinds
        }
        names = {k: indexed("Pausing", self.class_name(k)) for k in self.kinds if self.retries}
        self._pauses = {
            k: timed.countdown(self, name, self.backoff) for k, name in names.items() if self.backoff
        }
        self._due = {k: timed.pool(self, name) for k, name in names.items() if not self.backoff}
        for job_class in self.kinds:
            if self.end and self.end not in self.region(self.edges(Job(job_class))):
                raise self.error(f"sends requests that never come to {self.end.label}", "Route them there.")

    def split(self, job_class: int, step: Step) -> None:
        self._tries.set(step, 0)
        self._attempt(job_class, step)

    def _attempt(self, job_class: int, step: Step) -> None:
        family = self.found_family(job_class, 1, 1, 0, step)
        self._timers[job_class].start(step)
        self.send_part(self.edges(Job(job_class)), family, True, step)

    def settle(self, job_class: int, family: Expr, step: Step) -> None:
        self._timers[job_class].stop(step, family)
        super().settle(job_class, family, step)

    def _expire(self, job_class: int, step: Step) -> None:
        step.count(self.counter("timeout_rate", job_class))
        if self.late == "withdrawn":
            step.set(self._cancelled, HAND)
        self.settle(job_class, step.let(HAND, "family"), step)
        self.fail(job_class, step)

    def fail(self, job_class: int, step: Step) -> None:
        with step.when(self.retries > 0 and self._tries.add(step, 1) <= self.retries):
            step.count(self.counter("retry_rate", job_class))
            if job_class in self._pauses:
                self._pauses[job_class].start(step)
            elif job_class in self._due:
                self._due[job_class].put(step)
        with step.otherwise():
            self.let_go(job_class, "abandon_rate", "abandoned", step)
            job = Job(job_class)
            self.divert(job, step, self.on_abandon, lambda: self.vanish(job, step))

    def _retry(self, job_class: int, step: Step) -> None:
        if job_class in self._pauses:
            self._pauses[job_class].stop(step)
        else:
            self._due[job_class].take(step)
        self._attempt(job_class, step)

    def define(self) -> None:
        timed = self.families.timed
        for k in self.kinds:
            name, retry = self.class_name(k), partial(self._retry, k)
            speed, expire = self.value(self.after.scale, k), partial(self._expire, k)
            timed.add_countdown(
                self, indexed("time-out", name), self._timers[k], speed, expire, Turn.PATIENCE
            )
            if self.backoff and k in self._pauses:
                speed = self.value(self.backoff.scale, k)
                timed.add_countdown(self, indexed("retry", name), self._pauses[k], speed, retry, Turn.ARRIVAL)
            elif k in self._due:
                self.reaction(indexed("retry", name), self._due[k].size > 0, retry, Urgency.REST)
        if self.late == "withdrawn" and self.kinds:
            timed.on_defined.append(self._define_withdrawal)
        self.define_visits("abandon_rate")
        for rate in ("timeout_rate", "retry_rate"):
            self.report(rate, {job_class: self.counter(rate, job_class) for job_class in self.kinds})
        failed = {job_class: self.counter("abandon_rate", job_class) for job_class in self.kinds}
        ended = {k: Reward(counters=(self.counter("throughput", k), failed[k])) for k in self.kinds}
        self.report("failure_probability", failed, per=ended)

    def _define_withdrawal(self) -> None:
        fields = self.families
        inside = self.region(edge for job_class in self.kinds for edge in self.edges(Job(job_class)))
        for node in inside:
            if isinstance(node, Timeout):
                cause = f"withdraws late requests, which may be waiting at the timeout {node.label}"
                raise self.error(cause, "Let late requests continue at the outer one.")

        def withdraw_one(step: Step) -> None:
            found = step.let(False)
            for node, pool, withdraw in fields.timed.withdrawals:
                if node in inside:
                    with step.when((part := fields.records.descendant(pool, self._cancelled, step)) > 0):
                        step.set(HAND, part)
                        withdraw(step)
                    found = step.let(found | (part > 0), "found")
            with step.when(~found):
                step.set(self._cancelled, 0)

        self.reaction("withdraws", self._cancelled > 0, withdraw_one, Urgency.MOVE)


@shown_as("Routing", "sync", "Reply", shape="bar", label="Reply in time")
class Reply(End):
    """The end of the stretch that a `timeout` watches. A job whose request is in time goes on from here."""

    name = "reply"
    timeout: str = attribute("the timeout", "node")

    def prepare(self) -> None:
        self.attach(self.timeout, Timeout)

    def part_came(self, job_class: int, family: Expr, awaited: Expr, step: Step) -> None:
        never_late = isinstance(self.splitter, Timeout) and self.splitter.late == "withdrawn"
        super().part_came(job_class, family, awaited | never_late, step)

    def define(self) -> None:
        self.report_counts("throughput", "late_rate")
