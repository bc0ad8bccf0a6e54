"""Parsing `.qn` text."""

import re
from pathlib import Path

from lark import Token, Tree

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError, Location
from tcgen._network.symbols import too_many_nodes

from .._parsing import Grammar
from ._slips import clearer, location, refuse_ambiguous, refuse_floor_division

_WORDS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "_END": "'end'",
    "_THEN": "'then'",
    "_ELSE": "'else'",
}
_GRAMMAR = Grammar(Path(__file__).with_name("qn.lark"), _WORDS, ("start", "formula"))
#: These follow the grammar's terminals.
QUOTES = '"“„”'
COMMENT = r"\(\*[\s\S]*?\*\)|/\*[\s\S]*?\*/|(?:#|//)[^\n]*"
COMMENT_OR_STRING = re.compile(rf'{COMMENT}|"[^"\n]*"|[“„”][^"“”\n]*["“”]')
_SKIPPED = re.compile(rf"{COMMENT_OR_STRING.pattern}|(?P<open>[(/]\*)")
_NODE = re.compile(r"[\w\] ]\s*:\s*[^\W\d]")


def parse(text: str, file: str, start: str = "start") -> Tree[Token]:
    """The syntax tree of a model, or with `start="formula"` of one expression."""
    code = _SKIPPED.sub(lambda match: _blank(match, file), text)
    if (
        code.count(":") > limits.NODES
        and len(_NODE.findall(code)) - len(re.findall(r"\) \s*:", code)) > limits.NODES
    ):
        raise too_many_nodes(Location(file))
    refuse_ambiguous(code, file)
    for match in _SKIPPED.finditer(text) if "//" in text else ():
        if match[0].startswith("//"):
            refuse_floor_division(match[0], match.start(), code, file)
    try:
        return _GRAMMAR.parse(text, file, start)
    except LimitError:
        raise
    except InputError as error:
        raise clearer(error, code) from None


def _blank(match: re.Match[str], file: str) -> str:
    """A comment or a quoted name as blanks that keep the lines and columns."""
    if match["open"]:
        end = "*)" if match["open"] == "(*" else "*/"
        place = location(match.string, match.start(), file)
        raise InputError("this comment is never closed", f"End it with {end}.", place)
    return "\n".join(" " * len(line) for line in match[0].split("\n"))
