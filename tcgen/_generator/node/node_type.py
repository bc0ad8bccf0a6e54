"""The base of all node types, with the hooks that the generator calls."""

from collections.abc import Callable
from typing import Any, TypeVar

from tcgen._base.errors import Location
from tcgen._network.attributes import REQUIRED, ByClass, attributes_of
from tcgen._network.network import Ref, Route, Setting
from tcgen._network.outline import Obstacle, Outline

from ..context import Context
from .routing import RoutingNode

_T = TypeVar("_T")
_Node = TypeVar("_Node", bound="NodeType")


class NodeType(RoutingNode):
    """A type of node. Its methods run once, when the model is generated, and work on expressions.

    The generator calls, each for all nodes before the next: `parts`; `prepare`; `sources` and `onward`, to
    find which classes reach the node; `declare`; `connect`; `define`. A node changes another only through the
    interface operations `send`, `take` and `change`, or through an `Interface` of its own.

    Attributes
    ----------
    name
        The name of the type in a model. A subclass that sets it is registered.
    label, place
        The node's name in the model, and where it is declared.
    kinds
        The job classes that reach the node, by their numbers from 0.
    routes_jobs
        Whether it has routes, `t[...]`.
    immediate
        Whether a job may leave it in the instant of its arrival. Such nodes must not form a loop.
    transparent
        Whether it has no state, so that the sender can draw from its `edges` and then call `passed`.
    conserves_jobs
        Whether jobs appear only through `enter`, and are never split or merged.
    is_job
        Whether it is a mobile component: one named job, which is a class of its own.

    References
    ----------
    .. [1] J. C. Strelen, "Generation of transition class models from formal queueing network descriptions",
       2000.
    """

    def __init__(self, label: str, place: Location | None, wiring: Context[Any]) -> None:
        super().__init__(label, place, wiring)
        self._links: list[object] = []

    def own_settings(self, settings: list[Setting]) -> list[Setting]:
        """Pick the settings that are to be checked against the declared attributes.

        A type that takes attributes of any name overrides this, and keeps the others for itself.

        Parameters
        ----------
        settings
            All settings of the declaration.

        Returns
        -------
        list[Setting]
            By default, all of them.

        Examples
        --------
        >>> class Note(NodeType):
        ...     name = "note"
        ...
        ...     def own_settings(self, settings):
        ...         self.words = [setting.name for setting in settings]
        ...         return []
        >>> node_in("N: note ( colour = 1  size = 2 )", Note).words
        ['colour', 'size']
        """
        return settings

    def parts(self) -> "list[NodeType]":
        """List the mini nodes of which the node consists. A composition overrides this.

        Returns
        -------
        list[NodeType]
            Mini nodes made with `part`, of which the first takes the jobs; by default the node itself.

        Examples
        --------
        >>> class Lamp(NodeType):
        ...     name = "lamp"
        >>> lamp = node_in("L: lamp ( )", Lamp)
        >>> lamp.parts() == [lamp]
        True
        """
        return [self]

    def part(self, cls: type[_Node], sends_to: "NodeType | None" = None, **values: Any) -> _Node:
        """Make a mini node under this node's name, in `parts`.

        Parameters
        ----------
        cls
            Its type.
        sends_to
            The part to which it sends its jobs. Without one, it sends them along this node's routes.
        **values
            The values of its attributes, already in their checked form.

        Returns
        -------
        NodeType
            The mini node.

        Examples
        --------
        >>> class Belt(NodeType):
        ...     slots: int = attribute("the places on it", "count")
        >>> class LongBelt(NodeType):
        ...     name = "long_belt"
        ...
        ...     def parts(self):
        ...         return [self.part(Belt, slots=50)]
        >>> node_in("B: long_belt ( )", LongBelt).slots
        50
        """
        part = cls(self.label, self.place, self._net)
        part._next, part._routes = sends_to, [] if sends_to else self._routes
        part._own_classes = self._own_classes
        for name, spec in attributes_of(cls).items():
            value = values.pop(name, None if spec.default is REQUIRED else spec.default)
            by_class = spec.index in ("class", "class or queue") and not isinstance(value, ByClass)
            setattr(part, name, ByClass(value) if by_class else value)
        if values:
            raise TypeError(f"{cls.__name__} has no attribute {next(iter(values))}")
        return part

    def check_route(self, route: Route, target: "NodeType") -> None:
        """Refuse a route that has no meaning. By default its target must take jobs.

        Parameters
        ----------
        route
            One of the node's declared routes.
        target
            The node that it names.

        Examples
        --------
        >>> node_in("A: station ( mu = 1  t[P] = 1 )  P: resource ( units = 1 )")  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        tcgen._base.errors.InputError: model.qn:1:22: A sends jobs to P, which takes none...
        """
        if type(target).send is NodeType.send:
            raise self.error(
                f"sends jobs to {target.label}, which takes none", "Send them to a queue.", route.place
            )

    def serve(self, queue: "NodeType") -> None:
        """Become the server of a queue that routes to this node. By default that is refused.

        Parameters
        ----------
        queue
            The queue.

        Examples
        --------
        >>> class Drain(NodeType):
        ...     name = "drain"
        ...
        ...     def serve(self, queue):
        ...         self.queue = queue
        >>> node_in("D: drain ( )  Q: simple_queue ( t[D] = 1 )", Drain).queue.label
        'Q'
        """
        raise queue.error(f"routes to {self.label}, which is no server", "Route a queue to its server.")

    def prepare(self) -> None:
        """Look other nodes up with `find`, now that all exist.

        Examples
        --------
        >>> class Probe(NodeType):
        ...     name = "probe"
        ...     at: str = attribute("the node to watch", "node")
        ...
        ...     def prepare(self):
        ...         self.watched = self.find(self.at)
        >>> node_in("P: probe ( at = Q )  Q: station ( mu = 1 )", Probe).watched.label
        'Q'
        """

    def initialize(self, member: Ref, value: float) -> bool:
        """Take an entry of `Initialize` that names this node.

        Parameters
        ----------
        member
            The part of the state that it names.
        value
            The initial value.

        Returns
        -------
        bool
            True if the node has dealt with it. Otherwise the entry must name a declared component.

        Examples
        --------
        >>> class Store(NodeType):
        ...     name = "store"
        ...
        ...     def initialize(self, member, value):
        ...         self.stock = value
        ...         return member.member == "Stock"
        >>> node_in("S: store ( )  Initialize: ( S.Stock = 7 )", Store).stock
        7
        """
        return False

    def declare(self) -> None:
        """Declare the node's components, with `component`. The classes that reach it are known.

        Examples
        --------
        >>> class Store(NodeType):
        ...     name = "store"
        ...
        ...     def declare(self):
        ...         self.component("Stock", up_to=9)
        >>> problem_of("S: store ( )", Store).model.components
        (S.Stock,)
        """

    def connect(self) -> None:
        """Do what needs the components of other nodes, and must precede all transition classes.

        Examples
        --------
        >>> class Probe(NodeType):
        ...     name = "probe"
        ...
        ...     def connect(self):
        ...         self.publish("Waiting", self.find("Q").may_take(Job()))
        >>> node_in("P: probe ( )  Q: station ( lambda = 1  mu = 2 )", Probe).value(Ref("P", "Waiting"))
        Q.Length
        """

    def define(self) -> None:
        """Declare the node's transition classes and measures, with `transition` and `measure`.

        Examples
        --------
        >>> class Clock(NodeType):
        ...     name = "clock"
        ...
        ...     def define(self):
        ...         self.transition("ticks", True, 3, lambda step: step.count(self.counter("ticks")))
        >>> [each.title for each in problem_of("C: clock ( )", Clock).model.classes]
        ['C: ticks']
        """

    def outline(self, outline: Outline) -> None:
        """Add the node to the outline from which product-form methods start.

        By default it rules them out, unless it is `transparent`.

        Parameters
        ----------
        outline
            The outline, which is changed in place.

        Examples
        --------
        >>> class Lamp(NodeType):
        ...     name = "lamp"
        >>> problem_of("L: lamp ( )", Lamp).description.outline().obstacles[0].reason
        'is a lamp, which has no product form'
        """
        if not self.transparent:
            outline.obstacles.append(
                Obstacle(self.label, f"is a {self.name}, which has no product form", self.place)
            )

    def links(self, interface: type[_T]) -> list[_T]:
        """List the declarations `(this node, another): interface`.

        Parameters
        ----------
        interface
            The interface type.

        Returns
        -------
        list of Interface
            Its instances whose `first` is this node.

        Examples
        --------
        >>> class Watch(Interface):
        ...     name = "watch"
        >>> node = node_in("A: station ( mu = 1 )  B: station ( mu = 1 )  (A, B): watch", Watch)
        >>> [link.second.label for link in node.links(Watch)]
        ['B']
        """
        return [link for link in self._links if isinstance(link, interface)]

    def shared(self, make: Callable[[Any], _T]) -> _T:
        """Return an object that all nodes of the network share.

        Parameters
        ----------
        make
            Creates it from the network's wiring, the first time that any node asks.

        Returns
        -------
        object
            The same object for every node that gives the same `make`.

        Examples
        --------
        >>> def ledger(wiring):
        ...     return {}
        >>> node = node_in("A: station ( mu = 1 )  B: station ( mu = 1 )")
        >>> node.shared(ledger) is node.find("B").shared(ledger)
        True
        """
        if make not in self._net.shared:
            self._net.shared[make] = make(self._net)
        made: _T = self._net.shared[make]
        return made

    def find(self, name: str, place: Location | None = None) -> "NodeType":
        """Look a node up by its name, from `prepare` on.

        Parameters
        ----------
        name
            The name, in any letter case if that leaves no doubt.
        place
            Where to point if there is no such node; by default at this one.

        Returns
        -------
        NodeType
            The mini node that takes the jobs sent to that name.

        Examples
        --------
        >>> node_in("A: station ( mu = 1 )  Disk: station ( mu = 1 )").find("disk").label
        'Disk'
        """
        node: NodeType = self._net.find(name, place or self.place)
        return node
