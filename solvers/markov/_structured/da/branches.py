"""Splitting a transition class into cases, in each of which every unit acts on its own.

In a case the rate is a product with one factor for each unit, and a unit's new state follows from its old
one. Only the conditions that couple units are split on, so a cascade through n nodes has about n cases.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from tcgen._base.errors import LimitError
from tcgen._model.expr import FALSE, ONE, ZERO, Component, Expr, constant, rebuild
from tcgen._model.traversal import walk
from tcgen._model.updates import Counter

from .units import Table, Unit

#: For some units, the number of one of their tables.
Tables: TypeAlias = dict[Unit, int]
#: For each condition: disjoint boxes that make it up, each with the states of every unit that it reads.
Conditions: TypeAlias = dict[Expr, list[dict[Unit, Table]]]

_MOST_CASES = 5000
_SEVERAL: Any = object()


class TooManyCasesError(LimitError):
    """An expression ties too many units together."""


@dataclass(eq=False)
class Case:
    """One case of a transition class, in which every unit acts on its own.

    It happens at `rate` times the product of the `weights`, and takes units to their `targets`. The `rate`,
    if it is None, and the targets of the `pending` units differ between its `children`. `counts` has what it
    adds to counters, as far as that was not yet known in its parent.
    """

    rate: float | None
    weights: Tables
    targets: Tables
    pending: frozenset[Unit] = frozenset()
    children: "list[Case]" = field(default_factory=list)
    counts: dict[Counter, Expr] = field(default_factory=dict)

    def weight(self, unit: Unit) -> Table:
        return unit.tables[self.weights[unit]] if unit in self.weights else np.ones(unit.size)

    def cut(self, units: frozenset[Unit] | None = None) -> "Iterator[Case]":
        """The fewest cases that say what happens to these units, by default to all."""
        stack = [self]
        while stack:
            case = stack.pop()
            if case.rate is None or (case.pending if units is None else not case.pending.isdisjoint(units)):
                stack += case.children
            elif units is None or not units.isdisjoint(case.targets):
                yield case


class Splitter:
    """Splits expressions over a model's units. `in` says that an expression reads at most one unit."""

    def __init__(self, units: Sequence[Unit]) -> None:
        self._reads: dict[Expr, Any] = {c: unit for unit in units for c in unit.components}
        self.rule_out({})

    def rule_out(self, conditions: Conditions) -> None:
        """Take these conditions, and no others, to be false in every state."""
        self._never = conditions
        self._boxes: dict[Unit, list[dict[Unit, Table]]] = {}
        for box in (box for boxes in conditions.values() for box in boxes):
            for unit in box:
                self._boxes.setdefault(unit, []).append(box)

    def _is_ruled_out(self, case: Case, unit: Unit) -> bool:
        return any(
            all(u in case.weights and table[case.weight(u) != 0].all() for u, table in box.items())
            for box in self._boxes.get(unit, ())
        )

    def __contains__(self, expr: Expr) -> bool:
        return self.unit_of(expr) is not _SEVERAL

    def unit_of(self, expr: Expr) -> Any:
        """The one unit that an expression reads, or None for a constant."""
        if expr not in self._reads:
            for node in walk([expr], skip=self._reads):
                read = {self._reads[arg] for arg in node.args} - {None}
                self._reads[node] = _SEVERAL if len(read) > 1 else next(iter(read), None)
        return self._reads[expr]

    def terms(self, expr: Expr) -> Iterator[tuple[float, Tables]]:
        """An expression as a sum of products of tables, each with a coefficient."""
        stack = [(1.0, expr)]
        while stack:
            scale, part = stack.pop()
            if part.op == "sum" and part not in self:
                stack += [(scale * weight, arg) for weight, arg in zip(part.data[0], part.args, strict=True)]
                stack += [(scale * part.data[1], ONE)] * bool(part.data[1])
            elif part.op == "add" and part not in self:
                stack += [(scale, arg) for arg in part.args]
            else:
                yield from ((scale * (case.rate or 0), case.weights) for case in self.split(part, {}).cut())

    def split(self, rate: Expr, values: Mapping[Any, Expr]) -> Case:
        """The tree of cases of a class with this intensity. `values` are those of components and counters."""
        root = Case(None, {}, {})
        rate, *known = self._assume([rate, *values.values()], {})
        stack = [(root, 1.0, [rate], dict(zip(values, known, strict=True)))]
        for _ in range(_MOST_CASES):
            if not stack:
                return root
            case, scale, factors, open_values = stack.pop()
            scale, factors = self._absorb(case, scale, factors)
            if scale == 0:
                continue
            case.rate = None if factors else scale
            open_values = self._settle(case, open_values)
            if not factors and not open_values:
                continue
            atom = self._atom(factors, open_values)
            unit = self.unit_of(atom)
            table, weight = unit.values(atom), case.weight(unit)
            outcomes = np.unique(table[weight != 0]).tolist()
            for outcome in outcomes:
                child = Case(None, dict(case.weights), dict(case.targets))
                if len(outcomes) > 1:
                    child.weights[unit] = unit.intern(np.where(table == outcome, weight, 0.0))
                if self._is_ruled_out(child, unit):
                    continue
                case.children.append(child)
                known = self._assume([*factors, *open_values.values()], {atom: constant(atom.type(outcome))})
                rest = dict(zip(open_values, known[len(factors) :], strict=True))
                stack.append((child, scale, known[: len(factors)], rest))
        raise TooManyCasesError(f"depends on more than {_MOST_CASES:,} combinations of nodes' states")

    def _absorb(self, case: Case, scale: float, factors: list[Expr]) -> tuple[float, list[Expr]]:
        """Move the factors that read one unit into the case's weights, and return the others."""
        stack, coupled = factors[::-1], []
        while stack and scale != 0:
            factor = stack.pop()
            unit = self.unit_of(factor)
            if unit is None:
                scale *= factor.data
            elif unit is not _SEVERAL:
                weight, table = case.weight(unit), unit.values(factor)
                # Zero wins: a rate need not be a number where its guard fails.
                live = (weight != 0) & (table != 0)
                case.weights[unit] = unit.intern(np.multiply(weight, table, np.zeros(unit.size), where=live))
                scale *= bool(live.any())
            elif factor.op in ("mul", "and"):
                stack += factor.args[::-1]
            elif factor.op == "div" and factor.args[1] in self:
                stack += [1 / factor.args[1], factor.args[0]]
            elif factor.op == "if" and factor.args[2].is_constant and factor.args[2].data == 0:
                stack += factor.args[1::-1]
            else:
                coupled.append(factor)
        return scale, coupled

    def _settle(self, case: Case, values: dict[Any, Expr]) -> dict[Any, Expr]:
        """Give a target to each unit whose new values read no other, note the counts, and return the rest."""
        by_unit: dict[Unit, dict[Component, Expr]] = {}
        counts: dict[Any, Expr] = {}
        for key, value in values.items():
            if not isinstance(key, Counter):
                if value is not key:
                    by_unit.setdefault(self._reads[key], {})[key] = value
            elif value is not ZERO:
                (case.counts if case.rate is not None and value in self else counts)[key] = value
        rest: dict[Any, Expr] = {}
        for unit, own in by_unit.items():
            if all(self.unit_of(value) in (unit, None) for value in own.values()):
                case.targets[unit] = unit.intern(unit.targets(own))
            else:
                rest |= own
        case.pending = frozenset(self._reads[component] for component in rest)
        return rest | counts

    def _atom(self, factors: list[Expr], values: dict[Any, Expr]) -> Expr:
        """What to split on next: a condition if possible, since that may make a number irrelevant."""
        own = None
        if factors:
            expr = factors[0]
        else:
            pairs = ((self._reads.get(key), value) for key, value in values.items())
            own, expr = next((unit, v) for unit, v in pairs if self.unit_of(v) not in (unit, None))
        leaves = [arg for node in walk([expr], skip=self) for arg in node.args if arg in self] or [expr]
        atoms = [leaf for leaf in leaves if self.unit_of(leaf) not in (own, None)]
        return next((atom for atom in atoms if atom.type is bool), atoms[0])

    def _assume(self, roots: list[Expr], done: dict[Expr, Expr]) -> list[Expr]:
        """The expressions with some of their parts replaced."""
        for node in walk(roots, skip=_Apart(self, {_SEVERAL, *map(self.unit_of, done)})):
            new = node
            if any(arg in done for arg in node.args):
                new = done[node] = rebuild(node, [done.get(arg, arg) for arg in node.args])
            if new in self._never:
                done[node] = FALSE
        return [done.get(root, root) for root in roots]

    def flows(self, tree: Case) -> Iterator[tuple[Counter, float, Tables]]:
        """The rates at which a class adds to counters, as sums of products of tables."""
        stack = [tree]
        while stack:
            case = stack.pop()
            stack += case.children
            for counter, amount in case.counts.items():
                counted = Case(None, dict(case.weights), {})
                if scale := self._absorb(counted, case.rate or 0, [amount])[0]:
                    yield counter, scale, counted.weights


@dataclass
class _Apart:
    """The expressions that read none of some `units`."""

    splitter: Splitter
    units: set[Any]

    def __contains__(self, expr: Expr) -> bool:
        return self.splitter.unit_of(expr) not in self.units
