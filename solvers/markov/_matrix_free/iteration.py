"""The stationary vector by Gauss-Seidel sweeps, with Anderson's extrapolation in the room of one more vector.

Two earlier iterates are kept as 32 of their bits each, those in which they differ from the present one. The
weights of the extrapolation come from a sample of the states. No bound rests on any of this.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tcgen._base import progress
from tcgen._kernels import team
from tcgen._kernels.native import inline, kernel
from tcgen._numerics.anderson import Anderson

from .._steady.chain import UNIT, Vector
from .certificate import Anchor
from .sweeps import Sweeper

#: Added to every entry in a sweep, since numbers that are about to underflow are slow to compute with.
_FLOOR = 1e-290
_SAMPLE, _DEPTH = 2**15, 2
#: The sweeps between two extrapolations, at first and at most; and the cycles that may pass without gain.
_SWEEPS, _MOST_SWEEPS, _PATIENCE = 3, 200, 60
#: A kept iterate can be told from the present one while they differ by up to this many of the last steps.
_HEADROOM = 2**13
#: A change of this size is the noise of rounding.
NOISE = 4 * UNIT
_int: Any = np.int64


class Iteration:
    """Improves `x`, a multiple of the stationary vector. `after_sweep` is called now and then."""

    def __init__(self, sweeper: Sweeper, x: Vector, after_sweep: Callable[[], None]) -> None:
        self.sweeper, self.x, self._after_sweep = sweeper, x, after_sweep
        #: The busiest state. Sweeps go in the direction of most of the flow.
        self.anchor = Anchor(0, 1.0, False)
        #: The relative change in the last sweep, as a root mean square.
        self.change = math.inf
        self._sweeps, self._cycles, self._next_survey = _SWEEPS, 0, 0
        self._best, self._idle = math.inf, 0
        self._sample, self._weights = np.zeros(0, np.int64), np.zeros(0)

    def run(self, target: Callable[[], float], least: int = 0) -> bool:
        """Make at `least` so many sweeps, and go on to the `target` change. Return False on a standstill."""
        kept = np.empty((_DEPTH, len(self.x)), np.uint32)
        # Of each kept iterate, newest first: its row, the first of its bits, and its residual in the sample.
        history: list[tuple[int, int, Vector]] = []
        end, previous = self.sweeper.passes + least, self.x[self._sample]
        while True:
            if self._cycles >= self._next_survey:
                self.survey()
                history = []
                previous = self.x[self._sample]
            residual = self._swept()
            if self.change <= target() and self.sweeper.passes >= end:
                return True
            if not self._gains():
                return False
            present = self.x[self._sample]
            step, previous = self._size((present - previous) * self._weights), present
            factors = _factors(residual, [each for _, _, each in history] if self.change > NOISE else [])
            shift = int(np.clip(math.log2(max(step, UNIT) * _HEADROOM) + 52 - 31, 0, 32))
            row = 1 - history[0][0] if history else 0
            shifts, weights = np.zeros(_DEPTH, np.int64), np.zeros(_DEPTH)
            for (own, its_shift, _), factor in zip(history, factors, strict=False):
                shifts[own], weights[own] = its_shift, factor
            team.along(
                _extrapolate,
                self.x,
                kept[row],
                kept[1 - row],
                shift,
                *shifts[[row, 1 - row]],
                *weights[[row, 1 - row]],
            )
            history = [(row, shift, residual), *history[:1]]

    def _swept(self) -> Vector:
        """Sweep a few times, and return the weighted change in the sample by the last sweep."""
        # Where that has not helped, damped sweeps in both directions break any cycle that the order forms.
        cautious = self._sweeps > _SWEEPS
        for number in range(self._sweeps):
            before = self.x[self._sample]
            backward = self.anchor.backward != (cautious and number % 2 == 1)
            self.sweeper.sweep(self.x, True, backward, 0.9 if cautious else 1.0, (_FLOOR, -1, 0.0))
            progress.status(
                f"solving without a matrix: {self.sweeper.passes:,} sweeps, change {self.change:.1e}"
            )
            self._after_sweep()
        residual: Vector = (self.x[self._sample] - before) * self._weights
        self.change, self._cycles = self._size(residual), self._cycles + 1
        return residual

    def _size(self, weighted: Vector) -> float:
        return float(np.linalg.norm(weighted) / np.linalg.norm(self.x[self._sample] * self._weights))

    def _gains(self) -> bool:
        gained = self.change < self._best / 2 or self.change <= NOISE
        self._best, self._idle = (self.change, 0) if gained else (self._best, self._idle + 1)
        if self._idle > (_PATIENCE if self.change > 100 * NOISE else _PATIENCE // 10):
            if self.change <= 100 * NOISE or self._sweeps > _MOST_SWEEPS:
                return False
            self._sweeps, self._idle, self._next_survey = 2 * self._sweeps + 2 * (self._sweeps % 2), 0, 0
        return self.change < math.inf

    def survey(self) -> None:
        """Find the flow's direction and the busiest state, and draw states by the root of their weight."""
        x, self._next_survey = self.x, max(3 * self._cycles, 3)

        def look(states: slice, sums: Vector, leaving: Vector) -> tuple[Any, ...]:
            flows = x[states] * leaving
            return (
                flows.max(),
                states.start + flows.argmax(),
                flows.sum(),
                sums.sum(),
                np.sqrt(x[states]).sum(),
                states,
            )

        peaks, places, flows, forward, roots, ranges = zip(
            *self.sweeper.sums(x, True, look, earlier=True), strict=True
        )
        backward = bool(2 * sum(forward) < sum(flows))
        self.anchor = Anchor(int(places[np.argmax(peaks)]), float(sum(flows) / max(peaks)), backward)
        marks = (np.arange(_SAMPLE) + np.random.default_rng(0).random(_SAMPLE)) * (sum(roots) / _SAMPLE)
        ends = np.cumsum([0, *roots])

        def draw(states: slice, low: float, high: float) -> Any:
            own = marks[marks.searchsorted(low) : marks.searchsorted(high)] - low
            return states.start + np.cumsum(np.sqrt(x[states]))[:-1].searchsorted(own)

        self._sample = np.concatenate(team.shared(draw, list(zip(ranges, ends, ends[1:], strict=False))))
        self._weights = x[self._sample] ** -0.75


def _factors(residual: Vector, earlier: list[Vector]) -> Vector:
    """The multiples of the earlier iterates' distances from the present one that cancel its residual best."""
    history, factors = Anderson(_DEPTH), np.zeros(len(earlier))
    for each, unit in zip(earlier, np.eye(len(earlier)), strict=True):
        history.record((each - residual, unit), 1e-10 * float(residual @ residual))
    history.extrapolate(residual, (factors,))
    return factors


@inline
def _distance(bits: Any, kept: Any, shift: int) -> Any:
    """The kept iterate less the present one. The bits of a positive real rise with it."""
    earlier = bits + (_int(np.int32(_int(kept) - (bits >> shift))) << shift)
    return _int(earlier).view(np.float64) - _int(bits).view(np.float64)


@kernel
def _extrapolate(
    x: Any, older: Any, newer: Any, shift: int, old_shift: int, new_shift: int, old: float, new: float
) -> None:
    """Keep x in place of the older iterate, and move it by multiples of its distances from both."""
    for at in range(len(x)):
        present = x[at]
        bits = np.float64(present).view(np.int64)
        move = old * _distance(bits, older[at], old_shift) + new * _distance(bits, newer[at], new_shift)
        older[at] = bits >> shift
        x[at] = max(present + move, present / 16)
