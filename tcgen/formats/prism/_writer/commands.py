"""Transition classes as guarded commands, whose assignments all read the old state.

Model checkers evaluate an expression as a tree, and as a tree a cascade of conditional assignments can be
exponentially long. So a class is split into cases wherever the cases together are shorter than it.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tcgen._model.expr import FALSE, TRUE, Component, Expr, all_of, constant, rebuild
from tcgen._model.semantics import Interval, enclose
from tcgen._model.traversal import walk
from tcgen._model.trees import spans_under

_MOST_CASES = 512
_CANDIDATES = 4
# A guard is evaluated more often than an assignment, but it is cheaper, and easier to read.
_ASSIGNMENT_WEIGHT = 3


class Command(NamedTuple):
    guard: Expr
    rate: Expr
    values: dict[Component, Expr]


class Assumption:
    """Simplifies expressions for the states in which a condition holds."""

    def __init__(self, condition: Expr) -> None:
        self._spans: dict[Expr, Interval] = spans_under(condition)
        self._facts: dict[Expr, Expr] = {}
        for part in _conjuncts(condition):
            self._facts |= {part: TRUE, ~part: FALSE}
        self._done: dict[Expr, Expr] = {}

    def __call__(self, expr: Expr) -> Expr:
        for node in walk([expr], self._done):
            args = [self._done[arg] for arg in node.args]
            same = all(new is old for new, old in zip(args, node.args, strict=True))
            simpler = self._facts.get(node, node if same else rebuild(node, args))
            low, high = self._span(simpler)
            self._done[node] = (
                constant(simpler.type(low)) if low == high else self._facts.get(simpler, simpler)
            )
        return self._done[expr]

    def _span(self, expr: Expr) -> Interval:
        for node in walk([expr], self._spans):
            spans = [self._spans[arg] for arg in node.args]
            self._spans[node] = enclose(node.op, node.data, spans) if spans else (node.low, node.high)
        return self._spans[expr]


def commands_of(whole: Command) -> Iterator[Command]:
    """The same moves, under disjoint guards. No command has a rate of 0 or changes nothing."""
    pending, cases = _restricted(whole, Assumption(whole.guard)(whole.rate > 0)), 1
    while pending:
        command = pending.pop()
        splits = [
            _restricted(command, ~test) + _restricted(command, test)
            for test in (_tests(command) if cases < _MOST_CASES else ())
        ]
        best = min(splits, key=_cost, default=None)
        if best is None or _cost(best) > 0.9 * _cost([command]):
            yield command
        else:
            pending += best
            cases += 1


def tree_sizes(roots: Iterable[Expr]) -> dict[Expr, int]:
    """The nodes that each subtree has when it is written out in full."""
    sizes: dict[Expr, int] = {}
    for node in walk(roots):
        sizes[node] = 1 + sum(sizes[arg] for arg in node.args)
    return sizes


def _cost(commands: list[Command]) -> int:
    weighted = [(expr, 1) for each in commands for expr in (each.guard, each.rate)]
    weighted += [(expr, _ASSIGNMENT_WEIGHT) for each in commands for expr in each.values.values()]
    sizes = tree_sizes(expr for expr, _ in weighted)
    return sum(weight * (sizes[expr] + 2) for expr, weight in weighted)


def _conjuncts(condition: Expr) -> tuple[Expr, ...]:
    return condition.args if condition.op == "and" else (condition,)


def _restricted(command: Command, condition: Expr) -> list[Command]:
    """The command where the condition holds too; none if nothing is left of it."""
    condition = Assumption(command.guard)(condition)
    guard = all_of([Assumption(condition)(command.guard), condition])
    if guard is FALSE:
        return []
    simplify = Assumption(guard)
    values = {component: simplify(value) for component, value in command.values.items()}
    values = {component: value for component, value in values.items() if value is not simplify(component)}
    return [Command(guard, simplify(command.rate), values)] if values else []


def _tests(command: Command) -> list[Expr]:
    """The conditions that the assignments would evaluate most often."""
    nodes = walk(command.values.values())
    uses = dict.fromkeys(nodes, 0) | dict.fromkeys(command.values.values(), 1)
    for node in reversed(nodes):
        for arg in node.args:
            uses[arg] += uses[node]
    tests = [node for node in nodes if node.type is bool]
    return sorted(tests, key=lambda test: -uses[test])[:_CANDIDATES]
