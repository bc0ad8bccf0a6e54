"""Widening a truncation until its values settle and nothing is left past it, and saying how sure that is."""

from dataclasses import replace

import numpy as np

from tcgen._base.errors import NotConvergedError
from tcgen._methods.options import Options
from tcgen._model import queries as q
from tcgen._model.expr import Component
from tcgen._model.model import Measure, Model, Reward
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen._problem.warm_start import WarmStart
from tcgen._space.space import StateSpace
from tcgen._space.truncation import queue_name, unbounded_components

from ..._long_run import long_run
from ..._over_time import answer
from ..._scheduled import with_schedules
from ..._widening import Cut, Limits, widen_all
from .drift import look_beyond
from .queries import Operators
from .stability import refuse_unstable

_MORE = "more states with --with states=N"


def solve(problem: Problem, model: Model, options: Options, tolerance: float, limits: Limits) -> Result:
    """Solve truncations within the limits."""
    finer, asked = replace(options, tolerance=tolerance / 10), Operators(problem.description.queries, model)
    questions = [each.question for each in asked.operators]

    def solved(space: StateSpace) -> Result:
        problem.warm_start = WarmStart()  # that of another truncation does not fit
        if model.timetable:
            return with_schedules(problem, space, options)
        if options.times or asked.parts:
            return answer(problem, space, finer, asked.parts)
        return long_run(problem, space, finer)

    horizon = max([*options.times, *map(q.horizon_of, questions)], default=0)
    horizon = np.inf if model.measures and not options.times else horizon
    watched = [Measure("", Reward(part)) for question in questions for part in q.parts_of(question)]
    plain = replace(model, measures=(*model.measures, *watched))
    # A truncation is always stable, so it would hide that a queue may never come back.
    test = refuse_unstable if horizon == np.inf else None
    queues, floors = unbounded_components(model), dict[Component, int]()
    while True:
        cut = widen_all(model, queues, solved, tolerance, limits, test, plain, floors)
        _require_usable(problem, cut, floors, horizon == np.inf)
        unproved, floors = look_beyond(model, cut, tolerance, horizon)
        if not floors:
            break
        if horizon < np.inf:  # the time may be too short to get that far
            floors = {queue: min(floor, 2 * cut.caps[queue]) for queue, floor in floors.items()}
        queues, test = list(cut.caps), None
    result = asked.answered(cut.result, tolerance, bool(options.times)) if asked.parts else cut.result
    result = _described(model, cut, result, tolerance)
    if unproved:
        names = " and ".join(queue_name(model, queue) for queue in unproved)
        result.exact = False
        result.warnings.append(
            f"it is not proved that nothing lies past the truncation: the drift condition could not be shown "
            f"for {names}, on whose length the rates depend. A search at longer queues found nothing"
        )
    if asked.filters_past(cut.caps):
        result.exact = False
        result.warnings.append("a filter saw only the states of the truncation, so its value is not proved")
    return result


def _require_usable(problem: Problem, cut: Cut, floors: dict[Component, int], long_run: bool) -> None:
    model, remedy = (
        problem.model,
        f"Lower the load, give it a capacity (nu), allow {_MORE}, or use `tcgen simulate`.",
    )
    for queue, floor in floors.items():
        if cut.caps[queue] <= floor:
            raise NotConvergedError(
                f"{queue_name(model, queue)} is too long to be truncated: it still tends to grow "
                f"at a length of about {floor:,}",
                f"Give it a capacity (nu), or allow {_MORE}.",
                queue.place or problem.place,
            )
    if not cut.is_usable:
        worst, doubt = max(cut.upper, key=lambda queue: cut.upper[queue]), "unstable, or " * long_run
        raise NotConvergedError(
            f"{queue_name(model, worst)} is {doubt}too long to be truncated: with {_where(model, cut)} "
            f"({cut.space.size:,} states), the probability at the edge is still {cut.edge:.2g}",
            remedy,
            worst.place or problem.place,
        )


def _where(model: Model, cut: Cut) -> str:
    return ", ".join(f"{queue_name(model, queue)} at {cap:,}" for queue, cap in cut.caps.items())


def _described(model: Model, cut: Cut, result: Result, tolerance: float) -> Result:
    # Properties and totals come with no distribution over the states.
    edge = None if cut.result.probabilities is None else cut.edge
    caps = {queue_name(model, queue): cap for queue, cap in cut.caps.items()}
    result = replace(
        result, probabilities=None, details={**result.details, "edge_mass": edge, "truncated_at": caps}
    )
    mass = "" if edge is None else f"; the mass at the edge is {edge:.2g}"
    result.warnings.append(f"the chain is infinite and was truncated ({_where(model, cut)}){mass}")
    if not cut.settled:
        result.warnings.append(f"not every measure has settled to the tolerance {tolerance:g}: allow {_MORE}")
    return result
