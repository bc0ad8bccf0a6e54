"""The reference semantics of a model, in plain Python.

Compiled code is tested against it. Compiled code only notices that something is wrong in a state;
`firings` then says what.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

from tcgen._base.errors import InputError, LimitError, TcgenError

from .expr import Expr
from .model import Model, State
from .printing import show_state
from .rules import rules_of
from .transitions import Product, Rule, TransitionClass
from .trees import evaluate
from .updates import Assign, Count, Counter, Let, Refuse


class Firing(NamedTuple):
    transition: TransitionClass
    rate: float
    target: State
    counts: dict[Counter, float]


def value_in(model: Model, state: State, expr: Expr) -> Any:
    """The value of an expression in a state."""
    return evaluate(expr, _values(model, state))


def firings(model: Model, state: State, to: State | None = None) -> Iterator[Firing]:
    """All that can happen in a state, or all that leads `to` another. Raises the model's faults.

    Firings that change nothing are included.
    """
    for rule, parts, target in _outcomes(model, state):
        if to in (None, target):
            if not isinstance(rule, Product):
                yield parts[0]
                continue
            counts = {counter: amount for each in parts for counter, amount in each.counts.items()}
            joined = rule.joined([each.transition for each in parts])
            yield Firing(joined, math.prod(each.rate for each in parts), target, counts)


def targets(model: Model, state: State) -> Iterator[State]:
    """The target of each firing in a state. Raises the model's faults."""
    return (target for _, _, target in _outcomes(model, state))


def _outcomes(model: Model, state: State) -> Iterator[tuple[Rule, Sequence[Firing], State]]:
    values = _values(model, state)
    for check in model.state_checks:
        if evaluate(check.when, values):
            raise _refusal(model, state, check)
    for rule in rules_of(model.classes):
        if isinstance(rule, Product):
            for parts in product(*_choices(model, state, rule)):
                if not 0 < math.prod(each.rate for each in parts) < math.inf:
                    cause = f"the rate of {rule.name} is out of range in {show_state(model, state)}"
                    raise InputError(cause, "Bring the rates closer to 1.", rule.place)
                columns = zip(state, *(each.target for each in parts), strict=True)
                yield rule, parts, tuple(sum(new) - (len(parts) - 1) * old for old, *new in columns)
        elif evaluate(rule.guard, values) and (firing := fire(model, state, rule)):
            yield rule, [firing], firing.target


def _choices(model: Model, state: State, rule: Product) -> list[list[Firing]]:
    """The firings of each factor. A fault in one counts only if the others let it fire."""
    values = _values(model, state)
    factors = [[each for each in factor if evaluate(each.guard, values)] for factor in rule.factors]
    if all(factors):
        factors = [[each for each in factor if _rate(model, state, each, values)] for factor in factors]
    if not all(factors):
        return [[]]
    return [[firing for each in factor if (firing := fire(model, state, each))] for factor in factors]


def _rate(model: Model, state: State, transition: TransitionClass, values: dict[Expr, Any]) -> float:
    rate = float(evaluate(transition.rate, values))
    if not 0 <= rate < math.inf:
        what = "probability" if model.discrete else "rate"
        cause = f"{transition.title} has the {what} {rate:g} in {show_state(model, state)}"
        raise InputError(cause, f"Make the {what} finite and at least 0 in every state.", transition.place)
    return rate


def fire(model: Model, state: State, transition: TransitionClass) -> Firing | None:
    """The firing of one class, or None if it is not enabled."""
    values = _values(model, state)
    if not evaluate(transition.guard, values):
        return None
    if not (rate := _rate(model, state, transition, values)):
        return None
    counts: dict[Counter, float] = {}
    for statement in transition.update:
        if isinstance(statement, Let):
            values[statement.local] = evaluate(statement.value, values)
        elif evaluate(statement.when, values):
            match statement:
                case Assign(component, value):
                    values[component] = evaluate(value, values)
                case Count(counter, amount):
                    counts[counter] = counts.get(counter, 0) + evaluate(amount, values)
                case Refuse():
                    raise _refusal(model, state, statement)
    for component in model.components:
        if not component.low <= values[component] <= component.high:
            cause = (
                f"{transition.title} sets {component.name} to {values[component]}, outside "
                f"{component.low}..{component.high}, in {show_state(model, state)}"
            )
            if not component.capped and values[component] > component.high:
                raise LimitError(cause, "Give it a capacity.", transition.place)
            raise InputError(cause, "Widen the range or strengthen the guard.", transition.place)
    return Firing(transition, rate, tuple(values[component] for component in model.components), counts)


def _values(model: Model, state: State) -> dict[Expr, Any]:
    return dict(zip(model.components, state, strict=True))


def _refusal(model: Model, state: State, refuse: Refuse) -> TcgenError:
    return refuse.error(f"{refuse.cause}, in {show_state(model, state)}", refuse.remedy, refuse.place)
