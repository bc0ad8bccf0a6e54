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
    """A type of node."""

    def __init__(self, label: str, place: Location | None, wiring: Context[Any]) -> None:
        super().__init__(label, place, wiring)
        self._links: list[object] = []

    def own_settings(self, settings: list[Setting]) -> list[Setting]:
        """Those of a declaration's settings that are its declared attributes."""
        return settings

    def parts(self) -> "list[NodeType]":
        """The mini nodes that it consists of, made with `part`. Jobs are sent to the first."""
        return [self]

    def part(self, cls: type[_Node], sends_to: "NodeType | None" = None, **values: Any) -> _Node:
        """A mini node under this node's name. It sends to `sends_to`, or else along this node's routes."""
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
        """Refuse a route that has no meaning."""
        if type(target).send is NodeType.send:
            raise self.error(
                f"sends jobs to {target.label}, which takes none", "Send them to a queue.", route.place
            )

    def serve(self, queue: "NodeType") -> None:
        """Become the server of a queue that routes to it."""
        raise queue.error(f"routes to {self.label}, which is no server", "Route a queue to its server.")

    def prepare(self) -> None:
        """Look up other nodes with `find`, now that all exist."""

    def initialize(self, member: Ref, value: float) -> bool:
        """Take an entry of `Initialize`. If it returns False, the entry must name a declared component."""
        return False

    def declare(self) -> None:
        """Declare its components."""

    def connect(self) -> None:
        """Anything that needs the components of other nodes, and must precede all transitions."""

    def define(self) -> None:
        """Declare its transition classes and its measures."""

    def outline(self, outline: Outline) -> None:
        """Add it to the outline that product-form methods start from. By default it rules them out."""
        if not self.transparent:
            outline.obstacles.append(
                Obstacle(self.label, f"is a {self.name}, which has no product form", self.place)
            )

    def links(self, interface: type[_T]) -> list[_T]:
        """The declarations `(this node, another): interface`."""
        return [link for link in self._links if isinstance(link, interface)]

    def shared(self, make: Callable[[Any], _T]) -> _T:
        """The one object that `make` creates for this network."""
        if make not in self._net.shared:
            self._net.shared[make] = make(self._net)
        made: _T = self._net.shared[make]
        return made

    def find(self, name: str, place: Location | None = None) -> "NodeType":
        """The node of that name, from `prepare` on."""
        node: NodeType = self._net.find(name, place or self.place)
        return node
