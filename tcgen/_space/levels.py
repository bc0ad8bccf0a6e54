"""Finding out whether a chain is a quasi-birth-death process (QBD).

It is one if a single component is unbounded and, from some value of it on, nothing that happens depends
on that value. This is proved by interval arithmetic over all higher values, not concluded from samples.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcgen._base.errors import Location, NotApplicableError
from tcgen._model.expr import ZERO, Component, Expr, constant, maximum, minimum, where
from tcgen._model.model import Model
from tcgen._model.transitions import TransitionClass
from tcgen._model.trees import substitute

from .explore import TooManyStatesError, explore
from .space import StateSpace
from .truncation import HIGHEST_THRESHOLD, behaviour, queue_name, threshold, truncated, unbounded_components

_MOST_STATES = 2_000_000
_LONGEST_PERIOD = 12
_ATTEMPTS = 30
_REMEDY = "Leave out --method, and the chain is truncated if it is infinite."


@dataclass(frozen=True, eq=False)
class Levels:
    """The repeating levels of a quasi-birth-death process.

    Level k >= 0 holds the states in which `component` is `first + k * width` or up to `width - 1` more.

    Every level has the same `phases`, and no transition skips a level. `space` is a truncation of the chain.
    Its states `boundary` lie below level 0, and `block` are those of level 0. `up`, `local` and `down` are
    the sparse rates from a level to the next, to itself and to the one before, without a diagonal.
    """

    model: Model
    component: Component
    first: int
    width: int
    space: StateSpace
    boundary: NDArray[np.intp]
    block: NDArray[np.intp]
    up: Any
    local: Any
    down: Any

    @property
    def phases(self) -> int:
        return len(self.block)


def qbd_structure(model: Model) -> Levels:
    """The repeating levels of the model's chain.

    If it has none, this raises `NotApplicableError`, whose `cause` says why in the user's terms: no queue is
    unbounded, several are, or the levels differ. It does not test stability.
    """
    queues = unbounded_components(model)
    if len(queues) != 1:
        names = " and ".join(queue_name(model, queue) for queue in queues[:3]) + " and more" * (
            len(queues) > 3
        )
        raise _refusal(model, f"{names} are unbounded" if queues else "no queue is unbounded")
    try:
        return _levels(model, queues[0])
    except TooManyStatesError:
        raise _refusal(model, f"its first levels have more than {_MOST_STATES:,} states") from None


def _refusal(model: Model, reason: str) -> NotApplicableError:
    return NotApplicableError(f"the chain has no repeating levels: {reason}", _REMEDY, Location(model.name))


def _levels(model: Model, queue: Component) -> Levels:
    column, name = model.position[queue], queue_name(model, queue)
    first = max(threshold(behaviour(model), queue), model.initial[column])
    steps = [
        where(each.intensity > 0, each.effect.values[queue] - queue, 0)
        for each in model.classes
        if queue in each.effect.values
    ]
    jump = period = 1
    for _ in range(_ATTEMPTS):
        width = jump * period
        caps = {queue: first + 3 * width + 2}
        space = explore(truncated(model, caps)[0], _MOST_STATES, caps)
        states = space.layout.unpack(space.packed)
        heights = states[:, column]
        high = heights >= first
        if culprit := _varying(model, queue, first, states[high]):
            if _varying(model, queue, HIGHEST_THRESHOLD, states[high]):
                raise _refusal(model, f"{culprit} depends on the length of {name}, however long that is")
            while _varying(model, queue, first, states[high]):
                first += 1 + abs(first) // 2
            continue
        rises, falls = space.values([maximum(0, *steps), minimum(0, *steps)]).astype(np.int64).T
        longest = int(np.maximum(rises, -falls)[high].max(initial=1))
        reach = int((heights + rises)[~high].max(initial=first))
        if longest > jump:
            jump = longest
        elif reach >= first + width:
            first = reach
        elif levels := _repeating(model, space, states, queue, first, width):
            return levels
        elif period < _LONGEST_PERIOD:  # the phases may take some levels to come round, or to appear
            first, period = first + width, period + 1
        else:
            break
    raise _refusal(model, f"the states that go with each length of {name} keep changing")


def _varying(model: Model, queue: Component, first: int, states: NDArray[np.int64]) -> str:
    """What may depend on the queue's length from `first` on, in the phase of one of the states."""
    high = Component(queue.name, first)

    def varies(condition: Expr, parts: list[Expr]) -> bool:
        parts = [substitute(part, {queue: high}) for part in (condition, *parts)]
        condition = parts[0]
        parts = [part for part in parts if any(c is high for c in part.components)]
        if not parts:
            return False
        others = list({c: None for part in (condition, *parts) for c in part.components if c is not high})
        for phase in np.unique(states[:, [model.position[c] for c in others]], axis=0).tolist() or [[]]:
            fixed = dict(zip(others, map(constant, phase), strict=False))
            enabled = substitute(condition, fixed)
            if enabled.high and not all(substitute(part, fixed).is_constant for part in parts):
                return True
        return False

    if len(states):
        for each in model.classes:
            if varies(each.guard, [each.rate, each.effect.refused, *_outcome(each, queue)]):
                return f"`{each.title}`"
        if any(varies(check.when, []) for check in model.state_checks):
            return "whether the model is valid"
    return ""


def _outcome(transition: TransitionClass, queue: Component) -> list[Expr]:
    return [value - (queue if c is queue else ZERO) for c, value in transition.effect.values.items()]


def _repeating(
    model: Model, space: StateSpace, states: NDArray[np.int64], queue: Component, first: int, width: int
) -> Levels | None:
    """The levels, if each transition from level 0 ends in a phase that level 0 has too."""
    import scipy.sparse

    column = model.position[queue]
    level, offset = np.divmod(states[:, column] - first, width)
    block = np.flatnonzero(level == 0)
    folded = states.copy()
    folded[:, column] = offset
    rows = space.generator()[block].tocoo()
    moving = rows.col != block[rows.row]
    sources, targets, rates = rows.row[moving], rows.col[moving], rows.data[moving]
    kinds = np.unique(folded[np.concatenate([block, targets])], axis=0, return_inverse=True)[1].ravel()
    if not len(block) or kinds.max() >= len(block):
        return None
    phases = np.argsort(kinds[: len(block)])[kinds[len(block) :]]
    up, local, down = (
        scipy.sparse.csr_array((rates[taken], (sources[taken], phases[taken])), shape=(len(block),) * 2)
        for taken in (level[targets] == step for step in (1, 0, -1))
    )
    return Levels(model, queue, first, width, space, np.flatnonzero(level < 0), block, up, local, down)
