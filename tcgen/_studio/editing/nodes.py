"""Edits of nodes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from tcgen._base.errors import InputError, TcgenError
from tcgen._network.attributes import EVERYDAY, attributes_of
from tcgen._network.everyday import is_time
from tcgen.formats.qn._positions import read_positions

from . import positions
from .catalog import first_values, stem_of
from .editor import Editor, checked, key
from .graph import Graph
from .names import Scope, attribute_of, spelled
from .routes import disconnect
from .source import source_of


def _point(x: float, y: float) -> positions.Point:
    def within(number: float) -> int:
        return round(max(-positions.FARTHEST, min(number, positions.FARTHEST)))

    return within(x), within(y)


def _renamed(name: str, old: str, new: str) -> str:
    """Rename the stem of a name: `Q`, `Q[1]` and `Q.Disk` all begin with Q."""
    return new + name[len(old) :] if name == old or name.startswith((f"{old}[", f"{old}.")) else name


def add(
    editor: Editor, type: str, x: float, y: float, settings: Mapping[str, str] | None = None, stem: str = ""
) -> None:
    kind = editor.graph.registry.find("node type", type)
    values = first_values(kind) | dict(settings or {})
    for spec in attributes_of(kind).values():
        pools = [node.name for node in editor.graph.nodes.values() if node.type.casefold() == spec.names[0]]
        if spec.kind == "node" and pools:
            values[spec.names[0]] = editor.reference(pools[-1])
    name = editor.graph.scope.fresh(stem or stem_of(editor.graph.registry, type))
    body = "  ".join(f"{attribute} = {checked(value)}" for attribute, value in values.items())
    head = f"{spelled(name, whole=True)}: {spelled(kind.name, whole=True)}"
    editor.patch.add_statement("node", f"{head} ( {body} )" if body else head)
    editor.pinned()[name], editor.selected = _point(x, y), [name]


def move(editor: Editor, points: Mapping[str, Sequence[float]]) -> None:
    editor.pinned().update({editor.node(name).name: _point(*point) for name, point in points.items()})


def arrange(editor: Editor) -> None:
    editor.points = positions.automatic(list(editor.graph.nodes), editor.graph.arrows)


def rename(editor: Editor, node: str, name: str) -> None:
    old = editor.declaration(node, alone=True).path.head.plain
    spelling = editor.graph.scope.require_new(name := name.strip(), old)
    for token in editor.graph.scope.uses("node", old):
        editor.patch.replace(token, spelling)
    if saved := read_positions(editor.source.text):
        editor.points = {_renamed(each, old, name): point for each, point in saved.items()}
    editor.selected = [_renamed(node, old, name)]


def retype(editor: Editor, node: str, type: str) -> None:
    """Change a node's type. Settings that the new type lacks are removed, and those it needs are added."""
    registry, declaration = editor.graph.registry, editor.declaration(node)
    kind = registry.find("node type", type)
    editor.patch.replace(declaration.type, spelled(kind.name, whole=True))
    needed = first_values(kind)
    for setting in declaration.settings:
        old = attribute_of(registry, declaration.type.plain, setting.name)
        spellings = (attribute_of(registry, type, name) for name in (old.names if old else [setting.name]))
        if spec := next(filter(None, spellings), None):
            needed.pop(spec.names[0], None)
            if attribute_of(registry, type, setting.name) is None and is_time(setting.name):
                needed.setdefault(spec.names[0], "1")
                editor.patch.remove(setting.piece, declaration.body)
            elif attribute_of(registry, type, setting.name) is None:
                editor.patch.replace(setting.piece.head, spec.names[0])
        elif not (setting.is_route and kind.routes_jobs):
            editor.patch.remove(setting.piece, declaration.body)
    if needed:
        editor.patch.add_setting(declaration, "  ".join(f"{name} = {text}" for name, text in needed.items()))


def assign(editor: Editor, node: str, name: str, value: str, index: str = "") -> None:
    """Set an attribute, or with an empty value remove it."""
    declaration = editor.declaration(node)
    setting = editor.setting(declaration, name, index)
    if not value.strip():
        if setting is not None:
            editor.patch.remove(setting.piece, declaration.body)
        return
    spec = attribute_of(editor.graph.registry, declaration.type.plain, name)
    named = spec and spec.kind == "node" and editor.graph.nodes.exactly(value)
    value = editor.reference(value) if named else checked(value)
    # Where both spellings exist, a rate reads best as `mu` and a distribution as `service`.
    if spec and spec.kind == "timing" and len(spec.names) > 1:
        name = spec.names[_is_distribution(editor, value)]
    if setting is None:
        editor.patch.add_setting(declaration, f"{name}{f'[{key(index)}]' * bool(index)} = {value}")
        return
    editor.patch.replace(setting.value, value)
    was = _is_distribution(editor, editor.source.of(setting.value))
    if spec and spec.kind == "timing" and setting.name.casefold() in EVERYDAY:
        editor.patch.replace(
            setting.piece.head, {meant: word for word, meant in EVERYDAY.items()}.get(name, name)
        )
    elif spec and spec.kind == "timing" and was != _is_distribution(editor, value):
        editor.patch.replace(setting.piece.head, name)


def _is_distribution(editor: Editor, value: str) -> bool:
    return "=" in value and editor.graph.registry.has("distribution", value.partition("(")[0].strip())


def delete(
    editor: Editor, nodes: Sequence[str] = (), edges: Sequence[Sequence[str]] = (), job_class: str = ""
) -> None:
    """Delete nodes with their routes, links and initial jobs. An array's element takes the array along."""
    graph, patch = editor.graph, editor.patch
    declarations = {editor.declaration(name, alone=True) for name in nodes}
    gone = {node.name for node in graph.nodes.values() if graph.declaration(node) in declarations}
    ends = {(source, target) for source, target in edges}
    doomed = [each for each in graph.connections if each.source in gone or each.target in gone]
    for each in graph.connections:
        if (each.source, each.target) in ends and each not in doomed:
            own = [c for c in graph.connections if (c.source, c.target) == (each.source, each.target)]
            if each.job_class == job_class or not job_class or all(c.job_class != job_class for c in own):
                doomed.append(each)
    disconnect(editor, [each for each in doomed if each.kind == "link" or each.owner not in gone])
    for declaration in declarations:
        patch.remove(declaration.piece)
    written = {name.casefold() for name in (*gone, *(each.name for each in declarations))}
    kept = {each.path.head.plain for each in editor.source.declarations if each not in declarations}
    bases = {each.path.head.plain for each in declarations} - kept
    entries = editor.source.items("initialize", "entry")
    patch.remove_items(
        "initialize",
        "entry",
        [
            e
            for e in entries
            if e.head.plain in bases or e.children[0].children[0].plain.casefold() in written
        ],
    )
    editor.points = {name: point for name, point in editor.pinned().items() if name not in gone}
    editor.selected = []


def paste(editor: Editor, text: str, x: float | None = None, y: float | None = None) -> None:
    """Add the nodes that a text declares, under new names where theirs are taken, beside the originals."""
    graph = editor.graph
    try:
        copied = Graph(replace(graph.model_file, text=text))
    except TcgenError:
        raise InputError("the clipboard holds no nodes", "Copy some on the canvas, or their text.") from None
    inner, declarations = Editor(copied), [each for each in copied.source.declarations if not each.submodel]
    if not declarations:
        raise InputError("the clipboard holds no nodes", "Copy some on the canvas, or their text.")
    bases = {each.path.head.plain: "" for each in declarations}
    clashes = [base for base in bases if base.casefold() in graph.scope.taken]
    graph.scope.taken |= {base.casefold() for base in bases}
    known = graph.scope.taken | {name.casefold() for name in graph.nodes}
    for each in declarations:
        for setting in each.settings:
            if setting.is_route and setting.indices[0].head.plain.casefold() not in known:
                inner.patch.remove(setting.piece, each.body)
    points = read_positions(text) or copied.points
    scope = Scope(copied.source, graph.registry, editor.source)
    for old in clashes:
        new = graph.scope.fresh(old)
        points = {_renamed(name, old, new): point for name, point in points.items()}
        for token in scope.uses("node", old):
            inner.patch.replace(token, spelled(new, whole=True))
    pasted = source_of(inner.patch.text(), graph.model_file.path)
    editor.patch.add_statement("node", "\n".join(map(pasted.of, pasted.all("node"))))
    left, top = (min((point[axis] for point in points.values()), default=0) for axis in (0, 1))
    taken = list(editor.pinned().values())
    right, down = (0.0, 0.0) if x is None or y is None else (x - left, y - top)
    while any(positions.free(p := _point(u + right, v + down), taken) != p for u, v in points.values()):
        down += positions.ROW
        if down > positions.FARTHEST:
            break
    editor.pinned().update({name: _point(u + right, v + down) for name, (u, v) in points.items()})
    editor.selected = list(points)
