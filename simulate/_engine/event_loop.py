"""The event loop. Each kernel takes the address of a machine's memory; see _compiler/layout.py.

A small model computes all its rates at each event: the direct method of Gillespie, "Exact stochastic
simulation of coupled chemical reactions". A large one keeps the rate of each channel, recomputes those that
read what a firing wrote, and selects by composition and rejection: Slepoy, Thompson and Plimpton, "A
constant-time kinetic Monte Carlo algorithm for simulation of large biochemical reaction networks". Channels
whose rates are within a factor of 2 share a bucket, and are all drawn at the bucket's bound. A rejected draw
is a step that changes nothing. So no sum of rates is ever updated, and none can drift.
"""

import math

from tcgen._kernels.native import call, inline, integers, kernel, reals

from .._compiler import layout as at
from .._compiler.layout import uniform


@inline
def _invoke(base: int, entry: int) -> int:
    m = integers(base)
    return call(m[entry], (base, base + m[entry + 1]))


@inline
def _bucket_for(base: int, slot: int) -> int:
    m, rate = integers(base), reals(base)[slot]
    key = at.BUCKET_OF + ((m[slot] >> 52) & 127)
    bucket = m[key]
    if rate == 0:
        bucket = at.IDLE
    elif not 0 < rate < math.inf:
        bucket = at.BROKEN
    elif bucket == 0:
        bucket = m[key] = m[at.USED]
        m[at.USED] += 1
    return int(bucket)


@inline
def _insert(base: int, channel: int, bucket: int) -> None:
    m = integers(base)
    position = m[at.MEMBERS] + bucket * m[at.CHANNELS] + m[at.COUNTS + bucket]
    m[at.COUNTS + bucket] += 1
    m[position] = channel
    m[m[at.POSITIONS] + channel] = position
    m[m[at.BUCKET] + channel] = bucket


@inline
def _move(base: int, slot: int) -> None:
    """Put a channel whose rate has changed into its new bucket. The old one's last fills the gap."""
    m, f = integers(base), reals(base)
    channel, bucket = slot - m[at.RATES], _bucket_for(base, slot)
    old, position = m[m[at.BUCKET] + channel], m[m[at.POSITIONS] + channel]
    m[at.COUNTS + old] -= 1
    last = m[m[at.MEMBERS] + old * m[at.CHANNELS] + m[at.COUNTS + old]]
    m[position] = last
    m[m[at.POSITIONS] + last] = position
    _insert(base, channel, bucket)
    f[at.BOUNDS + bucket] = max(f[at.BOUNDS + bucket], f[slot])


@kernel
def restart(base: int) -> None:
    """Begin at time 0 in the state that the memory holds. What follows depends on it and the stream alone."""
    m, f = integers(base), reals(base)
    f[at.CLOCK] = 0.0
    m[at.LOGGED] = m[at.REFUSED] = 0
    for column in range(m[at.COLUMNS]):
        f[m[at.AREAS] + column] = f[m[at.SINCE] + column] = 0.0
    if m[at.SCAN]:
        return
    # Cells come after all that they read, so one pass is enough.
    for number in range(m[m[at.READERS] + m[at.RATES] - at.STATE]):
        _invoke(base, m[at.REFRESHES] + 2 * number)
    for slot in range(at.COUNTS, at.STATE):
        m[slot] = 0
    m[at.USED] = 2
    for channel in range(m[at.CHANNELS]):
        bucket = _bucket_for(base, m[at.RATES] + channel)
        _insert(base, channel, bucket)
        f[at.BOUNDS + bucket] = max(f[at.BOUNDS + bucket], f[m[at.RATES] + channel])


@kernel
def settle(base: int) -> None:
    """Bring the terms' values and areas up to date."""
    m, f = integers(base), reals(base)
    if m[at.SCAN]:
        _invoke(base, m[at.OBSERVE])
        return
    for term in range(m[at.TERMS]):
        held = f[at.CLOCK] - f[m[at.SINCE] + term]
        if held > 0:
            f[m[at.AREAS] + term] += f[m[at.VALUES] + term] * held
        f[m[at.SINCE] + term] = f[at.CLOCK]


@kernel
def advance(base: int, events: int, until: float, low: float, high: float, clock: int) -> int:
    """Fire at most `events` events, and return why it ended.

    It is STOPPED in the first state, the present one included, whose watched value is not in [low, high), and
    DUE when the next event would come after `until`. Then the clock stays at the last event.
    """
    f = reals(base)
    f[at.LOW], f[at.HIGH] = low, high
    if integers(base)[at.SCAN]:
        return _advance_small(base, events, until, clock)
    return _advance_large(base, events, until, clock)


@kernel
def _advance_small(base: int, events: int, until: float, clock: int) -> int:
    m, f = integers(base), reals(base)
    scan, operands, fires = m[m[at.SCAN]], base + m[m[at.SCAN] + 1], m[at.FIRES]
    f[at.STEP] = 1.0
    done = chosen = 0
    while done < events:
        if clock == at.RANDOM_TIMES:
            f[at.STEP] = -math.log(1 - uniform(base))
        f[at.LEFT] = until - f[at.CLOCK]
        chosen = call(scan, (base, operands, uniform(base)))
        if chosen < 0:
            break
        if chosen != at.FUSED:
            m[at.FIRED] = chosen
            m[at.LOGGED] = _invoke(base, fires + 2 * chosen)
        done += 1
    m[at.EVENTS] += done
    if chosen == at.MISFIRE:  # the class's own routine leaves the log from which the fault is explained
        m[at.LOGGED] = _invoke(base, fires + 2 * m[at.FIRED])
        return at.FAULT
    if chosen >= 0:
        f[at.LEFT] = -1.0  # it only looks at the last state
        chosen = call(scan, (base, operands, 0.0))
        return at.SPENT if chosen == at.DUE else chosen
    return chosen


@kernel
def _advance_large(base: int, events: int, until: float, clock: int) -> int:
    m, f = integers(base), reals(base)
    last = m[at.EVENTS] + events
    while True:
        if m[at.FAULTY] | m[at.COUNTS + at.BROKEN]:
            return at.FAULT
        if f[at.WATCHED] < f[at.LOW] or f[at.WATCHED] >= f[at.HIGH]:
            return at.STOPPED
        whole = 0.0
        for bucket in range(2, m[at.USED]):
            whole += m[at.COUNTS + bucket] * f[at.BOUNDS + bucket]
            f[at.SUMS + bucket] = whole
        if whole == 0:
            return at.ABSORBED
        if m[at.EVENTS] >= last:
            return at.SPENT
        channel, held = _draw(base, whole, clock)
        if held > until - f[at.CLOCK]:
            return at.DUE
        f[at.CLOCK] += held
        chosen, end = m[m[at.GROUPS] + channel], m[m[at.GROUPS] + channel + 1]
        if end - chosen > 1:
            point, size = uniform(base), end - chosen
            while size > 1:
                half = size >> 1
                chosen += half * (f[m[at.SHARES] + chosen + half - 1] <= point)
                size -= half
        m[at.FIRED] = chosen
        m[at.LOGGED] = _invoke(base, m[at.FIRES] + 2 * chosen)
        plan, end = m[m[at.PLANS] + chosen], m[m[at.PLANS] + chosen + 1]
        if plan < end:
            _cascade(base, plan, (end - plan) >> 1)
        m[at.EVENTS] += 1
        if not _propagate(base):
            return at.FAULT


@kernel
def _cascade(base: int, plan: int, stages: int) -> None:
    """Visit a firing's stages as far as its changes reach. See _compiler/cascades.py for the plan."""
    m = integers(base)
    reach, stage = stages if m[at.TRIGGERED] else m[plan], 0
    while stage < reach:
        stage += 1
        logged = _invoke(base, m[at.STAGES] + 2 * m[plan + 2 * stage - 1])
        if logged > m[at.LOGGED]:
            m[at.LOGGED], reach = logged, max(reach, m[plan + 2 * stage])


@inline
def _draw(base: int, whole: float, clock: int) -> tuple[int, float]:
    """The channel that fires next, and the time until then."""
    m, f = integers(base), reals(base)
    steps, rejected = 0.0, 0
    while True:
        steps += -math.log(1 - uniform(base)) if clock == at.RANDOM_TIMES else 1.0
        bucket = 2
        if m[at.USED] > 3:
            point = uniform(base) * whole
            for other in range(2, m[at.USED] - 1):
                bucket += f[at.SUMS + other] <= point
        # The whole part of this number picks a seat, and its fraction decides on the rejection.
        place = uniform(base) * m[at.COUNTS + bucket]
        channel = m[m[at.MEMBERS] + bucket * m[at.CHANNELS] + int(place)]
        if (place - int(place)) * f[at.BOUNDS + bucket] < f[m[at.RATES] + channel]:
            return channel, 1.0 if clock == at.STEPS else steps / whole
        rejected += 1
        if rejected % 256 == 0:  # rates that differ by 2^128 share a bucket, and the larger one has left
            tight = _tighten(base)
            steps, whole = steps * tight / whole, tight


@kernel
def _tighten(base: int) -> float:
    """Lower each bucket's bound to its largest rate, and return the sum of all channels' bounds."""
    m, f = integers(base), reals(base)
    whole = 0.0
    for bucket in range(2, m[at.USED]):
        first, bound = m[at.MEMBERS] + bucket * m[at.CHANNELS], 0.0
        for position in range(first, first + m[at.COUNTS + bucket]):
            bound = max(bound, f[m[at.RATES] + m[position]])
        whole += m[at.COUNTS + bucket] * bound
        f[at.BOUNDS + bucket], f[at.SUMS + bucket] = bound, whole
    return whole


@inline
def _propagate(base: int) -> bool:
    """Recompute what reads the logged components. False if the firing was at fault."""
    m = integers(base)
    log, agenda, queued = m[at.LOG], m[at.AGENDA], m[at.QUEUED] - at.STATE
    fine = m[at.REFUSED] == 0
    waiting = 0
    for entry in range(log, log + m[at.LOGGED], 2):
        slot = m[entry]
        ends = m[at.RANGES] + 2 * (slot - at.STATE)
        fine &= (m[ends] <= m[slot]) & (m[slot] <= m[ends + 1])
        m[agenda + waiting] = slot
        waiting += 1 - m[queued + slot]
        m[queued + slot] = 1
    while waiting:
        waiting -= 1
        slot = m[agenda + waiting]
        m[queued + slot] = 0
        readers = m[at.READERS] + slot - at.STATE
        for number in range(m[readers], m[readers + 1] if fine else 0):
            for entry in range(m[at.OUTPUT], m[at.OUTPUT] + _invoke(base, m[at.REFRESHES] + 2 * number)):
                changed = m[entry]
                if changed >= m[at.RATES]:
                    _move(base, changed)
                elif changed >= at.STATE and not m[queued + changed]:
                    m[queued + changed] = 1
                    m[agenda + waiting] = changed
                    waiting += 1
    return bool(fine)
