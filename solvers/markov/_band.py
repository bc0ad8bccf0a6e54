"""The GTH algorithm in a band, for a chain whose states leak to the outside.

M is minus the generator of the states inside. Row i of `band` holds the rates from state i, with the diagonal
in column `lower`. The first column of `sides` holds the rates of leaking, and the others are right sides.
`tcgen._numerics.gth` names the source.
"""

from typing import Any

from tcgen._kernels.native import kernel


@kernel
def eliminate(band: Any, lower: int, sides: Any, first: int, end: int) -> int:
    """Eliminate the pivots from `first` up to `end`, and return how many rows were updated.

    Each pivot row is left as probabilities, with its total rate on the diagonal.
    """
    size, touched = len(band), 0
    for pivot in range(first, end):
        width = min(band.shape[1] - lower - 1, size - pivot - 1)
        row = band[pivot, lower + 1 : lower + 1 + width]
        out, dropped = sides[pivot, 0], 0.0
        for term in row:
            grown = out + term
            dropped += min(out, term) - (grown - max(out, term))
            out = grown
        out += dropped
        band[pivot, lower] = out
        for at in range(width):
            row[at] /= out
        for side in range(sides.shape[1]):
            sides[pivot, side] /= out
        for distance in range(1, min(lower, size - pivot - 1) + 1):
            rate = band[pivot + distance, lower - distance]
            if rate > 0:
                touched += 1
                target = band[pivot + distance, lower - distance + 1 :]
                for at in range(width):
                    target[at] += rate * row[at]
                for side in range(sides.shape[1]):
                    sides[pivot + distance, side] += rate * sides[pivot, side]
    return touched


@kernel
def substitute(band: Any, lower: int, sides: Any, first: int, end: int) -> None:
    """After `eliminate`, turn the right sides b into the solutions of M x = b, from `end` down to `first`."""
    for pivot in range(end - 1, first - 1, -1):
        for at in range(1, min(band.shape[1] - lower, len(band) - pivot)):
            if band[pivot, lower + at] > 0:
                for side in range(1, sides.shape[1]):
                    sides[pivot, side] += band[pivot, lower + at] * sides[pivot + at, side]


@kernel
def substitute_left(band: Any, lower: int, vector: Any) -> None:
    """After `eliminate`, turn a row vector b into the solution of x M = b."""
    size = len(band)
    for pivot in range(size):
        for at in range(1, min(band.shape[1] - lower, size - pivot)):
            vector[pivot + at] += vector[pivot] * band[pivot, lower + at]
    for pivot in range(size - 1, -1, -1):
        inflow = vector[pivot]
        for distance in range(1, min(lower, size - pivot - 1) + 1):
            inflow += vector[pivot + distance] * band[pivot + distance, lower - distance]
        vector[pivot] = inflow / band[pivot, lower]
