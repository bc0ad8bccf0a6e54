"""Whether rates depend on the ratios of long queues alone, as the shares of a shared processor do.

Such a model has no length of its own past the cut, at which a second mode could lie.
"""

from collections.abc import Iterable, Mapping

from tcgen._model.expr import Component, Expr
from tcgen._model.semantics import COMPARISONS
from tcgen._model.traversal import walk

# What is added to a length, or compared with it, must be this many times smaller than the length at the cut.
_SMALL = 4


def are_scale_free(expressions: Iterable[Expr], caps: Mapping[Component, int]) -> bool:
    """Whether the expressions keep their values, up to small offsets, when all queues grow by one factor."""
    roots = list(expressions)
    # For what grows in proportion to the queues, about its size at the cut; 0 for what stays the same.
    sizes: dict[Expr, float] = {}
    for node in walk(roots):
        size = (
            caps.get(node, 0) if isinstance(node, Component) else _size(node, [sizes[a] for a in node.args])
        )
        if size is None:
            return False
        sizes[node] = size
    return not any(sizes[each] for each in roots)


def _size(node: Expr, sizes: list[float]) -> float | None:
    if not any(sizes):
        return 0
    args = node.args
    if node.op == "div":
        if sizes[1]:
            return 0 if sizes[0] else None
        return sizes[0] / abs(args[1].data) if args[1].is_constant and args[1].data else None
    if node.op == "mul" and sizes.count(0) == 1:
        factor = args[sizes.index(0)]
        return (
            max(sizes) * abs(factor.data)
            if factor.is_constant
            else max(sizes)
            if factor.type is int
            else None
        )
    if node.op == "if":
        args, sizes = args[1:], sizes[1:]
    elif node.op not in ("sum", "add", "min", "max", *COMPARISONS):
        return None
    weights, offset = node.data if node.op == "sum" else ([1] * len(args), 0)
    terms = list(zip(map(abs, weights), args, sizes, strict=True))
    least = min(weight * size for weight, _, size in terms if size)
    if (abs(offset) + sum(weight * _most(arg) for weight, arg, size in terms if not size)) * _SMALL > least:
        return None
    return 0 if node.op in COMPARISONS else least


def _most(expr: Expr) -> float:
    return float(max(-expr.low, expr.high))
