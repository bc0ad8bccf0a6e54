"""The cycle into which a model without chance settles. Means over whole cycles have no end effects."""

import numpy as np

from ..._timed import layout as at
from ..._timed.machine import TimedMachine

_LONGEST = 20_000
_REPEATS = 3


def cycle_of(machine: TimedMachine) -> int | None:
    """Run on, and return the number of events after which the machine's outlook keeps repeating."""
    first, tie = machine.outlook(), 1e-7 * machine.program.model.shortest
    running = np.isfinite(first)

    def repeats() -> bool:
        now = machine.outlook()
        return bool(abs(now[running] - first[running]).max() <= tie and not np.isfinite(now[~running]).any())

    for events in range(1, _LONGEST):
        if machine.run(1) != at.SPENT:
            break
        if repeats():
            sure = all(machine.run(events) == at.SPENT and repeats() for _ in range(_REPEATS))
            return events if sure else None
    return None
