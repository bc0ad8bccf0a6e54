"""Solving wider and wider truncations of an infinite chain until the measures settle."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tcgen._base import progress
from tcgen._base.errors import LimitError, Location, NotApplicableError, OutgrownError, UnboundedError
from tcgen._model.expr import Component, Expr
from tcgen._model.model import Model
from tcgen._problem.result import Curve, Result, Value
from tcgen._space.explore import explore
from tcgen._space.space import StateSpace
from tcgen._space.truncation import behaviour, threshold, truncated

from ._measures import rewards_of

_LEAST_GROWTH, _MOST_GROWTH = 1.2, 2.5
# A state this far out has a probability that underflows, or the truncation would not fit anyway.
_FARTHEST_START = 100_000
_MOST_QUEUES, _RETREATS = 6, 4
# With more than this at the edge, the numbers say more about the truncation than about the model.
_MOST_EDGE = 1e-4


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
    most: int,
    test: Callable[[Model, Sequence[Component]], None] | None = None,
    plain: Model | None = None,
    floors: Mapping[Component, int] | None = None,
) -> Cut:
    """Widen these queues and any others that turn out to be unbounded. `test` may refuse them first."""
    place = Location(model.name)
    if not queues:
        raise NotApplicableError("no queue is unbounded", "Use --method ctmc.", place)
    while len(queues) <= _MOST_QUEUES:
        try:
            if test is not None:
                test(model, queues)
            return widen(model, queues, solve, tolerance, most, plain, floors)
        except UnboundedError as error:  # one that grows only while another is very long
            if not (
                more := [c for c in model.components if c.name in error.components and c not in set(queues)]
            ):
                raise
            queues = [*queues, *more]
    cause = f"{len(queues)} queues are unbounded, and the truncation takes {_MOST_QUEUES}"
    raise NotApplicableError(cause, "Give them capacities (nu), or use `tcgen simulate`.", place)


def widen(
    model: Model,
    queues: Sequence[Component],
    solve: Callable[[StateSpace], Result],
    tolerance: float,
    most: int,
    plain: Model | None = None,
    floors: Mapping[Component, int] | None = None,
) -> Cut:
    """The first truncation that has settled, or else the widest of at most `most` states.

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
    while True:
        caps = {queue: free[queue] + rooms[queue] for queue in queues}
        finite, edge = truncated(model, caps, free if len(queues) > 1 else None)
        try:
            space = explore(finite, most)
            progress.status(f"truncation: solving {space.size:,} states")
            result = solve(space)
        except LimitError as error:
            retreats += 1
            if isinstance(error, UnboundedError | OutgrownError) or (last is None and retreats > 2):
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
