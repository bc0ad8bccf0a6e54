"""Expressions as text that reads back to the same values: what the languages' notations share."""

import re
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from tcgen._base.errors import InputError, Location
from tcgen._model.expr import Expr
from tcgen._model.traversal import walk

IF, OR, AND, NOT, COMPARE, SUM, PRODUCT, ATOM = range(8)


class Text(NamedTuple):
    """A written expression. `level` is how tightly its outermost operator binds."""

    text: str
    level: int = ATOM

    def at(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


def tidy(value: float) -> float:
    """The number without the noise in its last two bits: 1 - 0.8 is 0.2."""
    short = float(f"{value:.14g}")
    return short if abs(short - value) <= 5e-16 * abs(value) else value


class Notation:
    """Writes each distinct subtree once. A language says how it spells leaves, logic and functions."""

    signs: ClassVar[dict[str, str]] = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "ne": "!="}

    def __init__(self) -> None:
        self._texts: dict[Expr, Text] = {}

    def write(self, expr: Expr, level: int = IF) -> str:
        for node in walk([expr], self._texts):
            self._texts[node] = self.spell(node, [self._texts[arg] for arg in node.args])
        return self._texts[expr].at(level)

    def spell(self, node: Expr, args: Sequence[Text]) -> Text:
        match node.op:
            case "const":
                text = str(node.data).lower()
                return Text(text, PRODUCT if text.startswith("-") else ATOM)
            case "sum":
                factors = [{1: "", -1: "-"}.get(weight, f"{weight} * ") for weight in node.data[0]]
                terms = [f + arg.at(ATOM if f else PRODUCT) for f, arg in zip(factors, args, strict=True)]
                terms += [str(node.data[1])] if node.data[1] else []
                return _signed(sorted(terms, key=lambda term: term.startswith("-")))
            case "add":
                return _signed([arg.at(PRODUCT) for arg in args])
            case "mul" if args[0].text == "-1":
                return Text(f"-{args[1].at(ATOM)}", PRODUCT)
            case "mul" | "div":
                sign = "*" if node.op == "mul" else "/"
                return Text(f"{args[0].at(PRODUCT)} {sign} {args[1].at(ATOM)}", PRODUCT)
            case "and" | "or":
                joined = f" {self.signs[node.op]} ".join(arg.at(NOT) for arg in args)
                return Text(joined, AND if node.op == "and" else OR)
            case "not":
                return Text(self.signs["not"] + args[0].at(ATOM), NOT)
            case "quot":
                return Text(f"floor({args[0].at(PRODUCT)} / {args[1].at(ATOM)})")
            case "pow2":
                return Text(f"pow(2, {args[0].text})")
            case op if op in self.signs:
                return Text(f"{args[0].at(SUM)} {self.signs[op]} {args[1].at(SUM)}", COMPARE)
        return Text(f"{node.op}({', '.join(arg.text for arg in args)})")


def _signed(terms: list[str]) -> Text:
    rest = "".join(f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in terms[1:])
    return Text(terms[0] + rest, SUM if rest else PRODUCT)


def comma_in_number(number: str, place: Location | None) -> InputError:
    """The refusal of a number with a comma, which is a decimal sign to some and groups digits to others."""
    grouped, decimal = number.replace(",", ""), number.replace(",", ".")
    if not re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", number):
        return InputError(f"{number} has a decimal comma", f"Write {decimal}.", place)
    if decimal.count(".") > 1:
        return InputError(f"{number} has commas between its digits", f"Write {grouped}.", place)
    cause = f"the comma in {number} could separate thousands, or be a decimal comma"
    return InputError(cause, f"Write {grouped} or {decimal}, whichever you mean.", place)
