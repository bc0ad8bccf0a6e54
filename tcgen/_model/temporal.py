"""Formulas of linear temporal logic in negation normal form, over numbered conditions on a state."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

Connective = Literal["holds", "fails", "and", "or", "X", "U", "R"]

_DUALS: dict[Connective, Connective] = {
    "holds": "fails", "fails": "holds", "and": "or", "or": "and", "X": "X", "U": "R", "R": "U",
}  # fmt: skip


class PathFormula(NamedTuple):
    """A property of a path. `holds` and `fails` speak of the numbered `condition` in its first state."""

    op: Connective
    args: "tuple[PathFormula, ...]" = ()
    condition: int = -1

    def negated(self) -> "PathFormula":
        return PathFormula(_DUALS[self.op], tuple(each.negated() for each in self.args), self.condition)

    def subformulas(self) -> "Iterator[PathFormula]":
        for each in self.args:
            yield from each.subformulas()
        yield self

    @property
    def is_co_safe(self) -> bool:
        """Whether its form shows that each path that satisfies it does so after finitely many steps."""
        return all(each.op != "R" for each in self.subformulas())
