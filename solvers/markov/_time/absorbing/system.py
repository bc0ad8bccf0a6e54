"""What a chain earns until it leaves a set of states: the solution of M x = gain, with proved bounds.

M is minus the generator on the set. Every state of the set must be able to leave it, so M has an inverse, and
that has no negative entry.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tcgen._base import memory
from tcgen._space.reach import Mask

from ..._steady.chain import Chain, Vector


@dataclass(frozen=True)
class AbsorbingSystem:
    """The rates within the set, the rate at which each state leaves it, and what each earns.

    `leak` and `gain` are sums of at most `terms` numbers, and so are as inexact as that many roundings.
    """

    inner: Chain
    leak: Vector
    gain: Vector
    terms: int

    @classmethod
    def of(cls, chain: Chain, inside: Mask, reward: Vector | None, prize: Mask | None) -> "AbsorbingSystem":
        """Set up the system in which `reward` is earned while inside, and 1 on leaving into `prize`."""
        memory.require(30 * chain.transitions + 160 * chain.size, "solving for the time until a condition")
        degrees, number = np.diff(chain.starts), np.cumsum(inside, dtype=np.uint32) - np.uint32(1)
        size = int(np.count_nonzero(inside))
        own = np.repeat(inside, degrees)
        rows = np.repeat(np.arange(size, dtype=np.int32), degrees[inside])
        targets, codes = chain.columns[own], chain.codes[own]
        stays = inside[targets]

        def flow(chosen: Any) -> Vector:
            return np.bincount(rows[chosen], chain.rates[codes[chosen]], size).astype(float)

        starts = np.append(0, np.cumsum(np.bincount(rows[stays], minlength=size)))
        gain = (0 if reward is None else reward[inside]) + (0 if prize is None else flow(prize[targets]))
        inner = Chain(starts, number[targets[stays]], codes[stays], chain.rates)
        return cls(inner, flow(~stays), np.asarray(gain, float), int(degrees.max()) + 1)

    @cached_property
    def leaving(self) -> Vector:
        """The diagonal of M."""
        inner = self.inner
        return self.leak + np.bincount(inner.sources(), inner.rates[inner.codes], inner.size)
