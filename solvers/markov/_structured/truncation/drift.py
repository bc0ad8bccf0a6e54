"""What lies past a cut.

Two truncations that agree prove nothing: a queue that is slowed down by its own length can spend nearly all
its time in a second mode far out. The drift condition rules that out (Foster's criterion, with the length as
the Lyapunov function; see Meyn and Tweedie, "Markov Chains and Stochastic Stability"). It holds for a queue
if, at every length past the cut,

- no class depends on the length, or only on its ratio to others, so that the fall of the
  probabilities towards the cut goes on; or
- the queue falls faster than it rises, whatever the rest of the state is; or
- it does so on average, and the rest moves as it does at the cut.

Where it fails, the drift at sampled lengths gives an estimate of the probabilities out there.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from tcgen._base import progress
from tcgen._model.expr import LARGEST, Component, Expr, maximum, total
from tcgen._model.model import Model, State
from tcgen._model.trees import interval, substitute
from tcgen._space.truncation import queue_name

from ..._time.paths import Paths
from ..._widening import Cut
from .scaling import are_scale_free
from .stability import face_drifts

# The ratios between neighbouring lengths: of the ranges that are bounded, and of the samples.
_FINE, _COARSE = 1.1, 1.4
_FARTHEST_SAMPLE, _FARTHEST_WITH_REST, _REST_STATES = 2**21, 256, 2000


#: An intensity, and the change of each component.
_Class: TypeAlias = tuple[Expr, Mapping[Component, Expr]]


class Beyond(NamedTuple):
    """The queues for which the drift condition fails, and for some a length that the cut must pass."""

    unproved: list[Component]
    floors: dict[Component, int]


def look_beyond(model: Model, cut: Cut, tolerance: float, horizon: float) -> Beyond:
    """Check the drift condition for each queue of a cut, and where it fails look for probability.

    Nothing past the cut matters if the chain cannot get there by the time `horizon`.
    """
    found = Beyond([], {})
    for queue, cap in cut.caps.items():
        long = Component(queue.name, cap)
        classes = list(_classes_past(model, queue, long))
        parts = [part for rate, steps in classes for part in (rate, *steps.values())]
        if are_scale_free([part for part in parts if _reads([part], long)], cut.caps | {long: cap}):
            continue
        rest, start = [other for other in cut.caps if other is not queue], _longest(cut, queue)
        if (doubtful := _last_doubtful_length(model, classes, queue, long, start, rest)) is None:
            continue
        if not found.unproved and _out_of_reach(cut, horizon, tolerance):
            break
        found.unproved.append(queue)
        # With other queues, each sample is a truncation of its own.
        farthest, ratio = (_FARTHEST_WITH_REST * cap, 2) if rest else (_FARTHEST_SAMPLE, _COARSE)
        lengths = _lengths(cap, min(doubtful, farthest), ratio)
        # The chance that the cut gives its edge, or else the most that would have gone unnoticed.
        logarithm, ratios = math.log(cut.edge or tolerance), []
        for length in lengths:
            progress.status(f"looking past the truncation: {queue_name(model, queue)} at {length:,}")
            if not (drifts := face_drifts(model, start, {queue: length}, rest, _REST_STATES)):
                break
            ratios.append(max(_log_ratio(*each[queue][:2]) for each in drifts))
        for (near, far), pair in zip(pairwise(lengths), pairwise(ratios), strict=False):
            logarithm += (far - near) * max(pair)
            if max(pair) >= 0 and logarithm + 2 * math.log(far) > math.log(tolerance):
                found.floors[queue] = far
    return found


def _log_ratio(rise: float, fall: float) -> float:
    return math.log(max(rise, 1e-300)) - math.log(max(fall, 1e-300))


def _lengths(first: int, last: int, ratio: float) -> list[int]:
    lengths = [first]
    while lengths[-1] < last:
        lengths.append(min(last, max(lengths[-1] + 1, int(lengths[-1] * ratio))))
    return lengths


def _longest(cut: Cut, queue: Component) -> State:
    """The first state in which the queue is as long as the cut lets it be."""
    return cut.space.state(int(np.argmax(cut.space.layout.column(cut.space.packed, queue))))


def _last_doubtful_length(
    model: Model,
    classes: list[_Class],
    queue: Component,
    long: Component,
    start: State,
    rest: list[Component],
) -> int | None:
    """The greatest length at which the drift condition cannot be shown, or None if it holds."""
    cap = int(long.low)
    fixed: list[Expr] = []
    varying: list[Expr] = []
    steers = False
    for intensity, steps in classes:
        others = [step for component, step in steps.items() if component is not queue]
        steers |= bool(others) and _reads([intensity, *others], long)
        if queue in steps:
            term = maximum(intensity, 0) * steps[queue]
            (varying if _reads([term], long) else fixed).append(term)
    changing = total(varying)
    # An upper bound on the share of the drift that does not depend on the length.
    allowance = total(fixed).high
    if not steers and allowance + interval(changing, {long: (cap, LARGEST)})[1] >= 0:
        drifts = face_drifts(model, start, {queue: cap}, rest, _REST_STATES)
        mean = max((each[queue][0] * 1.001 - each[queue][1] for each in drifts), default=math.inf)
        allowance = min(allowance, mean - interval(changing, {long: (cap, cap)})[0])
    ranges = reversed(list(pairwise(_lengths(cap, LARGEST, _FINE))))
    return next((ends[1] for ends in ranges if not allowance + interval(changing, {long: ends})[1] < 0), None)


def _classes_past(model: Model, queue: Component, long: Component) -> Iterator[_Class]:
    """Each class's intensity and its changes, with `long` in the place of the queue."""
    for each in model.classes:
        steps = {c: substitute(value - c, {queue: long}) for c, value in each.effect.values.items()}
        moved = {c: step for c, step in steps.items() if step.low or step.high}
        yield substitute(each.intensity, {queue: long}), moved


def _reads(expressions: list[Expr], component: Component) -> bool:
    return any(c is component for expr in expressions for c in expr.components)


def _out_of_reach(cut: Cut, horizon: float, tolerance: float) -> bool:
    """Whether the chain is proved to be unlikely to reach the edge at any time up to the horizon."""
    if horizon == np.inf:
        return False
    paths, edge = Paths(cut.space, 0.1), cut.space.values([cut.at_edge])[:, 0] > 0
    start = np.arange(cut.space.size) == 0
    return bool(paths.until(paths.everywhere, edge, horizon, False, start).high[0] <= tolerance / 10)
