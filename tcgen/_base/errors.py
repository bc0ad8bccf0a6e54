"""Refusals. Each one says where, why, and what to do about it."""

from collections.abc import Iterable
from typing import NamedTuple


class Location(NamedTuple):
    """A position in an input file; lines and columns count from 1, and 0 means unknown."""

    file: str
    line: int = 0
    column: int = 0

    def __str__(self) -> str:
        return ":".join(str(part) for part in self if part)


class TcgenError(Exception):
    """The base of every refusal. The command line prints it and exits with status 2.

    Attributes
    ----------
    cause
        What is wrong.
    remedy
        What to do about it.
    place
        The `file`, `line` and `column`, if the fault lies in a file; else None.
    """

    def __init__(self, cause: str, remedy: str = "", place: Location | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.remedy = remedy
        self.place = place

    def __str__(self) -> str:
        text = f"{self.cause}. {self.remedy}" if self.remedy else self.cause
        return f"{self.place}: {text}" if self.place else text


class InputError(TcgenError):
    """A model, a file or an option is wrong."""


class LimitError(TcgenError):
    """The work exceeds a stated limit, or the memory."""


class OverBudgetError(LimitError):
    """The work exceeds what `auto` spends on a method before it turns to the next."""


class UnboundedError(LimitError):
    """The state space is infinite: the named `components` can grow without end."""

    components: tuple[str, ...] = ()


class OutgrownError(LimitError):
    """An ordered queue with no capacity is longer than the room that the model gave it."""


class NotApplicableError(TcgenError):
    """A method cannot solve this model."""


class NotConvergedError(TcgenError):
    """An iteration did not reach its tolerance."""


def suggest(name: str, known: Iterable[str], what: str = "names") -> str:
    """The remedy for an unknown name: the nearest known one, or else the first few."""
    import difflib

    spellings = {candidate.casefold(): candidate for candidate in known}
    if nearest := difflib.get_close_matches(name[:100].casefold(), spellings, n=1):
        return f"Did you mean {spellings[nearest[0]]}?"
    if not spellings:
        return f"There are no {what}."
    more = ", ..." if len(spellings) > 20 else "."
    return f"The {what} are {', '.join(list(spellings.values())[:20])}{more}"
