"""Bounds on the mean of any reward, from the residual of one vector and one number.

Fix a state, the anchor, and let P be the matrix of the jumps without those into it. Let T bound the mean
number of jumps to the anchor from any state. Let y be the flows out of the states under an approximate
solution x. If the residual xQ is at most cy + a in size, with a of the sum A, then y differs from a multiple
of the true flows by at most (cy + a)(I + P + P² + ...), and yP ≤ (1 + c)y + a. Take a reward r ≥ 0 of at most
M a jump, with the sum S under x. The first K terms of that series and the rest add at most

    cK(1 + c)^K (S + ATM) + cTM Σy exp(-K/T) + ATM.

A small c gives small measures their relative accuracy, and A takes the states that have not settled. Any w
with Pw - w ≥ ε > 0 off the anchor gives T = 1 + (max w - min w)/ε, and shows that there is one closed class
(Foster's criterion). So the two vectors are never needed together, nor need either be right.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from tcgen._base import progress
from tcgen._kernels import team
from tcgen._kernels.native import kernel

from .._steady.chain import UNIT, Vector, total
from .sweeps import Sweeper

#: Relative residuals from `UNIT` to 1 go into bins by their leading bits: eight for each power of two.
_SHIFT = 49
_LOWEST = int(np.float64(UNIT).view(np.int64) >> _SHIFT)
_BINS = int(np.float64(1).view(np.int64) >> _SHIFT) - _LOWEST + 1
#: What all sums over the states, and the few steps after them, may have lost.
_SAFE = 1 + 1e-6
_FIRST_SWEEPS, _DRAIN = 6, 1 / 8


class Anchor(NamedTuple):
    """A busy state; roughly the jumps between two visits; and whether most jumps lead to earlier states."""

    state: int
    cycle: float
    backward: bool


class Certificate:
    """Holds what is known of a vector's residual. `jumps` is T, which the caller sets."""

    def __init__(self, sweeper: Sweeper, x: Vector, rate_error: float, jumps: float) -> None:
        self.jumps = jumps
        errors = _error(sweeper, True, rate_error), _error(sweeper, False, rate_error)

        def assess(states: slice, sums: Vector, leaving: Vector) -> tuple[Any, ...]:
            bins = np.zeros(_BINS)
            return _binned(x[states], sums, leaving, *errors, bins), leaving.min(), *total(x[states]), bins

        flows, slowest, masses, summing, bins = zip(*sweeper.sums(x, True, assess), strict=True)
        self._flow, self._slowest = sum(flows) * _SAFE, min(slowest) / _SAFE
        #: By how much the sum of x may miss 1.
        self._excess = abs(math.fsum(masses) - 1) + 1.01 * (max(summing) + UNIT) * math.fsum(masses)
        # For the lower end c of each bin, the sum A over that bin and those above it.
        self._relative = (_LOWEST + np.arange(_BINS) << _SHIFT).view(np.float64)[:, None] * _SAFE
        self._absolute = np.cumsum(np.sum(bins, axis=0)[::-1])[::-1, None] * _SAFE

    def margins(self, sums: Vector, most: Vector) -> Vector:
        """Return how far a reward's mean can be from its sum under x, from its size's sum and maximum."""
        whole = self._error(np.array([1 + self._excess]), np.ones(1))[0] + self._excess
        if not whole < 1:
            return np.where(most == 0, 0, np.inf)
        return np.asarray((self._error(sums, most) + sums * whole) / (1 - whole) * _SAFE)

    def _error(self, sums: Vector, most: Vector) -> Vector:
        c, jumps, gain = self._relative, self.jumps, most / self._slowest
        with np.errstate(all="ignore"):
            rest = self._absolute * jumps * gain
            logarithm = np.clip(np.log(gain * self._flow / (sums + rest)), 0, 700)
            terms = jumps * logarithm + 1
            errors = c * (
                terms * np.exp(c * terms) * (sums + rest) + jumps * gain * self._flow * np.exp(-logarithm)
            )
        return np.where(most == 0, 0, np.fmin.reduce(errors + rest, axis=0, initial=np.inf))


def _error(sweeper: Sweeper, incoming: bool, rate_error: float) -> float:
    """The relative error of a state's sum, or of its rate of leaving times a number."""
    return 1.01 * (rate_error + (sweeper.sides[incoming].widest + 2) * UNIT)


@kernel
def _binned(x: Any, sums: Any, leaving: Any, in_error: float, out_error: float, bins: Any) -> float:
    """Add a bound on each residual to the bin of its ratio to the state's flow. Return the total flow."""
    flows = 0.0
    for at in range(len(x)):
        flow = x[at] * leaving[at]
        bound = abs(sums[at] - flow) + in_error * sums[at] + out_error * flow + 1e-300
        ratio = max(bound / flow, UNIT) if bound < flow else 1.0
        bins[np.uint64((np.float64(ratio).view(np.int64) >> _SHIFT) - _LOWEST)] += bound
        flows += flow
    return flows


def jumps_to(
    sweeper: Sweeper, w: Vector, anchor: Anchor, rate_error: float, after_sweep: Callable[[], None]
) -> Iterator[float]:
    """Yield bounds on the mean number of jumps to the anchor. They end if some states cannot reach it.

    The sweeps solve w = Pw + 1 at the anchor - θ, where θ is a part of the anchor's share of the jumps. Since
    that is too little to balance the 1, w rises, and Pw - w passes θ long before anything has converged. At
    first θ is 0, so that w stays 0 just in the states from which no way has been found.
    """
    error, made, unreached, drain = 2 * _error(sweeper, False, rate_error), 0, -1, 0.0

    def check(states: slice, sums: Vector, leaving: Vector) -> tuple[Any, ...]:
        own = w[states]
        gains = (sums - 1e-300) / leaving - own
        if states.start <= anchor.state < states.stop:
            gains[anchor.state - states.start] = np.inf
        return gains.min(), own.min(), own.max()

    def sweep() -> None:
        sweeper.sweep(w, False, not anchor.backward, 1.0, (-drain, anchor.state, 1.0))
        progress.status(f"proving the bounds: {sweeper.passes:,} sweeps")
        after_sweep()

    while zeros := len(w) - sum(team.along(np.count_nonzero, w)):
        if zeros == unreached:
            return
        unreached = zeros
        sweep()
    drain = _DRAIN / anchor.cycle
    while True:
        for _ in range(count := max(_FIRST_SWEEPS, made // 5)):
            sweep()
        gains, lows, highs = np.array(sweeper.sums(w, False, check)).T
        gain, made = gains.min() - (error + 4 * UNIT) * max(highs.max(), -lows.min()), made + count
        yield 1 + (highs.max() - lows.min()) / gain * _SAFE if gain > 0 else math.inf
