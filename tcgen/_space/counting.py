"""The number of a model's states, with the same refusals as generating them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tcgen._base import memory
from tcgen._base.errors import LimitError, Location
from tcgen._model.expr import FALSE, Expr
from tcgen._model.interpreter import firings
from tcgen._model.model import Model
from tcgen._model.symmetry.lumping import LumpedModel, lumped

from .diagram.nodes import COUNTLESS
from .diagram.saturation import MOST_LEVELS, Saturation
from .explore import TooManyStatesError, explore
from .space import StateSpace

#: So many states are listed first, which tells an infinite chain.
_FEW_STATES = 2**14
#: The room of the first diagram and of the largest, in operations; and the bytes that one may take.
_FIRST_ROOM, _LAST_ROOM, _BYTES = 2**26, 2**30, 16


class Count(NamedTuple):
    states: int
    way: str


def count_states(model: Model) -> Count:
    """Count in a decision diagram. Where the parts are too closely tied, list the orbits or states."""
    if not all(each.capped for each in model.components):
        try:
            return Count(explore(model, _FEW_STATES).size, "listing")
        except TooManyStatesError:
            pass
    if count := _in_diagram(model, _FIRST_ROOM):
        return count
    try:
        if symmetric := lumped(replace(model, measures=())):
            return Count(states_in_orbits(explore(symmetric)), "symmetry")
        return Count(explore(model).size, "listing")
    except LimitError as error:
        if type(error) not in (LimitError, TooManyStatesError):
            raise
    if count := _in_diagram(model, _LAST_ROOM):
        return count
    cause = "the states can neither be listed, nor counted in a decision diagram"
    remedy = f"A diagram takes up to {MOST_LEVELS} components: declare those that act on each other together."
    raise LimitError(cause, remedy, Location(model.name))


def _in_diagram(model: Model, room: int) -> Count | None:
    if not 0 < len(model.components) <= MOST_LEVELS:
        return None
    room = min(room, memory.available() // _BYTES)
    diagram = Saturation(model, COUNTLESS, room, [each for each in _faults(model) if each is not FALSE])
    diagram.work_until(8 * room)
    if diagram.witness is not None:
        list(firings(model, diagram.witness))
        raise AssertionError(f"diagram and interpreter disagree in state {diagram.witness}")
    return None if diagram.states is None else Count(diagram.states, "decision diagram")


def states_in_orbits(space: StateSpace) -> int:
    """Count the states that a lumped chain stands for: in each orbit, the distinct orders of the members."""
    model, states = space.model, 0
    assert isinstance(model, LumpedModel)
    for first in range(0, space.size, _FEW_STATES):
        block = space.layout.unpack(space.packed[first : first + _FEW_STATES])
        sizes = np.ones(len(block), object)
        for family in model.families:
            values = block[:, [[model.position[each] for each in member] for member in family]]
            run = np.ones(len(block), np.int64)
            for at in range(1, len(family)):
                run = np.where((values[:, at] == values[:, at - 1]).all(axis=1), run + 1, 1)
                sizes = sizes * (at + 1) // run.astype(object)
        states += sizes.sum()
    return states


def _faults(model: Model) -> Iterator[Expr]:
    """The conditions under which the interpreter refuses a state. A constant one shows in the first."""
    for check in model.state_checks:
        yield from _alternatives(check.when)
    for each in model.classes:
        yield from (each.guard & fault for fault in _alternatives(each.bad_rate))
        yield from (each.guard & (each.rate > 0) & fault for fault in _alternatives(each.bad_update))


def _alternatives(condition: Expr) -> tuple[Expr, ...]:
    return condition.args if condition.op == "or" else (condition,)
