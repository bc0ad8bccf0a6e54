"""The drift test for any number of unbounded queues.

A face is a set of queues that are held very long while the rest of the model runs. If the rest settles
and no queue of the face falls on average, the chain can leave along it for good (Fayolle, Malyshev and
Menshikov, "Topics in the Constructive Theory of Countable Markov Chains"). Faces are tried from the largest
down, because a larger one tells whether the rest of a smaller one can settle. Finding no such face does
not prove stability, so the truncation must still settle.
"""

import heapq
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from tcgen._base import progress
from tcgen._base.errors import TcgenError, UnboundedError
from tcgen._methods.options import Options
from tcgen._model.expr import Component, Expr, constant, maximum, total, where
from tcgen._model.interpreter import firings
from tcgen._model.model import Measure, Model, Reward, State
from tcgen._model.transitions import TransitionClass
from tcgen._model.trees import substitute
from tcgen._model.updates import simultaneous
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen._space.graph import strong_components
from tcgen._space.space import StateSpace
from tcgen._space.truncation import queue_name, threshold

from ..._long_run import long_run
from ..._measures import unstable
from ..._widening import Limits, widen
from ..geometric import NO_DRIFT

#: For each queue of a face: the rates at which it rises and falls, and whether it fails to fall on average.
_Drifts = dict[Component, tuple[float, float, bool]]

_LONG = 2**29
_FACE_STATES = 100_000
_LEAD, _PATIENCE, _FARTHEST = 6, 300, 20_000


def refuse_unstable(model: Model, queues: Sequence[Component]) -> None:
    """Raise an `InputError` that names the queues, if some provably never come back."""
    # Only guards and updates can tie other components, such as the busy servers, to a queue's length.
    shape = [each.guard for each in model.classes]
    shape += [value - c for each in model.classes for c, value in each.effect.values.items()]
    floors = {queue: min(threshold(shape, queue), _FARTHEST) for queue in queues}
    faces: dict[frozenset[Component], list[_Drifts]] = {}
    for size in range(len(queues), 0, -1):
        for face in combinations(queues, size):
            held = frozenset(face)
            larger = (
                (other - held, each) for other, found in faces.items() if other > held for each in found
            )
            if any(all(drifts[queue][2] for queue in extra) for extra, drifts in larger):
                continue
            progress.status(f"testing the drift of {', '.join(queue_name(model, queue) for queue in face)}")
            if (start := _far_state(model, face, floors)) is None:
                continue
            rest = [queue for queue in queues if queue not in held]
            # Unequal lengths, so that no tie between two queues decides.
            faces[held] = face_drifts(model, start, {q: _LONG + 999 * at for at, q in enumerate(face)}, rest)
            for drifts in faces[held]:
                if _escapes(drifts) and (size == 1 or _keeps_course(model, start, drifts, rest)):
                    rising = {q: flows for q, flows in drifts.items() if flows[0] > flows[1] * (1 + 1e-6)}
                    named = rising or drifts
                    flows = {queue_name(model, queue): each[:2] for queue, each in named.items()}
                    raise unstable(model, flows, next(iter(named)).place)


def _escapes(drifts: _Drifts) -> bool:
    return all(stays for *_, stays in drifts.values())


def _keeps_course(model: Model, start: State, drifts: _Drifts, rest: list[Component]) -> bool:
    """Whether the queues also escape at the proportions that their drifts lead to. Rates may compare them."""
    speeds = {queue: max(rise - fall, 0) for queue, (rise, fall, _) in drifts.items()}
    fastest = max(speeds.values()) or 1
    lengths = {queue: _LONG // 16 + int(_LONG * speed / fastest) for queue, speed in speeds.items()}
    return any(map(_escapes, face_drifts(model, start, lengths, rest)))


def _far_state(model: Model, face: Sequence[Component], floors: Mapping[Component, int]) -> State | None:
    """A reachable state in which the face's queues are long and the others short, by a best-first search."""
    start = dict(zip(model.components, model.initial, strict=True))
    goals = [(model.position[q], max(floors[q], start[q]) + _LEAD) for q in face]
    others = [(model.position[q], start[q]) for q in floors if q not in set(face)]

    def distance(state: State) -> float:
        excess = sum(max(0, state[at] - usual) for at, usual in others)
        return sum(max(0, goal - state[at]) for at, goal in goals) + 0.25 * max(0, excess - _LEAD // 3)

    heap, seen = [(distance(model.initial), 0, model.initial)], {model.initial}
    best, idle = heap[0][0], 0
    while heap and idle < _PATIENCE:
        left, _, state = heapq.heappop(heap)
        if left == 0:
            return state
        best, idle = (left, 0) if left < best else (best, idle + 1)
        for firing in firings(model, state):
            if firing.target not in seen:
                seen.add(firing.target)
                heapq.heappush(heap, (distance(firing.target), len(seen), firing.target))
    return None


def _held(model: Model, start: State, lengths: Mapping[Component, int]) -> Model:
    """The model with some queues fixed. Its measures are the rise and the fall of each in turn."""
    fixed = {queue: constant(length) for queue, length in lengths.items()}
    classes = []
    flows: dict[Component, tuple[list[Expr], list[Expr]]] = {queue: ([], []) for queue in lengths}
    for each in model.classes:
        guard, rate = substitute(each.guard, fixed), substitute(each.rate, fixed)
        values = {c: substitute(value, fixed) for c, value in each.effect.values.items()}
        for queue in fixed.keys() & values.keys():
            step = values.pop(queue) - fixed[queue]
            for parts, amount in zip(flows[queue], (step, -step), strict=True):
                parts.append(where(guard & (rate > 0), rate * maximum(amount, 0), 0))
        classes.append(TransitionClass(each.name, each.owner, guard, tuple(simultaneous(values)), rate))
    kept = [component for component in model.components if component not in fixed]
    measures = [Measure("flow", Reward(total(parts))) for pair in flows.values() for parts in pair]
    initial = tuple(start[model.position[component]] for component in kept)
    return Model(model.name, tuple(kept), initial, tuple(classes), tuple(measures))


def _solved(options: Options, space: StateSpace) -> Result:
    return long_run(Problem.of(space.model), space, options)


def face_drifts(
    model: Model,
    start: State,
    lengths: Mapping[Component, int],
    rest: list[Component],
    most: int = _FACE_STATES,
) -> list[_Drifts]:
    """The drifts in each closed class of a face; none if the rest does not settle within `most` states."""
    face = _held(model, start, lengths)
    found: list[_Drifts] = []
    for tolerance in (1e-3, 1e-8):
        options = Options(tolerance=tolerance / 10 if rest else 1e-9, bounds=False)
        try:
            cut = widen(face, rest, partial(_solved, options), tolerance, Limits(most, most, thrifty=True))
        except UnboundedError:
            raise
        except TcgenError:  # too large, or at fault in states that only the holding has made
            return []
        if not cut.settled:
            return []
        margin = 2 * tolerance if rest else NO_DRIFT
        labels, closed = strong_components(cut.space)
        vector = cut.result.probabilities
        masses = np.bincount(labels, vector)
        possible = closed & (masses > 0)
        table = cut.space.values([measure.reward.state for measure in face.measures])
        means = (
            np.array([np.bincount(labels, vector * column)[possible] for column in table.T])
            / masses[possible]
        )
        rises, falls = means[::2].T, means[1::2].T
        found = [
            {
                q: (rise, fall, rise > fall * (1 - margin))
                for q, rise, fall in zip(lengths, *flows, strict=True)
            }
            for flows in zip(rises.tolist(), falls.tolist(), strict=True)
        ]
        if not rest or not (np.abs(rises - falls) < margin * falls).any():
            break
    return found
