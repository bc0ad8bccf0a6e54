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
from . import effort

_T = TypeVar("_T")
LONGEST_UPDATE = 200_000

Action = Callable[["Step"], None]


@dataclass(eq=False)
class Branch:
    """A `with` block: its condition, the components which that reads, and its first statement."""

    condition: Expr
    reads: frozenset[Component]
    first: int = 0


def conjuncts(condition: Expr) -> tuple[Expr, ...]:
    return condition.args if condition.op == "and" else (condition,)


class Step:
    """The update of one firing, under construction.

    The generator creates it, and hands it to a node's operations. An expression that is given to it reads the
    state as changed so far.
    """

    def __init__(self, guard: Expr, script: list[int], place: Location | None) -> None:
        #: Anything that a node wants to remember until this update is complete.
        self.notes: dict[Any, Any] = {}
        self._statements: list[Statement] = []
        self._branches: list[Branch] = []
        self._closed = Branch(TRUE, frozenset())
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
        """Make the statements of a `with` block conditional.

        Parameters
        ----------
        condition
            It is read on entry, so the block may change what it tests.

        Returns
        -------
        context manager
            The conditional block.

        Examples
        --------
        >>> n = Component("n")
        >>> def arrive(step):
        ...     with step.when(n < 3):
        ...         step.add(n)
        >>> show_action(arrive)
        if n < 3: n += 1
        """
        test = all_of(self._decided(part) for part in conjuncts(as_condition(condition)))
        return self._branch(Branch(test, frozenset(test.components)))

    def otherwise(self) -> AbstractContextManager[None]:
        """Begin the other branch of the `when` that has just ended.

        Returns
        -------
        context manager
            The block for the states in which that condition did not hold.

        Examples
        --------
        >>> n, lost = Component("n"), Counter("lost")
        >>> def arrive(step):
        ...     with step.when(n < 3):
        ...         step.add(n)
        ...     with step.otherwise():
        ...         step.count(lost)
        >>> show_action(arrive)
        let c1 = n < 3
        if c1: n += 1
        if not c1: count lost
        """
        return self._branch(Branch(~self._closed.condition, self._closed.reads))

    def assume(self, condition: Expr) -> None:
        """State what must hold here, so that a later test of it in this branch can be left out.

        Parameters
        ----------
        condition
            It is trusted until one of its components changes.

        Examples
        --------
        >>> n = Component("n")
        >>> def arrive(step):
        ...     step.assume(n < 3)
        ...     with step.when(n < 3):
        ...         step.add(n)
        >>> show_action(arrive)
        n += 1
        """
        for fact in conjuncts(condition):
            self._facts.setdefault(fact, (len(self._branches), frozenset(fact.components)))

    def set(self, component: Component, value: Operand) -> None:
        """Give a component a new value, which later statements see.

        Parameters
        ----------
        component
            What changes.
        value
            A whole number, or an expression of whole numbers.

        Examples
        --------
        >>> show_action(lambda step: step.set(Component("phase"), 0))
        phase = 0
        """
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
        """Add to a component.

        Parameters
        ----------
        component
            What changes.
        amount
            A whole number, which may be negative.

        Examples
        --------
        >>> show_action(lambda step: step.add(Component("n"), -1))
        n -= 1
        """
        self.set(component, component + amount)

    def count(self, counter: Counter, amount: Operand = 1) -> None:
        """Count an event for a measure.

        Parameters
        ----------
        counter
            From `NodeType.counter`.
        amount
            How much the event counts.

        Examples
        --------
        >>> show_action(lambda step: step.count(Counter("served"), 2))
        count served by 2
        """
        if self.live:
            self._append(Count(counter, as_number(amount), self._condition()))

    def refuse(
        self, cause: str, remedy: str, place: Location | None, error: type[TcgenError] = InputError
    ) -> None:
        """End the run with an error, which names the state, if a firing ever gets here.

        Parameters
        ----------
        cause, remedy, place
            Those of the error.
        error
            Its class.

        Examples
        --------
        >>> show_action(lambda step: step.refuse("the belt has run empty", "Add a source.", None))
        refuse: the belt has run empty
        """
        if self.live:
            self._append(Refuse(self._condition(), cause, remedy, place, error))

    def let(self, value: Operand, name: str = "v") -> Expr:
        """Keep what an expression is worth now, unaffected by later changes.

        Parameters
        ----------
        value
            The expression.
        name
            The stem of its name in a listing.

        Returns
        -------
        Expr
            An expression for the kept value.

        Examples
        --------
        >>> a, b = Component("a"), Component("b")
        >>> def swap(step):
        ...     old = step.let(a, "old")
        ...     step.set(a, b)
        ...     step.set(b, old)
        >>> show_action(swap)
        let old1 = a
        a = b
        b = old1
        """
        expr = as_expr(value)
        return self._local(expr, name) if expr.components and self.live else expr

    def choose(self, options: Sequence[tuple[_T, Operand, str]]) -> _T:
        """Choose at random. This splits the transition class: the update is built once for each outcome.

        Parameters
        ----------
        options
            Triples of an outcome, its probability and a label for the class. The probabilities sum to 1.

        Returns
        -------
        object
            The outcome for which the update is being built.

        Examples
        --------
        >>> n = Component("n")
        >>> show_action(lambda step: step.add(n, step.choose([(1, 0.75, "one"), (2, 0.25, "two")])))
        one, with probability 0.75:
          n += 1
        two, with probability 0.25:
          n += 2
        """
        options = possible(options)
        if len(options) == 1 or not self.live:
            return options[0][0]
        if len(self._widths) == len(self._script):
            self._script.append(0)
        taken = self._script[len(self._widths)]
        self._widths.append(len(options))
        outcome, probability, label = options[taken]
        # Where this point is not reached the outcomes do not differ, and the first stands for all.
        self._weight *= self._before(where(self._condition(), probability, int(taken == 0)))
        self._labels.append(label)
        return outcome

    def later(self, action: Action, at_most: float = 1, order: int = 0) -> None:
        """Run an action unconditionally when the rest of the update is done.

        Parameters
        ----------
        action
            It must test for itself whether it has work to do.
        at_most
            It runs once for each request, but no more often than this.
        order
            Actions of a lower order run first.

        Examples
        --------
        >>> a, b = Component("a"), Component("b")
        >>> def both(step):
        ...     step.later(lambda step: step.add(a))
        ...     step.add(b)
        >>> show_action(both)
        b += 1
        a += 1
        """
        if self.live:
            entry = self._agenda.setdefault(action, [order, 0])
            entry[1] += entry[1] < at_most

    def _either(self, options: Sequence[tuple[_T, Operand, str]], action: Callable[[_T], None]) -> None:
        action(self.choose(options))

    @contextmanager
    def _branch(self, branch: Branch) -> Iterator[None]:
        branch.first = len(self._statements)
        self._branches.append(branch)
        if not branch.condition.is_constant:
            self.assume(branch.condition)
        yield
        self._closed = self._branches.pop()
        self._facts = {fact: entry for fact, entry in self._facts.items() if entry[0] <= len(self._branches)}

    def _save(self, branch: Branch) -> None:
        """Name a condition that is about to be overwritten, where its branch begins if that is still open."""
        parts, local = conjuncts(branch.condition), Local("c", bool, 0, 1)
        first = max(branch.first, self._applied)
        statements = self._statements
        for index in range(first, len(statements)):
            if not isinstance(each := statements[index], Let):
                rest = dict.fromkeys(conjuncts(each.when))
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
        if len(self._statements) > effort.FREE:
            effort.spend()
        if len(self._statements) > LONGEST_UPDATE:
            cause = f"one event sets off more than {LONGEST_UPDATE:,} changes"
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


def either(step: Step, options: Sequence[tuple[_T, Operand, str]], action: Callable[[_T], None]) -> None:
    """Choose at random, and act on the outcome.

    It means the same as `action(step.choose(options))`. But in a simulation of jobs, what follows it is built
    only once, so the size of an update grows with the sum of its choices and not with their product.

    Parameters
    ----------
    step
        The update.
    options
        As for `Step.choose`.
    action
        A function of the outcome.

    Examples
    --------
    >>> n, sizes = Component("n"), [(1, 0.75, "one"), (2, 0.25, "two")]
    >>> show_action(lambda step: either(step, sizes, lambda size: step.add(n, size)))
    one, with probability 0.75:
      n += 1
    two, with probability 0.25:
      n += 2
    """
    step._either(options, action)


def possible(options: Sequence[tuple[_T, Operand, str]]) -> Sequence[tuple[_T, Operand, str]]:
    """The options whose probability is not always 0; at least one."""
    return [option for option in options if not _is_zero(option[1])] or options[:1]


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
    """Build an action's update once for each way in which its random choices can fall.

    Parameters
    ----------
    action
        A function of a `Step`.
    guard
        What is known to hold before it.
    place
        Where to point if the update grows past the limit.

    Returns
    -------
    tuple
        The label, the probability and the statements of each way.

    Examples
    --------
    >>> def toss(step):
    ...     step.choose([(0, 0.5, "heads"), (1, 0.5, "tails")])
    >>> list(variants(toss, TRUE, None))
    [('heads', 0.5, ()), ('tails', 0.5, ())]
    """
    script: list[int] = []
    size = 0
    while size <= LONGEST_UPDATE:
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
    cause = f"the random choices that one event sets off lead to more than {LONGEST_UPDATE:,} changes"
    raise LimitError(cause, "Put a queue between the nodes that choose.", place)
