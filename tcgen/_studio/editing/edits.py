"""The edits that the page can ask for."""

from collections.abc import Callable, Mapping
from typing import Any

from tcgen._base.errors import InputError
from tcgen._io.model_file import ModelFile

from . import managers, nodes, routes
from .editor import Editor
from .graph import Graph

_EDITS: tuple[Callable[..., None], ...] = (
    *(
        nodes.add,
        nodes.move,
        nodes.arrange,
        nodes.rename,
        nodes.retype,
        nodes.assign,
        nodes.delete,
        nodes.paste,
    ),
    *(routes.connect, routes.reroute),
    *(managers.add_class, managers.remove_class, managers.populate),
    *(managers.define, managers.undefine, managers.relabel),
)


def edited(model_file: ModelFile, name: str, arguments: Mapping[str, Any]) -> tuple[str, list[str] | None]:
    """The text after an edit, and the nodes to select if the edit has a view on that."""
    edit = next((each for each in _EDITS if each.__name__ == name), None)
    if edit is None:
        raise InputError(f"there is no edit {name}", "Reload the page.")
    editor = Editor(Graph(model_file))
    edit(editor, **arguments)
    return editor.text(), editor.selected
