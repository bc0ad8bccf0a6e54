"""Whether some path satisfies a formula of linear temporal logic, by a search for fair cycles.

Source: Clarke, Grumberg and Hamaguchi, "Another look at LTL model checking". A node of the product is a state
with a guess, for each X, U and R in the formula, at whether its operand or it itself holds a step later.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from tcgen._base import memory
from tcgen._base.errors import LimitError
from tcgen._model.temporal import PathFormula
from tcgen._space.reach import Graph, Mask

from ..paths import Paths

_MOST_OPERATORS = 12


def on_some_path(paths: Paths, formula: PathFormula, conditions: Sequence[Mask]) -> Mask:
    """The states in which a path starts that satisfies the formula."""
    import scipy.sparse
    from scipy.sparse.csgraph import connected_components

    temporal = list(dict.fromkeys(each for each in formula.subformulas() if each.op in ("X", "U", "R")))
    if len(temporal) > _MOST_OPERATORS:
        cause = f"the path has more temporal operators than the limit of {_MOST_OPERATORS}"
        raise LimitError(cause, "Split it into several properties.")
    guesses, size, edges = np.arange(2 ** len(temporal)), paths.chain.size, paths.steps.tocoo()
    memory.require(len(guesses) * (48 * edges.nnz + 64 * size), "searching the paths of the chain")

    @cache
    def holds(part: PathFormula) -> Mask:
        """A row for each state, and a column for each guess."""
        if not part.args:
            found = conditions[part.condition][:, None] ^ (part.op == "fails")
        elif part.op in ("and", "or"):
            found = (np.all if part.op == "and" else np.any)([holds(each) for each in part.args], axis=0)
        else:
            found = (guesses >> temporal.index(part) & 1).astype(bool)
            if part.op != "X":
                left, right = map(holds, part.args)
                found = right | left & found if part.op == "U" else right & (left | found)
        return np.broadcast_to(found, (size, len(guesses)))

    # The guess that a node's predecessors must have made.
    earlier = np.zeros((size, len(guesses)), np.int64)
    for bit, part in enumerate(temporal):
        earlier += holds(part.args[0] if part.op == "X" else part) * 2**bit
    sources = (edges.row.astype(np.int64)[:, None] * len(guesses) + earlier[edges.col]).ravel()
    targets = (edges.col.astype(np.int64)[:, None] * len(guesses) + guesses).ravel()
    product = scipy.sparse.csr_array((np.ones(len(sources), bool), (sources, targets)), (earlier.size,) * 2)
    count, labels = connected_components(product, connection="strong")
    fair = np.bincount(labels[sources[labels[sources] == labels[targets]]], minlength=count) > 0
    for part in temporal:
        if part.op == "U":  # it may not be put off for ever
            fair &= np.bincount(labels[(holds(part.args[1]) | ~holds(part)).ravel()], minlength=count) > 0
    graph = Graph(product.indptr.astype(np.int64), product.indices.astype(np.uint32))
    return np.asarray((graph.leading_to(fair[labels]).reshape(earlier.shape) & holds(formula)).any(axis=1))
