"""What all edits share: the graph that they read, and the patch and the positions that they change."""

import re

from tcgen._base.errors import InputError, TcgenError
from tcgen._network.attributes import EVERYDAY
from tcgen._network.network import Node
from tcgen.formats.qn._positions import read_positions, with_positions

from . import positions
from .graph import Graph
from .names import attribute_of, spelled
from .patch import Patch
from .source import Assignment, Declaration, Source, source_of


class Editor:
    """One edit. If it sets `points`, they are saved. `selected` are the nodes that it has made."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.source, self.patch = graph, graph.source, Patch(graph.source)
        self.points: dict[str, positions.Point] | None = None
        self.selected: list[str] | None = None

    def pinned(self) -> dict[str, positions.Point]:
        """The positions to save. Once the graph changes, an automatic layout would make the nodes jump."""
        if self.points is None:
            hidden = {} if self.graph.expanded else read_positions(self.source.text)
            self.points = hidden | self.graph.points
        return self.points

    def text(self) -> str:
        text = self.patch.text()
        text = text if self.points is None else with_positions(text, self.points)
        try:
            source_of(text, self.source.file)
        except TcgenError as error:
            raise InputError(f"this would break the text: {error.cause}", "Make it in the text.") from None
        return text

    def node(self, name: str) -> Node:
        return self.graph.nodes.find(name)

    def declaration(self, name: str, alone: bool = False) -> Declaration:
        """Return a node's declaration. With `alone`, refuse one inside a submodel."""
        node = self.node(name)
        found = self.graph.declaration(node)
        if found is None:
            raise InputError(f"{name} is declared in an included file", "Open that file to change it.")
        if alone and found.submodel is not None:
            raise InputError(f"{name} is part of a submodel", "Make this change in the text.")
        return found

    def reference(self, name: str) -> str:
        """How the top level of the text names a node."""
        found = self.graph.declaration(self.node(name))
        return self.source.of(found.path) if found and found.name == name else spelled(name)

    def setting(self, declaration: Declaration, name: str, index: str) -> Assignment | None:
        """The setting of that attribute, under any of its spellings."""
        spec = attribute_of(self.graph.registry, declaration.type.plain, name)
        names = [each.casefold() for each in (spec.names if spec else (name,))]
        names += [word for word, meant in EVERYDAY.items() if spec and meant in names]
        found = [each for each in declaration.settings if each.name.casefold() in names]
        exact = (each for each in found if each.index == index)
        return next(exact, None) or next((s for s in found if s.index.casefold() == index.casefold()), None)


def checked(value: str) -> str:
    """What was typed into a form, if it is one value and nothing else."""
    value = value.strip()
    text = f"X: x ( x = {value}\n)"
    try:
        found = Source(text, "the value")
    except TcgenError as error:
        cause = (
            "it ends too early" if error.place and error.place.line > 1 + value.count("\n") else error.cause
        )
        raise InputError(
            f"{value[:40]} is not a value: {cause}", re.sub(r"Expected.*", "", error.remedy)
        ) from None
    if found.of(found.declarations[0].settings[0].value) != value:
        raise InputError(
            f"{value[:40]} is more than one value", "Write comments and further settings in the text."
        )
    return value


def key(name: str) -> str:
    """A class or a local queue, by its name or its number."""
    return name if name.isdecimal() else spelled(name)
