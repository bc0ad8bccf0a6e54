"""Finite parts of an infinite chain."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import islice
from weakref import WeakKeyDictionary

from tcgen._base.errors import NotApplicableError, OutgrownError, UnboundedError
from tcgen._model.construction.vanishing import LONG_RUN_REMEDY
from tcgen._model.expr import FALSE, TRUE, Component, Expr, any_of, maximum, total
from tcgen._model.model import Model
from tcgen._model.traversal import walk
from tcgen._model.trees import substitute
from tcgen._model.updates import Refuse

from .climbing import further_growth
from .explore import TooManyStatesError, explore

#: The highest level at which a change of behaviour is looked for.
HIGHEST_THRESHOLD = 2**24
#: The most unbounded queues that are truncated.
MOST_QUEUES = 6
_PROBED_STATES = 20_000


_unbounded: WeakKeyDictionary[Model, list[Component]] = WeakKeyDictionary()


def truncated(
    model: Model, caps: Mapping[Component, int], free: Mapping[Component, int] | None = None
) -> tuple[Model, Expr]:
    """The model without the firings that pass a cap, and the condition that a state has lost a firing.

    Its states are all states of the model, so every invariant still holds. With `free`, the far corner of
    the box is cut off too: no job enters once the shares of the room between `free` and `caps` add up to 1.
    """
    crowded = FALSE
    if free is not None:
        crowded = total(maximum(c - free[c], 0) * (1 / (caps[c] - free[c])) for c in caps) > 0.999999
    classes, edges = [], []
    for each in model.classes:
        values = {c: value for c, value in each.effect.values.items() if c in caps and (value - c).high > 0}
        # The caps are reals, so that all truncations of a model share their machine code.
        passes = any_of(value > caps[c] + 0.5 for c, value in values.items())
        if values:
            passes |= crowded & (total(v - c for c, v in each.effect.values.items() if c in caps) > 0)
        classes.append(replace(each, guard=each.guard & ~passes) if values else each)
        edges.append(each.guard & (each.rate > 0) & passes)
    return replace(model, classes=tuple(classes)), any_of(edges)


def unbounded_components(model: Model) -> list[Component]:
    """Components that provably grow without end, enough of them that caps on them leave a finite chain.

    The search ends once they are more than `MOST_QUEUES`.
    """
    if model not in _unbounded:
        _unbounded[model] = _find_unbounded(model)
    return _unbounded[model]


def _find_unbounded(model: Model) -> list[Component]:
    found: dict[Component, int] = {}
    while len(found) <= MOST_QUEUES and not all(c.capped or c in found for c in model.components):
        try:
            explore(truncated(model, found)[0], _PROBED_STATES, found)
        except UnboundedError as error:
            growing = [c for c in model.components if c.name in error.components]
            for component in growing:
                _refuse_order(model, component)
            if found:  # where there are two, there may be many, and each probe has to be compiled
                for component in islice(further_growth(model, {*found, *growing}), MOST_QUEUES):
                    _refuse_order(model, component)
                    growing.append(component)
            for component in growing:
                start, hopeless = (
                    model.initial[model.position[component]],
                    len(found) + len(growing) > MOST_QUEUES,
                )
                found[component] = (
                    max(start, 0 if hopeless else min(threshold(behaviour(model), component), 200)) + 3
                )
            continue
        except TooManyStatesError:
            pass
        break
    return [component for component in model.components if component in found]


def _refuse_order(model: Model, queue: Component) -> None:
    """Refuse an unbounded queue that keeps unlike jobs in order: it has no levels and no truncation."""
    for line in (line for each in model.classes for line in each.update):
        if isinstance(line, Refuse) and line.error is OutgrownError and queue in set(line.when.components):
            if line.remedy == LONG_RUN_REMEDY:
                raise NotApplicableError(
                    f"{queue_name(model, queue)} is unbounded, and immediate transitions fire once for each "
                    "of its tokens, so the chain has no limit on the size of a step",
                    "Give it a capacity, or use `tcgen simulate`.",
                    line.place,
                )
            raise NotApplicableError(
                f"{queue.owner} is unbounded and keeps unlike jobs in order, so its states multiply with "
                "each job, and neither qbd nor truncation applies",
                "Give it a capacity (nu) or the discipline SIRO or PS, or use `tcgen simulate`.",
                line.place,
            )


def behaviour(model: Model) -> list[Expr]:
    """List the expressions that decide the chain: guards, rates, and the change that each update makes."""
    parts = [check.when for check in model.state_checks if not model.discrete or check in model.refusals]
    for each in model.classes:
        parts += [each.guard, each.rate, each.effect.refused]
        parts += [value if c.capped else value - c for c, value in each.effect.values.items()]
    return [part for part in dict.fromkeys(parts) if part is not TRUE and part is not FALSE]


def threshold(expressions: Iterable[Expr], component: Component) -> int:
    """The level from which on no comparison with the component that ever becomes fixed changes any more."""
    readers = [expr for expr in expressions if any(c is component for c in expr.components)]

    def size(level: int) -> int:
        high = {component: Component(component.name, level)}
        return sum(len(walk([substitute(expr, high)])) for expr in readers)

    least = size(HIGHEST_THRESHOLD)
    low, high = component.low - 1, component.low
    while high < HIGHEST_THRESHOLD and size(high) > least:
        low, high = high, 2 * high + 1 if high >= 0 else 0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if size(middle) > least else (low, middle)
    return int(high)


def queue_name(model: Model, component: Component) -> str:
    """The node's name if that says which queue is meant, or else the component's."""
    alone = sum(c.owner == component.owner and not c.capped for c in model.components) == 1
    return component.owner if alone and component.name.startswith(f"{component.owner}.") else component.name
