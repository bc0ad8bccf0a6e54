"""Mean values from the integral form of the normalising constant, by quadrature or by sampling.

Source: McKenna and Mitra, "Integral Representations and Asymptotic Expansions for Closed Markovian Queueing
Networks: Normal Usage".
"""

import math
from collections.abc import Callable

import numpy as np

from tcgen._base.errors import LimitError
from tcgen.extend.provisional import Role

from .._arrays.closed import Closed, Means
from .._arrays.demands import Demands, Solution
from .._arrays.settings import Settings
from .._method import ProductFormMethod
from .quadrature import Integrand, Sums

_POINT_SECONDS = 7e-7
#: The dimensions of the quadrature: as a rule, and for a tolerance that sampling would hardly reach.
_USUAL_DIMENSIONS, _MOST_DIMENSIONS, _FINEST_SAMPLED = 6, 8, 1e-5
_MOST_QUEUES, _USUAL_POINTS = 500, 2**17
_REFINEMENT = 0.8
#: The seconds that `auto` spends on a method without a sampling error, before it samples.
_SAMPLING_HANDICAP = 45.0
#: Without a tolerance from the user: an error, and the seconds that it is worth to get below it.
_WORTH = ((3e-3, math.inf), (1e-6, 10.0), (1e-9, 0.1))
_WORTH_SAMPLING = ((3e-3, 60.0), (1e-4, 10.0), (1e-6, 0.5))
_INSTEAD = "Use --method mom or panacea, or linearizer for an approximation."


def integral(
    network: Demands, tolerance: float | None = None, moments: int = 1, time_limit: float = 600.0
) -> Solution:
    """Solve to the tolerance, or else as far as is worth the time."""
    closed = Closed(network)
    closed.require_plain("integral")
    if not closed.queues.size:
        return closed.lift(closed.without_queues())
    if seconds(closed, tolerance) > time_limit:
        cause = f"integral would take too long for {len(closed.queues):,} queues"
        raise LimitError(cause, _INSTEAD)
    # The logarithm of the integrand is a sum of terms as large as the population.
    noise, samples = 1e-15 * (10 + closed.populations.sum()), _is_sampled(closed, tolerance)
    worth = (_WORTH_SAMPLING if samples else _WORTH) if tolerance is None else ((tolerance, math.inf),)

    def allowed(error: float) -> float:
        return next((min(time, time_limit) for goal, time in worth if error > max(goal, noise)), 0.0)

    best, error = (_by_sampling if samples else _by_quadrature)(closed, moments, allowed)
    if best is None or error > max(worth[0][0], noise):
        reached = f"; it reached {error:.1g}" if error < 1 else ""
        raise LimitError(f"integral cannot reach an error of {worth[0][0]:g} in time{reached}", _INSTEAD)
    error += noise
    means, low, high = (_means(closed, best, factor) for factor in (1, 1 - error, 1 + error))
    means.details["points"] = best.points
    if not closed.load.any():
        means.details["log_normalising_constant"] = best.log_constant
    solution = closed.lift_between(means, low, high, "estimate")
    if tolerance is None and error > 1e-5:
        how = "sampling" if samples else "quadrature"
        solution.warnings.append(f"the {how} stopped at an error of about {error:.1g}; see --tolerance")
    return solution


def _by_quadrature(
    closed: Closed, moments: int, allowed: Callable[[float], float]
) -> tuple[Sums | None, float]:
    """Refine the rule while its error is `allowed` more seconds. The error is the last change."""
    rows, copies, _ = closed.distinct
    integrand = Integrand(rows, copies, closed.populations, closed.think)
    step, error, best, points = 1.6 if integrand.dimensions < 7 else 2.0, math.inf, None, 0
    growth = 1.3 / _REFINEMENT**integrand.dimensions
    while time := allowed(error):
        budget = max(time / _POINT_SECONDS, 1000)
        if best is not None and best.points * growth > budget:
            break
        sums = integrand.sums(step, min(25 / step, 38), moments, budget)
        if sums is None:
            break
        error = math.inf if best is None else _difference(best, sums)
        step, best, points = step * _REFINEMENT, sums, points + sums.points
    return best and best._replace(points=points), error


def _by_sampling(
    closed: Closed, moments: int, allowed: Callable[[float], float]
) -> tuple[Sums | None, float]:
    """Double the points while the error is `allowed` more seconds, and those can be enough."""
    from .sampling import Sampler

    rows, copies, _ = closed.distinct
    sampler, cost = Sampler(rows, copies, closed.populations, closed.think, moments), _sample_seconds(closed)
    found = sampler.double()
    while 2 * sampler.points * cost <= allowed(found.error):
        # At best the error falls as fast as the points grow.
        least = found.error * sampler.points * cost / allowed(found.error)
        if sampler.points > _USUAL_POINTS and allowed(least) == allowed(math.inf):
            break
        found = sampler.double()
    return found


def _is_sampled(closed: Closed, tolerance: float | None = None) -> bool:
    finer = tolerance is not None and tolerance < _FINEST_SAMPLED
    return len(closed.distinct[0]) - (not closed.think.any()) > (
        _MOST_DIMENSIONS if finer else _USUAL_DIMENSIONS
    )


def _sample_seconds(closed: Closed) -> float:
    """The nominal seconds for one sampled point."""
    return len(closed.queues) * (6e-8 + 3e-10 * (len(closed.queues) + 4 * len(closed.chains)))


def seconds(closed: Closed, tolerance: float | None = None) -> float:
    """Roughly how long `integral` takes."""
    if _is_sampled(closed, tolerance):
        return 1 + _USUAL_POINTS * _sample_seconds(closed) if len(closed.queues) <= _MOST_QUEUES else math.inf
    dimensions = len(closed.distinct[0]) - (not closed.think.any())
    return 0.02 + min(15.0 * 10.0**dimensions, 20 * 8.0**dimensions + 1e7) * _POINT_SECONDS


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
    """The method to pick for large populations, whatever the load."""

    name = "integral"
    roles = Role.NEAREST
    settings = ProductFormMethod.exact_settings

    def seconds(self, closed: Closed, settings: Settings) -> float | None:
        # Its error is larger than that of mva, so it is taken only where it saves a noticeable time.
        return (
            None if closed.rates else (_SAMPLING_HANDICAP if _is_sampled(closed) else 0.5) + seconds(closed)
        )

    def run(self, network: Demands, settings: Settings) -> Solution:
        return integral(network, settings.options.tolerance, settings.moments, settings.time_limit)
