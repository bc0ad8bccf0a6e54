"""A program with its files included and its blocks put together."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from lark import Token

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError, Location
from tcgen._io.model_file import ModelFile
from tcgen.formats._faults import Faults

from .statements import Statement, Statements
from .tokens import scan, spelling, text_of

MOST_TOKENS = 500_000
MOST_INCLUDED = 1000
DEEPEST_INCLUDE = 20

_ENDS = {"loop": "endloop", "if": "endif", "while": "endwhile", "submodel": "end", "begin": "finish"}
_HEADS = {end: head for head, end in _ENDS.items()}
_DEFINING = ("options", "variables", "workload", "centre", "route", "submodel")
_EVALUATING = ("print", "report", "tabulate", "pie", "bar", "line", "loop", "if", "while")


@dataclass(frozen=True)
class Program:
    name: str
    definition: list[Statement]
    evaluation: list[Statement]


def parse(model_file: ModelFile) -> Program:
    """Parse a program with the files that it includes. All errors of syntax are raised together."""
    faults = Faults()
    files = _Files(model_file, faults)
    tokens, name = files.tokens(model_file.read_text(), Location(model_file.path)), Path(model_file.path).stem
    words = [spelling(token) for token in tokens[:2]] + ["", ""]
    starters = files.parser.starters
    if tokens and tokens[0].type == "WORD" and (words[0] not in starters or words[1] in starters):
        name, tokens = str(tokens[0]), tokens[2 if words[1] == ";" else 1 :]
    blocks = _Blocks(faults)
    for statement in files.statements(tokens, [model_file.path]):
        blocks.add(statement)
    blocks.finish()
    faults.finish()
    return Program(name, blocks.definition, blocks.evaluation or [])


class _Files:
    def __init__(self, model_file: ModelFile, faults: Faults) -> None:
        self.parser = Statements(faults)
        self._request, self._faults = model_file, faults
        self._tokens = self._letters = self._included = 0

    def tokens(self, text: str, place: Location) -> list[Token]:
        found = list(islice(scan(text), MOST_TOKENS + 1))
        self._tokens, self._letters = self._tokens + len(found), self._letters + len(text)
        if self._tokens > MOST_TOKENS or self._letters > limits.TEXT_BYTES:
            limit = f"{MOST_TOKENS:,} words and signs, or {limits.TEXT_BYTES // 2**20} MB"
            raise LimitError(f"the program is longer than the limit of {limit}", "Use arrays.", place)
        return found

    def statements(self, tokens: list[Token], trail: list[str]) -> Iterator[Statement]:
        """`trail` has the files that are being read, and last the one that the tokens are from."""
        for statement in self.parser.of(tokens, trail[-1]):
            if statement.kind != "include":
                yield statement
            elif statement.parts:
                opened = None
                with self._faults.part():
                    opened = self._open(text_of(statement.parts[0]), statement.place, trail)
                if opened:
                    yield from self.statements(opened[1], [*trail, opened[0]])

    def _open(self, name: str, place: Location, trail: list[str]) -> tuple[str, list[Token]]:
        self._included += 1
        if len(trail) > DEEPEST_INCLUDE or self._included > MOST_INCLUDED:
            cause = f"INCLUDE exceeds the limit of {MOST_INCLUDED:,} files, {DEEPEST_INCLUDE} deep"
            raise LimitError(cause, "Merge some files.", place)
        path, text = self._request.included(name, place)
        if os.path.realpath(path) in map(os.path.realpath, trail):
            circle = " -> ".join(Path(each).name for each in (*trail, path))
            raise InputError(f"the files include each other: {circle}", "Remove one INCLUDE.", place)
        return path, self.tokens(text, place)


class _Blocks:
    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self._open: list[Statement] = []
        self._finished = False
        self.definition: list[Statement] = []
        self.evaluation: list[Statement] | None = None

    def add(self, statement: Statement) -> None:
        kind, place = statement.kind, statement.place
        if kind in ("end", "finish"):  # whichever sign follows, END closes what is open
            kind = "end" if self.evaluation is None else "finish"
        if self._finished:
            self._faults.add("this stands after the program's END", "Move it up, or remove it.", place)
            self._faults.finish()
        elif kind in _HEADS:
            self._close(_HEADS[kind], kind, place)
        elif kind == "else":
            if self._open and self._open[-1].kind == "if" and self._open[-1].otherwise is None:
                self._open[-1].otherwise = []
            else:
                self._faults.add("this ELSE belongs to no IF", "Close the inner block, or remove it.", place)
        elif kind == "begin":
            self._begin(statement)
        else:
            self._place(statement)

    def finish(self, keep: int = 0) -> None:
        """Refuse the blocks that are still open, but for the outermost `keep`."""
        for head in self._open[keep:]:
            end = {"begin": "END.", "submodel": "END;"}.get(head.kind, f"{_ENDS[head.kind].upper()};")
            self._faults.add(f"this {head.kind.upper()} is never closed", f"Add {end}", head.place)
        del self._open[keep:]

    def _begin(self, statement: Statement) -> None:
        if self.evaluation is not None:
            self._faults.add("a program has only one BEGIN", "Remove this one.", statement.place)
            return
        self.finish()
        self._open.append(statement)
        self.evaluation = statement.body

    def _close(self, head: str, end: str, place: Location) -> None:
        depths = [depth for depth, each in enumerate(self._open) if each.kind == head]
        if not depths:
            word = "END" if end in ("end", "finish") else end.upper()
            wanted = "SUBMODEL or BEGIN" if word == "END" else head.upper()
            self._faults.add(f"this {word} closes no {wanted}", "Remove it, or add its head.", place)
            return
        self.finish(depths[-1] + 1)
        self._open.pop()
        self._finished = head == "begin"

    def _place(self, statement: Statement) -> None:
        kind, place = statement.kind, statement.place
        if statement.parts and kind in _DEFINING and self.evaluation is not None:
            instead = f", or use MODIFY_{kind.upper()}" * (kind in ("workload", "centre", "route"))
            self._faults.add(
                "this belongs to the definition section", f"Move it before BEGIN{instead}.", place
            )
        elif statement.parts and kind in _EVALUATING and self.evaluation is None:
            self._faults.add("this belongs to the evaluation section", "Put BEGIN before it.", place)
            self._begin(Statement("begin", [], place))
        if not self._open:
            self.definition.append(statement)
        else:
            head = self._open[-1]
            (head.body if head.otherwise is None else head.otherwise).append(statement)
        if kind in _ENDS:
            self._open.append(statement)
            if len(self._open) > limits.NESTING + 1:
                cause = f"the blocks are nested deeper than the limit of {limits.NESTING}"
                raise LimitError(cause, "Flatten them.", place)
