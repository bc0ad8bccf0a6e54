"""What the algorithms are given and what they return."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tcgen._problem.warm_start import Workspaces

Vector: TypeAlias = NDArray[np.float64]

#: The largest relative error of one rounding.
UNIT = 2.0**-53
#: Probabilities below this are bounded by it and by 0, so that no bound rests on a number that underflows.
TINY = 1e-300
#: An iteration seeks no relative accuracy below this, because its residuals would underflow.
DEEPEST = 1e-240
# Transitions handled between two looks at Ctrl-C.
_SLICE = 2**24


@dataclass(frozen=True, eq=False)
class Chain:
    """The off-diagonal rates of a generator by rows, laid out as in `StateSpace`: each target once a row."""

    starts: NDArray[np.int64]
    columns: NDArray[np.uint32]
    codes: NDArray[Any]
    rates: Vector
    #: The packed states, if the chain comes from a model. They suggest an order that suits the cache.
    keys: NDArray[np.uint64] | None = None

    @classmethod
    def of(cls, matrix: Any) -> "Chain":
        """Make a chain from a dense or a SciPy sparse matrix, whose diagonal is ignored."""
        import scipy.sparse

        entries = scipy.sparse.coo_array(matrix)
        return cls.of_entries(entries.shape[0], entries.row, entries.col, entries.data)

    @classmethod
    def of_entries(cls, size: int, rows: Any, columns: Any, rates: Any) -> "Chain":
        """Make a chain from transitions in any order. Those with the same ends are added up."""
        import scipy.sparse

        kept = (rows != columns) & (rates > 0)
        matrix = scipy.sparse.csr_array((rates[kept], (rows[kept], columns[kept])), (size, size), float)
        codes = np.arange(matrix.nnz, dtype=np.uint32)
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), codes, matrix.data)

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def transitions(self) -> int:
        return len(self.columns)

    @property
    def arrays(self) -> tuple[Any, Any, Any, Any]:
        """The arrays of the transitions, in the order in which kernels take them."""
        return self.starts, self.columns, self.codes, self.rates

    @property
    def sweep_cost(self) -> float:
        """Roughly the seconds of one pass. Choices rest on such counts, never on a clock, so runs repeat."""
        return 1e-9 * (self.transitions + 4 * self.size) + 1e-5

    @cached_property
    def reach(self) -> float:
        """How far ahead a typical state leads: in breadth-first order, about the width of a level."""
        rows = np.arange(0, self.size, self.size // 101 + 1)
        ahead = [int(self.columns[self.starts[at] : self.starts[at + 1]].max(initial=0)) - at for at in rows]
        return float(np.percentile(ahead, 75))

    @cached_property
    def _cuts(self) -> list[int]:
        inner = self.starts.searchsorted(np.arange(_SLICE, self.transitions, _SLICE))
        return [0, *inner.tolist(), self.size]

    def slices(self) -> Iterator[tuple[int, int]]:
        """Ranges of states that a kernel gets through in a fraction of a second."""
        return pairwise(self._cuts)

    def sources(self) -> NDArray[np.int32]:
        """The state that each transition leaves."""
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.starts))


@dataclass(frozen=True, eq=False)
class Enclosure:
    """A probability vector, and proved bounds on each of its entries.

    With `margins` the entries have no bounds of their own. That function is given the means and the maxima
    of the sizes of some rewards, and returns how far their true means can be from those under the vector.
    """

    vector: Vector
    low: Vector
    high: Vector
    algorithm: str
    margins: Callable[[Vector, Vector], Vector] | None = None

    @classmethod
    def around(cls, vector: Vector, spread: float, algorithm: str) -> "Enclosure":
        """Enclose a vector whose entries are right to within the factor exp(spread), or below `TINY`."""
        return cls(vector, vector.copy(), vector.copy(), algorithm).widen(spread)

    def given(self, among: NDArray[np.int64] | None) -> "Enclosure":
        """The probabilities of some states, given that the chain is in one of them."""
        if among is None:
            return self
        vector, low, high = self.vector[among], self.low[among], self.high[among]
        (above, error), below = total(high), max(total(low)[0], TINY)
        vector /= max(vector.sum(), TINY)
        return Enclosure(vector, low / above, high / below, self.algorithm).widen(error)

    def widen(self, spread: float) -> "Enclosure":
        """Move the bounds apart, in place, by the factor exp(spread) and what that itself may round."""
        factor = np.exp(spread) * (1 + 8 * UNIT)
        np.divide(self.low, factor, out=self.low)
        np.multiply(self.high, factor, out=self.high)
        self.low[self.low < TINY] = 0
        np.clip(self.high, TINY * factor, 1, out=self.high)
        return self


@dataclass(eq=False)
class StoppingRule:
    """What an iteration must achieve: here, the relative `tolerance` on every probability.

    The true chain may differ from the stored one, by enough to change a probability by exp(±`spread`). With
    `among`, only those states are wanted, and their probabilities given that the chain is in one of them.
    """

    tolerance: float = 1e-6
    spread: float = 0.0
    among: NDArray[np.int64] | None = None
    #: An approximate solution to begin with.
    guess: Vector | None = None
    #: What spares work on the next chain with the same transitions.
    workspaces: Workspaces = field(default_factory=Workspaces)
    #: If known, the largest relative error of a stored rate. It may allow a better bound than `spread`.
    rate_error: float | None = None
    #: Frees the chain's transitions, if nobody else needs them. Afterwards only their number is known.
    release: Callable[[], None] | None = None

    def least(self, vector: Vector) -> float:
        """Roughly the smallest probability that matters, going by an approximate solution."""
        return float((vector if self.among is None else vector[self.among]).min())

    def shortfall(self, found: Enclosure) -> float:
        """Return the factor by which the bounds are too wide; at most 1 once the rule is met."""
        found = found.given(self.among)
        return self.excess(found.vector, found.low, found.high)

    def excess(self, values: Vector, lows: Vector, highs: Vector) -> float:
        """The largest relative width, in tolerances."""
        sizes = np.maximum(np.abs(values), DEEPEST)
        return float(np.max((highs - lows) / sizes, initial=0)) / self.tolerance


def total(terms: Vector) -> tuple[float, float]:
    """The sum of terms that are not negative, and a bound on its relative error."""
    width = max(1, int(len(terms) ** 0.5))
    parts = np.add.reduceat(terms, np.arange(0, len(terms), width))
    return float(parts.sum()), 1.01 * (width + len(parts)) * UNIT
