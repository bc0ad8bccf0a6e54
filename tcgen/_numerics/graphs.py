"""Searches in small graphs. They run at start-up, where importing networkx would cost more than the solve."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TypeVar

_V = TypeVar("_V", bound=Hashable)


def forward_order(roots: Iterable[_V], successors: Callable[[_V], Iterable[_V]]) -> list[_V]:
    """Return all that the roots lead to in reverse postorder: only edges that close cycles point back."""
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


def reachable(roots: Iterable[_V], *graphs: Mapping[_V, Iterable[_V]]) -> dict[_V, None]:
    """Return all that the roots lead to along the edges of any of the graphs, nearest first."""
    found = dict.fromkeys(roots)
    queue = list(found)
    for vertex in queue:
        for graph in graphs:
            for target in graph[vertex]:
                if target not in found:
                    found[target] = None
                    queue.append(target)
    return found
