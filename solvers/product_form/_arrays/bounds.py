"""Asymptotic and balanced-job bounds on the throughput of closed chains.

They follow from the equations of mean value analysis, given that a job finds from 0 to N - 1 others. The
sharper ones for a single chain are in Lazowska and others, "Quantitative System Performance", chapter 5.
"""

from typing import NamedTuple

import numpy as np

from .closed import Closed
from .demands import Array


class Bounds(NamedTuple):
    """The bounds of each kind: a row of lower and a row of upper ones, with a column for each chain."""

    asymptotic: Array
    balanced: Array


def bounds_of(closed: Closed) -> Bounds | None:
    """The bounds, or None if their proof does not cover this network."""
    populations, think = closed.populations, closed.think
    if closed.streams or (populations % 1).any() or not closed.queues.size:
        return None
    alone = closed.demands[closed.queues]
    saturated = alone.copy()
    for index, station in enumerate(closed.queues.tolist()):
        if (rates := closed.rates.get(station)) is not None:
            # More jobs must neither slow the station down, nor speed up any one of them.
            per_job = rates / np.arange(1, len(rates) + 1)
            if (np.diff(rates) < -1e-12 * rates[1:]).any() or (per_job > rates[0] * (1 + 1e-12)).any():
                return None
            alone[index] /= rates[0]
            saturated[index] /= rates[-1]
    jobs, work, largest = populations.sum(), alone.sum(axis=0), alone.max(axis=0)
    with np.errstate(divide="ignore"):
        highest = np.minimum(populations / (think + work), 1 / saturated.max(axis=0))
    asymptotic = np.array([populations / (think + jobs * work), highest])
    if len(populations) == 1 and not closed.rates:
        low = jobs / (think + work + (jobs - 1) * largest / (1 + think / (jobs * work)))
        high = jobs / (think + work + (jobs - 1) * work / len(alone) / (1 + think / work))
    else:
        low = populations / (think + work + (jobs - 1) * largest)
        left = np.maximum(1 - saturated @ low, 0)[:, None]
        high = low + np.divide(left, saturated, np.full(alone.shape, np.inf), where=saturated > 0).min(axis=0)
    margin = np.array([[1 - 1e-12], [1 + 1e-12]])
    return Bounds(asymptotic * margin, np.array([low, np.minimum(high, highest)]) * margin)
