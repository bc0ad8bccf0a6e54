"""A column of measured times in a CSV file, as people save it."""

import csv
import io
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from tcgen._base import limits
from tcgen._base.errors import InputError, Location, suggest
from tcgen._base.text import read_text

from .cells import CellError, Kind, kind_of, read_cells
from .general import Array

#: The seconds in each unit of time that a model may have.
UNITS = {"milliseconds": 0.001, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
_SEPARATORS = "\t;|,"
#: The rows within which the header must stand.
_TOP = 200
#: So many values in rising order are hardly durations.
_RISING = 8
#: Stamps from this number on count from some epoch, and not from the start of the observation.
_EPOCH = 1e8
_CLOCKS = (
    ("the day numbers of a spreadsheet", 34_700, 54_800, 86400),
    ("seconds since 1970", 7.9e8, 2.5e9, 1),
    ("milliseconds since 1970", 7.9e11, 2.5e12, 0.001),
)


@dataclass(frozen=True)
class Column:
    """The values of a column, with the line of each. Durations and dates are in seconds."""

    path: str
    name: str
    number: int
    kind: Kind
    values: Array
    lines: list[int]
    #: The lines that have other cells, but none here.
    empty: list[int]
    warnings: list[str]

    def error(self, line: int, cause: str, remedy: str) -> InputError:
        place = Location(self.path, line, self.number + 1)
        return InputError(f"row {line}, column {self.name}: {cause}", remedy, place)


class Times(NamedTuple):
    """The times of a log. If it holds `stamps`, these are the gaps between them."""

    values: Array
    stamps: "Array | None"
    warnings: list[str]
    column: Column


def read_times(
    path: str,
    column: str | int | None,
    unit: str | None = None,
    stamps: bool | None = None,
    *,
    in_order: bool = False,
    arrivals: bool = False,
    wanted_at: Location | None = None,
) -> Times:
    """Read the times of a column, which is named or numbered from 1.

    Durations and dates are turned into the `unit`. Dates are always `stamps`; unless that is given, so are
    the rising values of `arrivals`. Where the values are wanted `in_order`, no row may be missing or
    misplaced.
    """
    import numpy as np

    found = read_column(path, column, bool(stamps), wanted_at)
    warnings = list(found.warnings)
    if stamps is None and arrivals and found.kind != "date":
        steps = np.diff(found.values)
        if len(steps) >= _RISING - 1 and (steps >= 0).all() and steps.any():
            found = read_column(path, column, stamps := True, wanted_at)
            warnings = [
                f"column {found.name} only rises, so it is read as time stamps; stamps = false reads gaps"
            ]
    if found.kind == "date" and stamps is False:
        raise found.error(found.lines[0], "a date is no duration", "Leave out stamps = false.")
    if found.empty and in_order:
        raise found.error(found.empty[0], "the cell is empty", "Fill it in, or delete the row.")
    if found.empty:
        count, first = len(found.empty), found.empty[0]
        warnings.append(
            f"column {found.name} is empty in {count:,} row{'s' * (count > 1)}, first in row {first}"
        )
    if found.kind != "number" and unit is None:
        warnings.append(f"column {found.name} is read in seconds; unit = minutes or hours changes that")
    seconds = 1 if found.kind == "number" else UNITS[unit or "seconds"]
    if found.kind == "number" and stamps and (clock := _clock_of(found.values)) and unit:
        warnings.append(f"column {found.name} is read as {clock[0]}")
        found, seconds = replace(found, kind="date", values=found.values * clock[1]), UNITS[unit]
        found = replace(found, values=found.values - found.values.min() // 86400 * 86400)
    elif found.kind == "number" and stamps and clock:
        warnings.append(f"column {found.name} may hold {clock[0]}; unit = minutes or the like converts them")
    elif found.kind == "number" and unit:
        warnings.append(f"column {found.name} holds plain numbers, which are taken to be {unit} already")
    if not (stamps or found.kind == "date"):
        for index in np.flatnonzero(found.values < 0)[:1]:
            raise found.error(
                found.lines[index], f"{found.values[index]:g} is negative", "A time is at least 0."
            )
        return Times(found.values / seconds, None, warnings, found)
    values = _ordered(found, in_order)
    if values[0] < 0 or (found.kind == "number" and values[0] >= _EPOCH):
        values = values - (values[0] if found.kind == "number" else values[0] // 86400 * 86400)
    return Times(np.diff(values) / seconds, values / seconds, warnings, found)


def _clock_of(stamps: Array) -> tuple[str, float] | None:
    """What numbers count if they are dates from 1995 to 2050, and the seconds in one."""
    for name, first, last, seconds in _CLOCKS:
        if first < stamps.min() <= stamps.max() < last and (seconds < 86400 or (stamps % 1).any()):
            return name, seconds
    return None


def _ordered(column: Column, in_order: bool) -> Array:
    import numpy as np

    values = column.values
    if len(values) < 2:
        raise column.error(column.lines[0], "one time stamp makes no gap", "Give it more rows.")
    if column.kind == "duration":  # a time of day that falls by over half a day has passed midnight
        values = values + 86400 * np.cumsum(np.diff(values, prepend=values[0]) < -43200)
    for index in np.flatnonzero(np.diff(values) < 0)[: int(in_order)]:
        cause = "the time stamp is earlier than the one before"
        raise column.error(column.lines[index + 1], cause, "Sort the rows by this column.")
    return np.sort(values)


def readable_columns(path: str) -> list[str | int]:
    """The columns that begin with a number, a duration or a date: their names, or else their numbers."""
    table = _table(read_text(path, None, limits.LOG_BYTES), path, None)
    names = dict(enumerate(table.header))
    keys = [_key(name) for name in table.header]
    return [
        names[at] if names.get(at) and keys.count(keys[at]) == 1 else at + 1
        for at, cell in enumerate(table.sample)
        if kind_of(cell)
    ]


def read_column(path: str, column: str | int | None, stamps: bool, wanted_at: Location | None) -> Column:
    """Read one column. A sweep reads a model many times, so the last few are kept while their files last."""
    try:
        status = os.stat(path)
        version = (os.path.abspath(path), status.st_mtime_ns, status.st_size)
    except (OSError, ValueError):
        version = None
    return _read_column(path, version, column, stamps, wanted_at)


@lru_cache(maxsize=8)
def _read_column(
    path: str, _version: object, column: str | int | None, stamps: bool, wanted_at: Location | None
) -> Column:
    import numpy as np

    text = read_text(path, wanted_at, limits.LOG_BYTES)
    table = _table(text, path, column if isinstance(column, str) else None)
    number = _number_of(table, column, wanted_at or Location(path))
    name = (table.header[number] if number < len(table.header) else "") or str(number + 1)
    cells, lines, empty = list[str](), list[int](), list[int]()
    found = Column(path, name, number, "number", np.zeros(0), lines, empty, [])
    for line, row in _rows(text, table.separator, path):
        if line < table.first or row == table.header:  # joined files repeat their header
            continue
        if len(row) > table.width:
            remedy = "If these are decimal commas, put the numbers in quotes, or separate by semicolons."
            cause = f"row {line} has {len(row)} cells, and the table has {table.width} columns"
            raise InputError(cause, remedy, Location(path, line))
        if number < len(row) and row[number]:
            cells.append(row[number])
            lines.append(line)
        else:
            empty.append(line)
    if not cells:
        raise InputError(f"the column {name} has no values", "Name another.", Location(path))
    try:
        kind, values, warnings = read_cells(cells, table.separator == ",", stamps)
    except CellError as error:
        raise found.error(lines[error.index], error.cause, error.remedy) from None
    return Column(path, name, number, kind, np.array(values), lines, empty, warnings)


class _Table(NamedTuple):
    """How a file is laid out. Its values begin in the line `first`."""

    separator: str
    header: list[str]
    first: int
    width: int
    #: The first row of values.
    sample: list[str]


def _rows(text: str, separator: str, path: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, each with its line and without its last empty cells."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"this is no CSV: {error}", "Check its quotes.", Location(path, reader.line_num)
        ) from None


def _key(name: str) -> str:
    return " ".join(name.casefold().split())


def _table(text: str, path: str, name: str | None) -> _Table:
    """Try each separator, and take the one under which the top of the file is most like a table."""
    tables, top = [], text[: 2**20]
    for separator in (each for each in _SEPARATORS if each in top or each == ";"):
        rows = list(islice(_rows(top, separator, path), _TOP))
        if table := _laid_out(rows, separator, name):
            data = [row for line, row in rows if line >= table.first]
            named = name is not None and _key(name) in map(_key, table.header)
            regular = sum(len(row) <= table.width for row in data) > len(data) / 2
            readable = any(map(kind_of, table.sample))
            # Commas split a lone column of decimal commas too, so they must split the header, or be needed.
            splits = len(table.header or table.sample) > 1 and (separator != "," or bool(table.header))
            tables.append(((named, readable, regular, splits), table))
    if not tables:
        raise InputError("the file has no rows of values", "Save the log as CSV.", Location(path))
    return max(tables, key=lambda pair: pair[0])[1]


def _laid_out(rows: list[tuple[int, list[str]]], separator: str, name: str | None) -> _Table | None:
    """The header is the last row with the `name` before its values, or else the last before any values."""
    named = [at for at, (_, row) in enumerate(rows) if name is not None and _key(name) in map(_key, row)]
    numeric = [at for at, (_, row) in enumerate(rows) if any(map(kind_of, row))]
    if named:
        values = next((at for at in numeric if at > named[0] and at not in named), len(rows))
        first = max(at for at in named if at < values) + 1
    else:
        widths = [len(rows[at][1]) for at in numeric]
        usual = max(widths, key=widths.count, default=0)
        # A title may hold a date or a number too, but a header comes after it.
        first = next(
            (
                at
                for at in numeric
                if len(rows[at][1]) >= usual and (at + 1 in numeric or at + 1 == len(rows))
            ),
            0,
        )
        while first - 1 in numeric:
            first -= 1
        first = first if numeric else 1
    if first >= len(rows):
        return None
    header, sample = rows[first - 1][1] if first else [], rows[first][1]
    return _Table(separator, header, rows[first][0], len(header) or max(len(row) for _, row in rows), sample)


def _number_of(table: _Table, column: str | int | None, place: Location) -> int:
    names = [name for name in table.header if name]
    if isinstance(column, str):
        matches = [at for at, name in enumerate(table.header) if _key(name) == _key(column)]
        if len(matches) > 1:
            raise InputError(f"several columns are called {column}", "Give its number from 1.", place)
        if not matches:
            remedy = (
                suggest(column, names, "columns") if names else "It has no header; give its number from 1."
            )
            raise InputError(f"the log has no column {column}", remedy, place)
        return matches[0]
    if column is not None:
        if not 1 <= column <= table.width:
            raise InputError(f"the log has no column {column}", f"They are 1 to {table.width}.", place)
        return column - 1
    readable = [at for at, cell in enumerate(table.sample) if kind_of(cell)]
    if len(readable) != 1 and table.width > 1:
        remedy = f"Name one of {', '.join(names[:20])}." if names else "Give its number from 1."
        raise InputError("the log has several columns", remedy, place)
    return readable[0] if readable else 0
