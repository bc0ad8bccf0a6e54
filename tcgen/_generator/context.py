"""What a node sees of the network around it."""

from typing import Any, TypeVar

from tcgen._base.plugins import Registry
from tcgen._network.binding import Times
from tcgen._network.network import Network
from tcgen._network.symbols import Symbols

from .scope import Scope
from .storage.draft import Draft

_Node = TypeVar("_Node")


class Context(Symbols[_Node]):
    """The symbol table, with the `scope` of expressions and the `shared` objects of the node types."""

    #: The model that is being generated; it exists from `declare` on.
    draft: Draft

    def __init__(self, network: Network, registry: Registry) -> None:
        super().__init__(network, registry)
        self.scope = Scope(self)
        self.times = Times(network.root)
        #: Whether some node is better simulated job by job, though it may have a chain.
        self.prefers_jobs = False
        self.shared: dict[Any, Any] = {}
        #: What is allowed but probably not meant, by its kind or its node. It goes into every result.
        self.warnings: dict[Any, str] = {}
