"""The immediate firings that can follow a timed one, as a graph of symbolic states.

A vertex gives each changed component as an expression over the state before the timed firing. Orders of
firing that end alike share a vertex. A branch is cut when intervals show that no state can take it, above
all because the state before was tangible: no immediate class was enabled in it.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from tcgen._base.errors import LimitError

from ..expr import FALSE, Component, Expr, any_of
from ..semantics import Interval
from ..transitions import TransitionClass
from ..trees import interval, substitute

_MOST_VERTICES = 5000
Spans = dict[Expr, Interval]


class Immediate(NamedTuple):
    """A class that fires at once. Among the enabled ones of the highest priority, its rate is its weight."""

    transition: TransitionClass
    priority: float

    @property
    def enabled(self) -> Expr:
        """The condition that its guard holds and its weight is not 0."""
        return self.transition.guard & (self.transition.rate != 0)


@dataclass(eq=False)
class Vertex:
    """A symbolic state within a run of immediate firings.

    `spans` holds for the earlier state whenever the vertex is reached. `cut` is what was not followed.
    """

    store: dict[Component, Expr]
    spans: Spans
    depth: int
    moves: "dict[int, tuple[Expr, Vertex]]" = field(default_factory=dict)
    cut: dict[int, Expr] = field(default_factory=dict)

    @property
    def vanishing(self) -> Expr:
        return any_of([*(enabled for enabled, _ in self.moves.values()), *self.cut.values()])


class Cascades:
    """The immediate classes of a model, indexed by the components that they read."""

    def __init__(self, immediates: Sequence[Immediate]) -> None:
        self.immediates = immediates
        self._enabled = [each.enabled for each in immediates]
        self._readers: dict[Expr, list[int]] = {}
        for number, enabled in enumerate(self._enabled):
            for component in enabled.components:
                self._readers.setdefault(component, []).append(number)

    def after(self, timed: TransitionClass, deepest: int, from_tangible: bool = True) -> Vertex:
        """The first vertex of the graph."""
        root = Vertex(timed.effect.values, _narrowed({}, timed.guard) or {}, 0)
        vertices = {_key(root.store): root}
        queue = deque([root])
        while queue:
            vertex = queue.popleft()
            for number in self._reading(vertex.store) if from_tangible else range(len(self.immediates)):
                enabled = substitute(self._enabled[number], vertex.store)
                spans = _narrowed(vertex.spans, enabled)
                if spans is None or (from_tangible and self._vanishing(spans)):
                    continue
                if vertex.depth >= deepest:
                    vertex.cut[number] = enabled
                    continue
                effect = self.immediates[number].transition.effect
                store = vertex.store | {
                    c: substitute(value, vertex.store) for c, value in effect.values.items()
                }
                store = {component: value for component, value in store.items() if value is not component}
                fresh = Vertex(store, spans, vertex.depth + 1)
                target = vertices.setdefault(_key(store), fresh)
                vertex.moves[number] = enabled, target
                hull = _hull(target.spans, spans)
                if target is fresh or hull != target.spans:
                    target.spans = hull
                    queue.append(target)
            if len(vertices) > _MOST_VERTICES:
                cause = (
                    f"the immediate transitions after {timed.title} can fire in over {_MOST_VERTICES:,} ways"
                )
                remedy = (
                    "Give places capacities, or order the transitions by priority. It may be a timeless trap."
                )
                raise LimitError(cause, remedy, timed.place)
        return root

    def _reading(self, components: Iterable[Expr]) -> list[int]:
        return sorted({number for component in components for number in self._readers.get(component, ())})

    def _vanishing(self, spans: Spans) -> bool:
        return any(interval(self._enabled[number], spans)[0] == 1 for number in self._reading(spans))


def _key(store: dict[Component, Expr]) -> frozenset[tuple[int, object]]:
    """Return a key that is equal for stores that differ only in the order of a sum's terms."""
    return frozenset(
        (
            id(c),
            (frozenset(zip(v.data[0], map(id, v.args), strict=True)), v.data[1]) if v.op == "sum" else id(v),
        )
        for c, v in store.items()
    )


def _hull(a: Spans, b: Spans) -> Spans:
    return {c: (min(a[c][0], b[c][0]), max(a[c][1], b[c][1])) for c in a if c in b}


def _narrowed(known: Spans, condition: Expr) -> Spans | None:
    """The spans where the condition holds too, or None if it cannot."""
    spans = dict(known)
    for part in condition.args if condition.op == "and" else (condition,):
        if part.op not in ("lt", "le", "gt", "ge", "eq") or any(arg.type is not int for arg in part.args):
            continue
        gap = part.args[0] - part.args[1]
        least = {"gt": 1, "ge": 0, "eq": 0}.get(part.op, -math.inf)
        most = {"lt": -1, "le": 0, "eq": 0}.get(part.op, math.inf)
        for weight, term in zip(gap.data[0], gap.args, strict=True) if gap.op == "sum" else [(1, gap)]:
            if isinstance(term, Component) and abs(weight) == 1:
                low, high = interval(gap - weight * term, spans)
                ends = sorted((weight * (least - high), weight * (most - low)))
                old = spans.get(term, (term.low, term.high))
                spans[term] = max(old[0], ends[0]), min(old[1], ends[1])
                if spans[term][0] > spans[term][1]:
                    return None
    return None if condition is FALSE or interval(condition, spans)[1] == 0 else spans
