"""Building an update of a timed model. Its conditions and its random choices become branches."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from itertools import accumulate, groupby
from typing import Any, NamedTuple, TypeVar, cast

from tcgen._base.errors import LimitError, Location

from ..construction.step import LONGEST_UPDATE, Action, Branch, Step, conjuncts, possible
from ..expr import (
    TRUE,
    ZERO,
    Component,
    Expr,
    Local,
    Operand,
    all_of,
    any_of,
    as_condition,
    as_expr,
    as_number,
    call,
    where,
)
from ..updates import Let, Statement
from .statements import UNIFORM, Code, If, Operation, Update

_T = TypeVar("_T")
#: A statement, after the conditions of the branches that it is in.
_Entry = tuple[tuple[Expr, ...], Statement | Operation]
_RANGES = {float: (-math.inf, math.inf), int: (-(2**40), 2**40)}


class _Choice(NamedTuple):
    """A call of `choose`: its outcome's number, how many there are, and the entries and locals before it."""

    pick: Local
    width: int
    entries: int
    locals: int


class TimedStep(Step):
    """An update under construction, which may also work on jobs.

    An action that calls `choose` is run again for each outcome, with the `script` of its earlier outcomes.
    The `known` locals are those of the part that such runs have in common.
    """

    def __init__(self, guard: Expr, script: list[int], place: Location | None, known: list[Local]) -> None:
        super().__init__(guard, script, place)
        self._entries: list[_Entry] = []
        self._choices: list[_Choice] = []
        self._locals, self._made = list(known), 0

    def when(self, condition: Operand) -> AbstractContextManager[None]:
        test = all_of(self._decided(part) for part in conjuncts(as_condition(condition)))
        return self._tested(test)

    def let(self, value: Operand, name: str = "v") -> Expr:
        expr = as_expr(value)
        return expr if expr.is_constant or isinstance(expr, Local) else self._local(expr, name)

    def choose(self, options: Sequence[tuple[_T, Operand, str]]) -> _T:
        options = possible(options)
        if len(options) == 1 or not self.live:
            return options[0][0]
        pick = self._new("pick", int, 0, len(options) - 1)
        numbered = [(number, chance, label) for number, (_, chance, label) in enumerate(options)]
        self._either(numbered, lambda number: self._append(Let(pick, as_expr(number))))
        self._choices.append(_Choice(pick, len(options), len(self._entries), self._made))
        made = len(self._choices)
        return options[self._script[made - 1] if made <= len(self._script) else 0][0]

    def operate(
        self,
        code: Code,
        subject: Any = None,
        *operands: Operand,
        gives: type | None = None,
        changes: Component | None = None,
    ) -> Expr:
        """Add an operation, and return its result."""
        self._facts = {fact: entry for fact, entry in self._facts.items() if changes not in entry[1]}
        result = None if gives is None else self._new(code[0], gives, *_RANGES[gives])
        self._append(Operation(code, subject, tuple(map(as_number, operands)), result))
        return ZERO if result is None else result

    def _either(self, options: Sequence[tuple[_T, Operand, str]], action: Callable[[_T], None]) -> None:
        options = possible(options)
        chances = [self.let(as_number(chance), "chance") for _, chance, _ in options]
        bounds = [*accumulate(chances, lambda a, b: self.let(a + b, "sum"))]
        point = ZERO
        if len(options) > 1:
            point = self.let(self.operate("draw", UNIFORM, gives=float) * bounds[-1], "point")

        def among(first: int, end: int) -> None:
            if end - first == 1:
                action(options[first][0])
                return
            with self.when(point < bounds[(middle := (first + end) // 2) - 1]):
                among(first, middle)
            with self.otherwise():
                among(middle, end)

        if self.live:
            among(0, len(options))

    @contextmanager
    def _tested(self, test: Expr) -> Iterator[None]:
        with self._branch(Branch(test if test.is_constant else self._local(test, "c"), frozenset())):
            if not test.is_constant:
                self.assume(test)
            yield

    def _new(self, name: str, kind: type, low: Any, high: Any) -> Local:
        if self._made == len(self._locals):
            self._locals.append(Local(f"{name}{self._made + 1}", kind, low, high))
        self._made += 1
        return self._locals[self._made - 1]

    def _local(self, value: Expr, name: str) -> Expr:
        self._append(Let(local := self._new(name, value.type, value.low, value.high), value))
        return local

    def _condition(self) -> Expr:
        return TRUE

    def _append(self, statement: Statement | Operation) -> None:
        if self.live:
            path = tuple(each.condition for each in self._branches if each.condition is not TRUE)
            self._entries.append((path, statement))


def timed(step: Step) -> TimedStep:
    """The step of an action that only a timed model runs."""
    return cast(TimedStep, step)


def update_of(action: Action, guard: Expr, place: Location | None) -> Update:
    """Build an action's update. The `guard` is known to hold before it."""
    picks: dict[Local, None] = {}
    size = 0

    def tail(script: list[int], known: list[Local], start: int, step: TimedStep | None) -> list[_Entry]:
        nonlocal size
        if step is None:
            action(step := TimedStep(guard, script, place, known))
            step._finish()
            if (size := size + len(step._entries)) > LONGEST_UPDATE:
                cause = f"one event sets off more than {LONGEST_UPDATE:,} changes"
                raise LimitError(cause, "Put a queue between the nodes that choose.", place)
        if len(step._choices) == len(script):
            return step._entries[start:]
        pick, width, end, made = step._choices[len(script)]
        picks[pick], entries = None, step._entries[start:end]
        for number in range(width):
            rest = tail([*script, number], step._locals[:made], end, None if number else step)
            entries += [((pick == number, *path), statement) for path, statement in rest]
        return entries

    entries = tail([], [], 0, None)
    # Where a choice is not reached, its first outcome stands for all.
    return (*(Let(pick, ZERO) for pick in picks), *_nested(entries, 0))


def _nested(entries: Sequence[_Entry], depth: int) -> Update:
    update: list[Statement | Operation | If] = []
    for _, group in groupby(entries, lambda entry: id(entry[0][depth]) if len(entry[0]) > depth else None):
        run = list(group)
        if len(run[0][0]) == depth:
            update += [statement for _, statement in run]
            continue
        condition, body, last = run[0][0][depth], _nested(run, depth + 1), update[-1] if update else None
        if isinstance(last, If) and not last.otherwise and last.condition is ~condition:
            update[-1] = If(last.condition, last.then, body)
        else:
            update.append(If(condition, body))
    return tuple(update)


def sampled(step: Step, among: int, count: int) -> list[Expr]:
    """Draw some different numbers at random, all sets being equally likely.

    Parameters
    ----------
    step
        The update. In a chain it is built once for each set.
    among
        The numbers are those from 0 up to this, which is left out.
    count
        How many are drawn.

    Returns
    -------
    list[Expr]
        For each number, the condition that it was drawn.

    Examples
    --------
    >>> show_action(lambda step: step.add(Component("n"), total(sampled(step, 2, 1)[:1])))
    outcome, with probability 0.5:
      n += 1
    outcome, with probability 0.5:
      no change
    """
    if count >= among:
        return [TRUE] * among
    # Floyd's algorithm: for each top, a number up to it, or the top itself if that number was drawn before.
    drawn: list[Expr] = []
    for top in range(among - count, among):
        if isinstance(step, TimedStep):
            number = call("floor", step.operate("draw", UNIFORM, gives=float) * (top + 1))
        else:
            number = as_expr(step.choose([(each, 1 / (top + 1), "") for each in range(top + 1)]))
        number = where(any_of(each == number for each in drawn), top, number)
        drawn.append(step.let(number, "drawn"))
    return [any_of(each == number for each in drawn) for number in range(among)]
