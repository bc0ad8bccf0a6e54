"""The measures of a chain with schedules: at times, and in the long run over each stretch of a period."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tcgen._base.errors import InputError, NotApplicableError
from tcgen._methods.options import Options
from tcgen._model.expr import Expr
from tcgen._model.model import Measure, Reward, has_own_value_in_a_span
from tcgen._problem.problem import Problem
from tcgen._problem.result import Curve, Result, Stretch, Value, value_of
from tcgen._space.space import StateSpace

from ._long_run import TOLERANCE, ratio
from ._steady.chain import UNIT, Vector
from ._time.bounds import Approximation
from ._time.lengths import Lengths
from ._time.measures import means_under
from ._time.schedules.periodic import periodic_start
from ._time.schedules.stretches import Stretches
from ._time.values import bounded, too_wide


def with_schedules(problem: Problem, space: StateSpace, options: Options) -> Result:
    """The model's measures at `options.times`, or else in the long run."""
    began, model = time.perf_counter(), space.model
    if model.discrete or str(options.settings.get("accumulated", "false")).lower() != "false":
        what = "a model that moves in steps" if model.discrete else "totals up to a time"
        raise NotApplicableError(
            f"schedules are not solved for {what}", "Use `tcgen simulate`.", problem.place
        )
    stretches, means = Stretches(space), _Means(space, options.distributions)
    if options.times:
        model.require_exact_start()
        result = _at_times(stretches, means, sorted(set(options.times)))
    elif stretches.timetable.period == math.inf:
        cause, remedy = (
            "a schedule without a period has no long run",
            "Give it a period, or ask for a --time.",
        )
        raise InputError(cause, remedy, stretches.timetable.stretch.place)
    else:
        result = _long_run(stretches, means)
    result.warnings += too_wide(result.measures, options.tolerance or TOLERANCE)
    if not (options.bounds and result.exact) or model.approximate:
        result.measures = _bare(result.measures)
        result.stretches = [replace(each, measures=_bare(each.measures)) for each in result.stretches]
        result.curves = [replace(each, low=None, high=None, interval="none") for each in result.curves]
    fields = {
        name: getattr(result, name) for name in ("exact", "warnings", "curves", "stretches", "probabilities")
    }
    return problem.result(
        "ctmc", result.measures, space, seconds={"solve": time.perf_counter() - began}, **fields
    )


def _bare(values: Sequence[Value]) -> list[Value]:
    return [replace(each, low=None, high=None) for each in values]


class _Means:
    """Turns distributions into bounds on the rewards, and those into values."""

    def __init__(self, space: StateSpace, distributions: bool) -> None:
        self.space, model = space, space.model
        assert model.timetable is not None
        changes = tuple(each for each in model.classes if model.timetable.stretch in each.effect.values)
        steady = replace(model, classes=tuple(each for each in model.classes if each not in changes))
        self._queues = [
            Lengths.of(each, space)
            for each in model.measures
            if distributions and each.name == "length" and each.per is None and each.reward.state.type is int
        ]
        rewards = [r for each in model.measures for r in (each.reward, each.per) if r]
        rewards += [Reward(indicator) for queue in self._queues for indicator in queue.indicators]
        self._rewards = list(dict.fromkeys(rewards))
        #: What each reward earns in a unit of time; and when a stretch ends, over the length of that.
        self.rates = [steady.reward_rate(each) for each in self._rewards]
        changing = replace(model, classes=changes)
        self.impulses = [changing.reward_rate(Reward(counters=each.counters)) for each in self._rewards]

    def under(self, distribution: Approximation, rewards: Sequence[Expr]) -> Vector:
        """The lower and the upper bounds, as two rows."""
        return np.array(means_under(self.space, [distribution], rewards, 1.0)[0])[:, 0]

    def values(
        self, ends: Vector, measures: Sequence[Measure], moment: float | None = None
    ) -> Iterator[Value]:
        known = dict(zip(self._rewards, ends.T.tolist(), strict=True))
        for each in measures:
            if each.per is None:
                yield bounded(each, known[each.reward][0], known[each.reward][1], moment)
            else:
                above, below = (
                    ((low + high) / 2, low, high) for low, high in (known[each.reward], known[each.per])
                )
                yield value_of(each, *ratio(above, below), "bound", moment)

    def spreads(self, ends: Vector, moment: float | None = None) -> tuple[list[Value], list[Curve]]:
        """The variance and the distribution of each queue's length."""
        known: Mapping[Expr, tuple[float, float]] = {
            reward.state: (low, high)
            for reward, (low, high) in zip(self._rewards, ends.T.tolist(), strict=True)
            if not reward.counters
        }
        variances = [
            bounded(replace(each.measure, name="length_variance"), *each.variance(known), moment)
            for each in self._queues
        ]
        return variances, [each.curve(known, moment) for each in self._queues]


def _in_a_span(means: _Means) -> list[Measure]:
    return [each for each in means.space.model.measures if has_own_value_in_a_span(each)]


def _at_times(stretches: Stretches, means: _Means, times: Sequence[float]) -> Result:
    result = Result("", "", [])
    for moment, distribution in zip(times, stretches.distributions(times), strict=True):
        ends = means.under(distribution, means.rates)
        variances, curves = means.spreads(ends, moment)
        result.measures = [*result, *means.values(ends, _in_a_span(means), moment), *variances]
        result.curves += curves
        result.probabilities = distribution.vector
    return result


def _long_run(stretches: Stretches, means: _Means) -> Result:
    current, timetable = periodic_start(stretches), stretches.timetable
    result = Result("", "", [], exact=current.absolute < math.inf, probabilities=np.zeros(stretches.size))
    if not result.exact:
        current = current._replace(absolute=0.0)
        result.warnings.append(
            "no bounds are proved: some states do not lead to the likeliest, or only after very many periods"
        )
    sums = np.zeros((len(stretches.all), 2, len(means.rates)))
    for number, each in enumerate(stretches.all):
        spent = stretches.whole(each, each.after(current, each.length, accumulate=True))
        end = each.after(current, each.length)
        sums[number] += means.under(spent, means.rates)
        sums[(number + 1) % len(sums)] += (
            means.under(stretches.whole(each, end), means.impulses) * each.length
        )
        current = each.jumped(end)
        result.probabilities += spent.vector / timetable.period
    sums += np.abs(sums) * np.array([[-1], [1]]) * UNIT * (len(sums) + 8)
    for start, last, own in zip(timetable.starts, timetable.ends, sums, strict=True):
        result.stretches.append(
            Stretch(start, last, list(means.values(own / (last - start), _in_a_span(means))))
        )
    variances, result.curves = means.spreads(whole := sums.sum(0) / timetable.period)
    result.measures = [*means.values(whole, means.space.model.measures), *variances]
    return result
