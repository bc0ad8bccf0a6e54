"""The ways into a rare event: conditions whose union it is, and of which none has a rare alternative.

One importance function leads to the nearest of several alternatives, which need not be the likeliest. So each
way is split for by itself.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product

from tcgen._base.errors import Location, NotApplicableError
from tcgen._model.expr import Expr, all_of, any_of, as_condition, compare
from tcgen._model.interpreter import value_in
from tcgen._model.model import Model, State
from tcgen._model.trees import interval, spans_under

from .importance import adds_up

MOST_WAYS = 64
# A condition that holds in this share of the usual states needs no help.
_COMMON = 0.03


def ways_into(model: Model, rate: Expr, usual: Sequence[State]) -> list[Expr]:
    """Split the states in which `rate` is not 0. `usual` are states of a plain run."""

    @cache
    def is_common(condition: Expr) -> bool:
        return sum(bool(value_in(model, state, condition)) for state in usual) >= _COMMON * len(usual)

    def limited(count: int) -> None:
        if count > MOST_WAYS:
            cause = f"the event can come about in more ways than the limit of {MOST_WAYS} for splitting"
            raise NotApplicableError(
                cause, "Ask for a part of it, such as one node's loss.", Location(model.name)
            )

    def either(parts: Sequence[list[Expr]]) -> list[Expr]:
        ways = list(dict.fromkeys(way for part in parts for way in part))
        common = [way for way in ways if is_common(way)]
        ways = [any_of(common)] * bool(common) + [way for way in ways if not is_common(way)]
        limited(len(ways))
        return ways

    def both(parts: Sequence[list[Expr]]) -> list[Expr]:
        ways = [all_of([])]
        for part in parts:
            ways = [way for way in dict.fromkeys(map(all_of, product(ways, part))) if _is_possible(way)]
            limited(len(ways))
        return ways

    @cache
    def split(node: Expr, holds: bool, whole: bool = False) -> list[Expr]:
        """The ways in which a node is true or not 0, or the opposite. What is `whole` is no factor."""
        condition, args = as_condition(node) if holds else ~as_condition(node), node.args
        if not _is_possible(condition):
            return []
        if not whole and is_common(condition):
            return [condition]
        if node.op in ("not", "div"):
            return split(args[0], holds != (node.op == "not"), whole)
        if node.op == "if":
            branches = ((True, args[1]), (False, args[2]))
            possible = [(test, ways) for test, value in branches if (ways := split(value, holds))]
            return either([both([split(args[0], test), ways]) for test, ways in possible])
        conjunction = node.op in ("and", "mul")
        if conjunction or node.op == "or" or adds_up(node):
            if conjunction == holds:
                return both([split(arg, holds) for arg in args])
            return either([split(arg, holds, whole) for arg in args])
        if len(alternatives := _extremes(condition)) > 1:
            return either([split(each, True, whole) for each in alternatives])
        return [condition]

    return split(rate, True, True)


def _is_possible(condition: Expr) -> bool:
    spans = spans_under(condition)
    return all(low <= high for low, high in spans.values()) and bool(interval(condition, spans)[1])


def _extremes(condition: Expr) -> list[Expr]:
    """`max(a, b) > c` as `a > c` or `b > c`, and the like."""
    if condition.op in ("lt", "le", "gt", "ge"):
        (left, right), rising = condition.args, condition.op[0] == "g"
        if left.op == ("max" if rising else "min"):
            return [compare(condition.op, each, right) for each in left.args]
        if right.op == ("min" if rising else "max"):
            return [compare(condition.op, left, each) for each in right.args]
    return [condition]
