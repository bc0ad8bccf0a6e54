"""The variables of a program."""

import math
from dataclasses import dataclass

from tcgen._base.errors import InputError, Location

MOST_ELEMENTS = 1_000_000


@dataclass(eq=False)
class Variable:
    """A scalar or an array. A cell that has not been set is None, and one that is undefined is NaN."""

    name: str
    is_array: bool
    cells: list[float | None]

    def title(self, cell: int) -> str:
        return f"{self.name}({cell + 1})" if self.is_array else self.name

    def filled(self) -> list[float]:
        """The elements up to the last that has been set."""
        count = next((n for n in range(len(self.cells), 0, -1) if self.cells[n - 1] is not None), 0)
        return [each or 0.0 for each in self.cells[:count]]


def shown(value: float) -> str:
    return "undefined" if math.isnan(value) else f"{value:.12g}"


def whole(value: float, what: str, most: int, place: Location) -> int:
    """A subscript or a size."""
    if not (0.5 < value < most + 0.5 and abs(value - round(value)) < 1e-9):
        raise InputError(f"{what} is {shown(value)}", f"It must be a whole number from 1 to {most:,}.", place)
    return round(value)


def amount(value: float, what: str, place: Location, *, positive: bool = False) -> float:
    """A number that goes into the model."""
    if not (0 < value < math.inf or (value == 0 and not positive)):
        remedy = "It must be above 0." if positive else "It must be a number of at least 0."
        raise InputError(f"{what} is {shown(value)}", remedy, place)
    return value
