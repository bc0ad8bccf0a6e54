"""The product of a chain with the automaton of a co-safe formula.

The automaton comes from formula progression (Bacchus and Kabanza, "Using temporal logics to express search
control knowledge for planning"): its state is what the rest of the path still has to satisfy.
"""

from collections.abc import Sequence
from functools import cache, reduce
from typing import Any, TypeAlias

import numpy as np

from tcgen._base import memory
from tcgen._base.errors import LimitError
from tcgen._model.temporal import PathFormula
from tcgen._space.reach import Mask

from ..._steady.chain import Chain
from ..absorbing.reachability import Reachability
from ..paths import Paths

#: Alternatives, each a set of formulas that must all hold.
_Obligation: TypeAlias = frozenset[frozenset[PathFormula]]

_FULFILLED: _Obligation = frozenset([frozenset()])
_BROKEN: _Obligation = frozenset()
_MOST_OBLIGATIONS = 1000


class Product(Reachability):
    """A copy of the chain for each obligation. The first copy has the whole formula.

    In `goal` are the states that fulfil the obligation of their copy. They lead nowhere.
    """

    def __init__(self, paths: Paths, formula: PathFormula, conditions: Sequence[Mask]) -> None:
        letters, letter_of = np.unique(np.column_stack(conditions), axis=0, return_inverse=True)
        table = np.array(_automaton(formula, [tuple(each) for each in letters.tolist()]))
        size, edges = paths.chain.size, paths.steps.tocoo()
        memory.require(len(table) * (64 * edges.nnz + 64 * size), "following a formula through the chain")
        after = table[:, letter_of.ravel()]
        copies, moves = np.nonzero(after[:, edges.row] >= 0)
        sources = edges.row[moves]
        targets = after[copies, sources] * size + edges.col[moves]
        chain = Chain.of_entries(after.size, copies * size + sources, targets, edges.data[moves])
        super().__init__(chain, paths.tolerance)
        self.copies, self.goal = len(table), (after == -1).ravel()

    def in_first_copy(self, states: Mask) -> Mask:
        return np.append(states, np.zeros(self.chain.size - len(states), np.bool_))


def _automaton(formula: PathFormula, letters: Sequence[tuple[bool, ...]]) -> list[list[int]]:
    """For each obligation and each letter the number of the next: -1 is fulfilled, and -2 broken."""

    @cache
    def progressed(part: PathFormula, letter: tuple[bool, ...]) -> _Obligation:
        if not part.args:
            return _FULFILLED if letter[part.condition] == (part.op == "holds") else _BROKEN
        if part.op == "X":
            return _only(part.args[0])
        operands = [progressed(each, letter) for each in part.args]
        if part.op == "U":
            return _either(operands[1], _both(operands[0], _only(part)))
        return reduce(_both if part.op == "and" else _either, operands)

    obligations, table = [_only(formula)], []
    numbers = {_FULFILLED: -1, _BROKEN: -2, obligations[0]: 0}
    for obligation in obligations:
        row = []
        for letter in letters:
            ways = (reduce(_both, (progressed(part, letter) for part in way)) for way in obligation)
            if (rest := reduce(_either, ways)) not in numbers:
                numbers[rest] = len(obligations)
                obligations.append(rest)
            row.append(numbers[rest])
        table.append(row)
        _limit(obligations)
    return table


def _limit(parts: Any) -> None:
    if len(parts) > _MOST_OBLIGATIONS:
        cause = f"the formula has more cases to follow than the limit of {_MOST_OBLIGATIONS:,}"
        raise LimitError(cause, "Split it into several properties.")


def _only(formula: PathFormula) -> _Obligation:
    return frozenset([frozenset([formula])])


def _either(left: _Obligation, right: _Obligation) -> _Obligation:
    ways = left | right
    _limit(ways)
    return frozenset(way for way in ways if not any(other < way for other in ways))


def _both(left: _Obligation, right: _Obligation) -> _Obligation:
    return _either(frozenset(one | other for one in left for other in right), _BROKEN)
