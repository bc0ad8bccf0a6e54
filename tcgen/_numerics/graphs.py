"""An ordering of small graphs, for the start-up path, where importing networkx would double the time."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

_V = TypeVar("_V", bound=Hashable)


def forward_order(roots: Iterable[_V], successors: Callable[[_V], Iterable[_V]]) -> list[_V]:
    """All that the roots lead to, ordered so that only an edge that closes a cycle points backwards."""
    order: list[_V] = []
    seen: set[_V] = set()
    for root in roots:
        stack = [] if root in seen else [(root, iter(successors(root)))]
        seen.add(root)
        while stack:
            vertex, rest = stack[-1]
            for following in rest:
                if following not in seen:
                    seen.add(following)
                    stack.append((following, iter(successors(following))))
                    break
            else:
                order.append(vertex)
                stack.pop()
    return order[::-1]
