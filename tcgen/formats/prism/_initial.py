"""The states that `init ... endinit` describes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import TypeAlias

from tcgen._base.errors import InputError, LimitError, Location
from tcgen._model.expr import ZERO, Component, Expr, as_expr, total, where
from tcgen._model.model import Model
from tcgen._model.rules import classes_of, only_if, rules_of
from tcgen._model.transitions import TransitionClass
from tcgen._model.traversal import walk
from tcgen._model.trees import interval, spans_under
from tcgen._model.updates import Assign

#: The states in which each variable lies within a range.
Box: TypeAlias = dict[Component, tuple[int, int]]

_MOST_WORK = 400_000
_MOST_BOXES = 1000
_REMEDY = "Fix every variable, as in `init x=0 & y=1 endinit`"


def is_single(boxes: Sequence[Box]) -> bool:
    return len(boxes) == 1 and all(low == high for low, high in boxes[0].values())


def is_satisfiable(condition: Expr, variables: Sequence[Component], place: Location) -> bool:
    return next(_boxes(condition, variables, place), None) is not None


def initial_boxes(condition: Expr, variables: Sequence[Component], place: Location) -> list[Box]:
    """Disjoint boxes that make up the condition."""
    boxes = list(islice(_boxes(condition, variables, place), _MOST_BOXES + 1))
    if not boxes:
        raise InputError("no state satisfies init ... endinit", "Correct the condition.", place)
    if len(boxes) > _MOST_BOXES:
        cause = f"the initial states make up more ranges than the limit of {_MOST_BOXES:,}"
        raise LimitError(cause, "Move a part of the condition into the filter.", place)
    return boxes


def _boxes(condition: Expr, variables: Sequence[Component], place: Location) -> Iterator[Box]:
    """Halve the variables' ranges, and drop each half in which the condition cannot hold."""
    boxes = [{each: (each.low, each.high) for each in variables} | spans_under(condition)]
    read = set(condition.components)
    for _ in range(100 + _MOST_WORK // (len(walk([condition])) + len(variables))):
        if not boxes:
            return
        box = boxes.pop()
        surely, possibly = interval(condition, box)
        if not possibly:
            continue
        wide = next((each for each in variables if each in read and box[each][0] < box[each][1]), None)
        if surely or wide is None:
            yield {each: (int(box[each][0]), int(box[each][1])) for each in variables}
        else:
            low, high = box[wide]
            boxes += [
                box | {wide: half} for half in (((low + high) // 2 + 1, high), (low, (low + high) // 2))
            ]
    raise LimitError("the states that satisfy init ... endinit are too hard to find", f"{_REMEDY}.", place)


def with_prelude(model: Model, boxes: Sequence[Box], place: Location) -> tuple[Model, Expr]:
    """A model that first walks to any of the initial states, and the condition that this walk is over.

    Only a filter over the states after the walk means anything in it.
    """
    stage, waiting = Component("(start)", 0, len(boxes) + 1), len(boxes) + 1
    # In discrete time the enabled classes must leave room for each other.
    rate = as_expr(1 / (len(boxes) + len(model.components) + 1))

    def step(guard: Expr, values: dict[Component, int | Expr]) -> TransitionClass:
        update = tuple(Assign(component, as_expr(value)) for component, value in values.items())
        return TransitionClass("choose an initial state", "", guard, update, rate, place)

    classes = [only_if(each, stage == 0) for each in rules_of(model.classes)]
    inside = (stage > 0) & (stage < waiting)
    classes.append(step(inside, {stage: 0}))
    for number, box in enumerate(boxes, 1):
        classes.append(step(stage == waiting, {stage: number, **{c: low for c, (low, _) in box.items()}}))
    for c in model.components:
        highs = (where(stage == n, box[c][1], ZERO) for n, box in enumerate(boxes, 1))
        if any(box[c][0] < box[c][1] for box in boxes):
            if not c.capped and any(box[c][1] == c.high for box in boxes):
                raise InputError(f"{c.name} has infinitely many initial values", "Give it a range.", place)
            classes.append(step(inside & (c < total(highs)), {c: c + 1}))
    refusals = tuple(replace(each, when=each.when & (stage == 0)) for each in model.refusals)
    longer = replace(model, components=(*model.components, stage), initial=(*model.initial, waiting))
    note = (
        "the model has several initial states: the chain and its size include states that choose among them"
    )
    warnings = (*model.warnings, note)
    return replace(longer, classes=classes_of(classes), refusals=refusals, warnings=warnings), stage == 0
