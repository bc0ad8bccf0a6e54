"""A model's chain in the form that needs no matrix."""

import time

from tcgen._base import memory
from tcgen._base.errors import LimitError, Location
from tcgen._model.model import Model, State
from tcgen._space.diagram.numbering import Numbering
from tcgen._space.diagram.questions import finished_diagram

from .._long_run import rate_roundings
from .._steady.chain import UNIT
from .cut import best_cut
from .links import Links
from .sweeps import Sweeper

#: Two vectors.
_BYTES_PER_STATE = 16
_SIMULATE = "Use `tcgen simulate`, which stores no states."


class NoDiagramError(LimitError):
    """The states have no decision diagram of a usable size."""


class ImplicitChain:
    """The states, numbered through their diagram, and products with the generator.

    `packed` gives any range of the states, as that of a `StateSpace` does.
    """

    def __init__(self, model: Model) -> None:
        began = time.perf_counter()
        if not (diagram := finished_diagram(model)):
            cause = "a solution without a matrix needs a decision diagram, and this one grows too large"
            raise NoDiagramError(cause, _SIMULATE, Location(model.name))
        self.model, self.size = model, diagram.states or 0
        work = f"solving {self.size:,} states, even without a matrix,"
        memory.require(_BYTES_PER_STATE * min(self.size, 2**100), work)
        numbering = Numbering(model, diagram.order, diagram.levels())
        del diagram
        self.packed, self.layout = best_cut(numbering), numbering.layout
        self.sweeper = Sweeper(Links(self.packed))
        memory.release()
        memory.require(_BYTES_PER_STATE * self.size, work)
        self.transitions = self.sweeper.transitions
        #: The largest relative error of a rate.
        self.rate_error = 1.01 * UNIT * (rate_roundings(model) + self.sweeper.most_merged - 1)
        self.seconds = {"generate": time.perf_counter() - began}

    @property
    def initial(self) -> int:
        """The number of the initial state."""
        numbering, packed = self.packed.numbering, self.layout.pack(self.model.initial)
        return int(numbering.numbers(packed[None], 0, 0, len(numbering.order))[0])

    def state(self, index: int) -> State:
        return tuple(self.layout.unpack(self.packed[index : index + 1])[0].tolist())
