"""Learning the relation of a factor, on just the values that reachable states give its levels.

A relation is a diagram with two levels, the old and the new value, for each level of the factor. Source: Blom
and van de Pol, "Symbolic Reachability for Process Algebras with Recursive Data Types".
"""

from tcgen._kernels.native import call, on_integers

from . import nodes
from .nodes import DIFFERENCE, EMPTY, STACK, STATUS, TERMINAL, UNION, Memory, merged, node_of, push

#: A factor's record: its first and last level, their number, its code (0 if the relation is complete), the
#: values that it has been tried on, and its relation. A flag follows for each level from the first to the
#: last, which says if it is one of its own.
FIRST, LAST, COUNT, CODE, TRIED, RELATION, OWN = range(7)


@on_integers
def _projected(m: Memory, factor: int, level: int, node: int) -> int:
    """The values that a set gives the factor's own levels, from this one down."""
    if level > m[factor + LAST]:
        return TERMINAL
    found = nodes.recalled(m, factor, node, 0)
    if found >= 0:
        return found
    base, found, own = m[STACK], EMPTY, m[factor + OWN + level - m[factor + FIRST]]
    for at in range(node + 2, node + 2 + 2 * m[node], 2):
        child = _projected(m, factor, level + 1, m[at + 1])
        if own:
            push(m, m[at], child)
        else:
            found = merged(m, UNION, found, child)
    return nodes.remembered(m, factor, node, 0, node_of(m, base) if own else found)


@on_integers
def _try_all(m: Memory, factor: int, level: int, node: int) -> int:
    """Put a row on the stack for each of a set's values on which the factor's guard holds."""
    if node == TERMINAL:
        m[nodes.WORK] -= 1
        start = m[nodes.ADDRESS]
        if m[STACK] + 2 * m[factor + COUNT] > m[nodes.STACK_END]:
            m[STATUS] = nodes.FULL
        elif call(
            m[factor + CODE], (start + 8 * m[nodes.STATE], start + 8 * m[nodes.REALS], start + 8 * m[STACK])
        ):
            m[STACK] += 2 * m[factor + COUNT]
        return 0
    while not m[factor + OWN + level - m[factor + FIRST]]:
        level += 1
    for at in range(node + 2, node + 2 + 2 * m[node], 2):
        m[m[nodes.STATE] + level] = m[at]
        _try_all(m, factor, level + 1, m[at + 1])
    return 0


@on_integers
def _of_rows(m: Memory, first: int, end: int, width: int, column: int) -> int:
    """The set of the rows between two offsets, from a column on."""
    if column == width:
        return TERMINAL
    nodes.sort_rows(m, first, end, width, column)
    base = m[STACK]
    m[nodes.WORK] -= 1
    while first < end:
        value, stop = m[first + column], first
        while stop < end and m[stop + column] == value:
            stop += width
        push(m, value, _of_rows(m, first, stop, width, column + 1))
        first = stop
    return node_of(m, base)


@on_integers
def relation_for(m: Memory, factor: int, node: int) -> int:
    """The factor's relation, complete for a set at its first level."""
    if not m[factor + CODE]:
        return int(m[factor + RELATION])
    level, base, width = m[factor + FIRST], m[STACK], 2 * m[factor + COUNT]
    new = merged(m, DIFFERENCE, _projected(m, factor, level, node), m[factor + TRIED])
    if m[new + 1] * width > m[nodes.STACK_END] - base:
        m[STATUS] = nodes.FULL
    if new != EMPTY and not m[STATUS]:
        _try_all(m, factor, level, new)
        found = _of_rows(m, base, m[STACK], width, 0)
        m[STACK] = base
        relation = merged(m, UNION, m[factor + RELATION], found)
        tried = merged(m, UNION, m[factor + TRIED], new)
        if not m[STATUS]:
            m[factor + RELATION], m[factor + TRIED] = relation, tried
    return int(m[factor + RELATION])
