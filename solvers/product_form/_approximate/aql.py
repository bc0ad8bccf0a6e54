"""The aggregate queue length (AQL) algorithm.

Source: Zahorjan, Eager and Sweillam, "Accuracy, Speed, and Convergence of Approximate Mean Value Analysis".
"""

import numpy as np

from .._arrays.demands import Array, Demands, Solution
from .fixed_point import ITERATIONS, TOLERANCE, Approximation, FixedPoint, State

_MOST_PASSES = 500


def aql(network: Demands, tolerance: float = TOLERANCE, iterations: int = ITERATIONS) -> Solution:
    """Linearizer on aggregate queue lengths: the corrections are to each queue's share of all jobs."""
    # The passes can agree to the tolerance only if each is solved more finely.
    equations = FixedPoint(network, tolerance / 100, iterations)
    full = equations.start()
    changes, nobody = np.zeros_like(full.lengths), np.zeros_like(full.populations)

    def shares(state: State) -> Array:
        jobs = state.populations.sum()
        others = max(jobs - 1, 0.0)
        equations.solve(state, others / max(jobs, 1.0), nobody, others * changes)
        solved: Array = state.lengths.sum(axis=0) / (jobs or 1)
        return solved

    now = shares(full)
    if full.populations.sum() <= 1:
        return equations.finish(full)
    fewer = [equations.without_job(full, chain) for chain in range(len(nobody))]
    # A rounding error in a share comes back as N times as many jobs, which can move N times as many again.
    enough = max(tolerance, min(1e-15 * full.populations.sum() ** 2, 1e-5))
    damping, last = 1.0, np.zeros_like(changes)
    for _ in range(min(iterations, _MOST_PASSES)):
        step = np.array([shares(state) for state in fewer]) - now - changes
        if np.vdot(step, last) < -0.7 * np.vdot(last, last):
            damping = max(damping / 2, 0.05)
        changes, last = changes + damping * step, step
        before, now = now, shares(full)
        if (np.abs(now - before) <= enough * damping * now).all():
            return equations.finish(full)
    equations.tolerance, equations.limit = tolerance, min(iterations, _MOST_PASSES)
    raise equations.failure()


class Aql(Approximation):
    """Nearly as accurate as Linearizer, in less memory."""

    name = "aql"
    solver = aql
