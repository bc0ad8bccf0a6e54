"""Tables as CSV."""

import csv
import io
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any

from tcgen._base import files
from tcgen._base.errors import InputError, Location
from tcgen._methods.simulation import Interrupted, Visit


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """CSV in which no text can be taken for a formula by a spreadsheet."""
    return _lines(chain([header], rows))


@contextmanager
def visit_log(path: str | os.PathLike[str] | None) -> Iterator[Callable[[Sequence[Visit]], object] | None]:
    """Give a function that adds visits to a CSV file, if there is a path.

    The file is put in place when the run ends, also if Ctrl-C ends it with a result.
    """
    if path is None:
        yield None
        return
    if not os.fspath(path).lower().endswith(".csv"):
        raise InputError("a log is a CSV file", "End its name in .csv.", Location(os.fspath(path)))
    files.require_folder(path)
    stop = None
    with files.replacing(path) as file:
        file.write(_lines([[name.removeprefix("job_") for name in Visit._fields]]).encode())
        try:
            yield lambda visits: file.write(_lines(visits).encode())
        except Interrupted as interruption:
            stop = interruption
    if stop:
        raise stop


def _lines(rows: Iterable[Sequence[Any]]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return out.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r", "\n")):
        return "'" + value
    return None if isinstance(value, float) and not math.isfinite(value) else value
