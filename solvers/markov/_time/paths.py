"""Probabilities and rewards of paths, from each state, with proved bounds.

The graph decides first where an answer is exactly 0, 1 or infinite. Results hold for the `wanted` states.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from tcgen._base import memory
from tcgen._model.expr import total
from tcgen._model.rules import idling, rules_of
from tcgen._space.graph import strong_components
from tcgen._space.reach import Mask
from tcgen._space.space import StateSpace

from .._steady.chain import Chain, Vector
from .absorbing.reachability import Reachability, signed
from .absorbing.system import AbsorbingSystem
from .bounds import Bounds, compounded
from .transient.distribution import Expectation
from .transient.uniformized import Uniformized


class Paths(Reachability):
    """Solves the path operators of CSL on one chain."""

    def __init__(self, space: StateSpace, tolerance: float) -> None:
        super().__init__(Chain(space.starts, space.columns, space.codes, space.rates), tolerance)
        self.space, self.discrete = space, space.model.discrete

    @cached_property
    def _idle_firings(self) -> Vector:
        """In each state, the rate of the firings that change nothing."""
        rates = [rate for rate in map(idling, rules_of(self.space.model.classes)) if rate is not None]
        return self.space.values([total(rates)])[:, 0] if rates else np.zeros(self.chain.size)

    @cached_property
    def loops(self) -> tuple[Vector, float]:
        """The rate at which each state leads to itself, and the roundings that it may be off by.

        A state that leads nowhere else has the rate 1, unless its own firings give it one.
        """
        if self.discrete:
            matrix = self.uniformized()
            return matrix.stay, matrix.roundings
        rates = self._idle_firings
        return np.where((np.diff(self.chain.starts) == 0) & (rates == 0), 1.0, rates), 10.0

    @cached_property
    def steps(self) -> Any:
        """The rates of all transitions, the loops too, as a SciPy sparse matrix."""
        import scipy.sparse

        chain = self.chain
        memory.require(40 * (chain.transitions + chain.size), "following the chain step by step")
        arrays = chain.rates[chain.codes], chain.columns.astype(np.int64), chain.starts
        matrix = scipy.sparse.csr_array(arrays, (chain.size,) * 2) + scipy.sparse.diags_array(self.loops[0])
        matrix.eliminate_zeros()
        return matrix.tocsr()

    def uniformized(self, held: Mask | None = None) -> Uniformized:
        return Uniformized(self.chain, self.discrete, held, self._idle_firings if self.discrete else None)

    def until(self, safe: Mask, goal: Mask, time: float, negated: bool, wanted: Mask) -> Bounds:
        """The probability of reaching `goal` by `time` through `safe` states, or that of the opposite."""
        if time == math.inf:
            return self.eventually(safe, goal, negated, wanted)
        hopeful = self.graph.leading_to(goal, safe)
        if negated:
            values = (~goal).astype(float)
            return self.at_time(Bounds(values, values), hopeful & ~goal, time, wanted)
        # As the total of the flow into the goal, a rare failure shows its steady decay.
        moving, flow = hopeful & ~goal, np.zeros(len(goal))
        system = AbsorbingSystem.of(self.chain, moving, None, goal)
        flow[moving], error = system.gain, compounded(system.terms + 2)
        low, high = self.at_time(Bounds(flow, flow), moving, time, wanted, accumulate=True)
        return Bounds(low * (1 - error) + goal, high * (1 + error) + goal).clipped(0, 1)

    def at_time(
        self, values: Bounds, moving: Mask, time: float, wanted: Mask, accumulate: bool = False
    ) -> Bounds:
        """The mean of values that are not negative, if the chain stops on leaving the `moving` states."""
        moving = self.graph.leading_to(values.high > 0, moving) & moving
        if not accumulate:  # a state that sees only the greatest value keeps it
            moving &= self.graph.leading_to(values.low < values.high.max(), moving)
        matrix = self.uniformized(~self.graph.reached_from(wanted & moving, moving))
        low, high = Expectation(matrix, values.low, wanted, self.tolerance, accumulate).at(time)
        if not np.array_equal(*values):
            high = Expectation(matrix, values.high, wanted, self.tolerance, accumulate).at(time).high
        return Bounds(low, high)

    def one_step(self, values: Bounds) -> Bounds:
        """The mean of values after one firing."""
        chain, (loops, roundings) = self.chain, self.loops
        sources, rates = chain.sources(), chain.rates[chain.codes]
        whole = np.bincount(sources, rates, chain.size) + loops
        error = compounded(2 * int(np.diff(chain.starts).max()) + 2 * roundings)
        low, high = (
            (np.bincount(sources, rates * v[chain.columns], chain.size) + loops * v) / whole for v in values
        )
        short = np.bincount(sources, values.low[chain.columns] < 1, chain.size) + loops * (values.low < 1)
        return Bounds(np.where(short > 0, low * (1 - error), 1), high * (1 + error)).clipped(0, 1)

    def timed_reward(self, reward: Vector, time: float, wanted: Mask, accumulate: bool) -> Bounds:
        return signed(reward, lambda r: self.at_time(Bounds(r, r), self.everywhere, time, wanted, accumulate))

    def total_reward(self, reward: Vector, wanted: Mask) -> Bounds:
        """The reward of all time; infinite where a closed class that earns can be reached."""
        labels, closed = strong_components(self.space)

        def of_one_sign(part: Vector) -> Bounds:
            endless = self.graph.leading_to(closed[labels] & (part > 0))
            low, high = self.earned(part, ~endless, wanted)
            return Bounds(np.where(endless, np.inf, low), np.where(endless, np.inf, high))

        return signed(reward, of_one_sign)
