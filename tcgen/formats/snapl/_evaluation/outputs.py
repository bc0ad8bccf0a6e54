"""What the statements of a program put out. A number that is undefined is NaN."""

from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Printed:
    items: list[str | float]


@dataclass(frozen=True)
class Heading:
    """The name that a MODEL statement shows."""

    name: str


@dataclass(frozen=True)
class Listing:
    """What PARAMS shows."""

    lines: list[str]


@dataclass(frozen=True)
class Report:
    """One statistic, with a row of `values` for each centre and a column for each class."""

    statistic: str
    title: str
    centres: list[str]
    classes: list[str]
    values: list[list[float]]


@dataclass(frozen=True)
class Column:
    title: str
    values: list[float] | list[str]


@dataclass(frozen=True)
class Table:
    versus: Column
    columns: list[Column]


@dataclass(frozen=True)
class Plot:
    """`style` is pie, bar or line."""

    style: str
    title: str
    versus: Column
    columns: list[Column]


Output: TypeAlias = Printed | Heading | Listing | Report | Table | Plot
