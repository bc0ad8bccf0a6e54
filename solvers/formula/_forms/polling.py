"""One server that visits its queues in a cycle. With a single queue, its switch-overs are vacations.

Source: Takagi, "Analysis of Polling Systems". Its equations for the jobs at each polling instant are written
here for the times during which those jobs have come.
"""

import numpy as np

from tcgen._base.errors import InputError
from tcgen._times.general import Array
from tcgen._times.phases import time_of

from .._queues import Queue
from .base import ClosedForm, Fate

_MOST_STOPS = 300


def _stops(queue: Queue) -> Array:
    """Rows for the arrival rate, the load, λ E[S²], and the mean and the variance of the switch-over."""
    assert queue.cycle is not None
    table = np.zeros((len(queue.cycle.stops), 5))
    for row, (visit, time) in zip(table, queue.cycle.stops.items(), strict=True):
        row[3:] = time.mean, time.mean**2 * time_of(time.timing).scv
        for each in (each for each in queue.streams if each.visit == visit):
            row[:3] += each.rate, each.load, 2 * each.residual
    return table.T


class Polling(ClosedForm):
    """Exhaustive and gated service at any queues; and one service a visit at queues that are all alike."""

    @staticmethod
    def solves(queue: Queue) -> bool:
        assert queue.cycle is not None
        stops = _stops(queue)
        alike = queue.cycle.discipline != "limited" or np.allclose(stops, stops[:, :1], 1e-12, 0)
        return bool(alike and stops[3].any() and np.isfinite(stops).all() and stops.shape[1] <= _MOST_STOPS)

    def fates(self, thinned: int) -> list[Fate]:
        cycle = self.queue.cycle
        assert cycle is not None
        self.rounding = 1e-12 * len(cycle.stops) / (1 - self.queue.load)
        waits = (
            self._limited() if cycle.discipline == "limited" else self._branching(cycle.discipline == "gated")
        )
        by_stop = dict(zip(cycle.stops, waits.tolist(), strict=True))
        return [Fate(by_stop[each.visit]) for each in self.queue.streams]

    def _limited(self) -> Array:
        rates, loads, squares, means, variances = _stops(self.queue)
        busy, centre = loads.sum() + rates[0] * means.sum(), self.queue.centre
        if busy >= 1 - 1e-12:
            cause = f"{centre.server} is unstable: more jobs come than it makes visits (load {busy:.4g})"
            raise InputError(cause, "Lower the arrival rate, or raise its limit.", centre.place)
        self.rounding /= 1 - busy
        above = squares.sum() + means * (len(rates) + loads.sum()) + rates.sum() * variances
        return np.asarray(variances / (2 * means) + above / (2 * (1 - busy)))

    def _branching(self, gated: bool) -> Array:
        """From the first two moments of the times since each queue was last gated or emptied."""
        _, loads, squares, means, variances = _stops(self.queue)
        count, cycle = len(loads), means.sum() / (1 - loads.sum())
        # The mean and the variance of a visit are `gains` and `spreads` times the age of its queue.
        gains, spreads = (loads, squares) if gated else (loads / (1 - loads), squares / (1 - loads) ** 3)
        ages = np.full(count, cycle) * (1 if gated else 1 - loads)

        def after(stop: int, matrix: Array) -> Array:
            """Apply the linear map from the ages before a visit to those after it."""
            moved = matrix + gains[stop] * matrix[stop]
            moved[stop] = gains[stop] * matrix[stop] * gated
            return np.asarray(moved)

        def passed(stop: int, covariance: Array) -> Array:
            aged = (np.arange(count) != stop) | gated
            noise = spreads[stop] * ages[stop] * np.outer(aged, aged) + variances[stop]
            return np.asarray(after(stop, after(stop, covariance).T) + noise)

        whole, covariance = np.eye(count), np.zeros((count, count))
        for stop in range(count):
            whole, covariance = after(stop, whole), passed(stop, covariance)
        while whole.max() > 1e-10:  # each round doubles the cycles that are summed, and none subtracts
            whole, covariance = whole @ whole, covariance + whole @ covariance @ whole.T
        residuals = np.empty(count)
        for stop in range(count):
            residuals[stop] = (covariance[stop, stop] / ages[stop] + ages[stop]) / 2
            covariance = passed(stop, covariance)
        return np.asarray(residuals * (1 + loads) if gated else residuals + squares / (2 * (1 - loads)))
