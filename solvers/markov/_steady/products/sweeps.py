"""Gauss-Seidel sweeps and products with the generator, on tiles and on all cores."""

import time
from functools import cached_property
from typing import Any

import numpy as np

from tcgen._kernels import team
from tcgen._kernels.native import address_of, inline, kernel, prefetch
from tcgen._kernels.team import advance, seen

from ..chain import UNIT, Chain, Vector
from .simd import (
    ALL,
    WIDTH,
    flushed,
    fused,
    load,
    magnitude,
    minus,
    over,
    part,
    plus,
    splat,
    store,
    times,
    times_plus,
)
from .tiles import GROUP, Tiles
from .vectors import add_to, two_sum

_u: Any = np.uint64
_NOTHING = np.empty(0)
# What is too small to matter becomes 0: arithmetic on subnormal numbers is very slow.
_NEGLIGIBLE = 1e-295
# Tiles between two looks at Ctrl-C, and looks at another thread's progress before the core is given up.
_SLICE, _SPINS = 2**19, 300_000
# A diagonal tends to go on, so what it will read some tiles later is fetched now.
_AHEAD = 6 * WIDTH
_FINISHED, _PAUSED, _HELD_UP = range(3)
_LONGEST_PAUSE = 64
# The thread that claims the next leg counts here. The flags of finished legs begin on another cache line.
_NEXT, _DONE = 0, 16


class Sweeper:
    """A generator as an operator on vectors in the order of `tiles`. It counts its passes over the matrix.

    It keeps none of the chain's transitions, so these may be freed.
    """

    def __init__(self, chain: Chain, tiles: Tiles | None = None) -> None:
        self.tiles, self.rates = tiles or Tiles.of(chain), chain.rates
        self.size, self.transitions = chain.size, chain.transitions
        self.passes: float = 0
        self._pause, self._alone_until = 0, 0.0
        #: The total rate out of each state is `leaving + remainder`, to twice the usual precision.
        self.leaving, self._remainder = np.empty(self.size), np.empty(self.size)
        arrays = chain.starts, chain.codes, chain.rates, self.tiles.places, self.leaving, self._remainder
        self._matrix = *self.tiles.arrays, self.rates, self.leaving
        self._longest_row = max(team.shared(_leaving, [(*arrays, *each) for each in team.pieces(self.size)]))

    @cached_property
    def chain(self) -> Chain:
        """The chain by rows, in the order of the tiles."""
        return self.tiles.chain(self.rates)

    @cached_property
    def holding(self) -> Vector:
        """The mean time of a stay in each state."""
        return 1 / self.leaving

    def relax(self, x: Vector, extra: Vector = _NOTHING, backward: bool = False) -> None:
        """One sweep, in place: each state in turn gets the mass that makes its entry of xQ + `extra` zero."""
        length, waits, together = self.tiles.relay
        if backward:
            waits, together = np.arange(len(waits)), False
        board = np.zeros(_DONE + len(waits), np.int64)
        arguments = self._matrix, x, extra, backward, length, waits, board

        def run() -> bool:
            held_up = False
            try:
                while (status := _relax(*arguments)) != _FINISHED:
                    if status == _HELD_UP:
                        held_up = True
                        time.sleep(2e-4)
            finally:  # after Ctrl-C, the other threads find nothing left to do
                board[_NEXT] = len(waits)
            return held_up

        if not together or self.passes < self._alone_until:
            run()
        elif any(team.shared(run, [()] * team.threads())):
            # On a busy machine threads mostly wait for each other, and one alone is quicker.
            self._pause = min(4 * self._pause + 1, _LONGEST_PAUSE)
            self._alone_until = self.passes + self._pause
        else:
            self._pause //= 2
        self.passes += 1

    def push(self, residual: Vector, gain: Vector, backward: bool = False) -> None:
        """Take one sweep that balances each state in turn: add some d to `gain`, and dQ to `residual`."""
        move = np.zeros_like(residual)
        self.relax(move, residual, backward)
        self.spread(move, residual)
        add_to(gain, 1.0, move)

    def spread(self, vector: Vector, residual: Vector) -> None:
        """Add `vector` times Q to `residual`."""
        self._everywhere(_spread, vector, residual)
        self.passes += 1

    def balance(self, head: Vector, tail: Vector) -> tuple[Vector, Vector]:
        """(`head + tail`) times Q, and a bound on each entry's error. The tail is less than a rounding."""
        product, errors = np.empty_like(head), np.empty_like(head)
        self._everywhere(_balance, self._remainder, float(self._longest_row), head, tail, product, errors)
        self.passes += 3
        return product, errors

    def traffic(self, vector: Vector) -> Vector:
        """The flows into and out of each state, added by their sizes."""
        masses = np.abs(vector)
        flows = 2 * masses
        flows *= self.leaving
        self.spread(masses, flows)
        return flows

    def _everywhere(self, work: Any, *arguments: Any) -> None:
        fixed = self._matrix, *arguments
        team.shared(work, [(*fixed, a // WIDTH, -(-b // WIDTH)) for a, b in team.pieces(self.size)])


@kernel
def _leaving(
    starts: Any, codes: Any, rates: Any, places: Any, heads: Any, tails: Any, first: int, end: int
) -> int:
    """Sum up some rows, and return the most terms in one. A sum of k errs by less than k² squared units."""
    longest = 0
    for state in range(_u(first), _u(end)):
        head, tail = 0.0, 0.0
        for at in range(_u(starts[state]), _u(starts[state + _u(1)])):
            head, lost = two_sum(head, rates[codes[at]])
            tail += lost
        place = _u(places[state]) if len(places) else state
        heads[place], tails[place] = two_sum(head, tail)
        longest = max(longest, starts[state + _u(1)] - starts[state])
    return longest


@inline
def _present(size: Any, start: Any) -> Any:
    """The mask of the states that a tile has: all, but for the last tile."""
    return ALL >> max(start + WIDTH - size, 0)


@inline
def _inflow(shifts: Any, masks: Any, codes: Any, rates: Any, x: Any, start: Any, at: Any, end: Any) -> Any:
    """The flow along whole groups of entries. Two sums are kept, so that one need not wait for the other."""
    flow = other = splat(0.0)
    while at < end:
        for _ in range(GROUP):
            flow, other = other, times_plus(load(x, start + shifts[at], masks[at]), rates[codes[at]], flow)
            prefetch(address_of(x, start + shifts[at] + _AHEAD))
            at += _u(1)
    return plus(flow, other)


@kernel
def _relax(
    matrix: Any,
    x: Any,
    extra: Any,
    backward: bool,
    length: int,
    waits: Any,
    board: Any,
) -> int:
    """Sweep the stretches of tiles that are ready, as one of several threads. Call it until it finishes."""
    edges, shifts, masks, codes, rates, leaving = matrix
    count, known, budget, spins = len(edges) // 2, 0, _SLICE, 0
    while budget > 0 and spins < _SPINS:
        leg = seen(board, _NEXT)
        if leg == len(waits):
            return _FINISHED
        while known < waits[leg] and seen(board, _DONE + known):
            known += 1
        if known < waits[leg] or not advance(board, _NEXT, leg):
            spins += 1
            continue
        for step in range(leg * length, min((leg + 1) * length, count)):
            tile = count - 1 - step if backward else step
            start, inner, end = WIDTH * tile, _u(edges[_u(2 * tile + 1)]), _u(edges[_u(2 * tile + 2)])
            present = _present(len(x), start)
            flow = load(extra, start, present) if len(extra) else splat(0.0)
            flow = plus(flow, _inflow(shifts, masks, codes, rates, x, start, _u(edges[_u(2 * tile)]), inner))
            if inner == end:
                store(x, start, present, flushed(over(flow, load(leaving, start, present)), _NEGLIGIBLE))
                continue
            # States of one tile lead to each other, so they take turns.
            for turn in range(WIDTH):
                lane = WIDTH - 1 - turn if backward else turn
                if present >> lane & 1:
                    own = part(flow, lane)
                    for at in range(inner, end):
                        if masks[at] >> lane & 1:
                            own += x[_u(start + lane + shifts[at])] * rates[codes[at]]
                    own *= 1 / leaving[_u(start + lane)]
                    x[_u(start + lane)] = 0.0 if abs(own) < _NEGLIGIBLE else own
        advance(board, _DONE + leg, 0)
        budget, spins = budget - length, 0
    return _HELD_UP if budget > 0 else _PAUSED


@kernel
def _spread(matrix: Any, x: Any, residual: Any, first: int, end: int) -> None:
    edges, shifts, masks, codes, rates, leaving = matrix
    for tile in range(first, end):
        start = WIDTH * tile
        present = _present(len(x), start)
        flow = minus(0.0, times(load(x, start, present), load(leaving, start, present)))
        inner = _u(edges[_u(2 * tile + 1)])
        flow = plus(flow, _inflow(shifts, masks, codes, rates, x, start, _u(edges[_u(2 * tile)]), inner))
        for at in range(inner, _u(edges[_u(2 * tile + 2)])):
            flow = times_plus(load(x, start + shifts[at], masks[at]), rates[codes[at]], flow)
        store(residual, start, present, plus(load(residual, start, present), flow))


@kernel
def _balance(
    matrix: Any,
    remainder: Any,
    longest_row: float,
    head: Any,
    tail: Any,
    product: Any,
    errors: Any,
    first: int,
    end: int,
) -> None:
    """Compute xQ in double-double arithmetic, with a bound on each entry's error.

    A sum is a `large` part, which is kept exactly, and a `small` one. `rounded` bounds all that is rounded.
    """
    edges, shifts, masks, codes, rates, leaving = matrix
    for tile in range(first, end):
        start = WIDTH * tile
        present = _present(len(head), start)
        mass, rate = load(head, start, present), minus(0.0, load(leaving, start, present))
        large = times(mass, rate)
        small = fused(load(tail, start, present), rate, fused(mass, rate, minus(0.0, large)))
        small = minus(small, times(mass, load(remainder, start, present)))
        rounded = times(magnitude(large), UNIT * (longest_row * longest_row / 4 + 3))
        for at in range(_u(edges[_u(2 * tile)]), _u(edges[_u(2 * tile + 2)])):
            mass, rate = load(head, start + shifts[at], masks[at]), splat(rates[codes[at]])
            flow = times(mass, rate)
            rest = fused(load(tail, start + shifts[at], masks[at]), rate, fused(mass, rate, minus(0.0, flow)))
            grown = plus(large, flow)
            share = minus(grown, large)
            lost = plus(minus(large, minus(grown, share)), minus(flow, share))
            large, small = grown, plus(small, plus(lost, rest))
            rounded = plus(rounded, plus(magnitude(small), plus(magnitude(lost), magnitude(rest))))
        large = plus(large, small)
        store(product, start, present, large)
        # The last term is more than all that can have underflowed.
        store(errors, start, present, times_plus(plus(magnitude(large), rounded), 4 * UNIT, 1e-305))
