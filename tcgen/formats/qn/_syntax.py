"""Parsing `.qn` text."""

import re
from pathlib import Path

from lark import Token, Tree

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError, Location
from tcgen._network.symbols import too_many_nodes

from .._parsing import Grammar

_WORDS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "_END": "'end'",
    "_THEN": "'then'",
    "_ELSE": "'else'",
}
_GRAMMAR = Grammar(Path(__file__).with_name("qn.lark"), _WORDS, ("start", "formula"))
_SKIPPED = re.compile(r'\(\*[\s\S]*?(\*\)|\Z)|#[^\n]*|"[^"\n]*"')
_NODE = re.compile(r"[\w\] ]\s*:\s*[^\W\d]")


def parse(text: str, file: str, start: str = "start") -> Tree[Token]:
    """The syntax tree of a model, or with `start="formula"` of one expression."""
    code = _SKIPPED.sub(lambda match: _blank(match, file), text)
    if (
        code.count(":") > limits.NODES
        and len(_NODE.findall(code)) - len(re.findall(r"\) \s*:", code)) > limits.NODES
    ):
        raise too_many_nodes(Location(file))
    try:
        return _GRAMMAR.parse(text, file, start)
    except LimitError:
        raise
    except InputError as error:
        raise _clearer(error, code) from None


def _blank(match: re.Match[str], file: str) -> str:
    """A comment or a quoted name as blanks that keep the lines and columns."""
    if match[0].startswith("(*") and not match[1]:
        before = match.string[: match.start()]
        place = Location(file, before.count("\n") + 1, len(before) - before.rfind("\n"))
        raise InputError("this comment is never closed", "End it with *).", place)
    return "\n".join(" " * len(line) for line in match[0].split("\n"))


def _clearer(error: InputError, code: str) -> InputError:
    """The error, or what most likely caused it."""
    if error.place is None:
        return error
    line, column = code.split("\n")[error.place.line - 1], error.place.column - 1
    for match in re.finditer(r"\d+,\d+", line):
        if match.start() <= column < match.end():
            return decimal_comma(match[0], error.place._replace(column=match.start() + 1))
    if line[column : column + 1] == "=" and "==" not in line[column : column + 2] and "=" in line[:column]:
        error.remedy += " To compare, write ==."
    return error


def decimal_comma(number: str, place: Location) -> InputError:
    return InputError(f"{number} has a decimal comma", f"Write {number.replace(',', '.')}.", place)
