"""A chain laid out for vector instructions: by targets, eight at a time, in diagonals.

A transition class adds the same amount to many packed states. So once each level of the breadth-first order
is sorted, neighbouring states are mostly entered from neighbouring states at the same rate, and one entry of
six bytes stands for up to eight transitions. The levels keep their order, which suits Gauss-Seidel.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcgen._base import memory, progress
from tcgen._kernels import team
from tcgen._kernels.native import address_of, kernel, prefetch
from tcgen._space.buffers import Buffer

from ..chain import Chain, Vector
from .simd import WIDTH

#: Entries that a sweep takes at a time.
GROUP = 4
# Levels narrower than this are not worth sorting.
_NARROW = 256
_SLOT_BITS, _BATCH = 9, 256
_RECENT = 2**_SLOT_BITS
# Transitions that a thread takes at a time, and such portions between two looks at Ctrl-C.
_SOME, _ROUND = 2**18, 16
# Legs between two looks at Ctrl-C.
_LEGS = 256
_u: Any = np.uint64
_UNSORTED = np.empty(0, np.uint32)


@dataclass(frozen=True, eq=False)
class Tiles:
    """The transitions of a chain, grouped in tiles of eight target states.

    Here the states have new numbers: state i of the chain is `places[i]`, or still i if that is empty.

    Tile b holds the transitions into the states from 8b on. For each bit j of `masks[k]`, entry k leads from
    the state 8b + j + `shifts[k]` to 8b + j, at the rate numbered `codes[k]`. The tile's entries begin at
    `edges[2b]`; those from `edges[2b + 1]` on have their sources in the tile itself. Those before are a
    multiple of `GROUP`, made up with empty masks.
    """

    size: int
    places: NDArray[np.uint32]
    edges: NDArray[np.int64]
    shifts: NDArray[np.int32]
    masks: NDArray[np.uint8]
    codes: NDArray[Any]

    @classmethod
    def of(cls, chain: Chain) -> "Tiles":
        size = chain.size
        memory.require(16 * size, f"preparing {size:,} states for iteration")
        order, places = _sorted(chain)
        runs = _runs(chain, order, places)
        del order
        some = [
            [each[at : at + _ROUND * _SOME] for each in runs] for at in range(0, len(runs[0]), _ROUND * _SOME)
        ]
        # Counts are kept two places ahead. Their sums then become the edges as the entries are put in.
        edges = np.zeros(2 * -(-size // WIDTH) + 2, np.int64)
        for parts, shifts, masks, codes in some:
            _enter(parts, shifts, masks, codes, edges[2:], shifts[:0], masks[:0], codes[:0])
        idle = -edges[2::2] % GROUP
        edges[2::2] += idle
        np.cumsum(edges, out=edges)
        edges[1:-1:2] += idle
        memory.require(
            int(edges[-1]) * (5 + chain.codes.itemsize), f"preparing {size:,} states for iteration"
        )
        count = edges[-1]
        entries = np.zeros(count, np.int32), np.zeros(count, np.uint8), np.zeros(count, chain.codes.dtype)
        for parts, shifts, masks, codes in some:
            _enter(parts, shifts, masks, codes, edges[1:], *entries)
        return cls(size, places, edges[:-1], *entries)

    @property
    def arrays(self) -> tuple[Any, Any, Any, Any]:
        """The first arguments of a kernel."""
        return self.edges, self.shifts, self.masks, self.codes

    def arranged(self, vector: Vector) -> Vector:
        """A copy of a vector over the chain's states, in the order of the tiles."""
        if not len(self.places):
            return vector.copy()
        result = np.empty_like(vector)
        self._move(vector, result, True)
        return result

    def restored(self, vector: Vector) -> Vector:
        """A copy of a vector over the tiles' states, in the order of the chain."""
        if not len(self.places):
            return vector.copy()
        result = np.empty_like(vector)
        self._move(result, vector, False)
        return result

    def _move(self, plain: Vector, tiled: Vector, inward: bool) -> None:
        team.shared(_move, [(self.places[a:b], plain[a:b], tiled, inward) for a, b in team.pieces(self.size)])

    def chain(self, rates: Vector) -> Chain:
        """The same transitions by rows, between the states as they are numbered here."""
        import scipy.sparse

        entries, lanes = np.nonzero(np.unpackbits(self.masks[:, None], axis=1, bitorder="little"))
        firsts = np.repeat(np.arange(0, self.size, WIDTH, dtype=np.int32), np.diff(self.edges[::2]))
        targets = firsts[entries] + lanes.astype(np.int32)
        ends = targets + self.shifts[entries], targets
        rows = scipy.sparse.csr_array((self.codes[entries], ends), (self.size, self.size))
        return Chain(rows.indptr.astype(np.int64), rows.indices.astype(np.uint32), rows.data, rates)

    @cached_property
    def relay(self) -> tuple[int, NDArray[np.int64], bool]:
        """How threads can share a forward sweep and get just what one would.

        The tiles are cut into legs. This gives the tiles in a leg; for each leg, how many of the first legs
        must be done before it begins; and whether that leaves enough of them free to run side by side.
        """
        count = len(self.edges) // 2
        sample = self.shifts[:: len(self.shifts) // 999 + 1]
        reach = -float(np.median(sample[sample < 0])) if sample.min() < 0 else 0.0
        length = 2 ** int(np.log2(np.clip(reach / 4 / WIDTH, 64, 2048)))
        if len(team.pieces(self.size)) == 1 or reach < 4 * WIDTH * length:
            return 2048, np.arange(-(-count // 2048)), False
        waits = np.zeros(-(-count // length), np.int64)
        for first in range(0, len(waits), _LEGS):
            _waits(self.edges, self.shifts, length.bit_length() - 1, waits, first)
        return length, waits, bool(np.mean(waits < np.arange(len(waits))) > 0.6)


def _sorted(chain: Chain) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    """Sort each breadth-first level by its keys. Return the order and its inverse, or two empty arrays."""
    if chain.keys is None or chain.reach < _NARROW:
        return _UNSORTED, _UNSORTED
    keys, cuts = chain.keys, [0, 1]
    while cuts[-1] < chain.size:
        beyond = int(chain.columns[chain.starts[cuts[-2]] : chain.starts[cuts[-1]]].max()) + 1
        cuts.append(min(max(beyond, cuts[-1] + 1 + len(cuts) // _NARROW), chain.size))
    order, places = np.arange(chain.size, dtype=np.uint32), np.arange(chain.size, dtype=np.uint32)

    def sort(first: int, end: int) -> None:
        own = keys[first:end]
        order[first:end] = first + (own[:, 0].argsort() if own.shape[1] == 1 else np.lexsort(own.T))
        places[order[first:end]] = places[first:end].copy()

    levels = [(first, end) for first, end in pairwise(cuts) if end - first >= _NARROW]
    team.shared(sort, levels)
    return order, places


def _runs(chain: Chain, order: Any, places: Any) -> list[NDArray[Any]]:
    """The entries, roughly in the order of their sources: the part, shift, mask and code of each."""
    kinds = np.uint32, np.int32, np.uint8, chain.codes.dtype

    def out_of(first: int, end: int) -> list[NDArray[Any]]:
        states = order[first:end] if len(order) else np.arange(first, end, dtype=np.uint32)
        firsts, ends = chain.starts[states], chain.starts[1:][states]
        lengths = ends - firsts
        runs = [np.empty(int(lengths.sum()) + 1, kind) for kind in kinds]
        scratch = np.zeros(2 * _RECENT, np.int64), np.empty((3, _BATCH + lengths.max() + _RECENT), np.int64)
        count = _join(firsts, ends, chain.columns, chain.codes, places, first, *scratch, *runs)
        return [each[:count] for each in runs]

    # Unlike many small arrays, these go back to the system when they are dropped.
    buffers, count = [Buffer(kind, 0) for kind in kinds], 0
    step = max(_RECENT, _SOME * chain.size // chain.transitions)
    for done in range(0, chain.size, _ROUND * step):
        progress.status("arranging the transitions for iteration")
        memory.require(
            8 * min(_ROUND * _SOME, chain.transitions), f"preparing {chain.size:,} states for iteration"
        )
        firsts = range(done, min(done + _ROUND * step, chain.size), step)
        found = team.shared(out_of, [(first, min(first + step, chain.size)) for first in firsts])
        old, count = count, count + sum(len(each[0]) for each in found)
        for buffer, parts in zip(buffers, zip(*found, strict=True), strict=True):
            buffer.resize(count)
            np.concatenate(parts, out=buffer.array[old:])
    return [buffer.array for buffer in buffers]


@kernel
def _join(
    firsts: Any,
    ends: Any,
    columns: Any,
    old_codes: Any,
    places: Any,
    first: int,
    recent: Any,
    batch: Any,
    parts: Any,
    shifts: Any,
    masks: Any,
    codes: Any,
) -> int:
    """Merge transitions into entries of up to eight.

    A transition joins the entry in its slot of `recent` if it can, and else drives that entry out.

    Both tables hold an entry as a shift above a part, and a code above a mask. Transitions are looked up a
    batch at a time, so that the cache misses overlap.
    """
    wheres, whats, slots = batch[0], batch[1], batch[2]
    row, count, last = 0, _u(0), len(firsts) - 1
    while row <= last:
        waiting = _u(0)
        while waiting < _u(_BATCH) and row <= last:
            ahead = firsts[_u(min(row + 8, last))]
            prefetch(address_of(columns, ahead))
            prefetch(address_of(old_codes, ahead))
            at, end = _u(firsts[_u(row)]), _u(ends[_u(row)])
            while at < end:
                wheres[waiting] = places[columns[at]] if len(places) else columns[at]
                whats[waiting], slots[waiting] = old_codes[at], first + row
                at, waiting = at + _u(1), waiting + _u(1)
            row += 1
        for at in range(waiting):
            target, code, source = wheres[at], whats[at], slots[at]
            wheres[at] = source - target << 32 | 2 * (target >> 3) + (source >> 3 == target >> 3)
            whats[at] = code << 8 | 1 << (target & 7)
            slots[at] = _u(source - target + (code << 20)) * _u(0x9E3779B97F4A7C15) >> _u(64 - _SLOT_BITS)
        if row > last:  # entries of nothing drive out all the rest
            for slot in range(_RECENT):
                wheres[waiting], whats[waiting], slots[waiting] = 0, 0, slot
                waiting += _u(1)
        out = _u(0)
        for at in range(waiting):
            where, what, slot = wheres[at], whats[at], _u(2 * slots[at])
            wheres[out], whats[out] = old_where, old_what = recent[slot], recent[slot + _u(1)]
            joins = np.int64((where ^ old_where) | (what ^ old_what) >> 8 == 0)
            recent[slot], recent[slot + _u(1)] = where, what | old_what & -joins
            out += _u(1 - joins)
        for at in range(out):
            parts[count], shifts[count] = wheres[at], wheres[at] >> 32
            masks[count], codes[count] = whats[at], whats[at] >> 8
            count += _u(whats[at] != 0)
    return int(np.int64(count))


@kernel
def _enter(
    parts: Any,
    new_shifts: Any,
    new_masks: Any,
    new_codes: Any,
    cursors: Any,
    shifts: Any,
    masks: Any,
    codes: Any,
) -> None:
    """Put entries in their places; or, with no room for them, only count them."""
    for at in range(len(parts)):
        place = _u(cursors[parts[at]])
        cursors[parts[at]] += 1
        if len(shifts):
            shifts[place], masks[place], codes[place] = new_shifts[at], new_masks[at], new_codes[at]


@kernel
def _move(places: Any, plain: Any, tiled: Any, inward: bool) -> None:
    for at in range(len(places)):
        if inward:
            tiled[places[at]] = plain[at]
        else:
            plain[at] = tiled[places[at]]


@kernel
def _waits(edges: Any, shifts: Any, bits: int, waits: Any, first: int) -> None:
    """Record which legs must wait for which: of two that share a transition, the later for the earlier."""
    linked = np.zeros(len(waits) + 2, np.bool_)  # with a place on either side, for lanes that are left out
    for leg in range(first, min(first + _LEGS, len(waits))):
        for tile in range(leg << bits, min(leg + 1 << bits, len(edges) // 2)):
            for entry in range(_u(edges[2 * tile]), _u(edges[2 * tile + 1])):
                source = WIDTH * tile + shifts[entry]
                linked[_u((source >> bits + 3) + 1)] = linked[_u((source + WIDTH - 1 >> bits + 3) + 1)] = True
        for other in range(len(waits)):
            if linked[other + 1] and other != leg:
                linked[other + 1] = False
                waits[max(leg, other)] = max(waits[max(leg, other)], min(leg, other) + 1)
        linked[leg + 1] = False
