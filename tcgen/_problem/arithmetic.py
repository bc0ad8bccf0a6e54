"""Sums and quotients of values that have intervals.

The ends are combined, so a bound stays a bound, and a confidence interval becomes wider than it need be.
"""

from collections.abc import Iterable, Sequence

from .result import Interval, Value

_NOTHING = Value("", None, None, None)


def _kind(values: Sequence[Value]) -> Interval:
    """The kind of interval that they all have. A value of 0 needs none."""
    kinds = {
        each.interval if None not in (each.low, each.high) else "none"
        for each in values
        if each.value or each.high
    }
    return kinds.pop() if len(kinds) == 1 else "none"


def weighted_sum(parts: Iterable[tuple[Value | None, float]]) -> Value:
    """The sum has no value if a part with a weight has none."""
    terms = [(value or _NOTHING, weight) for value, weight in parts if weight]
    if any(value.value is None for value, _ in terms):
        return _NOTHING
    total = sum((value.value or 0) * weight for value, weight in terms)
    if (kind := _kind([value for value, _ in terms])) == "none":
        return Value("", None, None, total)
    ends = [sorted(((value.low or 0) * weight, (value.high or 0) * weight)) for value, weight in terms]
    return Value("", None, None, total, sum(low for low, _ in ends), sum(high for _, high in ends), kind)


def quotient(over: Value, under: Value) -> Value:
    """The quotient of two values that are not negative."""
    if over.value is None or not under.value:
        return _NOTHING
    if (kind := _kind([over, under])) == "none" or not (under.low and under.high and under.low > 0):
        return Value("", None, None, over.value / under.value)
    low, high = max(over.low or 0, 0) / under.high, (over.high or 0) / under.low
    return Value("", None, None, over.value / under.value, low, high, kind)
