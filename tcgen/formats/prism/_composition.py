"""Parallel composition: which commands of the modules fire together."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import TypeAlias

from tcgen._base.errors import InputError, suggest
from tcgen._model.expr import FALSE, Expr, as_number, total

from .._parsing import location_of
from ._modules import Command, Module
from ._syntax import Syntax


@dataclass(frozen=True)
class Moves:
    """The ways to take one action, which multiply if they are listed.

    `classes` counts the transition classes, and `enabled` the ways that are open in a state.
    """

    parts: "Sequence[Moves | Command]"
    together: bool
    classes: int
    enabled: Expr

    @classmethod
    def of(cls, parts: "Sequence[Moves | Command]", together: bool = False) -> "Moves":
        """Combine parts: either one of them moves at a time, or all move together."""
        if len(parts) == 1 and isinstance(parts[0], Moves):
            return parts[0]
        sizes = [each.classes if isinstance(each, Moves) else len(each.branches) for each in parts]
        counts = [each.enabled if isinstance(each, Moves) else as_number(each.guard) for each in parts]
        if together:
            return cls(parts, True, prod(sizes), prod(counts[1:], start=counts[0]))
        return cls(parts, False, sum(sizes), total(counts))

    def __iter__(self) -> Iterator[tuple[Command, ...]]:
        ways = [each if isinstance(each, Moves) else [(each,)] for each in self.parts if self.classes]
        if self.together and ways:
            return (tuple(command for part in chosen for command in part) for chosen in product(*ways))
        return (way for each in ways for way in each)

    def products(self) -> Iterator[list["Moves | Command"]]:
        """Yield the alternatives, each as the parts that move together."""
        if self.together:
            yield list(self._factors())
            return
        for each in self.parts:
            if isinstance(each, Moves):
                yield from each.products()
            else:
                yield [each]

    def _factors(self) -> Iterator["Moves | Command"]:
        for each in self.parts:
            yield from each._factors() if isinstance(each, Moves) and each.together else [each]


#: Each action of a process with its moves. The action "" never synchronises.
Process: TypeAlias = dict[str, Moves]


def compose(modules: Mapping[str, Module], system: Syntax | None, file: str) -> Process:
    """The whole model: as `system ... endsystem` says, or else all modules on their common actions."""
    if system is None:
        process = _parallel([_alone(module) for module in modules.values()], None)
    else:
        unused = dict(modules)
        process = _process(system.children[1], modules, unused, file)
        if unused:
            cause = f"the module {next(iter(unused))} is missing from the system"
            raise InputError(cause, "Name each module exactly once.", location_of(system, file))
    return process


def _merged(moves: Mapping[str, Sequence[Moves | Command]]) -> Process:
    return {action: Moves.of(each) for action, each in moves.items()}


def _alone(module: Module) -> Process:
    moves: dict[str, list[Command]] = {}
    for command in module.commands:
        # A command that is never enabled still makes its module block the action.
        moves.setdefault(command.action, []).extend([command] if command.guard is not FALSE else [])
    return _merged(moves)


def _parallel(processes: Sequence[Process], shared: Collection[str] | None) -> Process:
    """Compose processes on the `shared` actions; with None, each action joins those that have it."""
    moves: dict[str, list[Moves]] = {}
    for process in processes:
        for action, each in process.items():
            moves.setdefault(action, []).append(each)
    for action in shared or ():
        if 0 < len(moves.get(action, ())) < len(processes):
            moves[action] = [Moves.of([])]
    return {a: Moves.of(each, a != "" and (shared is None or a in shared)) for a, each in moves.items()}


def _process(tree: Syntax, modules: Mapping[str, Module], unused: dict[str, Module], file: str) -> Process:
    def inner(each: Syntax) -> Process:
        return _process(each, modules, unused, file)

    match tree.data, tree.children:
        case "member", [name]:
            if name not in modules:
                remedy = suggest(name, modules, "modules")
                raise InputError(f"there is no module {name}", remedy, location_of(name, file))
            if name not in unused:
                cause = f"the module {name} is in the system twice"
                raise InputError(cause, "Make a renamed copy of it.", location_of(name, file))
            return _alone(unused.pop(name))
        case "pair", [left, actions, right]:
            return _parallel([inner(left), inner(right)], set(map(str, actions.children)))
        case "adapted", [first, *changes]:
            process = inner(first)
            for change in changes:
                process = _adapted(process, change)
            return process
    return _parallel([inner(each) for each in tree.children], None if tree.data == "synchronised" else ())


def _adapted(process: Process, change: Syntax) -> Process:
    if change.data == "hiding":
        renaming = dict.fromkeys(map(str, change.children[0].children), "")
    else:
        renaming = dict(zip(map(str, change.children[::2]), map(str, change.children[1::2]), strict=True))
    moves: dict[str, list[Moves]] = {}
    for action, each in process.items():
        moves.setdefault(renaming.get(action, action), []).append(each)
    return _merged(moves)
