"""The event loop of a timed model. Each kernel takes the address of a machine's memory; see layout.py.

Source: Glynn, "A GSMP formalism for discrete event systems". A class with a rate is a clock with exponential
times, as in Anderson, "A modified next reaction method for simulating chemical systems with time dependent
propensities and delays".
"""

import math

from tcgen._kernels.native import call, inline, integers, kernel, reals

from . import layout as at
from .pools import book, reading, schedule, set_leaf, settle

#: So many instants in a row, beyond what the jobs that are there explain, are a loop in which no time passes.
LONGEST_STREAK = 10**7


@inline
def _invoke(base: int, routine: int) -> None:
    m = integers(base)
    entry = m[at.ROUTINES] + 2 * routine
    call(m[entry], (base, base + m[entry + 1]))


@kernel
def restart(base: int) -> None:
    """Begin in the initial state at the time 0. The random numbers go on where they were."""
    m, f = integers(base), reals(base)
    for slot in (at.NOW, at.TIME, at.ORIGIN, at.STREAK, at.PAUSE, at.FREE, at.STRETCH):
        m[slot] = 0
    m[at.FRESH] = 1
    for number in range(m[at.COMPONENTS]):
        m[at.STATE + number] = m[m[at.INITIAL] + number]
    for slot in range(m[at.AREAS], m[at.INITIAL]):
        m[slot] = 0
    for node in range(2 * m[at.LEAVES]):
        m[m[at.TREE] + node] = at.NEVER
    for pool in range(m[at.HEADERS], m[at.HEADERS] + at.HEADER * m[at.POOLS], at.HEADER):
        m[pool + at.SIZE] = 0
        f[pool + at.SPEED] = f[pool + at.READING] = f[pool + at.SET] = 0.0
    first = m[at.INSTANTS] + m[at.CLOCKS]
    for routine in range(first, first + m[at.STARTS]):
        _invoke(base, routine)


@kernel
def advance(base: int, events: int, until: float) -> int:
    """Fire at most `events` clocks that are due by the time `until`, with all that follows at once."""
    m, f = integers(base), reals(base)
    last, instants, leaves = m[at.EVENTS] + events, m[at.INSTANTS], m[at.LEAVES]
    while not m[at.ATTENTION]:
        key = m[m[at.TREE] + 1]
        if key >= at.NEVER:
            return at.ABSORBED
        number = key & (leaves - 1)
        if number < instants:
            m[at.STREAK] += 1
            if m[at.STREAK] > LONGEST_STREAK + 8 * m[at.FRESH]:
                m[at.FIRED] = number
                return at.TRAPPED
            set_leaf(base, leaves + number, at.NEVER)
            m[at.HAND] = 0
        else:
            pool = m[at.HEADERS] + at.HEADER * (number - instants)
            due = f[pool + at.DUE]
            if not 0 < f[pool + at.SPEED] < math.inf:
                m[at.FIRED] = number
                return at.BAD_SPEED
            if m[at.EVENTS] >= last:
                return at.SPENT
            if (f[at.NOW] + 1 if m[at.DISCRETE] else due) > until + f[at.TIE]:
                return at.UNTIL
            if due - f[at.TIME] > f[at.TIE]:
                f[at.TIME] = due
            f[at.NOW] = f[at.NOW] + 1 if m[at.DISCRETE] else f[at.TIME]
            m[at.EVENTS] += 1
            m[pool + at.FIRINGS] += 1
            m[at.FIRED], m[at.STREAK] = number, 0
            m[at.HAND] = integers(m[pool + at.HEAP])[1] & at.JOB
        _invoke(base, number)
    return at.ATTEND


@kernel
def close_books(base: int) -> None:
    book(base)


@kernel
def move_origin(base: int, least_tick: float) -> None:
    """Let the present be the time 0, so that rounding does not grow with the length of a run.

    With a `least_tick`, times that differ by rounding alone count as one instant.
    """
    m, f = integers(base), reals(base)
    settle(base)
    now = f[at.NOW]
    for column in range(m[at.SUMS]):
        f[m[at.SINCE] + column] = 0.0
    for field in range(m[at.FIELDS], m[at.FIELDS] + m[at.TIME_FIELDS]):
        for slot in range(m[at.WIDTH] + m[field], m[at.FRESH] * m[at.WIDTH], m[at.WIDTH]):
            reals(m[at.RECORDS])[slot] -= now
    if least_tick:
        f[at.TICK] = max(least_tick, f[at.TIME] * m[at.LEAVES] * 2.0**-49)
        f[at.TIE] = f[at.TICK] * m[at.LEAVES]
    for pool in range(m[at.HEADERS], m[at.HEADERS] + at.HEADER * m[at.CLOCKS], at.HEADER):
        passed = reading(base, pool)
        for index in range(m[pool + at.SIZE]):
            reals(m[pool + at.HEAP])[2 * index] -= passed
        f[pool + at.READING] = f[pool + at.SET] = 0.0
        schedule(base, pool)
    f[at.ORIGIN] += now
    f[at.NOW] = f[at.TIME] = 0.0
