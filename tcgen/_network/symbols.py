"""The names that a network declares: its nodes, classes and measures."""

from typing import Generic, TypeVar

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError, Location
from tcgen._base.plugins import Registry

from .names import Names
from .network import Network, Node, UserMeasure

_Instance = TypeVar("_Instance")
#: The class of the ordinary jobs in a network whose only declared classes are mobile components.
ORDINARY = "other"


class Symbols(Generic[_Instance]):
    """The symbol table of a network. A name that is declared twice is refused.

    Attributes
    ----------
    declared, measures, class_numbers : Names
        The declaration of each node and each measure, and the number from 0 of each job class.
    types : dict
        The node type of each node.
    mobiles : dict
        Its keys name the mobile components. Each is also a job class of its own.
    classes : list of str
        The names of all job classes; empty in a network that declares none.
    nodes : dict
        The mini node that takes the jobs sent to each name. The generator fills it in.
    """

    def __init__(self, network: Network, registry: Registry) -> None:
        if len(network.nodes) > limits.NODES:
            raise too_many_nodes(network.nodes[limits.NODES].place)
        if not network.nodes:
            raise InputError(
                "the model has no nodes", "Declare one, as in Q: station ( ... ).", Location(network.name)
            )
        self.network, self.registry = network, registry
        self.declared: Names[Node] = Names("node")
        self.measures: Names[UserMeasure] = Names("measure")
        for node in network.nodes:
            self.declared.add(node.name, node, node.place)
        for measure in network.measures:
            self.measures.add(measure.name, measure, measure.place)
        self.types = {node.name: registry.find("node type", node.type, node.place) for node in network.nodes}
        self.mobiles = {name: None for name, cls in self.types.items() if cls.is_job}
        self.classes = [*(network.classes or [ORDINARY] * bool(self.mobiles)), *self.mobiles]
        self.class_numbers: Names[int] = Names("class")
        for number, name in enumerate(self.classes):
            self.class_numbers.add(name, number, Location(network.name))
        self.nodes: dict[str, _Instance] = {}

    def find(self, name: str, place: Location | None) -> _Instance:
        """Look a node up by its name.

        Parameters
        ----------
        name
            The name, in any letter case if that leaves no doubt.
        place
            Where to point if there is no such node.

        Returns
        -------
        NodeType
            The mini node that takes the jobs sent to that name.

        Examples
        --------
        >>> node_in("Cpu: station ( lambda = 1  mu = 2 )").wiring.find("cpu", None).label
        'Cpu'
        """
        return self.nodes[self.declared.find(name, place).name]

    @property
    def system_name(self) -> str:
        """The node name under which the whole network reports its measures."""
        return "System" if all(name.casefold() != "system" for name in self.declared) else "(System)"


def too_many_nodes(place: Location | None) -> LimitError:
    return LimitError(
        f"the model has more nodes than the limit of {limits.NODES:,}", "Make it smaller.", place
    )
