"""Choosing the groups of units whose joint distributions are kept."""

import math
from collections.abc import Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import TypeAlias

import numpy as np

from tcgen._base.errors import LimitError

from .branches import Case
from .invariants import Invariant
from .units import Table, Unit

Members: TypeAlias = tuple[Unit, ...]

_MOST_STATES = 500_000
# Up to these many states, a group grows so as to remove a cycle of groups, and a closed population is whole.
_CYCLE_STATES, _CLOSED_STATES = 30_000, 30_000
_LONGEST_ROW = 10
# All groups together may have as many states as so many of the largest rows.
_MOST_ROWS = 2000


def ordered(units: Iterable[Unit]) -> Members:
    return tuple(sorted(set(units), key=lambda unit: unit.number))


def neighbours(units: Sequence[Unit], cases: Sequence[Case]) -> dict[Unit, set[Unit]]:
    """Links that connect the units of every case. Small cases come first, so a cascade adds none."""
    links: dict[Unit, set[Unit]] = {unit: set() for unit in units}
    touched = {tuple(case.weights | case.targets): None for case in cases}
    for case in cases:  # a job that moves on from the unit that the guard reads
        first = next(iter(case.weights | case.targets), None)
        if len(case.targets) == 2 and first in case.targets:
            for unit in case.targets.keys() - {first}:
                links[unit].add(first)
                links[first].add(unit)
    for members in sorted(touched, key=len):
        left = set(members)
        for unit in members:
            if unit in left:
                if unit is not members[0]:
                    links[unit].add(members[0])
                    links[members[0]].add(unit)
                front = {unit}
                while front:
                    left -= front
                    front = {other for each in front for other in links[each] & left}
    return links


def is_feed_forward(trees: Sequence[Case]) -> bool:
    """Whether no unit depends on one that depends on it, as in a line that loses jobs and never blocks."""
    causes: dict[Unit, set[Unit]] = {}
    for tree in trees:
        for unit in (*tree.targets, *tree.pending):
            for case in tree.cut(frozenset([unit])):
                causes.setdefault(unit, set()).update(case.weights.keys() - {unit})
    try:
        TopologicalSorter(causes).prepare()
    except CycleError:
        return False
    return True


def choose_groups(
    links: dict[Unit, set[Unit]],
    invariants: Sequence[Invariant],
    size: int | None,
    wanted: Sequence[Members],
    row_states: int,
) -> tuple[dict[Members, Table], bool]:
    """The groups, each with the joint states that it may have, and whether they form a junction tree.

    Without a `size`, units in a row are a group as long as they have at most `row_states` states.
    """
    needed = {*wanted, *((unit,) for unit in links)}
    if size is None and table_size(ordered(links)) <= row_states:
        needed.add(ordered(links))
    for invariant in invariants:
        if size is None and joint_states(ordered(invariant.shares), invariants, _CLOSED_STATES) is not None:
            needed.add(ordered(invariant.shares))
    pairs = {ordered((unit, other)) for unit in links for other in links[unit]}
    # Where the links branch, triples overlap in too many ways to be better than pairs.
    triples = {ordered((unit, *near)) for unit, near in links.items() if len(near) == 2}
    if size is None:
        rich = pairs | set(_rows(triples, links, row_states))
    else:
        rich = {_grown(group, links, size) for group in (pairs | triples if size > 2 else pairs)}
    chosen, is_tree = needed | rich, False
    # A population that is only kept on average gains nothing from a tree.
    held = all(
        any(invariant.shares.keys() <= set(group) for group in chosen)
        for invariant in invariants
        if len(invariant.shares) > 4
    )
    for groups in (needed | rich, needed | pairs)[: 0 if not held else 1 if size else 2]:
        bags = _bags(groups)
        if all(joint_states(bag, invariants, _CYCLE_STATES) is not None for bag in bags - groups):
            chosen, is_tree = bags, True
            break
    found, stored = {}, 0
    for group in sorted(_maximal(chosen), key=lambda group: [unit.number for unit in group]):
        if (states := joint_states(group, invariants, _MOST_STATES)) is None:
            names = " + ".join(unit.name for unit in group)
            cause = f"the group {names} has more than {_MOST_STATES:,} states, too many for the method da"
            raise LimitError(cause, "Use smaller groups or capacities, or `tcgen simulate`.")
        found[group], stored = states, stored + len(states)
        if stored > _MOST_ROWS * row_states:
            cause = (
                f"the groups have more than {_MOST_ROWS * row_states:,} states, too many for the method da"
            )
            raise LimitError(cause, "Use smaller capacities, or `tcgen simulate`.")
    return found, is_tree


def table_size(units: Members) -> int:
    return math.prod(len(unit.reached) for unit in units)


def _rows(triples: set[Members], links: dict[Unit, set[Unit]], most: int) -> Iterator[Members]:
    """Runs of units in which only the two ends have other links."""
    rows = triples
    for _ in range(_LONGEST_ROW - 2):
        rows = {row for row in rows if table_size(row) <= most}
        yield from rows
        rows = {
            ordered((*row, *links[unit]))
            for row in rows
            for unit in row
            if len(links[unit]) == 2 and not links[unit] <= set(row)
        }


def _grown(group: Members, links: dict[Unit, set[Unit]], size: int) -> Members:
    members = set(group)
    while len(members) < size and (near := {other for unit in members for other in links[unit]} - members):
        members.add(min(near, key=lambda unit: (-len(links[unit] & members), unit.number)))
    return ordered(members)


def _maximal(groups: set[Members]) -> set[Members]:
    holders: dict[Unit, list[Members]] = {}
    for group in sorted(groups, key=len, reverse=True):
        if not any(set(group) <= set(other) for other in holders.get(group[0], ())):
            for unit in group:
                holders.setdefault(unit, []).append(group)
    return {group for own in holders.values() for group in own}


def _bags(groups: set[Members]) -> set[Members]:
    """Return the bags of a junction tree that contain the given groups, by minimum-degree elimination."""
    links: dict[Unit, set[Unit]] = {}
    for group in groups:
        for unit in group:
            links.setdefault(unit, set()).update(group)
    bags = set()
    while links:
        unit = min(links, key=lambda unit: (len(links[unit]), unit.number))
        bag = links.pop(unit)
        bags.add(ordered(bag))
        for other in bag - {unit}:
            links[other] = (links[other] | bag) - {unit}
    return _maximal(bags)


def joint_states(members: Members, invariants: Sequence[Invariant], most: int) -> Table | None:
    """The combinations of the members' states that the invariants allow; None if there are too many."""
    if table_size(members) >= 2**62:
        return None
    states = np.zeros((1, 0), np.int32)
    for count, unit in enumerate(members, 1):
        binding = [invariant for invariant in invariants if unit in invariant.shares]
        if len(states) * len(unit.reached) > most * (40 if binding else 1):
            return None
        own = np.tile(unit.reached.astype(np.int32), len(states))
        states = np.column_stack([np.repeat(states, len(unit.reached), axis=0), own])
        for invariant in binding:
            states = states[invariant.allows(members[:count], states)]
        if len(states) > most:
            return None
    return states
