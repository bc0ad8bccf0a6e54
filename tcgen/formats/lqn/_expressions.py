"""The values of SPEX and LQX expressions. Nothing here can reach beyond numbers and arrays."""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from lark import Token, Tree

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError, Location, suggest
from tcgen._model.semantics import apply

from .._parsing import Grammar, location_of, too_deep

Syntax: TypeAlias = Tree[Token] | Token
MOST_POINTS = 10_000
_WORDS = {"NUMBER": "a number", "VARIABLE": "a variable", "NAME": "a name", "TEXT": "a text in quotes"}
_GRAMMAR = Grammar(Path(__file__).with_name("script.lark"), _WORDS, ("spex", "lqx"))
_OPERATORS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne", "&&": "and", "||": "or"}
_OPERATORS |= {"+": "add", "*": "mul", "/": "div", "**": "pow"}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("ceil", "exp", "floor", "log", "pow", "sqrt")},
    "abs": abs,
    "max": max,
    "min": min,
    "round": lambda value: math.floor(value + 0.5),
}


class Unknown(NamedTuple):
    """A value that cannot be known when the file is read. `source` names what it comes from."""

    source: str


def parsed(text: str, place: Location, start: str = "spex") -> list[Any]:
    """The items of a text that begins at a place in its file."""
    padding = "\n" * max(place.line - 1, 0) + " " * max(place.column - 1, 0)
    if found := re.search(r"(?m)^\s*include\s*<", text):
        line = place.line + text.count("\n", 0, found.end())
        raise InputError(
            "`include` in LQX is not supported", "Paste the file in.", Location(place.file, line)
        )
    return _GRAMMAR.parse(padding + text, place.file, start).children


class Scope:
    """Variables, and the expressions over them. Those that are `fixed` keep their values."""

    def __init__(self, file: str, fixed: Mapping[str, float]) -> None:
        self._file, self._fixed, self._depth = file, fixed, 0
        self.values: dict[str, Any] = {"true": 1.0, "false": 0.0, **fixed}

    def place(self, syntax: Syntax) -> Location:
        return location_of(syntax, self._file)

    def is_fixed(self, name: object) -> bool:
        return isinstance(name, str) and name in self._fixed

    def assign(self, name: str, value: Any) -> None:
        self.values[name] = self._fixed.get(name, value)

    def value(self, syntax: Syntax) -> Any:
        """A number, a text, a list or an `Unknown`."""
        if isinstance(syntax, Token):
            return self._token(syntax)
        if self._depth > limits.NESTING:
            raise too_deep(self.place(syntax))
        self._depth += 1
        try:
            return self._assigned(*syntax.children) if syntax.data == "assign" else self._computed(syntax)
        except (TypeError, ValueError, IndexError, OverflowError):
            raise InputError(
                "this expression has no value", "Check its operands.", self.place(syntax)
            ) from None
        finally:
            self._depth -= 1

    def _token(self, token: Token) -> Any:
        if token.type == "NUMBER":
            return float(token.removeprefix("@"))
        if token.type == "TEXT":
            return str(token)
        if token.type == "NAME":
            return self.values.get(token, Unknown(str(token)))
        if token not in self.values:
            nearest = suggest(token, (name for name in self.values if name[0] == "$"), "variables")
            remedy = f"Give it one, or --set {token[1:]}=VALUE. {nearest}"
            raise InputError(f"the variable {token} has no value", remedy, self.place(token))
        return self.values[token]

    def _assigned(self, target: Any, sign: Any, syntax: Any) -> Any:
        value = (
            self.value(syntax) if sign == "=" else _binary(self.value(target), sign[0], self.value(syntax))
        )
        if isinstance(target, Token):
            self.assign(str(target), value)
        else:
            for name in target.scan_values(
                lambda each: isinstance(each, Token) and each.type in ("NAME", "VARIABLE")
            ):
                self.assign(str(name), Unknown("an assignment to part of an array"))
                break
        return value

    def _computed(self, tree: Tree[Token]) -> Any:
        kind, parts = tree.data, tree.children
        if kind == "choice" and not isinstance(test := self.value(parts[0]), Unknown):
            return self.value(parts[1 if test else 2])
        if kind == "member":
            return Unknown("results")
        if kind == "call" and parts[0] not in (*_FUNCTIONS, "array_create"):
            return Unknown(f"{parts[0]}()")
        sign = {"binary": 1, "unary": 0, "call": 0}.get(kind)
        values = [self.value(each) for at, each in enumerate(parts) if at != sign]
        if unknown := next((each for each in values if isinstance(each, Unknown)), None):
            return unknown
        if kind == "binary":
            return _binary(values[0], str(parts[1]), values[1])
        if kind == "unary":
            return -values[0] if parts[0] == "-" else float(not values[0])
        if kind == "index":
            return values[0][int(values[1]) if values[1] >= 0 else len(values[0])]
        if kind == "steps":
            return self._steps(*values, place=self.place(tree))
        return (
            values
            if kind == "array" or parts[0] == "array_create"
            else float(_FUNCTIONS[str(parts[0])](*values))
        )

    @staticmethod
    def _steps(first: float, last: float, step: float, *, place: Location) -> list[float]:
        count = math.floor((last - first) / (step or math.nan) + 1e-9) + 1
        if count > MOST_POINTS:
            raise LimitError(
                f"the range has more values than the limit of {MOST_POINTS:,}", "Take larger steps.", place
            )
        return [float(f"{first + at * step:.14g}") for at in range(count)]


def _binary(left: Any, sign: str, right: Any) -> Any:
    if isinstance(left, Unknown) or isinstance(right, Unknown):
        return left if isinstance(left, Unknown) else right
    if sign == "%":
        return math.fmod(left, right)
    return (
        float(left) - float(right)
        if sign == "-"
        else float(apply(_OPERATORS[sign], None, [float(left), float(right)]))
    )
