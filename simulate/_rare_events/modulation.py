"""The importance of a phase, a burst or a broken server on the way to a rare event.

Far from its ends, the importance is a random walk whose steps depend on a few such components, the mode. The
chance to climb n further then goes as h(mode)·exp(−θn), where θ > 0 gives the tilted generator of the modes
the eigenvalue 0, and h is its eigenvector. So a mode is worth log(h)/θ steps.

This is the exponential tilting of a Markov additive process; see Asmussen, "Applied Probability and Queues".
"""

import math

import numpy as np

from tcgen._base import progress
from tcgen._base.errors import TcgenError
from tcgen._model.expr import ZERO, Expr, all_of, total, where
from tcgen._model.interpreter import fire, firings, value_in
from tcgen._model.model import Model, State
from tcgen._model.transitions import TransitionClass
from tcgen._model.traversal import walk

from .._output_analysis.batch_means import Floats

_MOST_VALUES, _MOST_MODES, _MOST_CLASSES, _MOST_STEPS = 16, 48, 200, 600
# Modes that differ by less than this factor in their chances are not worth telling apart.
_NOTABLE = 1.5


def mode_importance(model: Model, importance: Expr, goal: float, state: State) -> Expr:
    """A term to add to the importance; 0 if there is no such walk. `state` is a usual one."""
    if len(model.classes) > _MOST_CLASSES:
        return ZERO
    places, classes = _drivers(model, importance)
    if not places:
        return ZERO
    progress.status("choosing an importance function")
    try:
        modes, steps = _walk(model, importance, _halfway(model, importance, goal, state), places, classes)
    except TcgenError:  # with the queues held still, a state may be one that the model never reaches
        return ZERO
    if not 1 < len(modes) <= _MOST_MODES or (worth := _worth(len(modes), np.array(steps))) is None:
        return ZERO
    tests = (all_of(model.components[n] == mode[n] for n in places) for mode in modes)
    return total(where(test, value, 0) for test, value in zip(tests, worth.round(2).tolist(), strict=True))


def _drivers(model: Model, importance: Expr) -> tuple[list[int], list[TransitionClass]]:
    """The positions of the small components that steer the importance, and the classes that move either."""
    found = set(importance.components)
    widest = max((c.high - c.low for c in found), default=0)
    own = {c for c in found if c.high - c.low >= min(_MOST_VALUES, widest / 2)}
    small = {c for c in model.components if c.high - c.low < _MOST_VALUES} - own
    while True:
        classes = [each for each in model.classes if not found.isdisjoint(each.effect.values)]
        read = small.intersection(walk(each.intensity for each in classes))
        if read <= found:
            return sorted(model.position[c] for c in found - own), classes
        found |= read


def _halfway(model: Model, importance: Expr, goal: float, state: State) -> State:
    """A reachable state on the way to the goal, by a walk that ignores the rates and prefers to climb."""
    random = np.random.default_rng(0)
    wanted = (value_in(model, state, importance) + goal) / 2
    for _ in range(_MOST_STEPS):
        targets = [firing.target for firing in firings(model, state)]
        if not targets or value_in(model, state, importance) >= wanted:
            break
        state = max(targets, key=lambda target: value_in(model, target, importance) + 0.4 * random.gumbel())
    return state


def _walk(
    model: Model, importance: Expr, start: State, places: list[int], classes: list[TransitionClass]
) -> tuple[list[State], list[tuple[int, int, float, float]]]:
    """The modes with all else held as in `start`, and each step's (from, to, rate, gain)."""
    modes, steps = [start], []
    for source, state in enumerate(modes):
        for firing in filter(None, (fire(model, state, each) for each in classes)):
            mode = tuple(firing.target[n] if n in places else held for n, held in enumerate(start))
            if mode not in modes:
                modes.append(mode)
            gain = value_in(model, firing.target, importance) - value_in(model, state, importance)
            steps.append((source, modes.index(mode), firing.rate, gain))
        if len(modes) > _MOST_MODES:
            break
    return modes, steps


def _worth(count: int, steps: Floats) -> Floats | None:
    """Return each mode's importance in steps, which is 0 on average along the likeliest climb.

    It is None unless the walk drifts down but can climb.
    """
    from scipy.linalg import eig
    from scipy.optimize import brentq

    (sources, targets), (rates, gains) = steps.T[:2].astype(int), steps.T[2:]
    if not (np.isfinite(gains).all() and gains.max() > 0):
        return None

    def perron(tilt: float) -> tuple[float, Floats, Floats]:
        tilted = np.diag(-np.bincount(sources, rates, count))
        np.add.at(tilted, (sources, targets), rates * np.exp(tilt * gains))
        values, left, right = eig(tilted, left=True)
        top = values.real.argmax()
        return values[top].real, np.abs(left[:, top]), np.abs(right[:, top])

    least, most = 1e-3 / gains.max(), 20 / gains.max()
    if not perron(least)[0] < 0 < perron(most)[0]:
        return None
    tilt = brentq(lambda tilt: perron(tilt)[0], least, most)
    _, left, right = perron(tilt)
    logs = np.log(np.maximum(right, 1e-15 * right.max()))
    if np.ptp(logs) < math.log(_NOTABLE) or not left @ right > 0:
        return None
    return np.asarray((logs - np.average(logs, weights=left * right)) / tilt)
