"""Measures at a time, and the queries of a property file, on a generated chain."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tcgen._base.errors import InputError
from tcgen._base.recursion import deep_stack
from tcgen._methods.options import Options
from tcgen._model.model import Measure, Model, Reward
from tcgen._model.queries import Query
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result, Value
from tcgen._space.space import StateSpace

from ._long_run import TOLERANCE, long_run
from ._time.lengths import Lengths
from ._time.logic.answers import add_answers, formulas_of
from ._time.logic.formulas import Formulas
from ._time.measures import means_at
from ._time.paths import Paths
from ._time.values import bounded, too_wide


def answer(problem: Problem, space: StateSpace, options: Options, queries: Sequence[Query]) -> Result:
    """The model's measures at `options.times`, or else in the long run; and then the queries."""
    model, began = space.model, time.perf_counter()
    require_start(problem, model, options)
    paths = Paths(space, options.tolerance or TOLERANCE)
    if options.times:
        result = _at_times(problem, paths, options)
    elif model.measures or options.distributions:
        result = long_run(problem, space, options)
    else:
        result = problem.result("ctmc", [], space)

    def steady(reward: Reward) -> tuple[float, float]:
        alone = replace(space, model=replace(model, measures=(Measure("S", reward),)))
        finer = replace(options, times=(), distributions=False, bounds=True, tolerance=paths.tolerance / 8)
        value = long_run(problem, alone, finer).measures[0]
        return -math.inf if value.low is None else value.low, math.inf if value.high is None else value.high

    if options.times:
        result.warnings += too_wide(result.measures, paths.tolerance)
    formulas = Formulas(paths, steady)
    for query in queries:
        with deep_stack():
            formulas.check(query.faults)
            for number, listing in enumerate(query.listings):
                title = query.name + f" ({number + 1})" * (len(query.listings) > 1)
                result.details = {**result.details, title: formulas.listing(*listing)}
    add_answers(
        result,
        {each: formulas_of(each) for each in queries},
        formulas.initially,
        paths.tolerance,
        bool(options.times),
    )
    result.seconds["solve"] = time.perf_counter() - began
    return result


def require_start(problem: Problem, model: Model, options: Options) -> None:
    """Refuse a model that has no one state to start from."""
    model.require_exact_start()
    if options.times and problem.description.several_initial_states:
        cause = "the model has several initial states, and --time needs one"
        raise InputError(
            cause, "Fix every variable, or ask for a property such as R=? [ I=10 ].", problem.place
        )


def times_of(problem: Problem, model: Model, options: Options) -> tuple[list[float], bool]:
    """Return the times in their order, and whether the totals up to them are wanted."""
    times = sorted(set(options.times))
    for each in times:
        if model.discrete and each != int(each):
            cause = f"the time {each:g} is no whole number of steps, and the model moves in steps"
            raise InputError(cause, "Give whole numbers, as in --time 0..20:1.", problem.place)
    wish = str(options.settings.get("accumulated", "false")).lower()
    if wish not in ("true", "false"):
        raise InputError(f"accumulated cannot be {wish}", "Write --with accumulated=true.")
    if wish == "true" and options.distributions:
        raise InputError("a distribution cannot be accumulated", "Leave out one of the two options.")
    return times, wish == "true"


def _at_times(problem: Problem, paths: Paths, options: Options) -> Result:
    model = paths.space.model
    times, accumulate = times_of(problem, model, options)
    # A ratio such as a response time rests on Little's law, which says nothing about a moment.
    measures = {each: model.reward_rate(each.reward) for each in model.measures if each.per is None}
    queues = [
        Lengths.of(each, paths.space)
        for each, reward in measures.items()
        if options.distributions and each.name == "length" and reward.type is int
    ]
    rewards = list(dict.fromkeys([*measures.values(), *(r for queue in queues for r in queue.indicators)]))
    bounds, vector = means_at(paths, rewards, times, accumulate)
    values, curves = [], []
    for moment, lows, highs in zip(times, *bounds, strict=True):
        means = dict(zip(rewards, zip(lows.tolist(), highs.tolist(), strict=True), strict=True))
        values += [bounded(each, *means[reward], moment) for each, reward in measures.items()]
        for queue in queues:
            values.append(
                bounded(replace(queue.measure, name="length_variance"), *queue.variance(means), moment)
            )
            curves.append(queue.curve(means, moment))
    return result_at_times(problem, values, paths.space, accumulate, curves=curves, probabilities=vector)


def result_at_times(
    problem: Problem, values: Sequence[Value], space: Any, accumulate: bool, **fields: Any
) -> Result:
    undefined = dict.fromkeys(value.key for value in values if value.value is None)
    return problem.result(
        "ctmc",
        values,
        space,
        details={"measures_are": "totals up to the time"} if accumulate else {},
        warnings=[f"{key} has no value, because it is not finite in every state" for key in undefined],
        **fields,
    )
