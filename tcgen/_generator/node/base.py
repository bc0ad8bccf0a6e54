"""The name of a node, and the job classes that it knows."""

from typing import Any, ClassVar

from tcgen._base.errors import InputError, Location
from tcgen._base.plugins import Extension
from tcgen._network.network import Key

from ..context import Context


class NodeBase(Extension):
    """The part of `NodeType` that says which node this is. `NodeType` describes the attributes."""

    _kind = "node type"
    routes_jobs: ClassVar[bool] = True
    immediate: ClassVar[bool] = False
    transparent: ClassVar[bool] = False
    conserves_jobs: bool = True
    is_job: ClassVar[bool] = False
    #: Whether `send` always leaves the hand empty, in a timed model.
    _keeps_records: ClassVar[bool] = False

    def __init__(self, label: str, place: Location | None, wiring: Context[Any]) -> None:
        self.label = label
        self.place = place
        self.kinds: list[int] = []
        self._net = wiring
        self._own_classes: list[str] = []

    def class_name(self, kind: int) -> str | None:
        """Return the name of a job class at this node.

        Parameters
        ----------
        kind
            The number of the class, from 0.

        Returns
        -------
        str | None
            The name; None in a network without classes.

        Examples
        --------
        >>> node_in("classes Web, Batch  Q: station ( lambda = 1  mu = 4  discipline = PS )").class_name(1)
        'Batch'
        """
        names = self._own_classes or self._net.classes
        return names[kind] if kind < len(names) else None

    def class_number(self, key: Key, place: Location | None = None) -> int:
        """Return the number of a job class at this node.

        Parameters
        ----------
        key
            Its name, or its number from 1, as a model writes it.
        place
            Where to point if there is no such class; by default at the node.

        Returns
        -------
        int
            Its number from 0.

        Examples
        --------
        >>> node = node_in("classes Web, Batch  Q: station ( lambda = 1  mu = 4  discipline = PS )")
        >>> node.class_number("Batch"), node.class_number(1)
        (1, 0)
        """
        count = len(self._own_classes or self._net.classes) or 1
        number = key - 1 if isinstance(key, int) else self._net.class_numbers.find(key, place or self.place)
        if not 0 <= number < count:
            raise self.error(f"has no class {key}", f"Its classes are numbered from 1 to {count}.", place)
        return number

    def error(self, cause: str, remedy: str, place: Location | None = None) -> InputError:
        """Make a refusal that names this node.

        Parameters
        ----------
        cause
            It continues a sentence that begins with the node's name.
        remedy
            What to do about it.
        place
            Where to point; by default at the node.

        Returns
        -------
        InputError
            The error, for the caller to raise.

        Examples
        --------
        >>> print(node_in("Q: station ( mu = 1 )").error("has no work", "Add arrivals."))
        model.qn:1:1: Q has no work. Add arrivals.
        """
        return InputError(f"{self.label} {cause}", remedy, place or self.place)

    def _follows_tags(self, whole_system: bool) -> bool:
        """Whether a tagged job keeps its mark here, on its way through the system or at this node alone."""
        return whole_system and self.transparent
