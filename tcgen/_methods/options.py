"""The options of `solve`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from tcgen._base.errors import InputError


@dataclass(frozen=True)
class Options:
    """What the user asks of a method.

    Attributes
    ----------
    times
        The times at which the measures are wanted; none means the long run.
    tolerance
        The relative accuracy; None leaves it to the method.
    bounds
        Whether intervals are wanted.
    settings
        The method's own settings. From the command line their values are text.
    distributions
        Whether the distribution and the variance of each queue length are wanted.
    response_times
        The nodes at which the distribution of a job's response time is wanted.
    exact
        Whether only an exact result will do, however long it takes.
    budgeted
        Whether `auto` has other methods to fall back on. A method then gives up as soon as it sees that its
        usual budget of work will not do.
    may_lump
        Whether states that differ only in the order of like members may be taken as one.
    """

    times: tuple[float, ...] = ()
    tolerance: float | None = None
    bounds: bool = True
    settings: Mapping[str, Any] = field(default_factory=dict)
    distributions: bool = False
    response_times: tuple[str, ...] = ()
    exact: bool = False
    budgeted: bool = False
    may_lump: bool = False

    def __post_init__(self) -> None:
        for time in self.times:
            if not 0 <= time < math.inf:
                raise InputError(f"the time {time} is not possible", "Give a finite time of at least 0.")
        if self.tolerance is not None and not 0 < self.tolerance < 1:
            raise InputError(f"the tolerance {self.tolerance} is not between 0 and 1", "Try 1e-6.")


def without_simulation(options: Options) -> Options:
    """Leave out the seed and the events, which `auto` takes for a simulation, should it come to one."""
    others = {name: each for name, each in options.settings.items() if name not in ("seed", "events")}
    return replace(options, settings=others)
