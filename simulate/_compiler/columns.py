"""The sums that a run keeps, and how they make the rewards of a model's measures."""

from collections.abc import Collection, Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from tcgen._model.expr import ONE, Expr
from tcgen._model.model import Measure
from tcgen._model.updates import Counter

from .terms import linear_terms


class Columns:
    """A run keeps a column for the area under each of the rewards' `terms`, and one for each counter.

    Measure i is the reward `above[i]` over `below[i]`. The `counted` counters are those that some update adds
    to.
    """

    #: Whether the model is so small that an event costs little.
    small: bool

    def __init__(self, measures: Sequence[Measure], counted: Collection[Counter]) -> None:
        known: dict[tuple[Expr, tuple[Counter, ...]], int] = {(ONE, ()): 0}
        pairs = [
            [known.setdefault((r.state, r.counters), len(known)) if r else 0 for r in (m.reward, m.per)]
            for m in measures
        ]
        self.counted = set(counted)
        self.above, self.below = np.array(pairs, np.int64).reshape(-1, 2).T
        sums = [linear_terms(state) for state, _ in known]
        self.terms = list(dict.fromkeys(term for parts in sums for term in parts))
        counts = [[counter for counter in counters if counter in self.counted] for _, counters in known]
        self.counters = list(dict.fromkeys(counter for counters in counts for counter in counters))
        column = {part: number for number, part in enumerate([*self.terms, *self.counters])}
        self.columns, self.distinct_rewards = len(column), len(known)
        rows = [
            [(column[term], weight) for term, weight in parts.items()] + [(column[c], 1.0) for c in counters]
            or [(0, 0.0)]
            for parts, counters in zip(sums, counts, strict=True)
        ]
        self._starts = np.array([0, *accumulate(map(len, rows[:-1]))])
        self._sources = np.array([source for row in rows for source, _ in row])
        self._weights = np.array([weight for row in rows for _, weight in row])

    def rewards(self, columns: NDArray[np.float64]) -> NDArray[np.float64]:
        """Turn columns into the distinct rewards, along the last axis. Reward 0 is the time."""
        return np.add.reduceat(columns[..., self._sources] * self._weights, self._starts, axis=-1)
