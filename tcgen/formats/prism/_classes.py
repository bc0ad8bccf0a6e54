"""From commands that fire together to transition classes."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from math import prod
from typing import NamedTuple

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError
from tcgen._model.expr import FALSE, ONE, TRUE, Component, Expr, all_of, any_of, maximum, total
from tcgen._model.rules import classes_of
from tcgen._model.transitions import Product, Rule, TransitionClass
from tcgen._model.trees import spans_under
from tcgen._model.updates import Count, Refuse, simultaneous

from ._composition import Moves, Process
from ._faults import restricted
from ._modules import Branch, Command

_MOST_COMPARED = 300
#: Commands that synchronise are multiplied out if that makes at most so many classes, or no more than it
#: takes.
_FEW_CLASSES = 64


class _Way(NamedTuple):
    """Commands that fire together, and the condition that all can."""

    commands: tuple[Command, ...]
    guard: Expr


def transition_classes(
    process: Process, counts: Mapping[str, Sequence[Count]], discrete: bool
) -> tuple[Sequence[TransitionClass], tuple[Refuse, ...]]:
    """A class for each choice of commands and of their branches, and the commands' faults.

    `counts` has the transition rewards of each action. Where there would be many classes, they stay a
    product.
    """
    choices = [
        (action, factors)
        for action, moves in process.items()
        for parts in moves.products()
        for factors in _factored(action, parts)
    ]
    # In discrete time, each of the ways that are open in a state is taken with the same probability.
    rivals = ONE
    plain = [factors[0][0].guard for _, factors in choices if len(factors) == 1]
    if discrete and not (len(plain) == len(choices) and _exclusive(plain)):
        rivals = maximum(total(moves.enabled for moves in process.values()), 1)
    rules: list[Rule] = []
    suspects: dict[Command, list[Expr]] = {}
    for action, factors in choices:
        counted, others = tuple(counts.get(action, ())), TRUE
        if len(factors) == 1:
            rules += _classes(factors[0][0], f"[{action}] ", counted, rivals)
        else:
            _refuse_shared_globals(factors)
            others = all_of(any_of(way.guard for way in each) for each in factors)
            own = [tuple(c for way in each for c in _classes(way, "", (), ONE)) for each in factors]
            if counted or rivals is not ONE:
                own.insert(0, (TransitionClass("all", "", TRUE, counted, 1 / rivals),))
            rules.append(Product(f"[{action}]", tuple(own), factors[0][0].commands[0].place))
        for commands, guard in (way for each in factors for way in each):
            for command in commands:
                if command.faults:
                    suspects.setdefault(command, []).append(guard & others)
    refusals = (each for c, guards in suspects.items() for each in restricted(c.faults, any_of(guards)))
    return classes_of(rules), tuple(refusals)


def _factored(action: str, parts: Sequence[Moves | Command]) -> Iterator[list[list[_Way]]]:
    """Yield the ways of each part, as the factors of one product; or else each way of all, by itself."""
    sizes = [each.classes if isinstance(each, Moves) else len(each.branches) for each in parts]
    if not all(sizes):
        return
    if max(sizes) > limits.TRANSITION_CLASSES:
        cause = f"the action [{action}] has more classes than the limit of {limits.TRANSITION_CLASSES:,}"
        place = next(iter(Moves.of(parts)))[0].place
        raise LimitError(cause, "Nest fewer choices between modules within its synchronisation.", place)
    if prod(sizes) <= max(_FEW_CLASSES, sum(sizes)):
        yield from ([[way]] for way in _ways(Moves.of(parts, True)))
    elif all(factors := [_ways(Moves.of([each])) for each in parts]):
        yield factors


def _ways(moves: Moves) -> list[_Way]:
    ways = (_Way(commands, all_of(each.guard for each in commands)) for commands in moves)
    return [each for each in ways if each.guard is not FALSE]


def _classes(way: _Way, prefix: str, counts: Sequence[Count], rivals: Expr) -> Iterator[TransitionClass]:
    commands = way.commands
    owner = " || ".join(command.module for command in commands)
    lines = ", ".join(str(command.place.line) for command in commands)
    name = f"{prefix}line{'s' * (len(commands) > 1)} {lines}"
    several = any(len(command.branches) > 1 for command in commands)
    for number, chosen in enumerate(product(*(command.branches for command in commands)), 1):
        rate = prod((branch.weight for branch in chosen[1:]), start=chosen[0].weight) / rivals
        update = (*counts, *simultaneous(_joint(commands, chosen)))
        title = f"{name}, branch {number}" if several else name
        yield TransitionClass(title, owner, way.guard, update, rate, commands[0].place)


def _refuse_shared_globals(factors: Sequence[Sequence[_Way]]) -> None:
    """Refuse two factors that set the same global variable, even in commands that never fire together."""
    writers: dict[Component, tuple[int, Command, Branch]] = {}
    for number, factor in enumerate(factors):
        for command in (command for way in factor for command in way.commands):
            for branch in command.branches:
                for variable in branch.values:
                    first, other, its = writers.setdefault(variable, (number, command, branch))
                    if first != number:
                        _joint((other, command), (its, branch))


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
