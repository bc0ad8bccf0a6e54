"""Components and transition classes that a model spells out itself."""

from collections.abc import Iterable

from tcgen.extend import UNBOUNDED, Expr, Job, NodeType, Step, attribute
from tcgen.extend.provisional import (
    ONE,
    TRUE,
    Arc,
    Edge,
    Ref,
    WiredNodeType,
    as_condition,
    as_number,
    call,
    flattened,
    follow,
    shown_as,
)

from ._delays import Delayed
from ._queues import SimpleQueue


@shown_as("By hand", "component", "X", shape="round", label="State variable")
class HandwrittenComponent(WiredNodeType):
    """An integer of the state. Expressions read it by the node's name, and it reports its `mean`."""

    name = "component"
    routes_jobs = False
    low: int = attribute("its least value", "count", default=0)
    high: float = attribute("its greatest value", "count", default=UNBOUNDED)
    initial: int | None = attribute("its value at the start; by default `low`", "count", default=None)

    def declare(self) -> None:
        initial = self.low if self.initial is None else self.initial
        if not self.low <= initial <= self.high or initial == UNBOUNDED:
            raise self.error(
                f"starts at {initial:g}, outside {self.low:g}..{self.high:g}", "Correct one of them."
            )
        self._value = self.component("", self.high, initial, self.low)

    def define(self) -> None:
        self.measure("mean", self._value)


@shown_as("By hand", "timed", "T", shape="bar", example={"rate": "1"}, label="Custom event")
class HandwrittenTransition(Delayed):
    """A transition class. Its `set` values read the old state. With routes, each firing sends a new job."""

    name = "transition"
    guard: Expr = attribute("the condition under which it is enabled", "expression", default=TRUE)
    sets: list[Arc] = attribute(
        "`set[X] = value` changes a component, a place or a queue's `Length`",
        "expression",
        default=(),
        index="node",
        names=("set",),
    )

    def prepare(self) -> None:
        super().prepare()
        self._targets: list[tuple[NodeType, Ref, Expr]] = []
        for arc in self.sets:
            node, member = self.wiring.scope.split(arc.target)
            if arc.job_class is not None or any(other.data == member.data for _, other, _ in self._targets):
                raise self.error(
                    f"sets {arc.target.data} twice, or with a second index", "Correct it.", arc.place
                )
            self._targets.append((self.find(node.name), member, arc.value))
        self.conserves_jobs = not any(isinstance(node, SimpleQueue) for node, _, _ in self._targets)

    def sources(self) -> Iterable[Job]:
        return [Job(new=bool(self.wiring.declared_routes(self)))]

    def onward(self, job: Job) -> Iterable[Edge]:
        filled = [
            Edge(self, node, Job(node.class_number(member.index[0], member.place) if member.index else 0))
            for node, member, _ in self._targets
            if isinstance(node, SimpleQueue)
        ]
        return [*filled, *(self.edges(job) if self.wiring.declared_routes(self) else ())]

    def follows_tagged_job(self, whole_system: bool) -> bool:
        return whole_system and self.conserves_jobs

    def define(self) -> None:
        self.define_firing(as_condition(self.value(self.guard)), ONE, self._fire)
        self.measure("throughput", self.counter("throughput"))

    def _fire(self, step: Step) -> None:
        values = [whole(self, self.value(value), member.data, step) for _, member, value in self._targets]
        written: set[Expr] = set()
        for number, (node, member, _) in enumerate(self._targets):
            # A change to a queue reaches its server too, so there any other reading is saved first.
            reads = set(values[number].components) - {node.may_change(member)}
            if reads and (not self.conserves_jobs or not written.isdisjoint(reads)):
                values[number] = step.let(values[number], "new")
            written.add(node.may_change(member))
        for (node, member, _), value in zip(self._targets, values, strict=True):
            node.change(member, value, step)
        step.count(self.counter("throughput"))
        if self.wiring.declared_routes(self):
            follow(flattened(self.edges(Job())), step, lambda edge: self.enter(edge, step))


def whole(node: NodeType, value: Expr, what: str, step: Step) -> Expr:
    """An integer expression. A real one is refused in a state where it is no whole number."""
    value = as_number(value)
    if value.type is int:
        return value
    with step.when(call("floor", value) != value):
        step.refuse(
            f"{node.label} gives {what} a value that is no whole number", "Round it with floor.", node.place
        )
    return call("floor", value)
