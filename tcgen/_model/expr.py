"""Immutable expression trees over the components of a state, simplified as they are built.

Equal trees are one object, so `is` compares them, they serve as dictionary keys, and a subtree that occurs
twice is stored and compiled once. `==` builds a comparison. Each tree knows its type and an interval that
holds its value. semantics.py defines the operators.
"""

import math
import numbers
import weakref
from collections.abc import Iterable
from typing import Any, TypeAlias

from tcgen._base import memory
from tcgen._base.errors import Location

from .notation import show
from .semantics import COMPARISONS, Number, apply, enclose, written_sum
from .traversal import walk

#: The most that a component without a capacity can hold.
LARGEST = 2**31 - 1
_INTEGER_LIMIT = 2**62

Operand: TypeAlias = "Expr | Number"


class Expr:
    """A number or a condition that depends on the state.

    Combine expressions with `+ - * / // %`, the comparisons, and `&`, `|` and `~`. A Python `if` on one that
    depends on the state is an error.

    Attributes
    ----------
    op, args, data
        The operator, its arguments, and the value of a constant.
    type
        `int`, `float` or `bool`.
    low, high
        An interval that holds the value in every state.
    """

    __slots__ = ("__weakref__", "args", "data", "high", "low", "op", "type")

    def __init__(self, op: str, args: "tuple[Expr, ...]", data: Any, kind: type, low: Any, high: Any) -> None:
        self.op = op
        self.args = args
        self.data = data
        self.type = kind
        self.low = low
        self.high = high

    @property
    def is_constant(self) -> bool:
        """Whether it has the same value, `data`, in every state."""
        return self.op == "const"

    @property
    def components(self) -> "tuple[Component, ...]":
        """The components that decide the value."""
        return tuple(node for node in walk([self]) if isinstance(node, Component))

    def __bool__(self) -> bool:
        if self.is_constant:
            return bool(self.data)
        raise TypeError(f"`{self}` depends on the state: use &, |, ~ and step.when, not and, or, not and if")

    def __repr__(self) -> str:
        if self.is_constant and self.type is not float:
            return str(self.data).lower()
        return show(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return (
            (constant, (self.data,))
            if self.is_constant
            else (_node, (self.op, self.args, self.type, self.data))
        )

    __hash__ = object.__hash__
    __array_ufunc__ = None  # so that a numpy scalar on the left defers to the reflected operator

    def __add__(self, other: Operand) -> "Expr":
        return total((self, other))

    def __radd__(self, other: Operand) -> "Expr":
        return total((other, self))

    def __sub__(self, other: Operand) -> "Expr":
        return total((self, multiply(-1, other)))

    def __rsub__(self, other: Operand) -> "Expr":
        return total((other, -self))

    def __neg__(self) -> "Expr":
        return multiply(-1, self)

    def __mul__(self, other: Operand) -> "Expr":
        return multiply(self, other)

    def __rmul__(self, other: Operand) -> "Expr":
        return multiply(other, self)

    def __truediv__(self, other: Operand) -> "Expr":
        return call("div", self, other)

    def __rtruediv__(self, other: Operand) -> "Expr":
        return call("div", other, self)

    def __floordiv__(self, other: Operand) -> "Expr":
        return call("quot", self, other)

    def __mod__(self, other: Operand) -> "Expr":
        return call("mod", self, other)

    def __lt__(self, other: Operand) -> "Expr":
        return compare("lt", self, other)

    def __le__(self, other: Operand) -> "Expr":
        return compare("le", self, other)

    def __gt__(self, other: Operand) -> "Expr":
        return compare("gt", self, other)

    def __ge__(self, other: Operand) -> "Expr":
        return compare("ge", self, other)

    def __eq__(self, other: Operand) -> "Expr":  # type: ignore[override]
        return compare("eq", self, other) if isinstance(other, Expr | numbers.Real) else NotImplemented

    def __ne__(self, other: Operand) -> "Expr":  # type: ignore[override]
        return compare("ne", self, other) if isinstance(other, Expr | numbers.Real) else NotImplemented

    def __and__(self, other: Operand) -> "Expr":
        return all_of((self, other))

    def __or__(self, other: Operand) -> "Expr":
        return any_of((self, other))

    __rand__ = __and__
    __ror__ = __or__

    def __invert__(self) -> "Expr":
        return negate(self)


class Component(Expr):
    """One integer of the state.

    Parameters
    ----------
    name
        Its name in listings and messages.
    low, high
        Its range. A `high` of None means that it has no capacity; `capped` is then false.
    owner
        The node to which it belongs.
    place
        Where the model declares it.
    flag
        Whether it stands for a truth value, and is printed as one.
    """

    __slots__ = ("capped", "flag", "name", "owner", "place")

    def __init__(
        self,
        name: str,
        low: int = 0,
        high: int | None = None,
        owner: str = "",
        place: Location | None = None,
        flag: bool = False,
    ) -> None:
        super().__init__("component", (), None, int, low, LARGEST if high is None else high)
        self.name = name
        self.capped = high is not None
        self.owner = owner
        self.place = place
        self.flag = flag

    def __reduce__(self) -> tuple[Any, ...]:
        high = self.high if self.capped else None
        return Component, (self.name, self.low, high, self.owner, self.place, self.flag)


class Local(Expr):
    """A named value within an update: what an expression was worth at that point of it."""

    __slots__ = ("name",)

    def __init__(self, name: str, kind: type, low: Any, high: Any) -> None:
        super().__init__("local", (), None, kind, low, high)
        self.name = name

    def __reduce__(self) -> tuple[Any, ...]:
        return Local, (self.name, self.type, self.low, self.high)


_known: "weakref.WeakValueDictionary[Any, Expr]" = weakref.WeakValueDictionary()


def constant(value: Any) -> Expr:
    """A number or a truth value as an expression."""
    if not isinstance(value, bool):
        if not isinstance(value, numbers.Real):
            raise TypeError(f"{value!r} is neither a number nor an expression")
        if isinstance(value, numbers.Integral) and abs(int(value)) <= _INTEGER_LIMIT:
            value = int(value)
        else:
            value = float(value) + 0.0
    key = (type(value), value if value == value else "nan")
    if (node := _known.get(key)) is None:
        low, high = (+value, +value) if value == value else (-math.inf, math.inf)
        node = _known[key] = Expr("const", (), value, type(value), low, high)
    return node


TRUE, FALSE, ZERO, ONE = constant(True), constant(False), constant(0), constant(1)


def as_expr(value: Operand) -> Expr:
    """Turn a plain number into an expression.

    Parameters
    ----------
    value
        A number, a truth value, or an expression, which is returned as it is.

    Returns
    -------
    Expr
        The expression.

    Examples
    --------
    >>> as_expr(2).is_constant
    True
    """
    return value if isinstance(value, Expr) else constant(value)


def as_number(value: Operand) -> Expr:
    """Turn a condition into a number, which is 1 where it holds and else 0.

    Parameters
    ----------
    value
        A condition, or a number, which keeps its value.

    Returns
    -------
    Expr
        The number.

    Examples
    --------
    >>> as_number(Component("n") > 2)
    if n > 2 then 1 else 0
    """
    expr = as_expr(value)
    return where(expr, 1, 0) if expr.type is bool else expr


def as_condition(value: Operand) -> Expr:
    """Turn a number into a condition, which holds unless the number is 0.

    Parameters
    ----------
    value
        A number, or a condition, which is returned as it is.

    Returns
    -------
    Expr
        The condition.

    Examples
    --------
    >>> as_condition(Component("n"))
    n > 0
    """
    expr = as_expr(value)
    return expr if expr.type is bool else compare("ne", expr, 0)


def _node(op: str, args: tuple[Expr, ...], kind: type, data: Any = None) -> Expr:
    if all(arg.is_constant for arg in args):
        return constant(apply(op, data, [arg.data for arg in args]))
    key = (op, data, kind, *map(id, args))
    if (node := _known.get(key)) is not None:
        return node
    low, high = enclose(op, data, [(arg.low, arg.high) for arg in args])
    if kind is int and max(-low, high) > _INTEGER_LIMIT:
        return _in_reals(op, args, data)
    if low == high:
        return constant(kind(low))
    node = _known[key] = Expr(op, args, data, kind, low, high)
    memory.watch(300 + 24 * len(args), "building the model")
    return node


def _in_reals(op: str, args: tuple[Expr, ...], data: Any) -> Expr:
    """Integer arithmetic that could overflow 64 bits is done in floating point, so that nothing wraps."""
    if op == "sum":
        return total(
            [*(multiply(float(c), arg) for c, arg in zip(data[0], args, strict=True)), float(data[1])]
        )
    return _node(op, args, float)


def _kind(args: Iterable[Expr]) -> type:
    return float if any(arg.type is float for arg in args) else int


def _linear(parts: Iterable[tuple[int, Expr]]) -> tuple[dict[Expr, int], int]:
    """A weighted sum of integer expressions as (coefficient of each term, constant)."""
    terms: dict[Expr, int] = {}
    offset = 0
    for weight, part in parts:
        if part.is_constant:
            offset += weight * part.data
        elif part.op == "sum":
            offset += weight * part.data[1]
            for coefficient, term in zip(part.data[0], part.args, strict=True):
                terms[term] = terms.get(term, 0) + weight * coefficient
        else:
            terms[part] = terms.get(part, 0) + weight
    return {term: weight for term, weight in terms.items() if weight}, offset


def _sum(terms: dict[Expr, int], offset: int) -> Expr:
    if offset == 0 and list(terms.values()) == [1]:
        return next(iter(terms))
    return _node("sum", tuple(terms), int, (tuple(terms.values()), offset))


def total(terms: Iterable[Operand]) -> Expr:
    """Add any number of terms, as one flat sum.

    Parameters
    ----------
    terms
        Numbers and expressions. A condition counts as 1 or 0.

    Returns
    -------
    Expr
        The sum.

    Examples
    --------
    >>> a, b = Component("a"), Component("b")
    >>> total([a, b, a, 1])
    2 * a + b + 1
    """
    parts = [part for part in map(as_number, terms) if not (part.is_constant and part.data == 0)]
    if _kind(parts) is int:
        return _sum(*_linear((1, part) for part in parts))
    if all(part.is_constant for part in parts):
        return constant(written_sum([part.data for part in parts]))
    return parts[0] if len(parts) == 1 else _node("add", tuple(parts), float)


def multiply(left: Operand, right: Operand) -> Expr:
    a, b = as_number(left), as_number(right)
    if b.is_constant:
        a, b = b, a
    if a.is_constant and not b.is_constant:
        if a.type is int and b.type is int:
            return _sum(*_linear([(a.data, b)]))
        if a.data == 1 and b.type is float:
            return b
    return _node("mul", (a, b), _kind((a, b)))


def call(op: str, *operands: Operand) -> Expr:
    """Apply an operator that has no sign in Python.

    Parameters
    ----------
    op
        `div`, `quot`, `mod`, `pow2`, `floor`, `pow`, `log` or `exp`.
    *operands
        Its arguments.

    Returns
    -------
    Expr
        The operator's value.

    Examples
    --------
    >>> call("exp", -Component("n"))
    exp(-n)
    """
    args = tuple(map(as_number, operands))
    if op in ("quot", "mod") and _kind(args) is float:
        quotient = call("floor", args[0] / args[1])
        return quotient if op == "quot" else args[0] - args[1] * quotient
    if op in ("div", "quot") and args[1] is ONE and not args[0].is_constant:
        return args[0]
    if op == "mod" and args[0].low >= 0 and args[0].high < args[1].low:
        return args[0]
    if op == "floor" and args[0].type is int:
        return args[0]
    return _node(op, args, int if op in ("quot", "mod", "pow2", "floor") else float)


def _extreme(op: str, operands: Iterable[Operand]) -> Expr:
    args = list(dict.fromkeys(map(as_number, operands)))
    if all(arg.low > -math.inf or arg.high < math.inf for arg in args):  # none can be NaN
        if op == "min":
            best = min(args, key=lambda arg: arg.high)
            args = [arg for arg in args if arg is best or arg.low < best.high]
        else:
            best = max(args, key=lambda arg: arg.low)
            args = [arg for arg in args if arg is best or arg.high > best.low]
    return args[0] if len(args) == 1 else _node(op, tuple(args), _kind(args))


def minimum(*operands: Operand) -> Expr:
    """Take the least of the operands. Those that can never be the least are left out.

    Parameters
    ----------
    *operands
        Numbers and expressions.

    Returns
    -------
    Expr
        The least.

    Examples
    --------
    >>> minimum(Component("n", high=5), 2, 9)
    min(n, 2)
    """
    return _extreme("min", operands)


def maximum(*operands: Operand) -> Expr:
    """Take the greatest of the operands. Those that can never be the greatest are left out.

    Parameters
    ----------
    *operands
        Numbers and expressions.

    Returns
    -------
    Expr
        The greatest.

    Examples
    --------
    >>> maximum(Component("n", high=5) - 2, 0)
    max(n - 2, 0)
    """
    return _extreme("max", operands)


_MIRRORED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le", "eq": "eq", "ne": "ne"}
_OPPOSITE = {"lt": "ge", "le": "gt", "gt": "le", "ge": "lt", "eq": "ne", "ne": "eq"}


def compare(op: str, left: Operand, right: Operand) -> Expr:
    """A comparison. One of integers is arranged as people write it: `3 - x > 0` becomes `x < 3`."""
    a, b = as_number(left), as_number(right)
    if b.is_constant and b.type is float and abs(b.data) < 2**53 and b.data == int(b.data):
        b = constant(int(b.data))
    if a.type is float or b.type is float:
        return _node(op, (a, b), bool)
    terms, offset = _linear([(1, a), (-1, b)])
    if terms and all(weight < 0 for weight in terms.values()):
        op, terms, offset = _MIRRORED[op], {term: -weight for term, weight in terms.items()}, -offset
    a = _sum({term: weight for term, weight in terms.items() if weight > 0}, 0)
    b = _sum({term: -weight for term, weight in terms.items() if weight < 0}, -offset)
    if b.is_constant:
        if a.op == "if" and any(branch.is_constant for branch in a.args[1:]) and "if" not in _ops(a.args[1:]):
            return where(a.args[0], compare(op, a.args[1], b), compare(op, a.args[2], b))
        if a.op in ("min", "max") and op not in ("eq", "ne") and not {"min", "max"} & _ops(a.args):
            join = all_of if (a.op == "min") == (op in ("gt", "ge")) else any_of
            return join(compare(op, arg, b) for arg in a.args)
        if op == "le" and b.data == a.low:
            op = "eq"
        elif op == "ne" and b.data == a.low:
            op = "gt"
    return _node(op, (a, b), bool)


def _ops(args: Iterable[Expr]) -> set[str]:
    return {arg.op for arg in args}


def negate(operand: Operand) -> Expr:
    condition = as_condition(operand)
    if condition.op == "not":
        return condition.args[0]
    if condition.op in COMPARISONS and _kind(condition.args) is int:  # reals could be NaN
        return compare(_OPPOSITE[condition.op], *condition.args)
    return _node("not", (condition,), bool)


def _junction(op: str, operands: Iterable[Operand], neutral: Expr, decisive: Expr) -> Expr:
    parts: dict[Expr, None] = {}
    for condition in map(as_condition, operands):
        if condition is decisive:
            return decisive
        if condition is not neutral:
            parts.update(dict.fromkeys(condition.args if condition.op == op else (condition,)))
    return _node(op, tuple(parts), bool) if len(parts) > 1 else next(iter(parts), neutral)


def all_of(conditions: Iterable[Operand]) -> Expr:
    """Join conditions with "and".

    Parameters
    ----------
    conditions
        The conditions. A number holds unless it is 0.

    Returns
    -------
    Expr
        The condition that all hold; true if there are none.

    Examples
    --------
    >>> all_of([Component("a") > 0, Component("b") < 2])
    a > 0 and b < 2
    """
    return _junction("and", conditions, TRUE, FALSE)


def any_of(conditions: Iterable[Operand]) -> Expr:
    """Join conditions with "or".

    Parameters
    ----------
    conditions
        The conditions. A number holds unless it is 0.

    Returns
    -------
    Expr
        The condition that at least one holds; false if there are none.

    Examples
    --------
    >>> any_of([Component("a") > 0, Component("b") < 2])
    a > 0 or b < 2
    """
    return _junction("or", conditions, FALSE, TRUE)


def where(condition: Operand, then: Operand, otherwise: Operand) -> Expr:
    """Choose between two values by the state.

    Parameters
    ----------
    condition
        What decides.
    then, otherwise
        The value where the condition holds, and the value elsewhere.

    Returns
    -------
    Expr
        The choice.

    Examples
    --------
    >>> where(Component("n") > 3, 2.5, 1)
    if n > 3 then 2.5 else 1
    """
    test, a, b = as_condition(condition), as_expr(then), as_expr(otherwise)
    if a.type is bool and b.type is bool:
        return (
            a if a is b else test | b if a is TRUE else ~test | a if b is TRUE else (test & a) | (~test & b)
        )
    a, b = as_number(a), as_number(b)
    if test.is_constant or a is b:
        return b if test is FALSE else a
    return _node("if", (test, a, b), _kind((a, b)))


def rebuild(node: Expr, args: list[Expr]) -> Expr:
    """The node's operator on other arguments, simplified again."""
    match node.op:
        case "sum" if _kind(args) is int:
            return _sum(
                *_linear([*zip(node.data[0], map(as_number, args), strict=True), (node.data[1], ONE)])
            )
        case "sum":
            return _in_reals("sum", tuple(args), node.data)
        case "add":
            return total(args)
        case "mul":
            return multiply(*args)
        case "min" | "max":
            return _extreme(node.op, args)
        case "and":
            return all_of(args)
        case "or":
            return any_of(args)
        case "not":
            return negate(args[0])
        case "if":
            return where(*args)
    return compare(node.op, *args) if node.op in COMPARISONS else call(node.op, *args)
