"""The Linearizer approximation.

Source: Chandy and Neuse, "Linearizer: a Heuristic Algorithm for Queueing Network Models of Computing
Systems".
"""

import numpy as np

from tcgen._base import memory
from tcgen.extend.provisional import Role

from .._arrays.closed import Closed
from .._arrays.demands import Demands, Solution
from .._arrays.settings import Settings
from .fixed_point import ITERATIONS, TOLERANCE, Approximation, FixedPoint, own_share

_PASSES = 3


def linearizer(network: Demands, tolerance: float = TOLERANCE, iterations: int = ITERATIONS) -> Solution:
    """Bard-Schweitzer, corrected by how the share of each chain at each queue changes with one job fewer.

    The corrections enter only as a sum over chains, which is taken once for each pass and not for each
    iteration, as de Souza e Silva and Muntz showed.
    """
    equations = FixedPoint(network, tolerance, iterations)
    full = equations.start()
    populations, chains = full.populations, np.arange(len(full.populations))
    memory.require(24.0 * len(chains) * full.lengths.size, "linearizer", "Use --method bard-schweitzer.")
    # changes[j, r, k] is by how much the share of chain r at queue k grows without a job of chain j.
    changes = np.zeros((len(chains), *full.lengths.shape))
    shift, own = np.zeros_like(full.lengths), own_share(populations)
    equations.solve(full, 1.0, own, shift)
    fewer = [equations.without_job(full, chain) for chain in chains.tolist()]
    gone = np.minimum(populations, 1)
    for _ in range(_PASSES if equations.rows and len(chains) else 0):
        diagonal = changes[chains, chains]
        for chain, state in enumerate(fewer):
            its_shift = shift - gone[chain] * changes[:, chain]
            left = state.populations[chain]
            its_shift[chain] += (gone[chain] - min(left, 1)) * diagonal[chain]
            equations.solve(state, 1.0, own_share(state.populations), its_shift)
        counts = np.array([state.populations for state in fewer])[:, :, None]
        shares = np.array([state.lengths for state in fewer]) / np.where(counts > 0, counts, 1)
        changes = np.where(counts > 0, shares - full.lengths / populations[:, None], 0)
        shift = (counts * changes).sum(axis=1)
        equations.solve(full, 1.0, own, shift)
    return equations.finish(full)


class Linearizer(Approximation):
    """The most accurate of the fixed-point approximations, and the one that `auto` picks."""

    name = "linearizer"
    roles = Role.NEAREST
    solver = linearizer

    def seconds(self, closed: Closed, settings: Settings) -> float:
        return 0.01 + closed.demands.size * len(closed.chains) * 1e-6
