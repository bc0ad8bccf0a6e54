"""The distribution of a chain at given times, and the mean value of a reward from every state.

`lost` is the probability that may be cut off the number of jumps. Results allow for it and for rounding.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tcgen._base import budget
from tcgen._base.errors import LimitError
from tcgen._space.reach import Mask

from ..._steady.chain import UNIT, Vector
from ..bounds import Approximation, Bounds, compounded
from .decay import Decay
from .doubling import by_doubling, doubling_cost
from .poisson import Jumps
from .squaring import by_squaring, squaring_cost
from .uniformized import Uniformized, Walk

#: What to try for `lost`, one after another, until it no longer matters beside the result.
LOSSES = (1e-20, 1e-70, 1e-280)
# In estimated seconds: the longest run, and how long a longer one may take to settle before it is refused.
_LONGEST, _PATIENCE = 20_000.0, 20.0
# Waiting for values to settle pays only in a run of more steps than this.
_LONG = 2000


def stepping_cost(matrix: Uniformized, times: Sequence[float]) -> float:
    """Roughly the seconds of uniformization, or infinity if its rounding would leave no digit."""
    steps = matrix.rate * max(times)
    steps += 0 if matrix.discrete else 10 * math.sqrt(steps * len(times)) + 40 * len(times)
    cost = steps * matrix.step_cost
    return cost if cost <= _LONGEST and compounded(steps * (matrix.degree + 10)) < 0.01 else math.inf


def prefers_squaring(matrix: Uniformized, times: Sequence[float], lost: float, tolerance: float) -> bool:
    inexact = compounded(matrix.rate * max(times) * (matrix.degree + 10)) > tolerance / 2
    return squaring_cost(matrix, times, lost) < (math.inf if inexact else stepping_cost(matrix, times))


def too_long(matrix: Uniformized, time: float) -> LimitError:
    cause = (
        f"following {matrix.chain.size:,} states up to the time {time:g} takes "
        f"{matrix.rate * time:.2g} steps, and the chain does not settle early"
    )
    remedy = "Ask for an earlier time, the long run or a mean time, or slow down the fastest rates."
    return LimitError(cause, remedy)


def distributions(
    matrix: Uniformized,
    start: Vector,
    times: Sequence[float],
    lost: float = LOSSES[0],
    tolerance: float = 1e-6,
    accumulate: bool = False,
) -> Iterator[Approximation]:
    """Yield the distribution at each of the increasing times, or the time spent in each state so far."""
    if prefers_squaring(matrix, times, lost, tolerance):
        nothing = Approximation(np.zeros(len(start)) if accumulate else start)
        found = by_squaring(matrix, start, times, lost, True, accumulate)
        yield from (each if time else nothing for time, each in zip(times, found, strict=True))
        return
    if doubling_cost(matrix, times) < stepping_cost(matrix, times):
        yield from by_doubling(matrix, start, times, lost, True, accumulate)
        return
    if stepping_cost(matrix, times) == math.inf:
        raise too_long(matrix, times[-1])
    budget.spend(stepping_cost(matrix, times), f"following {matrix.chain.size:,} states over time")
    now, mass = 0.0, 1.01 * float(start.sum())
    current, spent = Approximation(start), Approximation(np.zeros(len(start)))
    for time in times:
        if time > now:
            jumps, walk = matrix.jumps(time - now, lost), Walk(matrix, current.vector, True)
            walk.run(jumps, jumps.last + 1, accumulate)
            relative = _combined(current.relative, walk.relative, jumps.relative)
            absolute = (current.absolute + jumps.lost * mass + walk.absolute) * (1 + relative)
            current = Approximation(walk.totals[0], relative, absolute)
            if accumulate:
                total = spent.vector + walk.totals[1] / matrix.rate
                spent = Approximation(total, relative, spent.absolute + absolute * (time - now))
            now = time
        yield spent if accumulate else current


def _combined(*errors: float) -> float:
    return math.expm1(min(sum(errors) + 8 * UNIT, 700))


class Expectation:
    """From each state, the mean of `values` at a time, or of their integral up to it. None is negative.

    A step averages, so all later vectors lie between the least and the greatest entry of this one. And they
    differ from it by no more than the chance of not yet being held, times the greatest value. When either
    or a steady `Decay` leaves no doubt about the `wanted` states, the walk has settled and the remaining
    steps are spared.
    """

    def __init__(
        self, matrix: Uniformized, values: Vector, wanted: Mask, tolerance: float, accumulate: bool = False
    ) -> None:
        self._matrix, self._values, self._wanted = matrix, values, wanted
        self._tolerance, self._accumulate = tolerance, accumulate
        self._top = float(values.max())
        self._walk = Walk(matrix, values, False)
        self._later: Bounds | None = None
        self._decay: Decay | None = None

    @property
    def steps(self) -> int:
        return self._walk.steps

    def at(self, time: float) -> Bounds:
        """The bounds at one time. They are tight for the wanted states, as far as rounding allows."""
        if self._top == 0 or time == 0 or self._matrix.held.all():
            exact = self._values * (time if self._accumulate else 1)
            return Bounds.around(exact, exact * UNIT * self._accumulate)
        for lost in LOSSES:
            if self._walk.steps:
                self._walk = Walk(self._matrix, self._values, False)
            if prefers_squaring(self._matrix, [time], lost, self._tolerance):
                (found,) = by_squaring(self._matrix, self._values, [time], lost, False, self._accumulate)
            else:
                jumps = self._matrix.jumps(time, lost)
                stepping, doubling = (cost(self._matrix, [time]) for cost in (stepping_cost, doubling_cost))
                stall_limit = (
                    doubling if doubling < stepping else math.inf if stepping < math.inf else _PATIENCE
                )
                if jumps.first > _LONG and self.settle(time, stall_limit):
                    return self.settled_at(time)
                if doubling < stepping:
                    (found,) = by_doubling(self._matrix, self._values, [time], lost, False, self._accumulate)
                elif stepping < math.inf:
                    found = self._finish(jumps, time)
                else:
                    raise too_long(self._matrix, time)
            least = found.vector[self._wanted & ~self._matrix.held].min(initial=math.inf)
            if found.absolute <= self._tolerance / 8 * least:
                break
        return self._with_held(found.bounds(), time)

    def _finish(self, jumps: Jumps, time: float) -> Approximation:
        walk = self._walk
        walk.run(jumps, jumps.last + 1, self._accumulate)
        relative = _combined(walk.relative, jumps.relative)
        absolute = (jumps.lost * self._top + walk.absolute) * (1 + relative)
        if self._accumulate:
            return Approximation(walk.totals[1] / self._matrix.rate, relative, absolute * time)
        return Approximation(walk.totals[0], relative, absolute)

    def _with_held(self, bounds: Bounds, time: float) -> Bounds:
        held, own = self._matrix.held, self._values[self._matrix.held] * (time if self._accumulate else 1)
        bounds.low[held], bounds.high[held] = Bounds.around(own, own * UNIT * self._accumulate)
        return bounds if self._accumulate else bounds.clipped(self._values.min(), self._top)

    def settle(self, time: float, seconds: float) -> bool:
        """Walk towards `time` for about so long at most, and say whether the values have settled by then."""
        matrix, walk = self._matrix, self._walk
        jumps = matrix.jumps(time, LOSSES[-1])
        limit = int(min(jumps.first, seconds / matrix.step_cost))
        moving = Walk(matrix, (~matrix.held).astype(float), False) if matrix.held.any() else None
        decays = moving is not None and not matrix.held.all() and not self._values[matrix.held].any()
        while walk.steps < limit:
            until = min(limit, walk.steps + 64 + walk.steps // 16)
            walk.run(jumps, until - 1, self._accumulate)
            before = walk.vector.copy()
            walk.run(jumps, until, self._accumulate)
            self._decay = Decay.of(walk, before) if decays else None
            now = Approximation(walk.vector, walk.relative, walk.absolute).bounds()
            low, high = np.full_like(now.low, now.low.min()), np.full_like(now.high, now.high.max())
            # Following the chance of not being held doubles the work, so it must pay off early.
            if moving is not None and until <= jumps.first // 4 + _LONG:
                moving.run(jumps, until, False)
                doubt = (
                    Approximation(moving.vector, moving.relative, moving.absolute).bounds().high * self._top
                )
                low = np.maximum(low, (now.low - doubt) * (1 - 4 * UNIT) - 4 * UNIT * doubt)
                high = np.minimum(high, (now.high + doubt) * (1 + 4 * UNIT))
            self._later = Bounds(low, high)
            # Where rounding is all that is left, walking on would do no better.
            goal = 0.01 if self._decay and self._decay.final else self._tolerance / 16 + 4 * walk.relative
            if self.settled_at(time).is_tight(goal, self._wanted):
                return True
        return False

    def covers(self, time: float) -> bool:
        """Whether `settled_at` may be asked for this time."""
        return self._later is not None and self._matrix.jumps(time, LOSSES[-1]).first >= self.steps

    def settled_at(self, time: float) -> Bounds:
        assert self._later is not None
        matrix, walk, (low, high) = self._matrix, self._walk, self._later
        cut, unit = 2 * LOSSES[-1] * self._top, 1.0
        if self._accumulate:
            ahead, unit = time - walk.steps / matrix.rate, matrix.rate
            low, high = low * max(0, ahead - 4 * UNIT * time), high * (ahead + 4 * UNIT * time)
        if self._decay is not None:
            least, most = self._decay.ahead(matrix.jumps(time, 1).mean, matrix.discrete, self._accumulate)
            low, high = np.maximum(low, least / unit), np.minimum(high, most / unit)
        if self._accumulate:
            past = Approximation(walk.totals[1] / matrix.rate, _combined(walk.relative)).bounds()
            low, high, cut = past.low + low, past.high + high, (cut + walk.absolute) * time
        bounds = Bounds(np.maximum(low * (1 - 4 * UNIT) - cut, 0), high * (1 + 4 * UNIT) + cut)
        return self._with_held(bounds, time)
