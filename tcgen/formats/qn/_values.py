"""Evaluating the expressions, names and ranges of a `.qn` file."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from lark import Token, Tree

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError, Location, suggest
from tcgen._model.expr import Expr, all_of, any_of, as_expr, call, compare, maximum, minimum, total, where
from tcgen._network.job_measures import percentile, probability, service_level
from tcgen._network.network import Call, Given, Key, Ref, refs_in

from .._notation import comma_in_number
from .._parsing import location_of, too_deep


class Syntax(Protocol):
    """A node of the parse tree. What its children are follows from the grammar's rule `data`."""

    @property
    def data(self) -> str: ...

    @property
    def children(self) -> list[Any]: ...


_CONSTANTS = {"inf": math.inf, "infinity": math.inf, "true": True, "false": False}
_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_MOST_REPEATS = 20 * limits.NODES


def power(base: Expr, exponent: Expr) -> Expr:
    """A power, which is an integer if it must be one."""
    result = call("pow", base, exponent)
    exact = base.type is int and exponent.type is int and exponent.low >= 0 and abs(result.high) < 2**53
    return call("floor", result) if exact else result


_FUNCTIONS: dict[str, tuple[int | None, Callable[..., Expr]]] = {
    "min": (None, minimum),
    "max": (None, maximum),
    "sum": (None, lambda *terms: total(terms)),
    "abs": (1, lambda x: maximum(x, -x)),
    "floor": (1, lambda x: call("floor", x)),
    "ceil": (1, lambda x: -call("floor", -x)),
    "round": (1, lambda x: call("floor", x + 0.5)),
    "sqrt": (1, lambda x: call("pow", x, 0.5)),
    "log": (1, lambda x: call("log", x)),
    "exp": (1, lambda x: call("exp", x)),
    "pow": (2, power),
    "mod": (2, lambda a, b: a % b),
}


_STATISTICS: dict[str, tuple[int, Callable[..., Expr]]] = {
    "percentile": (2, percentile),
    "probability": (1, probability),
    "service_level": (2, service_level),
}
_KNOWN = _FUNCTIONS | _STATISTICS


def name_of(token: Token) -> str:
    return token[1:-1] if token.type == "STRING" else str(token)


@dataclass
class Budget:
    """The repetitions of ranges that a model may still ask for."""

    left: int = _MOST_REPEATS


@dataclass(frozen=True)
class Values:
    """Evaluates syntax. `lookup` gives a parameter's value, and `qualify` the full name of a node."""

    file: str
    lookup: Callable[[str, Location], Expr | None]
    qualify: Callable[[list[str]], list[str]] = list
    bound: dict[str, Expr] = field(default_factory=dict)
    budget: Budget = field(default_factory=Budget)
    #: Whether a distribution takes text for a keyword, so that "gap" is no parameter or node of that name.
    takes_text: Callable[[str, str], bool] = lambda _distribution, _keyword: False

    def place(self, item: Any) -> Location:
        return location_of(item, self.file)

    def each(self, *heads: Syntax | None) -> Iterator["Values"]:
        """One evaluator for each value of the ranges, such as `i in 1..N`, in these names and indices."""
        ranges = [found for head in heads if head is not None for found in _ranges(head)]
        return self._over(ranges) if ranges else iter([self])

    def _over(self, ranges: list[Syntax]) -> Iterator["Values"]:
        if not ranges:
            yield self
            return
        name, first, last = ranges[0].children
        numbers = range(self.whole(first), self.whole(last) + 1)
        self.budget.left -= max(0, numbers.stop - numbers.start)
        if numbers.stop - numbers.start > limits.NODES or self.budget.left < 0:
            cause = (
                f"the range is past the limit of {limits.NODES:,} nodes or values ({_MOST_REPEATS:,} in all)"
            )
            raise LimitError(cause, "Make it smaller.", self.place(name))
        for number in numbers:
            yield from replace(self, bound={**self.bound, str(name): as_expr(number)})._over(ranges[1:])

    def constant(self, tree: Syntax) -> Any:
        expr = self.expr(tree)
        if not expr.is_constant:
            unknown = (*refs_in(expr), Ref(repr(expr), place=self.place(tree)))[0]
            raise InputError(
                f"{unknown.data} is not a parameter", "Only constants can stand here.", unknown.place
            )
        if expr.data != expr.data:
            raise InputError(
                "this is not a number", "Check for 0 / 0 or the root of a negative number.", self.place(tree)
            )
        return expr.data

    def whole(self, tree: Syntax) -> int:
        number = self.constant(tree)
        if not (abs(number) < 2**53 and number == int(number)):
            raise InputError(f"{number:g} is not a whole number", "Round it with floor.", self.place(tree))
        return int(number)

    def key(self, tree: Syntax, depth: int = 0) -> Key | Ref:
        """An index: a whole number, or a name."""
        if tree.data == "range":
            if tree.children[0] not in self.bound:
                raise InputError("a range cannot stand here", "Write sum(i in 1..N, ...).", self.place(tree))
            return int(self.bound[tree.children[0]].data)
        value = self.expr(tree, depth + 1)
        if (
            tree.data == "sum"
            and set(tree.children[1::2]) == {"-"}
            and len(refs_in(value)) > len(tree.children) // 2
        ):
            remedy = "Put a name that has a hyphen between double quotes wherever it stands."
            raise InputError("this index is a difference of names", remedy, self.place(tree))
        return value if isinstance(value, Ref) else self.whole(tree)

    def parts(self, path: Syntax, depth: int = 0) -> list[tuple[str, tuple[Key, ...]]]:
        found = []
        for name, indices in (part.children for part in path.children):
            keys = (self.key(index, depth) for index in (indices.children if indices else ()))
            found.append(
                (name_of(name), tuple(str(key.data) if isinstance(key, Ref) else key for key in keys))
            )
        return found

    def name(self, path: Syntax) -> str:
        """A declared name, with its indices evaluated."""
        return ".".join(self.qualify([_joined(*part) for part in self.parts(path)]))

    def ref(self, path: Syntax, depth: int = 0) -> Ref:
        parts = self.parts(path, depth)
        names = self.qualify([_joined(*part) for part in parts])
        if len(parts) == 1 or names[-1] != _joined(*parts[-1]):
            return Ref(".".join(names), place=self.place(path))
        return Ref(".".join(names[:-1]), *parts[-1], place=self.place(path))

    def given(self, tree: Syntax, depth: int = 0) -> Given:
        """An attribute's value."""
        if depth > limits.NESTING:
            raise too_deep(self.place(tree))
        if tree.data == "list":
            return tuple(self.given(item, depth + 1) for item in tree.children if item is not None)
        if tree.data != "call":
            return self.expr(tree, depth)
        name, *arguments = (child for child in tree.children if child is not None)
        keywords = [each for each in arguments if each.data == "keyword"]
        if name.casefold() in _KNOWN and not keywords and (depth or name.casefold() != "exp"):
            return self.expr(tree, depth)
        values: dict[str, Given] = {}
        for before, argument in zip([None, *arguments], arguments, strict=False):
            if argument.data != "keyword":
                raise self._positional(name, before, argument)
            if argument.children[0] in values:
                raise InputError(
                    f"{argument.children[0]} is given twice", "Remove one.", self.place(argument)
                )
            keyword, value = argument.children
            text = _quoted(value) if self.takes_text(name, keyword) else None
            values[str(keyword)] = self.given(value, depth + 1) if text is None else text
        return Call(str(name), values, self.place(name))

    def _positional(self, name: Token, before: Syntax | None, argument: Syntax) -> InputError:
        if before is not None and argument.data == "number" and before.children[1].data == "number":
            return comma_in_number(
                f"{before.children[1].children[0]},{argument.children[0]}", self.place(before.children[1])
            )
        if name.casefold() == "exp":
            remedy = "Write exp(rate = ...) or exp(mean = ...); for e to a power, write 1 * exp(...)."
        else:
            remedy = f"A distribution takes keywords, such as mean = 1. {suggest(name, _KNOWN, 'functions')}"
        return InputError(f"{name}(...) has a value without a keyword", remedy, self.place(argument))

    def expr(self, tree: Syntax, depth: int = 0) -> Expr:
        if depth > 2 * limits.NESTING + 2:  # a level of brackets can hold a sum and a product
            raise too_deep(self.place(tree))
        children = tree.children

        def operands(items: list[Syntax]) -> list[Expr]:
            return [self.expr(item, depth + 1) for item in items]

        match tree.data:
            case "number":
                text = children[0].replace("_", "")
                number = int(text) if text.isdigit() and len(text) < 19 else float(text)
                if number == math.inf:
                    raise InputError(
                        f"{text[:20]} is too large a number", "Write inf if you mean it.", self.place(tree)
                    )
                return as_expr(number)
            case "path":
                return self._named(tree, depth)
            case "call":
                return self._function(
                    children[0], [child for child in children[1:] if child is not None], depth
                )
            case "sum":
                terms = operands(children[::2])
                return total(
                    -term if sign == "-" else term
                    for sign, term in zip(["+", *children[1::2]], terms, strict=True)
                )
            case "product":
                return self._product(operands(children[::2]), children[1::2])
            case "sign" | "not_":
                operand = self.expr(children[1], depth + 2)
                return ~operand if tree.data == "not_" else -operand if children[0] == "-" else operand
            case "power":
                return power(self.expr(children[0], depth + 1), self.expr(children[1], depth + 2))
            case "comparison":
                return compare(_COMPARISONS[children[1]], *operands(children[::2]))
            case "conjunction":
                return all_of(operands(children))
            case "disjunction":
                return any_of(operands(children))
            case "conditional":
                test = self.expr(children[0], depth + 2)
                if test.is_constant:  # the other branch may name an element that does not exist
                    return self.expr(children[1 if test else 2], depth + 2)
                return where(test, self.expr(children[1], depth + 2), self.expr(children[2], depth + 2))
        what = {"list": "a list", "keyword": "a distribution", "range": "a range"}[tree.data]
        raise InputError(f"{what} cannot be part of an expression", "Give a number here.", self.place(tree))

    def _product(self, factors: list[Expr], signs: list[Token]) -> Expr:
        result = factors[0]
        for sign, factor in zip(signs, factors[1:], strict=True):
            if sign != "*" and factor.is_constant and factor.data == 0:
                raise InputError("this divides by zero", "Check the parameters.", self.place(sign))
            result = result * factor if sign == "*" else result / factor if sign == "/" else result % factor
        return result

    def _named(self, path: Syntax, depth: int) -> Expr:
        token, indices = path.children[0].children
        if len(path.children) == 1 and indices is None:
            name = name_of(token)
            value = self.bound.get(name)
            value = self.lookup(name, self.place(token)) if value is None else value
            if value is not None:
                return value
            if token.type == "NAME" and name.casefold() in _CONSTANTS:
                return as_expr(_CONSTANTS[name.casefold()])
        return self.ref(path, depth)

    def _function(self, name: Token, arguments: list[Syntax], depth: int) -> Expr:
        if name.casefold() not in _KNOWN and not any(each.data == "keyword" for each in arguments):
            raise InputError(
                f"there is no function {name}", suggest(name, _KNOWN, "functions"), self.place(name)
            )
        ranges = [each for each in arguments if each.data == "range"]
        rest = [each for each in arguments if each.data != "range"]
        values = [inner.expr(each, depth + 2) for inner in self._over(ranges) for each in rest]
        count, function = _KNOWN[name.casefold()]
        if len(values) != count if count else not values and name.casefold() != "sum":
            cause = f"{name} takes {count or 'one or more'} value{'s' * (count != 1)}, not {len(values)}"
            raise InputError(cause, "Correct the arguments.", self.place(name))
        return function(*values, self.place(name)) if name.casefold() in _STATISTICS else function(*values)


def _quoted(tree: Syntax) -> str | None:
    """The text of a value that is one string in quotes."""
    if tree.data != "path" or len(tree.children) > 1:
        return None
    token, indices = tree.children[0].children
    return name_of(token) if token.type == "STRING" and indices is None else None


def _joined(name: str, keys: tuple[Key, ...]) -> str:
    return f"{name}[{', '.join(map(str, keys))}]" if keys else name


def _ranges(head: Syntax) -> Iterator[Syntax]:
    """The ranges that stand as an index in a name, from left to right."""
    stack = [head]
    while stack:
        tree = stack.pop()
        if tree.data == "range":
            yield tree
        elif tree.data in ("path", "part", "indices"):
            stack += [child for child in reversed(tree.children) if isinstance(child, Tree)]
