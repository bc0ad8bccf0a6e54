"""Expressions up to the order of the arguments of commutative operators, and what a swap makes of them."""

import heapq
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeAlias

from ..expr import Component, Expr
from ..traversal import walk

#: The components of one of several like parts, in the order in which they correspond.
Member: TypeAlias = tuple[Component, ...]

_COMMUTATIVE = {"sum", "add", "mul", "min", "max", "and", "or", "eq", "ne"}
_MIRRORED = {"gt": "lt", "ge": "le"}


class Forms:
    """Numbers trees, so that two with the same number have the same value. Add all before the first swap."""

    def __init__(self, components: Sequence[Component]) -> None:
        self._numbers: dict[tuple[Hashable, tuple[int, ...], bool], int] = {}
        self._nodes: list[tuple[Hashable, tuple[int, ...], bool]] = []
        self._parents: list[list[int]] = []
        #: For each form a hash that ignores which components it reads. No swap changes it.
        self.shapes: list[int] = []
        self._known: dict[Expr, int] = {each: self.node(at, ()) for at, each in enumerate(components)}
        self.shapes = [0] * len(components)

    def node(self, label: Hashable, children: Iterable[int], commutes: bool = False) -> int:
        """Return the number of the tree with this root."""
        number = self._number(label, own := list(children), commutes)
        if number == len(self._parents):
            shapes = [self.shapes[each] for each in own]
            self.shapes.append(hash((label, *(sorted(shapes) if commutes else shapes))))
            self._parents.append([])
            for child in set(own):
                self._parents[child].append(number)
        return number

    def _number(self, label: Hashable, children: list[int], commutes: bool) -> int:
        key = label, tuple(sorted(children) if commutes else children), commutes
        number = self._numbers.setdefault(key, len(self._nodes))
        if number == len(self._nodes):
            self._nodes.append(key)
        return number

    def of(self, expr: Expr) -> int:
        """Return the number of an expression."""
        known = self._known
        for each in walk([expr], known):
            op, data, children = each.op, each.data, [known[arg] for arg in each.args]
            if op == "sum":
                children = [self.node(("times", c), [n]) for c, n in zip(data[0], children, strict=True)]
                data = data[1]
            elif op == "mul":  # the order in which a long product is nested must not count
                children = [
                    factor
                    for arg, child in zip(each.args, children, strict=True)
                    for factor in (self._nodes[child][1] if arg.op == "mul" else (child,))
                ]
            elif op in _MIRRORED:
                op, children = _MIRRORED[op], children[::-1]
            known[each] = self.node((op, each.type, repr(data)), children, op in _COMMUTATIVE)
        return known[expr]

    def swapped(self, first: Member, second: Member) -> dict[int, int]:
        """Return the forms that change when two members trade places, each with what it becomes.

        The change spreads upwards only as far as it has an effect, so a sum over all members ends it.
        """
        changed = {
            self._known[a]: self._known[b] for a, b in zip(first + second, second + first, strict=True)
        }
        seen = {parent for each in changed for parent in self._parents[each]}
        waiting = sorted(seen)
        while waiting:
            number = heapq.heappop(waiting)  # children have lower numbers than their parents
            label, children, commutes = self._nodes[number]
            image = self._number(label, [changed.get(each, each) for each in children], commutes)
            if image != number:
                changed[number] = image
                for parent in set(self._parents[number]) - seen:
                    seen.add(parent)
                    heapq.heappush(waiting, parent)
        return changed
