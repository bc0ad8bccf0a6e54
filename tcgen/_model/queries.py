"""Questions about a chain that are no plain long-run measure, in no particular language.

A query is an expression whose leaves may be `Operator`s. Like any expression, an operator has a value in
every state: its answer if the chain starts there. So operators nest, and take part in arithmetic.
"""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from tcgen._base.errors import Location

from .expr import Expr, all_of
from .model import Model, Reward
from .rules import any_enabled
from .temporal import PathFormula
from .traversal import walk
from .trees import substitute
from .updates import Refuse


@dataclass(frozen=True, eq=False)
class Until:
    """The probability that `goal` holds at some time from `earliest` to `latest`, and `safe` at all before.

    With `negated`, the probability that this does not happen. `after_start` leaves out the time 0 itself.
    """

    safe: Expr
    goal: Expr
    earliest: float = 0
    latest: float = math.inf
    negated: bool = False
    after_start: bool = False


@dataclass(frozen=True, eq=False)
class Next:
    """The probability that `goal` holds after the first firing."""

    goal: Expr


@dataclass(frozen=True, eq=False)
class CoSafe:
    """The probability that a co-safe formula over the `conditions` is satisfied, or with `negated` is not.

    With a `reward`, the mean that is earned until it is: infinite, unless that is certain to happen.
    """

    formula: PathFormula
    conditions: tuple[Expr, ...]
    negated: bool = False
    reward: Reward | None = None


@dataclass(frozen=True, eq=False)
class Possible:
    """1 if the `event` has a positive probability, and else 0."""

    event: Until | Next | CoSafe


@dataclass(frozen=True, eq=False)
class SomePath:
    """1 if some path satisfies a formula over the `conditions`, however unlikely it is, and else 0."""

    formula: PathFormula
    conditions: tuple[Expr, ...]


@dataclass(frozen=True, eq=False)
class Instant:
    """The mean rate of a reward at a time."""

    reward: Reward
    time: float


@dataclass(frozen=True, eq=False)
class Accumulated:
    """The mean reward that is earned up to a time, which may be infinite."""

    reward: Reward
    time: float


@dataclass(frozen=True, eq=False)
class Passage:
    """The mean reward that is earned until `goal` first holds: infinite, unless that is certain to happen."""

    reward: Reward
    goal: Expr


@dataclass(frozen=True, eq=False)
class LongRun:
    """The mean rate of a reward in the long run."""

    reward: Reward


@dataclass(frozen=True, eq=False)
class Summary:
    """One number for all the reachable `states` in which a condition holds.

    `only` wants exactly one state, and `first` takes the lexicographically least. `range` is both the least
    and the greatest value, and so must be a whole formula.
    """

    how: Literal["min", "max", "sum", "mean", "only", "first", "range"]
    value: Expr
    states: Expr


Question: TypeAlias = (
    Until | Next | CoSafe | Possible | SomePath | Instant | Accumulated | Passage | LongRun | Summary
)


class Operator(Expr):
    """A question as a leaf of an expression."""

    __slots__ = ("place", "question")

    def __init__(self, question: Question, place: Location | None = None) -> None:
        chance = isinstance(question, Until | Next | Possible | SomePath) or (
            isinstance(question, CoSafe) and question.reward is None
        )
        low, high = (0.0, 1.0) if chance else (-math.inf, math.inf)
        super().__init__("operator", (), type(question).__name__.lower(), float, low, high)
        self.question, self.place = question, place

    def __reduce__(self) -> tuple[Any, ...]:
        return Operator, (self.question, self.place)


class Mark(Expr):
    """The condition "init" or "deadlock", before there is a model that gives it a meaning."""

    __slots__ = ()

    def __init__(self, name: str) -> None:
        super().__init__("mark", (), name, bool, 0, 1)

    def __reduce__(self) -> tuple[Any, ...]:
        return Mark, (self.data,)


@dataclass(frozen=True, eq=False)
class Query:
    """The value of `formula` in the initial state. A condition is answered with 1 or 0."""

    name: str
    formula: Expr
    place: Location | None = None
    #: Where it stands among the model's measures and the other queries.
    position: int = sys.maxsize
    #: Conditions that no reachable state may meet, because the formula would be undefined.
    faults: tuple[Refuse, ...] = ()
    #: Values to list state by state: each with the states to list, and whether those with the value 0 too.
    listings: tuple[tuple[Expr, Expr, bool], ...] = ()


def is_summary(expr: Expr) -> bool:
    """Whether the value is the same in every state, because only filters and constants make it up."""
    operators = (node for node in walk([expr]) if isinstance(node, Operator | Mark))
    return not expr.components and all(isinstance(getattr(n, "question", None), Summary) for n in operators)


def is_plain(expr: Expr) -> bool:
    """Whether the components of a state alone decide the value."""
    return not any(isinstance(node, Operator | Mark) for node in walk([expr]))


def operators_in(formula: Expr) -> Iterator[Operator]:
    """All that a formula asks, nested operators too."""
    for node in walk([formula]):
        if isinstance(node, Operator):
            yield node
            for part in parts_of(node.question):
                yield from operators_in(part)


def parts_of(question: Question) -> list[Expr]:
    """The conditions and the state rewards that a question reads."""
    if isinstance(question, Possible):
        return parts_of(question.event)
    parts = (each.state if isinstance(each, Reward) else each for each in vars(question).values())
    return [*(part for part in parts if isinstance(part, Expr)), *getattr(question, "conditions", ())]


def horizon_of(question: Question) -> float:
    """The time up to which the chain decides the answer. It may be infinite, and is 0 for one firing."""
    match question:
        case Until(latest=time) | Instant(time=time) | Accumulated(time=time):
            return time
        case Possible(event):
            return horizon_of(event)
    return 0 if isinstance(question, Next) else math.inf


def without_marks(expr: Expr, model: Model) -> Expr:
    """The expression with each `Mark` written out in terms of the model's components."""
    marks = {node: _meaning(node, model) for node in walk([expr]) if isinstance(node, Mark)}
    return substitute(expr, marks) if marks else expr


def _meaning(mark: Mark, model: Model) -> Expr:
    if mark.data == "init":
        return all_of(each == value for each, value in zip(model.components, model.initial, strict=True))
    return ~any_enabled(model.classes)
