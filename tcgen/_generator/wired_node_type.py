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
        """Say whether a tagged job keeps its mark here, so that it can be followed.

        Parameters
        ----------
        whole_system
            True if it is followed through the whole system, and false if at this node alone.

        Returns
        -------
        bool
            By default, true only for a job that passes a transparent node on its way through the system.

        Examples
        --------
        >>> node_in("Q: station ( lambda = 1  mu = 2 )").follows_tagged_job(whole_system=False)
        True
        """
        return super()._follows_tags(whole_system)

    def _follows_tags(self, whole_system: bool) -> bool:
        return self.follows_tagged_job(whole_system)

    @classmethod
    def without_order(cls, declaration: Node, centre: Centre) -> Node:
        """Rewrite a declaration so that the order of its waiting jobs need not be stored.

        `auto` asks this of a centre whose jobs all come from Poisson streams outside. The classes of its
        waiting jobs are then independent, so serving them in random order changes no distribution of the
        counts.

        Parameters
        ----------
        declaration
            The node as the model declares it.
        centre
            What the node has added to the outline.

        Returns
        -------
        Node
            A declaration with fewer states; by default the same one.

        Examples
        --------
        >>> node, centre = Node("Q", "belt"), Centre("Q", "Q", "FCFS", 1, {0: Service(1)})
        >>> WiredNodeType.without_order(node, centre) is node
        True
        """
        return declaration
