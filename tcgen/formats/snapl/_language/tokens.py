"""The words, numbers, strings and signs of a program."""

import re
from collections.abc import Iterator

from lark import Token

from tcgen._base.errors import InputError, Location

_PATTERN = re.compile(
    r"""
      (?P<skip> \s+ | \|[^|]*\| )
    | (?P<WORD> [^\W\d]\w* )
    | (?P<NUMBER> (?: [0-9]+\.?[0-9]* | \.[0-9]+ ) (?: [eE][+-]?[0-9]+ )? )
    | (?P<STRING> '(?:[^'\n]|'')*+' | "(?:[^"\n]|"")*+" | [‘’][^’\n]{0,1000}’ | “[^”\n]{0,1000}” )
    | (?P<UNCLOSED> \|[^|]* | ['"‘’“][^\n;]* )
    | (?P<SIGN> <= | >= | <> | . )
    """,
    re.VERBOSE,
)
_BRITISH = {"CENTER": "CENTRE", "MODIFY_CENTER": "MODIFY_CENTRE", "VARIABLES": "VARIABLE"}


def scan(text: str) -> Iterator[Token]:
    """Split a program into tokens. Whether a WORD is a keyword or a name is left to the parser."""
    line, line_start = 1, 0
    for match in _PATTERN.finditer(text):
        kind, start = match.lastgroup or "", match.start()
        if kind != "skip":
            yield Token(kind, match[0], start, line, start - line_start + 1)
        elif breaks := match[0].count("\n"):
            line, line_start = line + breaks, start + match[0].rindex("\n") + 1


def spelling(token: Token) -> str:
    """A word or a sign as the grammar has it; nothing for a number or a string."""
    if token.type in ("NUMBER", "STRING", "UNCLOSED"):
        return ""
    word = token.upper()
    return _BRITISH.get(word, word)


def text_of(string: Token) -> str:
    """What stands between the quotes. A doubled quote is one."""
    return string[1:-1].replace(string[0] * 2, string[0])


def unclosed(token: Token, place: Location) -> InputError:
    if token[0] == "|":
        return InputError("this comment is never closed", "End it with a second |.", place)
    return InputError("this string is not closed on its line", "End it with a quote.", place)
