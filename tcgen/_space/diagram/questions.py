"""What a decision diagram tells of a model's reachable states, within a budget."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tcgen._base import memory
from tcgen._model.expr import FALSE, TRUE, Expr
from tcgen._model.interpreter import targets
from tcgen._model.model import Model, State
from tcgen._model.transitions import Synchronised

from .factors import fires
from .nodes import COUNTLESS
from .saturation import MOST_LEVELS, Saturation

#: The usual room, in operations; the bytes that each may take; and the work allowed, in rooms.
_ROOM, _BYTES, _WORK = 2**26, 16, 8
#: The diagram needs products multiplied out, to at most so many classes.
_MOST_MULTIPLIED = 5000


class Search(NamedTuple):
    """Whether all reachable states were searched, and one that was sought, if there is any."""

    decided: bool
    state: State | None = None


def reachable_states(model: Model, room: int = _ROOM) -> int | None:
    """Return the number of states, or None if the diagram grows too large. Raise the model's faults."""
    diagram = finished_diagram(model, room)
    return diagram.states if diagram else None


def finished_diagram(model: Model, room: int = _ROOM) -> Saturation | None:
    """Return the diagram of all states, or None if it grows too large. Raise the model's faults."""
    diagram = _saturated(model, room, _faults(model), False)
    if diagram and diagram.witness is not None:
        list(targets(model, diagram.witness))
        raise AssertionError(f"diagram and interpreter disagree in state {diagram.witness}")
    return diagram if diagram and diagram.states else None


def state_without(model: Model, conditions: Iterable[Expr]) -> Search:
    """Look for a reachable state in which none of the conditions holds."""
    tests = [part for each in conditions for part in _alternatives(each)]
    if any(each is TRUE for each in tests):
        return Search(True)
    diagram = _saturated(model, _ROOM, tests, True)
    return Search(diagram.states is not None, diagram.witness) if diagram else Search(False)


def _saturated(model: Model, room: int, tests: Iterable[Expr], none: bool) -> Saturation | None:
    multiplied = isinstance(model.classes, Synchronised) and len(model.classes) > _MOST_MULTIPLIED
    if multiplied or not 0 < len(model.components) <= MOST_LEVELS:
        return None
    room = min(room, memory.available() // _BYTES)
    diagram = Saturation(model, COUNTLESS, room, [each for each in tests if each is not FALSE], none)
    diagram.work_until(_WORK * room)
    return diagram


def _faults(model: Model) -> Iterator[Expr]:
    """The conditions under which the interpreter refuses a state. A constant one shows in the first."""
    for check in model.state_checks:
        yield from _alternatives(check.when)
    for each in model.classes:
        yield from (each.guard & fault for fault in _alternatives(each.bad_rate))
        yield from (fires(each) & fault for fault in _alternatives(each.bad_update))


def _alternatives(condition: Expr) -> tuple[Expr, ...]:
    return condition.args if condition.op == "or" else (condition,)
