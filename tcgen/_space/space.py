"""A generated chain."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcgen._base import memory
from tcgen._kernels.evaluation import Evaluator
from tcgen._kernels.layout import Layout
from tcgen._model.expr import Expr
from tcgen._model.interpreter import Firing, firings
from tcgen._model.model import Model, State
from tcgen._model.symmetry.lumping import LumpedModel

_BLOCK_VALUES, _BLOCK_STATES = 2**17, 2**14


@dataclass(frozen=True, eq=False)
class StateSpace:
    """States in breadth-first order, the initial one first, and the generator's off-diagonal by rows.

    State i leads to `columns[k]` at the rate `rates[codes[k]]`, for k from `starts[i]` up to `starts[i + 1]`.
    A row is not sorted, names each target once and never names i. The codes are as narrow as the number of
    distinct rates allows. In discrete time the rates are probabilities, so the generator is P - I.
    """

    model: Model
    layout: Layout
    packed: NDArray[np.uint64]
    starts: NDArray[np.int64]
    columns: NDArray[np.uint32]
    codes: NDArray[Any]
    rates: NDArray[np.float64]
    seconds: dict[str, float] = field(default_factory=dict)
    #: How often the rates of two classes with one target were added, each time with a rounding.
    merged: int = 0

    @property
    def size(self) -> int:
        return len(self.packed)

    @property
    def transitions(self) -> int:
        return len(self.columns)

    def state(self, index: int) -> State:
        return tuple(self.layout.unpack(self.packed[index : index + 1])[0].tolist())

    def generator(self) -> Any:
        """The generator, diagonal included, as a `scipy.sparse.csr_array`."""
        import scipy.sparse

        memory.require(32 * (self.transitions + self.size), "the generator as a SciPy matrix")
        index = np.int32 if self.transitions + self.size < 2**31 else np.int64
        arrays = self.rates[self.codes], self.columns.astype(index), self.starts.astype(index)
        moves = scipy.sparse.csr_array(arrays, shape=(self.size, self.size))
        moves.sort_indices()
        return (moves - scipy.sparse.diags_array(moves.sum(axis=1))).tocsr()

    def blocks(self, expressions: Sequence[Expr]) -> Iterator[tuple[slice, NDArray[np.float64]]]:
        """The expressions' values, a column each, for one cache-sized range of states after another."""
        evaluate = Evaluator(expressions, self.layout)
        step = max(1, _BLOCK_VALUES // max(1, len(expressions)))
        for first in range(0, self.size, step):
            rows = slice(first, min(first + step, self.size))
            yield rows, evaluate(self.packed[rows])

    def values(self, expressions: Sequence[Expr]) -> NDArray[np.float64]:
        """The expressions' values: a row for each state, a column for each expression."""
        memory.require(8 * self.size * len(expressions), "evaluating the measures in every state")
        table = np.empty((self.size, len(expressions)))
        for rows, block in self.blocks(expressions):
            table[rows] = block
        return table

    def path(self, index: int) -> list[int]:
        """The states of a shortest path from the initial state to state `index`."""
        # States are numbered as they are first seen, so the running maximum finds who saw each one first.
        newest = np.maximum.accumulate(self.columns[: self.starts[min(index, len(self.starts) - 1)]])
        path = [index]
        while path[-1]:
            first_seen = newest.searchsorted(np.uint32(path[-1]))
            path.append(int(self.starts.searchsorted(first_seen, side="right")) - 1)
        return path[::-1]

    def trace(self, path: Sequence[int]) -> list[Firing]:
        """A firing for each step of a path."""
        steps = pairwise(map(self.state, path))
        return [next(firings(self.model, source, target)) for source, target in steps]


def states_in_orbits(space: StateSpace) -> int:
    """Count the states that a lumped chain stands for: in each orbit, the distinct orders of the members."""
    model, states = space.model, 0
    assert isinstance(model, LumpedModel)
    for first in range(0, space.size, _BLOCK_STATES):
        block = space.layout.unpack(space.packed[first : first + _BLOCK_STATES])
        sizes = np.ones(len(block), object)
        for family in model.families:
            values = block[:, [[model.position[each] for each in member] for member in family]]
            run = np.ones(len(block), np.int64)
            for at in range(1, len(family)):
                run = np.where((values[:, at] == values[:, at - 1]).all(axis=1), run + 1, 1)
                sizes = sizes * (at + 1) // run.astype(object)
        states += sizes.sum()
    return states
