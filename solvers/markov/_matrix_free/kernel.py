"""The loop over the blocks, which all products and sweeps share."""

from typing import Any

import numpy as np

from tcgen._kernels.native import address_of, inline, kernel, prefetch

from .._steady.chain import Vector
from .._steady.products import simd
from .sides import ABREAST, ROWS, RUNS, SCATTERED, WHOLE

#: What a pass does: it sweeps in one direction; or it only sums, over all neighbours or over the earlier
#: ones.
FORWARD, BACKWARD, SUMS, EARLIER = range(4)

_u: Any = np.uint64
_ZERO, _ONE, _TWO, _THREE, _FOUR, _FIVE, _LANES = map(_u, (0, 1, 2, 3, 4, 5, simd.WIDTH))
_STEP, _AHEAD = _FOUR * _LANES, _u(128)
assert ABREAST == _FOUR


@kernel
def run(
    tables: Any, first: int, end: int, mode: int, change: Any, x: Vector, sums: Vector, leaving: Vector
) -> None:
    """Go through a range of blocks. `sums` and `leaving` are longer than needed by the width of a register.

    A sweep moves each entry by a weight times the change that would balance it. The `change` is that weight,
    what is added to every entry, and one state with what is added to it. The other modes leave the sum and
    the rate of leaving of each state in those two arrays.
    """
    starts, (firsts, others, kinds, factors, shapes, items, rates, _), exits, most_links = tables
    constants, exit_firsts, exit_kinds, exit_factors, places, vectors = exits
    offsets, scales = np.empty(most_links, np.uint64), np.empty(most_links)
    weight, everywhere, anchor, extra = change
    for step in range(first, end):
        block = first + end - 1 - step if mode == BACKWARD else step
        base, width = _u(starts[block]), _u(starts[block + 1] - starts[block])
        at = base - _u(starts[first]) if mode >= SUMS else _ZERO
        whole, inner = _ZERO, -1
        for link in range(firsts[block], firsts[block + 1]):
            kind, other = _u(kinds[link]), _u(starts[others[link]])
            if shapes[_FIVE * kind] == WHOLE and (other < base or mode != EARLIER):
                offsets[whole] = other + items[shapes[_FIVE * kind + _ONE] + _ONE]
                scales[whole], whole = factors[kind] * rates[shapes[_FIVE * kind + _TWO]], whole + _ONE
        end_of_exits = whole
        for link in range(exit_firsts[block], exit_firsts[block + 1]):
            offsets[end_of_exits], scales[end_of_exits] = (
                places[exit_kinds[link]],
                exit_factors[exit_kinds[link]],
            )
            end_of_exits += _ONE
        # One loop reads all whole blocks, so that they come from memory at the same time.
        quick = width - width % _STEP
        for state in range(_ZERO, quick, _STEP):
            _add_up(sums, at + state, 0.0, x, state, offsets, scales, _ZERO, whole)
            _add_up(
                leaving, at + state, constants[block], vectors, state, offsets, scales, whole, end_of_exits
            )
        for state in range(quick, width, _LANES):
            mask, flow, out = _mask(width - state), simd.splat(0.0), simd.splat(constants[block])
            for term in range(whole):
                flow = simd.times_plus(scales[term], simd.load(x, offsets[term] + state, mask), flow)
            for term in range(whole, end_of_exits):
                out = simd.times_plus(scales[term], simd.load(vectors, offsets[term] + state, mask), out)
            simd.store(sums, at + state, simd.ALL, flow)
            simd.store(leaving, at + state, simd.ALL, out)
        for link in range(firsts[block], firsts[block + 1]):
            kind, other = _u(kinds[link]), _u(starts[others[link]])
            form, item, factor = shapes[_FIVE * kind], shapes[_FIVE * kind + _ONE], factors[kind]
            if other > base and mode == EARLIER:
                continue
            entries = range(shapes[_FIVE * kind + _TWO], shapes[_FIVE * kind + _FOUR])
            if form == RUNS:
                for entry in entries:
                    to, start = at + _u(items[item]), other + _u(items[item + _ONE])
                    _add(sums, to, factor * rates[entry], x, start, _u(items[item + _TWO]))
                    item += _THREE
            elif form == SCATTERED:
                for entry in entries:
                    sums[at + _u(items[item])] += factor * rates[entry] * x[other + _u(items[item + _ONE])]
                    item += _TWO
            elif form == ROWS:
                inner = int(kinds[link])
        if mode < SUMS:
            for state in range(_ZERO, width, _LANES):
                share = simd.over(weight, simd.load(leaving, state, simd.ALL))
                kept = simd.times_plus(
                    1 - weight, simd.load(x, base + state, _mask(width - state)), weight * everywhere
                )
                simd.store(leaving, state, simd.ALL, share)
                simd.store(
                    sums, state, simd.ALL, simd.times_plus(simd.load(sums, state, simd.ALL), share, kept)
                )
            if starts[block] <= anchor < starts[block + 1]:
                sums[_u(anchor) - base] += weight * extra
        if inner >= 0:
            _rows(shapes, _FIVE * _u(inner), factors[inner], items, rates, mode, x, base, sums, at, leaving)
        elif mode < SUMS:
            for state in range(width):
                x[base + state] = sums[state]


@inline
def _mask(left: Any) -> Any:
    return (_ONE << min(left, _LANES)) - _ONE


@inline
def _add_up(
    sums: Vector,
    to: Any,
    constant: float,
    x: Vector,
    state: Any,
    offsets: Any,
    scales: Vector,
    first: Any,
    end: Any,
) -> None:
    """Store a constant plus some multiples of `_STEP` entries."""
    a = b = c = d = simd.splat(constant)
    for term in range(first, end):
        start, scale = offsets[term] + state, scales[term]
        for ahead in range(_ZERO, _STEP, _LANES):
            prefetch(address_of(x, start + ahead + _AHEAD))
        a = simd.times_plus(scale, simd.load(x, start, simd.ALL), a)
        b = simd.times_plus(scale, simd.load(x, start + _LANES, simd.ALL), b)
        c = simd.times_plus(scale, simd.load(x, start + _TWO * _LANES, simd.ALL), c)
        d = simd.times_plus(scale, simd.load(x, start + _THREE * _LANES, simd.ALL), d)
    simd.store(sums, to, simd.ALL, a)
    simd.store(sums, to + _LANES, simd.ALL, b)
    simd.store(sums, to + _TWO * _LANES, simd.ALL, c)
    simd.store(sums, to + _THREE * _LANES, simd.ALL, d)


@inline
def _add(sums: Vector, to: Any, factor: float, x: Vector, start: Any, length: Any) -> None:
    for state in range(_ZERO, length, _LANES):
        terms = simd.load(x, start + state, _mask(length - state))
        simd.store(
            sums, to + state, simd.ALL, simd.times_plus(factor, terms, simd.load(sums, to + state, simd.ALL))
        )


@inline
def _rows(
    shapes: Any,
    shape: Any,
    factor: float,
    items: Any,
    rates: Vector,
    mode: int,
    x: Vector,
    base: Any,
    sums: Vector,
    at: Any,
    shares: Vector,
) -> None:
    item, rate, item_end, rate_end = (
        shapes[shape + _ONE],
        shapes[shape + _TWO],
        shapes[shape + _THREE],
        shapes[shape + _FOUR],
    )
    while item < item_end:
        if mode == BACKWARD:
            length = _u(items[item_end - _ONE])
            item_end, rate_end = item_end - _FOUR * length - _u(6), rate_end - _FOUR * length
            head, entry = item_end, rate_end
        else:
            length, head, entry = _u(items[item]), item, rate
            item, rate = item + _FOUR * length + _u(6), rate + _FOUR * length
        p, q, r, s = (
            _u(items[head + _ONE]),
            _u(items[head + _TWO]),
            _u(items[head + _THREE]),
            _u(items[head + _FOUR]),
        )
        a = b = c = d = 0.0
        read, stop = head + _FIVE, entry + _FOUR * length
        if mode == EARLIER:
            while entry < stop:
                a += rates[entry] * x[base + _u(items[read])] * (items[read] < p)
                b += rates[entry + _ONE] * x[base + _u(items[read + _ONE])] * (items[read + _ONE] < q)
                c += rates[entry + _TWO] * x[base + _u(items[read + _TWO])] * (items[read + _TWO] < r)
                d += rates[entry + _THREE] * x[base + _u(items[read + _THREE])] * (items[read + _THREE] < s)
                read, entry = read + _FOUR, entry + _FOUR
        while entry < stop:
            a += rates[entry] * x[base + _u(items[read])]
            b += rates[entry + _ONE] * x[base + _u(items[read + _ONE])]
            c += rates[entry + _TWO] * x[base + _u(items[read + _TWO])]
            d += rates[entry + _THREE] * x[base + _u(items[read + _THREE])]
            read, entry = read + _FOUR, entry + _FOUR
        # All four are read before any is written, since a row may stand in its group twice.
        if mode < SUMS:
            a, b = sums[p] + a * (factor * shares[p]), sums[q] + b * (factor * shares[q])
            c, d = sums[r] + c * (factor * shares[r]), sums[s] + d * (factor * shares[s])
            x[base + p], x[base + q], x[base + r], x[base + s] = a, b, c, d
        else:
            a, b = sums[at + p] + a * factor, sums[at + q] + b * factor
            c, d = sums[at + r] + c * factor, sums[at + s] + d * factor
            sums[at + p], sums[at + q], sums[at + r], sums[at + s] = a, b, c, d
