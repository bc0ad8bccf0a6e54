"""Operations that are errors for some values, such as `mod` by 0, and the conditions under which they are."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from tcgen._base.errors import InputError
from tcgen._model.expr import FALSE, TRUE, Expr
from tcgen._model.updates import Refuse


class Faults:
    """Collects the faults of the expression that is being translated.

    PRISM evaluates `&`, `|`, `=>` and `? :` from the left and only as far as needed, so an operand's faults
    count only where it is evaluated.
    """

    def __init__(self) -> None:
        self._found: list[Refuse] = []

    def add(self, faults: Iterable[Refuse]) -> None:
        self._found += [each for each in dict.fromkeys(faults) if each.when is not FALSE]

    @contextmanager
    def apart(self) -> Iterator[list[Refuse]]:
        """Collect into a list of its own, which is complete when the block ends."""
        outer, self._found = self._found, []
        try:
            yield self._found
        finally:
            self._found = outer

    @contextmanager
    def only_if(self, evaluated: Callable[[], Expr]) -> Iterator[None]:
        """Restrict the faults of the block. The condition is built only if there are any."""
        with self.apart() as found:
            yield
        if found:
            self.add(restricted(found, evaluated()))


def restricted(faults: Iterable[Refuse], condition: Expr) -> list[Refuse]:
    """The faults, for the states in which a condition holds."""
    narrowed = (replace(each, when=condition & each.when) for each in faults)
    return [each for each in narrowed if each.when is not FALSE]


def raise_certain(faults: Iterable[Refuse]) -> None:
    """Raise the first fault that does not depend on the state."""
    for each in faults:
        if each.when is TRUE:
            raise InputError(each.cause, each.remedy, each.place)
