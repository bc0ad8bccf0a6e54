"""Generalized stochastic Petri nets. Their arcs may also lead to and from queues.

Source: Ajmone Marsan, Conte and Balbo, "A class of generalized stochastic Petri nets for the performance
evaluation of multiprocessor systems".
"""

from collections import Counter
from collections.abc import Iterable

from tcgen.extend import UNBOUNDED, Component, Expr, Job, NodeType, Step, all_of, attribute, minimum
from tcgen.extend.provisional import (
    ONE,
    TRUE,
    Action,
    Arc,
    Edge,
    Ref,
    WiredNodeType,
    arriving,
    as_condition,
    as_number,
    flattened,
    follow,
    shown_as,
    substitute,
)

from ._delays import Delayed
from ._fork_join import all_fit
from ._handwritten import whole

_HEAVIEST_ARC = 200


def _at_once(
    node: WiredNodeType, name: str, guard: Expr, weight: Expr, priority: float, action: Action
) -> None:
    guard, weight = as_condition(node.value(guard)), as_number(node.value(weight))
    node.wiring.draft.add_immediate(node, name, guard, weight, priority, action)


@shown_as("Petri nets", "place", "P", shape="round")
class Place(WiredNodeType):
    """A place. Expressions read its tokens by its name. A job that is sent to it becomes a token.

    With routes, its tokens go on as jobs at once, as soon as the target has room.
    """

    name = "place"
    conserves_jobs = False
    tokens: int = attribute("the tokens at the start", "count", default=0, at_least=0)
    nu: float = attribute(
        "its capacity, which disables a transition that would exceed it",
        "count",
        default=UNBOUNDED,
        at_least=1,
    )

    def accept(self, job: Job) -> Job:
        return Job()

    def sources(self) -> Iterable[Job]:
        return [Job()]

    def declare(self) -> None:
        if self.tokens > self.nu or self.tokens == UNBOUNDED:
            raise self.error(f"cannot start with {self.tokens:g} tokens", f"It holds at most {self.nu:g}.")
        self.marking = self.component("", self.nu, self.tokens)
        self.wiring.scope.publish(self.label, "Length", self.marking, settable=True)

    def may_send(self, job: Job) -> Expr:
        return self.nu - self.marking

    def fills(self, job: Job) -> dict[Component, int]:
        return {self.marking: 1}

    def send(self, job: Job, step: Step) -> None:
        with step.when(self.may_send(job) <= 0):
            self.lose(job, step)
        with step.otherwise():
            step.add(self.marking)

    def may_take(self, job: Job) -> Expr:
        return self.marking

    def take(self, job: Job, step: Step) -> None:
        self.adjust(-ONE, step)

    def adjust(self, tokens: Expr, step: Step) -> None:
        step.add(self.marking, tokens)
        self.made_room(self.marking, step, max(0, -tokens.low))

    def change(self, member: Ref, value: Expr, step: Step) -> None:
        self.adjust(value - self.may_change(member), step)

    def define(self) -> None:
        for edge in flattened(self.edges(Job())) if self.wiring.declared_routes(self) else ():

            def go(step: Step, edge: Edge = edge) -> None:
                self.take(Job(), step)
                edge.send(step)

            _at_once(
                self,
                f"token {edge.label}",
                (self.marking > 0) & (edge.may_send() > 0),
                edge.probability,
                0,
                go,
            )
        self.measure("length", self.marking)
        if self.nu < UNBOUNDED:
            self.measure("loss_rate", self.counter("loss_rate", 0))


class _Transition(WiredNodeType):
    conserves_jobs = False
    inputs: list[Arc] = attribute(
        "`input[P] = n` takes n tokens, or jobs of a queue as `input[Q, Class]`",
        "expression",
        default=(),
        index="node",
        names=("input",),
    )
    outputs: list[Arc] = attribute(
        "`output[P] = n` adds n tokens, or sends n jobs",
        "expression",
        default=(),
        index="node",
        names=("output",),
    )
    inhibitors: list[Arc] = attribute(
        "`inhibit[P] = n` disables it from n tokens or jobs on",
        "expression",
        default=(),
        index="node",
        names=("inhibit",),
    )
    guard: Expr = attribute("a further condition", "expression", default=TRUE)
    when_full: str = attribute(
        "whether an output without room `disables` it, or it fires and `loses` that",
        "word",
        default="disables",
        choices=("disables", "loses"),
    )

    def _node(self, arc: Arc) -> NodeType:
        return self.find(arc.target.data, arc.place)

    def _edge(self, arc: Arc) -> Edge:
        target = self._node(arc)
        return Edge(self, target, arriving(target, Job(), arc.job_class, arc.place), place=arc.place)

    def sources(self) -> Iterable[Job]:
        return [Job()]

    def onward(self, job: Job) -> Iterable[Edge]:
        for arcs in (self.inputs, self.outputs, self.inhibitors):
            for (node, _), times in Counter((self._node(arc), arc.job_class) for arc in arcs).items():
                if times > 1:
                    raise self.error(f"has the same arc to {node.label} twice", "Give one arc a weight.")
        return [
            *map(self._edge, self.outputs),
            *(self.edges(job) if self.wiring.declared_routes(self) else ()),
        ]

    def _weight(self, arc: Arc) -> Expr:
        """Return the weight of an arc. It may depend on the marking, unless the arc moves jobs."""
        weight = as_number(self.value(arc.value))
        moves_jobs = not isinstance(self._node(arc), Place) and arc not in self.inhibitors
        if weight.is_constant:
            if weight.data < 0 or weight.data % 1 or (moves_jobs and weight.data > _HEAVIEST_ARC):
                remedy = f"It must be a whole number from 0; for jobs, up to {_HEAVIEST_ARC}."
                raise self.error(f"has an arc of weight {weight}", remedy, arc.place)
            return ONE * int(weight.data)
        if moves_jobs:
            raise self.error(
                "moves a number of jobs that depends on the state", "Make it constant.", arc.place
            )
        return weight

    def _supply(self, arc: Arc) -> Expr:
        node = self._node(arc)
        if arc in self.inhibitors:
            index = () if arc.job_class is None else (arc.job_class,)
            return node.may_change(Ref(node.label, "Length", index, arc.place))
        return as_number(node.may_take(self._edge(arc).job))

    def _jobs(self) -> list[Edge]:
        arcs = [arc for arc in self.outputs if not isinstance(self._node(arc), Place)]
        return [self._edge(arc) for arc in arcs for _ in range(self._weight(arc).data)]

    def enabled(self) -> Expr:
        """The inputs are there, no inhibitor is, and the outputs fit once the inputs are gone."""
        needs_room = self.when_full == "disables"
        room = [all_fit(edge for edge in self._jobs() if needs_room and len(flattened([edge])) == 1)]
        places = [arc for arc in self.outputs if needs_room and isinstance(self._node(arc), Place)]
        emptied = {c: c - self._weight(arc) for arc in self.inputs for c in self._edge(arc).fills()}
        return all_of(
            [
                self.value(self.guard),
                *(self._supply(arc) >= self._weight(arc) for arc in self.inputs),
                *(self._supply(arc) < self._weight(arc) for arc in self.inhibitors),
                *(substitute(fits, emptied) for fits in room),
                *(substitute(self._edge(arc).may_send(), emptied) >= self._weight(arc) for arc in places),
            ]
        )

    def fire(self, step: Step) -> None:
        changes: dict[Place, Expr] = {}
        for sign, arcs in ((-1, self.inputs), (1, self.outputs)):
            for arc in arcs:
                if isinstance(place := self._node(arc), Place):
                    weight = whole(self, self._weight(arc), f"the arc of {place.label}", step)
                    with step.when(weight < 0):
                        step.refuse(f"{self.label} has an arc of negative weight", "Correct it.", arc.place)
                    changes[place] = sign * weight + changes.get(place, 0)
        for place, tokens in [(place, step.let(tokens, "tokens")) for place, tokens in changes.items()]:
            if self.when_full == "loses" and place.nu < UNBOUNDED:
                fitting = step.let(minimum(tokens, place.may_send(Job())), "fitting")
                step.count(place.counter("loss_rate", 0), tokens - fitting)
                place.adjust(fitting, step)
            else:
                place.adjust(tokens, step)
        for arc in self.inputs:
            for _ in range(0 if isinstance(self._node(arc), Place) else self._weight(arc).data):
                self._node(arc).take(self._edge(arc).job, step)
        for edge in self._jobs():
            follow(flattened([edge]), step, lambda way: way.send(step))
        if self.wiring.declared_routes(self):
            self.forward(Job(), step)
        step.count(self.counter("throughput"))


@shown_as("Petri nets", "timed", "T", shape="bar", example={"rate": "1"}, label="Timed transition")
class TimedTransition(Delayed, _Transition):
    """A Petri net's transition that fires after a time. With routes, each firing sends a job."""

    name = "timed_transition"
    servers: float = attribute(
        "how many of its enablings run at once, or `inf`", "count", default=1, at_least=1
    )

    def define(self) -> None:
        degrees = [self._supply(arc) // self._weight(arc) for arc in self.inputs if self._weight(arc).low > 0]
        if self.servers > 1 and not degrees:
            raise self.error("has several servers but no input arc to count its enablings", "Add one.")
        running = ONE if self.servers == 1 else minimum(self.servers, *degrees)
        self.define_firing(self.enabled(), running, self.fire)
        self.measure("throughput", self.counter("throughput"))


@shown_as("Petri nets", "immediate", "T", shape="bar", label="Immediate transition")
class ImmediateTransition(_Transition):
    """A Petri net's transition that fires at once. Of those with the highest priority, weights choose one."""

    name = "immediate_transition"
    weight: Expr = attribute("its weight, which may depend on the marking", "rate", default=ONE)
    priority: float = attribute("a higher one fires first", "count", default=1, at_least=1)

    def define(self) -> None:
        _at_once(self, "fires", self.enabled(), self.weight, self.priority, self.fire)
        self.measure("throughput", self.counter("throughput"))
