"""JMT's tables of what holds from some number of jobs on."""

from collections.abc import Sequence
from functools import reduce

from tcgen._base.errors import InputError
from tcgen._model.expr import Expr, Operand, as_expr, where
from tcgen._model.trees import substitute
from tcgen._network.network import Ref, refs_in

from ...qn._formulas import formula
from .._items import Item
from .._times import Time, distribution_of

_MOST_RANGES = 150


def stepwise(table: Item, jobs: Expr, values: Sequence[Operand], below: float | None = None) -> Expr:
    """The value of the range that holds for so many jobs. The first also holds `below` its start."""
    if not 0 < len(values) <= _MOST_RANGES:
        raise table.error(f"has {len(values)} ranges of loads", f"Give from 1 to {_MOST_RANGES}.")
    rows = sorted(zip((each.at(0).count() for each in table), values, strict=True), key=lambda row: row[0])
    first, rest = (rows[0][1], rows[1:]) if below is None else (below, rows)
    return reduce(lambda lower, row: where(jobs >= row[0], row[1], lower), rest, as_expr(first))


def function_of(item: Item, jobs: Expr) -> Expr:
    """A function of n, which is the number of jobs."""
    try:
        parsed = formula(item.text, item.element.place)
    except InputError as error:
        raise item.error(f"has the function {item.text[:60]!r}: {error.cause}", "Simplify it.") from None
    if any(ref.data.casefold() != "n" for ref in refs_in(parsed)):
        raise item.error(f"has the function {item.text[:60]!r} of something other than n", "Correct it.")
    return substitute(parsed, dict.fromkeys(refs_in(parsed), jobs))


def load_dependent(strategy: Item, station: str, root: str | None) -> tuple[Time, Expr]:
    """A time with the mean 1, and the mean as a function of the jobs at the station."""
    table, jobs = strategy.at(0), Ref(station, "Length")
    times = [distribution_of(each.at(1), each.at(2), root) for each in table]
    if not (times and all(map(times[0].is_like, times))):
        raise strategy.unsupported("load-dependent times that differ in more than their means")
    means: list[Operand] = [
        function_of(given, jobs) if (given := each.find("function")) else time.mean or 0
        for each, time in zip(table, times, strict=True)
    ]
    return times[0].with_mean(1), stepwise(table, jobs, means)
