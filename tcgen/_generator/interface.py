"""The base of interface types."""

from tcgen._base.errors import Location
from tcgen._base.plugins import Extension

from .node.node_type import NodeType


class Interface(Extension):
    """A type of link, declared as `(first, second): name`, with any attributes in brackets after it.

    Its methods are the inquiries and operations that `first` may apply to `second`. Write them in terms of
    the second node's own operations, so that they work on existing node types.
    """

    _kind = "interface"

    def __init__(self, first: NodeType, second: NodeType, place: Location | None) -> None:
        self.first, self.second, self.place = first, second, place

    def adopt(self) -> None:
        """Check the link, or tell its nodes of it. The generator calls this before `declare`.

        Examples
        --------
        >>> class Watch(Interface):
        ...     name = "watch"
        ...
        ...     def adopt(self):
        ...         self.first.watched = self.second.label
        >>> node_in("A: station ( mu = 1 )  B: station ( mu = 1 )  (A, B): watch", Watch).watched
        'B'
        """
