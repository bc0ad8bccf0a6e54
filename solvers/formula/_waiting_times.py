"""Percentiles, probabilities and curves, from the tails that a closed form gives."""

from collections.abc import Callable
from functools import partial

import numpy as np

from tcgen._methods.job_times import Wanted, times_of_a_curve
from tcgen._network.job_measures import JobMeasure
from tcgen._problem.result import Curve, Value, value_of

from ._forms.base import COARSE, FINE, ROUGH, ClosedForm, Tail


def _quantile(tail: Tail, chance: float, last: float) -> float:
    """The least time that is exceeded with at most this chance."""
    low, high = 0.0, last * (tail(0) > chance)
    while high - low > 1e-14 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if tail(middle) > chance else (low, middle)
    return high


def _estimate(
    form: ClosedForm, tails: Callable[[float, int], Tail], wanted: JobMeasure
) -> tuple[float, float]:
    """A percentile or a probability, and its error."""
    if wanted.test:
        strict = wanted.test in ("lt", "ge")
        if wanted.number:
            time = wanted.number * (1 - 1e-12 if strict else 1 + 1e-12)
            fine, coarse = (tails(time, n)(time) for n in (FINE, COARSE))
        else:
            fine = coarse = 1.0 if strict else tails(1, ROUGH)(0)
        return fine if wanted.test in ("gt", "ge") else 1 - fine, abs(
            fine - coarse
        ) + form.noise + form.rounding * fine
    chance, last = (100 - wanted.number) / 100, max(each.mean for each in form.queue.streams) or 1.0
    if chance <= 100 * form.noise:
        return np.nan, np.nan
    while tails(last, ROUGH)(0.75 * last) > chance:
        last *= 2
    tail, rough = (tails(last, n) for n in (FINE, COARSE))
    time, error = _quantile(tail, chance, last), form.noise + form.rounding * chance
    return time, max(abs(_quantile(rough, chance + noise, last) - time) for noise in (-error, error))


def times_at(form: ClosedForm, wanted: Wanted) -> tuple[list[Value], list[Curve]]:
    """The wanted measures of the time at one queue."""
    subject, names = wanted.subject, form.queue.centre.class_names
    own = [
        each for each in form.queue.streams if subject.job_class in (None, names.get(each.visit.job_class))
    ]
    if not own:
        return [value_of(each.measure, None) for each in wanted.measures], []
    tails, values, longest = partial(form.tail, subject.quantity, own), [], 0.0
    for each in wanted.measures:
        number, error = _estimate(form, tails, each)
        ends = (max(number - error, 0), number + error if each.test is None else min(number + error, 1))
        low, high = sorted(each.factor * end + each.offset for end in ends)
        values.append(value_of(each.measure, each.factor * number + each.offset, low, high, "estimate"))
        longest = max(longest, 0 if each.test else number)
    if not wanted.curve:
        return values, []
    times = times_of_a_curve(longest)
    fine, coarse = (1 - np.array([*map(tails(times[-1] or 1, n), times)]) for n in (FINE, COARSE))
    lows, highs = (
        (fine + side * (abs(fine - coarse) + form.noise + form.rounding)).clip(0, 1).tolist()
        for side in (-1, 1)
    )
    title = f"distribution of {subject.key}"
    return values, [Curve(title, "time", "probability within", times, fine.tolist(), lows, highs, "estimate")]
