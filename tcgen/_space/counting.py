"""The number of a model's states, with the same refusals as generating them."""

from dataclasses import replace
from typing import NamedTuple

from tcgen._base.errors import LimitError, Location
from tcgen._model.model import Model
from tcgen._model.symmetry.lumping import lumped

from .diagram.questions import reachable_states
from .diagram.saturation import MOST_LEVELS
from .explore import TooManyStatesError, explore
from .space import states_in_orbits

#: So many states are listed first, which tells an infinite chain.
_FEW_STATES = 2**14
_LARGEST_ROOM = 2**30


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
    if states := reachable_states(model):
        return Count(states, "decision diagram")
    try:
        if symmetric := lumped(replace(model, measures=())):
            return Count(states_in_orbits(explore(symmetric)), "symmetry")
        return Count(explore(model).size, "listing")
    except LimitError as error:
        if type(error) not in (LimitError, TooManyStatesError):
            raise
    if states := reachable_states(model, _LARGEST_ROOM):
        return Count(states, "decision diagram")
    cause = "the states can neither be listed, nor counted in a decision diagram"
    remedy = f"A diagram needs at most {MOST_LEVELS} components, and classes that each use few of them."
    raise LimitError(cause, remedy, Location(model.name))
