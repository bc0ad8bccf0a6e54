"""The integral form of the normalising constant, by importance sampling about its peak.

    G = ∫ Π_k e^(-u_k)  Π_r (Z_r + Σ_k D_kr u_k)^N_r / N_r!  du

About the peak the integrand is close to a normal density that is cut off at u = 0: nearly exponential along a
light queue, and nearly normal along a bottleneck. The queues are drawn one after another, the lightest first,
each from its truncated normal distribution given those before. The uniform numbers are scrambled Sobol
points, and independent scrambles give the error. Integration by parts gives control variates.

Sources: Ross, Tsang and Wang, "Monte Carlo Summation and Integration Applied to Multiclass Queuing Networks",
for the sampling of this integral; Casale, "Accelerating Performance Inference over Closed Systems by
Asymptotic Methods", for the peak; Genz, "Numerical Computation of Multivariate Normal Probabilities", for the
drawing in turn.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp
from scipy.stats import qmc

from tcgen._base import progress
from tcgen._kernels import team

from .._arrays.demands import Array
from .quadrature import Sums, peak_of

_SCRAMBLES, _CHUNK = 16, 4096
#: The error is so many standard errors. With 16 scrambles, one value in 2,000 is further off.
_DEVIATIONS = 4.5
# No conditional distribution is cut off further out than this, in standard deviations.
_FARTHEST = 300.0


class Sampled(NamedTuple):
    """The means under the integrand, and the largest relative error of any."""

    sums: Sums
    error: float


class _Points(NamedTuple):
    """For each point, as a column: u and 1 / L, the control variates, and the weight."""

    values: Array
    inverses: Array
    controls: Array
    weights: Array


class Sampler:
    """Draws from near the integrand. `demands` has a row for each distinct queue, with so many `copies`."""

    def __init__(self, demands: Array, copies: Array, populations: Array, think: Array, moments: int) -> None:
        peaks = peak_of(demands, copies, populations, think) / copies
        self._rows = np.repeat(order := np.argsort(peaks, kind="stable"), copies[order].astype(int))
        self._peak, self._populations, self._moments = peaks[self._rows], populations, moments
        self._times = think + self._peak @ demands[self._rows]
        # In these terms L_r and each u_k are 1 at the peak.
        self._parts, self._idle = demands[self._rows] * self._peak[:, None] / self._times, think / self._times
        size, curvature = len(self._rows), self._parts * populations @ self._parts.T
        covariance = np.linalg.inv(np.eye(size) + curvature)
        self._couplings = covariance / covariance.diagonal()[:, None] - np.eye(size)
        # A power has a heavier upper tail than a normal density, the more so the lower it is.
        widened = self._parts * (populations / (1 + 3 / np.sqrt(populations))) @ self._parts.T
        factor = np.linalg.cholesky(np.linalg.inv(np.eye(size) + widened))
        self._precisions = 1 / np.diag(factor) ** 2
        self._regression = np.eye(size) - np.linalg.inv(factor / np.diag(factor))
        self._engines = [qmc.Sobol(size, bits=32, seed=number) for number in range(_SCRAMBLES)]
        #: For each scramble, the weighted sums of u_k / L_r and of the powers of u_k. A last u is 1.
        self._totals = np.zeros((_SCRAMBLES, size + 1, len(populations) + moments))
        self._controls = np.zeros((_SCRAMBLES, 2 * size))
        self._slopes = self._fitted_slopes()
        self.points = 0

    def double(self) -> Sampled:
        """Draw as many points again."""
        more = max(self.points // _SCRAMBLES, _CHUNK // 8)
        for _ in range(0, more, _CHUNK):
            progress.status(f"integral: {self.points:,} points")
            count, threads = min(more, _CHUNK), min(team.threads(), _SCRAMBLES)
            team.shared(self._add, [(range(first, _SCRAMBLES, threads), count) for first in range(threads)])
            self.points += count * _SCRAMBLES
        totals = self._totals - np.tensordot(self._controls, self._slopes, 1)
        each, whole = [self._means(one) for one in totals], self._means(totals.mean(axis=0))
        parts = (np.array([one[part] for one in each]) / whole[part] for part in (1, 2, 3))
        error = _DEVIATIONS / math.sqrt(_SCRAMBLES) * max(float(one.std(0, ddof=1).max()) for one in parts)
        return Sampled(whole, error if math.isfinite(error) else math.inf)

    def _add(self, scrambles: range, count: int) -> None:
        for number in scrambles:
            points = self._at(np.ascontiguousarray(self._engines[number].random(count).T))
            self._totals[number] += self._sums(points, points.weights)
            self._controls[number] += points.controls @ points.weights

    def _at(self, uniforms: Array) -> _Points:
        values, logs = self._drawn(np.log(uniforms + 2.0**-33))
        times = self._idle[:, None] + self._parts.T @ values[:-1]
        logs += self._populations @ np.log(times) - self._peak @ (values[:-1] - 1)
        # s_k = 1 + u_k ∂ log(integrand) / ∂u_k has the mean 0, and so has its product with another u.
        scores = 1 + values[:-1] * (self._parts * self._populations @ (1 / times) - self._peak[:, None])
        controls = np.vstack([scores, values[:-1] * (self._couplings @ scores)])
        return _Points(values, 1 / times, controls, np.exp(logs))

    def _sums(self, points: _Points, weights: Array) -> Array:
        powers = [points.values**power @ weights for power in range(1, self._moments + 1)]
        return np.column_stack([points.values @ (points.inverses * weights).T, *powers])

    def _fitted_slopes(self) -> Array:
        """Regress the errors of the means on the controls, over points that are not used again."""
        size = len(self._peak)
        points = self._at(np.random.default_rng(0).random((size, max(2 * _CHUNK, 16 * size))))
        weights = points.weights / points.weights.sum()
        controls = points.controls * weights
        scales = np.linalg.norm(controls, axis=1, keepdims=True) + 1e-300
        controls /= scales
        inverse = np.linalg.inv(controls @ controls.T + 1e-9 * np.eye(2 * size))
        means = self._sums(points, weights)
        return np.array(
            [self._sums(points, row) - means * row.sum() for row in inverse @ controls / scales * weights]
        )

    def _drawn(self, logs: Array) -> tuple[Array, Array]:
        """Points, from the logarithms of uniform numbers; and minus the logarithm of the density at each."""
        values, weights = np.zeros((len(logs) + 1, logs.shape[1])), np.zeros(logs.shape[1])
        for axis, precision in enumerate(self._precisions):
            # The normal approximation has a term for the queue's own boundary. The truncation replaces it.
            slope = precision * (self._regression[axis, :axis] @ values[:axis]) - 1
            root = np.maximum(math.sqrt(max(precision - 1, 0)), (np.abs(slope) + 1) / _FARTHEST)
            lowest = -slope / root - root
            kept = log_ndtr(-lowest)
            drawn = np.maximum(-ndtri_exp(logs[axis] + kept), lowest)
            values[axis] = (drawn - lowest) / root - 1
            weights += drawn**2 / 2 + kept - np.log(root) + math.log(2 * math.pi) / 2
        return values + 1, weights

    def _means(self, totals: Array) -> Sums:
        chains, peak = len(self._populations), self._peak[:, None]
        means = totals / totals[-1, chains]
        ratios, inverses = means[:-1, :chains] * peak / self._times, means[-1, :chains] / self._times
        powers = means[:-1, chains:] * peak ** np.arange(1, self._moments + 1)
        constant = np.log(totals[-1, chains] * _SCRAMBLES / self.points) + np.log(peak).sum() - peak.sum()
        constant += self._populations @ np.log(self._times) - sum(map(math.lgamma, self._populations + 1))
        # The quadrature has one u for all copies of a queue: their sum, of which each has a beta share.
        groups = (self._rows == np.arange(self._rows.max() + 1)[:, None]).astype(float)
        copies, orders = groups.sum(axis=1)[:, None], np.arange(self._moments)
        powers = groups @ powers / copies * np.cumprod((copies + orders) / (orders + 1), axis=1)
        return Sums(float(constant), groups @ ratios, inverses, powers, self.points)
