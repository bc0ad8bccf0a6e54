"""Measures at given times without a matrix, by uniformization with two vectors.

Each distribution adds its means to those of the times as it passes. Source: Jensen, "Markoff chains as an aid
in the study of Markoff processes".
"""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from tcgen._base import progress
from tcgen._base.errors import LimitError
from tcgen._methods.options import Options
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

from .._long_run import TOLERANCE
from .._over_time import require_start, result_at_times, times_of
from .._rewards import Averager, Rewards
from .._steady.chain import UNIT, Enclosure, Vector
from .._time.transient.poisson import Jumps
from .._time.values import bounded, too_wide
from . import NAME
from .chain import ImplicitChain

#: The probability of the numbers of jumps that are left out.
_LOST = 1e-20
#: The uniform rate exceeds the greatest by this factor, so that the chance of staying does not cancel.
_EXCESS = 1.02
_MOST_JUMPS = 10**7


def at_times(problem: Problem, chain: ImplicitChain, options: Options) -> Result:
    began, model, sweeper = time.perf_counter(), chain.model, chain.sweeper
    require_start(problem, model, options)
    times, accumulate = times_of(problem, model, options)
    measures = {each: model.reward_rate(each.reward) for each in model.measures if each.per is None}
    averager = Averager(Rewards(chain, list(measures.values())), None, 0.0, 0.0)
    fastest = max(sweeper.sums(np.zeros(chain.size), True, lambda _, __, leaving: float(leaving.max())))
    rate = 1.0 if model.discrete else _EXCESS * fastest or 1.0
    windows = [Jumps.exactly(each) if model.discrete else Jumps.poisson(rate * each, _LOST) for each in times]
    if windows[-1].last > _MOST_JUMPS:
        cause = f"the time {times[-1]:g} takes {windows[-1].last:,} steps, and the limit is {_MOST_JUMPS:,}"
        raise LimitError(cause, "Ask for the long run, or use `tcgen simulate`.", problem.place)
    # The error that a step adds. In steps, staying may be what is left of 1, and is then right only
    # absolutely.
    error = 2 * (chain.rate_error + UNIT * (max(each.widest for each in sweeper.sides.values()) + 5))
    relative, absolute = (0.0, error) if model.discrete else (error * _EXCESS / (_EXCESS - 1), 1e-290)
    own, (least, most) = averager.rewards.own, averager.ranges
    ends = np.zeros((len(times), 3, len(own)))
    for step, vector in zip(range(windows[-1].last + 1), _distributions(chain, rate), strict=False):
        progress.status(f"solving without a matrix: step {step:,} of {windows[-1].last:,}")
        weights = np.array(
            [each.weights(step, step + 1)[0] if step <= each.last else (0, 0) for each in windows]
        )
        if (weights := weights[:, 1] / rate if accumulate else weights[:, 0]).any():
            margins = partial(_margins, np.expm1(step * relative), np.expm1(step * absolute))
            _, low, high = averager.means(Enclosure(vector, vector, vector, NAME, margins))
            ends += weights[:, None, None] * np.array([low, high, np.maximum(-low, high)])
    values = []
    for moment, window, (low, high, size) in zip(times, windows, ends, strict=True):
        # The product of the rate and the time is rounded too, which changes each weight a little.
        slack = size * (window.relative + 4 * UNIT * window.last)
        slack += (
            np.maximum(-least, most)[own] * window.lost * (moment + window.last / rate if accumulate else 1)
        )
        low = np.where(least[own] >= 0, np.maximum(low - slack, 0), low - slack)
        for each, reward in measures.items():
            at = averager.rewards.index[reward]
            least_value, most_value = (
                (low[at], high[at] + slack[at]) if size[at] < np.inf else (-np.inf, np.inf)
            )
            values.append(bounded(each, least_value, most_value, moment))
    result = result_at_times(
        problem, values, chain, accumulate, seconds={"solve": time.perf_counter() - began}
    )
    result.details = {**result.details, "algorithm": NAME}
    result.warnings += too_wide(result.measures, options.tolerance or TOLERANCE)
    return result


def _margins(relative: float, absolute: float, sums: Vector, most: Vector) -> Vector:
    return 1.01 * (relative * sums + absolute * most)


def _distributions(chain: ImplicitChain, rate: float) -> Iterator[Vector]:
    """Yield the distribution after each step. The next but one takes its place."""
    vector, following = np.zeros(chain.size), np.empty(chain.size)
    vector[chain.initial] = 1

    def step(states: slice, sums: Vector, leaving: Vector) -> None:
        following[states] = sums / rate + vector[states] * np.maximum(1 - leaving / rate, 0)
        following[states][following[states] < 1e-305] = 0  # numbers that are about to underflow are slow

    while True:
        yield vector
        chain.sweeper.sums(vector, True, step)
        vector, following = following, vector
