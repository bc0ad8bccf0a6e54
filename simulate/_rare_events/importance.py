"""An importance function for a rare measure, derived from its condition and from a short plain run."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcgen._model.expr import ZERO, Expr, as_condition, maximum, minimum, negate, total, where
from tcgen._model.interpreter import value_in
from tcgen._model.model import Model, State
from tcgen._model.traversal import walk

from .._engine.machine import Machine
from .._output_analysis.batch_means import Floats

_SAMPLES, _SPACING, _STATES = 12_000, 64, 100
_MOST_FEEDERS, _LEAST_WEIGHT = 7, 0.03
# A component with no more values than this is a phase or a flag, and no queue.
_FEW_VALUES = 3


class Observed(NamedTuple):
    """Some states of a plain run; and for the `queues`, their means, the decay of their tails, and the moves.

    A move is a column with the queue that a job left and the one that it entered, or their number for none.
    """

    states: list[State]
    queues: NDArray[np.int64]
    mean: Floats
    decay: Floats
    moves: NDArray[np.int64]


def distance_to(expr: Expr) -> Expr:
    """How many steps the state is from making a condition true, or a number other than 0."""
    short: dict[Expr, Expr] = {}
    for node in walk([expr]):
        args = node.args
        if node.op in ("and", "mul"):
            short[node] = total(short[arg] for arg in args)
        elif node.op == "or" or adds_up(node):
            short[node] = minimum(*(short[arg] for arg in args))
        elif node.op == "div":
            short[node] = short[args[0]]
        elif node.op == "if":
            ways = [(short[args[0]], args[1]), (_opposite(args[0]), args[2])]
            short[node] = minimum(*(way + short[value] for way, value in ways if value.low or value.high))
        elif node.op == "not":
            short[node] = _opposite(args[0])
        else:
            short[node] = _gap(as_condition(node))
    return short[expr]


def adds_up(node: Expr) -> bool:
    """Whether a node is a sum that is 0 only where all its terms are."""
    positive = node.op == "add" or (node.op == "sum" and min(node.data[0]) > 0 and node.data[1] == 0)
    return positive and all(arg.low >= 0 for arg in node.args)


def _opposite(condition: Expr) -> Expr:
    if condition.op in ("and", "or"):
        parts = [_gap(negate(part)) for part in condition.args]
        return minimum(*parts) if condition.op == "and" else total(parts)
    return _gap(negate(condition))


def _gap(condition: Expr) -> Expr:
    """Return how many steps the state is from making one comparison true."""
    if condition.op in ("and", "or"):
        parts = [_gap(part) for part in condition.args]
        return total(parts) if condition.op == "and" else minimum(*parts)
    if condition.op not in ("lt", "le", "gt", "ge", "eq"):
        return where(condition, 0, 1)
    left, right = condition.args
    if condition.op == "eq":
        return maximum(left - right, right - left)
    strict = int(condition.op in ("lt", "gt") and left.type is int and right.type is int)
    return maximum(0, (right - left if condition.op in ("gt", "ge") else left - right) + strict)


def derive(model: Model, event: Expr, seen: Observed) -> tuple[Expr, float]:
    """An importance function for the states of an event, and its usual value in them.

    It is minus the shortfall, plus a weight for each job that waits upstream. A queue that is fed by another
    overflows when the other has first filled up, which levels on the condition alone would never reward. The
    weights follow Villén-Altamirano, "Importance functions for restart simulation of general Jackson
    networks": a job counts by its chance to get there, but never for more than its own queue's tail makes it
    rare.
    """
    distance = distance_to(event)
    states, queues, mean, decay, (sources, targets) = seen
    if len(queues) < 2:
        return -distance, 0.0
    distance = _weighted(model, event, seen)
    # Above 0, so that a guard's "not empty" does not pass for progress.
    usual = np.array(states[-1])
    usual[queues] = [min(int(m) + 1, model.components[n].high - 1) for n, m in zip(queues, mean, strict=True)]
    read, here = set(distance.components), value_in(model, tuple(usual.tolist()), distance)
    gain = np.zeros(len(queues) + 1)
    for number, queue in enumerate(queues):
        if model.components[queue] in read and len(read) <= 200:
            usual[queue] += 1
            gain[number] = here - value_in(model, tuple(usual.tolist()), distance)
            usual[queue] -= 1
    goal = gain > 0
    if not goal.any() or not (slope := decay[goal[:-1]].min()) < math.inf:
        return -distance, 0.0
    reach, moves = goal.astype(float), np.maximum(np.bincount(sources, minlength=len(goal)), 1)
    for _ in range(2000):
        reach = np.where(goal, 1, np.bincount(sources, reach[targets], len(goal)) / moves)
    leaving = goal[sources] & ~goal[targets]
    back = reach[targets[leaving]].mean() if leaving.any() else 1.0
    if back > 0.98:  # in a closed network every job gets there, and none is nearer than another for good
        return -distance, 0.0
    chance = np.maximum(reach[:-1] - back, 0) / (1 - back)
    weights = np.minimum(decay, np.log1p(chance * np.expm1(slope))) / slope * ~goal[:-1]
    feeders = [n for n in np.argsort(-weights)[:_MOST_FEEDERS] if weights[n] >= _LEAST_WEIGHT]
    weights = np.round(weights * gain.max(), 2)
    upstream = total([ZERO, *(float(weights[n]) * model.components[queues[n]] for n in feeders)])
    return upstream - distance, float(sum(weights[n] * mean[n] for n in feeders))


def _weighted(model: Model, event: Expr, seen: Observed) -> Expr:
    """The distance to a conjunction, with each step of a queue counted by how fast its tail falls."""
    parts = event.args if event.op == "and" else (event,)
    decays = {model.components[n]: rate for n, rate in zip(seen.queues, seen.decay.tolist(), strict=True)}
    slopes = [
        min((decays.get(c, math.inf) for c in part.components), default=math.inf)
        if not any(value_in(model, state, part) for state in seen.states)
        else math.inf  # a part that holds now and then has no tail to climb
        for part in parts
    ]
    weights = [round(slope / min(slopes), 2) if slope < math.inf else 1 for slope in slopes]
    return total(distance_to(part) * (1 if w == 1 else w) for part, w in zip(parts, weights, strict=True))


def observe(machine: Machine) -> Observed:
    """Watch a plain run."""
    components, states = machine.program.model.components, []
    queues = np.array([n for n, c in enumerate(components) if c.high - c.low >= _FEW_VALUES], np.int64)
    count = max(200, min(_SAMPLES, 2_000_000 // len(queues))) if len(queues) > 1 else 200
    before, after, rates = np.empty((count, len(queues))), np.empty((count, len(queues))), np.empty(count)
    for number in range(count):
        machine.run(_SPACING - 1 - number % 2)  # an even spacing could lock on to a period of the chain
        before[number], clock = machine.state[queues], machine.clock
        if number % (count // _STATES) == 0:
            states.append(tuple(machine.state.tolist()))
        machine.run(1)
        after[number], rates[number] = machine.state[queues], machine.clock - clock
    held = (rates if rates.any() else rates + 1)[:, None]
    floor = np.maximum(np.floor(np.quantile(before, 0.6, axis=0)), before.min(0))
    with np.errstate(all="ignore"):
        excess = (np.maximum(before - floor, 0) * held).sum(0) / ((before >= floor) * held).sum(0)
        decay = np.log1p(1 / excess)
    change = after - before
    arrived = np.column_stack([change, np.full(count, 0.5)]).argmax(1)
    events, left = np.nonzero(change < 0)
    return Observed(
        states, queues, (before * held).sum(0) / held.sum(), decay, np.array([left, arrived[events]])
    )
