"""Finding the blocks of a nearly completely decomposable chain."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcgen._numerics.components import closed_classes

from .space import StateSpace

_GAPS_TRIED = 12


@dataclass(frozen=True, eq=False)
class Blocks:
    """The blocks of a chain: its closed classes once the rates below `threshold` are removed.

    `labels` numbers the `count` blocks from 0. Each state that the fast transitions leave for good has a
    label of its own after those. `coupling` is Courtois' degree of coupling: the greatest rate at which a
    state leaves its block, over the greatest rate at which any state is left.
    """

    labels: NDArray[np.intp]
    count: int
    threshold: float
    coupling: float


def find_blocks(space: StateSpace, threshold: float | None = None) -> Blocks | None:
    """The blocks at a threshold, by default at the widest gap between two rates that splits the chain."""
    moves = space.generator().tocoo()
    moves.data[moves.row == moves.col] = 0
    moves.eliminate_zeros()
    if threshold is not None:
        return _blocks(moves, threshold)
    rates = np.unique(moves.data)
    gaps = np.argsort(rates[:-1] / rates[1:], kind="stable")[:_GAPS_TRIED]
    return next(filter(None, (_blocks(moves, float(rates[gap + 1])) for gap in gaps)), None)


def _blocks(moves: Any, threshold: float) -> Blocks | None:
    fast = moves.copy()
    fast.data[fast.data < threshold] = 0
    labels, count = closed_classes(fast.tocsr())
    if count < 2:
        return None
    passing = labels < 0
    labels[passing] = count + np.arange(passing.sum())
    leaves = (labels[moves.row] != labels[moves.col]) & ~passing[moves.row]
    leaving = np.bincount(moves.row, moves.data * leaves).max()
    return Blocks(labels, count, threshold, float(leaving / np.bincount(moves.row, moves.data).max()))
