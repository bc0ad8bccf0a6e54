"""From commands that fire together to transition classes."""

from collections.abc import Mapping, Sequence
from itertools import combinations, product
from math import prod

from tcgen._base import progress
from tcgen._base.errors import InputError
from tcgen._model.expr import FALSE, ONE, Component, Expr, all_of, any_of, maximum, total
from tcgen._model.model import TransitionClass
from tcgen._model.trees import spans_under
from tcgen._model.updates import Count, Refuse, simultaneous

from ._composition import Process
from ._faults import restricted
from ._modules import Branch, Command

_MOST_COMPARED = 300


def transition_classes(
    process: Process, counts: Mapping[str, Sequence[Count]], discrete: bool
) -> tuple[tuple[TransitionClass, ...], tuple[Refuse, ...]]:
    """A class for each choice of commands and of their branches, and the commands' faults.

    `counts` has the transition rewards of each action.
    """
    ways = [(action, way, all_of(c.guard for c in way)) for action, moves in process.items() for way in moves]
    ways = [each for each in ways if each[2] is not FALSE]
    # In discrete time, each of the ways that are open in a state is taken with the same probability.
    rivals = ONE
    if discrete and not _exclusive([guard for *_, guard in ways]):
        rivals = maximum(total(moves.enabled for moves in process.values()), 1)
    classes: list[TransitionClass] = []
    suspects: dict[Command, list[Expr]] = {}
    for action, way, guard in ways:
        owner = " || ".join(command.module for command in way)
        lines = ", ".join(str(command.place.line) for command in way)
        name = f"[{action}] line{'s' * (len(way) > 1)} {lines}"
        several = any(len(command.branches) > 1 for command in way)
        for number, chosen in enumerate(product(*(command.branches for command in way)), 1):
            rate = prod((branch.weight for branch in chosen[1:]), start=chosen[0].weight) / rivals
            update = (*counts.get(action, ()), *simultaneous(_joint(way, chosen)))
            title = f"{name}, branch {number}" if several else name
            classes.append(TransitionClass(title, owner, guard, update, rate, way[0].place))
            if len(classes) % 1000 == 0:
                progress.status(f"synchronising: {len(classes):,} transition classes")
        for command in way:
            if command.faults:
                suspects.setdefault(command, []).append(guard)
    refusals = (each for c, guards in suspects.items() for each in restricted(c.faults, any_of(guards)))
    return tuple(classes), tuple(refusals)


def _joint(way: Sequence[Command], chosen: Sequence[Branch]) -> dict[Component, Expr]:
    values: dict[Component, Expr] = {}
    for command, branch in zip(way, chosen, strict=True):
        for variable, value in branch.values.items():
            if variable in values:
                cause = f"two modules set the global {variable.name} on the action [{command.action}]"
                raise InputError(cause, "Let only one of them set it.", command.place)
            values[variable] = value
    return values


def _exclusive(guards: Sequence[Expr]) -> bool:
    """Whether it is plain that no two guards hold at once."""
    return len(guards) <= _MOST_COMPARED and all(
        any(a[key][1] < b[key][0] or b[key][1] < a[key][0] for key in a.keys() & b.keys())
        for a, b in combinations(map(spans_under, guards), 2)
    )
