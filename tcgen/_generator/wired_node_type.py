"""The base of node types that look beyond their own node."""

from typing import cast

from tcgen._network.network import Node
from tcgen._network.outline import Centre

from .node.node_type import NodeType
from .wiring import Wiring


class WiredNodeType(NodeType):
    """A node type that can see the whole network. The built-in types derive from it.

    What it adds to `NodeType` is provisional. It is a class of its own so that a new name here can never
    clash with a name in a plug-in that derives from `NodeType`.
    """

    @property
    def wiring(self) -> Wiring:
        """The network that the node belongs to, and the `draft` of the model that is being generated."""
        return cast(Wiring, self._net)

    @property
    def local_classes(self) -> list[str]:
        """The names of the job classes at this node, if they are not those of the network."""
        return self._own_classes

    @local_classes.setter
    def local_classes(self, names: list[str]) -> None:
        self._own_classes = names

    def follows_tagged_job(self, whole_system: bool) -> bool:
        """Say whether a tagged job keeps its mark here."""
        return super()._follows_tags(whole_system)

    def _follows_tags(self, whole_system: bool) -> bool:
        return self.follows_tagged_job(whole_system)

    @classmethod
    def without_order(cls, declaration: Node, centre: Centre) -> Node:
        """Return a declaration that need not store the order of its jobs."""
        return declaration
