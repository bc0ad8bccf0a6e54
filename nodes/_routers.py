"""Immediate nodes that pass a job on: they change its class, or choose where it goes."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import reduce

from tcgen.extend import (
    ByClass,
    Component,
    Expr,
    Job,
    Obstacle,
    Outline,
    Step,
    attribute,
    minimum,
    where,
)
from tcgen.extend.provisional import (
    LARGEST,
    TRUE,
    Edge,
    WiredNodeType,
    flattened,
    shown_as,
)

from ._storage import indexed

_LONGEST_ROUND = 1000


class Passing(WiredNodeType):
    """A node that no job stays in. It keeps a job's priority, and counts its `throughput`."""

    immediate = keeps_records = True
    #: Whether it is known to end no job.
    passes_all = False

    def accept(self, job: Job) -> Job:
        return Job(self.class_number(job.port)) if job.port is not None and self.wiring.classes else job

    def passed(self, job: Job, step: Step) -> None:
        step.count(self.counter("throughput", job.kind))

    def define(self) -> None:
        self.report(
            "throughput", {job_class: self.counter("throughput", job_class) for job_class in self.kinds}
        )

    def follows_tagged_job(self, whole_system: bool) -> bool:
        return whole_system and self.conserves_jobs

    def copies(self, job: Job) -> list[Edge]:
        """List the routes, each as many times as its number says."""
        edges = []
        for edge in self.routes(job):
            times = edge.probability
            if not (
                times.is_constant and 0 <= times.data <= _LONGEST_ROUND and times.data == int(times.data)
            ):
                remedy = f"Give it a whole number up to {_LONGEST_ROUND}, usually 1."
                raise self.error(f"has a route {edge.label} that is no whole number", remedy, edge.place)
            edges += [Edge(self, edge.target, edge.job, place=edge.place)] * int(times.data)
        if not edges:
            raise self.error("sends its jobs nowhere", "Add routes, such as t[Queue] = 1.")
        return edges


@shown_as("Routing", "router", "Router", shape="bar", label="Random route")
class RandomRouter(Passing):
    """Sends each job along one of its routes at random. The probabilities may depend on the state."""

    name = "random_router"
    passes_all = True
    transparent = True

    def may_send(self, job: Job) -> Expr:
        edges = flattened(self.edges(job))
        if len(edges) > 1 and any((edge.may_send() > 0) is not TRUE for edge in edges):
            cause = "routes at random, so the node before it cannot know whether a job will fit"
            raise self.error(
                cause, "Give the probabilities to the node that is blocked, or let the jobs be lost."
            )
        return minimum(*(edge.may_send() for edge in edges))

    def fills(self, job: Job) -> dict[Component, int]:
        edges = flattened(self.edges(job))
        return edges[0].fills() if len(edges) == 1 else {}

    def send(self, job: Job, step: Step) -> None:
        self.passed(job, step)
        self.forward(job, step)

    def outline(self, outline: Outline) -> None:
        """List the router among the nodes that jobs pass, so that it has a throughput even if none does."""
        outline.passing.setdefault((self.label, None), {})


@shown_as("Routing", "change", "Change", shape="bar", label="Change of class")
class ClassChange(RandomRouter):
    """Gives a job a new class, and then routes it as a job of that class."""

    name = "class_change"
    to: ByClass[Expr | None] = attribute(
        "the new class: its name, or its number computed from the old one, `job.class`",
        "expression",
        index="class",
    )

    def edges(self, job: Job) -> list[Edge]:
        given = self.to.of(job.kind)
        if given is None or self.class_name(job.kind) in self.wiring.mobiles:
            return super().edges(job)
        number = self.value(given, job.kind)
        ordinary = len(self.wiring.network.classes)
        if not (
            number.is_constant
            and number.data == int(number.data)
            and 1 <= number.data <= (ordinary or LARGEST)
        ):
            cause = f"gives the class {self.class_name(job.kind) or job.kind + 1} the new class {number}"
            raise self.error(cause, "It must be a declared class, and cannot depend on the state.")
        return super().edges(Job(int(number.data) - 1))


@shown_as("Routing", "turns", "Router", shape="bar", label="Round robin")
class RoundRobinRouter(Passing):
    """Sends jobs to its targets in turn; `t[Q] = 2` gives Q two turns in a row.

    Classes with routes of their own take turns separately.
    """

    name = "round_robin_router"
    passes_all = True
    turns: str = attribute(
        "`spread` takes those of a target in separate passes over all, the last of which has every target",
        "word",
        default="together",
        choices=("together", "spread"),
    )

    def copies(self, job: Job) -> list[Edge]:
        edges = super().copies(job)
        if self.turns == "together":
            return edges
        counts = Counter(edges)
        levels = range(max(counts.values()), 0, -math.gcd(*counts.values()))
        return [edge for level in levels for edge, count in counts.items() if count >= level]

    def onward(self, job: Job) -> Iterable[Edge]:
        return self.copies(job)

    def declare(self) -> None:
        separate = any(route.source is not None for route in self.wiring.declared_routes(self))
        self._turns: dict[int, Component] = {}
        for job_class in self.kinds:
            name = indexed("Turn", self.class_name(job_class) if separate else None)
            fresh = separate or not self._turns
            rounds = len(self.copies(Job(job_class)))
            self._turns[job_class] = (
                self.component(name, rounds, 1, low=1) if fresh else self._turns[self.kinds[0]]
            )

    def may_send(self, job: Job) -> Expr:
        turn, edges = self._turns[job.kind], self.copies(job)
        rooms = [(turn == number, minimum(edge.may_send(), 1)) for number, edge in enumerate(edges, 1)]
        return reduce(lambda rest, pair: where(pair[0], pair[1], rest), rooms[:-1], rooms[-1][1])

    def send(self, job: Job, step: Step) -> None:
        turn, edges = self._turns[job.kind], self.copies(job)
        self.passed(job, step)
        now = step.let(turn, "turn")
        step.set(turn, turn % len(edges) + 1)
        for number, edge in enumerate(edges, 1):
            with step.when(now == number):
                edge.send(step, job)
        # The next target may have room for a job that the last one had blocked.
        self.made_room(turn, step)


@shown_as("Routing", "router", "Sink", shape="round", label="Exit")
class Sink(RandomRouter):
    """Jobs leave the network here. A job without a route leaves anyway, so this only counts them."""

    name = "sink"
    clocked: int = attribute(
        "true also reports their `response_time` since they entered, for which there is no chain",
        "count",
        default=0,
        at_least=0,
    )

    @property
    def transparent(self) -> bool:  # type: ignore[override]
        return not self.clocked

    def prepare(self) -> None:
        self.wiring.prefers_jobs |= bool(self.clocked)
        if self.wiring.declared_routes(self):
            raise self.error("has routes, but jobs end there", "Remove them, or use a random_router.")

    def declare(self) -> None:
        if self.clocked and self.wiring.timed:
            self.wiring.timed.records.keep_ages()
        elif self.clocked:
            self.wiring.draft.needs_jobs(self, "is clocked")

    def passed(self, job: Job, step: Step) -> None:
        super().passed(job, step)
        if self.clocked and self.wiring.timed:
            self.wiring.timed.records.require(step)
            known, age = self.wiring.timed.records.age(step)
            with step.when(known):
                step.count(self.counter("ages", job.kind), age)
                step.count(self.counter("clocked", job.kind))

    def define(self) -> None:
        super().define()
        if self.clocked:
            ages, jobs = ({k: self.counter(name, k) for k in self.kinds} for name in ("ages", "clocked"))
            self.report("response_time", ages, per=jobs)

    def outline(self, outline: Outline) -> None:
        super().outline(outline)
        if self.clocked:
            outline.obstacles.append(Obstacle(self.label, "is clocked", self.place))
