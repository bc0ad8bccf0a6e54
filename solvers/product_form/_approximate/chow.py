"""Chow's approximation for large populations.

Source: Chow, "Approximations for Large Scale Closed Queueing Networks".
"""

import numpy as np

from .._arrays.demands import Demands, Solution
from .check import against_linearizer
from .fixed_point import ITERATIONS, TOLERANCE, Approximation, FixedPoint


def chow(network: Demands, tolerance: float = TOLERANCE, iterations: int = ITERATIONS) -> Solution:
    """Solve on the assumption that an arriving job finds the mean lengths, itself included."""
    equations = FixedPoint(network, tolerance, iterations)
    state = equations.start()
    equations.solve(state, 1.0, np.zeros_like(state.populations), np.zeros_like(state.lengths))
    return equations.finish(state)


class Chow(Approximation):
    """The crudest approximation; only for large populations."""

    name = "chow"
    solver = chow

    def doubts(self, network: Demands, solution: Solution) -> list[str]:
        return against_linearizer(self.name, network, solution)
