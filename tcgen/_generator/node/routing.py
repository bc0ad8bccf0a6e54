"""Nodes and edges as a graph, along which jobs are routed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from tcgen._base.errors import InputError, Location
from tcgen._model.construction.step import Step
from tcgen._model.expr import FALSE, ONE, Component, Expr, any_of, as_expr, as_number, total, where
from tcgen._model.model import NO_REMAINDER, PROBABILITY_SLACK
from tcgen._model.notation import show
from tcgen._network.network import Key, Route

from ..context import Context
from ..jobs import Job
from .operations import NodeOperations


@dataclass(frozen=True, eq=False)
class Edge:
    """Where a node's job may go, and as what. With no `target` it leaves the network.

    `via` lists the stateless nodes, such as random routers, that it passes on the way, each with the job
    as it is there. `faulty` holds in states where the probabilities of this choice are no distribution.
    """

    source: "RoutingNode"
    target: "RoutingNode | None"
    job: Job
    probability: Expr = ONE
    via: "tuple[tuple[RoutingNode, Job], ...]" = ()
    faulty: Expr = FALSE
    place: Location | None = None

    @property
    def label(self) -> str:
        if self.target is None:
            return "leaves"
        kind = self.target.class_name(self.job.kind)
        return f"to {self.target.label}" + (
            f" as {kind}" if kind else f", {self.job.port}" if self.job.port else ""
        )

    def may_send(self) -> Expr:
        """How many such jobs the target could take now."""
        return as_expr(math.inf if self.target is None else self.target.may_send(self.job))

    def fills(self) -> dict[Component, int]:
        """What sending one job adds to the components that decide `may_send`."""
        return {} if self.target is None else self.target.fills(self.job)

    def send(self, step: Step, job: Job | None = None) -> None:
        """Send a job along the edge; give the `job` as it was, if it is new or tagged."""
        marks = job or Job()
        for node, passing in self.via:
            node.passed(passing, step)
        if self.target is None:
            node, last = self.via[-1] if self.via else (self.source, self.job)
            node.leave(last._replace(tagged=marks.tagged), step)
        elif step.live:
            self.target.send(self.job._replace(new=marks.new, tagged=marks.tagged), step)


class RoutingNode(NodeOperations):
    """The part of `NodeType` that routes jobs. The two ends of an `Edge` have this type."""

    def __init__(self, label: str, place: Location | None, wiring: Context[Any]) -> None:
        super().__init__(label, place, wiring)
        self._routes: list[Route] = []
        self._next: RoutingNode | None = None
        self._edges: dict[Job, list[Edge]] = {}
        self._draws: dict[tuple[Edge, ...], tuple[Expr, list[tuple[Edge, Expr, str]]]] = {}

    def sources(self) -> Iterable[Job]:
        """The jobs that it creates, or holds at the start."""
        return ()

    def onward(self, job: Job) -> Iterable[Edge]:
        """Where a job that has come to it may go next."""
        return self.edges(job) if self.routes_jobs else ()

    def routes(self, job: Job) -> list[Edge]:
        """The routes that were declared for a job, each with its number as its `probability`, unchecked."""
        job = job.plain
        if self._next is not None:
            return [Edge(self, self._next, self._next.accept(job))]
        # A route for the job's own class comes later, so that it overrides one for all classes.
        edges: dict[tuple[RoutingNode, Key | None], tuple[Route, Edge]] = {}
        for route in sorted(self._routes, key=lambda route: route.source is not None):
            if route.source is None or self.class_number(route.source, route.place) == job.kind:
                target = self._net.find(route.target, route.place)
                sent = arriving(target, job, route.arrives_as, route.place)
                chance = as_number(self.value(route.probability, job.kind))
                earlier = edges.get((target, route.arrives_as))
                if earlier and (earlier[0].source is None) == (route.source is None):
                    chance += earlier[1].probability
                edges[target, route.arrives_as] = route, Edge(self, target, sent, chance, place=route.place)
        return [edge for _, edge in edges.values()]

    def edges(self, job: Job) -> list[Edge]:
        """A job's routes from here. Their probabilities sum to 1, with one edge for leaving the network."""
        job = job.plain
        if job not in self._edges:
            self._edges[job] = _with_exit(self, job, self.routes(job))
        return self._edges[job]

    def route(self, job: Job, step: Step) -> Edge:
        """One of a job's routes, drawn at random."""
        return draw(flattened(self.edges(job)), step)

    def forward(self, job: Job, step: Step) -> None:
        """Send a job on along a route drawn at random."""
        self.route(job, step).send(step, job)

    def enter(self, edge: Edge, step: Step) -> None:
        """Send a job that comes from outside along an edge. `sources` must list it as `new`."""
        if edge.target is None:  # it never enters the system, but routers on its way have seen it
            for node, job in edge.via:
                node.passed(job, step)
            return
        draft, job = self._net.draft, edge.job._replace(new=True)
        draft.system.enter(step)
        if draft.tag and draft.tag.queue is None:
            draft.tag.offer(job, step, lambda marked: edge.send(step, marked))
        else:
            edge.send(step, job)


def arriving(target: RoutingNode, job: Job, as_class: Key | None, place: Location | None) -> Job:
    """A job as `target` sees it, when it is sent as a class or to a local queue."""
    symbols = target._net
    if isinstance(as_class, str):
        sent = Job(symbols.class_numbers.find(as_class, place))
    else:
        sent = Job(job.kind, job.port if as_class is None else as_class)
    try:
        sent = target.accept(sent)
    except InputError as error:
        error.place = place or error.place
        raise
    if symbols.mobiles and sent.kind != job.kind:
        if symbols.classes[sent.kind] in symbols.mobiles:
            cause = f"{symbols.classes[sent.kind]} is one named job, which no other can become"
            raise InputError(cause, "Name an ordinary class.", place)
        if symbols.classes[job.kind] in symbols.mobiles:
            return sent._replace(kind=job.kind)
    return sent


def _with_exit(node: RoutingNode, job: Job, edges: list[Edge]) -> list[Edge]:
    """Check that the edges' probabilities can be a distribution, and let the remainder leave the network."""
    for edge in edges:
        if edge.probability.is_constant and not edge.probability.data >= 0:
            cause = f"routes {edge.label} with the probability {show(edge.probability)}"
            raise node.error(cause, "A probability lies between 0 and 1.", edge.place)
    edges = [edge for edge in edges if not (edge.probability.is_constant and edge.probability.data == 0)]
    rest = total([1, *(-edge.probability for edge in edges)])
    if all(edge.probability.is_constant for edge in edges):
        whole = math.fsum(edge.probability.data for edge in edges)
        if whole > 1 + PROBABILITY_SLACK:
            of_class = f" for class {name}" if (name := node.class_name(job.kind)) else ""
            cause = f"has routing probabilities{of_class} that sum to {whole:.12g}"
            raise node.error(cause, "Lower them to a sum of at most 1.")
        if rest.data <= NO_REMAINDER:
            return [replace(edges[0], probability=ONE)] if len(edges) == 1 else edges
        return [*edges, Edge(node, None, job, rest)]
    faulty = any_of([~(rest >= -PROBABILITY_SLACK), *(edge.probability < 0 for edge in edges)])
    edges.append(Edge(node, None, job, where(rest > NO_REMAINDER, rest, 0)))
    return [replace(edge, faulty=faulty) for edge in edges]


def flattened(edges: list[Edge]) -> list[Edge]:
    """The edges, continued through the nodes that only pass a job on at random or change its class."""
    ends: list[Edge] = []
    stack = edges[::-1]
    while stack:
        edge = stack.pop()
        if edge.target is None or not edge.target.transparent:
            ends.append(edge)
            continue
        via = (*edge.via, (edge.target, edge.job))
        for onward in reversed(edge.target.edges(edge.job)):
            chance, faulty = edge.probability * onward.probability, edge.faulty | onward.faulty
            stack.append(Edge(edge.source, onward.target, onward.job, chance, via, faulty, onward.place))
        if len(ends) + len(stack) > 100_000:
            raise edge.source.error("has more than 100,000 ways through routers", "Merge some routers.")
    return ends


def draw(edges: list[Edge], step: Step) -> Edge:
    """One of the edges, at random."""
    # A fault is tested in every outcome, since the one that shows it may have no probability.
    source = edges[0].source
    key = tuple(edges)  # an update is built once for each outcome, so the options are kept
    if key not in source._draws:
        options = [(edge, source.value(edge.probability), edge.label) for edge in edges]
        source._draws[key] = source.value(any_of(edge.faulty for edge in edges)), options
    faulty, options = source._draws[key]
    with step.when(faulty):
        cause = f"the routing probabilities from {source.label} are negative or sum to more than 1"
        step.refuse(cause, "Correct them for that state.", source.place)
    return step.choose(options)
