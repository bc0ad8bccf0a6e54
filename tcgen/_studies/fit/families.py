"""The families that are tried. Each has real parameters without bounds, for an optimiser to move."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from tcgen._times.general import Array
from tcgen._times.phases import MOST_FITTED_PHASES


class Member(NamedTuple):
    """One distribution: its keywords in a model, and the `branches` of `scipy.stats` that it mixes.

    A branch is a probability, a family and its arguments. Freezing a family would take longer than using it.
    """

    keywords: dict[str, float | list[float]]
    branches: Sequence[tuple[float, Any, tuple[float, ...]]]

    def mixed(self, function: str, at: Any) -> Array:
        """One of scipy's functions, such as `sf` or `cdf`."""
        return np.asarray(sum(p * getattr(family, function)(at, *args) for p, family, args in self.branches))

    def moments(self) -> tuple[float, float]:
        """The mean and the squared coefficient of variation. What diverges is infinite."""
        chances = np.array([p for p, *_ in self.branches])
        means, variances = np.array([family.stats(*args) for _, family, args in self.branches]).T
        if not np.isfinite(variances).all():
            return float(chances @ means), math.inf
        mean = float(chances @ means)
        return mean, float(chances @ (variances + (means - mean) ** 2)) / mean**2


class Family(NamedTuple):
    """`member` makes a distribution of parameters that begin at `start`. `fixed` more are chosen before."""

    name: str
    start: Sequence[float]
    member: Callable[..., Member]
    fixed: int = 0
    has_phases: bool = False


def _one(family: Any, arguments: tuple[float, ...], **keywords: float | list[float]) -> Member:
    return Member(keywords, [(1.0, family, arguments)])


def _exponential(mean: float) -> Member:
    return _one(stats.expon, (0, math.exp(mean)), mean=math.exp(mean))


def _erlang(stages: int, mean: float) -> Member:
    return _one(stats.gamma, (stages, 0, math.exp(mean) / stages), k=stages, mean=math.exp(mean))


def _gamma(*logarithms: float) -> Member:
    mean, scv = np.exp(logarithms).tolist()
    return _one(stats.gamma, (1 / scv, 0, mean * scv), mean=mean, scv=scv)


def _lognormal(*logarithms: float) -> Member:
    mean, scv = np.exp(logarithms).tolist()
    return _one(stats.lognorm, (math.sqrt(math.log1p(scv)), 0, mean / math.sqrt(1 + scv)), mean=mean, scv=scv)


def _shaped(family: Any, *logarithms: float) -> Member:
    shape, scale = np.exp(logarithms).tolist()
    return _one(family, (shape, 0, scale), shape=shape, scale=scale)


def _normal(mu: float, spread: float) -> Member:
    mu, sigma = math.exp(mu), math.exp(spread)
    return _one(stats.truncnorm, (-mu / sigma, math.inf, mu, sigma), mu=mu, sigma=sigma)


def _uniform(unit: float, low: float, width: float) -> Member:
    low, width = abs(low) * unit, math.exp(width)
    return _one(stats.uniform, (low, width), low=low, high=low + width)


def _triangular(unit: float, low: float, width: float, peak: float) -> Member:
    low, width, peak = abs(low) * unit, math.exp(width), special.expit(peak)
    return _one(stats.triang, (peak, low, width), low=low, mode=low + peak * width, high=low + width)


def _hyperexponential(*parameters: float) -> Member:
    count = (len(parameters) + 1) // 2
    means, chances = np.exp(parameters[:count]).tolist(), special.softmax([0, *parameters[count:]]).tolist()
    branches = [(chance, stats.expon, (0.0, mean)) for chance, mean in zip(chances, means, strict=True)]
    return Member({"p": chances, "rates": [1 / mean for mean in means]}, branches)


def families_for(values: Array) -> Iterator[Family]:
    """The candidates, with parameters that begin near the values' moments. The values are not all equal."""
    mean, least, width = float(values.mean()), float(values.min()), float(np.ptp(values))
    scv = float(values.var()) / mean**2
    log_mean, log_scv, margin = math.log(mean), math.log(scv), width / len(values)
    yield Family("exp", [log_mean], _exponential, has_phases=True)
    for stages in {math.floor(1 / scv), math.ceil(1 / scv)} if scv < 0.9 else ():
        if 1 < stages <= 4 * MOST_FITTED_PHASES:
            yield Family("erlang", [log_mean], partial(_erlang, stages), fixed=1, has_phases=True)
    if scv > 1:
        for start in ([-1, 1, -1], [-2, 0, 2, 0, -2]):
            means = (log_mean + each for each in start[: (len(start) + 1) // 2])
            yield Family("hyperexp", [*means, *start[(len(start) + 1) // 2 :]], _hyperexponential, 0, True)
    yield Family("gamma", [log_mean, log_scv], _gamma)
    yield Family("lognormal", [log_mean, log_scv], _lognormal)
    yield Family("weibull", [-0.54 * log_scv, log_mean], partial(_shaped, stats.weibull_min))
    if least > 0:
        shape = 1 / float(np.log(values / least).mean())
        yield Family("pareto", [math.log(shape), math.log(least)], partial(_shaped, stats.pareto))
    if scv < 0.6:
        ends = [max(least - margin, 0) / width, math.log(width + 2 * margin)]
        yield Family("normal", [log_mean, log_mean + log_scv / 2], _normal)
        yield Family("uniform", ends, partial(_uniform, width))
        yield Family("triangular", [*ends, 0.0], partial(_triangular, width))
