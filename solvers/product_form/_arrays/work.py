"""Refusing work that will not fit, and cutting the rest into pieces between which Ctrl-C is seen."""

from collections.abc import Iterator

from tcgen._base import progress
from tcgen._base.errors import LimitError

from .closed import Closed

INSTEAD = "Use --method integral, or linearizer for an approximation."
_STEPS_A_CALL = 40_000_000
#: The most queues for which `integral` is worth suggesting.
_FEW_QUEUES = 300


def require_time(method: str, seconds: float, time_limit: float, closed: Closed) -> None:
    """Refuse work of more than `time_limit` seconds, and name a method that needs less."""
    if seconds <= time_limit and seconds < 1e9:
        return
    plain = not (closed.rates or closed.streams or (closed.populations % 1).any())
    exact = plain and method != "integral" and len(closed.queues) <= _FEW_QUEUES
    remedy = INSTEAD if exact else "Use --method linearizer for an approximation."
    if seconds < 1e6:
        remedy += " --with seconds=S allows more time."
    duration = f"about {_duration(seconds)}" if seconds < 1e17 else "far too long"
    cause = f"{method} would take {duration} for {closed.populations.sum():,.0f} jobs"
    raise LimitError(f"{cause} in {len(closed.chains)} closed chains at {len(closed.queues)} queues", remedy)


def stretches(work: str, start: int, stop: int, steps_each: float) -> Iterator[tuple[int, int]]:
    """Consecutive parts of a range, each of which a kernel finishes in a fraction of a second."""
    size = max(1, int(_STEPS_A_CALL / (steps_each + 8)))
    for first in range(start, stop, size):
        if first > start:
            progress.status(f"{work}: {first / stop:.0%} of {stop:,} populations")
        yield first, min(first + size, stop)


def _duration(seconds: float) -> str:
    for unit, size in (("years", 3.156e7), ("days", 86400.0), ("hours", 3600.0), ("minutes", 60.0)):
        if seconds >= 2 * size:
            count = seconds / size
            return f"{float(f'{count:.2g}'):,.0f} {unit}"
    return f"{seconds:.3g} seconds"
