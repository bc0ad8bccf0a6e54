"""The distribution with which each period begins in the long run: x = xM, where M carries over one period.

GMRES finds x. Its error is then proved from the residual r = xM - x. For any f, the solution h of
h = f - πf + Mh with h = 0 in a state z has |h| ≤ span(f) u, where u is the mean number of periods until one
begins in z; and xf - πf = -rh. So |x - π| ≤ 2 |r|u in the sum norm, and any u ≥ 1 + Mu outside z will do.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from tcgen._base import progress
from tcgen._base.errors import NotConvergedError

from ..._steady.chain import Vector
from ..bounds import Approximation, compounded
from .stretches import Stretches

_RESTART, _MOST_RESTARTS = 100, 4
# The periods that a solution takes as a rule, for the estimate of its work.
_USUAL_PERIODS = 100


def periodic_start(stretches: Stretches) -> Approximation:
    """The distribution at the start of a period. Its absolute error is infinite if none could be proved."""
    stretches.require_time_for(_USUAL_PERIODS)
    periods = 0

    def forward(vector: Vector) -> Approximation:
        nonlocal periods
        current, periods = Approximation(vector), periods + 1
        progress.status(f"following the schedule: period {periods:,}")
        for each in stretches.all:
            current = each.jumped(each.after(current, each.length))
        return current

    # Every iterate is an affine sum of later distributions, so each closed class keeps its true share.
    vector = forward(stretches.initial.vector).vector
    vector = vector + _solve(lambda part: forward(part).vector, forward(vector).vector - vector, 1e-14)
    vector = forward(np.maximum(vector, 0)).vector
    following = forward(vector := vector / vector.sum())
    residual = abs(following.vector - vector) + following.relative * following.vector
    if not residual.sum() < 1e-6:
        cause = f"the periodic distribution has not settled after {periods:,} periods"
        raise NotConvergedError(cause, "Use `tcgen simulate`, or ask for a --time.")
    returns = _periods_until(stretches, int(vector.argmax()))
    if returns is None:
        return Approximation(vector, 0.0, math.inf)
    error = 2 * (float(residual @ returns) + following.absolute * float(returns.max()))
    return Approximation(vector, compounded(len(vector) + 2), error * (1 + compounded(len(vector) + 8)))


def _periods_until(stretches: Stretches, target: int) -> Vector | None:
    """Bound the mean number of periods until one begins in the target state, if all states lead there."""
    others = np.arange(len(stretches.all[0].states)) != target

    def backward(values: Vector) -> Vector:
        values = values * others
        for each in reversed(stretches.all):
            values = each.expected(values)
        return np.where(others, values, 0.0)

    guess = np.maximum(_solve(backward, others.astype(float), 1e-2), 0) * others
    gain = float((guess - backward(guess))[others].min(initial=1))
    return guess / gain if gain > 0.5 else None


def _solve(apply: Callable[[Vector], Vector], given: Vector, residual: float) -> Vector:
    """Solve (I - A) x = given, where `apply` multiplies by A and takes no negative entries."""

    def product(vector: Vector) -> Vector:
        rising, falling = (apply(part) if part.any() else part for part in np.maximum([vector, -vector], 0))
        return np.asarray(vector - rising + falling)

    operator = LinearOperator((len(given),) * 2, product, dtype=float)
    found = gmres(operator, given, rtol=0, atol=residual, restart=_RESTART, maxiter=_MOST_RESTARTS)[0]
    return np.asarray(found)
