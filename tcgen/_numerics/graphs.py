"""Searches in small graphs. They run at start-up, where importing networkx would cost more than the solve."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TypeVar

_V = TypeVar("_V", bound=Hashable)


def forward_order(roots: Iterable[_V], successors: Callable[[_V], Iterable[_V]]) -> list[_V]:
    """List all that the roots lead to, so that only an edge that closes a cycle points backwards.

    Parameters
    ----------
    roots
        The vertices at which the search starts.
    successors
        Gives the targets of a vertex's edges.

    Returns
    -------
    list
        The vertices in the reverse postorder of a depth-first search.

    Examples
    --------
    >>> forward_order("a", {"a": "cb", "b": "c", "c": "a"}.get)
    ['a', 'b', 'c']
    """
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
