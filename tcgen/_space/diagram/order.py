"""The order of a diagram's levels, on which its size depends more than on anything else.

Source: Aloul, Markov and Sakallah, "FORCE: A Fast and Easy-to-Implement Variable-Ordering Heuristic".
"""

from collections.abc import Sequence

import numpy as np

from tcgen._model.expr import Component
from tcgen._model.interpreter import targets
from tcgen._model.model import Model

from .factors import fires

_ROUNDS = 50


def order_of(model: Model) -> Sequence[Component]:
    """Put together what the classes use together, and put those components lower that change first."""
    ranks = _ranks(model)
    reached = targets(model, model.initial)
    changed = [ranks[at] for each in reached for at, value in enumerate(each) if value != model.initial[at]]
    order = sorted(model.components, key=lambda each: ranks[model.position[each]])
    return order[:: -1 if 2 * sum(changed) < len(changed) * (len(order) - 1) else 1]


def _ranks(model: Model) -> list[int]:
    """Move each component to the mean centre of its classes, and keep the order whose classes span least."""
    used = (
        {c for part in (fires(each), *values, *values.values()) for c in part.components}
        for each in model.classes
        if (values := each.effect.values)
    )
    groups = sorted({tuple(sorted(model.position[c] for c in each)) for each in used})
    ranks = best = np.arange(len(model.components))
    if not groups:
        return list(ranks.tolist())
    members, sizes = np.concatenate(groups), np.array([len(each) for each in groups])
    starts, degrees, least = np.cumsum(sizes) - sizes, np.bincount(members, minlength=len(ranks)), np.inf
    for _ in range(_ROUNDS):
        own = ranks[members]
        span = (np.maximum.reduceat(own, starts) - np.minimum.reduceat(own, starts)).sum()
        if span < least:
            best, least = ranks, span
        centres = np.repeat(np.add.reduceat(own, starts) / sizes, sizes)
        places = np.where(degrees, np.bincount(members, centres, len(ranks)) / np.maximum(degrees, 1), ranks)
        ranks = np.lexsort((ranks, places)).argsort()
    return list(best.tolist())
