"""What a closed form gives."""

from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

from tcgen._problem.result import Value

from .._queues import Queue, Stream

#: The chance of exceeding a time.
Tail = Callable[[float], float]
#: By how much a grid is thinned: for the result, for its error, and for finding out how far it must reach.
FINE, COARSE, ROUGH = 1, 2, 16


class Fate(NamedTuple):
    """What happens to the jobs of a stream.

    The share `lost` is turned away. The others `wait` so long on average, beside any service, and their share
    `abandoned` leaves without one.
    """

    wait: float
    lost: float = 0.0
    abandoned: float = 0.0


class ClosedForm:
    """The solution of one queue. `thinned` is `FINE`, or more for a result that shows the error of that."""

    #: The relative error of its arithmetic, and the absolute one of its tails.
    rounding: float = 1e-13
    noise: ClassVar[float] = 0.0

    def __init__(self, queue: Queue) -> None:
        self.queue = queue

    def fates(self, thinned: int) -> list[Fate]:
        """One for each of the queue's streams."""
        raise NotImplementedError

    def more_values(self) -> list[Value]:
        """Measures that only this kind of queue has."""
        return []

    def has_tail(self, quantity: str) -> bool:
        """Whether it knows the distribution of `response_time`, `waiting_time` or `delay`."""
        return False

    def tail(self, quantity: str, streams: Sequence[Stream], last: float, thinned: int) -> Tail:
        """The tail of that time for some of the streams, up to `last` at least."""
        raise NotImplementedError
