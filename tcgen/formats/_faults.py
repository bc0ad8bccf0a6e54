"""Reporting several errors of a file at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from tcgen._base.errors import InputError, Location

_MOST = 20


class Faults:
    """Collects the errors of independent parts of a file, and raises them as one, a line each."""

    def __init__(self) -> None:
        self._found: dict[str, InputError] = {}

    def add(self, cause: str, remedy: str, place: Location | None) -> None:
        error = InputError(cause, remedy, place)
        self._found.setdefault(str(error), error)
        if len(self._found) >= _MOST:
            self.finish()

    @contextmanager
    def part(self) -> Iterator[None]:
        """Run a `with` block, and collect its error in place of raising it."""
        try:
            yield
        except InputError as error:
            if len(self._found) >= _MOST:
                raise
            self.add(error.cause, error.remedy, error.place)

    def finish(self) -> None:
        if self._found:
            first, *others = self._found.values()
            raise InputError(first.cause, "\n".join([first.remedy, *map(str, others)]), first.place) from None
