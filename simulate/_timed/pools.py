"""Pools, clocks and the order of events: the functions that a timed model's code calls.

A pool is a binary heap. In one with a clock, a job's key is the reading of that clock at which its time is
over, so a change of speed touches no job. The next class to fire is the root of a tournament tree, whose keys
are the bits of a time with the class's number in the lowest ones. An enabled instant has the time 0, and a
lower number than any clock.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

from tcgen._kernels.jit import define_symbol
from tcgen._kernels.native import exported, inline, integers, reals

from . import layout as at


@inline
def set_leaf(base: int, leaf: int, key: int) -> None:
    m = integers(base)
    tree = m[at.TREE]
    m[tree + leaf] = key
    while leaf > 1:
        key = min(key, m[tree + (leaf ^ 1)])
        leaf >>= 1
        m[tree + leaf] = key


@inline
def reading(base: int, pool: int) -> float:
    """What a pool's clock reads now."""
    f = reals(base)
    passed = f[at.TIME] - f[pool + at.SET]
    return float(f[pool + at.READING] + (passed * f[pool + at.SPEED] if passed > 0 else 0.0))


@inline
def schedule(base: int, pool: int) -> None:
    """Enter in the tree when a clock is due. One whose speed is at fault is due at once, to be found out."""
    m, f = integers(base), reals(base)
    leaf, speed, due = m[pool + at.LEAF], f[pool + at.SPEED], math.inf
    if m[pool + at.SIZE] > 0 and speed != 0:
        left = (reals(m[pool + at.HEAP])[0] - f[pool + at.READING]) * f[pool + at.PACE]
        due = max(f[pool + at.SET] + left, 0.0) if 0 < speed < math.inf else 0.0
    number = leaf - m[at.LEAVES]
    f[pool + at.DUE] = due + number * f[at.TICK]
    key = m[pool + at.DUE] & -m[at.LEAVES] | number
    f[pool + at.DUE] = due
    set_leaf(base, leaf, key)


@inline
def _place(base: int, pool: int, index: int, key: float, word: int) -> None:
    m = integers(base)
    reals(m[pool + at.HEAP])[2 * index] = key
    integers(m[pool + at.HEAP])[2 * index + 1] = word
    integers(m[at.RECORDS])[(word & at.JOB) * m[at.WIDTH] + m[pool + at.POSITION]] = index


@inline
def _rise(base: int, pool: int, index: int, key: float, word: int) -> None:
    keys, words = reals(integers(base)[pool + at.HEAP]), integers(integers(base)[pool + at.HEAP])
    while index > 0:
        parent = (index - 1) >> 1
        above, its = keys[2 * parent], words[2 * parent + 1]
        if (above < key) | ((above == key) & (its < word)):
            break
        _place(base, pool, index, above, its)
        index = parent
    _place(base, pool, index, key, word)


@inline
def _index_of(base: int, pool: int, job: int) -> int:
    """Where a job is in a pool, or -1."""
    m = integers(base)
    index = integers(m[at.RECORDS])[job * m[at.WIDTH] + m[pool + at.POSITION]]
    if 0 <= index < m[pool + at.SIZE] and integers(m[pool + at.HEAP])[2 * index + 1] & at.JOB == job:
        return int(index)
    return -1


def _put(base: int, pool: int, job: int, key: float) -> None:
    m = integers(base)
    size = m[pool + at.SIZE]
    m[pool + at.SIZE] = size + 1
    m[at.ATTENTION] |= size >= m[pool + at.ROOM]
    m[at.SERIAL] += 1
    if m[pool + at.LEAF]:
        key += reading(base, pool)
    _rise(base, pool, size, key, (m[at.SERIAL] << at.JOB_BITS | job) & 0x7FFF_FFFF_FFFF_FFFF)
    if m[pool + at.LEAF]:
        schedule(base, pool)


def _remove(base: int, pool: int, job: int) -> None:
    """The gap sinks to a leaf, with no branch to mispredict, and the last entry rises from there."""
    m, index = integers(base), _index_of(base, pool, job)
    if index < 0:
        return
    keys, words = reals(m[pool + at.HEAP]), integers(m[pool + at.HEAP])
    size = m[pool + at.SIZE] = m[pool + at.SIZE] - 1
    if index < size:
        while 2 * index + 1 < size:
            child = 2 * index + 1
            left, right = keys[2 * child], keys[2 * child + 2]
            earlier = (right < left) | ((right == left) & (words[2 * child + 3] < words[2 * child + 1]))
            child += earlier & (child + 1 < size)
            _place(base, pool, index, keys[2 * child], words[2 * child + 1])
            index = child
        _rise(base, pool, index, keys[2 * size], words[2 * size + 1])
    if m[pool + at.LEAF]:
        schedule(base, pool)


def _key(base: int, pool: int, job: int) -> float:
    m, index = integers(base), _index_of(base, pool, job)
    if index < 0:
        return math.inf
    key: float = reals(m[pool + at.HEAP])[2 * index]
    return max(key - reading(base, pool), 0.0) if m[pool + at.LEAF] else key


def _search(base: int, pool: int, how: int, field: int, ancestor: int) -> int:
    m = integers(base)
    found, latest, greatest = 0, -1, -math.inf
    for index in range(m[pool + at.SIZE]):
        word = integers(m[pool + at.HEAP])[2 * index + 1]
        job = link = word & at.JOB
        if how == at.DESCENDANT:
            while link and link != ancestor:
                link = integers(m[at.RECORDS])[link * m[at.WIDTH] + field]
            if link:
                return int(job)
            continue
        value = reals(m[pool + at.HEAP])[2 * index] if how == at.GREATEST_KEY else 0.0
        if how == at.GREATEST_FIELD:
            value = reals(m[at.RECORDS])[job * m[at.WIDTH] + field]
        if value > greatest or (value == greatest and word > latest):
            found, latest, greatest = job, word, value
    return found


def _set_speed(base: int, pool: int, speed: float) -> None:
    f = reals(base)
    f[pool + at.READING] = reading(base, pool)
    f[pool + at.SET], f[pool + at.SPEED], f[pool + at.PACE] = f[at.TIME], speed, 1 / speed
    schedule(base, pool)


def _wake(base: int, instant: int) -> None:
    set_leaf(base, integers(base)[at.LEAVES] + instant, instant)


@inline
def settle(base: int) -> None:
    """Bring the areas up to date."""
    m, f = integers(base), reals(base)
    for column in range(m[at.SUMS]):
        held = f[at.NOW] - f[m[at.SINCE] + column]
        if held > 0:
            f[m[at.AREAS] + column] += f[m[at.VALUES] + column] * held
        f[m[at.SINCE] + column] = f[at.NOW]


@inline
def book(base: int) -> None:
    """Move the columns' sums into the row of the present stretch."""
    m, f = integers(base), reals(base)
    settle(base)
    row = m[at.ROWS] + m[at.STRETCH] * m[at.COLUMNS]
    for column in range(m[at.COLUMNS]):
        f[row + column] += f[m[at.AREAS] + column]
        f[m[at.AREAS] + column] = 0.0


def _next_stretch(base: int, stretch: int) -> None:
    m = integers(base)
    book(base)
    m[at.STRETCH] = stretch
    if stretch == 0 and m[at.ALIGNED]:
        m[at.ATTENTION], m[at.PAUSE] = 1, at.PERIOD


#: By name: the function, and the types of its result and of its arguments after the memory.
_EXPORTS: dict[str, tuple[Callable[..., Any], str, str]] = {
    "put": (_put, "void", "i64 i64 double"),
    "remove": (_remove, "void", "i64 i64"),
    "key": (_key, "double", "i64 i64"),
    "search": (_search, "i64", "i64 i64 i64 i64"),
    "set_speed": (_set_speed, "void", "i64 double"),
    "wake": (_wake, "void", "i64"),
    "next_stretch": (_next_stretch, "void", "i64"),
}


@cache
def _compiled(name: str) -> Any:
    function, result, arguments = _EXPORTS[name]
    signature = f"{result}(i64, {', '.join(arguments.split())})".replace("i64", "int64").replace(
        "double", "float64"
    )
    compiled = exported(signature, function)
    define_symbol(f"tcgen_{name}", compiled.address)
    return compiled


def declaration(name: str) -> str:
    """Make one of the functions callable, and return the line that declares it to LLVM."""
    _compiled(name)
    _, result, arguments = _EXPORTS[name]
    return f"declare {result} @tcgen_{name}(ptr, {', '.join(arguments.split())}) nounwind\n"


def call_text(name: str, *arguments: str) -> str:
    """The instruction that calls one of the functions."""
    _, result, types = _EXPORTS[name]
    typed = (f"{kind} {value}" for kind, value in zip(types.split(), arguments, strict=True))
    return f"call {result} @tcgen_{name}(ptr %m, {', '.join(typed)})"
