"""From the syntax of a path with several temporal operators to a formula of linear temporal logic."""

from collections.abc import Callable
from functools import reduce

from lark import Tree

from tcgen._base.errors import InputError, LimitError, Location
from tcgen._model.expr import TRUE, Expr
from tcgen._model.temporal import PathFormula

from ._syntax import Syntax, parts

_CONNECTIVES = ("group", "negation", "both", "either", "implies", "iff")
#: Each `W` and `<=>` doubles the parts of a formula.
_MOST_PARTS = 500


def is_temporal(tree: Syntax) -> bool:
    """Whether a temporal operator stands here, below nothing but connectives."""
    return isinstance(tree, Tree) and (
        tree.data in ("unary", "binary") or (tree.data in _CONNECTIVES and any(map(is_temporal, parts(tree))))
    )


class PathTranslator:
    """Translates one path. Its greatest parts without a temporal operator become the `conditions`."""

    def __init__(self, condition: Callable[[Syntax], Expr], place: Callable[[Syntax], Location]) -> None:
        self._condition, self._place = condition, place
        self._numbers: dict[Expr, int] = {}

    @property
    def conditions(self) -> tuple[Expr, ...]:
        return tuple(self._numbers)

    def formula(self, tree: Syntax) -> PathFormula:
        if not is_temporal(tree):
            return self._holds(self._condition(tree))
        if tree.data in ("unary", "binary"):
            return self._limited(self._temporal(tree), tree)
        operands = tuple(map(self.formula, parts(tree)))
        match tree.data:
            case "group":
                return operands[0]
            case "negation":
                return operands[0].negated()
            case "implies":
                operands = (*(each.negated() for each in operands[:-1]), operands[-1])
            case "iff":
                return reduce(lambda left, right: self._limited(_same(left, right), tree), operands)
        return self._limited(PathFormula("and" if tree.data == "both" else "or", operands), tree)

    def _holds(self, condition: Expr) -> PathFormula:
        return PathFormula("holds", condition=self._numbers.setdefault(condition, len(self._numbers)))

    def _temporal(self, tree: Syntax) -> PathFormula:
        *first, op, bound, last = tree.children
        if bound is not None:
            cause = "a time bound in a path with several temporal operators (LTL) is not supported"
            raise InputError(cause, "Leave out the bound, or use a single operator.", self._place(bound))
        if op == "X":
            return PathFormula("X", (self.formula(last),))
        left, right = self.formula(first[0]) if first else self._holds(TRUE), self.formula(last)
        if op == "G":
            return PathFormula("R", (left.negated(), right))
        if op == "W":
            return PathFormula("R", (right, PathFormula("or", (left, right))))
        return PathFormula("R" if op == "R" else "U", (left, right))

    def _limited(self, formula: PathFormula, at: Syntax) -> PathFormula:
        if sum(1 for _ in formula.subformulas()) > _MOST_PARTS:
            cause = f"the path has more parts than the limit of {_MOST_PARTS}"
            raise LimitError(cause, "Split it into several properties.", self._place(at))
        return formula


def _same(left: PathFormula, right: PathFormula) -> PathFormula:
    both, neither = (PathFormula("and", pair) for pair in ((left, right), (left.negated(), right.negated())))
    return PathFormula("or", (both, neither))
