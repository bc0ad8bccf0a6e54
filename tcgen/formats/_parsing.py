"""What the grammars share: a cached LALR parser, located syntax errors, and the limit on nesting."""

import functools
import gc
import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import lark
from lark import Token, Tree

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError, Location, suggest
from tcgen._base.files import cache_folder, replacing

_OPENERS, _CLOSERS = frozenset("([{"), frozenset(")]}")
_MOST_EXPECTED = 6


@functools.cache
def _parser(grammar: Path, starts: tuple[str, ...]) -> lark.Lark:
    """Return the parser of a grammar. Its tables are cached on disk, since building them is slow."""
    text = grammar.read_text(encoding="utf-8")
    key = hashlib.sha256(repr((text, starts, lark.__version__, sys.version)).encode()).hexdigest()[:16]
    folder = cache_folder()
    saved = folder / f"{grammar.stem}-{key}.tables" if folder else None
    if saved:
        with suppress(Exception), open(saved, "rb") as file:  # a missing or damaged cache is only a miss
            return lark.Lark.load(file)
    parser = lark.Lark(text, parser="lalr", start=list(starts), maybe_placeholders=True)
    if saved:
        with suppress(InputError), replacing(saved) as draft:
            parser.save(draft)
    return parser


class Grammar:
    """A `.lark` file. `words` says how to name its pattern terminals in an error."""

    def __init__(self, path: Path, words: Mapping[str, str], starts: tuple[str, ...] = ("start",)) -> None:
        self._path, self._words, self._starts = path, words, starts

    def parse(self, text: str, file: str, start: str = "start") -> Tree[Token]:
        """The syntax tree. Brackets nested too deep are refused as soon as they are met."""
        parser = _parser(self._path, self._starts)
        session = parser.parse_interactive(text, start)
        opened: list[Token] = []
        last, outside = None, 0
        try:
            with _no_collection():
                for last in session.iter_parse():
                    if last in _OPENERS:
                        opened.append(last)
                        if len(opened) > limits.NESTING + outside:
                            raise too_deep(location_of(last, file))
                    elif last in _CLOSERS and opened:
                        opened.pop()
                    elif last == "=" and len(opened) <= 1:  # a declaration's own bracket does not count
                        outside = len(opened)
                    self.inspect(last, len(opened), file)
                tree: Tree[Token] = session.feed_eof(last)
        except lark.UnexpectedInput as error:
            raise self._explain(parser, error, session.accepts(), opened, file) from None
        return tree

    def inspect(self, token: Token, depth: int, file: str) -> None:
        """Called with each token before the parser takes it, so that a language can refuse early."""

    def _explain(
        self,
        parser: lark.Lark,
        error: lark.UnexpectedInput,
        accepted: set[str],
        opened: list[Token],
        file: str,
    ) -> InputError:
        place = Location(file, max(error.line, 1), max(error.column, 1))
        found = str(error.token) if isinstance(error, lark.UnexpectedToken) else getattr(error, "char", "")
        if not found and opened:
            return InputError(
                f"this {opened[-1]} is never closed", "Close it.", location_of(opened[-1], file)
            )
        signs = {each.name: each.pattern.value for each in parser.terminals if each.pattern.type == "str"}
        wanted = {
            self._words.get(name) or f"'{signs[name]}'"
            for name in accepted
            if name in signs | {**self._words}
        }
        cause = f"did not expect {found[:40]!r} here" if found else "the file ends too early"
        nearest = suggest(found, [signs[name] for name in accepted if name in signs])
        if found.isalpha() and nearest.endswith("?"):
            return InputError(cause, nearest, place)
        listed = sorted(
            wanted, key=lambda word: (word.startswith("'"), word not in ("')'", "']'", "';'"), word)
        )
        more = ", ..." if len(listed) > _MOST_EXPECTED else "."
        return InputError(cause, f"Expected one of {', '.join(listed[:_MOST_EXPECTED])}{more}", place)


def location_of(item: Token | Tree[Token], file: str) -> Location:
    """Where a token, or the first token of a tree, stands."""
    stack = [item]
    while stack:
        top = stack.pop()
        if isinstance(top, Token):
            return Location(file, top.line or 0, top.column or 0)
        if isinstance(top, Tree):
            stack.extend(reversed(top.children))
    return Location(file)


def too_deep(place: Location) -> LimitError:
    cause = f"the expression is nested deeper than the limit of {limits.NESTING}"
    return LimitError(cause, "Split it into named parts.", place)


@contextmanager
def _no_collection() -> Iterator[None]:
    """Pause the garbage collector, which finds no cycles in a syntax tree and doubles a large parse."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
