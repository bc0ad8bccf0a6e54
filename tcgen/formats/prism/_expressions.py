"""From the syntax of an expression to a tree, with PRISM's types."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from lark import Token

from tcgen._base import limits
from tcgen._base.errors import InputError, Location, suggest
from tcgen._model import expr as ex
from tcgen._model.expr import Expr
from tcgen._model.updates import Refuse

from .._parsing import location_of, too_deep
from ._faults import raise_certain
from ._names import TYPE_NAMES, Constant, Names, Typed
from ._syntax import Syntax

COMPARISONS = {"=": "eq", "==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
_ARITIES = {"min": 0, "max": 0, "floor": 1, "ceil": 1, "round": 1, "pow": 2, "mod": 2, "log": 2}
_NESTED = frozenset(
    ("group", "function", "negation", "minus", "probability", "steady", "reward", "quantifier", "filter")
)


class Translator:
    """Expressions of one file. Within a copied module, `renaming` applies once formulas are expanded."""

    def __init__(self, names: Names, renaming: Mapping[str, str] | None = None) -> None:
        self.names, self.faults = names, names.faults
        self.renaming = renaming or {}
        self._expanded: dict[str, tuple[Typed, int, list[Refuse]]] = {}
        self._open: list[str] = []
        self._depth = self._deepest = 0

    def place(self, syntax: Syntax) -> Location:
        return location_of(syntax, self.names.file)

    def typed(self, tree: Syntax) -> Typed:
        handler = getattr(self, f"_{tree.data}", self._property_only)
        if tree.data not in _NESTED:
            return Typed(*handler(tree))
        with self._deeper(tree):
            return Typed(*handler(tree))

    def expect(self, tree: Syntax, kind: type) -> Expr:
        """The expression, which must have this type. An integer serves as a real number."""
        return self._as(self.typed(tree), kind, tree)

    def fixed(self, tree: Syntax, kind: type, what: str) -> Expr:
        """Like `expect`, for what may not depend on the state."""
        with self.faults.apart() as faults:
            expr = self.expect(tree, kind)
        raise_certain(faults)
        if not expr.is_constant:
            raise InputError(f"{what} depends on the state", "Use only constants in it.", self.place(tree))
        if expr.data != expr.data:
            raise InputError(f"{what} is not a number", "Look for a division of 0 by 0.", self.place(tree))
        return expr

    def lookup(self, name: str, at: Syntax) -> Typed | None:
        """What a name stands for, or None if this file and those that it builds on do not declare it."""
        names = self.names
        if name in names.formulas:
            return self.expand(name, names.formulas[name], at)
        name = self.renaming.get(name, name)
        if name in names.constants and name not in names.values:
            names.values[name] = (Translator(names) if self.renaming else self)._evaluate(
                names.constants[name]
            )
        return names.values.get(name) or names.outside(Token("NAME", name), self.place(at))

    def expand(self, name: str, definition: Syntax, at: Syntax) -> Typed:
        """A named expression, translated once. Its depth counts wherever it is used."""
        if name not in self._expanded:
            before, self._deepest = self._deepest, self._depth
            with self._defining(name, at), self.faults.apart() as faults:
                value = self.typed(definition)
            self._expanded[name] = value, self._deepest - self._depth, faults
            self._deepest = before
        value, height, faults = self._expanded[name]
        self.faults.add(faults)
        self._reach(self._depth + height, at)
        return value

    def _reach(self, depth: int, at: Syntax) -> None:
        self._deepest = max(self._deepest, depth)
        if depth > limits.NESTING:
            error = too_deep(self.place(at))
            error.remedy = "Flatten it; each formula that it goes through counts as a level."
            raise error

    @contextmanager
    def _deeper(self, at: Syntax) -> Iterator[None]:
        self._reach(self._depth + 1, at)
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1

    @contextmanager
    def _defining(self, name: str, at: Syntax) -> Iterator[None]:
        if name in self._open:
            cycle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise InputError(
                f"{name} is defined in terms of itself: {cycle}", "Break the cycle.", self.place(at)
            )
        self._open.append(name)
        try:
            with self._deeper(at):
                yield
        finally:
            self._open.pop()

    def _evaluate(self, constant: Constant) -> Typed:
        name, kind, definition = constant
        value = self.names.overrides.get(str(name))
        if value is None:
            if definition is None:
                raise self.names.undefined(name)
            before = self._deepest
            with self._defining(str(name), name):
                value = self.fixed(definition, kind, f"the constant {name}").data
            self._deepest = before
        elif (
            (kind is bool and value not in (0, 1))
            or (kind is not bool and isinstance(value, bool))
            or (kind is int and not (abs(value) < 2**53 and value == int(value)))
        ):
            raise self._wrong_setting(constant, value)
        self.names.overrides.get(str(name), kind(value))
        return Typed(ex.constant(kind(value)), kind)

    def _wrong_setting(self, constant: Constant, value: float) -> InputError:
        cause = f"the constant {constant.name} must be {TYPE_NAMES[constant.type]}, not {str(value).lower()}"
        return InputError(cause, f"Correct --set {constant.name}=.", self.place(constant.name))

    def _as(self, value: Typed, kind: type, at: Syntax) -> Expr:
        if value.type is kind or (value.type, kind) == (int, float):
            return ex.call("floor", value.expr) if kind is int else value.expr
        remedy = {
            bool: "Compare it with something, as in x > 0.",
            int: "Round it with floor, ceil or round; / always gives a real number.",
        }[bool if kind is bool else int]
        if value.type is bool:
            remedy = "Turn a condition into a number with (condition ? 1 : 0)."
        wanted = {bool: "a condition", int: "an integer", float: "a number"}
        found = "a real number" if value.type is float else wanted[value.type]
        raise InputError(f"this is {found}, but {wanted[kind]} is needed", remedy, self.place(at))

    def _numbers(self, trees: list[Syntax]) -> tuple[list[Expr], type]:
        values = [self.typed(tree) for tree in trees]
        exprs = [self._as(value, float, tree) for value, tree in zip(values, trees, strict=True)]
        return exprs, float if any(value.type is float for value in values) else int

    def _conditions(self, tree: Syntax, go_on: bool) -> list[Expr]:
        """The operands. Each is evaluated only if all before it have the value `go_on`."""
        found: list[Expr] = []
        for each in tree.children:
            with self.faults.only_if(lambda: ex.all_of(found) if go_on else ~ex.any_of(found)):
                condition = self.expect(each, bool)
            found.append(condition)
        return found

    def _fault(self, when: Expr, cause: str, remedy: str, at: Syntax) -> None:
        self.faults.add([Refuse(when, cause, remedy, self.place(at))])

    def _property_only(self, tree: Syntax) -> Typed:
        cause = "labels, dotted names and the operators of properties cannot be used here"
        raise InputError(cause, "Use variables, constants and formulas.", self.place(tree))

    def _number(self, tree: Syntax) -> Typed:
        text = tree.children[0]
        whole = text.isdigit() and len(text) < 19
        value = int(text) if whole else float(text)
        if value == math.inf:
            raise InputError("this number is too large", "Keep it below 1e308.", self.place(tree))
        return Typed(ex.constant(value), type(value))

    def _truth(self, tree: Syntax) -> Typed:
        return Typed(ex.constant(tree.children[0] == "true"), bool)

    def _name(self, tree: Syntax) -> Typed:
        name = str(tree.children[0])
        if value := self.lookup(name, tree):
            return value
        name = self.renaming.get(name, name)
        if name in self.names.declared:
            raise InputError(f"the variable {name} cannot be used here", "Use a constant.", self.place(tree))
        remedy = suggest(name, self.names.declared)
        raise InputError(f"there is no variable, constant or formula {name}", remedy, self.place(tree))

    def _group(self, tree: Syntax) -> Typed:
        return self.typed(tree.children[1])

    def _choice(self, tree: Syntax) -> Typed:
        tests: list[Expr] = []
        trees, values = [*tree.children[1::2], tree.children[-1]], []
        for condition, branch in zip(tree.children[:-1:2], trees, strict=False):
            with self.faults.only_if(lambda: ~ex.any_of(tests)):
                test = self.expect(condition, bool)
                with self.faults.only_if(partial(ex.as_condition, test)):
                    values.append(self.typed(branch))
            tests.append(test)
        with self.faults.only_if(lambda: ~ex.any_of(tests)):
            values.append(self.typed(trees[-1]))
        kinds = {value.type for value in values}
        kind = bool if values[0].type is bool else float if kinds != {int} else int
        *thens, result = (self._as(value, kind, each) for value, each in zip(values, trees, strict=True))
        for test, then in zip(reversed(tests), reversed(thens), strict=True):
            result = ex.where(test, then, result)
        return Typed(result, kind)

    def _implies(self, tree: Syntax) -> Typed:
        *premises, conclusion = self._conditions(tree, True)
        return Typed(~ex.all_of(premises) | conclusion, bool)

    def _iff(self, tree: Syntax) -> Typed:
        result, *rest = (self.expect(each, bool) for each in tree.children)
        for each in rest:
            result = ex.where(result, each, ~each)
        return Typed(result, bool)

    def _either(self, tree: Syntax) -> Typed:
        return Typed(ex.any_of(self._conditions(tree, False)), bool)

    def _both(self, tree: Syntax) -> Typed:
        return Typed(ex.all_of(self._conditions(tree, True)), bool)

    def _negation(self, tree: Syntax) -> Typed:
        return Typed(~self.expect(tree.children[1], bool), bool)

    def _equality(self, tree: Syntax) -> Typed:
        left = self.typed(tree.children[0])
        for sign, operand in zip(tree.children[1::2], tree.children[2::2], strict=True):
            op, right = COMPARISONS[sign], self.typed(operand)
            if left.type is bool and right.type is bool and op in ("eq", "ne"):
                same = ex.where(right.expr, left.expr, ~left.expr)
                left = Typed(same if op == "eq" else ~same, bool)
            else:
                left = Typed(
                    ex.compare(op, self._as(left, float, tree), self._as(right, float, operand)), bool
                )
        return left

    _relation = _equality

    def _sum(self, tree: Syntax) -> Typed:
        terms, kind = self._numbers(tree.children[::2])
        signs = ["+", *tree.children[1::2]]
        return Typed(ex.total(t if sign == "+" else -t for sign, t in zip(signs, terms, strict=True)), kind)

    def _product(self, tree: Syntax) -> Typed:
        (result, *rest), kind = self._numbers(tree.children[::2])
        for sign, factor in zip(tree.children[1::2], rest, strict=True):
            result, kind = (result * factor, kind) if sign == "*" else (result / factor, float)
        return Typed(result, kind)

    def _minus(self, tree: Syntax) -> Typed:
        (operand,), kind = self._numbers(tree.children[1:])
        return Typed(-operand, kind)

    def _power(self, tree: Syntax) -> Typed:
        result = self.typed(tree.children[-1])
        for operand in reversed(tree.children[:-1]):
            (base,), kind = self._numbers([operand])
            exponent = self._as(result, float, tree.children[-1])
            result = self._raised(base, exponent, float if result.type is float else kind, tree)
        return result

    def _raised(self, base: Expr, exponent: Expr, kind: type, at: Syntax) -> Typed:
        if kind is int:
            cause = "an integer cannot be raised to a negative power"
            self._fault(exponent < 0, cause, "Write the base as a real number, such as 2.0.", at)
            exponent = ex.maximum(exponent, 0)
        power = ex.call("pow", base, exponent)
        exact = kind is int and max(-power.low, power.high) < 2**52
        return Typed(ex.call("floor", power + 0.5) if exact else power, kind)

    def _function(self, tree: Syntax) -> Typed:
        name, *operands = tree.children
        if name == "func" and operands[0].data == "name":
            name = operands.pop(0).children[0]
        name = self.renaming.get(name, name)
        if name not in _ARITIES:
            raise InputError(
                f"there is no function {name}", suggest(name, _ARITIES, "functions"), self.place(tree)
            )
        arity = _ARITIES[name]
        if not operands or (arity and len(operands) != arity):
            remedy = f"Give it {arity or 'two or more'}."
            raise InputError(f"{name} cannot take {len(operands)} argument(s)", remedy, self.place(tree))
        if name == "mod":
            dividend, divisor = (self.expect(each, int) for each in operands)
            remedy = "Correct it, or exclude the case with a guard."
            self._fault(divisor <= 0, "the divisor of mod is not positive", remedy, operands[1])
            return Typed(dividend % ex.maximum(divisor, 1), int)
        values, kind = self._numbers(operands)
        if name in ("min", "max"):
            return Typed((ex.minimum if name == "min" else ex.maximum)(*values), kind)
        if name == "pow":
            return self._raised(values[0], values[1], kind, tree)
        if name == "log":
            return Typed(ex.call("log", values[0]) / ex.call("log", values[1]), float)
        (value,) = values
        if value.type is float:
            what = f"{value.data:g}" if value.is_constant else "a number that is infinite, undefined or huge"
            huge = ~((value > -(2.0**53)) & (value < 2.0**53))
            self._fault(huge, f"{what} cannot be rounded to an integer", "Look for a division by 0.", tree)
        if name == "ceil":
            return Typed(-ex.call("floor", -value), int)
        return Typed(ex.call("floor", value + 0.5 if name == "round" else value), int)
