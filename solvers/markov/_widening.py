"""Solving wider and wider truncations of an infinite chain until the measures settle."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tcgen._base import progress
from tcgen._base.errors import (
    LimitError,
    Location,
    NotApplicableError,
    OutgrownError,
    OverBudgetError,
    UnboundedError,
)
from tcgen._methods.options import Options
from tcgen._model.expr import Component, Expr
from tcgen._model.model import Model, rewards_of
from tcgen._problem.result import Curve, Result, Value
from tcgen._space.explore import explore
from tcgen._space.space import StateSpace
from tcgen._space.truncation import MOST_QUEUES, behaviour, threshold, truncated

from ._measures import setting

_LEAST_GROWTH, _MOST_GROWTH = 1.2, 2.5
# A state this far out has a probability that underflows, or the truncation would not fit anyway.
_FARTHEST_START = 100_000
_RETREATS, _FURTHEST_STATES = 4, 20_000_000
#: The nominal seconds that `auto` spends on following truncations over time.
BUDGET = 15.0
# With more than this at the edge, the numbers say more about the truncation than about the model.
_MOST_EDGE = 1e-4
# A forecast of geometric tails is believed from a truncation with this share of the most states.
_FORESIGHT = 0.015


@dataclass(frozen=True)
class Limits:
    """A truncation has at most `usual` states, or up to `furthest` while it is of no use yet.

    A `thrifty` search ends as soon as it foresees that those will not do.
    """

    usual: int
    furthest: int
    thrifty: bool = False

    @classmethod
    def of(cls, options: Options, usual: int) -> "Limits":
        if given := setting(options, "states", int, 100):
            return cls(given, given)
        if options.budgeted:
            return cls(usual, usual, thrifty=True)
        return cls(_FURTHEST_STATES if options.exact else usual, _FURTHEST_STATES)


@dataclass(frozen=True, eq=False)
class Cut:
    """One truncation, solved. `edge` is the probability of the states that have lost a transition.

    `upper` is each queue's probability of being in the upper half of its room, and `at_edge` holds in the
    states of the edge.
    """

    space: StateSpace
    caps: dict[Component, int]
    result: Result
    edge: float
    upper: dict[Component, float]
    at_edge: Expr
    settled: bool = False

    @property
    def is_usable(self) -> bool:
        judged = any(value.low is not None for value in self.result)
        return self.settled or (judged and self.edge <= _MOST_EDGE)


def widen_all(
    model: Model,
    queues: Sequence[Component],
    solve: Callable[[StateSpace], Result],
    tolerance: float,
    limits: Limits,
    test: Callable[[Model, Sequence[Component]], None] | None = None,
    plain: Model | None = None,
    floors: Mapping[Component, int] | None = None,
) -> Cut:
    """Widen these queues and any others that turn out to be unbounded. `test` may refuse them first."""
    place = Location(model.name)
    if not queues:
        raise NotApplicableError("no queue is unbounded", "Use --method ctmc.", place)
    while len(queues) <= MOST_QUEUES:
        try:
            # The work of the test doubles with each queue, so a thrifty search first sees that it has hope.
            late = limits.thrifty and len(queues) > 2
            if test is not None and not late:
                test(model, queues)
            cut = widen(model, queues, solve, tolerance, limits, plain, floors)
            if test is not None and late and cut.is_usable:
                test(model, queues)
            return cut
        except UnboundedError as error:  # one that grows only while another is very long
            if not (
                more := [c for c in model.components if c.name in error.components and c not in set(queues)]
            ):
                raise
            queues = [*queues, *more]
    cause = f"more than {MOST_QUEUES} counts of jobs are unbounded, which is the limit for a truncation"
    raise NotApplicableError(cause, "Give them capacities (nu), or use `tcgen simulate`.", place)


def widen(
    model: Model,
    queues: Sequence[Component],
    solve: Callable[[StateSpace], Result],
    tolerance: float,
    limits: Limits,
    plain: Model | None = None,
    floors: Mapping[Component, int] | None = None,
) -> Cut:
    """The first truncation that has settled, or else the widest within the limits.

    Its intervals are estimates: the change from the truncation before, on top of the solver's own error.
    `plain` is a simpler model with the same queues, which says where their behaviour stops changing.
    The truncations reach past the `floors`, if they fit.
    """
    plain, retreats = plain or model, 0
    free = _starts(model, plain, queues, behaviour(plain))
    rooms = dict.fromkeys(queues, (32, 32, 12, 8, 6)[min(len(queues), 4)])
    for queue, floor in (floors or {}).items():
        free[queue], rooms[queue] = max(free[queue], floor), max(rooms[queue], floor // 4)
    aim = tolerance / 300
    last: Cut | None = None
    most = limits.usual
    while True:
        caps = {queue: free[queue] + rooms[queue] for queue in queues}
        finite, edge = truncated(model, caps, free if len(queues) > 1 else None)
        try:
            # A forecast is made from a small truncation, before a large one is paid for.
            # The first is of use only if a wider one fits too.
            share = (
                1.0 if last or not limits.thrifty else 0.5 if retreats or len(queues) < 3 else 4 * _FORESIGHT
            )
            space = explore(finite, int(most * share), caps)
            progress.status(f"truncation: solving {space.size:,} states")
            result = solve(space)
        except LimitError as error:
            retreats += 2 if limits.thrifty and last is None else 1
            if isinstance(error, OverBudgetError) and last is not None and last.is_usable:
                return last
            final = isinstance(error, UnboundedError | OutgrownError | OverBudgetError)
            if final or (last is None and retreats > 2):
                raise
            if last is None:
                free, rooms = _starts(model, plain, queues, []), dict.fromkeys(queues, 3 * (3 - retreats))
                continue
            rooms = {queue: (room + last.caps[queue] - free[queue]) // 2 for queue, room in rooms.items()}
            if retreats > _RETREATS or all(free[q] + rooms[q] <= last.caps[q] + 1 for q in queues):
                return last
            continue
        mass, upper = 0.0, dict.fromkeys(queues, 0.5)
        if result.probabilities is not None:
            mass = float(result.probabilities @ space.values([edge])[:, 0])
            for queue in queues:
                high = space.layout.column(space.packed, queue) > free[queue] + rooms[queue] // 2
                upper[queue] = float(result.probabilities[high].sum())
        cut = Cut(space, caps, result, mass, upper, edge, not queues)
        if queues:
            cut = _compared(cut, last, tolerance)
        if cut.settled:
            return cut
        if mass < 100 * aim:
            aim = min(aim, mass / 30) or aim
        if mass > _MOST_EDGE:
            hoped, steady = _edge_within(cut, free, limits.furthest)
            believed = space.size > most * (_FORESIGHT if steady else 4 * _FORESIGHT)
            if limits.thrifty and len(queues) > 1 and hoped > _MOST_EDGE and believed:
                return cut
            most = limits.furthest if hoped < _MOST_EDGE and space.size > most / 4 else most
        if not (wider := _wider(rooms, upper, aim, most / space.size)):
            return cut
        last, rooms = cut, wider


def _starts(
    model: Model, plain: Model, queues: Sequence[Component], expressions: list[Expr]
) -> dict[Component, int]:
    """For each queue the length past which the expressions and the measures change no more."""
    # A measure such as `Length >= 100` would look settled at 0 in any truncation below its threshold.
    seen = [*expressions, *rewards_of(plain).values()]
    named = {component.name: component for component in plain.components}
    levels = {queue: min(threshold(seen, named.get(queue.name, queue)), _FARTHEST_START) for queue in queues}
    return {queue: max(level, model.initial[model.position[queue]]) for queue, level in levels.items()}


def _edge_within(cut: Cut, free: Mapping[Component, int], most: int) -> tuple[float, bool]:
    """Forecast the probability at the edge of the best truncation with so many states; and say if it is safe.

    Each queue is taken to have a geometric tail of its own. The logarithm of a state's probability is then a
    sum of exponential terms, and the best truncation cuts that sum off. The forecast is too gloomy if a tail
    falls ever faster.
    """
    from scipy.special import gammaincc

    space, chances = cut.space, cut.result.probabilities
    inside, ratios = space.values([cut.at_edge])[:, 0] == 0, np.zeros((len(cut.caps), 2))
    for own, (queue, cap) in zip(ratios, cut.caps.items(), strict=True):
        lengths = space.layout.column(space.packed, queue)
        # Nothing is cut off above the states inside, so under product form these ratios are that of the tail.
        for number, first in enumerate(free[queue] + (cap - free[queue]) * part // 4 for part in (1, 2)):
            own[number] = chances[lengths > first].sum() / (chances[inside & (lengths >= first)].sum() or 1)
    steady = bool((ratios[:, 1] > 0.95 * ratios[:, 0])[ratios[:, 1] > 0.5].all())
    if ratios.min(1).max() >= 1:
        return 1.0, steady
    slopes, logarithm = -np.log(ratios.min(1).clip(1e-3)), math.log(most / space.size)
    count, rooms = len(slopes), np.array([cap - free[queue] for queue, cap in cut.caps.items()])
    # A simplex has about as many points as its volume, if each side is this much longer.
    margins = np.array([min(free[queue], 8) for queue in cut.caps]) + (count + 1) / 2
    reaches = np.geomspace(0.01, 200, 400)
    sizes = np.log((reaches[:, None] / slopes + margins) / (rooms + margins)).sum(1)
    reach = float(np.interp(logarithm, sizes, reaches))
    return float(gammaincc(count, max(reach - np.mean(slopes), 0)) - gammaincc(count, reach)), steady


def _wider(
    rooms: dict[Component, int], upper: dict[Component, float], aim: float, spare: float
) -> dict[Component, int]:
    """Choose the next capacities, at which geometric tails would have fallen to `aim`.

    The truncation may grow to at most `spare` times the states.
    """
    growths = np.array([math.log(aim) / (2 * math.log(min(max(p, 1e-300), 0.5))) for p in upper.values()])
    growths = growths.clip(_LEAST_GROWTH, _MOST_GROWTH)
    if (excess := growths.prod() / (0.9 * spare)) > 1:
        growths **= 1 - math.log(excess) / math.log(growths.prod())
    if growths.max() < 1.1:
        return {}
    return {
        queue: math.ceil(room * max(g, 1)) for (queue, room), g in zip(rooms.items(), growths, strict=True)
    }


def _compared(cut: Cut, last: Cut | None, tolerance: float) -> Cut:
    """The cut with estimated intervals, and whether they are within the tolerance."""
    if last is None:
        values = [replace(value, low=None, high=None) for value in cut.result]
        return replace(cut, result=replace(cut.result, measures=values))
    # If the edge fell by the factor q, so did the error, which is then q / (1 - q) of the change.
    fall = min(cut.edge / last.edge, 0.99) if last.edge > 0 else 0.0
    factor = max(1.0, 4 * fall / (1 - fall))
    settled, values = cut.edge <= tolerance, []
    for new, old in zip(cut.result, last.result, strict=True):
        values.append(_compared_value(new, old, factor))
        if new.value is None or old.value is None:
            settled &= new.value is old.value
        else:
            change, own = factor * abs(new.value - old.value), _error(new)
            settled &= change <= max(tolerance * abs(new.value) - own, 4 * own, 1e-280)
    curves = [_compared_curve(new, last.result.curves, factor, cut.edge) for new in cut.result.curves]
    stretches = [
        replace(
            new,
            measures=[
                _compared_value(*pair, factor) for pair in zip(new.measures, old.measures, strict=True)
            ],
        )
        for new, old in zip(cut.result.stretches, last.result.stretches, strict=True)
    ]
    result = replace(cut.result, measures=values, curves=curves, stretches=stretches)
    return replace(cut, result=result, settled=settled)


def _compared_value(new: Value, old: Value, factor: float) -> Value:
    if new.value is None or old.value is None:
        return replace(new, low=None, high=None)
    error = factor * abs(new.value - old.value) + _error(new)
    return replace(new, low=new.value - error, high=new.value + error, interval="estimate")


def _compared_curve(new: Curve, olds: Sequence[Curve], factor: float, edge: float) -> Curve:
    """A curve of probabilities. A point that the last truncation lacked is in doubt by the edge's mass."""
    known = {x: y for old in olds if old.name == new.name for x, y in zip(old.x, old.y, strict=True)}
    changes = [
        factor * abs(y - known[x]) if x in known else 4 * edge for x, y in zip(new.x, new.y, strict=True)
    ]
    errors = np.add(changes, [_error(point) for point in new.values()])
    low, high = ((np.array(new.y) + side * errors).clip(0, 1).tolist() for side in (-1, 1))
    return replace(new, low=low, high=high, interval="estimate")


def _error(value: Value) -> float:
    number = value.value or 0.0
    return max(
        [1e-14 * abs(number), *(abs(end - number) for end in (value.low, value.high) if end is not None)]
    )
