"""The long-run probabilities of any finite chain: each closed class, times the chance of ending in it."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tcgen._base import memory, progress
from tcgen._space.graph import strong_components

from ._steady.chain import UNIT, Chain, Enclosure, StoppingRule, Vector
from ._steady.choice import stationary

States: TypeAlias = NDArray[np.int64]
# States whose rows are copied at a time.
_SOME = 2**16


@dataclass(frozen=True, eq=False)
class Classes:
    """The closed classes of a chain whose first state leads to all others.

    Class c has the states `members[cuts[c] : cuts[c + 1]]`, in rising order. In an irreducible chain
    `members` is None.
    """

    chain: Chain
    members: States | None
    cuts: States

    @classmethod
    def of(cls, chain: Chain) -> "Classes":
        labels, closed = strong_components(chain)
        if len(closed) == 1:
            return cls(chain, None, np.array([0, chain.size]))
        copy = sum(each.nbytes for each in (*chain.arrays, chain.keys) if each is not None)
        memory.require(48 * chain.size + copy, "separating the closed classes of the chain")
        members = np.flatnonzero(closed[labels])
        members = members[np.argsort(labels[members], kind="stable")]
        return cls(chain, members, np.flatnonzero(np.diff(labels[members], prepend=-1, append=-1)))

    def __len__(self) -> int:
        return len(self.cuts) - 1

    @cached_property
    def numbers(self) -> States:
        """The class of each of the members."""
        return np.repeat(np.arange(len(self)), np.diff(self.cuts))

    def scattered(self, vector: Vector) -> Vector:
        """A vector over the members as one over all states."""
        if self.members is None:
            return vector
        whole = np.zeros(self.chain.size)
        whole[self.members] = vector
        return whole

    def solve(
        self, rule: StoppingRule, of_class: Callable[[States, float], StoppingRule], algorithm: str
    ) -> Enclosure:
        """Return the long-run probabilities of the members.

        With several classes, `of_class(states, tolerance)` gives the stopping rule for each.
        """
        members = self.members
        if members is None:
            return stationary(self.chain, rule, algorithm)
        if len(self) == 1:
            return stationary(_within(self.chain, members, self._local(members)), rule, algorithm)
        chances = self._chances(members, rule.tolerance / 3, algorithm)
        vector, low, high = (each[self.numbers] for each in (chances.vector, chances.low, chances.high))
        used = Counter({chances.algorithm: self.chain.size - len(members)})
        for rows, chain in self._chains(members):
            part = stationary(chain, of_class(members[rows], rule.tolerance / 3), algorithm)
            vector[rows] *= part.vector
            low[rows] *= part.low
            high[rows] *= part.high
            used[part.algorithm] += len(part.vector)
        names = " and ".join(name for name, _ in used.most_common())
        return Enclosure(vector, low, high, names).widen(rule.spread)

    def each_alone(self, rule: StoppingRule) -> tuple[Vector, Vector]:
        """Bound the stationary probability of each member within its own class."""
        members = np.arange(self.chain.size) if self.members is None else self.members
        low, high = np.ones((2, len(members)))
        for rows, chain in self._chains(members):
            part = stationary(chain, StoppingRule(rule.tolerance, rule.spread), "auto")
            low[rows], high[rows] = part.low, part.high
        return low, high

    def _local(self, members: States) -> NDArray[np.uint32]:
        """Each member's number within its class, by its number in the chain."""
        local = np.zeros(self.chain.size, np.uint32)
        local[members] = np.arange(len(members)) - self.cuts[self.numbers]
        return local

    def _chains(self, members: States) -> Iterator[tuple[slice, Chain]]:
        """Each class of more than one state: its range among the members, and its chain."""
        local = self._local(members)
        for number in np.flatnonzero(np.diff(self.cuts) > 1):
            progress.status(f"solving closed class {number + 1:,} of {len(self):,}")
            rows = slice(self.cuts[number], self.cuts[number + 1])
            yield rows, _within(self.chain, members[rows], local)

    def _chances(self, members: States, tolerance: float, algorithm: str) -> Enclosure:
        """The chance of ending in each class.

        With each class made one state that leads back to the start, the chain is irreducible, and the
        stationary probabilities of those states are in the ratio of the chances.
        """
        whole = self.chain
        memory.require(64 * whole.transitions, "finding the chance of each closed class")
        passing = np.ones(whole.size, bool)
        passing[members] = False
        count = int(passing.sum())
        merged = np.cumsum(passing) - 1
        merged[members] = count + self.numbers
        sources = whole.sources()
        kept = passing[sources]
        rates, ends = whole.rates[whole.codes[kept]], np.arange(count, count + len(self))
        chain = Chain.of_entries(
            count + len(self),
            np.append(merged[sources[kept]], ends),
            np.append(merged[whole.columns[kept]], np.zeros_like(ends)),
            np.append(rates, np.full(len(ends), rates.min())),
        )
        added = len(rates) + len(ends) - chain.transitions
        return stationary(chain, StoppingRule(tolerance, 2.02 * UNIT * added, ends), algorithm)


def limiting_vector(rates: Any, start: Vector, tolerance: float = 1e-9) -> Vector:
    """The long-run probabilities from the distribution `start`, for a dense or sparse matrix of rates.

    The diagonal is ignored, and the chain need not be irreducible.
    """
    import scipy.sparse
    from scipy.sparse.csgraph import breadth_first_order

    entries, size = scipy.sparse.coo_array(rates), len(start) + 1
    # One more state, the first, makes the random choice of where to start.
    rows, columns = (
        np.append(entries.row + 1, np.zeros(size - 1, int)),
        np.append(entries.col + 1, range(1, size)),
    )
    whole = Chain.of_entries(size, rows, columns, np.append(entries.data, start))
    links = scipy.sparse.csr_array((whole.rates, whole.columns, whole.starts), (size, size))
    reached = breadth_first_order(links, 0, return_predecessors=False).astype(np.int64)
    local = np.zeros(size, np.uint32)
    local[reached] = np.arange(len(reached))
    classes = Classes.of(_within(whole, reached, local))
    vector = np.zeros(size)
    vector[reached] = classes.scattered(
        classes.solve(StoppingRule(tolerance), lambda _, own: StoppingRule(own), "auto").vector
    )
    return vector[1:]


def _within(chain: Chain, members: States, local: NDArray[np.uint32]) -> Chain:
    """Return the chain on a closed set of states."""
    starts = np.append(0, np.cumsum(chain.starts[members + 1] - chain.starts[members]))
    columns, codes = np.empty(starts[-1], np.uint32), np.empty(starts[-1], chain.codes.dtype)
    for first in range(0, len(members), _SOME):
        own = starts[first : first + _SOME + 1]
        places = np.repeat(chain.starts[members[first : first + _SOME]] - own[:-1], np.diff(own))
        places += np.arange(own[0], own[-1])
        columns[own[0] : own[-1]], codes[own[0] : own[-1]] = local[chain.columns[places]], chain.codes[places]
    return Chain(starts, columns, codes, chain.rates, None if chain.keys is None else chain.keys[members])
