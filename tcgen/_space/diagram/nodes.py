"""The nodes of a quasi-reduced multi-valued decision diagram, and the operations on sets.

All is kept in one array of integers, `m`. A node is its offset there: its number of edges, its number of
paths, and a value and a child for each edge, by rising value. No edge leads to `EMPTY`. Nothing is ever
freed.

When `m[STATUS]` is set, every operation returns at once and remembers nothing. What was remembered before
stays true, so the work can be taken up again from the top.
"""

import numba
import numpy as np
from numpy.typing import NDArray

from tcgen._kernels.native import on_integers

Memory = NDArray[np.int64]

EMPTY, TERMINAL = 0, 2
#: The fields after those two nodes. Of each region there is the next free offset or the start, and the end.
STATUS, WORK, FREE, FREE_END, STACK, STACK_END, UNIQUE, UNIQUE_MASK, UNIQUE_ROOM, CACHE, CACHE_MASK = range(
    4, 15
)
MOST, ADDRESS, REALS, STATE, TOPS, HEADER = range(15, 21)
PAUSED, FULL, EXCEEDED = 1, 2, 3
#: The keys of operations in the cache. Others use offsets in `m`, which are larger.
UNION, DIFFERENCE, CLOSURE = 1, 2, 3
#: Counts of paths go no higher.
COUNTLESS = 2**61
_MIX = 0x2545F4914F6CDD1D


@on_integers
def entry(m: Memory, operation: int, first: int, second: int) -> int:
    """The one place in the cache where a result may be."""
    return int(m[CACHE] + 4 * ((((operation * _MIX + first) * _MIX + second) * _MIX >> 24) & m[CACHE_MASK]))


@on_integers
def recalled(m: Memory, operation: int, first: int, second: int) -> int:
    """A result from the cache, or -1. Each look counts as work."""
    at = entry(m, operation, first, second)
    m[WORK] -= 1
    if m[WORK] < 0 and not m[STATUS]:
        m[STATUS] = PAUSED
    if m[at] == operation and m[at + 1] == first and m[at + 2] == second:
        return int(m[at + 3])
    return EMPTY if m[STATUS] else -1


@on_integers
def remembered(m: Memory, operation: int, first: int, second: int, result: int) -> int:
    if not m[STATUS]:
        at = entry(m, operation, first, second)
        m[at], m[at + 1], m[at + 2], m[at + 3] = operation, first, second, result
    return result


@on_integers
def push(m: Memory, value: int, child: int) -> int:
    """Put an edge on the stack, unless it leads nowhere."""
    if m[STACK] + 2 > m[STACK_END]:
        m[STATUS] = FULL
    elif child != EMPTY:
        m[m[STACK]], m[m[STACK] + 1] = value, child
        m[STACK] += 2
    return child


@on_integers
def node_of(m: Memory, base: int) -> int:
    """Take the edges from `base` on off the stack, and return the node that has them."""
    size, m[STACK] = m[STACK] - base, base
    if not size or m[STATUS]:
        return EMPTY
    digest, paths = 0, 0
    for at in range(base, base + size, 2):
        digest = ((digest + m[at]) * _MIX + m[at + 1]) * _MIX
        digest ^= digest >> 32
        paths = min(paths + m[m[at + 1] + 1], COUNTLESS)
    m[WORK] -= size // 16
    slot = digest & m[UNIQUE_MASK]
    while m[m[UNIQUE] + slot] != EMPTY:
        node, same = m[m[UNIQUE] + slot], 0
        while 2 * m[node] == size and same < size and m[node + 2 + same] == m[base + same]:
            same += 1
        if same == size:
            return int(node)
        slot = (slot + 1) & m[UNIQUE_MASK]
    new = m[FREE]
    if new + size + 2 > m[FREE_END] or not m[UNIQUE_ROOM]:
        m[STATUS] = FULL
        return EMPTY
    m[new], m[new + 1], m[m[UNIQUE] + slot] = size // 2, paths, new
    for at in range(size):
        m[new + 2 + at] = m[base + at]
    m[FREE] += size + 2
    m[UNIQUE_ROOM] -= 1
    return int(new)


@on_integers
def child_at(m: Memory, node: int, value: int) -> int:
    low, high = 0, m[node]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if m[node + 2 + 2 * middle] < value else (low, middle)
    return int(m[node + 3 + 2 * low]) if low < m[node] and m[node + 2 + 2 * low] == value else EMPTY


@on_integers
def merged(m: Memory, operation: int, first: int, second: int) -> int:
    """The `UNION` or the `DIFFERENCE` of two sets."""
    if second == EMPTY:
        return first
    if first in (EMPTY, second):
        return second if operation == UNION else EMPTY
    if operation == UNION and first > second:
        first, second = second, first
    known = recalled(m, operation, first, second)
    if known >= 0:
        return known
    base, left, right = m[STACK], first + 2, second + 2
    left_end, right_end = left + 2 * m[first], right + 2 * m[second]
    while left < left_end or (right < right_end and operation == UNION):
        if right == right_end or (left < left_end and m[left] < m[right]):
            push(m, m[left], m[left + 1])
            left += 2
        elif left == left_end or m[right] < m[left]:
            push(m, m[right], m[right + 1] * (operation == UNION))
            right += 2
        else:
            push(m, m[left], merged(m, operation, m[left + 1], m[right + 1]))
            left, right = left + 2, right + 2
    return remembered(m, operation, first, second, node_of(m, base))


@on_integers
def sort_rows(m: Memory, base: int, end: int, width: int, column: int) -> int:
    """Sort the rows between two offsets by one column."""
    ordered = True
    for at in range(base + width + column, end, width):
        ordered &= m[at - width] <= m[at]
    if not ordered:
        rows = numba.carray(m, end)[base:].copy()
        m[WORK] -= (end - base) // width
        for number, row in enumerate(np.argsort(rows[column::width])):
            for at in range(width):
                m[base + number * width + at] = rows[row * width + at]
    return end


@on_integers
def gathered(m: Memory, base: int) -> int:
    """As `node_of`, for edges in any order, of which some may have the same value."""
    end, kept = m[STACK], base
    sort_rows(m, base, end, 2, 0)
    for at in range(base, end, 2):
        if kept > base and m[kept - 2] == m[at]:
            m[kept - 1] = merged(m, UNION, m[kept - 1], m[at + 1])
        else:
            m[kept], m[kept + 1] = m[at], m[at + 1]
            kept += 2
    m[STACK] = kept
    return node_of(m, base)
