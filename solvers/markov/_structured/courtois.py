"""The method `courtois`: decomposition and aggregation of a nearly completely decomposable chain."""

import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from tcgen._base.errors import NotApplicableError
from tcgen._methods.options import Options
from tcgen._model.model import rewards_of
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen.extend import Method
from tcgen.extend.provisional import Accuracy

from .._measures import measures_of, setting

if TYPE_CHECKING:
    from tcgen._space.blocks import Blocks

_WEAK_COUPLING, _SMALL_CHANGE = 0.05, 0.01


class Courtois(Method):
    """Approximate, for a chain whose rates have two time scales. `auto` never picks it.

    Each block is solved as if it were never left, and then the chain between the blocks. The error is of
    the order of the coupling (Courtois, "Decomposability: Queueing and Computer System Applications").
    """

    name = "courtois"
    accuracy = Accuracy.APPROXIMATE
    settings: ClassVar[Mapping[str, str]] = {
        "threshold": "rates below this couple the blocks; by default it is at the widest gap between rates",
    }

    def solve(self, problem: Problem, options: Options) -> Result:
        from tcgen._space.blocks import find_blocks

        threshold = setting(options, "threshold", float, 0)
        space = problem.space()
        began = time.perf_counter()
        if (blocks := find_blocks(space, threshold)) is None:
            raise NotApplicableError(
                "the chain is not nearly decomposable: without its slow transitions it is still one block",
                "Use --method ctmc, or say which rates are slow with --with threshold=RATE.",
                problem.place,
            )
        vector, corrected = _decompose(space.generator().tocoo(), blocks)
        rewards = rewards_of(space.model)
        means = np.zeros((2, len(rewards)))
        for rows, table in space.blocks(list(rewards.values())):
            both = np.array([vector[rows], corrected[rows]])
            with np.errstate(invalid="ignore"):
                means += both[:, both.any(axis=0)] @ table[both.any(axis=0)]
        values, checks = (measures_of(space.model, dict(zip(rewards, row, strict=True))) for row in means)
        warnings = []
        if blocks.coupling > _WEAK_COUPLING:
            warnings.append(f"the coupling of {blocks.coupling:.2g} is not weak, so the error may be large")
        changes = {
            value.key: abs(value.value - check.value) / max(abs(value.value), abs(check.value))
            for value, check in zip(values, checks, strict=True)
            if value.value is not None and check.value is not None and value.value != check.value
        }
        if max(changes.values(), default=0) > _SMALL_CHANGE:
            worst = max(changes, key=lambda key: changes[key])
            warnings.append(
                f"the blocks are left before they settle: allowing for that once changes {worst} by "
                f"{changes[worst]:.0%}; --method ctmc is exact"
            )
        return problem.result(
            self.name,
            values,
            space,
            exact=False,
            seconds={"solve": time.perf_counter() - began},
            details={"blocks": blocks.count, "coupling": blocks.coupling, "threshold": blocks.threshold},
            warnings=warnings,
            probabilities=vector,
        )


def _decompose(moves: Any, blocks: "Blocks") -> tuple[Any, Any]:
    """Courtois' vector, and the one after a step of iterative aggregation, which shows the error's size."""
    import scipy.sparse

    from .._classes import limiting_vector

    labels, size = blocks.labels, len(blocks.labels)
    count = int(labels.max()) + 1
    between = labels[moves.row] != labels[moves.col]
    sources, targets, rates = moves.row[between], moves.col[between], moves.data[between]

    def chain(rates: Any, sources: Any, targets: Any, size: int) -> Any:
        return scipy.sparse.csr_array((rates, (sources, targets)), shape=(size, size))

    def aggregated(within: Any) -> Any:
        within = within / np.bincount(labels, within)[labels]
        coupled = chain(within[sources] * rates, labels[sources], labels[targets], count)
        return within * limiting_vector(coupled, np.eye(1, count, labels[0])[0])[labels]

    inside = moves.data[~between], moves.row[~between], moves.col[~between]
    vector = aggregated(limiting_vector(chain(*inside, size), np.full(size, 1 / size)))

    # What leaves a block comes back at once where the first vector says that the block is entered. It
    # passes through one more state for each block, whose own probability is then dropped.
    inflow = np.bincount(targets, vector[sources] * rates, size)
    entries = np.flatnonzero(inflow)
    totals = np.bincount(labels, inflow, count)
    returns = totals[labels[sources]] > 0
    leaving = rates[returns], sources[returns], size + labels[sources[returns]]
    entering = inflow[entries] / totals[labels[entries]] * moves.data.max(), size + labels[entries], entries
    weights, rows, columns = map(np.concatenate, zip(inside, leaving, entering, strict=True))
    looped = chain(weights, rows, columns, size + count)
    start = np.append(np.full(size, 1 / size), np.zeros(count))
    return vector, aggregated(limiting_vector(looped, start)[:size])
