"""The integral form of the normalising constant, by the trapezoidal rule about its peak.

    G = ∫ Π_k u_k^(m_k - 1) e^(-u_k) / (m_k - 1)!  Π_r (Z_r + Σ_k D_kr u_k)^N_r / N_r!  du

over the distinct queues k, each of which occurs m_k times. The coordinates are the logarithm of the ratio of
each u_k to the sum of the later ones, and that of the sum of all. In them the integrand is smooth and falls
off on every side, so the rule converges exponentially; and the ridge that two bottlenecks make is straight.
The integrand has one peak, so the points that matter are connected, and are found by spreading out from it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcgen._base import progress

from .._arrays.demands import Array

_CHUNK = 8192
#: How much the tails are drawn in; with it they fall off doubly exponentially.
_SQUEEZE = 0.3


class Sums(NamedTuple):
    """log G, and the means under the integrand: of u_k / L_r, of 1 / L_r, and of the powers of u_k."""

    log_constant: float
    ratios: Array
    inverses: Array
    powers: Array
    points: int


class Integrand:
    """The integrand of G. `demands` has a row for each distinct queue, and L_r is Z_r + Σ_k D_kr u_k."""

    def __init__(self, demands: Array, copies: Array, populations: Array, think: Array) -> None:
        peak = peak_of(demands, copies, populations, think)
        self.order = np.argsort(peak, kind="stable")
        self.peak, self.copies, self.populations = peak[self.order], copies[self.order], populations
        self.times = think + peak @ demands
        # In these terms L_r and each u_k are 1 at the peak.
        self.parts = (demands[self.order] * self.peak[:, None] / self.times).T
        self.idle = (think / self.times)[:, None]
        rest = np.cumsum(self.peak[::-1])[::-1]
        self.shares, self.total = (self.peak / rest)[:-1], rest[0]
        # Without a delay the sum of all has a gamma distribution of its own, and needs no quadrature.
        self.radial = bool(think.any())
        size = len(peak)
        self.dimensions = size - (not self.radial)
        slopes = np.eye(size) - np.tri(size) * np.append(self.shares, 0)
        slopes[:, -1] = 1
        slopes = slopes[:, : self.dimensions]
        curvature = np.diag(self.copies) + self.parts.T * populations @ self.parts
        factor = np.linalg.cholesky(np.linalg.inv(slopes.T @ curvature @ slopes))
        self.scales = 1 / np.sqrt(1 / np.diag(factor) ** 2 + 4)
        self.regression = np.eye(self.dimensions) - np.linalg.inv(factor / np.diag(factor))

    def sums(self, step: float, depth: float, moments: int, budget: float) -> Sums | None:
        """The rule with this step, down to e^-depth of the peak; None if it takes over `budget` points."""
        bits = min(62 // max(self.dimensions, 1), 12)
        shifts = bits * np.arange(self.dimensions)
        axes = self._axes(step, bits)
        moves = np.concatenate([1 << shifts, -(1 << shifts)])[:, None]
        layer = np.array([(1 << (shifts + bits - 1)).sum()])
        before = layer[:0]
        size = len(self.peak)
        ratios, powers = np.zeros((size + 1, len(self.times))), np.zeros((size, moments))
        total, points = 0.0, 0
        while layer.size:
            points += layer.size
            if points > budget:
                return None
            progress.status(f"integral: {points:,} points")
            kept = []
            for start in range(0, layer.size, _CHUNK):
                keys = layer[start : start + _CHUNK]
                indices = (keys >> shifts[:, None]) & ((1 << bits) - 1)
                weights, values, inverses = self._at(indices, *axes)
                matter = weights * np.maximum(inverses.max(axis=0), 1) > math.exp(-depth)
                if ((indices[:, matter] + 1) & ((1 << bits) - 2) == 0).any():
                    return None
                kept.append(keys[matter])
                total += weights.sum()
                weighted = values * weights
                ratios[:size] += weighted @ inverses.T
                ratios[size] += inverses @ weights
                for power in range(moments):
                    powers[:, power] += weighted.sum(axis=1)
                    weighted *= values
            # Every neighbour of a layer is in the one before it or in the next.
            near = np.sort((np.concatenate(kept) + moves).ravel())
            near = near[np.diff(near, prepend=-1) != 0]
            if before.size:
                near = near[before[np.minimum(np.searchsorted(before, near), before.size - 1)] != near]
            before, layer = layer, near
        return self._finish(total, ratios / total, powers / total, points)

    def _axes(self, step: float, bits: int) -> tuple[Array, Array]:
        """For each axis and index: the distance from the ridge, and the logarithm of its cell's width."""
        unit = (self.scales * step)[:, None]
        reach = np.clip(unit * (np.arange(1 << bits) - (1 << bits - 1)), -50, 50)
        right = _SQUEEZE * np.append(self.shares, 0)[: self.dimensions, None]
        left = _SQUEEZE - right
        offsets = (reach - left * np.expm1(-reach) + right * np.expm1(reach)) / (1 + _SQUEEZE)
        widths = unit * (1 + left * np.exp(-reach) + right * np.exp(reach)) / (1 + _SQUEEZE)
        return np.clip(offsets, -80, 80), np.where(np.abs(offsets) < 80, np.log(widths), -np.inf)

    def _at(self, indices: NDArray[np.int64], offsets: Array, widths: Array) -> tuple[Array, Array, Array]:
        """The weights of some points, and u and 1 / L there, all relative to the peak."""
        size, count = len(self.peak), indices.shape[1]
        values, pulls = np.empty((size, count)), np.empty((size, count))
        logs, rest = np.zeros(count), np.ones(count)
        later = self.copies.sum()
        for axis in range(self.dimensions):
            move = np.clip(
                offsets[axis, indices[axis]] + self.regression[axis, :axis] @ pulls[:axis], -100, 100
            )
            logs += widths[axis, indices[axis]]
            grown = np.exp(move)
            if axis == size - 1:
                values[axis] = rest
                values *= grown
                logs += self.copies.sum() * move - self.total * np.expm1(move)
            else:
                shrink = 1 / (1 + self.shares[axis] * (grown - 1))
                rest *= shrink
                values[axis] = rest * grown
                # The ridge moves in proportion to the share of u_k, not to its logarithm.
                pulls[axis] = (grown - 1) * shrink
                logs += self.copies[axis] * move + later * np.log(shrink)
                later -= self.copies[axis]
        if not self.radial:
            values[-1] = rest
        times = self.idle + self.parts @ values
        return np.exp(logs + self.populations @ np.log(times)), values, 1 / times

    def _finish(self, total: float, ratios: Array, powers: Array, points: int) -> Sums:
        constant = math.log(total) + self.copies @ np.log(self.peak) + self.populations @ np.log(self.times)
        constant -= self.total + sum(map(math.lgamma, [*self.copies, *(self.populations + 1)]))
        orders = np.arange(powers.shape[1])
        powers = powers * self.peak[:, None] ** (orders + 1)
        inverses = ratios[-1] / self.times
        if not self.radial:
            shape = self.populations.sum() + self.copies.sum()
            constant += math.lgamma(shape) + self.total - shape * math.log(self.total)
            inverses *= self.total / (shape - 1)
            powers *= np.cumprod((shape + orders) / self.total)
        back = np.argsort(self.order)
        ratios = ratios[:-1] * self.peak[:, None] / self.times
        return Sums(float(constant), ratios[back], inverses, powers[back], points)


def peak_of(demands: Array, copies: Array, populations: Array, think: Array) -> Array:
    """Newton's method on the logarithm of the integrand in log coordinates, which is concave in u."""

    def height(point: Array) -> float:
        return float(copies @ np.log(point) - point.sum() + populations @ np.log(think + point @ demands))

    point: Array = copies + populations.sum() / len(copies)
    for _ in range(500):
        parts = demands * point[:, None] / (think + point @ demands)
        slope = copies - point + parts @ populations
        move = np.linalg.solve(np.diag(copies) + parts * populations @ parts.T, slope)
        gain = move @ slope
        if gain < 1e-10:
            break
        length = min(1.0, 0.9 / max(-move.min(), 1e-9))
        # Close to the peak the full step is safe, and rounding would blur the comparison.
        while (
            length**2 * gain > 0.05
            and height(point * (1 + length * move)) < height(point) + length * gain / 10
        ):
            length /= 2
        point = point * (1 + length * move)
    return point
