"""The null space of a matrix of whole numbers, in exact arithmetic by FLINT."""

import math
from collections.abc import Iterable, Mapping


def null_space(rows: Iterable[Mapping[int, int]], width: int) -> list[dict[int, int]]:
    """Return a basis of the vectors that are orthogonal to all rows.

    Rows and vectors map a column to its entry, and leave zeros out. The basis comes from the reduced echelon
    form, which gives each vector few entries. The entries of a vector have no common factor.
    """
    from flint import fmpz_mat

    distinct = sorted({tuple(sorted(row.items())) for row in rows})
    matrix = fmpz_mat(max(len(distinct), 1), width)
    for number, row in enumerate(distinct):
        for column, entry in row:
            matrix[number, column] = entry
    basis, count = matrix.nullspace()
    vectors = []
    for number in range(count):
        vector = {column: int(found) for column in range(width) if (found := basis[column, number])}
        factor = math.gcd(*vector.values())
        vectors.append({column: entry // factor for column, entry in vector.items()})
    return vectors
