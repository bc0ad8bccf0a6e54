"""The nodes and the connections of a text, each with the declaration that it comes from."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from tcgen._base.errors import LimitError, Location, TcgenError
from tcgen._base.recursion import BUILDING, deep_stack
from tcgen._io.model_file import ModelFile
from tcgen._io.parameters import Overrides
from tcgen._model.expr import Expr, as_expr
from tcgen._network.binding import plain_key
from tcgen._network.names import Names
from tcgen._network.network import Network, Node, Ref, Route, Setting
from tcgen._reports.diagrams.layout import Arrow
from tcgen.formats.qn._elaboration import Elaboration
from tcgen.formats.qn._positions import read_positions

from . import positions
from .names import Scope, attribute_of
from .source import Assignment, Declaration, Piece, source_of

MOST_NODES = 1000
# Arcs that are declared at the node where they end.
_INWARD = ("input", "inhibit")


@dataclass(frozen=True, eq=False)
class Connection:
    """A route, an arc of a Petri net, a node named in an attribute, or a link.

    `owner` is the node that declares it with `setting`. What an included file declares has no `piece`.
    """

    kind: Literal["route", "arc", "use", "link"]
    source: str
    target: str
    owner: str
    name: str
    value: object = None
    job_class: str = ""
    arrives_as: str = ""
    setting: Assignment | None = None
    piece: Piece | None = None

    @property
    def number(self) -> float | None:
        return constant(self.value)

    @property
    def dashed(self) -> bool:
        return self.kind in ("use", "link") or self.name in ("inhibit", "set")


def constant(value: object) -> float | None:
    if not isinstance(value, Expr | int | float) or not as_expr(value).is_constant:
        return None
    return float(as_expr(value).data)


class Graph:
    """The nodes and connections of a text. Any text that parses has one, even with other errors."""

    def __init__(self, model_file: ModelFile) -> None:
        self.model_file, self.registry = model_file, model_file.registry
        self.source = source_of(model_file.text or "", model_file.path)
        self._declared = {each.piece.at: each for each in self.source.declarations}
        self._settings = {s.piece.at: s for each in self.source.declarations for s in each.settings}
        self.parameters: Mapping[str, float] = {}
        #: Whether arrays, submodels and includes are expanded. They are not while they have an error.
        self.expanded = False
        try:
            overrides = Overrides(model_file.parameters)
            with BUILDING, deep_stack():
                self.network = Elaboration(replace(model_file, text=self.source.code), overrides).network
            self.parameters, self.expanded = overrides.values(), True
        except TcgenError:
            self.network = self._as_written()
        if len(self.network.nodes) > MOST_NODES:
            cause = f"the model has {len(self.network.nodes):,} nodes, and the canvas shows {MOST_NODES:,}"
            raise LimitError(cause, "It can still be edited as text, and run.")
        self.nodes: Names[Node] = Names("node")
        for node in self.network.nodes:
            if self.nodes.exactly(node.name) is None:
                self.nodes.add(node.name, node)
        self.connections = list(self._connections())

    @functools.cached_property
    def scope(self) -> Scope:
        return Scope(self.source, self.registry)

    @functools.cached_property
    def arrows(self) -> list[Arrow]:
        """List the arrows for the layout. A Petri net's arcs are a flow only where they mix with routes."""
        flowing = any(each.kind == "route" or each.name == "take" for each in self.connections)
        ends = dict.fromkeys((c.source, c.target, c.dashed or not flowing) for c in self.connections)
        return [Arrow(source, target, dashed=dashed) for source, target, dashed in ends]

    @functools.cached_property
    def points(self) -> dict[str, positions.Point]:
        return positions.completed(list(self.nodes), self.arrows, read_positions(self.source.text))

    def declaration(self, node: Node) -> Declaration | None:
        """Return a node's declaration; None for a node of an included file."""
        return self._declared.get(self._at(node.place))

    def _at(self, place: Location | None) -> tuple[int, int]:
        return (place.line, place.column) if place and place.file == self.model_file.path else (0, 0)

    def _as_written(self) -> Network:
        def place(piece: Piece) -> Location:
            return Location(self.model_file.path, *piece.at)

        def value(piece: Piece) -> Expr:
            return as_expr(float(piece.plain)) if piece.kind == "number" else Ref(piece.plain)

        network = Network(
            self.model_file.path, classes=[c.plain for c in self.source.items("classes", "path")]
        )
        for each in (each for each in self.source.declarations if each.submodel is None):
            node = Node(each.name, each.type.plain, place=place(each.piece))
            for setting in each.settings:
                keys, given = tuple(index.plain for index in setting.indices), value(setting.value)
                if setting.is_route:
                    job_class = setting.source.plain if setting.source else None
                    arrives_as = next(iter(keys[1:]), None)
                    node.routes.append(Route(keys[0], given, job_class, arrives_as, place(setting.piece)))
                else:
                    node.settings.append(Setting(setting.name, given, keys, place(setting.piece)))
            network.nodes.append(node)
        return network

    def _connections(self) -> Iterator[Connection]:
        for node in self.nodes.values():
            declaration = self.declaration(node)
            for each, place in self._declared_at(node):
                source, target = self._named(each.source), self._named(each.target)
                # A route that the elements of an array share may apply to some of them only.
                unused = declaration and declaration.ranges and each.number == 0
                if source is not None and target is not None and not unused:
                    setting = self._settings.get(self._at(place))
                    piece = setting.piece if setting else None
                    yield replace(each, source=source, target=target, setting=setting, piece=piece)
        links = {each.at: each for each in self.source.all("link")}
        for link in self.network.links:
            first, second = self._named(link.first), self._named(link.second)
            if first is not None and second is not None:
                ends = (second, first) if link.interface.casefold() == "take" else (first, second)
                yield Connection("link", *ends, first, link.interface, piece=links.get(self._at(link.place)))

    def _declared_at(self, node: Node) -> Iterator[tuple[Connection, Location | None]]:
        own = node.name
        for route in node.routes:
            classes = str(route.source or ""), str(route.arrives_as or "")
            yield Connection("route", own, route.target, own, "t", route.probability, *classes), route.place
        for setting in node.settings:
            spec, name = attribute_of(self.registry, node.type, setting.name), setting.name.casefold()
            if spec and spec.index == "node" and setting.index:
                other = str(plain_key(setting.index[0]))
                ends = (other, own) if name in _INWARD else (own, other)
                yield Connection("arc", *ends, own, name, setting.value), setting.place
            elif spec and spec.kind == "node" and isinstance(setting.value, Ref):
                yield Connection("use", own, str(setting.value.data), own, name), setting.place

    def _named(self, name: str) -> str | None:
        """The node that a name means, or a part of whose state it means."""
        node = self.nodes.get(name) or self.nodes.get(name.rpartition(".")[0])
        return node.name if node else None

    def starts(self) -> Iterator[tuple[Piece, str, str]]:
        """The entries of `Initialize` that place jobs, each with its node and class as written."""
        for entry in self.source.items("initialize", "entry"):
            *node, last = entry.children[0].children
            if node and last.head.plain.casefold() == "length":
                job_class = "".join(each.plain for each in last.all("indices"))
                yield entry, "".join(each.plain for each in node[:-1]), job_class
