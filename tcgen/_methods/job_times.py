"""Which times of jobs a numerical method is asked for, by the model's measures and by the options."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from tcgen._base.errors import InputError, NotApplicableError
from tcgen._generator.subjects import named_subject
from tcgen._generator.wiring import Wiring
from tcgen._network.job_measures import Followed, JobMeasure, Subject
from tcgen._problem.problem import Problem

from .options import Options

_PERCENTILES = ",".join(map(str, Followed().percentiles))
_MOST_NUMBERS, _MOST_POINTS = 200, 50

RESPONSE_SETTINGS = {
    "percentiles": f"with --response-time, the percentiles; {_PERCENTILES} by default",
    "deadlines": "with --response-time, times for which the chance of taking longer is wanted, as in 1,2.5",
}


class Wanted(NamedTuple):
    """The measures of one subject, and whether its distribution function is wanted too."""

    subject: Subject
    measures: list[JobMeasure]
    curve: bool


def followed_by(options: Options) -> Followed:
    """What the options ask of response times, or a refusal."""
    for name in RESPONSE_SETTINGS.keys() & options.settings.keys() if not options.response_times else ():
        raise InputError(f"the setting {name} needs a node", "Add --response-time NODE.")
    if options.times and options.response_times:
        raise InputError(
            "the distribution of a response time is that of the long run, so it cannot go with a time",
            "Leave out --time. For the chance of taking longer than T, write --with deadlines=T.",
        )
    return Followed(
        options.response_times,
        _numbers("percentiles", options.settings.get("percentiles", _PERCENTILES), 100),
        _numbers("deadlines", options.settings.get("deadlines", ()), math.inf),
    )


def wanted_times(problem: Problem, options: Options) -> list[Wanted]:
    """List what is asked for, or refuse the options."""
    followed = followed_by(options)
    declared, network = problem.description.job_measures, problem.description.network
    if not followed.nodes and (options.times or not declared):
        return []
    if problem.description.layered is not None:
        cause = "only a simulation can follow the requests of a layered model"
        raise NotApplicableError(cause, "Use `tcgen simulate`.", problem.place)
    if network is None:
        cause = "this model has no stations, so it has no jobs to follow"
        raise NotApplicableError(cause, "Ask for P=? [ F<=t ... ] with --properties.", problem.place)
    wiring = Wiring(network, problem.registry)
    subjects = (named_subject(wiring, name, "response_time", problem.place) for name in followed.nodes)
    wanted = {subject: followed.measures(subject) for subject in subjects}
    curves = set(wanted)
    for each in declared:
        wanted.setdefault(each.subject, []).append(each)
    return [Wanted(subject, measures, subject in curves) for subject, measures in wanted.items()]


def times_of_a_curve(last: float, discrete: bool = False) -> list[float]:
    """Round times from 0 to `last` or just past it."""
    unit = 10.0 ** math.floor(math.log10(max((last or 1) / _MOST_POINTS, discrete)))
    step = next(unit * each for each in (1, 2, 5, 10) if unit * each * _MOST_POINTS >= last)
    return [float(f"{step * count:.6g}") for count in range(math.ceil(last / step) + 1)]


def _numbers(name: str, given: object, above: float) -> tuple[float, ...]:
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
    return tuple(numbers)
