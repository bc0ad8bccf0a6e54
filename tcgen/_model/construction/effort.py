"""A limit on long updates, whose total length can grow with the square of a model's size or faster.

The effort of a translation is the number of statements past the first few of each update. It is counted, so
the same model meets the same limit on every machine.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from tcgen._base.errors import OverBudgetError

#: An update may have so many statements for nothing.
FREE = 40


@dataclass
class Meter:
    spent: int = 0


_limit: ContextVar[float | None] = ContextVar("limit on the effort", default=None)
_meter: ContextVar[Meter | None] = ContextVar("effort", default=None)


@contextmanager
def limited(statements: float | None) -> Iterator[None]:
    """Let each metered translation in the enclosed work have so much effort; with None, any."""
    token = _limit.set(statements)
    try:
        yield
    finally:
        _limit.reset(token)


@contextmanager
def metered(meter: Meter) -> Iterator[None]:
    """Count the effort of the enclosed translation, from 0."""
    meter.spent, token = 0, _meter.set(meter)
    try:
        yield
    finally:
        _meter.reset(token)


def spend() -> None:
    """Count a statement."""
    if meter := _meter.get():
        meter.spent += 1
        require(meter)


def require(meter: Meter) -> None:
    """Refuse a translation that is known to pass the limit."""
    if (limit := _limit.get()) is not None and meter.spent > limit:
        cause = "one event can set off so many others that building the transition classes is past the budget"
        raise OverBudgetError(cause, "--exact lifts the budget.")
