"""The whole relation of a wide factor, built from its expressions.

When a job leaves a line of blocked servers, one class reads every station. Trying it on each reachable value
would list the states, though its relation is a narrow diagram. Each expression becomes a reduced diagram with
numbers for leaves. Source: Bryant, "Graph-Based Algorithms for Boolean Function Manipulation".
"""

import math
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

from tcgen._model.expr import Component, Expr
from tcgen._model.semantics import apply
from tcgen._model.traversal import walk

from .factors import Factor

#: A factor is wide if its levels can take more values than this together, and none takes more than the most.
_WIDE, _MOST_VALUES = 2**20, 256
_LEAF = math.inf
#: The edges of a node: a value, and the position of a child in the list of nodes; -1 ends a path.
Edges = tuple[tuple[int, int], ...]


class OutOfStepsError(Exception):
    """The diagrams of the expressions are too large. It never reaches the user."""


class Tabulator:
    """Builds relations within a number of `steps`. `tops` has each level's largest value, in order."""

    def __init__(self, tops: Mapping[Component, int], steps: int) -> None:
        self._order, self._steps = list(tops), steps
        self._ranges = [range(component.low, top + 1) for component, top in tops.items()]
        self._levels = {component: level for level, component in enumerate(tops)}
        #: Each node's level and children, or `_LEAF` and its number.
        self._nodes: list[tuple[Any, Any]] = []
        self._known: dict[Any, int] = {}
        self._diagrams: dict[Expr, int] = {}
        self._false, self._true = self._leaf(False), self._leaf(True)

    def suits(self, factor: Factor) -> bool:
        """Whether the factor is wide, and made of conditional steps as a cascade is."""
        sizes = [len(self._ranges[level]) for level in factor.levels]
        if self._steps <= 0 or max(sizes) > _MOST_VALUES or math.prod(sizes) <= _WIDE:
            return False
        return any(node.op in ("if", "or") for node in walk([factor.guard, *factor.values]))

    def relation(self, factor: Factor) -> list[Edges]:
        """Return the relation's nodes, children first; none if it is empty. Raises `OutOfStepsError`."""
        nodes: dict[Edges, int] = {}
        done: dict[tuple[int, ...], int | None] = {}

        def node(edges: list[tuple[int, int | None]]) -> int | None:
            kept = tuple((value, child) for value, child in edges if child is not None)
            return nodes.setdefault(kept, len(nodes)) if kept else None

        def build(guard: int, *changes: int) -> int | None:
            if guard == self._false or not changes:
                return None if guard == self._false else -1
            if (key := (guard, *changes)) not in done:
                level, olds = factor.levels[-len(changes)], []
                self._spend(len(self._ranges[level]) * (1 + len(changes) // 8))
                for at, old in enumerate(self._ranges[level]):
                    held, change, *later = (self._child(each, level, at) for each in key)
                    # The change may depend on the levels below, which must then bear it out.
                    news = []
                    for amount in self._leaves(change) if held != self._false else ():
                        is_so = self._applied("eq", None, bool, (change, self._leaf(amount)))
                        news.append(
                            (old + amount, build(self._applied("and", None, bool, (held, is_so)), *later))
                        )
                    olds.append((old, node(news)))
                done[key] = node(olds)
            return done[key]

        changes = (value - self._order[at] for at, value in zip(factor.levels, factor.values, strict=True))
        root = build(self._diagram(factor.guard), *map(self._diagram, changes))
        return [] if root is None else list(nodes)[: root + 1]

    def _spend(self, steps: int) -> None:
        self._steps -= steps
        if self._steps < 0:
            raise OutOfStepsError

    def _node(self, key: Any, level: Any, content: Any) -> int:
        if key not in self._known:
            self._known[key] = len(self._nodes)
            self._nodes.append((level, content))
        return self._known[key]

    def _leaf(self, value: Any) -> int:
        return self._node(repr(value), _LEAF, value)

    def _branch(self, level: int, children: tuple[int, ...]) -> int:
        return children[0] if len(set(children)) == 1 else self._node((level, children), level, children)

    def _child(self, node: int, level: int, at: int) -> int:
        own, children = self._nodes[node]
        return int(children[at]) if own == level else node

    def _leaves(self, root: int) -> list[Any]:
        seen, waiting = {root}, [root]
        while waiting:
            level, children = self._nodes[waiting.pop()]
            if level != _LEAF:
                waiting += set(children) - seen
                seen.update(children)
        self._spend(len(seen) // 4)
        return sorted(value for level, value in map(self._nodes.__getitem__, seen) if level == _LEAF)

    def _diagram(self, expr: Expr) -> int:
        for node in walk([expr], skip=self._diagrams):
            args = [self._diagrams[each] for each in node.args]
            combine: Callable[..., int] = partial(self._pair, node.op, None, node.type)
            if isinstance(node, Component):
                level = self._levels[node]
                found = self._branch(level, tuple(map(self._leaf, self._ranges[level])))
            elif node.is_constant:
                found = self._leaf(node.data)
            elif node.op == "sum":
                found = self._leaf(node.data[1])
                for weight, arg in zip(node.data[0], args, strict=True):
                    found = self._pair("sum", ((1, weight), 0), int, found, arg)
            elif node.op in ("and", "or", "add", "min", "max"):
                found = reduce(combine, args)
            else:
                found = self._applied(node.op, node.data, node.type, tuple(args))
            self._diagrams[node] = found
        return self._diagrams[expr]

    def _pair(self, op: str, data: Any, kind: type, left: int, right: int) -> int:
        return self._applied(op, data, kind, (left, right))

    def _applied(self, op: str, data: Any, kind: type, args: tuple[int, ...]) -> int:
        if op in ("and", "or") and min(args) <= self._true:
            return min(args) if (min(args) == self._false) == (op == "and") else max(args)
        if (key := (op, data, kind, args)) not in self._known:
            level = min(self._nodes[each][0] for each in args)
            if level == _LEAF:
                found = self._leaf(kind(apply(op, data, [self._nodes[each][1] for each in args])))
            else:
                size = len(self._ranges[level])
                self._spend(size)
                rows = (own[1] if (own := self._nodes[each])[0] == level else (each,) * size for each in args)
                found = self._branch(
                    level, tuple([self._applied(op, data, kind, each) for each in zip(*rows, strict=True)])
                )
            self._known[key] = found
        return self._known[key]
