"""Mean values from the integral form of the normalising constant, by quadrature.

Source: McKenna and Mitra, "Integral Representations and Asymptotic Expansions for Closed Markovian Queueing
Networks: Normal Usage".
"""

import math

import numpy as np

from tcgen._base.errors import LimitError
from tcgen.extend.provisional import Role

from .._arrays.closed import Closed, Means
from .._arrays.demands import Demands, Solution
from .._arrays.settings import Settings
from .._method import ProductFormMethod
from .quadrature import Integrand, Sums

_POINT_SECONDS = 7e-7
_MOST_DIMENSIONS = 8
_REFINEMENT = 0.8
#: Without a tolerance from the user: an error, and the seconds that it is worth to get below it.
_WORTH = ((3e-3, math.inf), (1e-6, 10.0), (1e-9, 0.1))
_INSTEAD = "Use --method mom or panacea, or linearizer for an approximation."


def integral(
    network: Demands, tolerance: float | None = None, moments: int = 1, time_limit: float = 600.0
) -> Solution:
    """Refine the rule until two in a row agree to the tolerance; their difference is the error estimate."""
    closed = Closed(network)
    closed.require_plain("integral")
    if not closed.queues.size:
        return closed.lift(closed.without_queues())
    rows, copies, _ = closed.distinct
    if seconds(closed) > time_limit:
        cause = (
            f"the work of integral grows exponentially with the distinct queues, and there are {len(rows)}"
        )
        raise LimitError(cause, _INSTEAD)
    integrand = Integrand(rows, copies, closed.populations, closed.think)
    # The logarithm of the integrand is a sum of terms as large as the population.
    noise = 1e-15 * (10 + closed.populations.sum())
    worth = _WORTH if tolerance is None else ((max(tolerance, noise), math.inf),)
    step, error, best, points = 1.6 if integrand.dimensions < 7 else 2.0, math.inf, None, 0
    growth = 1.3 / _REFINEMENT**integrand.dimensions
    while allowed := [min(time, time_limit) for goal, time in worth if error > max(goal, noise)]:
        budget = max(allowed[0] / _POINT_SECONDS, 1000)
        if best is not None and best.points * growth > budget:
            break
        sums = integrand.sums(step, min(25 / step, 38), moments, budget)
        if sums is None:
            break
        error = math.inf if best is None else _difference(best, sums)
        step, best, points = step * _REFINEMENT, sums, points + sums.points
    if best is None or error > max(worth[0][0], noise):
        reached = f"; it reached {error:.1g}" if error < 1 else ""
        raise LimitError(f"integral cannot reach an error of {worth[0][0]:g} in time{reached}", _INSTEAD)
    error += noise
    means, low, high = (_means(closed, best, factor) for factor in (1, 1 - error, 1 + error))
    means.details["points"] = points
    if not closed.load.any():
        means.details["log_normalising_constant"] = best.log_constant
    solution = closed.lift_between(means, low, high, "estimate")
    if tolerance is None and error > 1e-5:
        solution.warnings.append(f"the quadrature stopped at an error of about {error:.1g}; see --tolerance")
    return solution


def seconds(closed: Closed) -> float:
    """Roughly how long `integral` takes."""
    dimensions = len(closed.distinct[0]) - (not closed.think.any())
    return (
        math.inf
        if dimensions > _MOST_DIMENSIONS
        else 0.02 + min(15 * 10**dimensions, 20 * 8**dimensions + 1e7) * _POINT_SECONDS
    )


def _difference(coarse: Sums, fine: Sums) -> float:
    pairs = zip(coarse[1:4], fine[1:4], strict=True)
    return max(float(np.abs(old / new - 1).max()) for old, new in pairs)


def _means(closed: Closed, sums: Sums, factor: float) -> Means:
    rows, copies, _ = closed.distinct
    lengths = closed.populations * rows * sums.ratios / copies[:, None]
    means = Means(factor * closed.populations * sums.inverses, closed.spread(factor * lengths))
    orders = np.arange(sums.powers.shape[1])
    if len(orders) > 1:
        # u is the sum over the copies, of which each has a share with a beta distribution.
        rising = sums.powers * np.cumprod((orders + 1) / (copies[:, None] + orders), axis=1)
        means.rising = closed.spread(factor * rising, np.nan)
    return means


class Integral(ProductFormMethod):
    """The method to pick for large populations at a few distinct queues, whatever the load."""

    name = "integral"
    roles = Role.NEAREST
    settings = ProductFormMethod.exact_settings

    def seconds(self, closed: Closed, settings: Settings) -> float | None:
        # Its error is larger than that of mva, so it is taken only where it saves a noticeable time.
        return None if closed.rates else 0.5 + seconds(closed)

    def run(self, network: Demands, settings: Settings) -> Solution:
        return integral(network, settings.options.tolerance, settings.moments, settings.time_limit)
