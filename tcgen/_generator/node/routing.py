"""Nodes and edges as a graph, along which jobs are routed."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from tcgen._base.errors import InputError, Location
from tcgen._model.construction.step import Step, either
from tcgen._model.expr import FALSE, ONE, Component, Expr, any_of, as_expr, as_number, total, where
from tcgen._model.model import NO_REMAINDER, PROBABILITY_SLACK
from tcgen._model.notation import show
from tcgen._network.network import Key, Route

from ..context import Context
from ..jobs import Job
from .operations import NodeOperations


@dataclass(frozen=True, eq=False)
class Edge:
    """Where a node's job may go, and as what.

    Attributes
    ----------
    source, target
        The two ends. With no target, the job leaves the network.
    job
        The job as the target sees it.
    probability
        The chance of this edge.
    via
        The transparent nodes, such as random routers, that it passes, each with the job as it is there.
    faulty
        Holds in the states where the probabilities of this choice are no distribution.
    place
        Where the model declares the route.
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
        """Where it leads, for the name of a transition class."""
        if self.target is None:
            return "leaves"
        kind = self.target.class_name(self.job.kind)
        return f"to {self.target.label}" + (
            f" as {kind}" if kind else f", {self.job.port}" if self.job.port else ""
        )

    def may_send(self) -> Expr:
        """Ask the target how many such jobs it could take now.

        Returns
        -------
        Expr
            The answer; infinite if the job leaves the network.

        Examples
        --------
        >>> source = node_in("In: M_arrival ( lambda = 1  t[Q] = 1 )  Q: station ( mu = 2  nu = 3 )")
        >>> source.edges(Job())[0].may_send()
        3 - Q.Length
        """
        return as_expr(math.inf if self.target is None else self.target.may_send(self.job))

    def fills(self) -> dict[Component, int]:
        """Ask the target what one such job adds to the components that decide `may_send`.

        Returns
        -------
        dict[Component, int]
            The amount for each component.

        Examples
        --------
        >>> source = node_in("In: M_arrival ( lambda = 1  t[Q] = 1 )  Q: station ( mu = 2  nu = 3 )")
        >>> source.edges(Job())[0].fills()
        {Q.Length: 1}
        """
        return {} if self.target is None else self.target.fills(self.job)

    def send(self, step: Step, job: Job | None = None) -> None:
        """Send a job along the edge.

        Parameters
        ----------
        step
            The update.
        job
            The job as it was before, if it may be new or tagged.

        Examples
        --------
        >>> source = node_in("In: M_arrival ( lambda = 1  t[Q] = 1 )  Q: station ( mu = 2 )")
        >>> show_action(source.edges(Job())[0].send)
        Q.Length += 1
        """
        marks = job or Job()
        for node, passing in self.via:
            node.passed(passing, step)
        if self.target is None:
            node, last = self.via[-1] if self.via else (self.source, self.job)
            node.leave(last._replace(tagged=marks.tagged), step)
        elif step.live:
            self.target.send(self.job._replace(new=marks.new, tagged=marks.tagged), step)
            if not self.target._keeps_records:
                self.target._net.draft.records.drop(self.target, step)


class RoutingNode(NodeOperations):
    """The part of `NodeType` that routes jobs. The two ends of an `Edge` have this type."""

    def __init__(self, label: str, place: Location | None, wiring: Context[Any]) -> None:
        super().__init__(label, place, wiring)
        self._routes: list[Route] = []
        self._next: RoutingNode | None = None
        self._edges: dict[Job, list[Edge]] = {}
        self._draws: dict[tuple[Edge, ...], tuple[Expr, list[tuple[Edge, Expr, str]]]] = {}

    def sources(self) -> Iterable[Job]:
        """List the jobs that the node creates or holds at the start. Such a type overrides this.

        Returns
        -------
        Iterable[Job]
            One job of each class; `new` if it comes from outside.

        Examples
        --------
        >>> list(node_in("In: M_arrival ( lambda = 1  t[Q] = 1 )  Q: station ( mu = 2 )").sources())
        [Job(kind=0, port=None, new=True, tagged=False)]
        """
        return ()

    def onward(self, job: Job) -> Iterable[Edge]:
        """List where a job that has come here may go next. By default these are its `edges`.

        The generator follows them to find which classes reach each node.

        Parameters
        ----------
        job
            The job.

        Returns
        -------
        Iterable[Edge]
            The edges.

        Examples
        --------
        >>> router = node_in("R: random_router ( t[Q] = 1 )  Q: station ( mu = 2 )")
        >>> [edge.label for edge in router.onward(Job())]
        ['to Q']
        """
        return self.edges(job) if self.routes_jobs else ()

    def routes(self, job: Job) -> list[Edge]:
        """List the routes that were declared for a job, without checking their numbers.

        Parameters
        ----------
        job
            The job.

        Returns
        -------
        list[Edge]
            An edge for each, with the number that was written as its `probability`.

        Examples
        --------
        >>> router = node_in("R: random_router ( t[Q] = 0.25 )  Q: station ( mu = 2 )")
        >>> [(edge.label, edge.probability) for edge in router.routes(Job())]
        [('to Q', 0.25)]
        """
        job = job.plain
        if self._next is not None:
            return [Edge(self, self._next, self._next.accept(job))]
        return self._along(self._routes, job)

    def _along(self, routes: list[Route], job: Job) -> list[Edge]:
        # A route for the job's own class comes later, so that it overrides one for all classes.
        edges: dict[tuple[RoutingNode, Key | None], tuple[Route, Edge]] = {}
        for route in sorted(routes, key=lambda route: route.source is not None):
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
        """List a job's routes as a distribution. What they leave short of 1 leaves the network.

        Parameters
        ----------
        job
            The job.

        Returns
        -------
        list[Edge]
            The edges, whose probabilities sum to 1.

        Examples
        --------
        >>> router = node_in("R: random_router ( t[Q] = 0.25 )  Q: station ( mu = 2 )")
        >>> [(edge.label, edge.probability) for edge in router.edges(Job())]
        [('to Q', 0.25), ('leaves', 0.75)]
        """
        job = job.plain
        if job not in self._edges:
            self._edges[job] = with_exit(self, job, self.routes(job))
        return self._edges[job]

    def route(self, job: Job, step: Step) -> Edge:
        """Draw one of a job's routes at random.

        Parameters
        ----------
        job
            The job.
        step
            The update, which is built once for each route.

        Returns
        -------
        Edge
            The edge, continued through any transparent nodes.

        Examples
        --------
        >>> source = node_in("In: M_arrival ( lambda = 1  t[Q] = 0.25 )  Q: station ( mu = 2 )")
        >>> show_action(lambda step: source.route(Job(), step))
        to Q, with probability 0.25:
          no change
        leaves, with probability 0.75:
          no change
        """
        return draw(flattened(self.edges(job)), step)

    def forward(self, job: Job, step: Step) -> None:
        """Send a job on, along a route that is drawn at random.

        Parameters
        ----------
        job
            The job.
        step
            The update.

        Examples
        --------
        >>> source = node_in("In: M_arrival ( lambda = 1  t[Q] = 1 )  Q: station ( mu = 2 )")
        >>> show_action(lambda step: source.forward(Job(), step))
        Q.Length += 1
        """
        follow(flattened(self.edges(job)), step, lambda edge: edge.send(step, job))

    def enter(self, edge: Edge, step: Step) -> None:
        """Send a job that comes from outside, and count it for the `System`.

        Parameters
        ----------
        edge
            The way that it takes. `sources` must list the job as `new`.
        step
            The update.

        Examples
        --------
        >>> source = node_in("In: M_arrival ( lambda = 1  t[Q] = 1 )  Q: station ( mu = 2 )")
        >>> show_action(lambda step: source.enter(source.route(Job(), step), step))
        Q.Length += 1
        """
        if edge.target is None:  # it never enters the system, but routers on its way have seen it
            for node, job in edge.via:
                node.passed(job, step)
            return
        draft, job = self._net.draft, edge.job._replace(new=True)
        draft.system.enter(step)
        draft.records.enter(edge.target.class_name(job.kind), step)
        if draft.tag and draft.tag.queue is None:
            draft.tag.offer(job, step, lambda marked: edge.send(step, marked))
        else:
            edge.send(step, job)


def arriving(target: RoutingNode, job: Job, as_class: Key | None, place: Location | None) -> Job:
    """Return a job as a node will see it.

    Parameters
    ----------
    target
        The node.
    job
        The job as it is sent.
    as_class
        The name of the class that it becomes, or the number of a local queue, or None.
    place
        Where to point if the target has no such class.

    Returns
    -------
    Job
        The job at the target.

    Examples
    --------
    >>> arriving(node_in("classes Web, Batch  Q: station ( mu = 1 )"), Job(0), "Batch", None).kind
    1
    """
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


def with_exit(node: RoutingNode, job: Job, edges: list[Edge]) -> list[Edge]:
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
    """Continue edges through the transparent nodes, which only route at random or change a class.

    Parameters
    ----------
    edges
        The edges.

    Returns
    -------
    list[Edge]
        Edges that end at a node with a state, or leave the network.

    Examples
    --------
    >>> source = node_in('''In: M_arrival ( lambda = 1  t[R] = 1 )
    ...     R: random_router ( t[Q] = 0.25 )  Q: station ( mu = 2 )''')
    >>> [(edge.label, edge.probability) for edge in flattened(source.edges(Job()))]
    [('to Q', 0.25), ('leaves', 0.75)]
    """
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
    """Draw one of some edges at random.

    Parameters
    ----------
    edges
        Edges from one node, whose probabilities sum to 1.
    step
        The update, which is built once for each edge.

    Returns
    -------
    Edge
        The edge for which it is being built.

    Examples
    --------
    >>> source = node_in("In: M_arrival ( lambda = 1  t[Q] = 0.25 )  Q: station ( mu = 2 )")
    >>> show_action(lambda step: draw(source.edges(Job()), step).send(step))
    to Q, with probability 0.25:
      Q.Length += 1
    leaves, with probability 0.75:
      no change
    """
    return step.choose(_options(edges, step))


def follow(edges: list[Edge], step: Step, action: Callable[[Edge], None]) -> None:
    """Draw one of some edges at random, and act on it. This is to `draw` as `either` is to `Step.choose`.

    Parameters
    ----------
    edges
        Edges from one node, whose probabilities sum to 1.
    step
        The update.
    action
        A function of the edge.

    Examples
    --------
    >>> source = node_in("In: M_arrival ( lambda = 1  t[Q] = 1 )  Q: station ( mu = 2 )")
    >>> show_action(lambda step: follow(source.edges(Job()), step, lambda edge: edge.send(step)))
    Q.Length += 1
    """
    either(step, _options(edges, step), action)


def _options(edges: list[Edge], step: Step) -> list[tuple[Edge, Expr, str]]:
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
    return options
