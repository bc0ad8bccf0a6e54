"""The Bard-Schweitzer approximation.

Source: Schweitzer, "Approximate Analysis of Multi-class Closed Networks of Queues".
"""

import numpy as np

from .._arrays.closed import Closed
from .._arrays.demands import Demands, Solution
from .._arrays.settings import Settings
from .check import against_linearizer
from .fixed_point import ITERATIONS, TOLERANCE, Approximation, FixedPoint, own_share


def bard_schweitzer(network: Demands, tolerance: float = TOLERANCE, iterations: int = ITERATIONS) -> Solution:
    """Solve on the assumption that an arriving job finds the mean lengths, less its own share."""
    equations = FixedPoint(network, tolerance, iterations)
    state = equations.start()
    equations.solve(state, 1.0, own_share(state.populations), np.zeros_like(state.lengths))
    return equations.finish(state)


class BardSchweitzer(Approximation):
    """The approximation to pick for hundreds of chains, where Linearizer is slow."""

    name = "bard-schweitzer"
    solver = bard_schweitzer

    def seconds(self, closed: Closed, settings: Settings) -> float:
        # Being less accurate, it must come after Linearizer unless that takes long.
        return 10 + closed.demands.size * 1e-6

    def doubts(self, network: Demands, solution: Solution) -> list[str]:
        return against_linearizer(self.name, network, solution)
