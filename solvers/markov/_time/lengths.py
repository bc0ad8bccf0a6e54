"""The distribution and the variance of a queue's length at a time, as the means of further rewards."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tcgen._base.errors import LimitError
from tcgen._model.expr import Expr, as_number
from tcgen._model.model import Measure
from tcgen._problem.result import Curve
from tcgen._space.space import StateSpace

from .._steady.chain import UNIT

_LONGEST = 10_000

Means = Mapping[Expr, tuple[float, float]]


@dataclass(frozen=True)
class Lengths:
    """The distribution of one queue's length. `indicators` has a reward for each length from 0 on."""

    measure: Measure
    indicators: tuple[Expr, ...]

    @classmethod
    def of(cls, measure: Measure, space: StateSpace) -> "Lengths":
        length = measure.reward.state
        longest = int(max(block.max() for _, block in space.blocks([length])))
        if longest > _LONGEST:
            cause = f"{measure.key} goes past {_LONGEST:,}, the limit for a distribution at a time"
            raise LimitError(cause, "Add a measure for each probability that you want.")
        return cls(measure, tuple(as_number(length == each) for each in range(longest + 1)))

    def curve(self, means: Means, time: float | None) -> Curve:
        low, high = np.array([means[each] for each in self.indicators]).T
        name = f"distribution of {self.measure.key}" + ("" if time is None else f" at time {time:g}")
        middle = ((low + high) / 2).tolist()
        return Curve(
            name, "length", "probability", list(range(len(low))), middle, low.tolist(), high.tolist(), "bound"
        )

    def variance(self, means: Means) -> tuple[float, float]:
        """Return the variance as half the mean square difference of two samples, so nothing cancels."""
        ends = []
        for chances in np.array([means[each] for each in self.indicators]).T:
            gaps = np.correlate(chances, chances, "full")[len(chances) - 1 :]
            ends.append(float(gaps @ np.arange(len(chances)) ** 2))
        error = 4 * UNIT * (len(self.indicators) + 2)
        return ends[0] * (1 - error), ends[1] * (1 + error)
