"""From declarations to node objects that know their neighbours and the classes that reach them."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from functools import cached_property, partial
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeAlias

from tcgen._base import limits
from tcgen._base.errors import InputError, Location
from tcgen._base.plugins import Registry
from tcgen._base.recursion import deep_stack
from tcgen._base.text import listed
from tcgen._network.binding import Binder
from tcgen._network.network import Key, Network, Node, Ref, Route
from tcgen._times.schedule import timetable_of

from .context import Context
from .interface import Interface
from .jobs import Job
from .node.node_type import NodeType
from .node.routing import RoutingNode
from .storage.timed_draft import TimedDraft

#: A job at a node: the vertices of the graph of flows.
Stop: TypeAlias = tuple[RoutingNode, Job]


class Wiring(Context[NodeType]):
    """A checked network, with an instance of its node type for each node.

    Attributes
    ----------
    parts : list of NodeType
        All mini nodes, in the order of their declaration.
    flows : dict
        For each pair of a mini node and a job, the pairs to which that job can go next.
    """

    def __init__(self, network: Network, registry: Registry) -> None:
        super().__init__(network, registry)
        self.parts: list[NodeType] = []
        self.links: list[Interface] = []
        #: The entries of `Initialize` that no node has claimed.
        self.initial: list[tuple[Ref, float]] = []
        with self.deep_stack():
            for node in network.nodes:
                self._instantiate(node, self.types[node.name])
            for part in self.parts:
                for route in part._routes:
                    self._check(part, route)
                part.prepare()
            self._initialize()
            self._link()
            self.flows = self._flows()
            for link in self.links:
                link.adopt()
        self._refuse_immediate_loops()
        self._warn_of_idle_nodes()
        self.warnings.update({("time", warning): warning for warning in self.times.warnings})
        places = [
            *(use.place for use in self.times.general.values()),
            *(s.place for s in self.times.schedules),
        ]
        if network.discrete and places:
            cause = "a model in discrete time takes only times of phase type, and no schedule"
            raise InputError(cause, "Use exp, erlang or ph, or continuous time.", places[0])
        schedules = self.times.schedules
        self.timetable = (
            timetable_of([each.schedule for each in schedules], schedules[0].place) if schedules else None
        )

    @property
    def timed(self) -> TimedDraft | None:
        """The draft, if the model that is being generated keeps a record of each job."""
        return self.draft if isinstance(self.draft, TimedDraft) else None

    def deep_stack(self) -> AbstractContextManager[None]:
        """Make room on Python's stack for an operation that passes through every node.

        Returns
        -------
        context manager
            It restores the recursion limit at its end.

        Examples
        --------
        >>> queue = node_in("Q: station ( lambda = 1  mu = 2 )")
        >>> with queue.wiring.deep_stack():
        ...     show_action(lambda step: queue.send(Job(), step))
        Q.Length += 1
        """
        return deep_stack(20 * (len(self.network.nodes) + limits.NESTING))

    def declared_routes(self, node: RoutingNode) -> list[Route]:
        """List a mini node's routes as the model wrote them, whether or not any job takes them.

        Parameters
        ----------
        node
            The mini node.

        Returns
        -------
        list[Route]
            The routes.

        Examples
        --------
        >>> router = node_in("R: random_router ( t[Q] = 0 )  Q: station ( mu = 2 )")
        >>> [route.target for route in router.wiring.declared_routes(router)]
        ['Q']
        """
        return node._routes

    def next_part(self, node: RoutingNode) -> RoutingNode | None:
        """Return the mini node of the same composition to which a part sends its jobs.

        Parameters
        ----------
        node
            The part.

        Returns
        -------
        RoutingNode | None
            The next part; None if it sends its jobs along the declared routes.

        Examples
        --------
        >>> queue = node_in("Q: station ( lambda = 1  mu = 2 )")
        >>> queue.wiring.next_part(queue).name
        'server'
        """
        return node._next

    def reachable(self, starts: Iterable[Stop], avoiding: Any = ()) -> set[Stop]:
        """Find where jobs can get to.

        Parameters
        ----------
        starts
            Pairs of a mini node and a job.
        avoiding
            The mini nodes beyond which the search does not go.

        Returns
        -------
        set[Stop]
            All pairs that can be reached, with the starts.

        Examples
        --------
        >>> source = node_in("In: M_arrival ( lambda = 1  t[Q] = 1 )  Q: station ( mu = 2 )")
        >>> sorted({node.label for node, job in source.wiring.reachable([(source, Job())])})
        ['In', 'Q']
        """
        seen = set(starts)
        stack = list(seen)
        while stack:
            stop = stack.pop()
            if stop[0] not in avoiding:
                fresh = [each for each in self.flows.get(stop, ()) if each not in seen]
                seen.update(fresh)
                stack += fresh
        return seen

    @cached_property
    def visited(self) -> set[tuple[RoutingNode, int]]:
        """The nodes and classes that jobs from outside can come to."""
        outside = [(part, job.plain) for part in self.parts for job in part.sources() if job.new]
        return {(node, job.kind) for node, job in self.reachable(outside)}

    @cached_property
    def conserves_jobs(self) -> bool:
        """Whether no node splits or merges jobs."""
        return all(part.conserves_jobs for part in self.parts)

    @cached_property
    def counts_jobs_once(self) -> bool:
        """Whether each job that comes from outside counts as one in the `System`, even while it is split."""
        return all(part.conserves_jobs or getattr(part, "counts_jobs_once", False) for part in self.parts)

    @cached_property
    def population(self) -> float:
        """The jobs at the start."""
        return sum(value for _, value in self.network.initial) + len(self.mobiles)

    def most_jobs(self, node: RoutingNode) -> float:
        """Bound the jobs that can ever be at a node, from the routes alone.

        Parameters
        ----------
        node
            The mini node.

        Returns
        -------
        float
            The population, if no job from outside reaches the node and none is split; else infinity.

        Examples
        --------
        >>> queue = node_in("Q: station ( mu = 1  t[Q] = 1 )  Initialize: ( Q.Length = 3 )")
        >>> queue.wiring.most_jobs(queue)
        3
        """
        closed = self.conserves_jobs and not any(
            (node, job_class) in self.visited for job_class in node.kinds
        )
        return self.population if closed else float("inf")

    def _binder(self, subject: str, place: Location | None) -> Binder:
        return Binder(subject, place, self.registry, self.scope.resolve, self.times)

    def _instantiate(self, declared: Node, cls: type[NodeType]) -> None:
        node = cls(declared.name, declared.place, self)
        node._routes = declared.routes
        if declared.routes and not cls.routes_jobs:
            raise node.error("sends no jobs", "Remove its t[...].", declared.routes[0].place)
        settings = node.own_settings(declared.settings)
        self._binder(declared.name, declared.place).bind(node, settings, partial(self._class_key, node))
        parts = node.parts()
        self.nodes[declared.name] = parts[0]
        self.parts += parts

    def _class_key(self, node: NodeType, key: Key, may_be_queue: bool, place: Location | None) -> Key:
        no_class = may_be_queue and isinstance(key, str) and self.class_numbers.get(key) is None
        queue = self.declared.get(str(key)) if no_class else None
        return node.class_number(key, place) if queue is None else queue.name

    def _check(self, node: NodeType, route: Route) -> None:
        """Every name in a route must exist, even if no job ever takes it."""
        node.check_route(route, self.find(route.target, route.place))
        if route.source is not None:
            node.class_number(route.source, route.place)
        if isinstance(route.arrives_as, str):
            self.class_numbers.find(route.arrives_as, route.place)

    def _initialize(self) -> None:
        seen = set()
        for given, value in self.network.initial:
            node, ref = self.scope.split(given)
            key = (node.name, ref.member.casefold(), ref.index)
            if key in seen:
                raise InputError(f"{ref.data} is initialized twice", "Remove one.", ref.place)
            seen.add(key)
            if not self.nodes[node.name].initialize(ref, value):
                self.initial.append((Ref(node.name, ref.member, ref.index, ref.place), value))

    def _link(self) -> None:
        for link in self.network.links:
            first, second = self.find(link.first, link.place), self.find(link.second, link.place)
            interface = self.registry.find("interface", link.interface, link.place)(first, second, link.place)
            self._binder(f"({link.first}, {link.second})", link.place).bind(interface, link.settings)
            first._links.append(interface)
            self.links.append(interface)

    def _flows(self) -> dict[Stop, list[Stop]]:
        stack: list[Stop] = [(part, job.plain) for part in self.parts for job in part.sources()]
        flows: dict[Stop, list[Stop]] = {}
        while stack:
            node, job = stop = stack.pop()
            if stop not in flows:
                flows[stop] = [
                    (edge.target, edge.job) for edge in node.onward(job) if edge.target is not None
                ]
                stack += flows[stop]
        for node, job in flows:
            node.kinds = sorted({*node.kinds, job.kind})
        return flows

    def _warn_of_idle_nodes(self) -> None:
        """Warn of the nodes that no job can reach, unless a warning of that node already explains it."""
        busy = {part.label for part in self.parts if part.kinds or not part.routes_jobs}
        idle = [
            name for name, node in self.nodes.items() if node.label not in busy and name not in self.warnings
        ]
        if idle:
            self.warnings["", "idle"] = (
                f"no job can reach {listed(idle)}. Route jobs there with t[{idle[0]}] = 1, give it arrivals, "
                "or put jobs there with Initialize"
            )

    def _refuse_immediate_loops(self) -> None:
        edges = [
            (stop, (edge.target, edge.job))
            for stop in self.flows
            if stop[0].immediate
            for edge in getattr(stop[0], "at_once", stop[0].onward)(stop[1])
            if edge.target is not None and edge.target.immediate
        ]
        sorter: TopologicalSorter[Stop] = TopologicalSorter()
        for source, target in edges:
            sorter.add(target, source)
        try:
            sorter.prepare()
        except CycleError as error:
            loop = [node for node, _ in error.args[1]]
            cause = f"is in a loop of immediate nodes: {' -> '.join(node.label for node in loop)}"
            raise loop[0].error(cause, "Put a queue with a server in it.") from None
