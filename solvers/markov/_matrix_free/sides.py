"""The links and patterns as the kernel reads them: by the block that they enter, or that they leave."""

from typing import Any, NamedTuple

import numpy as np

from tcgen._kernels.native import kernel

from .._steady.chain import Vector
from .links import Links, Pattern

#: The forms of a pattern. Its items are, for each entry, a state of the block and one of the other block; for
#: each run of neighbours, which may be the whole block, those and its length; and for a link within a block,
#: `ABREAST` states at a time with the number of entries in their rows, and then the states that those rows
#: read.
SCATTERED, RUNS, WHOLE, ROWS = range(4)
ABREAST = 4
#: Runs are used if they are this long on average.
_RUN = 4


class Side(NamedTuple):
    """The links of each block begin at `firsts`. Each has the other block, and a kind.

    A kind has a factor and a shape of five numbers: its form, and where its items and its rates begin and
    end. A state sums at most `widest` terms.
    """

    firsts: Any
    others: Any
    kinds: Any
    factors: Vector
    shapes: Any
    items: Any
    rates: Vector
    widest: int


class Leaving(NamedTuple):
    """The rates of leaving a block's states: a constant, and multiples of some vectors, which many share."""

    constants: Vector
    firsts: Any
    kinds: Any
    factors: Vector
    places: Any
    vectors: Vector


def side_of(links: Links, incoming: bool) -> Side:
    own, other = (links.targets, links.sources) if incoming else (links.sources, links.targets)
    kinds = 2 * links.kinds + (own == other)
    shapes, widths = np.zeros((2 * len(links.terms), 5), np.uint64), np.zeros(2 * len(links.terms))
    known: dict[tuple[int, int], tuple[Any, int]] = {}
    items, rates, counts = [np.empty(0, np.uint16)], [np.empty(0)], [0, 0]
    index = np.uint16 if links.cut.widths.max() < 2**16 else np.uint32
    for kind in np.flatnonzero(np.bincount(kinds)).tolist():
        if (key := (links.terms[kind // 2][0], kind % 2)) not in known:
            pattern = links.patterns[key[0]]
            ends = (pattern.targets, pattern.sources) if incoming else (pattern.sources, pattern.targets)
            form, its_items, its_rates = (_rows if kind % 2 else _runs)(pattern, *ends)
            before, counts = counts, [counts[0] + its_items.size, counts[1] + len(its_rates)]
            known[key] = (form, *before, *counts), np.bincount(ends[0]).max()
            items.append(its_items.astype(index).ravel())
            rates.append(its_rates)
        shapes[kind], widths[kind] = known[key]
    order = np.argsort(own, kind="stable")
    return Side(
        _firsts(own, links),
        other[order],
        kinds[order].astype(np.uint32),
        np.repeat([float(factor) for _, factor in links.terms], 2),
        shapes.ravel(),
        np.concatenate(items, dtype=index),
        np.concatenate(rates),
        int(np.bincount(own, widths[kinds]).max(initial=0)),
    )


def leaving_of(links: Links) -> Leaving:
    constants, places = np.zeros(len(links.patterns)), np.full(len(links.patterns), -1)
    vectors, size = dict[bytes, int](), 0
    for number, each in enumerate(links.patterns):
        sums = np.bincount(each.sources, each.rates, each.width)
        if (sums == sums[0]).all():
            constants[number] = sums[0]
        else:
            places[number] = vectors.setdefault(sums.tobytes(), size)
            size += each.width * (places[number] == size)
    patterns = np.array([each for each, _ in links.terms], np.int64)
    factors = np.array([factor for _, factor in links.terms], float)
    uneven = places[patterns][links.kinds] >= 0
    return Leaving(
        np.bincount(links.sources, (constants[patterns] * factors)[links.kinds], len(links.cut.nodes)).astype(
            float
        ),
        _firsts(links.sources[uneven], links),
        links.kinds[uneven],
        factors,
        places[patterns],
        np.frombuffer(b"".join(vectors)),
    )


def _firsts(blocks: Any, links: Links) -> Any:
    return np.concatenate([[0], np.cumsum(np.bincount(blocks, minlength=len(links.cut.nodes)))]).astype(
        np.uint64
    )


def _runs(pattern: Pattern, own: Any, other: Any) -> tuple[int, Any, Vector]:
    follows = (np.diff(own) == 1) & (np.diff(other) == 1) & (np.diff(pattern.rates) == 0)
    firsts = np.flatnonzero(np.append(True, ~follows))
    if len(own) < _RUN * len(firsts):
        return SCATTERED, np.column_stack([own, other]), pattern.rates
    lengths = np.diff(firsts, append=len(own))
    form = WHOLE if len(firsts) == 1 and len(own) == pattern.width == pattern.target_width else RUNS
    return form, np.column_stack([own[firsts], other[firsts], lengths]), pattern.rates[firsts]


def _rows(pattern: Pattern, own: Any, other: Any) -> tuple[int, Any, Vector]:
    """The rows in fronts, within which none reads another. They give what the natural order gives.

    Each group's length stands at both of its ends, so that the groups can be read backwards too.
    """
    lengths = np.bincount(own, minlength=pattern.width)
    lesser, greater = np.minimum(own, other), np.maximum(own, other)
    by_end, by_row = np.argsort(greater), np.argsort(own, kind="stable")
    depths = _depths(lesser[by_end], greater[by_end], pattern.width)
    rows = np.lexsort((-lengths, depths))
    starts = np.cumsum(lengths) - lengths
    room = ABREAST * (len(own) + 2 * pattern.width)
    items, rates = np.empty(room, np.uint32), np.empty(room)
    used, entries = _grouped(
        rows, depths, starts, lengths, other[by_row], pattern.rates[by_row], items, rates
    )
    return ROWS, items[:used], rates[:entries].copy()


@kernel
def _depths(lesser: Any, greater: Any, width: int) -> Any:
    depths = np.zeros(width, np.int64)
    for at in range(len(lesser)):
        depths[greater[at]] = max(depths[greater[at]], depths[lesser[at]] + 1)
    return depths


@kernel
def _grouped(
    rows: Any, depths: Any, starts: Any, lengths: Any, others: Any, given: Vector, items: Any, rates: Vector
) -> tuple[int, int]:
    """A short group repeats its last row, and a short row is filled with zeros."""
    first = used = entries = 0
    while first < len(rows):
        last, length = first, lengths[rows[first]]
        while last + 1 < min(first + ABREAST, len(rows)) and depths[rows[last + 1]] == depths[rows[first]]:
            last += 1
        items[used] = items[used + 1 + ABREAST * (length + 1)] = length
        for lane in range(ABREAST):
            row = items[used + 1 + lane] = rows[min(first + lane, last)]
            for entry in range(length):
                real = entry < lengths[row]
                items[used + 1 + ABREAST * (entry + 1) + lane] = others[starts[row] + entry] if real else row
                rates[entries + ABREAST * entry + lane] = given[starts[row] + entry] if real else 0.0
        first = last + 1
        used, entries = used + 2 + ABREAST * (length + 1), entries + ABREAST * length
    return used, entries
