"""Taking a model's expressions apart, so that an event touches few of the parts."""

from collections import Counter as Tally
from collections.abc import Iterable, Sequence

from tcgen._model.expr import ONE, Component, Expr, Local, as_number, multiply, rebuild, total
from tcgen._model.transitions import TransitionClass
from tcgen._model.traversal import walk

# An expression that reads more variables than this is computed in stages.
_WIDEST = 8
# A test of one variable that this many expressions share is computed once for them all.
_POPULAR = 12


def linear_terms(expr: Expr) -> dict[Expr, float]:
    """A sum as the weight of each of its terms. A constant is a multiple of the term 1."""
    weights: dict[Expr, float] = {}
    pending = [(1.0, as_number(expr))]
    while pending:
        weight, node = pending.pop()
        if node.op == "sum":
            pending += [(weight * c, arg) for c, arg in zip(node.data[0], node.args, strict=True)]
            weights[ONE] = weights.get(ONE, 0) + weight * node.data[1]
        elif node.op == "add":
            pending += [(weight, arg) for arg in node.args]
        else:
            factor, rest = constant_factor(node)
            if rest.op in ("sum", "add"):
                pending.append((weight * factor, rest))
            else:
                weights[rest] = weights.get(rest, 0) + weight * factor
    return {term: weight for term, weight in weights.items() if weight}


def constant_factor(expr: Expr) -> tuple[float, Expr]:
    """(c, e) such that the expression is c times e."""
    factor = 1.0
    while not expr.is_constant:
        if expr.op == "mul" and expr.args[0].is_constant:
            factor, expr = factor * expr.args[0].data, expr.args[1]
        elif expr.op == "div" and expr.args[1].is_constant and expr.args[1].data:
            factor, expr = factor / expr.args[1].data, expr.args[0]
        elif expr.op == "sum" and len(expr.args) == 1 and not expr.data[1]:
            factor, expr = factor * expr.data[0][0], expr.args[0]
        else:
            return factor, expr
    return factor * expr.data, ONE


def groups_of(classes: Sequence[TransitionClass]) -> dict[tuple[Expr, Expr], list[tuple[int, float]]]:
    """Group the classes into channels: by guard, and by the part of the rate that depends on the state.

    Each member is a class's number and its constant factor. A server with a thousand routes is a thousand
    classes, but one channel.
    """
    groups: dict[tuple[Expr, Expr], list[tuple[int, float]]] = {}
    for number, each in enumerate(classes):
        weight, shape = constant_factor(as_number(each.rate))
        if not 0 < weight < float("inf"):
            weight, shape = 1.0, as_number(each.rate)
        groups.setdefault((each.guard, shape), []).append((number, weight))
    return groups


class Cells:
    """Expressions rewritten so that each reads few variables. A cell is a variable that holds a part of one.

    A wide sum becomes a tree of cells. Being computed afresh from their parts, they never drift.
    `definitions` lists each cell after those that it reads.
    """

    def __init__(self, roots: Iterable[Expr]) -> None:
        self.definitions: dict[Expr, Expr] = {}
        self._cells: dict[Expr, Expr] = {}
        self._reads: dict[Expr, frozenset[Expr]] = {}
        self._narrow: dict[Expr, Expr] = {}
        nodes = walk(roots)
        parents = Tally(arg for node in nodes for arg in node.args)
        for node in nodes:
            args = [self._narrow[arg] for arg in node.args]
            new = node if all(a is b for a, b in zip(args, node.args, strict=True)) else rebuild(node, args)
            if len(self.reads(new)) > _WIDEST:
                new = self._in_stages(new)
            elif new.type is bool and parents[node] >= _POPULAR:
                new = self._cell(new)
            self._narrow[node] = new

    def narrow(self, root: Expr) -> Expr:
        return self._narrow[root]

    def reads(self, expr: Expr) -> frozenset[Expr]:
        """The components and cells that a narrow expression reads."""
        for node in walk([expr], skip=self._reads):
            own = [node] if isinstance(node, Component | Local) else []
            self._reads[node] = frozenset(own).union(*(self._reads[arg] for arg in node.args))
        return self._reads[expr]

    def _cell(self, expr: Expr) -> Expr:
        if not expr.args:
            return expr
        if expr not in self._cells:
            self._cells[expr] = Local("cell", expr.type, expr.low, expr.high)
            self.definitions[self._cells[expr]] = expr
        return self._cells[expr]

    def _in_stages(self, node: Expr) -> Expr:
        args = [self._cell(arg) if len(self.reads(arg)) > 1 else arg for arg in node.args]
        is_sum = node.op == "sum"
        if is_sum:
            args = [*map(multiply, node.data[0], args), multiply(node.data[1], ONE)]
        while len(args) > _WIDEST:
            parts = (args[at : at + _WIDEST] for at in range(0, len(args), _WIDEST))
            args = [self._cell(total(part) if is_sum else rebuild(node, part)) for part in parts]
        return total(args) if is_sum else rebuild(node, args)
