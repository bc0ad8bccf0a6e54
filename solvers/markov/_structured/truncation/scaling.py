"""Whether rates depend on the ratios of long queues alone, as the shares of a shared processor do.

Such a model has no length of its own past the cut, at which a second mode could lie.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tcgen._model.expr import Component, Expr
from tcgen._model.semantics import COMPARISONS
from tcgen._model.traversal import walk

# What is added to a length, or compared with it, must be this many times smaller than the length at the cut.
_SMALL = 4


class _Growth(NamedTuple):
    """A value goes as the `degree`-th power of the queues' lengths, and is about `size` at the cut."""

    degree: int
    size: float


def are_scale_free(expressions: Sequence[Expr], caps: Mapping[Component, int]) -> bool:
    """Whether the expressions keep their values, up to small offsets, when all queues grow by one factor."""
    known: dict[Expr, _Growth] = {}
    for node in walk(expressions):
        cap = caps.get(node) if isinstance(node, Component) else None
        growth = _Growth(1, cap) if cap else _growth(node, [known[arg] for arg in node.args])
        if growth is None:
            return False
        known[node] = growth
    return not any(known[each].degree for each in expressions)


def _growth(node: Expr, args: list[_Growth]) -> _Growth | None:
    if not any(each.degree for each in args):
        return _Growth(0, max(-node.low, node.high))
    if node.op in ("mul", "div"):
        (left, right), sign = args, 1 if node.op == "mul" else -1
        return _Growth(left.degree + sign * right.degree, left.size * (right.size or 1) ** sign)
    if node.op not in ("if", "sum", "add", "min", "max", *COMPARISONS):
        return None
    terms = args[1:] if node.op == "if" else args
    if node.op == "sum":
        weights, offset = node.data
        terms = [_Growth(each.degree, abs(w) * each.size) for w, each in zip(weights, args, strict=True)]
        terms.append(_Growth(0, abs(offset)))
    terms = [each for each in terms if each.size]
    top = max(each.degree for each in terms)
    size = min(each.size for each in terms if each.degree == top)
    rest = [each for each in terms if each.degree < top]
    if not _SMALL * sum(each.size for each in rest) <= size < float("inf") or (rest and top < 1):
        return None
    return _Growth(0, 1) if node.op in COMPARISONS else _Growth(top, size)
