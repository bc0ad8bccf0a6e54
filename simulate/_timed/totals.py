"""Running totals for wide sums, so that a routine that changes one term need not add up the others."""

from collections.abc import Iterable

from tcgen._model.expr import Component, Expr, rebuild, total
from tcgen._model.timed.statements import HAND
from tcgen._model.traversal import walk

#: A sum of more components than this gets a total.
_WIDE = 8


class Totals:
    """`definitions` has the sum that each total stands for, and `holding` each term's totals and weights."""

    def __init__(self, roots: Iterable[Expr]) -> None:
        self.definitions: dict[Component, Expr] = {}
        self.holding: dict[Expr, list[tuple[Component, int]]] = {}
        self._totals: dict[Expr, Component] = {}
        self._narrow: dict[Expr, Expr] = {}
        for node in walk(roots):
            self._add(node, True)

    def narrow(self, expr: Expr) -> Expr:
        """Return the expression with totals in the place of its wide sums."""
        if not self.definitions:
            return expr
        for node in walk([expr], skip=self._narrow):
            self._add(node, False)
        return self._narrow[expr]

    def _add(self, node: Expr, may_define: bool) -> None:
        args = [self._narrow[each] for each in node.args]
        terms = list(zip(node.data[0], args, strict=True)) if node.op == "sum" else []
        wide = [
            (weight, each)
            for weight, each in terms
            if isinstance(each, Component) and each is not HAND and each not in self.definitions
        ]
        if len(wide) > _WIDE and may_define:
            whole = total(weight * each for weight, each in wide)
            if whole not in self._totals:
                own = self._totals[whole] = Component(f"total {len(self._totals)}", whole.low, whole.high)
                self.definitions[own] = whole
                for weight, each in wide:
                    self.holding.setdefault(each, []).append((own, weight))
            held = {each for _, each in wide}
            others = (weight * each for weight, each in terms if each not in held)
            self._narrow[node] = total([self._totals[whole], *others, node.data[1]])
        else:
            same = all(new is old for new, old in zip(args, node.args, strict=True))
            self._narrow[node] = node if same else rebuild(node, args)
