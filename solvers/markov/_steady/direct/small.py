"""Dense GTH for a small chain. It needs NumPy alone, so that a first run need not compile the sparse one."""

from typing import Any

import numpy as np

from tcgen._numerics.gth import gth, updates_needed

from ..chain import UNIT, Chain, Enclosure, total

_MOST_UPDATES = 2e7


def eliminate_dense(chain: Chain, among: Any = None) -> Enclosure | None:
    """Return what `frontal.eliminate` does; or None if that is costly, or leaves the range of doubles.

    The roundings are no more than those that are counted there.
    """
    rates = np.zeros((chain.size, chain.size))
    rates[chain.sources(), chain.columns] = chain.rates[chain.codes]
    if updates_needed(rates) > _MOST_UPDATES:
        return None
    try:
        with np.errstate(all="raise"):
            vector, rows_updated = gth(rates)
            vector = vector if among is None else vector[among]
            mass, error = total(vector)
            vector /= mass
    except (FloatingPointError, OverflowError):
        return None
    return Enclosure.around(vector, 1.01 * UNIT * (8 * chain.size + 14 * rows_updated) + error, "gth")
