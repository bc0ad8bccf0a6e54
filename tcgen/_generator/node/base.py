"""The name of a node, and the job classes that it knows."""

from typing import Any, ClassVar

from tcgen._base.errors import InputError, Location
from tcgen._base.plugins import Extension
from tcgen._network.network import Key

from ..context import Context


class NodeBase(Extension):
    """The part of `NodeType` that says which node this is."""

    _kind = "node type"
    #: Whether it has routes, `t[...]`.
    routes_jobs: ClassVar[bool] = True
    #: Whether a job may leave it in the instant of its arrival. Such nodes must not form a loop.
    immediate: ClassVar[bool] = False
    #: Whether it has no state, so that the sender can draw from its `edges` and then call `passed`.
    transparent: ClassVar[bool] = False
    #: Whether jobs appear only through `enter`, and are never split or merged.
    conserves_jobs: bool = True
    #: Whether it is a mobile component: one named job, which is a class of its own.
    is_job: ClassVar[bool] = False

    def __init__(self, label: str, place: Location | None, wiring: Context[Any]) -> None:
        #: The node's name in the model.
        self.label = label
        self.place = place
        #: The job classes that reach it, by their numbers from 0.
        self.kinds: list[int] = []
        self._net = wiring
        self._own_classes: list[str] = []

    def class_name(self, kind: int) -> str | None:
        """The name of a class at this node; None in a network without classes."""
        names = self._own_classes or self._net.classes
        return names[kind] if kind < len(names) else None

    def class_number(self, key: Key, place: Location | None = None) -> int:
        """The number from 0 of the class that a model calls by its name, or by its number from 1."""
        count = len(self._own_classes or self._net.classes) or 1
        number = key - 1 if isinstance(key, int) else self._net.class_numbers.find(key, place or self.place)
        if not 0 <= number < count:
            raise self.error(f"has no class {key}", f"Its classes are numbered from 1 to {count}.", place)
        return number

    def error(self, cause: str, remedy: str, place: Location | None = None) -> InputError:
        """A refusal; `cause` continues a sentence that begins with the node's name."""
        return InputError(f"{self.label} {cause}", remedy, place or self.place)

    def _follows_tags(self, whole_system: bool) -> bool:
        """Whether a tagged job keeps its mark here, on its way through the system or at this node alone."""
        return whole_system and self.transparent
