"""Whether an event has a positive probability. The graph decides that, so nothing is too close to call."""

import math

import numpy as np

from tcgen._base import progress
from tcgen._model.queries import Until
from tcgen._space.reach import Mask

from ..paths import Paths


def before(paths: Paths, states: Mask) -> Mask:
    """The states from which one firing can lead into these."""
    return np.asarray(paths.steps @ states.astype(float) > 0)


def possible_until(paths: Paths, until: Until, safe: Mask, goal: Mask) -> Mask:
    """Where `until` has a positive probability, given the states in which its two conditions hold."""
    negated, span = until.negated, until.latest - until.earliest
    if span == math.inf:
        found = paths.possibly(safe, goal, negated)
    elif paths.discrete:
        found = _steps_back(paths, goal ^ negated, safe & ~goal, goal ^ negated, int(span))
    else:  # any path can be run through in any time, and any state can be kept for so long
        found = paths.graph.leading_to(goal, safe) if span and not negated else goal ^ negated
    if until.earliest == 0 and not until.after_start:
        return found
    failed = np.full(len(safe), negated)
    if paths.discrete:
        return _steps_back(paths, found, safe, failed, int(until.earliest))
    found = np.where(safe, found, failed)
    return paths.graph.leading_to(found, safe) if until.earliest else found


def _steps_back(paths: Paths, found: Mask, moving: Mask, fixed: Mask, steps: int) -> Mask:
    """Go back so many steps. The sets repeat in the end, and Brent's method finds their period."""
    kept, since, patience = found, 0, 1
    while steps:
        progress.status(f"searching the graph: {steps:,} steps to go")
        found, steps, since = np.where(moving, before(paths, found), fixed), steps - 1, since + 1
        if np.array_equal(found, kept):
            steps %= since
        if since == patience:
            kept, since, patience = found, 0, 2 * patience
    return found
