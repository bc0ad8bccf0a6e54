"""A method of the builder for each node type. `python docs/generate.py` writes their types in the stub."""

from functools import partial
from typing import Any

from tcgen._base.errors import suggest
from tcgen._base.plugins import installed


class NodeMethods:
    """`network.station("Cpu", ...)` is `network.add("Cpu", "station", ...)`, and so for every node type."""

    def __getattr__(self, node_type: str) -> Any:
        known = [] if node_type.startswith("_") else installed().names("node type")
        if node_type not in known:
            raise AttributeError(
                f"there is no method or node type {node_type}. {suggest(node_type, known, 'types')}"
            )
        return partial(_add, self, node_type)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *installed().names("node type")]


def _add(network: Any, node_type: str, name: str, /, **attributes: Any) -> Any:
    return network.add(name, node_type, **attributes)
