"""What the statements of a PML program say, once variables, macros and includes are gone."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from tcgen._base.errors import LimitError, Location

MOST_CLASSES = 10_000
MOST_STEPS = 2_000_000
#: The words for the disciplines, and what each is called in a `station`.
DISCIPLINES = {
    "PS": "PS",
    "IS": "IS",
    "FCFS": "FCFS",
    "LCFS": "LCFS_PR",
    "LCFSPR": "LCFS_PR",
    "LCFS_PR": "LCFS_PR",
}
#: The words of OUTPUT, and the measure that each stands for.
STATISTICS = {
    "UTIL": "utilization",
    "QLENGTH": "length",
    "Q2LENGTH": "length_deviation",
    "THROUGHPUT": "throughput",
    "RESPONSE": "response_time",
}


class Symbol(NamedTuple):
    """A node's name, or a regular expression for several."""

    text: str
    is_pattern: bool
    place: Location


class Entry(NamedTuple):
    """A value for the classes from `first` to `last`, or for all if `last` is None. A route may hop `to`."""

    first: int
    last: int | None
    value: float
    place: Location
    to: int | None = None

    def classes(self, count: int) -> range:
        return range(self.first, (self.last or count) + 1)


Nodes = list[Symbol]
Table = list[Entry]


@dataclass
class Program:
    """Each kind of statement in the order of the text: a later value replaces an earlier one."""

    routes: list[tuple[Nodes, Nodes, Table]] = field(default_factory=list)
    rates: list[tuple[Nodes, Table]] = field(default_factory=list)
    arrivals: list[tuple[Nodes, Table]] = field(default_factory=list)
    disciplines: list[tuple[Nodes, str]] = field(default_factory=list)
    degrees: Table = field(default_factory=list)
    hops: list[set[int]] = field(default_factory=list)
    outputs: list[tuple[Nodes, list[str]]] = field(default_factory=list)
    classes: int = 1
    steps: int = 0

    def spend(self, steps: int, place: Location) -> None:
        """Count work before it is done, since a few lines can stand for any amount of it."""
        self.steps += steps
        if self.steps > MOST_STEPS:
            cause = f"the program expands to more than the limit of {MOST_STEPS:,} values, routes and calls"
            raise LimitError(cause, "Make the model smaller.", place)

    def symbols(self) -> Iterator[Symbol]:
        """List the symbols that declare a node."""
        for sources, targets, _ in self.routes:
            yield from (*sources, *targets)
        for nodes, _ in (*self.rates, *self.disciplines):
            yield from nodes
