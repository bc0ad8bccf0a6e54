"""What each operator computes: on numbers, and on intervals of numbers.

Real arithmetic is IEEE 754, so nothing raises: 1/0 is infinite and 0/0 is NaN. The compiled code agrees.

| operator | meaning |
|---|---|
| `sum` | integers only: `data` = (coefficients, constant), one coefficient an argument |
| `add`, `mul`, `div` | the sum of reals from left to right; a product; real division |
| `quot`, `mod` | integer division rounded down and its remainder; by zero they give 0 and the dividend |
| `pow2` | 2 to an integer power, which is clamped to 0..62 |
| `floor` | to an integer, clamped to ±2^53; NaN gives 0 |
| `pow`, `log`, `exp`, `min`, `max` | as usual; `log` is natural |
| `lt`, `le`, `gt`, `ge`, `eq`, `ne`, `and`, `or`, `not`, `if` | comparisons, logic, and the conditional |
"""

import math
import operator
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import reduce
from typing import Any, TypeAlias

Number: TypeAlias = bool | int | float
Interval: TypeAlias = tuple[Any, Any]

ANY: Interval = (-math.inf, math.inf)  # and perhaps NaN
FLOOR_LIMIT = 2**53
COMPARISONS = ("lt", "le", "gt", "ge", "eq", "ne")


def _divide(a: float, b: float) -> float:
    if b:
        return float(a) / float(b)
    return math.nan if not a or a != a else math.copysign(math.inf, a) * math.copysign(1, b)


def _power(a: float, b: float) -> float:
    try:
        return math.pow(a, b)
    except (OverflowError, ValueError):
        if a < 0 and b != int(b):
            return math.nan
        return math.copysign(math.inf, a) if b % 2 == 1 else math.inf


def _floor(a: float) -> int:
    return 0 if a != a else math.floor(max(-FLOOR_LIMIT, min(a, FLOOR_LIMIT)))


def _exp(a: float) -> float:
    try:
        return math.exp(a)
    except OverflowError:
        return math.inf


def _extreme(pick: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: math.nan if any(value != value for value in values) else pick(values)


_ON_NUMBERS: dict[str, Callable[..., Any]] = {
    "add": lambda *terms: reduce(operator.add, map(float, terms)),
    "mul": operator.mul,
    "div": _divide,
    "quot": lambda a, b: a // b if b else 0,
    "mod": lambda a, b: a % b if b else a,
    "pow2": lambda a: 1 << max(0, min(a, 62)),
    "floor": _floor,
    "pow": _power,
    "log": lambda a: math.log(a) if a > 0 else -math.inf if a == 0 else math.nan,
    "exp": _exp,
    "min": _extreme(min),
    "max": _extreme(max),
    "and": lambda *conditions: all(conditions),
    "or": lambda *conditions: any(conditions),
    "not": operator.not_,
    "if": lambda condition, then, otherwise: then if condition else otherwise,
    **{name: getattr(operator, name) for name in COMPARISONS},
}


def apply(op: str, data: Any, values: Sequence[Any]) -> Any:
    """The operator's value."""
    if op == "sum":
        return data[1] + sum(map(operator.mul, data[0], values))
    return _ON_NUMBERS[op](*values)


def written_sum(numbers: Sequence[float]) -> float:
    """Add numbers as the decimals in which they were written, so that no digits cancel.

    Parameters
    ----------
    numbers
        The terms. If one needs more than 15 digits, all are added as the binary numbers that they are.

    Returns
    -------
    float
        The sum.

    Examples
    --------
    >>> written_sum([1, -0.999999]), 1 - 0.999999
    (1e-06, 1.0000000000287557e-06)
    """
    texts = [f"{number:.15g}" for number in numbers]
    if all(
        math.isfinite(number) and float(text) == number for number, text in zip(numbers, texts, strict=True)
    ):
        return float(sum(map(Decimal, texts)))
    return math.fsum(numbers) if sum(map(abs, numbers)) < math.inf else sum(numbers, 0.0)


def enclose(op: str, data: Any, spans: Sequence[Interval]) -> Interval:
    """An interval that holds the operator's value. Conditions are intervals within (0, 1)."""
    if op == "sum":
        ends = [(c * a, c * b) if c > 0 else (c * b, c * a) for c, (a, b) in zip(data[0], spans, strict=True)]
        return data[1] + sum(low for low, _ in ends), data[1] + sum(high for _, high in ends)
    lows, highs = zip(*spans, strict=True)
    if op == "if":
        if lows[0] == highs[0]:
            return spans[1 if lows[0] else 2]
        return min(lows[1:]), max(highs[1:])
    if op in COMPARISONS:
        return (0, 1) if ANY in spans else _compare(op, *spans)
    if op == "not":
        return 1 - highs[0], 1 - lows[0]
    if op in ("pow2", "floor", "and", "or"):
        return int(apply(op, data, lows)), int(apply(op, data, highs))
    if op == "mod":
        (low, high), (least, most) = spans
        if lows == highs:
            return (apply(op, data, lows),) * 2
        if least > 0:
            return (
                (low, high)
                if low >= 0 and high < least
                else (0, min(most - 1, high) if low >= 0 else most - 1)
            )
        return min(low, least, 0), max(high, most, 0)
    if op == "quot" and lows[1] <= 0 <= highs[1]:
        return -max(-lows[0], highs[0]), max(-lows[0], highs[0])
    if ANY in spans:
        return ANY
    ends = _extremes(op, lows, highs)
    if not ends or any(end != end for end in ends):
        return ANY
    return min(ends), max(ends)


def _extremes(op: str, lows: Sequence[Any], highs: Sequence[Any]) -> list[Any]:
    """Values among which the least and the greatest lie; none if that is not known."""
    if op in ("min", "max"):
        return [apply(op, None, lows), apply(op, None, highs)]
    if op == "add":
        opposed = -math.inf in lows and math.inf in highs
        return [] if opposed else [apply(op, None, lows), apply(op, None, highs)]
    if not all(map(math.isfinite, (*lows, *highs))):
        return []
    if op == "mul" or op == "quot" or (op == "div" and not lows[1] <= 0 <= highs[1]):
        return [apply(op, None, (a, b)) for a in (lows[0], highs[0]) for b in (lows[1], highs[1])]
    # The C library's functions are monotone only to within rounding, hence the margins.
    if op == "pow" and (lows[0] > 0 or (lows[0] == 0 and lows[1] > 0)):
        ends = [_power(a, b) for a in (lows[0], highs[0]) for b in (lows[1], highs[1])]
    elif op in ("exp", "log"):
        ends = [apply(op, None, lows), apply(op, None, highs)]
    else:
        return []
    return [end * margin for end in ends for margin in (1 - 1e-14, 1 + 1e-14)]


def _compare(op: str, left: Interval, right: Interval) -> Interval:
    if op in ("gt", "ge"):
        return _compare("l" + op[1], right, left)
    if op in ("lt", "le"):
        return int(_ON_NUMBERS[op](left[1], right[0])), int(_ON_NUMBERS[op](left[0], right[1]))
    always = int(left[0] == left[1] == right[0] == right[1])
    ever = int(left[0] <= right[1] and right[0] <= left[1])
    return (always, ever) if op == "eq" else (1 - ever, 1 - always)
