"""A model's measures at given times, or their totals up to those times."""

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np

from tcgen._base import memory
from tcgen._model.expr import Expr
from tcgen._space.space import StateSpace

from .._steady.chain import Vector
from .bounds import Approximation, Bounds, compounded
from .paths import Paths
from .transient.distribution import (
    LOSSES,
    Expectation,
    distributions,
    prefers_squaring,
    stepping_cost,
    too_long,
)
from .transient.doubling import doubling_cost
from .transient.uniformized import Uniformized

# Entries of the distributions that share one evaluation of the rewards.
_BATCH = 2**22
# In estimated seconds: a run that is not worth shortening, and the longest search for a way to shorten one.
_SHORT, _PATIENCE = 1.0, 60.0


def means_at(
    paths: Paths, rewards: Sequence[Expr], times: Sequence[float], accumulate: bool
) -> tuple[Bounds, Vector | None]:
    """Return bounds on each reward at each of the increasing times, and the last distribution.

    The bounds have a row for each time and a column for each reward.
    """
    space, matrix = paths.space, paths.uniformized()
    memory.require(400 * len(times) * len(rewards), "so many times and measures", "Take a coarser grid.")
    start = np.eye(1, space.size)[0]
    late = _settled(paths, matrix, rewards, times, accumulate)
    early = times[: len(times) - len(late)]
    rows: list[Bounds] = []
    last = None
    for lost in LOSSES if early else ():
        found = distributions(matrix, start, early, lost, paths.tolerance, accumulate)
        rows, enough = [], True
        while batch := list(islice(found, 1 + _BATCH // space.size)):
            bounds, clear = means_under(space, batch, rewards, paths.tolerance)
            rows, enough, last = [*rows, *map(Bounds, *bounds)], enough and clear, batch[-1].vector
        if enough:
            break
    low, high = (np.array(ends).reshape(len(times), len(rewards)) for ends in zip(*rows, *late, strict=True))
    return Bounds(low, high), None if late or accumulate else last


def means_under(
    space: StateSpace, batch: Sequence[Approximation], rewards: Sequence[Expr], tolerance: float
) -> tuple[Bounds, bool]:
    """The means under each distribution, and whether the part that was cut off is negligible in all."""
    vectors = np.array([each.vector for each in batch])
    means, sizes = np.zeros((2, len(batch), len(rewards)))
    least, most = np.zeros((2, len(rewards)))
    with np.errstate(invalid="ignore"):
        for states, block in space.blocks(rewards):
            means += vectors[:, states] @ block
            sizes += vectors[:, states] @ abs(block)
            least, most = np.minimum(least, block.min(axis=0)), np.maximum(most, block.max(axis=0))
        terms = np.count_nonzero(vectors, axis=1)
        relative = [
            each.relative + (1 + each.relative) * compounded(count + 2) if each.relative else 0.0
            for each, count in zip(batch, terms, strict=True)
        ]
        cut = np.outer([each.absolute for each in batch], np.maximum(most, -least))
        bounds = Bounds.around(means, sizes * np.array(relative)[:, None] + cut)
    signs = np.where(least < 0, -np.inf, 0), np.where(most > 0, np.inf, 0)
    known = np.isfinite(most - least)
    signs = np.where(known, signs[0], -np.inf), np.where(known, signs[1], np.inf)
    return bounds.clipped(*signs), not np.any(cut > tolerance / 8 * sizes)


def _settled(
    paths: Paths, matrix: Uniformized, rewards: Sequence[Expr], times: Sequence[float], accumulate: bool
) -> list[Bounds]:
    """The rows of the last times, if every reward settles before them at a fraction of the full cost."""
    cost = min(stepping_cost(matrix, times), doubling_cost(matrix, times))
    if cost < _SHORT or prefers_squaring(matrix, times, LOSSES[0], paths.tolerance):
        return []
    budget = cost / 4 / max(1, len(rewards)) if cost < math.inf else _PATIENCE / 3
    initial, first = np.arange(paths.space.size) == 0, 0
    low, high = np.zeros((2, len(times), len(rewards)))
    for column, reward in enumerate(rewards):
        values = paths.space.values([reward])[:, 0]
        if not np.all(np.isfinite(values)):
            low[:, column], high[:, column] = -np.inf, np.inf
            continue
        ends = np.zeros((2, 2, len(times)))
        for side, part in enumerate((np.maximum(values, 0), np.maximum(-values, 0))):
            if part.any():
                walk = Expectation(matrix, part, initial, paths.tolerance, accumulate)
                if not walk.settle(times[-1], budget):
                    if cost == math.inf:
                        raise too_long(matrix, times[-1])
                    return []
                first = max(first, sum(not walk.covers(time) for time in times))
                for row in range(first, len(times)):
                    ends[side, :, row] = [end[0] for end in walk.settled_at(times[row])]
        low[:, column], high[:, column] = Bounds(*ends[0]).minus(Bounds(*ends[1]))
    return list(map(Bounds, low[first:], high[first:]))
