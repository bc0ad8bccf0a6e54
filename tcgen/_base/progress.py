"""Progress messages. They go nowhere unless a caller, such as the command line, listens."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from types import SimpleNamespace
from typing import Protocol


class Listener(Protocol):
    def status(self, text: str) -> None: ...

    def notice(self, text: str) -> None: ...


_listener: ContextVar[Listener | None] = ContextVar("progress listener", default=None)


@contextmanager
def reported_to(listener: Listener | None) -> Iterator[None]:
    """Send the progress of the enclosed work to `listener`, or with None silence it."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def on_progress(callback: Callable[[str], object]) -> AbstractContextManager[None]:
    """Send the messages on the progress of the work to a function, inside a `with` block.

    Parameters
    ----------
    callback
        Called with the text of each message.

    Returns
    -------
    context manager
        It restores the earlier listener at its end.

    Examples
    --------
    >>> messages = []
    >>> with tcgen.on_progress(messages.append):
    ...     sweep = tcgen.from_demands([1, 2], 3).sweep({"population": [1, 2]})
    >>> messages[-1]
    'sweeping: 2 of 2 points'
    """
    return reported_to(SimpleNamespace(status=callback, notice=callback))


def status(text: str) -> None:
    """Say how far the work is. Each status replaces the last, and the listener may skip some."""
    if listener := _listener.get():
        listener.status(text)


def notice(text: str) -> None:
    """Say something that must be shown at once. The listener shows each text only once."""
    if listener := _listener.get():
        listener.notice(text)


@contextmanager
def with_hint(text: str, seconds: float) -> Iterator[None]:
    """Give a notice once the enclosed work has taken so long, unless its text is empty."""
    outer, due = _listener.get(), time.monotonic() + seconds
    if outer is None or not text:
        yield
        return

    def passed_on(status: str) -> None:
        nonlocal due
        if time.monotonic() > due:
            due = math.inf
            outer.notice(text)
        outer.status(status)

    with reported_to(SimpleNamespace(status=passed_on, notice=outer.notice)):
        yield
