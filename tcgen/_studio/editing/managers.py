"""Edits of classes, populations, parameters and measures."""

from tcgen._base.errors import InputError

from .editor import Editor, checked, key
from .names import Kind
from .source import Piece


def _one(pieces: list[Piece], name: str, kind: str) -> Piece:
    for piece in pieces:
        if (
            piece.children[1] if piece.kind == "measure" else piece if piece.kind == "path" else piece.head
        ).plain == name:
            return piece
    raise InputError(f"this file does not declare the {kind} {name} by name", "Change it in the text.")


def _declared(editor: Editor, kind: Kind) -> list[Piece]:
    source = editor.source
    lists = {"class": ("classes", "path"), "parameter": ("param", "parameter")}
    return source.items(*lists[kind]) if kind in lists else source.all("measure")


def relabel(editor: Editor, kind: Kind, old: str, name: str) -> None:
    """Rename a class, a parameter or a measure wherever it is mentioned."""
    _one(_declared(editor, kind), old, kind)
    spelling = editor.graph.scope.require_new(name.strip(), old)
    for token in editor.graph.scope.uses(kind, old):
        editor.patch.replace(token, spelling)


def define(editor: Editor, kind: Kind, name: str, value: str, new: bool = False) -> None:
    """Give a parameter or a measure a value."""
    if new:
        word = "param" if kind == "parameter" else "measure"
        spelling = editor.graph.scope.require_new(name.strip())
        editor.patch.add_statement(word, f"{word} {spelling} = {checked(value)}")
        return
    piece = _one(_declared(editor, kind), name, kind)
    if len(piece.children) > 1:
        editor.patch.replace(piece.children[-1], checked(value))
    else:
        editor.patch.insert(piece.end, f" = {checked(value)}")


def undefine(editor: Editor, kind: Kind, name: str) -> None:
    piece = _one(_declared(editor, kind), name, kind)
    if lines := [
        t.at[0] for t in editor.graph.scope.uses(kind, name) if not piece.start <= t.start < piece.end
    ]:
        raise InputError(f"{name} is still used in line {min(lines)}", "Replace it there first.")
    if kind == "parameter":
        editor.patch.remove_items("param", "parameter", [piece])
    else:
        editor.patch.remove(piece)


def add_class(editor: Editor, name: str) -> None:
    """Declare a job class. The first one takes over the jobs that had none."""
    spelling = editor.graph.scope.require_new(name.strip())
    if declared := editor.source.all("classes"):
        editor.patch.insert(declared[-1].end, f", {spelling}")
        return
    editor.patch.add_statement("classes", f"classes {spelling}")
    for entry, _, job_class in editor.graph.starts():
        if not job_class and not editor.graph.network.classes:
            editor.patch.insert(entry.children[0].end, f"[{spelling}]")


def remove_class(editor: Editor, name: str) -> None:
    """Remove a job class with its jobs, routes and settings. Those of the only class stay, classless."""
    patch, source = editor.patch, editor.source
    patch.remove_items("classes", "path", [_one(_declared(editor, "class"), name, "class")])
    uses, only = set(editor.graph.scope.uses("class", name)), len(editor.graph.network.classes) == 1
    for declaration in source.declarations:
        for setting in declaration.settings:
            keys = [*filter(None, [setting.source]), *setting.indices]
            if not any(each.head in uses for each in keys):
                continue
            rest = ", ".join(source.of(each) for each in keys if each.head not in uses)
            if only:
                if general := editor.setting(declaration, setting.name, rest):
                    patch.remove(general.piece, declaration.body)
                index = f"[{rest}]" * bool(rest)
                patch.replace(setting.piece, f"{setting.name}{index} = {source.of(setting.value)}")
            else:
                patch.remove(setting.piece, declaration.body)
    entries = [entry for entry, _, job_class in editor.graph.starts() if job_class == name]
    if not only:
        patch.remove_items("initialize", "entry", entries)
    for entry in entries if only else ():
        member = entry.children[0].children[-1]
        patch.replace(member, member.head.word)


def populate(editor: Editor, node: str, job_class: str, value: str) -> None:
    """Set the jobs of a class that start at a node, or with an empty value remove them."""
    wanted = node.casefold(), job_class.casefold()
    found = [e for e, at, kind in editor.graph.starts() if (at.casefold(), kind.casefold()) == wanted]
    if not value.strip():
        editor.patch.remove_items("initialize", "entry", found)
    elif found:
        editor.patch.replace(found[0].children[-1], checked(value))
    else:
        index = f"[{key(job_class)}]" * bool(job_class)
        text = f"{editor.reference(node)}.Length{index} = {checked(value)}"
        if blocks := editor.source.all("initialize"):
            editor.patch.add_item(blocks[-1], blocks[-1].all("entry"), text)
        else:
            editor.patch.add_statement("initialize", f"Initialize: ( {text} )")
