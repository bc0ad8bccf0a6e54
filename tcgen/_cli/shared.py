"""The arguments and the output that the commands have in common."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any

import typer

from tcgen._base.errors import InputError, LimitError
from tcgen._base.plugins import installed
from tcgen._io.model_file import ModelFile
from tcgen._io.reading import LoadedModel, read
from tcgen._problem.result import Result
from tcgen._reports.tables import show_result, to_json

from .console import say, show

ModelPath = Annotated[
    str, typer.Argument(metavar="MODEL", help="The model file; its extension names its format.")
]
Tuning = Annotated[
    list[str] | None, typer.Option("--with", metavar="NAME=VALUE", help="A method's own setting.")
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter; repeatable.")
]
Exact = Annotated[
    bool, typer.Option("--exact", help="Take as long as an exact result needs, or refuse; never fall back.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Plugins = Annotated[
    list[str] | None, typer.Option("--plugin", metavar="FILE", help="A Python file of your own types.")
]
Properties = Annotated[
    str | None, typer.Option("--properties", metavar="FILE", help="A PRISM property file.")
]
PlotPath = Annotated[str | None, typer.Option("--plot", metavar="FILE", help="Draw a .png, .svg or .pdf.")]
MaxMemory = Annotated[
    str | None, typer.Option("--max-memory", metavar="SIZE", help="Refuse past this, e.g. 8G.")
]

_MOST_POINTS = 100_000


def assignments(texts: Iterable[str] | None, flag: str) -> dict[str, str]:
    """The NAME=VALUE pairs that were given with a flag."""
    pairs = {}
    for text in texts or ():
        name, sign, value = (part.strip() for part in text.partition("="))
        if not (name and sign and value):
            raise InputError(f"{flag} {text} is not of the form NAME=VALUE", f"Write it as {flag} N=12.")
        pairs[name] = value
    return pairs


def variables(vary: Sequence[str] | None, read: Callable[[str, str], Any]) -> dict[str, Any]:
    """The variables of --vary, each with what `read` makes of its name and its text."""
    found = {name: read(name, text) for name, text in assignments(vary, "--vary").items()}
    if len(found) < len(vary or ()):
        raise InputError("--vary names one variable twice", "List all its values at once: 1,2,5.")
    return found


def points(text: str, flag: str, steps: int | None = None) -> list[float]:
    """The numbers of `A`, `A,B,C` or `A..B[:STEP]`. By default a range has `steps` steps, or steps of 1."""
    if grouped := re.search(r"(?<![\d.])[1-9]\d{0,2},0\d\d(?![\d.])", text):
        raise InputError(
            f"{flag} {text} could be a list, or hold one number", f"Write {grouped[0].replace(',', '')}."
        )
    try:
        if ".." not in text:
            return [float(part) for part in text.split(",")]
        span, _, stride = text.partition(":")
        first, last = map(float, span.split(".."))
        step = (
            float(stride) if stride else (last - first) / steps if steps else math.copysign(1, last - first)
        )
        count = math.floor((last - first) / step + 1e-9) + 1 if last != first else 1
    except (ValueError, ZeroDivisionError, OverflowError):
        count = 0
    if count < 1:
        raise InputError(
            f"{flag} {text} names no numbers", "Write one number, a list 1,2,5 or a range 0..10:0.5."
        )
    if count > _MOST_POINTS:
        raise LimitError(
            f"{flag} {text} has more points than the limit of {_MOST_POINTS:,}", "Take a larger step."
        )
    return [float(f"{first + index * step:.14g}") for index in range(count)]


def open_model(
    path: str, settings: list[str] | None, plugins: list[str] | None, properties: str | None = None
) -> LoadedModel:
    """Read the model that a command line names."""
    return read(
        ModelFile(path, assignments(settings, "--set"), properties, installed().extended(plugins or ()))
    )


def open_varied(
    model: str,
    settings: list[str],
    plugins: list[str] | None,
    properties: str | None,
    axes: Mapping[str, Sequence[float]],
) -> LoadedModel:
    """Read the model. A constant that it leaves open gets the first value of its variable."""
    try:
        return open_model(model, settings, plugins, properties)
    except InputError as error:
        firsts = [f"{name}={values[0]:.17g}" for name, values in axes.items()]
        for given in (firsts, firsts[:1], firsts[1:]):
            with suppress(InputError):
                return open_model(model, [*settings, *given], plugins, properties)
        raise error


def emit(document: Any, text: str, as_json: bool, warnings: Iterable[str] = (), data: bool = False) -> None:
    """Print a command's outcome in the form that was asked for, and its warnings to standard error.

    `data` is the text of a file, which is changed only if it goes to a terminal.
    """
    show(to_json(document) if as_json else text, data)
    for warning in warnings:
        say(f"warning: {warning}")


def emit_result(result: Result, as_json: bool) -> None:
    emit(result.to_dict(), "" if as_json else show_result(result), as_json, result.warnings)
