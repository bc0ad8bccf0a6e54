"""What happens until a chain reaches a set of states, however long that takes, with proved bounds.

The graph decides first where an answer is exactly 0, 1 or infinite. Results hold for the `wanted` states.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from tcgen._base.errors import LimitError, NotConvergedError
from tcgen._space.reach import Graph, Mask

from ..._steady.chain import Chain, Vector
from ..bounds import Bounds
from .banded import Banded
from .renewal import by_renewal
from .system import AbsorbingSystem
from .verified import iterate

# In estimated seconds: an elimination that is taken at once, and one that is taken if iterating fails.
_CHEAP, _AFFORDABLE = 0.5, 600.0


class Reachability:
    """Solves the operators without a time bound on one chain."""

    def __init__(self, chain: Chain, tolerance: float) -> None:
        self.chain, self.tolerance = chain, tolerance
        self.graph = Graph(chain.starts, chain.columns)
        self.everywhere = np.ones(chain.size, np.bool_)

    def possibly(self, safe: Mask, goal: Mask, negated: bool) -> Mask:
        """Where the probability that `eventually` gives is positive."""
        hopeful = self.graph.leading_to(goal, safe)
        return self.graph.leading_to(~hopeful, ~goal) if negated else hopeful

    def eventually(self, safe: Mask, goal: Mask, negated: bool, wanted: Mask) -> Bounds:
        """The probability of reaching `goal` through `safe` states, or that of the opposite."""
        hopeful = self.graph.leading_to(goal, safe)
        doubtful = self.graph.leading_to(~hopeful, ~goal)
        prize = ~hopeful if negated else ~doubtful
        low, high = self._until_leaving(hopeful & doubtful, wanted, None, prize)
        return Bounds(low + prize, high + prize).clipped(0, 1)

    def passage_reward(self, reward: Vector, goal: Mask, wanted: Mask) -> Bounds:
        """The reward until `goal`; infinite where that may never be reached."""
        doubtful = self.graph.leading_to(~self.graph.leading_to(goal), ~goal)
        low, high = signed(reward, lambda r: self.earned(r, ~doubtful & ~goal, wanted))
        return Bounds(np.where(doubtful, np.inf, low), np.where(doubtful, np.inf, high))

    def earned(self, reward: Vector, inside: Mask, wanted: Mask) -> Bounds:
        return self._until_leaving(self.graph.leading_to(inside & (reward > 0), inside), wanted, reward, None)

    def _until_leaving(self, inside: Mask, wanted: Mask, reward: Vector | None, prize: Mask | None) -> Bounds:
        inside = self.graph.reached_from(wanted & inside, inside)
        low, high = np.zeros(len(inside)), np.zeros(len(inside))
        if inside.any():
            system = AbsorbingSystem.of(self.chain, inside, reward, prize)
            low[inside], high[inside] = self._solve(system, wanted[inside]).clipped(0, np.inf)
        return Bounds(low, high)

    def _solve(self, system: AbsorbingSystem, wanted: Mask) -> Bounds:
        banded = Banded(system)
        if banded.cost <= _CHEAP:
            return banded.solve()
        bounds = iterate(system)
        if not bounds.is_tight(self.tolerance, wanted) and np.count_nonzero(wanted) == 1:
            start = int(wanted.argmax())
            with suppress(NotConvergedError, LimitError):
                low, high = by_renewal(system, start, self.tolerance)
                bounds.low[start], bounds.high[start] = (
                    max(low, bounds.low[start]),
                    min(high, bounds.high[start]),
                )
        if not bounds.is_tight(self.tolerance, wanted) and banded.cost <= _AFFORDABLE:
            bounds = bounds.clipped(*banded.solve())
        return bounds


def signed(reward: Vector, solve: Callable[[Vector], Bounds]) -> Bounds:
    """Solve for gains and for costs separately, because the proofs need numbers of one sign."""
    gains = solve(np.maximum(reward, 0))
    return gains.minus(solve(np.maximum(-reward, 0))) if reward.min() < 0 else gains
