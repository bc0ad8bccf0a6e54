"""The stationary distribution of a quasi-birth-death process: level k has the vector `level0` R^k.

See Latouche and Ramaswami, "A logarithmic reduction algorithm for quasi-birth-death processes".
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tcgen._base import memory, progress
from tcgen._base.errors import Location, NotApplicableError, NotConvergedError
from tcgen._numerics.components import closed_classes
from tcgen._space.levels import Levels
from tcgen._space.truncation import queue_name

from .._classes import limiting_vector
from .._measures import unstable

Array: TypeAlias = NDArray[np.float64]

_MOST_PHASES = 2000
_DOUBLINGS = 80
_ACCURACY = 1e-11
#: A drift this small, relative to the flows, is zero but for rounding.
NO_DRIFT = 1e-12


@dataclass(frozen=True, eq=False)
class Geometric:
    """The probabilities of the `boundary` and of `level0`, the matrix R, and the `sums` of its powers."""

    levels: Levels
    boundary: Array
    level0: Array
    ratio: Array
    sums: Array


def solve_levels(levels: Levels) -> Geometric:
    """The long-run distribution from the initial state. An unstable queue is refused."""
    import scipy.sparse

    model, size = levels.model, levels.phases
    _test_drift(levels)
    if size > _MOST_PHASES:
        cause = f"a level has {size:,} phases, and the method qbd takes {_MOST_PHASES:,}"
        raise NotApplicableError(cause, "Use --method truncation.", Location(model.name))
    memory.require(14 * 8 * size**2, "the method qbd")
    up, local, down = (each.toarray() for each in (levels.up, levels.local, levels.down))
    returns = up @ _descent(up, local, down)
    ratio = up @ _sojourns(local + returns, down.sum(axis=1))
    sums = np.maximum(np.linalg.inv(np.eye(size) - ratio), 0)

    # The chain as seen only while it is at level 0 or below.
    kept = np.concatenate([levels.boundary, levels.block])
    nothing = scipy.sparse.csr_array((len(levels.boundary),) * 2)
    watched = levels.space.generator()[kept][:, kept] + scipy.sparse.block_diag([nothing, returns], "csr")
    vector = limiting_vector(watched, (kept == 0).astype(float), _ACCURACY)
    # Each closed class keeps its probability of being entered, and spreads it over all levels.
    stretch = np.concatenate([np.ones(len(levels.boundary)), sums.sum(axis=1)])
    classes = closed_classes(watched)[0] + 1
    entered, spread = np.bincount(classes, vector), np.bincount(classes, vector * stretch)
    vector *= np.divide(entered, spread, np.zeros(len(spread)), where=spread > 0)[classes]
    return Geometric(levels, vector[:-size], vector[-size:], ratio, sums)


def _test_drift(levels: Levels) -> None:
    """Neuts' condition, for each closed class of the phases: far from the boundary the queue must fall."""
    model, queue, size = levels.model, levels.component, levels.phases
    phases = levels.up + levels.local + levels.down
    vector = limiting_vector(phases, np.full(size, 1 / size), _ACCURACY)
    heights = levels.space.layout.column(levels.space.packed[levels.block], queue)
    rises, falls = np.zeros(size), np.zeros(size)
    for step, matrix in ((1, levels.up), (0, levels.local), (-1, levels.down)):
        moves: Any = matrix.tocoo()
        flows = moves.data * (step * levels.width + heights[moves.col] - heights[moves.row])
        rises += np.bincount(moves.row, np.maximum(flows, 0), size)
        falls += np.bincount(moves.row, np.maximum(-flows, 0), size)
    classes = closed_classes(phases)[0] + 1
    masses, gains, losses = (np.bincount(classes, vector * each)[1:] for each in (1, rises, falls))
    name = queue_name(model, queue)
    for rise, fall in zip(gains / masses, losses / masses, strict=True):
        if rise > fall * (1 - NO_DRIFT):
            raise unstable(model, {name: (rise, fall)}, queue.place)
    if not losses.all():
        cause = f"{name} can come to rest at any length, so its levels do not lead back down"
        raise NotApplicableError(cause, "Use --method truncation.", Location(model.name))


def _sojourns(moves: Array, exits: Array) -> Array:
    """The mean times in the states before an exit. The diagonal is a sum, which avoids cancellation."""
    matrix = -moves
    np.fill_diagonal(matrix, 0)
    np.fill_diagonal(matrix, exits - matrix.sum(axis=1))
    # The transpose is diagonally dominant by columns, so it is factored without pivoting and signs hold.
    return np.asarray(np.maximum(np.linalg.inv(matrix.T).T, 0))


def _descent(up: Array, local: Array, down: Array) -> Array:
    """G, the phase in which the next lower level is first entered. Each round doubles the levels seen."""
    times = _sojourns(local, (up + down).sum(axis=1))
    up, down = times @ up, times @ down
    descent, climbs = down.copy(), up
    for doubling in range(_DOUBLINGS):
        if climbs.sum(axis=1).max() < 1e-40:
            return np.asarray(descent / descent.sum(axis=1, keepdims=True))
        progress.status(f"qbd: paths over {2**doubling:,} levels")
        back, up, down = up @ down + down @ up, up @ up, down @ down
        times = _sojourns(back, (up + down).sum(axis=1))
        up, down = times @ up, times @ down
        descent += climbs @ down
        climbs = climbs @ up
    raise NotConvergedError("the queue is too close to being unstable to be solved", "Lower its load.")
