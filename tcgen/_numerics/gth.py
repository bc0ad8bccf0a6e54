"""The GTH algorithm on a dense matrix.

Source: Grassmann, Taksar and Heyman, "Regenerative analysis and steady state distributions for Markov
chains". It is Gaussian elimination in which each pivot is a sum of rates and never a difference, so even the
smallest entry of the result has a small relative error.
"""

import math

import numpy as np
from numpy.typing import NDArray


def updates_needed(rates: NDArray[np.float64]) -> int:
    """Return the number of multiplications that `gth` takes on a matrix."""
    lefts, tops = _envelope(rates)
    return sum((state - lefts[state]) * (state - tops[state]) for state in range(1, len(rates)))


def gth(rates: NDArray[np.float64]) -> tuple[NDArray[np.float64], int]:
    """Solve the balance equations of an irreducible chain, up to a factor.

    Parameters
    ----------
    rates : ndarray
        The square matrix of rates or probabilities. Its diagonal is ignored, and it is overwritten.

    Returns
    -------
    ratios : ndarray
        Each state's stationary probability over that of the first state.
    rows_updated : int
        How often a pivot row was added to another row. The bound on the rounding error grows with it.
    """
    size, (lefts, tops) = len(rates), _envelope(rates)
    ratios, rows_updated = np.ones(size), 0
    for state in range(size - 1, 0, -1):
        left, top = lefts[state], tops[state]
        row, column = rates[state, left:state], rates[top:state, state]
        column /= math.fsum(row.tolist())
        rates[top:state, left:state] += column[:, None] * row
        rows_updated += int(np.count_nonzero(column))
    for state in range(1, size):
        ratios[state] = (ratios[tops[state] : state] * rates[tops[state] : state, state]).sum()
    return ratios, rows_updated


def _envelope(rates: NDArray[np.float64]) -> tuple[list[int], list[int]]:
    """The first column of each row, and the first row of each column, that elimination can fill."""
    lefts, tops = (np.minimum.accumulate((rates > 0).argmax(axis)[::-1])[::-1].tolist() for axis in (1, 0))
    return lefts, tops
