"""A `.qn` text with the extent of each piece of its syntax."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.resources import files

import lark

from tcgen._base.errors import Location
from tcgen._base.text import clean
from tcgen.formats.qn._syntax import QUOTES, parse

_ODD = re.compile(r"[^ -~\n\t]")
_SPACED = {",": ", ", "->": " -> ", "in": " in "}


@dataclass(eq=False, slots=True)
class Piece:
    """A rule of the grammar, or a token, which has a `word`. It covers the text from `start` to `end`."""

    kind: str
    start: int
    end: int
    at: tuple[int, int]
    word: str = ""
    children: list["Piece"] = field(default_factory=list)

    def all(self, *kinds: str) -> list["Piece"]:
        return [child for child in self.children if child.kind in kinds]

    def walk(self) -> Iterator["Piece"]:
        stack = [self]
        while stack:
            yield (piece := stack.pop())
            stack += reversed(piece.children)

    @property
    def head(self) -> "Piece":
        """Its first token."""
        return next(piece for piece in self.walk() if not piece.children)

    @property
    def plain(self) -> str:
        """A name as the model's results spell it: without quotes, comments or odd spacing."""
        words = (piece.word.strip(QUOTES) for piece in self.walk() if not piece.children)
        return "".join(_SPACED.get(word, word) for word in words)


class Assignment:
    """`name[source -> indices] = value` in the body of a declaration."""

    def __init__(self, piece: Piece) -> None:
        self.piece, parts = piece, piece.children
        self.name, self.value = parts[0].word, parts[-1]
        self.source = parts[2] if len(parts) > 5 and parts[3].word == "->" else None
        self.indices = [each for found in piece.all("indices") for each in found.children[::2]]
        index = ", ".join(each.plain for each in self.indices)
        self.index = f"{self.source.plain} -> {index}" if self.source else index
        self.is_route = self.name.casefold() == "t" and bool(self.indices)


class Declaration:
    """`path: type ( settings )`. It declares several nodes if it has a range, or stands in a submodel."""

    def __init__(self, piece: Piece, submodel: Piece | None) -> None:
        self.piece, self.submodel = piece, submodel
        self.path, _, self.type = piece.children[:3]
        self.name = self.path.plain
        self.body = next(iter(piece.all("body")), None)
        self.settings = [Assignment(each) for each in self.body.all("setting")] if self.body else []
        self.ranges = [each for each in self.path.walk() if each.kind == "range"]


class Source:
    """A parsed text. One that does not parse raises the reader's own error."""

    def __init__(self, text: str, file: str) -> None:
        self.text, self.file = text, file
        #: What the reader sees, but sign for sign as long as the text.
        self.code = _ODD.sub(lambda match: _seen_as(match[0], file), text)
        try:
            self.statements = _pieces(_parser().parse(self.code))
        except lark.UnexpectedInput:
            parse(self.code, file)
            raise
        self.declarations = [Declaration(each, None) for each in self.all("node")]
        for submodel in self.all("submodel"):
            self.declarations += [Declaration(each, submodel) for each in submodel.all("node")]

    def of(self, piece: Piece) -> str:
        return self.text[piece.start : piece.end]

    def all(self, *kinds: str) -> list[Piece]:
        """The statements of these kinds at the top level."""
        return [each for each in self.statements if each.kind in kinds]

    def items(self, statement: str, kind: str) -> list[Piece]:
        """List the items of some statements, such as the `parameter`s of all `param` statements."""
        return [item for each in self.all(statement) for item in each.all(kind)]


@functools.lru_cache(maxsize=4)
def source_of(text: str, file: str) -> Source:
    """Parse a text. The result is cached, since each edit's text is drawn and then edited again."""
    return Source(text, file)


def _seen_as(sign: str, file: str) -> str:
    seen = clean(sign, Location(file))
    return seen if len(seen) == 1 and seen != "\n" else " " if len(seen) <= 1 else sign


@functools.cache
def _parser() -> lark.Lark:
    grammar = files("tcgen.formats.qn").joinpath("qn.lark").read_text(encoding="utf-8")
    return lark.Lark(grammar, parser="lalr", keep_all_tokens=True, maybe_placeholders=False)


def _pieces(tree: lark.Tree[lark.Token]) -> list[Piece]:
    made: dict[int, Piece] = {}

    def piece(item: lark.Tree[lark.Token] | lark.Token) -> Piece:
        if isinstance(item, lark.Tree):
            return made[id(item)]
        at = item.line or 0, item.column or 0
        return Piece(item.type, item.start_pos or 0, item.end_pos or 0, at, str(item))

    for each in tree.iter_subtrees():  # from the leaves up
        if children := [piece(child) for child in each.children]:
            first, last = children[0], children[-1]
            made[id(each)] = Piece(str(each.data), first.start, last.end, first.at, "", children)
    return made[id(tree)].children if tree.children else []
