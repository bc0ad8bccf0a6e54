"""Expressions, compiled to functions. Compiling checks the names, and calling checks the values."""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from lark import Token

from tcgen._base import limits
from tcgen._base.errors import InputError, Location
from tcgen.formats._parsing import location_of, too_deep

from .system import Labels
from .variables import Variable, shown, whole

Formula: TypeAlias = Callable[[], float]

_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "PLUS": operator.add,
    "MINUS": operator.sub,
    "STAR": operator.mul,
    "SLASH": operator.truediv,
    "LESS": operator.lt,
    "GREATER": operator.gt,
    "EQUAL": operator.eq,
    "AT_MOST": operator.le,
    "AT_LEAST": operator.ge,
    "UNEQUAL": operator.ne,
}
_ARGUMENTS = {"POWER": 2, "RANGE": 3}


class Expressions:
    """Compiles expressions to functions.

    What is undefined is NaN, and makes undefined whatever is computed from it.

    `at` is the place of the statement that is being compiled.
    """

    def __init__(self, at: Location) -> None:
        self.at = at
        self.variables: Labels[Variable] = Labels("variable", "variables")
        self._depth = 0

    def place(self, item: Any) -> Location:
        found = location_of(item, self.at.file)
        return found if found.line else self.at

    def unset(self, variable: Variable, cell: int, place: Location) -> float:
        """The value of a variable that nothing has set."""
        return 0.0

    def formula(self, tree: Any) -> Formula:
        if self._depth > limits.NESTING:
            raise too_deep(self.place(tree))
        self._depth += 1
        try:
            compiled: Formula = getattr(self, f"_{tree.data}")(*tree.children)
        finally:
            self._depth -= 1
        return compiled

    def condition(self, tree: Any) -> Callable[[], bool]:
        formula, place = self.formula(tree), self.place(tree)

        def holds() -> bool:
            if math.isnan(value := formula()):
                remedy = "It uses a statistic that does not exist, such as RES of a closed workload."
                raise InputError("the condition is undefined", remedy, place)
            return value != 0

        return holds

    def cell(self, name: Token, subscript: Any) -> tuple[Variable, Callable[[], int]]:
        """A scalar, or one element of an array."""
        place = self.place(name)
        variable = self.variables.find(name, place)
        if subscript is None:
            if variable.is_array:
                raise InputError(f"{name} is an array", f"Name one element, as in {name}(1).", place)
            return variable, lambda: 0
        if not variable.is_array:
            raise InputError(f"{name} is no array", f"Remove the subscript, or declare {name}(size).", place)
        index, what = self.formula(subscript), f"the subscript of {name}"
        return variable, lambda: whole(index(), what, len(variable.cells), place) - 1

    def _number(self, token: Token) -> Formula:
        if math.isinf(value := float(token)):
            raise _too_large(self.place(token))
        return lambda: value

    def _variable(self, name: Token, subscript: Any) -> Formula:
        (variable, index), place = self.cell(name, subscript), self.place(name)

        def read() -> float:
            value = variable.cells[cell := index()]
            return self.unset(variable, cell, place) if value is None else value

        return read

    def _unary(self, sign: Token, tree: Any) -> Formula:
        operand = self.formula(tree)
        if sign.type == "NOT":
            return lambda: value if math.isnan(value := operand()) else float(not value)
        return operand if sign.type == "PLUS" else lambda: 0.0 - operand()

    def _chain(self, *parts: Any) -> Formula:
        operands = [self.formula(tree) for tree in parts[::2]]
        if parts[1].type in ("AND", "OR"):
            return _logical(operands, deciding=parts[1].type == "OR")
        first = operands[0]
        steps = [
            (_OPERATORS[sign.type], operand, self.place(sign))
            for sign, operand in zip(parts[1::2], operands[1:], strict=True)
        ]

        def compute() -> float:
            value = first()
            for apply, operand, place in steps:
                other = operand()
                try:
                    value = math.nan if value != value or other != other else float(apply(value, other))
                except ZeroDivisionError:
                    raise InputError("this divides by 0", "Test the divisor with IF.", place) from None
                if math.isinf(value):
                    raise _too_large(place)
            return value

        return compute

    def _call(self, function: Any, *trees: Any) -> Formula:
        name, place = function.children[0].type, self.place(function)
        if len(trees) != _ARGUMENTS.get(name, len(trees)):
            cause = f"{name.lower()} takes {_ARGUMENTS[name]} arguments, not {len(trees)}"
            raise InputError(cause, "Write power(base, exponent) or range(low, high, variable).", place)
        if name == "POWER":
            base, exponent = map(self.formula, trees)
            return lambda: _power(base(), exponent(), place)
        if name == "RANGE":
            return self._range(trees, place)
        groups, pick = [self._elements(tree) for tree in trees], min if name == "MIN" else max
        return lambda: _extreme(pick, [value for group in groups for value in group()])

    def _whole_array(self, tree: Any) -> Variable | None:
        variable = self.variables.get(tree.children[0]) if tree.data == "variable" else None
        return variable if variable and variable.is_array and tree.children[1] is None else None

    def _elements(self, tree: Any) -> Callable[[], list[float]]:
        if array := self._whole_array(tree):
            return array.filled
        formula = self.formula(tree)
        return lambda: [formula()]

    def _range(self, trees: tuple[Any, ...], place: Location) -> Formula:
        low, high = map(self.formula, trees[:2])
        if (array := self._whole_array(trees[2])) is None:
            formula = self.formula(trees[2])

            def inside() -> float:
                values = low(), formula(), high()
                return (
                    math.nan if any(map(math.isnan, values)) else float(values[0] <= values[1] <= values[2])
                )

            return inside

        def spread() -> float:
            first, last = (
                whole(end(), "an end of the range", len(array.cells), place) for end in (low, high)
            )
            values = [each or 0.0 for each in array.cells[first - 1 : last]]
            if math.isinf(width := _extreme(max, values) - _extreme(min, values)):
                raise _too_large(place)
            return width

        return spread


def _logical(operands: list[Formula], deciding: bool) -> Formula:
    def compute() -> float:
        for operand in operands:
            if math.isnan(value := operand()):
                return value
            if bool(value) == deciding:
                return float(deciding)
        return float(not deciding)

    return compute


def _extreme(pick: Callable[[list[float]], float], values: list[float]) -> float:
    return pick(values) if values and not any(map(math.isnan, values)) else math.nan


def _power(base: float, exponent: float, place: Location) -> float:
    try:
        return math.nan if math.isnan(base + exponent) else math.pow(base, exponent)
    except OverflowError:
        raise _too_large(place) from None
    except ValueError:
        cause = f"power({shown(base)}, {shown(exponent)}) is no real number"
        raise InputError(cause, "Test the base with IF.", place) from None


def _too_large(place: Location) -> InputError:
    return InputError("the number is too large", "Keep numbers below 1e308.", place)
