"""Long cascades, rewritten for the states that can be reached.

Where blocked servers release each other around a cycle, an update written out as a tree is astronomically
long, though only few ways through it are ever taken. A decision tree over those ways is short.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tcgen._model.expr import Expr, constant, rebuild, where
from tcgen._model.traversal import walk
from tcgen._space.space import StateSpace

from .commands import tree_sizes

_SHORT = 60


def explodes(values: Sequence[Expr]) -> bool:
    """Whether some tree is long because it repeats its conditions, which a plain line of servers does not."""
    sizes = tree_sizes(values)
    longest = max((sizes[value] for value in values), default=0)
    return longest > 3 * max(_SHORT, len(sizes)) and any(node.type is bool for node in sizes)


def shortened(values: Sequence[Expr], guard: Expr, space: StateSpace) -> list[Expr]:
    """Expressions with the same values in every state of the space in which the guard holds."""
    tests = [node for node in walk(values) if node.type is bool]
    outcomes: set[bytes] = set()
    for _, block in space.blocks([guard, *tests]):
        packed = np.packbits(block[block[:, 0] != 0, 1:] != 0, axis=1)
        outcomes.update(np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel().tolist())
    if not outcomes:
        return [constant(0)] * len(values)
    rows = np.frombuffer(b"".join(sorted(outcomes)), np.uint8).reshape(len(outcomes), -1)
    ways = np.unpackbits(rows, axis=1, count=len(tests)).astype(bool)
    return _decide(list(values), {test: column for column, test in enumerate(tests)}, ways)


def _decide(values: list[Expr], columns: dict[Expr, int], ways: NDArray[np.bool_]) -> list[Expr]:
    """Build a decision tree over the `ways`: rows of outcomes, with each test's column in `columns`."""
    always, ever = ways.min(axis=0), ways.max(axis=0)
    done = {test: constant(bool(ever[at])) for test, at in columns.items() if always[at] == ever[at]}
    undecided: dict[Expr, int] = {}
    for node in walk(values, done):
        args = [done[arg] for arg in node.args]
        done[node] = (
            node if all(a is b for a, b in zip(args, node.args, strict=True)) else rebuild(node, args)
        )
        if node in columns:
            undecided[done[node]] = columns[node]
    values = [done[value] for value in values]
    sizes = tree_sizes(values)
    long = [value for value in values if sizes[value] > _SHORT]
    # Arguments come first, so this is the test that the cascade makes next.
    test = next((node for node in walk(long) if node in undecided and node.args), None)
    if test is None:
        return values
    holds = ways[:, undecided[test]]
    sides = (_decide(long, undecided, ways[side]) for side in (holds, ~holds))
    decided = {value: where(test, *both) for value, *both in zip(long, *sides, strict=True)}
    return [decided.get(value, value) for value in values]
