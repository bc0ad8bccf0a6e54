"""Changes to a text that leave its comments and its layout as they are."""

import re

from tcgen.formats.qn._syntax import COMMENT, COMMENT_OR_STRING, QUOTES

from .source import Declaration, Piece, Source

# Stands for removed text until the space around it is tidied. A model's text cannot contain it.
_GONE = "\0"
_TIDY = [
    (re.compile(r"\0(?:[ \t]*\0)+"), _GONE),
    (re.compile(r"^[ \t]*\0[ \t]*(?:\n|\Z)", re.MULTILINE), ""),
    (re.compile(r"(^[ \t]*|\([ \t]*)\0[ \t]*", re.MULTILINE), r"\1"),
    (re.compile(r"[ \t]*\0(?=[\s),;]|\Z)"), ""),
    (re.compile(r"[ \t]*\0"), " "),
]
_REST_OF_LINE = re.compile(rf"(?:[ \t]|{COMMENT})*")
_ORDER = ("param", "classes", "node", "link", "initialize", "measure")


class Patch:
    """Changes are noted against the source as it was, and `text` makes them all at once."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._changes: list[tuple[int, int, str]] = []
        self._removed: set[Piece] = set()

    def replace(self, piece: Piece, text: str) -> None:
        self._changes.append((piece.start, piece.end, text))

    def insert(self, at: int, text: str) -> None:
        self._changes.append((at, at, text))

    def remove(self, piece: Piece, within: Piece | None = None) -> None:
        """Remove a piece, and its separator `within` a list. Comments inside it stay."""
        self._removed.add(piece)
        if within is not None:
            at = within.children.index(piece)
            for other in (*within.children[at + 1 : at + 2], *reversed(within.children[:at])):
                if other.word in (",", ";") and other not in self._removed:
                    self.remove(other)
                    break
                if other.start < piece.start and other not in self._removed:
                    break
        start = piece.start
        for found in COMMENT_OR_STRING.finditer(self.source.code, piece.start, piece.end):
            if not found[0].startswith(tuple(QUOTES)):
                self._erase(start, found.start())
                start = found.end()
        self._erase(start, piece.end)

    def _erase(self, start: int, end: int) -> None:
        self._changes.append((start, end, _GONE + f"\n{_GONE}" * self.source.text.count("\n", start, end)))

    def remove_items(self, statement: str, kind: str, doomed: list[Piece]) -> None:
        """Remove items of lists such as `param a = 1, b = 2`, and each list that is left empty."""
        for each in self.source.all(statement):
            own = [item for item in each.all(kind) if item in doomed]
            if own and len(own) == len(each.all(kind)):
                self.remove(each)
                continue
            for item in own:
                self.remove(item, each)

    def add_setting(self, declaration: Declaration, text: str, is_route: bool = False) -> None:
        """Add a setting to a declaration. Attributes go before routes."""
        if declaration.body is None:
            self.insert(declaration.piece.end, f" ( {text} )")
        else:
            before = [each.piece for each in declaration.settings if is_route or not each.is_route]
            self.add_item(declaration.body, before, text)

    def add_item(self, brackets: Piece, before: list[Piece], text: str) -> None:
        """Add to a list in brackets after the pieces `before`, in the style that the list has."""
        code, kept = self.source.code, [each for each in before if each not in self._removed]
        sign = next((each.word for each in brackets.children if each.word in (",", ";")), "")
        if not kept:
            at = next(each for each in brackets.children if each.word == "(").end
            others = any(each.children and each not in self._removed for each in brackets.children)
            self.insert(at, f" {text}" + ((sign or " ") if others else " " * (code[at] == ")")))
            return
        last = kept[-1]
        indent, end = (
            self._indent(last.start),
            self._line_end(last.end + code.startswith(sign, last.end) * len(sign)),
        )
        if indent is not None and end is not None:
            self.insert(end, f"\n{indent}{text}{sign}")
        else:
            self.insert(last.end, f"{sign or ' '} {text}")

    def add_statement(self, kind: str, text: str) -> None:
        """Add a statement after the last of its kind, or else where that kind is usually written."""
        earlier = self.source.all(kind) or self.source.all(*_ORDER[: _ORDER.index(kind)])
        code, statements = self.source.code, self.source.statements
        if earlier:
            end = self._line_end(earlier[-1].end)
            gap = "\n" if earlier[-1].kind == kind or kind == "classes" else "\n\n"
            self.insert(earlier[-1].end if end is None else end, gap + text + "\n" * (end is None))
        elif statements:
            opening = COMMENT_OR_STRING.sub(lambda found: "#" * len(found[0]), code[: statements[0].start])
            blank = opening.rfind("\n\n")
            self.insert(blank + 2 if blank >= 0 else opening.rfind("\n") + 1, f"{text}\n\n")
        else:
            self.insert(len(code), ("\n" if code.endswith("\n") else "\n\n" if code else "") + f"{text}\n")

    def _indent(self, at: int) -> str | None:
        """The space before a position that begins its line."""
        before = self.source.code[self.source.code.rfind("\n", 0, at) + 1 : at]
        return None if before.strip() else before

    def _line_end(self, at: int) -> int | None:
        """The end of the line, if only comments lie between."""
        found = _REST_OF_LINE.match(self.source.code, at)
        assert found is not None
        return found.end() if self.source.code[found.end() : found.end() + 1] in ("", "\n") else None

    def text(self) -> str:
        parts, done = [], 0
        for start, end, text in sorted(self._changes, key=lambda c: (c[0], c[1] > c[0], -c[1])):
            if start >= done:  # a change inside removed text has no effect
                parts += [self.source.text[done:start], text]
                done = end
        text = "".join([*parts, self.source.text[done:]])
        for pattern, replacement in _TIDY if self._removed else ():
            text = pattern.sub(replacement, text)
        return text
