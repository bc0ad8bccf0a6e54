"""The inner loop of the breadth-first search. explore.py gives it room and reads its status.

It has two stages: one expands states to their targets and rates, and the other locates the targets.

A slot of the hash table holds the top 32 bits of a state's hash above the state's number plus one; 0 is
empty. The bucket follows from those same bits, so the table doubles in one pass that never reads a state.

A branch that waits for memory stalls all that follows it. So the transitions of a batch go through several
short passes without branches, whose cache misses overlap; only those that are left over probe the table
and may be entered. Indices are unsigned throughout, which spares numba's test for negative ones.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from tcgen._kernels.native import address_of, call, inline, kernel, prefetch

FINISHED, PAUSED, NEEDS_ROOM, NEEDS_RATES, FAULT = range(5)
#: The entries of `tally`: states expanded, states found, transitions stored, distinct rates, rates added up.
DONE, FOUND, STORED, RATES, MERGED = range(5)
EXPAND, LOCATE, BOTH = range(3)
#: Transitions that are looked up together.
BATCH = 256
#: How full the table may become: half, and a little more for the states that a chunk might add.
LOAD = 17 / 32

_u: Any = np.uint64
_ZERO, _ONE, _HALF, _LOW = _u(0), _u(1), _u(32), _u(2**32 - 1)
_MIX, _STIR = _u(0x9E3779B97F4A7C15), _u(0xD6E8FEB86659FD93)
# A bucket fills one cache line.
_BUCKET, _BATCH = _u(8), _u(BATCH)

Words = NDArray[np.uint64]


class Chunk(NamedTuple):
    """Transitions on their way from one stage to the next. `span` is where they begin, and their number."""

    targets: Words
    tags: NDArray[np.uint32]
    span: Words
    numbers: Words
    left_over: Words

    @classmethod
    def of(cls, size: int, words: int) -> "Chunk":
        span, numbers, left_over = (np.zeros(length, np.uint64) for length in (2, BATCH, BATCH + 1))
        return cls(np.empty(size * words, np.uint64), np.empty(size, np.uint32), span, numbers, left_over)


@inline
def _hash(array: Words, first: Any, words: Any) -> Any:
    value = array[first] * _MIX
    for word in range(_ONE, words):
        value = (value ^ (value >> _HALF) ^ array[first + word]) * _MIX
    return ((value ^ (value >> _HALF)) * _STIR) >> _HALF


@inline
def _home(tag: Any, slots: Any) -> Any:
    """The first slot of a tag's bucket."""
    return (tag * slots >> _HALF) & ~(_BUCKET - _ONE)


@inline
def _difference(states: Words, state: Any, targets: Words, target: Any, words: Any) -> Any:
    """0 if the two are equal."""
    bits = states[state * words] ^ targets[target * words]
    for word in range(_ONE, words):
        bits |= states[state * words + word] ^ targets[target * words + word]
    return bits


@intrinsic  # type: ignore[untyped-decorator]
def _scan(_: Any, bucket: Any, tag: Any) -> Any:
    """The position in a bucket of the first slot that is empty or has the tag, or else of its last slot."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        size, word = int(_BUCKET), ir.IntType(64)
        vector, bits = ir.VectorType(word, size), ir.IntType(size)
        entries = builder.load(builder.bitcast(values[0], vector.as_pointer()), align=8)
        wanted = vector(None)
        for lane in range(size):
            wanted = builder.insert_element(wanted, values[1], word(lane))
        same = builder.icmp_unsigned("==", builder.lshr(entries, vector([32] * size)), wanted)
        hits = builder.bitcast(builder.or_(same, builder.icmp_unsigned("==", entries, vector(None))), bits)
        hits = builder.or_(builder.zext(hits, word), word(1 << size - 1))
        return builder.cttz(hits, ir.IntType(1)(1))

    return types.uint64(bucket, tag), generate


@kernel
def search(
    stages: int, last: int, limit: int, width: int | None, tally: Words, chunk: Chunk, rows: Any, known: Any
) -> int:
    """Run the `stages` on a chunk of at most `limit` transitions; or `BOTH` in turn, until `last` are done.

    The two stages share no array that both write, so two threads can run them on different chunks.
    `width` is the words in a state; None stands for 1, and gets code of its own.
    """
    states, table, columns = known
    words = _ONE if width is None else _u(width)
    if stages == BOTH and tally[FOUND] == 1:
        tag = _hash(states, _ZERO, words)
        table[_home(tag, _u(len(table)))] = tag << _HALF | _ONE
    while True:
        status = PAUSED
        if stages == BOTH:
            room = min(_u(len(states)) // words, _u(len(table) * LOAD))
            if tally[DONE] == tally[FOUND]:
                return FINISHED
            if tally[FOUND] + _u(limit) > room or tally[STORED] + _u(limit) > _u(len(columns)):
                return NEEDS_ROOM
        if stages != LOCATE:
            stop = min(_u(last), tally[FOUND]) if stages == BOTH else _u(last)
            status = _expand(words, stop, _u(limit), tally, chunk, rows, states)
        if stages != EXPAND:
            _locate(words, tally, chunk, states, table, columns)
        if stages != BOTH or status != PAUSED or tally[DONE] >= _u(last):
            return status


@inline
def _expand(words: Any, last: Any, limit: Any, tally: Words, chunk: Chunk, rows: Any, states: Words) -> int:
    """Write the rows of the next states but for their columns; the targets and their tags go in `chunk`."""
    targets, tags, span, _, _ = chunk
    successors, reals, starts, codes, rates, rate_table, fresh, rate_bits, recent = rows
    rate_slots, widest, last_recent = _u(len(rate_table)), _u(len(fresh)), _u(len(recent) - 1)
    done, first, known_rates, end, status = tally[DONE], tally[STORED], tally[RATES], _ZERO, PAUSED
    while done < last and end + widest <= limit:
        outputs = address_of(targets, end * words), address_of(fresh, 0)
        count = call(
            successors, (address_of(states, done * words), address_of(reals, 0), outputs[0], outputs[1])
        )
        if count < 0:
            status = FAULT
            break
        row = end
        for number in range(_u(count)):
            at = row + number
            if _difference(states, done, targets, at, words) == 0:
                continue
            # Two classes may lead to one target. `recent` is a hash table of this row's transitions, in
            # which those of earlier rows count as empty slots.
            tag, place = _hash(targets, at * words, words), end
            slot = tag & last_recent
            while recent[slot] > first + row:
                earlier = recent[slot] - first - _ONE
                if tags[earlier] == tag and _difference(targets, earlier, targets, at, words) == 0:
                    place = earlier
                    fresh[number] += rates[codes[first + earlier]]
                    tally[MERGED] += _ONE
                    break
                slot = (slot + _ONE) & last_recent
            recent[slot] = first + place + _ONE

            slot = (rate_bits[number] * _MIX >> _HALF) * rate_slots >> _HALF
            while rate_table[slot] != 0 and rates[_u(rate_table[slot]) - _ONE] != fresh[number]:
                slot = (slot + _ONE) & (rate_slots - _ONE)
            if rate_table[slot] == 0:
                if known_rates == _u(len(rates)):
                    status = NEEDS_RATES
                    break
                rates[known_rates] = fresh[number]
                known_rates += _ONE
                rate_table[slot] = known_rates
            codes[first + place], tags[place] = _u(rate_table[slot]) - _ONE, tag
            if place != at:
                for word in range(words):
                    targets[place * words + word] = targets[at * words + word]
            end += _u(place == end)
        if status == NEEDS_RATES:
            end = row
            break
        done += _ONE
        starts[done] = first + end
    span[0], span[1] = first, end
    tally[DONE], tally[STORED], tally[RATES] = done, first + end, known_rates
    return status


@inline
def _locate(words: Any, tally: Words, chunk: Chunk, states: Words, table: Words, columns: Any) -> None:
    """Give each target in `chunk` its number as its column, and enter those that are new."""
    targets, tags, span, numbers, left_over = chunk
    slots, found, first = _u(len(table)), tally[FOUND], span[0]
    for begin in range(_ZERO, span[1], _BATCH):
        end = min(begin + _BATCH, span[1])
        for at in range(begin, end):
            prefetch(address_of(table, _home(_u(tags[at]), slots)))
        # A guess at each target's number. It is a valid number even where the state is new.
        for at in range(begin, end):
            slot = _home(_u(tags[at]), slots)
            entry = table[slot + _scan(address_of(table, slot), _u(tags[at]))]
            numbers[at - begin] = (entry & _LOW) - _u(entry != 0)
            prefetch(address_of(states, numbers[at - begin] * words))
        misses = _ZERO
        for at in range(begin, end):
            columns[first + at], left_over[misses] = numbers[at - begin], at
            misses += _u(_difference(states, numbers[at - begin], targets, at, words) != 0)
        for miss in range(misses):
            at = left_over[miss]
            tag = _u(tags[at])
            slot = _home(tag, slots)
            slot += _scan(address_of(table, slot), tag)
            # The target is stored as if it were new, so an empty slot stands for a state that equals it.
            states[found * words] = targets[at * words]
            for word in range(_ONE, words):
                states[found * words + word] = targets[at * words + word]
            while True:
                new = _u(table[slot] == 0)
                entry = table[slot] | -new & (tag << _HALF | found + _ONE)
                number = (entry & _LOW) - _ONE
                if entry >> _HALF == tag and _difference(states, number, targets, at, words) == 0:
                    break
                slot = (slot + _ONE) & (slots - _ONE)
            table[slot], columns[first + at] = entry, number
            found += new
    tally[FOUND] = found


@kernel
def rehash(entries: Words, table: Words) -> None:
    """Move a stretch of a smaller table's slots into `table`."""
    slots = _u(len(table))
    used = _ZERO
    for entry in entries:
        entries[used] = entry
        used += _u(entry != 0)
    for entry in entries[:used]:
        slot = _home(entry >> _HALF, slots)
        slot += _scan(address_of(table, slot), entry >> _HALF)
        while table[slot] != 0:
            slot = (slot + _ONE) & (slots - _ONE)
        table[slot] = entry


@kernel
def index_rates(bits: Words, rate_table: NDArray[np.uint32]) -> None:
    """Enter distinct rates, seen as integers, into an empty table."""
    slots = _u(len(rate_table))
    for code in range(len(bits)):
        slot = (bits[code] * _MIX >> _HALF) * slots >> _HALF
        while rate_table[slot] != 0:
            slot = (slot + _ONE) & (slots - _ONE)
        rate_table[slot] = code + 1
