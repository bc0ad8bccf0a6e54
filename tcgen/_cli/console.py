"""What a command prints: its outcome, and on standard error progress, notices and warnings."""

import shutil
import sys
import time
from typing import ClassVar, Self

from tcgen._base.text import printable


def say(text: str) -> None:
    """Print a line to standard error."""
    Console.clear()
    print(printable(text), file=sys.stderr, flush=True)


def show(text: str, data: bool = False) -> None:
    """Print to standard output. Control characters are spelt out, unless `data` goes to a file or a pipe."""
    Console.clear()
    faithful = data and not sys.stdout.isatty()
    print(text if faithful else "\t".join(map(printable, text.split("\t"))), flush=True)


class Console:
    """Progress as one line that is rewritten on a terminal, and as a line every few seconds in a log."""

    _shown: ClassVar[int] = 0

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._due: float | None = None
        self._noticed: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    @classmethod
    def clear(cls) -> None:
        """Remove the progress line."""
        if cls._shown:
            print("\r" + " " * cls._shown + "\r", end="", file=sys.stderr, flush=True)
            cls._shown = 0

    def status(self, text: str) -> None:
        if self._due is None:  # quick work shows no progress, however long the start-up took
            self._due = time.monotonic() + (0.5 if self._live else 2)
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + (0.1 if self._live else 5)
        if self._live:
            line = printable(text)[: shutil.get_terminal_size().columns - 1].ljust(Console._shown)
            print("\r" + line, end="", file=sys.stderr, flush=True)
            Console._shown = len(line)
        else:
            say(text)

    def notice(self, text: str) -> None:
        if text not in self._noticed:
            self._noticed.add(text)
            say(text)


class StandardStreams:
    """The terminal that `tcgen run` hands to a format."""

    def print(self, text: str) -> None:
        show(text)

    def warn(self, text: str) -> None:
        say(f"warning: {text}")
