"""The option `response_times`, as the methods on chains take it. This module is cheap to import."""

import math
import time
from collections.abc import Callable, Iterable

from tcgen._base.errors import InputError, NotApplicableError
from tcgen._methods.options import Options
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

_PERCENTILES = "50,90,95,99,99.9"
_MOST_NUMBERS = 200

RESPONSE_SETTINGS = {
    "percentiles": f"with --response-time, the percentiles; {_PERCENTILES} by default",
    "deadlines": "with --response-time, times for which the chance of taking longer is wanted, as in 1,2.5",
}


def with_response_times(problem: Problem, options: Options, solve: Callable[[], Result]) -> Result:
    """Call `solve`, and add the response times that are asked for. Bad options are refused first."""
    if not options.response_times:
        for name in RESPONSE_SETTINGS.keys() & options.settings.keys():
            raise InputError(f"the setting {name} needs a node", "Add --response-time NODE.")
        return solve()
    from ._tagged_job import TaggedJob

    if options.times:
        raise InputError(
            "the distribution of a response time is that of the long run, so it cannot go with a time",
            "Leave out --time. For the chance of taking longer than T, write --with deadlines=T.",
        )
    if (network := problem.description.network) is None:
        cause = "this model has no stations, so it has no jobs to follow"
        raise NotApplicableError(cause, "Ask for P=? [ F<=t ... ] with --properties.", problem.place)
    percentiles = _numbers("percentiles", options.settings.get("percentiles", _PERCENTILES), 100)
    deadlines = _numbers("deadlines", options.settings.get("deadlines", ()), math.inf)
    jobs = [TaggedJob(problem, network, name, percentiles, deadlines) for name in options.response_times]
    result = solve()
    began = time.perf_counter()
    for job in {job.measure.key: job for job in jobs}.values():
        job.add_to(result, options)
    result.seconds["solve"] = result.seconds.get("solve", 0) + time.perf_counter() - began
    return result


def _numbers(name: str, given: object, above: float) -> list[float]:
    parts = given if isinstance(given, Iterable) and not isinstance(given, str) else str(given).split(",")
    try:
        numbers = sorted({float(part) for part in parts})
    except (TypeError, ValueError, OverflowError):
        numbers = [math.nan]
    wrong = not all(0 < number < above for number in numbers) or (above < math.inf and not numbers)
    if wrong or len(numbers) > _MOST_NUMBERS:
        span = "above 0" if above == math.inf else f"between 0 and {above:g}"
        remedy = f"Give up to {_MOST_NUMBERS} numbers {span}, with commas between them."
        raise InputError(f"the setting {name} cannot be {str(given)[:60]}", remedy)
    return numbers
