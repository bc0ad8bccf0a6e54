"""The output of a SnapL program as text, as JSON and as images."""

import math
import textwrap
from dataclasses import asdict, replace
from typing import Any

from tcgen._base.text import printable
from tcgen._reports.plots import Panel, Series
from tcgen._reports.tables import grid

from ._evaluation.outputs import Column, Heading, Listing, Output, Plot, Printed, Report, Table
from ._evaluation.solving import Solver

_DIGITS, _DECIMALS = 6, 4
_TITLE_WIDTH = 45
_KINDS = {
    Printed: "print",
    Heading: "model",
    Listing: "params",
    Report: "report",
    Table: "table",
    Plot: "plot",
}


def show_output(output: Output, accuracy: int | None = None) -> str:
    """Return an output as text. `accuracy` is the number of digits; in a table, of decimals."""
    digits = accuracy or _DIGITS
    match output:
        case Printed(items):
            return printable(_joined(items, digits))
        case Heading(name):
            return printable(f"Model name: {name}")
        case Listing(lines):
            return printable("\n".join(lines))
        case Report(_, title, centres, classes, values):
            rows = (
                [name, *(_number(v, digits) for v in row)] for name, row in zip(centres, values, strict=True)
            )
            return f"REPORT: {title}\n{grid(['', *classes], rows)}"
        case Table(versus, columns):
            cells = [_cells(column, accuracy or _DECIMALS) for column in (versus, *columns)]
            header, *body = zip(*cells, strict=True)
            return grid(header, body)
        case Plot(style, title):
            return printable(f"PLOT {style.upper()}: {title}")


def record_of(output: Output, accuracy: int | None = None) -> dict[str, Any]:
    """An output as `--json` lists it, with every digit."""
    text = {"text": _joined(output.items, accuracy or _DIGITS)} if isinstance(output, Printed) else {}
    return {"kind": _KINDS[type(output)], **text, **asdict(output)}


def panel_of(plot: Plot) -> Panel:
    title, given = textwrap.fill(printable(plot.title), _TITLE_WIDTH), plot.versus.values
    x = [printable(each) for each in given if isinstance(each, str)] or given
    series = [Series(printable(each.title), x, list(map(float, each.values))) for each in plot.columns]
    if plot.style == "pie":
        return Panel(title, "", "", series, "pie")
    # A single series is named on its axis, and needs no legend.
    y_label, series = (series[0].label, [replace(series[0], label="")]) if len(series) == 1 else ("", series)
    return Panel(
        title, printable(plot.versus.title), y_label, series, "bar" if plot.style == "bar" else "line"
    )


def show_solutions(solver: Solver) -> str:
    """How the statistics were found, and how exact they are."""
    counts = [
        f"{count:,} by {method} ({'approximate' if method in solver.approximate else 'exact'})"
        for method, count in solver.methods.items()
    ]
    loose = solver.error > 10.0**-_DIGITS
    error = f"; queue lengths and throughputs hold to a relative error of {solver.error:.2g}" * loose
    return f"solutions of the model: {', '.join(counts)}{error}"


def _number(value: float, digits: int) -> str:
    if math.isnan(value):
        return "Undefined"
    return f"{value + 0.0:.0f}" if value % 1 == 0 and abs(value) < 1e15 else f"{value:.{digits}g}"


def _joined(items: list[str | float], digits: int) -> str:
    """Join printed items, with a space where a number would run into a word or another number."""
    text, after_number = "", False
    for item in items:
        is_number = not isinstance(item, str)
        part = item if isinstance(item, str) else _number(item, digits)
        if (is_number and (after_number or text[-1:].isalnum() or text.endswith(")"))) or (
            after_number and part[:1].isalnum()
        ):
            text += " "
        text, after_number = text + part, is_number
    return text


def _cells(column: Column, decimals: int) -> list[str]:
    """The title and the numbers, flush right. Fixed decimals would hide a number that is very small."""
    cells = [column.title]
    for value in map(float, column.values):
        fixed = value == 0 or 10.0 ** -max(decimals - 2, 1) <= abs(value) < 1e15
        cells.append(f"{value + 0.0:.{decimals}f}" if fixed else _number(value, max(decimals, 3)))
    width = max(map(len, cells))
    return [cell.rjust(width) for cell in cells]
