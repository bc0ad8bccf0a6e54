"""From the bounds on formulas to the values of a result."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from tcgen._base.recursion import deep_stack
from tcgen._model.expr import Expr
from tcgen._model.model import Measure, Reward
from tcgen._model.queries import Operator, Query, Summary
from tcgen._problem.result import Result, Value

from ..values import bounded, too_wide

Ends = tuple[float, float]


def add_answers(
    result: Result,
    queries: Mapping[Query, Sequence[Expr]],
    bounds: Callable[[Expr], Ends],
    tolerance: float,
    at_end: bool,
) -> None:
    """Put the queries' values among the result's measures, each at its position or all `at_end`.

    Each query comes with its `formulas_of`.
    """
    merged, values, extra = list(result.measures), [], 0
    for query, formulas in queries.items():
        with deep_stack():
            ends = [bounds(each) for each in formulas]
        names = [query.name]
        if len(ends) > 1 and ends[0][1] < ends[1][0]:
            names = [f"min({query.name})", f"max({query.name})"]
            result.warnings.append(
                f"{query.name} depends on the state, so its least and greatest value are given"
            )
        else:
            ends = [(ends[0][0], ends[-1][1])]
        own = [_value(name, query, *each, result.warnings) for name, each in zip(names, ends, strict=True)]
        position = len(merged) if at_end else min(query.position + extra, len(merged))
        merged[position:position], extra = own, extra + len(own) - 1
        values += own
    result.measures = merged
    result.warnings += too_wide(values, tolerance)


def formulas_of(query: Query) -> list[Expr]:
    """The formula, or for a range those of its two ends."""
    asked = query.formula.question if isinstance(query.formula, Operator) else None
    if isinstance(asked, Summary) and asked.how == "range":
        return [
            Operator(each, query.place) for each in (replace(asked, how="min"), replace(asked, how="max"))
        ]
    return [query.formula]


def _value(name: str, query: Query, low: float, high: float, warnings: list[str]) -> Value:
    if query.formula.type is bool and low != high:
        warnings.append(
            f"{name} is undecided, too close to call: its threshold lies within the value's interval"
        )
        return Value(name, None, None, None)
    if low == high and math.isinf(low):
        warnings.append(f"{name} is infinite: its goal may never be reached, or its reward never ends")
    elif not math.isfinite(high - low):
        warnings.append(f"{name} has no value: it is undefined, too large, or could not be bounded")
    return bounded(Measure(name, Reward()), low, high)
