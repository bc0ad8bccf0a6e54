"""Fitting each family by maximum likelihood, and ranking the fits by Schwarz's criterion (BIC).

The likelihood is that of grouped data: each value stands for the cell that reaches halfway to its neighbours.
So zeros and values rounded to whole seconds do no harm, as they would to a density, and a long log costs no
more than a short one.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from tcgen._base import progress
from tcgen._times.general import Array

from .families import Family, Member, families_for

# So many cells hold equal shares of the values, and as many at each end hold ever fewer.
_CELLS = 150


@dataclass(frozen=True)
class Fit:
    """A distribution as it is written in a model. `distance` is Kolmogorov's, from the data."""

    text: str
    mean: float
    scv: float
    distance: float
    bic: float
    has_phases: bool
    member: Member | None = None


def ranked_fits(values: Array) -> list[Fit]:
    """The best member of each family, the best first."""
    if np.ptp(values) <= 1e-9 * values.max():
        return [Fit(f"det(mean = {values.mean():.9g})", float(values.mean()), 0.0, 0.0, 0.0, False)]
    edges, counts = _grouped(values)
    best: dict[str, Fit] = {}
    for family in families_for(values):
        progress.status(f"fitting: {family.name}")
        fit = _fitted(family, edges, counts)
        if math.isfinite(fit.bic) and fit.bic <= best.get(family.name, fit).bic:
            best[family.name] = fit
    return sorted(best.values(), key=lambda each: each.bic)


def _grouped(values: Array) -> tuple[Array, Array]:
    # Gaps that are differences of time stamps are equal only up to rounding.
    digits = 7 - math.floor(math.log10(np.median(values[values > values.min()]) - values.min()))
    distinct, ties = np.unique(values.round(digits), return_counts=True)
    middles = (distinct[1:] + distinct[:-1]) / 2
    edges = np.concatenate(
        [[max(2 * distinct[0] - middles[0], 0)], middles, [2 * distinct[-1] - middles[-1]]]
    )
    below, size = np.append(0, ties.cumsum()), len(values)
    few = np.geomspace(1, max(size / _CELLS, 1), _CELLS // 3)
    kept = np.unique(below.searchsorted(np.concatenate([np.linspace(0, size, _CELLS + 1), few, size - few])))
    return edges[kept], np.diff(below[kept]).astype(float)


def _fitted(family: Family, edges: Array, counts: Array) -> Fit:
    size = float(counts.sum())
    half = int(np.searchsorted(counts.cumsum(), size / 2))

    def deviance(parameters: Array) -> float:
        if abs(parameters).max() > 300:
            return math.inf
        member = family.member(*parameters.tolist())
        # Each half takes the function that is small there, so that nothing cancels.
        early, late = member.mixed("cdf", edges[: half + 1]), member.mixed("sf", edges[half:])
        chances = np.nan_to_num(np.append(np.diff(early), -np.diff(late)))
        return -2 * float(counts @ np.log(np.maximum(chances, 1e-300)))

    start = np.array(family.start)
    simplex = np.vstack([start, start + 0.1 * np.eye(len(start))])
    with np.errstate(all="ignore"):
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-3}
        found = minimize(deviance, start, method="Nelder-Mead", options=options)
        member = family.member(*found.x.tolist())
        mean, scv = member.moments()
        distance = float(abs(member.mixed("cdf", edges) - np.append(0, counts.cumsum()) / size).max())
    bic = found.fun + (len(start) + family.fixed) * math.log(size)
    return Fit(_written(family.name, member, scv), mean, scv, distance, bic, family.has_phases, member)


def _written(name: str, member: Member, scv: float) -> str:
    digits = 4 + max(0, math.floor(-math.log10(max(scv, 1e-16)) / 2)) if scv < 1 else 4

    def number(value: float) -> str:
        return f"{float(f'{value:.{digits}g}'):.12g}"

    parts = []
    for keyword, value in member.keywords.items():
        if not isinstance(value, list):
            parts.append(f"{keyword} = {number(value)}")
            continue
        texts = list(map(number, value))
        if keyword == "p":  # they must still sum to 1
            likeliest = value.index(max(value))
            texts[likeliest] = f"{1 - sum(map(float, texts[:likeliest] + texts[likeliest + 1 :])):.15g}"
        parts.append(f"{keyword} = [{', '.join(texts)}]")
    return f"{name}({', '.join(parts)})"
