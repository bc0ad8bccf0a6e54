"""Edits of the connections between nodes."""

import math
import re
from collections.abc import Sequence

from tcgen._base.errors import InputError
from tcgen._network.attributes import attributes_of
from tcgen._network.network import Node

from .catalog import glyph_of
from .editor import Editor, key
from .graph import Connection, constant
from .source import Declaration

# Where the number of a route counts copies or turns, and is no probability.
_COUNTING = ("fork", "turns", "shortest", "queue")


def _share(count: int) -> str:
    return f"{1 / count:g}" if 1000 % count == 0 else f"1/{count}"


def _route(target: str, job_class: str, arrives_as: str, value: str) -> str:
    source = f"{key(job_class)} -> " if job_class else ""
    return f"t[{source}{target}{f', {key(arrives_as)}' if arrives_as else ''}] = {value}"


def _routes(editor: Editor, node: str, job_class: str) -> list[Connection]:
    """The routes that a class takes from a node. Its own override those for all."""
    own = [c for c in editor.graph.connections if c.kind == "route" and c.owner == node]
    ordered = [each for wanted in ("", job_class) for each in own if each.job_class == wanted]
    return list({(each.target, each.arrives_as): each for each in ordered}.values())


def _are_even(editor: Editor, declaration: Declaration, routes: Sequence[Connection]) -> bool:
    """Whether they are the equal shares that drawing makes, which a further route may share in."""
    counting = glyph_of(editor.graph.registry, declaration.type.plain) in _COUNTING
    if not routes or counting or declaration.ranges or declaration.submodel:
        return False
    return all(each.setting and each.setting.value.plain == _share(len(routes)) for each in routes)


def connect(editor: Editor, source: str, target: str, job_class: str = "") -> None:
    """Connect two nodes by a route, unless their types call for an arc or an attribute."""
    first, second = editor.node(source), editor.node(target)
    editor.pinned()
    for each in editor.graph.connections:
        twin = each.job_class == job_class if each.kind == "route" else each.kind != "link"
        if twin and (each.source, each.target) == (source, target):
            raise InputError(f"{source} already leads to {target}", "Select the arrow to change it.")
    if not _connect_by_attribute(editor, first, second):
        _add_route(editor, first, second, job_class)


def _connect_by_attribute(editor: Editor, source: Node, target: Node) -> bool:
    registry = editor.graph.registry
    first, second = (registry.find("node type", node.type) for node in (source, target))
    arcs = [
        {s.names[0] for s in attributes_of(kind).values() if s.index == "node"} for kind in (first, second)
    ]
    uses = [spec.names[0] for spec in attributes_of(first).values() if spec.kind == "node"]
    name = editor.reference(target.name)
    if "input" in arcs[1]:
        owner, text = target, f"input[{editor.reference(source.name)}] = 1"
    elif "output" in arcs[0]:
        owner, text = source, f"output[{name}] = 1"
    elif "set" in arcs[0] and glyph_of(registry, target.type) in ("component", "place"):
        owner, text = source, f"set[{name}] = {name} + 1"
    elif uses and not (first.routes_jobs and second.routes_jobs):
        owner, text = source, f"{uses[0]} = {name}"
        if old := editor.setting(editor.declaration(source.name, alone=True), uses[0], ""):
            editor.patch.replace(old.value, name)
            return True
    elif not first.routes_jobs:
        raise InputError(f"{source.name} sends no jobs", "Draw the arrow from another node.")
    else:
        return False
    editor.patch.add_setting(editor.declaration(owner.name, alone=True), text, is_route=True)
    return True


def _add_route(editor: Editor, source: Node, target: Node, job_class: str) -> None:
    graph, declaration = editor.graph, editor.declaration(source.name, alone=True)
    if glyph_of(graph.registry, target.type) in ("source", "pool", "mobile", "component"):
        raise InputError(f"{target.name} takes no jobs", "Draw the arrow to a queue.")
    routes = _routes(editor, source.name, job_class)
    others, texts = [each for each in routes if each.target != target.name], []
    if glyph_of(graph.registry, source.type) in _COUNTING:
        value = "1"
    elif len(others) == len(routes) and _are_even(editor, declaration, others):
        value = _share(len(others) + 1)
        for each in others:
            if each.setting and each.job_class == job_class:
                editor.patch.replace(each.setting.value, value)
            else:
                texts.append(_route(editor.reference(each.target), job_class, each.arrives_as, value))
    else:
        value = (
            f"{max(0, round(1 - math.fsum(1 if c.number is None else c.number for c in others), 12)):.12g}"
        )
    if declaration.ranges:
        value = f"if {_element(editor, declaration, source.name)} then {value if value != '0' else 1} else 0"
    port = ""
    if glyph_of(graph.registry, target.type) == "join":
        queues = next((constant(s.value) for s in target.settings if s.name.casefold() == "multiplier"), 1)
        used = {each.arrives_as or "1" for each in graph.connections if each.target == target.name}
        port = next((str(n) for n in range(1, int(min(queues or 1, 999)) + 1) if str(n) not in used), "1")
    texts.append(_route(editor.reference(target.name), job_class, port, value))
    editor.patch.add_setting(declaration, "  ".join(texts), is_route=True)


def _element(editor: Editor, declaration: Declaration, name: str) -> str:
    """The condition that holds for one element of an array."""
    indices = [
        each
        for part in declaration.path.children
        for found in part.all("indices")
        for each in found.children[::2]
    ]
    numbers = [each for found in re.findall(r"\[([^\]]*)\]", name) for each in found.split(", ")]
    if not editor.graph.expanded or len(indices) != len(numbers):
        raise InputError(f"{name} stands for a whole array", "Make this change in the text.")
    return " and ".join(
        f"{i.head.word} == {n}" for i, n in zip(indices, numbers, strict=True) if i.kind == "range"
    )


def disconnect(editor: Editor, doomed: Sequence[Connection]) -> None:
    """Remove a connection. If the routes had equal shares, the remaining ones get equal shares again."""
    for each in {each.piece: each for each in doomed}.values():
        if each.piece is None:
            raise InputError(
                f"{each.source} is connected to {each.target} elsewhere", "Change that in its text."
            )
        editor.patch.remove(each.piece, editor.declaration(each.owner).body if each.setting else None)
    for owner, job_class in {(each.owner, each.job_class) for each in doomed if each.kind == "route"}:
        routes = _routes(editor, owner, job_class)
        left = [each for each in routes if each not in doomed]
        if _are_even(editor, editor.declaration(owner), routes) and all(
            c.job_class == job_class for c in routes
        ):
            for setting in filter(None, (each.setting for each in left)):
                editor.patch.replace(setting.value, _share(len(left)))


def reroute(editor: Editor, node: str, index: str, target: str, job_class: str, arrives_as: str) -> None:
    """Give a route another target or other classes. Its probability stays."""
    declaration = editor.declaration(node, alone=True)
    setting = editor.setting(declaration, "t", index)
    old = next(
        (each for each in editor.graph.connections if each.setting is setting and each.owner == node), None
    )
    if setting is None or old is None:
        raise InputError(f"{node} has no route t[{index}]", "Choose it again.")
    # A target that stays may be computed, as in Q[i + 1].
    written = editor.source.of(setting.indices[0]) if target == old.target else editor.reference(target)
    editor.pinned()
    editor.patch.replace(
        setting.piece, _route(written, job_class, arrives_as, editor.source.of(setting.value))
    )
