"""The long-run mean of a reward from every state: a mixture of those of the closed classes."""

import numpy as np

from tcgen._space.reach import Mask

from ..._classes import Classes
from ..._long_run import spread
from ..._steady.chain import StoppingRule, Vector
from ..absorbing.reachability import signed
from ..bounds import Bounds, compounded
from ..paths import Paths


def long_run_means(paths: Paths, reward: Vector, wanted: Mask) -> Bounds:
    """Bounds that hold for the `wanted` states."""
    chain, classes = paths.chain, Classes.of(paths.chain)
    members = np.arange(chain.size) if classes.members is None else classes.members
    probabilities = classes.each_alone(StoppingRule(paths.tolerance / 8, spread(paths.space)))
    passing = paths.everywhere.copy()
    passing[members] = False
    error = compounded(chain.size + 8)

    def of_one_sign(rates: Vector) -> Bounds:
        least, most = (pick.reduceat(rates[members], classes.cuts[:-1]) for pick in (np.minimum, np.maximum))
        ends = []
        for side, sign in enumerate((-1, 1)):
            means = np.bincount(classes.numbers, probabilities[side] * rates[members]) * (1 + sign * error)
            values = np.zeros(chain.size)
            values[members] = means.clip(least, most)[classes.numbers]
            if np.any(wanted & passing):
                flow = paths.steps @ values * (1 + sign * error)
                earned = paths.earned(flow, passing, wanted)[side]
                values[passing] = earned[passing].clip(values[members].min(), values[members].max())
            ends.append(values)
        return Bounds(*ends)

    return signed(reward, of_one_sign)
