"""Warnings about a chain that does not come back: deadlocks, drained networks and several closed classes."""

from collections.abc import Iterator, Sequence

import numpy as np

from tcgen._base import text
from tcgen._kernels.evaluation import Evaluator
from tcgen._model.expr import Expr, all_of
from tcgen._model.model import Model
from tcgen._model.printing import show_state
from tcgen._model.rules import any_enabled
from tcgen._model.symmetry.lumping import LumpedModel
from tcgen._space.space import StateSpace

from ._classes import Classes
from ._steady.chain import Vector

_MOST_STEPS, _MOST_NAMES = 24, 8
_BLOCK_VALUES = 2**18


def absorption_warnings(space: StateSpace, classes: Classes, vector: Vector) -> Iterator[str]:
    """Warn of each way in which the chain ends. `vector` has the probabilities of the recurrent states."""
    if classes.members is None and space.size > 1:
        return
    if isinstance(space.model, LumpedModel):
        yield (
            "the chain leaves its initial state for good, as in a deadlock, and the long-run measures are "
            "those of where it ends. `tcgen check` on a model with fewer like members shows how"
        )
        return
    members = np.zeros(1, np.int64) if classes.members is None else classes.members
    model, lengths, served = (
        space.model,
        _at_nodes(space.model, "length"),
        _at_nodes(space.model, "throughput"),
    )
    still = all_of(rate == 0 for rate in served.values())
    stuck = [
        (length > 0) & (served[node] == 0 if node in served else still) for node, length in lengths.items()
    ]
    empty = all_of(length == 0 for length in lengths.values())
    firing = any_enabled(model.classes)
    holds = _throughout(space, classes, members, [empty, firing, *stuck])
    single, nearest = np.diff(classes.cuts) == 1, members[classes.cuts[:-1]]
    if lengths:
        dead = holds[:, 2:].any(axis=1)
        kinds = {"deadlock": dead, "drained": holds[:, 0], "absorbed": single & ~dead & ~holds[:, 0]}
    else:
        kinds = {"halted": single & ~holds[:, 1], "absorbed": single & holds[:, 1]}
    if space.size == 1:
        del kinds["absorbed"]
    for kind, marked in kinds.items():
        if not marked.any():
            continue
        first = np.flatnonzero(marked)[nearest[marked].argmin()]
        names = listed([node for node, each in zip(lengths, holds[first, 2:], strict=True) if each])
        what = {
            "deadlock": f"deadlock: jobs are stuck for ever at {names}",
            "drained": "drained network: no job is left and none arrives",
            "halted": "deadlock: the chain is absorbed in a state in which nothing can happen",
            "absorbed": "the chain is absorbed in a state that it never leaves",
        }[kind]
        chance = "1" if marked.all() else f"{vector[marked[classes.numbers]].sum():.6g}"
        yield (
            f"{what}. This comes about with probability {chance}, and the long-run measures include it. "
            f"{_way_to(space, int(nearest[first]))}"
        )
    if len(classes) > 1 and not np.any(list(kinds.values()), axis=0).all():
        yield (
            f"the chain ends in one of {len(classes):,} closed classes of states. The long-run measures are "
            "averages over them from the initial state, and a single run sees only one"
        )


def listed(names: Sequence[str]) -> str:
    return text.listed(names, _MOST_NAMES)


def _at_nodes(model: Model, name: str) -> dict[str, Expr]:
    # The whole network reports as a node too, under the second name if a real node has the first.
    whole = "(System)" if any(measure.node == "(System)" for measure in model.measures) else "System"
    return {
        measure.node: model.reward_rate(measure.reward)
        for measure in model.measures
        if measure.name == name and measure.node and measure.node != whole and not measure.job_class
    }


def _throughout(
    space: StateSpace, classes: Classes, members: np.ndarray, conditions: Sequence[Expr]
) -> np.ndarray:
    """For each class and each condition, whether it holds in every state of the class."""
    evaluate, step = Evaluator(conditions, space.layout), max(1, _BLOCK_VALUES // len(conditions))
    holds = np.ones((len(classes), len(conditions)), bool)
    for first in range(0, len(members), step):
        rows, columns = np.nonzero(evaluate(space.packed[members[first : first + step]]) == 0)
        holds[classes.numbers[first + rows], columns] = False
    return holds


def _way_to(space: StateSpace, index: int) -> str:
    state = show_state(space.model, space.state(index))
    if index == 0:
        return f"It holds from the initial state on: {state}"
    path, half = space.path(index), _MOST_STEPS // 2
    parts = [path] if len(path) <= _MOST_STEPS + 1 else [path[: half + 1], path[-half - 1 :]]
    steps = "; ...; ".join("; ".join(step.transition.title for step in space.trace(part)) for part in parts)
    return f"A shortest path has {len(path) - 1:,} step{'s' * (len(path) > 2)} ({steps}) and ends in {state}"
