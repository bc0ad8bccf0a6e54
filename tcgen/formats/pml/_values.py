"""Expressions, lists of nodes and lists of values by class."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lark import Token

from tcgen._base.errors import InputError, LimitError, Location, suggest
from tcgen._model.semantics import apply

from .._parsing import location_of
from ._statements import DISCIPLINES, MOST_CLASSES, Entry, Nodes, Program, Symbol, Table


class Binding(NamedTuple):
    """What a name stands for. A bare name that is handed to a macro may be a number as well as a node."""

    name: str
    number: float | None = None
    nodes: Nodes | None = None
    table: Table | None = None


@dataclass(frozen=True)
class Values:
    """Evaluates one file's syntax. A macro's `arguments` hide the `variables`; both ignore letter case."""

    file: str
    program: Program
    variables: dict[str, Binding]
    arguments: dict[str, Binding] = field(default_factory=dict)

    def place(self, item: Any) -> Location:
        return location_of(item, self.file)

    def bound(self, name: str) -> Binding | None:
        return self.arguments.get(name.casefold()) or self.variables.get(name.casefold())

    def argument(self, name: str, tree: Any) -> Binding:
        if isinstance(tree, Token) or tree.data == "nodes":
            return Binding(name, nodes=self.nodes([tree] if isinstance(tree, Token) else tree.children))
        if tree.data == "name":
            known = self.bound(tree.children[0]) or Binding(name)
            given = tree.children[0].casefold() in self.arguments
            return known._replace(name=name, nodes=known.nodes if given else self.nodes(tree.children))
        return (
            Binding(name, table=self.table(tree)) if tree.data == "list" else Binding(name, self.number(tree))
        )

    def nodes(self, tokens: list[Token]) -> Nodes:
        found: Nodes = []
        for token in tokens:
            given = self.arguments.get(token.casefold())
            if given and given.nodes is None:
                raise InputError(f"{token} stands for a value here", "Give it a node.", self.place(token))
            text = token[1:-1] if token.type == "PATTERN" else str(token)
            symbols = (
                given.nodes if given and given.nodes else [Symbol(text, text != token, self.place(token))]
            )
            self.program.spend(len(symbols), self.place(token))
            found += symbols
        return found

    def discipline(self, tree: Any) -> str | None:
        """The discipline that an operand names, if it names one."""
        if tree.data != "name":
            return None
        given = self.arguments.get(tree.children[0].casefold())
        return DISCIPLINES.get((given.nodes[0].text if given and given.nodes else tree.children[0]).upper())

    def table(self, tree: Any) -> Table:
        """Read values by class. One without braces is for all; in braces, each is for the next class."""
        if tree.data == "name" and (given := self.bound(tree.children[0])) and given.table:
            self.program.spend(len(given.table), self.place(tree))
            return given.table
        if tree.data != "list":
            return [Entry(1, None, self.number(tree), self.place(tree))]
        found, last = [], 0
        for item in tree.children:
            *span, value = item.children
            first, last = self.span(span) if span else (self._class(last + 1, item),) * 2
            inner = self.table(value)
            if inner[0].last is None:
                found.append(inner[0]._replace(first=first, last=last))
            elif not any(entry.to for entry in inner):
                self.program.spend(sum(len(entry.classes(0)) for entry in inner), self.place(item))
                found += [Entry(first, last, e.value, e.place, to) for e in inner for to in e.classes(0)]
            elif len(tree.children) == 1 and not span:  # a pair of braces around all
                return inner
            else:
                remedy = "Write {(from class) {(to class) probability}}."
                raise InputError("the braces are nested too deep", remedy, self.place(item))
        return found

    def span(self, ends: list[Any]) -> tuple[int, int]:
        first, last = (self._class(self.number(end), end) for end in (ends[0], ends[-1] or ends[0]))
        if first > last:
            cause = f"there are no classes from {first} to {last}"
            raise InputError(cause, "Put the lower number first.", self.place(ends[0]))
        return first, last

    def _class(self, number: float, tree: Any) -> int:
        if number < 1 or abs(number - round(number)) > 1e-9:
            raise InputError(
                f"there is no class {number:g}", "Classes are numbered 1, 2, ...", self.place(tree)
            )
        if number > MOST_CLASSES:
            cause = f"class {number:g} is past the limit of {MOST_CLASSES:,} classes"
            raise LimitError(cause, "Number the classes without gaps.", self.place(tree))
        self.program.classes = max(self.program.classes, round(number))
        return round(number)

    def number(self, tree: Any) -> float:
        value = self._evaluate(tree)
        if not math.isfinite(value):
            cause = "this is not a finite number"
            raise InputError(cause, "Look for a division by 0, or a power.", self.place(tree))
        return value

    def _evaluate(self, tree: Any, sign: int = 1) -> float:
        """The value, with `sign` on its first term: the grammar reads `-a + b` as a sign before a sum."""
        children = tree.children
        self.program.steps += 1
        match tree.data:
            case "number":
                return sign * float(children[0])
            case "name":
                return sign * self._named(children[0])
            case "bracket":
                return sign * self.number(children[0])
            case "signed":
                return self._evaluate(children[1], -1 if children[0] == "-" else 1)
            case "power":
                return sign * float(apply("pow", None, [self.number(each) for each in children]))
        value = sign * self.number(children[0])
        for operator, operand in zip(children[1::2], map(self.number, children[2::2]), strict=True):
            op = {"*": "mul", "/": "div"}.get(operator, "add")
            value = apply(op, None, [value, -operand if operator == "-" else operand])
        return value

    def _named(self, token: Token) -> float:
        found = self.bound(token)
        if found is not None and found.number is not None:
            return found.number
        if found is not None:
            raise InputError(f"{token} stands for no number here", "Give it one.", self.place(token))
        known = [each.name for each in (*self.arguments.values(), *self.variables.values())]
        remedy = suggest(token, [*known, *DISCIPLINES], "variables and disciplines")
        raise InputError(f"{token} has no value at this point", remedy, self.place(token))
