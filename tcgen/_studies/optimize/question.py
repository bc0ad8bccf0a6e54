"""What is asked: the variables with their ranges, the requirements, and the cost."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from tcgen._base.errors import InputError, LimitError, Location
from tcgen._model.expr import Expr, as_expr, as_number
from tcgen._model.semantics import Interval
from tcgen._model.traversal import walk
from tcgen._model.trees import evaluate, interval, substitute
from tcgen._network.job_measures import Statistic
from tcgen._network.network import Ref, UserMeasure
from tcgen._problem.problem import Problem

from ..sweep.variables import require_variable

MOST_VARIABLES, _MOST_VALUES = 12, 1_000_000
#: The values of the variables, in their order.
Values: TypeAlias = tuple[float, ...]
#: Parses an expression in which each name is a `Ref`.
Parser: TypeAlias = Callable[[str, Location], Expr]


@dataclass(frozen=True)
class Variable:
    """It takes one of its `values`, which rise; or, if it `is_real`, any number between the two."""

    name: str
    values: Sequence[float]
    is_real: bool = False

    def at(self, share: float) -> float:
        """Return the value that lies this far through its range."""
        share = min(max(share, 0.0), 1.0)
        if self.is_real:
            return float(f"{self.values[0] + share * (self.values[1] - self.values[0]):.12g}")
        return self.values[round(share * (len(self.values) - 1))]

    def __str__(self) -> str:
        return f"{self.name} in {self.values[0]:g}..{self.values[-1]:g}"


def ends_of(first: str, last: str) -> tuple[float, float]:
    """Read the ends of a range. Each is an integer if it is written as one."""
    try:
        low, high = (
            int(end) if end.strip().lstrip("+-").isdecimal() else float(end) for end in (first, last)
        )
    except ValueError:
        raise InputError(
            f"{first}..{last} is no range", "Write two numbers, as in 1..50 or 0.5..3."
        ) from None
    return low, high


def variables_of(problem: Problem, vary: Mapping[str, Any]) -> list[Variable]:
    if not 1 <= len(vary) <= MOST_VARIABLES:
        cause = f"optimize varies 1 to {MOST_VARIABLES} parameters, not {len(vary)}"
        raise InputError(cause, "Write --vary agents=1..50.")
    for name in vary:
        require_variable(problem, name)
    return [_variable(name, given, problem.description.parameters.get(name)) for name, given in vary.items()]


def _variable(name: str, given: Any, declared: Any) -> Variable:
    is_range = isinstance(given, tuple) and len(given) == 2
    if isinstance(given, range) and given.step > 0 and given:
        return Variable(name, given)
    try:
        numbers = sorted({float(each) for each in itertools.islice(given, _MOST_VALUES + 1)})
    except (TypeError, ValueError):
        numbers = []
    if isinstance(given, str) or not numbers or not all(abs(each) < 2**53 for each in numbers):
        raise InputError(
            f"the values of {name} are no finite numbers", "Give a range such as 1..50, or a list."
        )
    if len(numbers) > _MOST_VALUES:
        raise LimitError(f"{name} has more values than the limit of {_MOST_VALUES:,}", "Give a range.")
    if not is_range or len(numbers) == 1:
        return Variable(name, [int(each) if each.is_integer() else each for each in numbers])
    if isinstance(declared, float) or any(isinstance(each, float) for each in given):
        return Variable(name, numbers, is_real=True)
    return Variable(name, range(int(numbers[0]), int(numbers[1]) + 1))


@dataclass(frozen=True, eq=False)
class Requirement:
    """It holds where `lesser` is at most `greater`, or if it is `strict` below it."""

    text: str
    lesser: Expr
    greater: Expr
    strict: bool

    @property
    def subject(self) -> Expr:
        """The side that is not a plain number."""
        return self.greater if self.lesser.is_constant else self.lesser

    def holds(self, spans: Mapping[Expr, Interval]) -> bool | None:
        """Say whether it holds for all values within the spans, for none, or that this is open."""
        (least, most), (low, high) = interval(self.lesser, spans), interval(self.greater, spans)
        if most < low or (most == low and not self.strict):
            return True
        return False if least > high or (least == high and self.strict) else None

    def excess(self, values: Mapping[Expr, float]) -> float:
        """Return by how much it is missed, against the size of its sides; negative if it holds."""
        lesser, greater = evaluate(self.lesser, values), evaluate(self.greater, values)
        excess = float((lesser - greater) / (abs(lesser) + abs(greater) or 1))
        return 1.0 if math.isnan(excess) else excess


class Question:
    """The model must answer the `measures`; it has yet to declare those that are `added`."""

    def __init__(
        self,
        problem: Problem,
        variables: Sequence[Variable],
        require: Iterable[str],
        cost: str | None,
        parse: Parser,
    ) -> None:
        self.variables, self._parse = variables, parse
        self._fixed = problem.description.parameters
        self._symbols = {each.name: Ref(each.name) for each in variables}
        self.measures: dict[str, Expr] = {}
        self.added: list[UserMeasure] = []
        self.requirements = [each for text in require for each in self._requirements(text.strip())]
        if cost is None and len(variables) > 1:
            names = " + ".join(each.name for each in variables)
            raise InputError(
                "several parameters vary, but nothing says which is better", f'Add --minimize "{names}".'
            )
        if cost is None and not self.requirements:
            raise InputError(
                "nothing is required and nothing is minimised", 'Add --require "Q.waiting_time <= 2".'
            )
        self.cost_text = cost or variables[0].name
        self.cost = self._symbols[variables[0].name] if cost is None else self._read(cost, "--minimize")
        if self.cost.type is bool:
            raise InputError(
                f"the cost {cost} is a condition", "Give it to --require, and a number to --minimize."
            )
        if self.added and problem.description.network is None:
            raise InputError(
                "this model has no jobs to follow", "Name one of its own measures.", problem.place
            )

    def given(self, values: Values) -> dict[Expr, float]:
        return dict(zip(self._symbols.values(), values, strict=True))

    def unknown(self, values: Values) -> dict[Expr, Interval]:
        """Return what is known unsolved: the variables, and that no measure of a node is negative."""
        signed: dict[Expr, Interval] = {
            ref: (0.0, math.inf) for ref in self.measures.values() if isinstance(ref, Ref) and ref.member
        }
        return {**signed, **{symbol: (value, value) for symbol, value in self.given(values).items()}}

    def named(self, values: Values) -> dict[str, float]:
        return dict(zip(self._symbols, values, strict=True))

    def _read(self, text: str, flag: str) -> Expr:
        if (exact := self._symbols.get(text.strip())) is not None:
            return exact
        expr = self._parse(text, Location(flag))
        return substitute(
            expr, {each: self._meaning(each) for each in walk([expr]) if isinstance(each, Ref | Statistic)}
        )

    def _meaning(self, leaf: Expr) -> Expr:
        name = str(leaf.data)
        for known in (self._symbols, self._fixed):
            spelt = (
                name
                if name in known
                else next((each for each in known if each.casefold() == name.casefold()), "")
            )
            if spelt:
                return as_expr(known[spelt])
        if isinstance(leaf, Statistic) and name not in self.measures:
            self.added.append(UserMeasure(name, leaf))
        return self.measures.setdefault(name, leaf)

    def _requirements(self, text: str) -> Iterator[Requirement]:
        condition = self._read(text, "--require")
        parts = condition.args if condition.op == "and" else (condition,)
        for part in parts:
            if part.op not in ("lt", "le", "gt", "ge", "eq"):
                cause = f"the requirement {text} " + (
                    "never changes" if part.is_constant else "is no comparison"
                )
                raise InputError(cause, "Write it as Q.waiting_time <= 2, and join several with `and`.")
            first, second = map(as_number, part.args)
            title = text if len(parts) == 1 else repr(part)
            if part.op in ("lt", "le", "eq"):
                yield Requirement(title, first, second, part.op == "lt")
            if part.op in ("gt", "ge", "eq"):
                yield Requirement(title, second, first, part.op == "gt")
