"""A generated chain, as users see it."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcgen._reports.chains import state_table, write_chain
from tcgen._space.space import StateSpace


class Chain:
    """The reachable states of a model and its generator. State 0 is the initial one."""

    def __init__(self, space: StateSpace) -> None:
        self._space = space

    def __len__(self) -> int:
        return self._space.size

    def __repr__(self) -> str:
        return f"<Chain of {self._space.model.name}: {len(self):,} states, {self.transitions:,} transitions>"

    @property
    def transitions(self) -> int:
        """The number of entries of the generator off its diagonal."""
        return self._space.transitions

    @property
    def components(self) -> list[str]:
        """The names of the columns of `states()`."""
        return [component.name for component in self._space.model.components]

    def states(self) -> NDArray[np.signedinteger[Any]]:
        """Return the reachable states.

        Returns
        -------
        ndarray
            A row for each state, and a column for each of the `components`.

        Examples
        --------
        >>> tcgen.load("m.qn", text="Q: station ( lambda = 1  mu = 2  nu = 2 )").generate().states().tolist()
        [[0], [1], [2]]
        """
        table: NDArray[np.signedinteger[Any]] = state_table(self._space)
        return table

    def generator(self) -> Any:
        """Return the generator Q, whose rows sum to 0. In discrete time it is P - I.

        Returns
        -------
        scipy.sparse.csr_array
            The entry (i, j) is the rate from state i to state j.

        Examples
        --------
        >>> chain = tcgen.load("m.qn", text="Q: station ( lambda = 1  mu = 2  nu = 1 )").generate()
        >>> chain.generator().toarray().tolist()
        [[-1.0, 1.0], [2.0, -2.0]]
        """
        return self._space.generator()

    def write(self, path: str | os.PathLike[str]) -> list[Path]:
        """Write the chain with its states, for other tools.

        Parameters
        ----------
        path
            A file that ends in `.npz`, `.mtx`, `.tra` or `.dot`.

        Returns
        -------
        list[Path]
            The files that were written. Some formats keep the states in a file of their own.

        Examples
        --------
        >>> chain = tcgen.load("m.qn", text="Q: station ( lambda = 1  mu = 2  nu = 2 )").generate()
        >>> [path.name for path in chain.write("queue.npz")]
        ['queue.npz']
        """
        return write_chain(self._space, path)
