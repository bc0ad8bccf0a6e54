"""From tokens to statements. After an error the parser goes on with the next statement."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import lark
from lark import Token, Tree
from lark.parsers.lalr_interactive_parser import InteractiveParser

from tcgen._base.errors import InputError, Location
from tcgen.formats._faults import Faults
from tcgen.formats._parsing import Grammar, _parser, location_of

from .tokens import spelling, unclosed

STATISTICS = ("QUEUE", "QTIME", "WAIT", "CYCLE", "RATE", "UTIL", "RES")
_SELECTORS = {*STATISTICS, "ALL", "ARRIVAL", "MPL", "TIME", "FREQ", "SPEED"}
_FUNCTIONS = {"MIN", "MAX", "RANGE", "POWER"}
#: The words that can follow an expression.
_FOLLOWERS = {"TO", "BY", "THEN", "DO", "AND", "OR", "AS", "FROM", "TIME", "TIMEALL"}
_STRUCTURE = {"LOOP", "ENDLOOP", "IF", "ELSE", "ENDIF", "WHILE", "ENDWHILE", "BEGIN", "END"}
_END = Token("$END", "")


@dataclass
class Statement:
    """`kind` is a rule of the grammar, and `parts` are its children. Those of a block fill `body`."""

    kind: str
    parts: list[Any]
    place: Location
    body: list["Statement"] = field(default_factory=list)
    otherwise: list["Statement"] | None = None


class Statements(Grammar):
    """The parser of one program. It keeps the declared names, which tell whom a comma belongs to."""

    def __init__(self, faults: Faults) -> None:
        words = {"NAME": "a name", "NUMBER": "a number", "STRING": "a string"}
        super().__init__(Path(__file__).with_name("snapl.lark"), words)
        self._faults, self._lark = faults, _parser(self._path, self._starts)
        self._types = {terminal.pattern.value: terminal.name for terminal in self._lark.terminals}
        self.starters = {word for word in self._lark.parse_interactive("").choices() if word in self._types}
        self._variables: set[str] = set()
        self._of_model: set[str] = set()

    def of(self, tokens: list[Token], file: str) -> Iterator[Statement]:
        """Parse statements. One with an error keeps its first word as its kind, so its block closes."""
        at, tokens = 0, [*tokens, _END, _END, _END]
        while tokens[at] is not _END:
            first, place = tokens[at], location_of(tokens[at], file)
            tree, at = self._statement(tokens, at, file)
            if tree is None:
                yield Statement(spelling(first).lower(), [], place)
                continue
            parts: list[Any] = tree.children
            if tree.data == "variables":
                self._variables.update(each.children[0].casefold() for each in parts)
            elif tree.data in ("centre", "submodel", "workload"):
                self._of_model.add((parts[0].children[0] if tree.data == "centre" else parts[0]).casefold())
                labels = parts[2].children if tree.data == "workload" and parts[2] else []
                self._of_model.update(label.casefold() for label in labels)
            yield Statement(str(tree.data), parts, place)

    def _statement(self, tokens: list[Token], start: int, file: str) -> tuple[Tree[Token] | None, int]:
        session, at = self._lark.parse_interactive(""), start
        in_call: list[bool] = []
        try:
            while True:
                token, word = tokens[at], spelling(tokens[at])
                token.type = self._type(session, tokens, at, bool(in_call and in_call[-1]))
                if at > start and (token is _END or token.type not in session.choices()):
                    if "$END" in session.choices() and (token is _END or word in self.starters):
                        return session.feed_eof(), at
                    raise lark.UnexpectedToken(token, set())
                session.feed_token(token)
                at += 1
                if word == "(":
                    in_call.append(tokens[at - 2].type in _FUNCTIONS)
                elif word == ")":
                    in_call.pop()
                elif word in (";", ".") or token.type in ("THEN", "DO", "ELSE", "BEGIN"):
                    return session.feed_eof(), at
        except lark.UnexpectedToken:
            error = self._error(session, tokens, start, at, file)
        self._faults.add(error.cause, error.remedy, error.place)
        return None, self._next_statement(tokens, max(at, start + 1), tokens[start] == ";")

    def _type(self, session: InteractiveParser, tokens: list[Token], at: int, in_call: bool) -> str:
        """Classify a token. Where only a name makes sense no word is reserved, not even `report`."""
        token, word, possible = tokens[at], spelling(tokens[at]), session.choices()
        if word == ",":
            if "_ALSO" in possible and self._is_of_model(tokens, at + 1):
                return "_ALSO"
            plain = tokens[at + 1].type != "STRING" and not self._is_selector(tokens, at + 1)
            if "_LEVEL" in possible and plain and not in_call:
                return "_LEVEL"
        if word not in self._types:
            return "NAME" if token.type == "WORD" else token.type
        if word[0].isalpha() and "NAME" in possible and not self._is_keyword(tokens, at, possible):
            return "NAME"
        return self._types[word]

    def _is_keyword(self, tokens: list[Token], at: int, possible: dict[str, Any]) -> bool:
        word = spelling(tokens[at])
        if word not in possible:
            if word in ("THEN", "DO") and "NUMBER" in possible:
                return tokens[at].casefold() not in self._variables
            # What begins a line and is followed by more is likely the statement after an unfinished one.
            fresh = tokens[at].line != tokens[at - 1].line and tokens[at + 1].type in ("WORD", "STRING")
            return fresh and word in self.starters and spelling(tokens[at + 1]) not in self._types
        if word in _FUNCTIONS:
            return tokens[at + 1] == "(" and tokens[at].casefold() not in self._variables
        if word in _SELECTORS and "NUMBER" in possible:
            return self._is_selector(tokens, at) or tokens[at].casefold() not in self._variables
        return True

    def _is_selector(self, tokens: list[Token], at: int) -> bool:
        if spelling(tokens[at]) not in _SELECTORS or tokens[at + 1].type != "WORD":
            return False
        after = spelling(tokens[at + 1])
        return (after not in _FOLLOWERS and after not in self.starters) or tokens[at + 2] in ("@", ":")

    def _is_of_model(self, tokens: list[Token], at: int) -> bool:
        name = tokens[at].casefold()
        if tokens[at].type != "WORD" or self._is_selector(tokens, at):
            return False
        return name in self._of_model or not (name in self._variables or spelling(tokens[at]) in self._types)

    def _error(
        self, session: InteractiveParser, tokens: list[Token], start: int, at: int, file: str
    ) -> InputError:
        token, accepted = tokens[at], session.accepts()
        if token.type == "UNCLOSED":
            return unclosed(token, location_of(token, file))
        last = tokens[at - 1]
        after = Location(file, last.line or 1, (last.column or 1) + len(last))
        if "SEMICOLON" in accepted and (token is _END or spelling(token) in self.starters):
            return InputError("the statement does not end in a semicolon", "Add one.", after)
        if token is _END:
            return InputError("the file ends in the middle of a statement", "Complete it.", after)
        if "NUMBER" in accepted and at > start:
            accepted -= {*_SELECTORS, *_FUNCTIONS, "NOT", "PLUS", "MINUS"}
        error = self._explain(self._lark, lark.UnexpectedToken(token, set()), accepted, [], file)
        if at == start and not error.remedy.endswith("?"):
            error.remedy = (
                "A statement begins with a keyword such as CENTRE or LET; a comment is | like this |."
            )
        elif "," not in error.remedy:
            error.remedy = error.remedy.replace("one of ", "")
        return error

    def _next_statement(self, tokens: list[Token], at: int, done: bool) -> int:
        while tokens[at] is not _END and not done:
            word = spelling(tokens[at])
            if word in _STRUCTURE or (word in self.starters and tokens[at].line != tokens[at - 1].line):
                break
            at, done = at + 1, word == ";"
        return at
