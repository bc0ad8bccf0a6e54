"""A fork and a join that match the parts of one job."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from tcgen.extend import UNBOUNDED, ByClass, Expr, Job, Reward, Step, all_of, attribute, maximum, total, where
from tcgen.extend.provisional import HAND, ONE, TRUE, Arc, Edge, Operand, as_expr, flattened, shown_as

from .._queues import SimpleQueue
from .._service.server import Server
from .base import End, Splitter

Key = str | int


@shown_as("Routing", "fork", "Fork", shape="bar")
class Fork(Splitter):
    """Splits a job into a part for each target; `t[Q] = 2` sends two. The job goes on from its `join`.

    Without a join, the job leaves the network when all its parts have. It is lost as soon as too few parts
    are left to complete it. `length` and `response_time` are those of whole jobs, from here to the join.
    """

    name = "fork"
    fewer: list[Arc] = attribute(
        "`only[Q, n] = p`: with the probability p, only n of the parts for Q are sent",
        "expression",
        default=(),
        index="node",
        names=("only",),
    )
    subset: ByClass[Sequence[float] | None] = attribute(
        "the probabilities that just 1, 2, ... of all the parts, drawn at random, are sent",
        "list",
        default=None,
        at_least=0,
        index="class",
    )

    @property
    def passes_all(self) -> bool:  # type: ignore[override]
        return not self._varies

    @property
    def _varies(self) -> bool:
        return bool(self.fewer or self.subset.common or self.subset.special)

    def parts_of(self, job: Job) -> list[Edge]:
        return self.copies(job)

    def _counting(self, job_class: int) -> list[bool]:
        """For each part, whether the job waits for it: whether it can come to the join."""
        return [self.end is None or self.end in self.region([edge]) for edge in self.copies(Job(job_class))]

    def _given_quorum(self, job_class: int) -> int | None:
        return self.end.quorum.of(job_class) if isinstance(self.end, Join) else None

    def quorum(self, job_class: int) -> int:
        parts = sum(self._counting(job_class))
        quorum = self._given_quorum(job_class) or max(parts, 1)
        if self.end and quorum > parts:
            cause = f"waits for {quorum:g} of the parts of {self.label}, and {parts} can come to it"
            raise self.end.error(cause, "Route the parts there, or lower the quorum.")
        return int(quorum)

    def connect(self) -> None:
        for job_class in self.kinds:
            self.quorum(job_class)
        if not self.wiring.timed and self.kinds:
            self.holds(self.active[self.kinds[0]] - total(self.branches), self.kinds[0])

    @cached_property
    def branches(self) -> list[Expr]:
        """For a chain, the parts in each branch. Counts tell whose they are only if none can overtake."""
        feeders: dict[object, set[object]] = {}
        for (node, _), stops in self.wiring.flows.items():
            for target, _ in stops:
                feeders.setdefault(target, set()).add(node)
        found, edges = [], self.copies(Job(self.kinds[0]))
        in_order = len(self.kinds) == 1 and self.quorum(self.kinds[0]) == len(
            {edge.target for edge in edges}
        ) == len(edges)
        for edge in edges:
            queues = []
            while (
                isinstance(queue := edge.target, SimpleQueue) and len(feeders[queue]) == 1 and _is_line(queue)
            ):
                assert queue.server is not None
                queues.append(queue)
                edge, *others = flattened(queue.server.edges(edge.job))
                in_order &= not others and not edge.via
            in_order &= bool(queues) and self.end is not None and edge.target is self.end
            found.append(total(queue.length for queue in queues))
        in_order &= not self._varies and not (
            isinstance(self.end, Join) and (self.end.discards or self.end.others)
        )
        if not (in_order and len(feeders[self.end]) == len(edges) + 1):
            self.wiring.draft.needs_jobs(
                self, "has parts that can overtake each other, be lost or not be awaited"
            )
        return found

    def send(self, job: Job, step: Step) -> None:
        if self.wiring.timed:
            super().send(job, step)
            return
        step.add(self.active[job.kind])
        for edge in self.copies(job):
            edge.send(step)

    def split(self, job_class: int, step: Step) -> None:
        counting, edges = self._counting(job_class), self.copies(Job(job_class))
        chosen = self._chosen(job_class, edges, step)
        parts = step.let(total(chosen), "parts")
        coming = step.let(
            total(each for each, counts in zip(chosen, counting, strict=True) if counts), "coming"
        )
        quorum = self._given_quorum(job_class) or maximum(coming, 1)
        with step.when(coming >= quorum):
            family = self.found_family(job_class, parts, quorum, coming - quorum, step)
            for edge, counts, sent in zip(edges, counting, chosen, strict=True):
                with step.when(sent):
                    self.send_part([edge], family, counts, step)
        with step.otherwise():
            self.fail(job_class, step)

    def _chosen(self, job_class: int, edges: list[Edge], step: Step) -> list[Expr]:
        """For each part, whether it is sent."""
        records, chosen = self.families.records, []
        options: dict[object, list[tuple[Key | None, Operand]]] = defaultdict(list)
        for arc in self.fewer:
            if arc.source is None or self.class_number(arc.source, arc.place) == job_class:
                options[self.find(arc.target.data, arc.place)].append((arc.job_class, arc.value))
        if subset := self.subset.of(job_class):
            if options:
                raise self.error("has both `only` and `subset`", "Remove one.")
            left = self._number([*enumerate(subset, 1)], len(edges), step)
            for rest in range(len(edges), 0, -1):
                chosen.append(step.let(records.uniform(step) * rest < left, "sent"))
                left = step.let(left - where(chosen[-1], 1, 0), "left")
            return chosen
        targets: list[object] = [edge.target for edge in edges]
        counts = {target: self._number(each, targets.count(target), step) for target, each in options.items()}
        return [
            counts[target] > targets[:at].count(target) if target in counts else TRUE
            for at, target in enumerate(targets)
        ]

    def _number(self, options: Sequence[tuple[Key | None, Operand]], most: int, step: Step) -> Expr:
        """Draw a number of parts. What the probabilities leave of 1 is for the `most`."""
        chances = [self.value(chance) for _, chance in options]
        fixed = all(each.is_constant and each.data >= 0 for each in chances)
        if not fixed or sum(each.data for each in chances) > 1 + 1e-9:
            raise self.error(
                "has probabilities that are not constant, or sum to more than 1", "Correct them."
            )
        drawn, number, below = self.families.records.uniform(step), as_expr(most), 0.0
        for (count, _), chance in zip(options, chances, strict=True):
            if not (isinstance(count, int) and 0 <= count <= most):
                raise self.error(
                    f"cannot send {count} of {most} parts", "Give a number up to that of the routes."
                )
            number = where((drawn >= below) & (drawn < below + chance.data), count, number)
            below += chance.data
        return step.let(number, "number")

    def fail(self, job_class: int, step: Step) -> None:
        self.let_go(job_class, "loss_rate", "lost", step)
        self.count_as_lost(Job(job_class), step)

    def define(self) -> None:
        self.define_visits("loss_rate")


def _is_line(queue: SimpleQueue) -> bool:
    """Whether all its jobs leave, and in the order in which they came."""
    server = queue.server
    plain = (
        len(queue.kinds) == 1 and not any(queue.at_start.values()) and not queue.patience.of(queue.kinds[0])
    )
    single = isinstance(server, Server) and server.servers == 1 and server.discipline == "FCFS"
    return plain and single and queue.capacity(queue.kinds[0]) == UNBOUNDED


@shown_as("Routing", "sync", "Join", shape="bar")
class Join(End):
    """A job goes on, in its own class, when its parts from the `fork` are in. Later parts just end here.

    `length` and `response_time` are those of the parts, which wait here for their siblings.
    """

    name = "join"
    fork: str = attribute("the fork", "node")
    quorum: ByClass[int | None] = attribute(
        "how many parts are enough; by default all that can come",
        "count",
        default=None,
        at_least=1,
        index="class",
    )
    at_most: ByClass[int | None] = attribute(
        "how many parts of a class count towards that; further ones just end here",
        "count",
        default=None,
        at_least=0,
        index="class",
    )
    others: list[Arc] = attribute(
        "`others[Node] = 1`, written like a route: where a job goes that is no part of a job at the fork",
        "expression",
        default=(),
        index="node",
    )
    splitter: Fork

    def strays(self, job: Job) -> list[Edge]:
        return self.detours(self.others, job) if self.others else []

    def prepare(self) -> None:
        self.attach(self.fork, Fork)
        self.discards = self.at_most.common is not None or bool(self.at_most.special)

    def accepts(self, job: Job, step: Step) -> Expr:
        step.count(self.counter("parts"))
        if (most := self.at_most.of(job.kind)) is None:
            return TRUE
        fields = self.splitter.families
        return fields.timed.field(f"came {job.kind}").add(step, 1, fields.family.get(step)) <= most

    def declare(self) -> None:
        if self.wiring.timed:
            self._waiting = self.component("Length", UNBOUNDED, private=True)

    def connect(self) -> None:
        fork, self._length = self.splitter, total([])
        if self.wiring.timed:
            self._length = self._waiting
        elif fork.kinds:
            self._length = total(fork.active[fork.kinds[0]] - parts for parts in fork.branches)
        self.publish("Length", self._length)

    def send(self, job: Job, step: Step) -> None:
        if self.wiring.timed:
            super().send(job, step)
            return
        step.count(self.counter("parts"))
        job_class = self.splitter.kinds[0]
        with step.when(all_of(parts < self.splitter.active[job_class] for parts in self.splitter.branches)):
            self.splitter.succeed(job_class, step)

    def part_came(self, job_class: int, family: Expr, awaited: Expr, step: Step) -> None:
        fields = self.splitter.families
        fields.records.arrive(self, self._waiting, step)
        with step.when(awaited):
            step.add(self._waiting)
            if fields.records.follows(self):
                fields.next.set(step, fields.next.get(step, family))
                fields.next.set(step, HAND, family)
            else:
                fields.records.destroy(step)
        with step.otherwise():
            fields.records.depart(self, self.class_name(job_class), "late", step)
            super().part_came(job_class, family, awaited, step)

    def clear(self, job_class: int, family: Expr, step: Step) -> None:
        fields, quorum, name = (
            self.splitter.families,
            self.splitter.quorum(job_class),
            self.class_name(job_class),
        )
        step.add(self._waiting, fields.needed.get(step, family) - fields.wanted.get(step, family))
        for _ in range(quorum if fields.records.follows(self) else 0):
            with step.when((part := fields.next.get(step, family)) > 0):
                step.set(HAND, part)
                fields.next.set(step, fields.next.get(step), family)
                fields.records.start(self, name, ONE, step)
                fields.records.depart(self, name, "served", step)
                fields.records.destroy(step)

    def define(self) -> None:
        self.report_counts("throughput", *["late_rate"] * bool(self.quorum.common or self.quorum.special))
        self.measure("length", self._length)
        for name in ("response_time", "waiting_time"):
            self.measure(name, self._length, Reward(counters=(self.counter("parts"),)))
