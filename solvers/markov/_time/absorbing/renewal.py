"""One entry of the solution of M x = gain, by the renewal-reward theorem.

What a cycle earns is the long-run rate of gain over the rate of cycles. So the steady-state algorithms, which
cope with stiffness, apply to rare events in large chains too.

The chain begins again whenever it leaves the set.
"""

import numpy as np

from ..._steady.chain import UNIT, Chain, StoppingRule
from ..._steady.choice import stationary
from ..bounds import compounded
from .system import AbsorbingSystem


def by_renewal(system: AbsorbingSystem, start: int, tolerance: float) -> tuple[float, float]:
    """Return bounds on x at the state `start`, which must lead to all others."""
    inner, outside = system.inner, system.inner.size
    leaking, pause = np.flatnonzero(system.leak), system.leaving[start]
    chain = Chain.of_entries(
        outside + 1,
        np.concatenate([inner.sources(), leaking, [outside]]),
        np.concatenate([inner.columns, np.full(len(leaking), outside), [start]]),
        np.concatenate([inner.rates[inner.codes], system.leak[leaking], [pause]]),
    )
    found = stationary(chain, StoppingRule(tolerance / 2, 2.02 * UNIT * system.terms * len(leaking)))
    error = compounded(int(np.count_nonzero(system.gain)) + system.terms + 8)
    with np.errstate(all="ignore"):
        low = found.low[:-1] @ system.gain / (found.high[-1] * pause) * (1 - error)
        high = (found.high[:-1] @ system.gain + 1e-300) / (found.low[-1] * pause) * (1 + error)
    return float(low), float(high)
