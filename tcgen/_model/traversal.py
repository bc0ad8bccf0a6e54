"""Visiting the nodes of expression trees without recursion."""

from collections.abc import Iterable
from typing import Any, Protocol, Self, TypeVar


class Tree(Protocol):
    """A hashable node with children."""

    @property
    def args(self) -> tuple[Self, ...]: ...


_Node = TypeVar("_Node", bound=Tree)


def walk(roots: Iterable[_Node], skip: Any = ()) -> list[_Node]:
    """Each distinct node once, arguments first, leaving out the trees in `skip` (a set or a dictionary).

    It does not recurse, because a long cascade makes a tree deeper than Python's stack.
    """
    order: list[_Node] = []
    seen: set[_Node] = set()
    stack = [(root, False) for root in roots][::-1]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            order.append(node)
        elif node not in seen and node not in skip:
            seen.add(node)
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return order
