"""Telling early that a state space cannot fit.

A decision diagram counts the states of a model whose parts are loosely tied. Random walks spread out where
the diagram grows too, as with long ordered queues. Both work in turn with the search, and in proportion to
it.
"""

from tcgen._kernels.jit import Code
from tcgen._model.model import conceivable_states
from tcgen._model.symmetry.lumping import LumpedModel

from .space import StateSpace
from .walks import Walks

_MOST_CLASSES = 3000
#: The diagram has room for this much work, in which it takes up to half a gigabyte.
_ROOM = 2**26
#: An operation on the diagram takes as long as evaluating this many classes.
_OPERATION = 16


class Census:
    """Finds out whether a model has more than `most` states. `found` are some, with the `code` to go on."""

    def __init__(self, most: int, code: Code, found: StateSpace, memory: int) -> None:
        from .diagram.saturation import MOST_LEVELS, Saturation

        model, self._most, self._code = found.model, most, code
        self._walks: Walks | None = None
        self._diagram: Saturation | None = None
        self._is_open = conceivable_states(model) > most
        suits = len(model.components) <= MOST_LEVELS and len(model.classes) <= _MOST_CLASSES
        if self._is_open and suits and not isinstance(model, LumpedModel):
            self._diagram = Saturation(model, most, min(_ROOM, memory // 64))

    def evidence(self, found: StateSpace, work: int) -> str:
        """Work until each test has done as much as evaluating so many classes. Name the one that succeeds."""
        if self._diagram:
            self._diagram.work_until(work // _OPERATION)
            if self._diagram.exceeded:
                return "a decision diagram shows"
            if self._diagram.states is not None:
                self._is_open, self._diagram = False, None
        if self._is_open:
            self._walks = self._walks or Walks(self._most, self._code, found)
            self._walks.work_until(work)
        return "random walks show" if self._walks and self._walks.exceeded else ""
