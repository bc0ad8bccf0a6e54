"""Proving that a state space is infinite.

Suppose that some firings lead from a state s to s + d, where d >= 0 is zero on all that has a capacity. If
interval arithmetic shows that they are enabled, and add the same d, however large the grown components are,
then they can be repeated for ever.

The idea is that of the coverability tree of Karp and Miller, "Parallel program schemata".
"""

from collections.abc import Sequence

from .expr import LARGEST, Component, Expr
from .interpreter import fire, firings
from .model import Model, State, TransitionClass
from .semantics import Interval
from .trees import interval

# A cycle often becomes uniform only after some rounds: when all servers are busy, say.
_ROUNDS = 3


def endless_growth(model: Model, path: Sequence[State]) -> list[Component]:
    """Components that a stretch at the end of `path` provably raises without end; none if none is found."""
    steps: list[TransitionClass] = []
    last = path[-1]
    for index in range(len(path) - 2, -1, -1):
        pairs = zip(model.components, path[index], last, strict=True)
        changed = {component: new - old for component, old, new in pairs if new != old}
        if all(not component.capped and gain > 0 for component, gain in changed.items()):
            for at in range(len(path) - 2 - len(steps), index - 1, -1):
                steps.insert(
                    0, next(f.transition for f in firings(model, path[at]) if f.target == path[at + 1])
                )
            if _repeats(model, last, steps, set(changed)):
                return list(changed)
    return []


def _repeats(model: Model, state: State, steps: list[TransitionClass], growing: set[Component]) -> bool:
    for _ in range(_ROUNDS):
        if _is_uniform(model, state, steps, growing):
            return True
        for step in steps:
            if (firing := fire(model, state, step)) is None:
                return False
            state = firing.target
    return False


def _is_uniform(model: Model, state: State, steps: list[TransitionClass], growing: set[Component]) -> bool:
    start = dict(zip(model.components, state, strict=True))
    spans: dict[Expr, Interval] = {c: (v, LARGEST if c in growing else v) for c, v in start.items()}
    for step in steps:
        if interval(step.guard, spans)[0] < 1 or not interval(step.rate, spans)[0] > 0:
            return False
        after: dict[Expr, Interval] = {}
        for component, value in step.effect.values.items():
            low, high = interval(value - component if component in growing else value, spans)
            if low != high:
                return False
            after[component] = (spans[component][0] + low, LARGEST) if component in growing else (low, low)
        spans.update(after)
    return all(spans[c][0] > value if c in growing else spans[c][0] == value for c, value in start.items())
