"""Building one firing's update, symbolically, as the nodes' operations call each other."""

from collections import Counter as Tally
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from tcgen._base.errors import InputError, LimitError, Location, TcgenError

from ..expr import (
    FALSE,
    ONE,
    TRUE,
    Component,
    Expr,
    Local,
    Operand,
    all_of,
    as_condition,
    as_expr,
    as_number,
    where,
)
from ..traversal import walk
from ..trees import substitute
from ..updates import Assign, Count, Counter, Effect, Let, Refuse, Statement, expressions_of

_T = TypeVar("_T")
_LONGEST_UPDATE = 200_000

Action = Callable[["Step"], None]


@dataclass(eq=False)
class _Branch:
    condition: Expr
    reads: frozenset[Component]
    first: int = 0


def _conjuncts(condition: Expr) -> tuple[Expr, ...]:
    return condition.args if condition.op == "and" else (condition,)


class Step:
    """The update of one firing. An expression given to it reads the state as changed so far."""

    def __init__(self, guard: Expr, script: list[int], place: Location | None) -> None:
        #: Anything that a node wants to remember until this update is complete.
        self.notes: dict[Any, Any] = {}
        self._statements: list[Statement] = []
        self._branches: list[_Branch] = []
        self._closed = _Branch(TRUE, frozenset())
        self._facts: dict[Expr, tuple[int, frozenset[Component]]] = {}
        self._agenda: dict[Action, list[int]] = {}
        self._script, self._widths = script, list[int]()
        self._labels: list[str] = []
        self._weight = ONE
        self._effect, self._applied = Effect(), 0
        self._place = place
        self.assume(guard)

    @property
    def live(self) -> bool:
        """False inside a branch that is known never to be taken."""
        return all(branch.condition is not FALSE for branch in self._branches)

    def when(self, condition: Operand) -> AbstractContextManager[None]:
        """`with step.when(condition):` makes the block conditional. The condition is read on entry."""
        test = all_of(self._decided(part) for part in _conjuncts(as_condition(condition)))
        return self._branch(_Branch(test, frozenset(test.components)))

    def otherwise(self) -> AbstractContextManager[None]:
        """The other branch of the `when` that has just ended."""
        return self._branch(_Branch(~self._closed.condition, self._closed.reads))

    def assume(self, condition: Expr) -> None:
        """State what must hold here, so that a test of it later in this branch can be left out."""
        for fact in _conjuncts(condition):
            self._facts.setdefault(fact, (len(self._branches), frozenset(fact.components)))

    def set(self, component: Component, value: Operand) -> None:
        """Give a component a new value."""
        new = as_number(value)
        if new.type is not int:
            raise TypeError(f"{component.name} holds whole numbers, and `{new}` is real")
        if not self.live or new is component:
            return
        for branch in self._branches:
            if component in branch.reads:
                self._save(branch)
        self._facts = {fact: entry for fact, entry in self._facts.items() if component not in entry[1]}
        self._append(Assign(component, new, self._condition()))

    def add(self, component: Component, amount: Operand = 1) -> None:
        """Add to a component."""
        self.set(component, component + amount)

    def count(self, counter: Counter, amount: Operand = 1) -> None:
        """Count an event for a measure."""
        if self.live:
            self._append(Count(counter, as_number(amount), self._condition()))

    def refuse(
        self, cause: str, remedy: str, place: Location | None, error: type[TcgenError] = InputError
    ) -> None:
        """End the run with an error, which names the state, if a firing ever gets here."""
        if self.live:
            self._append(Refuse(self._condition(), cause, remedy, place, error))

    def let(self, value: Operand, name: str = "v") -> Expr:
        """What an expression is worth now, unaffected by later changes."""
        expr = as_expr(value)
        return self._local(expr, name) if expr.components and self.live else expr

    def choose(self, options: Sequence[tuple[_T, Operand, str]]) -> _T:
        """One of the (outcome, probability, label) options, at random. The probabilities sum to 1.

        This splits the transition class: the update is built once for each outcome.
        """
        possible = [option for option in options if not _is_zero(option[1])] or options[:1]
        if len(possible) == 1 or not self.live:
            return possible[0][0]
        if len(self._widths) == len(self._script):
            self._script.append(0)
        taken = self._script[len(self._widths)]
        self._widths.append(len(possible))
        outcome, probability, label = possible[taken]
        # Where this point is not reached the outcomes do not differ, and the first stands for all.
        self._weight *= self._before(where(self._condition(), probability, int(taken == 0)))
        self._labels.append(label)
        return outcome

    def later(self, action: Action, at_most: float = 1, order: int = 0) -> None:
        """Run `action` unconditionally when the rest is done: once for each request, up to `at_most` times.

        Actions of a lower `order` run first. An action must test for itself whether it has work to do.
        """
        if self.live:
            entry = self._agenda.setdefault(action, [order, 0])
            entry[1] += entry[1] < at_most

    @contextmanager
    def _branch(self, branch: _Branch) -> Iterator[None]:
        branch.first = len(self._statements)
        self._branches.append(branch)
        if not branch.condition.is_constant:
            self.assume(branch.condition)
        yield
        self._closed = self._branches.pop()
        self._facts = {fact: entry for fact, entry in self._facts.items() if entry[0] <= len(self._branches)}

    def _save(self, branch: _Branch) -> None:
        """Name a condition that is about to be overwritten, where its branch begins if that is still open."""
        parts, local = _conjuncts(branch.condition), Local("c", bool, 0, 1)
        first = max(branch.first, self._applied)
        statements = self._statements
        for index in range(first, len(statements)):
            if not isinstance(each := statements[index], Let):
                rest = dict.fromkeys(_conjuncts(each.when))
                if all(part in rest for part in parts):
                    kept = (part for part in rest if part not in set(parts))
                    statements[index] = replace(each, when=all_of([local, *kept]))
        statements.insert(first, Let(local, branch.condition))
        for inner in self._branches[self._branches.index(branch) + 1 :]:
            inner.first = max(inner.first, first) + 1
        branch.condition, branch.reads = local, frozenset()

    def _decided(self, condition: Expr) -> Expr:
        return TRUE if condition in self._facts else FALSE if ~condition in self._facts else condition

    def _condition(self) -> Expr:
        return all_of(branch.condition for branch in self._branches)

    def _local(self, value: Expr, name: str) -> Expr:
        local = Local(name, value.type, value.low, value.high)
        self._append(Let(local, value))
        return local

    def _append(self, statement: Statement) -> None:
        self._statements.append(statement)
        if len(self._statements) > _LONGEST_UPDATE:
            cause = f"one event sets off more than {_LONGEST_UPDATE:,} changes"
            raise LimitError(cause, "Shorten the cascade of immediate or blocking nodes.", self._place)

    def _before(self, expr: Expr) -> Expr:
        if not expr.is_constant:
            for statement in self._statements[self._applied :]:
                self._effect.extend(statement)
            self._applied = len(self._statements)
        return self._effect.before(expr)

    def _finish(self) -> tuple[Statement, ...]:
        while self._agenda:
            action = min(self._agenda, key=lambda each: self._agenda[each][0])
            for _ in range(self._agenda.pop(action)[1]):
                action(self)
        return _tidy(self._statements)


def _is_zero(probability: Operand) -> bool:
    expr = as_expr(probability)
    return bool(expr.low == expr.high == 0)


def _tidy(statements: list[Statement]) -> tuple[Statement, ...]:
    """Drop unread locals, put back those that only the next statement reads, number the rest."""
    if not any(isinstance(statement, Let) for statement in statements):
        return tuple(statements)
    readers: Tally[Expr] = Tally()
    kept: list[Statement] = []
    for statement in reversed(statements):
        if isinstance(statement, Let):
            local, after = statement.local, kept[-1] if kept else None
            if not readers[local]:
                continue
            if readers[local] == 1 and isinstance(after, Assign) and local in set(walk([after.when])):
                swap = {local: statement.value}
                kept[-1] = replace(
                    after, value=substitute(after.value, swap), when=substitute(after.when, swap)
                )
                readers.update(node for node in walk([statement.value]) if isinstance(node, Local))
                continue
        readers.update(node for node in walk(expressions_of(statement)) if isinstance(node, Local))
        kept.append(statement)
    kept.reverse()
    for number, statement in enumerate((each for each in kept if isinstance(each, Let)), 1):
        statement.local.name += str(number)
    return tuple(kept)


def variants(
    action: Action, guard: Expr, place: Location | None
) -> Iterator[tuple[str, Expr, tuple[Statement, ...]]]:
    """(label, probability, update) for each way that an action's random choices can fall."""
    script: list[int] = []
    size = 0
    while size <= _LONGEST_UPDATE:
        step = Step(guard, script, place)
        action(step)
        update = step._finish()
        size += 1 + len(update)
        if not _is_zero(step._weight):
            yield ", ".join(filter(None, step._labels)), step._weight, update
        while script and script[-1] + 1 == step._widths[len(script) - 1]:
            script.pop()
        if not script:
            return
        script[-1] += 1
    cause = f"the random choices that one event sets off lead to more than {_LONGEST_UPDATE:,} changes"
    raise LimitError(cause, "Put a queue between the nodes that choose.", place)
