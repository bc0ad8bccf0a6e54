"""A limit on work that a method cannot foresee, but learns of step by step.

Work is counted in operations and priced in nominal seconds, so a budget ends alike on every machine.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .errors import OverBudgetError

_left: ContextVar[float | None] = ContextVar("budget", default=None)


@contextmanager
def limited(seconds: float | None) -> Iterator[None]:
    """Let the enclosed work spend so much; with None, any amount."""
    token = _left.set(seconds)
    try:
        yield
    finally:
        _left.reset(token)


def require(seconds: float, work: str) -> None:
    """Refuse `work` if so much is not left."""
    if (left := _left.get()) is not None and seconds > left:
        raise OverBudgetError(f"{work} is past the budget of work", "--exact lifts the budget.")


def spend(seconds: float, work: str) -> None:
    """Take the cost of `work` from what is left, or refuse it."""
    require(seconds, work)
    if (left := _left.get()) is not None:
        _left.set(left - seconds)
