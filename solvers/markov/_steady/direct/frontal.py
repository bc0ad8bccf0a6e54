"""Elimination without subtraction (Grassmann, Taksar and Heyman), on dense fronts of a sparse chain.

It is the one to pick whenever its fill is affordable: its error does not depend on how stiff the chain is.

The proof follows O'Cinneide, "Entrywise perturbation theory and error analysis for Markov chains". A
stationary probability is proportional to a sum, over spanning trees, of products that take one rate from each
row. So changing the rates of one row by a factor within exp(±d) changes any ratio of two probabilities by at
most exp(±2d). Eliminating a state gives the exact smaller chain, but for 6 roundings in each row that leads
to the state, and getting its probability back takes one more for each such row and 4 besides. The kernel
counts these. Numbers carry their own power of two, so nothing underflows.
"""

from typing import Any

import numpy as np

from tcgen._base import progress
from tcgen._kernels.native import kernel

from ..chain import UNIT, Chain, Enclosure, total
from .dissection import Plan
from .wide import NOTHING, add, normal, scale

# Updates between two looks at Ctrl-C.
_SLICE = 2**27
_FRONT, _ROW, _PENDING, _TOP, _ROUNDINGS = range(5)
_u: Any = np.uint64


def eliminate(chain: Chain, plan: Plan, among: Any = None) -> Enclosure:
    """The stationary vector of an irreducible chain, every entry with the same small relative error.

    With `among`, the probabilities of those states, given that the chain is in one of them.
    """
    size, fronts = chain.size, len(plan.cuts) - 1
    mantissas, powers = np.frexp(chain.rates[chain.codes[plan.entries]])
    entries = (
        plan.position[chain.sources()[plan.entries]],
        plan.position[chain.columns[plan.entries]],
        2 * mantissas,
        powers.astype(np.int64) - 1,
    )
    shape = plan.cuts, plan.edges, plan.border
    offsets = np.append(0, np.cumsum(plan.sizes * np.diff(plan.cuts)))
    # One store holds the front at hand, then what finished fronts have left, then the factor.
    stack = int(plan.sizes.max()) ** 2
    offsets += stack + plan.stack
    store = np.empty(offsets[-1]), np.empty(offsets[-1], np.int64)
    local, pending = np.empty(size, np.int64), np.empty(fronts, np.int64)
    tally = np.array([0, 0, 0, stack, 8 * size])
    while tally[_FRONT] < fronts:
        _factor(*shape, plan.spans, plan.firsts, *entries, offsets, *store, local, pending, tally, _SLICE)
        if tally[_FRONT] < fronts:
            progress.status(f"eliminating: {plan.cuts[tally[_FRONT]]:,} of {size:,} states")
    vector, exponents = np.ones(size), np.zeros(size, np.int64)
    while tally[_FRONT]:
        _substitute(*shape, offsets, *store, vector, exponents, tally, _SLICE // 8)
    places = plan.position if among is None else plan.position[among]
    vector, exponents = vector[places], exponents[places]
    vector = np.ldexp(vector, np.maximum(exponents - exponents.max(), -1100).astype(np.int32))
    mass, error = total(vector)
    return Enclosure.around(vector / mass, 1.01 * UNIT * int(tally[_ROUNDINGS]) + error, "gth")


@kernel
def _factor(
    cuts: Any,
    edges: Any,
    border: Any,
    spans: Any,
    firsts: Any,
    rows: Any,
    columns: Any,
    mantissas: Any,
    powers: Any,
    offsets: Any,
    m: Any,
    e: Any,
    local: Any,
    pending: Any,
    tally: Any,
    budget: int,
) -> None:
    """Go on eliminating, a row at a time. A finished pivot row holds probabilities and its total rate."""
    while budget > 0 and tally[_FRONT] < len(cuts) - 1:
        front, row = tally[_FRONT], tally[_ROW]
        pivots, rest = cuts[front + 1] - cuts[front], edges[front + 1] - edges[front]
        size = pivots + rest
        if row == 0:
            for at in range(size):
                local[cuts[front] + at if at < pivots else border[edges[front] + at - pivots]] = at
            for at in range(size * size):
                m[at], e[at] = 0.0, NOTHING
            for at in range(firsts[front], firsts[front + 1]):
                to = local[rows[at]] * size + local[columns[at]]
                m[to], e[to] = mantissas[at], powers[at]
            while tally[_PENDING] > 0 and cuts[pending[tally[_PENDING] - 1]] >= spans[front]:
                tally[_PENDING] -= 1
                first, end = edges[pending[tally[_PENDING]]], edges[pending[tally[_PENDING]] + 1]
                tally[_TOP] -= (end - first) * (end - first)
                tally[_ROUNDINGS] += 2 * (end - first)
                at = tally[_TOP]
                for i in range(first, end):
                    for j in range(first, end):
                        to = local[border[i]] * size + local[border[j]]
                        m[to], e[to] = add(m[to], e[to], m[at], e[at])
                        at += 1
        base = row * size
        for pivot in range(min(row, pivots)):
            if m[base + pivot] != 0:
                rate, power = normal(m[base + pivot], e[base + pivot])
                m[base + pivot], e[base + pivot] = rate, power
                _update(m, e, base + pivot + 1, pivot * size + pivot + 1, size - pivot - 1, rate, power)
                tally[_ROUNDINGS] += 14
                budget -= size
        if row < pivots and row < size - 1:
            top, out, lost = NOTHING, 0.0, 0.0
            for at in range(base + row + 1, base + size):
                top = max(top, e[at])
            for at in range(base + row + 1, base + size):  # compensated, so the sum counts as two roundings
                term = m[at] * scale(e[at] - top)
                grown = out + term
                lost += min(out, term) - (grown - max(out, term))
                out = grown
            out += lost
            for at in range(base + row + 1, base + size):
                if m[at] != 0:
                    m[at], e[at] = normal(m[at] / out, e[at] - top)
                else:
                    e[at] = NOTHING
            m[base + row], e[base + row] = out, top
        for at in range(pivots):
            to = offsets[front] + at * size + row
            m[to], e[to] = m[base + at], e[base + at]
        if row >= pivots:
            for at in range(base + pivots, base + size):
                m[tally[_TOP]], e[tally[_TOP]] = m[at], e[at]
                tally[_TOP] += 1
        budget -= 8 * size
        tally[_ROW] += 1
        if row == size - 1:
            pending[tally[_PENDING]] = front
            tally[_PENDING] += 1
            tally[_FRONT], tally[_ROW] = front + 1, 0


@kernel
def _update(m: Any, e: Any, target: int, source: int, count: int, rate: float, power: int) -> None:
    for step in range(_u(count)):
        to, at = _u(target) + step, _u(source) + step
        m[to], e[to] = add(m[to], e[to], rate * m[at], power + e[at])


@kernel
def _substitute(
    cuts: Any,
    edges: Any,
    border: Any,
    offsets: Any,
    m: Any,
    e: Any,
    vector: Any,
    exponents: Any,
    tally: Any,
    budget: int,
) -> None:
    """Go on back through the fronts: what flows into a state from later ones, over its total rate."""
    while budget > 0 and tally[_FRONT] > 0:
        tally[_FRONT] -= 1
        front = tally[_FRONT]
        pivots = cuts[front + 1] - cuts[front]
        size = pivots + edges[front + 1] - edges[front]
        for pivot in range(min(pivots, size - 1) - 1, -1, -1):
            base = offsets[front] + pivot * size
            flow, power = 0.0, NOTHING
            for row in range(pivot + 1, size):
                state = cuts[front] + row if row < pivots else border[edges[front] + row - pivots]
                flow, power = add(
                    flow, power, vector[state] * m[base + row], exponents[state] + e[base + row]
                )
            state = cuts[front] + pivot
            vector[state], exponents[state] = normal(flow / m[base + pivot], power - e[base + pivot])
        budget -= size * pivots
