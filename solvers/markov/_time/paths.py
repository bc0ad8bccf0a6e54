"""Probabilities and rewards of paths, from each state, with proved bounds.

The graph decides first where an answer is exactly 0, 1 or infinite. Results hold for the `wanted` states.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from tcgen._base.errors import LimitError, NotConvergedError
from tcgen._space.graph import strong_components
from tcgen._space.reach import Graph, Mask
from tcgen._space.space import StateSpace

from .._steady.chain import Chain, Vector
from .absorbing.banded import Banded
from .absorbing.renewal import by_renewal
from .absorbing.system import AbsorbingSystem
from .absorbing.verified import iterate
from .bounds import Bounds, compounded
from .transient.distribution import Expectation
from .transient.uniformized import Uniformized

# In estimated seconds: an elimination that is taken at once, and one that is taken if iterating fails.
_CHEAP, _AFFORDABLE = 0.5, 600.0


class Paths:
    """Solves the path operators of CSL on one chain."""

    def __init__(self, space: StateSpace, tolerance: float) -> None:
        self.space, self.tolerance = space, tolerance
        self.chain = Chain(space.starts, space.columns, space.codes, space.rates)
        self.graph = Graph(space.starts, space.columns)
        self.discrete = space.model.discrete
        self.everywhere = np.ones(space.size, np.bool_)

    def until(self, safe: Mask, goal: Mask, time: float, negated: bool, wanted: Mask) -> Bounds:
        """The probability of reaching `goal` by `time` through `safe` states, or that of the opposite."""
        hopeful = self.graph.leading_to(goal, safe)
        if time < math.inf and negated:
            values = (~goal).astype(float)
            return self.at_time(Bounds(values, values), hopeful & ~goal, time, wanted)
        if time < math.inf:
            # As the total of the flow into the goal, a rare failure shows its steady decay.
            moving, flow = hopeful & ~goal, np.zeros(len(goal))
            system = AbsorbingSystem.of(self.chain, moving, None, goal)
            flow[moving], error = system.gain, compounded(system.terms + 2)
            low, high = self.at_time(Bounds(flow, flow), moving, time, wanted, accumulate=True)
            return Bounds(low * (1 - error) + goal, high * (1 + error) + goal).clipped(0, 1)
        doubtful = self.graph.leading_to(~hopeful, ~goal)
        prize = ~hopeful if negated else ~doubtful
        low, high = self._until_leaving(hopeful & doubtful, wanted, None, prize)
        return Bounds(low + prize, high + prize).clipped(0, 1)

    def at_time(
        self, values: Bounds, moving: Mask, time: float, wanted: Mask, accumulate: bool = False
    ) -> Bounds:
        """The mean of values that are not negative, if the chain stops on leaving the `moving` states."""
        moving = self.graph.leading_to(values.high > 0, moving) & moving
        if not accumulate:  # a state that sees only the greatest value keeps it
            moving &= self.graph.leading_to(values.low < values.high.max(), moving)
        matrix = Uniformized(self.chain, self.discrete, ~self.graph.reached_from(wanted & moving, moving))
        low, high = Expectation(matrix, values.low, wanted, self.tolerance, accumulate).at(time)
        if not np.array_equal(*values):
            high = Expectation(matrix, values.high, wanted, self.tolerance, accumulate).at(time).high
        return Bounds(low, high)

    def one_step(self, values: Bounds, loops: Vector) -> Bounds:
        """The mean of values after one firing. `loops` is the rate of the firings that change nothing."""
        chain = self.chain
        sources, rates = chain.sources(), chain.rates[chain.codes]
        loops = np.where((np.diff(chain.starts) == 0), 1.0, loops)
        whole = np.bincount(sources, rates, chain.size) + loops
        error = compounded(2 * int(np.diff(chain.starts).max()) + 8)
        low, high = (
            (np.bincount(sources, rates * v[chain.columns], chain.size) + loops * v) / whole for v in values
        )
        short = np.bincount(sources, values.low[chain.columns] < 1, chain.size) + loops * (values.low < 1)
        return Bounds(np.where(short > 0, low * (1 - error), 1), high * (1 + error)).clipped(0, 1)

    def timed_reward(self, reward: Vector, time: float, wanted: Mask, accumulate: bool) -> Bounds:
        return _signed(
            reward, lambda r: self.at_time(Bounds(r, r), self.everywhere, time, wanted, accumulate)
        )

    def passage_reward(self, reward: Vector, goal: Mask, wanted: Mask) -> Bounds:
        """The reward until `goal`; infinite where that may never be reached."""
        doubtful = self.graph.leading_to(~self.graph.leading_to(goal), ~goal)
        low, high = _signed(reward, lambda r: self._earned(r, ~doubtful & ~goal, wanted))
        return Bounds(np.where(doubtful, np.inf, low), np.where(doubtful, np.inf, high))

    def total_reward(self, reward: Vector, wanted: Mask) -> Bounds:
        """The reward of all time; infinite where a closed class that earns can be reached."""
        labels, closed = strong_components(self.space)

        def total(part: Vector) -> Bounds:
            endless = self.graph.leading_to(closed[labels] & (part > 0))
            low, high = self._earned(part, ~endless, wanted)
            return Bounds(np.where(endless, np.inf, low), np.where(endless, np.inf, high))

        return _signed(reward, total)

    def _earned(self, reward: Vector, inside: Mask, wanted: Mask) -> Bounds:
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


def _signed(reward: Vector, solve: Callable[[Vector], Bounds]) -> Bounds:
    """Solve for gains and for costs separately, because the proofs need numbers of one sign."""
    gains = solve(np.maximum(reward, 0))
    return gains.minus(solve(np.maximum(-reward, 0))) if reward.min() < 0 else gains
