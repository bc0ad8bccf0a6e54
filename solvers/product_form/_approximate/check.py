"""A check of the cruder approximations against Linearizer, whose own error is far smaller."""

import numpy as np

from tcgen._base.errors import TcgenError

from .._arrays.demands import Demands, Solution
from .linearizer import linearizer

# Linearizer's work goes with the stations times the square of the chains. Past this, it would be felt.
_MOST_WORK = 20_000
_NOTABLE = 0.05


def against_linearizer(name: str, network: Demands, solution: Solution) -> list[str]:
    """A warning, if a throughput or a residence time differs notably."""
    if network.demands.size * network.demands.shape[1] > _MOST_WORK:
        return []
    try:
        with np.errstate(under="ignore"):
            other = linearizer(network, 1e-4, 10_000)
    except TcgenError:
        return []
    with np.errstate(all="ignore"):
        rates = solution.throughput / other.throughput
        times = solution.lengths / other.lengths / rates
    gaps = {"a throughput": abs(rates - 1), "a response time": abs(times - 1)}
    gap, what = max((each[np.isfinite(each)].max(initial=0), what) for what, each in gaps.items())
    if gap <= _NOTABLE:
        return []
    return [f"{name} disagrees with linearizer by {gap:.0%} in {what}. Use --method linearizer, or mva"]
