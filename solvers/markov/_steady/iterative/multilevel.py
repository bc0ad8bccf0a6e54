"""Multilevel aggregation: sweeps remove local imbalance, and ever smaller chains move probability far.

It is the one to pick for long queues under heavy load, and for stiff chains that are too large to eliminate.
States are joined in pairs along their largest flows. Cycles that scale each group's probability (Horton and
Leutenegger) first find how it is shared within the groups; with those shares fixed, cycles add corrections.

Source: Horton and Leutenegger, "A multi-level solution algorithm for steady-state Markov chains".
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcgen._base import progress
from tcgen._kernels.native import kernel
from tcgen._numerics.anderson import Anderson

from ..chain import Chain, Vector
from ..direct.dissection import whole
from ..direct.frontal import eliminate
from ..products.rows import RowSweeper
from ..products.sweeps import Sweeper
from .corrector import Convergence, Corrector
from .extrapolation import accelerate
from .lu import leaking

_COARSEST = 100
# A link is worth joining along if it carries this share of a state's weight.
_STRONG = 0.1
_LEAST = 1e-250
_MOST_CYCLES, _REGROUP_AT, _DEPTH = 120, (0, 3, 10, 40), 4


class Multilevel(Corrector):
    name = "multilevel"
    stall_limit = 500
    needs = (40, 100)

    def prepare(self, spent: Callable[[], bool]) -> Vector | None:
        """Scaling cycles, with Anderson's extrapolation on the logarithms, which keeps all positive."""
        x = np.full(self.sweeper.chain.size, 1 / self.sweeper.chain.size)
        history = Anderson(_DEPTH)
        for cycle in range(_MOST_CYCLES):
            if cycle in _REGROUP_AT:
                self._top = _Level(self.sweeper, x)
                history.restart()
            before = np.log(x)
            self._top.scale(x)
            after = np.log(x)
            size = np.ptp(after - before, axis=0)
            progress.status(f"solving by multilevel: {cycle + 1} cycles, change {size:.1e}")
            if not size > 1e-6 or spent() or cycle == _MOST_CYCLES - 1:
                break
            logs = history.mixed(before, after)
            x = np.maximum(np.exp(logs - logs.max()), _LEAST)
            x /= x.sum()
        return x.copy() if np.isfinite(size) else None

    def correct(self, residual: Vector, weights: Vector, convergence: Convergence) -> Vector:
        return accelerate(self._top.step, residual, weights, self.sweeper.leaving, convergence, 6)


class _Level:
    """A chain, its groups, each state's share of its group, and the chain of the groups."""

    def __init__(self, sweeper: Sweeper | RowSweeper, x: Vector) -> None:
        self.sweeper, chain = sweeper, sweeper.chain
        self.below: _Level | None = None
        if chain.size <= _COARSEST:
            return
        self._smooth(x, (False, True))
        self.sources, self.groups = chain.sources(), np.arange(chain.size, dtype=np.int32)
        flows = np.maximum(chain.rates[chain.codes] * x[self.sources], 1e-300)
        coarse = Chain(chain.starts, chain.columns, np.arange(len(flows), dtype=np.uint32), flows)
        weights = None
        for _ in range(2):
            pairs, count, weights = _pairs(coarse, weights)
            coarse = Chain.of_entries(count, pairs[coarse.sources()], pairs[coarse.columns], coarse.rates)
            self.groups = pairs[self.groups]
            if coarse.size <= max(_COARSEST, chain.size / 3.5):
                break
        if coarse.size > 1:
            self.places = _places(chain.starts, chain.columns, self.groups, coarse.starts, coarse.columns)
            self.below = _Level(RowSweeper(coarse), np.ones(coarse.size))
            # A second visit is affordable only if the work shrinks to less than half from level to level.
            self.visits = 1 + (self.below.below is not None and coarse.size < 0.4 * chain.size)
        sweeper.passes += 60

    def scale(self, x: Vector) -> None:
        """One W-cycle on a positive vector, in place."""
        chain, below = self.sweeper.chain, self.below
        if chain.size <= _COARSEST:
            x[:] = np.maximum(eliminate(chain, whole(chain)).vector, _LEAST)
            self.mass = x.copy()
            return
        self._smooth(x, (False, True))
        if below is not None:
            masses = np.bincount(self.groups, x).astype(float, copy=False)
            self.shares, coarse = x / masses[self.groups], below.sweeper.chain
            flows = np.bincount(self.places, chain.rates[chain.codes] * self.shares[self.sources])
            np.maximum(flows[: coarse.transitions], 1e-280, out=coarse.rates)
            below.sweeper = RowSweeper(coarse)
            self.busiest = self.groups[np.argmax(x / self.sweeper.holding)]
            for _ in range(self.visits):
                below.scale(masses)
            np.maximum(self.shares * masses[self.groups], _LEAST, out=x)
            self._charge(below, 10)
        self._smooth(x, (False,))
        x /= x.sum()

    def step(self, residual: Vector, gain: Vector) -> None:
        """One W-cycle that adds some d to `gain`, and dQ to `residual`."""
        sweeper, below = self.sweeper, self.below
        if sweeper.chain.size <= _COARSEST:
            move = self._inverse @ residual * sweeper.holding
            gain += move
            sweeper.spread(move, residual)
            return
        sweeper.push(residual, gain)
        sweeper.push(residual, gain, backward=True)
        if below is not None:
            coarse = np.bincount(self.groups, residual).astype(float, copy=False)
            # What leaves the busiest group may be far less than the rounding errors of the flows within it.
            coarse[self.busiest] = 0
            coarse[self.busiest] = -coarse.sum()
            masses = np.zeros_like(coarse)
            for _ in range(self.visits):
                below.step(coarse, masses)
            move = masses[self.groups] * self.shares
            gain += move
            sweeper.spread(move, residual)
            self._charge(below, 2)
        sweeper.push(residual, gain)

    @cached_property
    def _inverse(self) -> Vector:
        flows = self.mass / self.sweeper.holding
        scaled = leaking(self.sweeper).toarray() / flows[:, None] * flows
        return np.asarray(np.linalg.pinv(scaled, 0) * flows[:, None] / flows)

    def _smooth(self, x: Vector, directions: tuple[bool, ...]) -> None:
        residual, least = np.zeros_like(x), np.maximum(1e-12 * x, _LEAST)
        self.sweeper.spread(x, residual)
        for backward in directions:
            self.sweeper.push(residual, x, backward)
        np.maximum(x, least, out=x)

    def _charge(self, below: "_Level", own: int) -> None:
        """Count the work of the levels below in passes over this one."""
        ratio = below.sweeper.chain.sweep_cost / self.sweeper.chain.sweep_cost
        self.sweeper.passes += own + below.sweeper.passes * ratio
        below.sweeper.passes = 0


def _pairs(flows: Chain, weights: Vector | None) -> tuple[NDArray[np.int32], int, Vector]:
    """A group for each state, the number of groups, and the weight of each.

    A state weighs as much as its largest flow, and a group as much as its states. Sweeps even out two that
    are joined only if their link is not far below the lighter one's weight. So a block of fast
    transitions that has just become one group stays alone until the next level has swept it as one state.
    """
    import scipy.sparse

    links = scipy.sparse.csr_array((flows.rates, flows.columns, flows.starts), (flows.size, flows.size))
    links = links + links.T
    groups = np.full(flows.size, -1, np.int32)
    if weights is None:
        weights = np.maximum.reduceat(links.data, links.indptr[:-1])
    arrays = links.indptr.astype(np.int64), links.indices.astype(np.int32), links.data
    count = _match(*arrays, weights, groups)
    return groups, count, np.bincount(groups, weights).astype(float, copy=False)


@kernel
def _match(starts: Any, neighbours: Any, flows: Any, weights: Any, groups: Any) -> int:
    """Each state takes a free partner of like weight, or else joins any that suits, or stays alone."""
    count = 0
    for state in range(len(groups)):
        if groups[state] >= 0:
            continue
        partner, host = -1, state
        most = best = _STRONG * weights[state]
        for at in range(starts[state], starts[state + 1]):
            other = neighbours[at]
            if groups[other] < 0 and flows[at] > max(most, _STRONG * weights[other]):
                partner, most = other, flows[at]
            if flows[at] > best:
                host, best = other, flows[at]
        if partner < 0:
            partner = host
        if groups[partner] < 0:
            groups[partner] = count
            count += 1
        groups[state] = groups[partner]
    return count


@kernel
def _places(starts: Any, columns: Any, groups: Any, coarse_starts: Any, coarse_columns: Any) -> Any:
    """Map each transition to the coarse one of which it is part; within a group, to one past the last."""
    places = np.full(len(columns), len(coarse_columns))
    for state in range(len(groups)):
        for at in range(starts[state], starts[state + 1]):
            target = groups[columns[at]]
            if target != groups[state]:
                low, high = coarse_starts[groups[state]], coarse_starts[groups[state] + 1] - 1
                while low < high:
                    middle = (low + high) // 2
                    low, high = (middle + 1, high) if coarse_columns[middle] < target else (low, middle)
                places[at] = low
    return places
