"""Proving that a state space is infinite.

Suppose that some firings lead from a state s to s + d, where d >= 0 is zero on all that has a capacity. If
they are enabled, and add the same d, in every state s + k d, then they can be repeated for ever. That is
shown by bounding each expression between two parallel lines in k, which keeps the differences between queues
that grow together.

The idea is that of the coverability tree of Karp and Miller, "Parallel program schemata".
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from .expr import LARGEST, Component, Expr
from .interpreter import fire, firings
from .model import Model, State
from .semantics import COMPARISONS, Interval, enclose
from .transitions import TransitionClass
from .traversal import walk

# A cycle often becomes uniform only after some rounds: when all servers are busy, say.
_ROUNDS = 3
# The firings of all the cycles that are tried.
_MOST_STEPS = 2000


class _Band(NamedTuple):
    """The values from `slope * k + low` to `slope * k + high`. Only whole numbers have a slope."""

    slope: int
    low: Any
    high: Any

    @property
    def span(self) -> Interval:
        far = self.slope * LARGEST
        return self.low + min(far, 0), self.high + max(far, 0)


def endless_growth(model: Model, path: Sequence[State], candidates: Collection[Component]) -> list[Component]:
    """Those candidates that a stretch at the end of `path` provably raises without end, if any are found."""
    steps: list[TransitionClass] = []
    last, tried, refuted = path[-1], 0, set[tuple[object, ...]]()
    for index in range(len(path) - 2, -1, -1):
        pairs = zip(model.components, path[index], last, strict=True)
        gains = {component: new - old for component, old, new in pairs if new != old}
        if not gains or any(component not in candidates or gain < 0 for component, gain in gains.items()):
            continue
        length = len(path) - 1 - index
        direction = tuple((component.name, gain / length) for component, gain in gains.items())
        if direction in refuted:  # it is most likely a shorter cycle again
            continue
        if (tried := tried + length) > _MOST_STEPS:
            break
        for at in range(len(path) - 2 - len(steps), index - 1, -1):
            steps.insert(0, next(f.transition for f in firings(model, path[at]) if f.target == path[at + 1]))
        if _repeats(model, last, steps, gains):
            return list(gains)
        refuted.add(direction)
    return []


def _repeats(
    model: Model, state: State, steps: list[TransitionClass], gains: Mapping[Component, int]
) -> bool:
    for _ in range(_ROUNDS):
        if _is_uniform(model, state, steps, gains):
            return True
        for step in steps:
            if (firing := fire(model, state, step)) is None:
                return False
            state = firing.target
    return False


def _is_uniform(
    model: Model, state: State, steps: list[TransitionClass], gains: Mapping[Component, int]
) -> bool:
    start = {
        c: _Band(gains.get(c, 0), value, value) for c, value in zip(model.components, state, strict=True)
    }
    bands = dict(start)
    for step in steps:
        if _band(step.guard, bands).low < 1 or not _band(step.rate, bands).span[0] > 0:
            return False
        after = {component: _band(value, bands) for component, value in step.effect.values.items()}
        if any(band.low != band.high for band in after.values()):
            return False
        bands.update(after)
    return all(bands[c] == (slope, low + slope, low + slope) for c, (slope, low, _) in start.items())


def _band(expr: Expr, bands: Mapping[Any, _Band]) -> _Band:
    known: dict[Expr, _Band] = {}
    for node in walk([expr]):
        args = [known[arg] for arg in node.args]
        known[node] = _combined(node, args) if args else bands.get(node) or _Band(0, node.low, node.high)
    return known[expr]


def _combined(node: Expr, args: list[_Band]) -> _Band:
    offsets: list[Interval] = [(each.low, each.high) for each in args]
    if node.op == "sum":
        slope = sum(weight * each.slope for weight, each in zip(node.data[0], args, strict=True))
        return _Band(slope, *enclose("sum", node.data, offsets))
    if node.op == "if" and args[0].low == args[0].high:
        return args[1 if args[0].low else 2]
    if node.op in COMPARISONS and any(each.slope for each in args):
        left, right = _Band(args[0].slope - args[1].slope, *offsets[0]), offsets[1]
        return _Band(0, *enclose(node.op, None, [left.span, right]))
    if node.op in ("min", "max"):
        # The lines with the extreme slope decide for all k if they do so at k = 0.
        slope = (min if node.op == "min" else max)(each.slope for each in args)
        ends = enclose(node.op, None, [(each.low, each.high) for each in args if each.slope == slope])
        if ends == enclose(node.op, None, offsets):
            return _Band(slope, *ends)
    return _Band(0, *enclose(node.op, node.data, [each.span for each in args]))
