"""Asymptotic expansions with bounds (Ramakrishnan and Mitra, "An Overview of PANACEA").

Each moment of a queue's length is a ratio of two integrals, and the partial sums of each integral's expansion
lie above and below it in turn. As in the paper, the numerator has t terms and the denominator t + 1.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from tcgen._base import memory
from tcgen._base.errors import InputError, LimitError, NotApplicableError
from tcgen.extend.provisional import Accuracy

from .._arrays.closed import Closed, Means
from .._arrays.demands import Array, Demands, Solution
from .._arrays.settings import Settings
from .._method import ProductFormMethod
from .pseudo_networks import population_count, terms_of

MOST_TERMS = 30
_MOST_AUTOMATIC = 16
#: Pseudo-networks times (queues + chains): what an automatic number of terms may take, and any number.
_AUTOMATIC_WORK, _MOST_WORK = 4e6, 1e8
_WIDE = 0.1
_INSTEAD = "Use --method integral or mva, or linearizer for an approximation."


def panacea(network: Demands, terms: int | None = None) -> Solution:
    """Bound the means from at most `terms` terms; by default from as many as a fixed budget allows."""
    closed = Closed(network)
    closed.require_plain("panacea")
    if not closed.queues.size:
        means = closed.without_queues()
        return closed.lift_between(means, means, means, "bound")
    rows, copies, _ = closed.distinct
    idle = _idle(closed)
    terms = terms or max(
        (t for t in range(1, _MOST_AUTOMATIC + 1) if _work(closed, t) <= _AUTOMATIC_WORK), default=1
    )
    if _work(closed, terms) > _MOST_WORK:
        cause = f"{terms} terms need {population_count(len(closed.chains), terms):,} pseudo-networks"
        raise LimitError(cause, "Take fewer terms." if terms > 1 else "Use --method bard-schweitzer.")
    memory.require(40 * _work(closed, terms), "panacea", "Take fewer terms.")
    populations, demands = closed.populations, rows / closed.think / idle[:, None]
    # Each of the 2 * terms factors of a term carries the rounding error of `idle`.
    rounding = 1e-15 * (2 * terms + 2) * (len(populations) + len(rows) + 10) / idle.min()
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        found = terms_of(demands, copies, populations, terms)
        below, used = _enclose(found.plain, rounding)
        # Were the chains open at their highest throughput, no moment would be smaller: no ratio exceeds 1.
        first, second = (_ratio(_enclose(each, rounding)[0], below) for each in (found.first, found.second))
        totals = _ratio(_enclose(found.totals, rounding)[0], below)
    margin = np.array([1, 1 - rounding, 1 + rounding])
    lengths = populations * demands * first * margin[:, None, None]
    waiting = np.minimum(np.einsum("k,ekr->er", copies, lengths), populations)[[0, 2, 1]]
    throughput = np.maximum(
        (populations - waiting) / closed.think, populations / (closed.think + copies / idle @ rows)
    )
    throughput *= margin[:, None]
    lengths = np.clip(lengths, rows * throughput[1], populations)
    pairs = 2 * populations * (populations - 1) * demands**2 * second * margin[:, None, None]
    rising = totals * [1, 2] / idle[:, None] ** [1, 2] * margin[:, None, None]
    rising[:, :, 0] = 1 + lengths.sum(axis=2)
    ends = [
        Means(x, closed.spread(q), pairs=closed.spread(p, np.nan), rising=closed.spread(r, np.nan))
        for x, q, p, r in zip(throughput, lengths, pairs, rising, strict=True)
    ]
    ends[0].details["terms"] = min(used, terms)
    solution = closed.lift_between(ends[0], ends[1], ends[2], "bound")
    if (lengths[2] - lengths[1] > _WIDE * lengths[2]).any():
        solution.warnings.append(
            "the bounds are wide, as the network is small or close to saturation; try integral"
        )
    return solution


def _idle(closed: Closed) -> Array:
    """The paper's α: how idle each distinct queue would be if no job ever waited. Normal usage is α > 0."""
    network = closed.network
    for chain in closed.chains[closed.think == 0]:
        cause = f"panacea needs normal usage, and {network.chain(chain)} visits no delay station"
        raise NotApplicableError(cause, _INSTEAD)
    rows, _, which = closed.distinct
    idle: Array = 1 - rows @ (closed.populations / closed.think)
    if idle.min() <= 1e-9:
        station = closed.queues[idle[which].argmin()]
        load = 1 - idle.min() * (1 - closed.load[station])
        cause = (
            f"panacea needs normal usage, and the load offered to {network.station(station)} is {load:.4g}"
        )
        raise NotApplicableError(f"{cause}, not below 1", _INSTEAD)
    return idle


def _work(closed: Closed, terms: int) -> float:
    return float(population_count(len(closed.chains), terms) * sum(closed.distinct[0].shape))


def _enclose(sizes: Array, rounding: float) -> tuple[Array, int]:
    """An estimate and the best bounds of an alternating series, and the order of its smallest term."""
    sizes = np.nan_to_num(sizes, nan=np.inf, posinf=np.inf)
    signs = (-1.0) ** np.arange(len(sizes)).reshape(-1, *[1] * (sizes.ndim - 1))
    sums, slack = np.cumsum(signs * sizes, axis=0), rounding * np.cumsum(sizes, axis=0)
    high = np.fmin.reduce((sums + slack)[::2], axis=0)
    low = np.fmax.reduce((sums - slack)[1::2], axis=0, initial=0.0)
    smallest = int(np.where(sizes > rounding, sizes, 0).reshape(len(sizes), -1).max(axis=1).argmin())
    # Where the terms fall by about a constant ratio, the rest of the series is nearly geometric.
    last, before = sizes[smallest], sizes[max(smallest - 1, 0)]
    estimate = sums[smallest] - signs[smallest] * last * last / (last + before) * (smallest > 0)
    return np.array([np.clip(estimate, low, high), low, high]), max(smallest, 1)


def _ratio(above: Array, below: Array) -> Array:
    ends: Array = np.fmin((above.T / below[[0, 2, 1]]).T, 1.0)
    return ends


class Panacea(ProductFormMethod):
    """The method to pick for many chains and queues, if terminals keep every queue well below saturation."""

    name = "panacea"
    accuracy = Accuracy.BOUNDED
    settings: ClassVar[Mapping[str, str]] = {
        **ProductFormMethod.settings,
        "terms": "of the expansions; by default as many as a fixed amount of work allows",
    }

    def seconds(self, closed: Closed, settings: Settings) -> float | None:
        """Estimate the work. It is below Linearizer's if the first term is small, so bounds are close."""
        if closed.rates or closed.streams or not closed.queues.size or _work(closed, 2) > _AUTOMATIC_WORK:
            return None
        rows, copies, _ = closed.distinct
        idle = _idle(closed)
        demands = rows / closed.think / idle[:, None]
        first = closed.populations @ ((copies @ demands) ** 2 + copies @ demands**2) / 2
        return 0.005 if first < 0.02 and settings.moments <= 2 else None

    def run(self, network: Demands, settings: Settings) -> Solution:
        if settings.moments > 2:
            raise InputError(
                "panacea gives the first two moments only", "Use --method integral or convolution."
            )
        return panacea(network, int(settings.number("terms", 0, 1, MOST_TERMS)))
