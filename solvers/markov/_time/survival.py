"""The time until a chain reaches its last state: the chance that it is longer than t, and its quantiles."""

import math
from collections.abc import Sequence

import numpy as np

from tcgen._base import budget, memory
from tcgen._base.errors import LimitError

from .._steady.chain import Chain, Vector
from .bounds import Approximation, Bounds, compounded
from .transient.distribution import LOSSES, prefers_squaring, stepping_cost
from .transient.poisson import Jumps
from .transient.squaring import by_squaring
from .transient.uniformized import Uniformized, Walk

_NEGLIGIBLE = 1e-270
_ROUNDS = 40
_OFFSETS = np.outer([-1, 1], 0.5 ** np.arange(1, 30, 2)).ravel()


class Survival:
    """The survival function of the time until a chain reaches its last state, which must be absorbing.

    The last state must lead nowhere.

    One walk gives the chance of surviving each number of jumps, and every time is a mixture of those. A small
    chain that would need too many jumps is squared instead.

    `start` is the initial distribution. What it lacks of 1 is the chance that the time is 0.
    """

    def __init__(self, chain: Chain, discrete: bool, start: Approximation, tolerance: float) -> None:
        self._matrix, self._start, self._tolerance = Uniformized(chain, discrete), start, tolerance
        self._alive = (np.arange(chain.size) < chain.size - 1).astype(float)
        self._walk = Walk(self._matrix, self._alive, False, start.vector)
        self._work = f"following a job through {chain.size:,} states"

    def beyond(self, times: Sequence[float], losses: Sequence[float] = LOSSES[:1]) -> Bounds:
        """The chance of lasting longer than each time. With all `LOSSES`, a tiny one is accurate too."""
        times = [math.floor(time) for time in times] if self._matrix.discrete else times
        for lost in losses:
            if self._squares(times, lost):
                found = by_squaring(self._matrix, self._start.vector, times, lost, True, False)
                rows = [(each.vector @ self._alive, each.relative, each.absolute) for each in found]
            else:
                rows = [self._mixed(time, lost) for time in times]
            chances, relative, absolute = np.array(rows).T
            if np.all(absolute <= self._tolerance / 8 * chances):
                break
        relative = np.expm1(relative + self._start.relative + compounded(len(self._alive) + 8))
        radius = chances * relative + (absolute + self._start.absolute) * (1 + relative)
        return Bounds.around(chances, radius).clipped(0, 1)

    def _squares(self, times: Sequence[float], lost: float) -> bool:
        return prefers_squaring(self._matrix, [max(times)], lost, self._tolerance)

    def _mixed(self, time: float, lost: float) -> tuple[float, float, float]:
        jumps, walk = self._matrix.jumps(time, lost), self._walk
        while walk.steps <= jumps.last and not (walk.steps and walk.seen[-1] < _NEGLIGIBLE):
            until = min(jumps.last + 1, 2 * walk.steps + 256)
            self._afford(until / self._matrix.rate)
            budget.spend((until - walk.steps) * self._matrix.step_cost, self._work)
            walk.run(Jumps.exactly(until), until, False)
        end = min(walk.steps, jumps.last + 1)
        # The chances never rise, so those that were not computed are at most the last.
        absolute = 2 * (jumps.lost + walk.absolute + (end <= jumps.last) * _NEGLIGIBLE)
        if end <= jumps.first:
            return 0.0, 0.0, absolute
        chance = jumps.weights(jumps.first, end)[:, 0] @ np.array(walk.seen[jumps.first : end])
        return float(chance), walk.relative + jumps.relative + compounded(end - jumps.first), absolute

    def _afford(self, time: float) -> None:
        steps = self._matrix.rate * time
        if stepping_cost(self._matrix, [time]) == math.inf or not memory.fits(int(24 * steps)):
            cause = f"{self._work} takes more than {steps:.2g} steps"
            raise LimitError(cause, "Slow down the fastest rates, or use `tcgen simulate`.")

    def quantiles(self, chances: Sequence[float], typical: float | None) -> Bounds:
        """For each chance, the least time that is outlasted with no more than it. `typical` is a hint."""
        times = np.array([0, typical or 1 / self._matrix.rate])
        if not self._squares([times[1]], LOSSES[0]):
            self._afford(times[1])
            # If the time is about exponential, the last percentile lies so many means out.
            budget.require(stepping_cost(self._matrix, [-times[1] * math.log(min(chances))]), self._work)
        times = np.ceil(times) if self._matrix.discrete else times
        low, high = self.beyond(times.tolist())

        def add(more: Vector) -> None:
            nonlocal times, low, high
            more = np.unique(np.ceil(more) if self._matrix.discrete else more)
            found = self.beyond(more.tolist())
            times, low, high = np.append(times, more), np.append(low, found.low), np.append(high, found.high)

        # Once the bounds are all that is left of the chance, a later time would prove no more.
        while high[-1] > min(chances) and low[-1] > 0 and times[-1] < 1e280:
            add(times[-1] * (2.0 ** np.arange(1, 9) if self._squares([times[-1]], LOSSES[0]) else 1.25))
        ends = np.array([[0.0, math.inf]] * len(chances))
        for _ in range(_ROUNDS):
            wanted = []
            for chance, known in zip(chances, ends, strict=True):
                early, late = np.where(low > chance, times, 0), np.where(high <= chance, times, math.inf)
                first, last = int(early.argmax()), int(late.argmin())
                width, before = late[last] - early[first], known[1] - known[0]
                known[:] = early[first], late[last]
                finest = 1 if self._matrix.discrete else self._tolerance / 8 * late[last]
                if finest < width < 0.9 * before:
                    # The logarithm of the chance is nearly a straight line.
                    above, below = (math.log(max(high[at], 1e-300) / chance) for at in (first, last))
                    guess = known[0] + width * (above / (above - below) if above > below else 0.5)
                    wanted.append((guess + width * _OFFSETS).clip(*known))
            if not wanted:
                break
            add(np.concatenate(wanted))
        if self._matrix.discrete:
            ends[:, 0] += [bool(np.any(low > chance)) for chance in chances]
        return Bounds(*ends.T)
