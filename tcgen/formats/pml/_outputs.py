"""The statistics that a PML program's OUTPUT statements ask for."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from tcgen._base.errors import InputError, LimitError, NotApplicableError
from tcgen._methods.dispatch import solve
from tcgen._methods.options import Options
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result, Value, restricted

_DEVIATION = "length_deviation"


def answer(problem: Problem, asked: Sequence[tuple[str, str]], method: str, options: Options) -> Result:
    """The pairs of a measure and a node that are `asked`, in total and by class; with none, every measure."""
    if not any(measure == _DEVIATION for measure, _ in asked):
        result = solve(problem, method, options)
    else:
        result = _with_variances(problem, method, options)
    if not asked:
        return result
    found, wanted = _by_key(result), set(asked)
    rows = [value for value in result if value.name == "length"]
    names = dict.fromkeys(name for name, _ in asked)
    blanks = [
        Value(name, v.node, v.job_class, None) for v in rows for name in names if (name, v.node) in wanted
    ]
    if method.casefold() == "auto" and any(blank.key not in found for blank in blanks):
        # The exact methods for large networks have no second moments by class.
        with suppress(NotApplicableError, LimitError):
            found = _by_key(solve(problem, "panacea")) | found
            result.details["deviations_by_class"] = "panacea"
    if missing := [blank.key for blank in blanks if blank.key not in found]:
        result.warnings.append(
            f"{result.method} gives no {', '.join(missing[:3])}{', ...' * (len(missing) > 3)}"
        )
    return restricted(result, [found.get(blank.key, blank) for blank in blanks])


def _with_variances(problem: Problem, method: str, options: Options) -> Result:
    if method.casefold() == "auto" or "moments" in problem.registry.find("method", method).settings:
        with suppress(NotApplicableError, InputError):  # without product form no method has this setting
            return solve(problem, method, replace(options, settings={"moments": 2, **options.settings}))
    with suppress(NotApplicableError):
        return replace(solve(problem, method, replace(options, distributions=True)), curves=[])
    return solve(problem, method, options)


def _by_key(result: Result) -> dict[str, Value]:
    """Index the values by key, and add a standard deviation for each variance."""
    values = list(result)
    for variance in (value for value in result if value.name == "length_variance"):
        ends = variance.value, variance.low, variance.high
        value, low, high = (None if end is None else math.sqrt(max(end, 0)) for end in ends)
        values.append(replace(variance, name=_DEVIATION, value=value, low=low, high=high))
    return {value.key: value for value in values}
