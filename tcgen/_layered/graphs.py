"""Activity graphs: as a file draws them for a task, and as the request of one entry runs through them."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import takewhile
from typing import Literal, NamedTuple, TypeAlias

from tcgen._base.errors import InputError, Location
from tcgen._numerics.graphs import forward_order

_SLACK = 1e-4


@dataclass(eq=False)
class Precedence:
    """What follows the activities `before`: any one of them, or if they are `joined`, a `quorum` or all.

    Each of those `after` has a number: its chance in an OR-fork, its mean count in a loop, and otherwise 1.
    The way out of a loop has None.
    """

    before: list[str]
    place: Location
    joined: bool = False
    quorum: int = 0
    split: Literal["and", "or", "loop"] = "or"
    after: list[tuple[str, float | None]] = field(default_factory=list)


class Choice(NamedTuple):
    """One of some nodes follows, with its chance. None is the end."""

    options: list[tuple[int | None, float]]


class Fork(NamedTuple):
    """All these activities begin at once."""

    branches: tuple[int, ...]


class Join(NamedTuple):
    """Of so many `inputs` from a `fork`, the one that completes the `quorum` goes on, and the others end."""

    name: str
    fork: int
    inputs: int
    quorum: int
    onward: int | None


Node: TypeAlias = Choice | Fork | Join


@dataclass(frozen=True, eq=False)
class Graph:
    """The activities of an entry, from the one that it begins with.

    The activities have the first numbers, and the other `nodes` the rest. `onward` is what follows each
    activity, and `visits` how often a request passes each activity and each node, on average.
    `within` is the choice that repeats each of them, if it is in the body of a loop.
    """

    names: Sequence[str]
    onward: Sequence[int | None]
    nodes: dict[int, Node]
    replies: frozenset[int]
    visits: dict[int, float]
    within: dict[int, int | None]

    @property
    def width(self) -> int:
        """An upper bound on the activities that one request runs at once."""
        return 1 + sum(len(each.branches) - 1 for each in self.nodes.values() if isinstance(each, Fork))

    @property
    def joins(self) -> dict[int, Join]:
        return {number: each for number, each in self.nodes.items() if isinstance(each, Join)}

    def choices(self, node: int | None) -> dict[int | None, float]:
        """The chance of each activity, fork or join, or of the end, that comes next from a node on."""
        if node is None or not isinstance(choice := self.nodes.get(node), Choice):
            return {node: 1.0}
        found: dict[int | None, float] = defaultdict(float)
        for option, chance in choice.options:
            for target, share in self.choices(option).items():
                found[target] += chance * share
        return found


def graph_from(
    start: str, precedences: Sequence[Precedence], replies: Collection[str], place: Location
) -> Graph:
    """The graph of the entry that begins with an activity, and replies after those in `replies`."""
    return _Builder(start, precedences, place).graph(replies)


def _shared(paths: Sequence[tuple[int, ...]]) -> tuple[int, ...]:
    return tuple(each[0] for each in takewhile(lambda each: len(set(each)) == 1, zip(*paths, strict=False)))


class _Way(NamedTuple):
    """How a request comes to an activity: so often, within a loop or none, and after some forks."""

    visits: float
    loop: int | None
    forks: tuple[int, ...]


class _Builder:
    def __init__(self, start: str, precedences: Sequence[Precedence], place: Location) -> None:
        self._next: dict[str, Precedence] = {}
        for each in precedences:
            for name in each.before:
                if self._next.setdefault(name, each) is not each or each.before.count(name) > 1:
                    raise InputError(
                        f"the activity {name} has two successions", "Join them in one fork.", each.place
                    )
        reached = forward_order([start], self._after)
        sorter = TopologicalSorter({name: self._after(name) for name in reached})
        try:
            self._names = [*sorter.static_order()][::-1]
        except CycleError as error:
            cause = f"there is a cycle of activities: {' -> '.join(error.args[1][::-1][:12])}"
            raise InputError(cause, "Write a loop as in `a -> 3 * b, c`.", place) from None
        self._numbers = {name: number for number, name in enumerate(self._names)}
        self._ways: dict[str, list[_Way]] = defaultdict(list, {start: [_Way(1.0, None, ())]})
        self._nodes: dict[int, Node] = {}
        self._visits: dict[int, float] = {}
        self._within: dict[int, int | None] = {}
        #: For each loop, how often its body begins, less how often it ends.
        self._unreturned: dict[int, tuple[Precedence, float]] = {}

    def _after(self, name: str) -> list[str]:
        return [each for each, number in self._next[name].after if number != 0] if name in self._next else []

    def _merged(self, ways: Sequence[_Way], place: Location) -> _Way:
        if len({each.loop for each in ways}) > 1:
            raise InputError(
                "a way leads into or out of the body of a loop", "Keep the body to itself.", place
            )
        return _Way(
            math.fsum(each.visits for each in ways), ways[0].loop, _shared([each.forks for each in ways])
        )

    def graph(self, replies: Collection[str]) -> Graph:
        onward: dict[str, int | None] = {}
        ways: dict[str, _Way] = {}
        for name in self._names:
            precedence = self._next.get(name)
            ways[name] = self._merged(self._ways[name], precedence.place if precedence else Location(""))
            self._visits[self._numbers[name]], self._within[self._numbers[name]] = ways[name][:2]
            if precedence is None:
                onward[name] = self._end(ways[name])
            elif all(each in ways for each in precedence.before if each in self._numbers):
                inputs = {each: ways[each] for each in precedence.before if each in ways}
                onward |= dict.fromkeys(inputs, self._succession(precedence, list(inputs.values())))
        for precedence, left in self._unreturned.values():
            if abs(left) > 1e-9:
                cause = "branches that are never joined are not supported inside a loop"
                raise InputError(cause, "Join them before the body ends.", precedence.place)
        replying = frozenset(self._numbers[name] for name in replies if name in self._numbers)
        after = [onward[name] for name in self._names]
        return Graph(self._names, after, self._nodes, replying, self._visits, self._within)

    def _add(self, node: Node, way: _Way, repeats: float = 1) -> int:
        self._nodes[number := len(self._names) + len(self._nodes)] = node
        self._visits[number], self._within[number] = way.visits * repeats, way.loop
        return number

    def _end(self, way: _Way) -> int | None:
        """Where a chain of activities goes when it ends: back to its loop, if it is in one."""
        if way.loop is not None:
            precedence, left = self._unreturned[way.loop]
            self._unreturned[way.loop] = precedence, left - way.visits
        return way.loop

    def _succession(self, precedence: Precedence, ways: list[_Way]) -> int | None:
        way, count, place = self._merged(ways, precedence.place), len(precedence.before), precedence.place
        if not precedence.joined or count == 1:
            return self._split(precedence, way)
        name = " & ".join(precedence.before)
        if len(ways) < count or not way.forks:
            cause = f"joins of separate requests are not supported, and {name} come from no one fork"
            raise InputError(cause, "Join only branches of one AND-fork.", place)
        way, quorum = way._replace(visits=self._visits[way.forks[-1]]), precedence.quorum or count
        if not all(math.isclose(each.visits, way.visits) for each in ways):
            raise InputError(
                f"not all of {name} run once for each fork", "Merge an OR-fork before the join.", place
            )
        if quorum > count or (quorum < count and way.loop is not None):
            what = "exceeds the branches" if quorum > count else "is not supported inside a loop"
            raise InputError(f"the quorum of {name} {what}", "Change it.", place)
        onward = self._split(precedence, way)
        return self._add(Join(name, way.forks[-1], count, quorum, onward), way)

    def _split(self, precedence: Precedence, way: _Way) -> int | None:
        after = [(name, number) for name, number in precedence.after if number != 0]
        if precedence.split == "and" and len(after) > 1:
            node = self._add(Fork(tuple(self._numbers[name] for name, _ in after)), way)
            for name, _ in after:
                self._ways[name].append(way._replace(forks=(*way.forks, node)))
            return node
        if not precedence.after:
            return self._end(way)
        whole, options = math.fsum(number or 0 for _, number in after), list[tuple[int | None, float]]()
        if precedence.split != "loop" and abs(whole - 1) > _SLACK:
            cause = f"the chances of {', '.join(name for name, _ in precedence.after)} sum to {whole:g}"
            raise InputError(cause, "They must sum to 1.", precedence.place)
        loops = precedence.split == "loop"
        node = self._add(Choice(options), way, whole + 1 if loops else 1)
        if loops:
            self._unreturned[node] = precedence, way.visits * whole
        for name, number in after:
            options.append((self._numbers[name], (number or 1) / (whole + loops)))
            own = way._replace(visits=way.visits * (number or 1) / (1 if loops else whole))
            self._ways[name].append(own._replace(loop=node) if loops and number else own)
        if loops and all(number for _, number in after):
            options.append((self._end(way), 1 / (whole + 1)))
        return node
