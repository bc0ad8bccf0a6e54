"""Whole-tree operations: evaluating, bounding and rewriting an expression."""

from collections.abc import Mapping
from typing import Any

from .expr import Component, Expr, rebuild
from .semantics import Interval, apply, enclose
from .traversal import walk


def evaluate(expr: Expr, values: Mapping[Any, Any]) -> Any:
    """Compute the value of an expression.

    Parameters
    ----------
    expr
        The expression.
    values
        The value of each of its components, locals and references.

    Returns
    -------
    int, float or bool
        The value.

    Examples
    --------
    >>> n = Component("n")
    >>> evaluate(2 * n + 1, {n: 3})
    7
    """
    known: dict[Expr, Any] = {}
    for node in walk([expr]):
        if node.args:
            known[node] = node.type(apply(node.op, node.data, [known[arg] for arg in node.args]))
        else:
            known[node] = node.data if node.is_constant else values[node]
    return known[expr]


def interval(expr: Expr, spans: Mapping[Any, Interval]) -> Interval:
    """An interval that holds the expression's value while some components stay within `spans`."""
    known: dict[Expr, Interval] = {}
    for node in walk([expr]):
        if node.args:
            known[node] = enclose(node.op, node.data, [known[arg] for arg in node.args])
        else:
            known[node] = spans.get(node, (node.low, node.high))
    return known[expr]


def spans_under(condition: Expr) -> dict[Expr, Interval]:
    """What a condition's plain comparisons, such as `x < 3`, say of the components where it holds."""
    spans: dict[Expr, Interval] = {}
    for part in condition.args if condition.op == "and" else (condition,):
        if len(part.args) == 2 and isinstance(part.args[0], Component) and part.args[1].type is int:
            component, limit = part.args
            low, high = spans.get(component, (component.low, component.high))
            if part.op in ("gt", "ge", "eq"):
                low = max(low, limit.low + (part.op == "gt"))
            if part.op in ("lt", "le", "eq"):
                high = min(high, limit.high - (part.op == "lt"))
            if low <= high:
                spans[component] = low, high
    return spans


def substitute(expr: Expr, replacements: Mapping[Any, Expr]) -> Expr:
    """Replace some components or references, all at once, and simplify again.

    Parameters
    ----------
    expr
        The expression.
    replacements
        What takes the place of each.

    Returns
    -------
    Expr
        The new expression.

    Examples
    --------
    >>> n = Component("n")
    >>> substitute(n < 4, {n: n - 1})
    n < 5
    """
    done: dict[Expr, Expr] = {}
    for node in walk([expr]):
        if node.args:
            args = [done[arg] for arg in node.args]
            same = all(new is old for new, old in zip(args, node.args, strict=True))
            done[node] = node if same else rebuild(node, args)
        else:
            done[node] = replacements.get(node, node)
    return done[expr]
