"""An order of elimination that keeps fill low, and what eliminating in that order will cost.

Nested dissection by level sets (George and Liu, "An automatic nested dissection algorithm for irregular
finite element problems"): a level of a breadth-first search cuts the states in two, and goes last.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcgen._base import memory, progress
from tcgen._kernels.native import inline, kernel

from ..chain import Chain

#: Up to this size the whole chain is one dense front.
DENSE = 200
_LEAF = 12
_SLICE = 2**20
_SECONDS_AN_UPDATE = 4e-10

Indices = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Plan:
    """Dense fronts, to be eliminated one after another. State i is the `position[i]`-th to go.

    Front f eliminates the positions from `cuts[f]` up to `cuts[f + 1]`, and leaves rates among the later
    positions `border[edges[f] : edges[f + 1]]`. It takes over what the fronts from position `spans[f]` on
    have left, and the transitions `entries[firsts[f] : firsts[f + 1]]`.
    """

    position: Indices
    cuts: Indices
    spans: Indices
    edges: Indices
    border: Indices
    firsts: Indices
    entries: Indices
    stack: int

    @property
    def sizes(self) -> Indices:
        return np.diff(self.cuts) + np.diff(self.edges)

    @property
    def fill(self) -> int:
        return int(self.sizes @ np.diff(self.cuts))

    @property
    def seconds(self) -> float:
        updates = (self.sizes.astype(float) ** 3 - np.diff(self.edges).astype(float) ** 3).sum() / 3
        return float(_SECONDS_AN_UPDATE * updates + 2e-8 * self.fill)

    @property
    def bytes(self) -> int:
        return 16 * (self.fill + self.stack + int(self.sizes.max()) ** 2) + 48 * len(self.entries)


def whole(chain: Chain) -> Plan:
    """The plan with one front."""
    cuts, firsts, none = np.array([0, chain.size]), np.array([0, chain.transitions]), np.zeros(2, np.int64)
    return Plan(np.arange(chain.size), cuts, none, none, none, firsts, np.arange(chain.transitions), 0)


def dissect(chain: Chain, seconds: float = np.inf) -> Plan | None:
    """A plan, or None if it does not fit in memory or elimination would take longer than `seconds`."""
    size, count = chain.size, chain.transitions
    if size <= DENSE:
        return whole(chain)
    if not memory.fits(64 * count + 100 * size):
        return None
    widest = min((3 * seconds / _SECONDS_AN_UPDATE) ** (1 / 3), (memory.available() / 32) ** 0.5)
    sources = chain.sources()
    if (found := _order(chain, sources, widest)) is None:
        return None
    position, span_at = found
    cuts = np.append(np.flatnonzero(span_at >= 0), size)
    spans, fronts = span_at[cuts[:-1]], len(cuts) - 1
    ends = position[sources], position[chain.columns]
    owners = np.repeat(np.arange(fronts), np.diff(cuts))[np.minimum(*ends)]
    entries = np.argsort(owners, kind="stable")
    firsts = np.append(0, np.cumsum(np.bincount(owners, minlength=fronts)))
    later = np.maximum(*ends)[entries]
    edges, border = np.zeros(fronts + 1, np.int64), np.empty(4 * size, np.int64)
    seen, pending, tally = np.full(size, -1), np.empty(fronts, np.int64), np.zeros(4, np.int64)
    while tally[0] < fronts:
        if edges[tally[0]] + size > len(border):
            if not memory.fits(16 * len(border)):
                return None
            border = np.resize(border, 2 * len(border))
        _borders(cuts, spans, firsts, later, edges, border, seen, pending, tally)
    # With each border in rising order, rows are added to a front from left to right.
    offsets = np.repeat(np.arange(fronts) * size, np.diff(edges))
    border = np.sort(border[: edges[-1]] + offsets) - offsets
    plan = Plan(position, cuts, spans, edges, border, firsts, entries, int(tally[3]))
    return plan if plan.seconds <= seconds and memory.fits(plan.bytes) else None


def _order(chain: Chain, sources: Any, widest: float) -> tuple[Indices, Indices] | None:
    """Return the elimination order: each state's position, and where the part that each front cuts begins."""
    import scipy.sparse

    size = chain.size
    links = scipy.sparse.csr_array((np.ones(len(sources), bool), (sources, chain.columns)), (size, size))
    links = links + links.T
    starts, neighbours = links.indptr.astype(np.int64), links.indices.astype(np.int32)
    order, position, span_at = np.arange(size), np.arange(size), np.full(size, -1)
    parts, levels = np.empty((size + 1, 2), np.int64), np.empty(size + 2, np.int64)
    parts[0] = 0, size
    tally = np.array([1, 0])  # parts that wait, and the largest front so far
    while tally[0]:
        progress.status("ordering the states for elimination")
        _cut(starts, neighbours, order, position, span_at, parts, levels, tally, min(_SLICE, size))
        if tally[1] > widest:
            return None
    return position, span_at


@inline
def _move(order: Any, position: Any, state: Any, place: Any) -> None:
    other, old = order[place], position[state]
    order[old], position[other] = other, old
    order[place], position[state] = state, place


@kernel
def _cut(
    starts: Any,
    neighbours: Any,
    order: Any,
    position: Any,
    span_at: Any,
    parts: Any,
    levels: Any,
    tally: Any,
    budget: int,
) -> None:
    """Cut waiting parts, each a range of `order`, until about `budget` states have been searched."""
    while tally[0] > 0 and budget > 0:
        tally[0] -= 1
        first, end = parts[tally[0], 0], parts[tally[0], 1]
        if end - first <= _LEAF:
            span_at[first] = first
            continue
        # The second search starts where the first ended, at a far end of the part.
        tail, depth = first + 1, 0
        for _ in range(2):
            _move(order, position, order[tail - 1], first)
            tail, depth = first + 1, 0
            levels[0] = first
            while levels[depth] < tail:
                depth += 1
                levels[depth] = tail
                for place in range(levels[depth - 1], levels[depth]):
                    for at in range(starts[order[place]], starts[order[place] + 1]):
                        if tail <= position[neighbours[at]] < end:
                            _move(order, position, neighbours[at], tail)
                            tail += 1
        budget -= tail - first
        middle, last = tail, end
        if tail == end:
            if depth < 3:
                span_at[first] = first
                tally[1] = max(tally[1], end - first)
                continue
            best, least = 1, np.inf
            for level in range(1, depth - 1):
                before, after = levels[level] - first, end - levels[level + 1]
                score = (levels[level + 1] - levels[level]) / (float(before) * after)
                if score < least:
                    best, least = level, score
            # Only the states that touch the next level are needed to cut.
            middle = beyond = levels[best + 1]
            for place in range(beyond - 1, levels[best] - 1, -1):
                for at in range(starts[order[place]], starts[order[place] + 1]):
                    if beyond <= position[neighbours[at]] < end:
                        middle -= 1
                        _move(order, position, order[place], middle)
                        break
            for place in range(beyond - 1, middle - 1, -1):
                last -= 1
                _move(order, position, order[place], last)
            span_at[last] = first
            tally[1] = max(tally[1], end - last)
        parts[tally[0], 0], parts[tally[0], 1] = first, middle
        parts[tally[0] + 1, 0], parts[tally[0] + 1, 1] = middle, last
        tally[0] += 2


@kernel
def _borders(
    cuts: Any,
    spans: Any,
    firsts: Any,
    later: Any,
    edges: Any,
    border: Any,
    seen: Any,
    pending: Any,
    tally: Any,
) -> None:
    """Find the border of each front, as long as there is room for it.

    `tally` holds the numbers of finished fronts, of pending fronts and of their entries, and the peak of
    that.
    """
    while tally[0] < len(spans) and edges[tally[0]] + len(seen) <= len(border):
        front = tally[0]
        end = edges[front]
        candidates = later[firsts[front] : firsts[front + 1]]
        while True:
            for place in candidates:
                if place >= cuts[front + 1] and seen[place] != front:
                    seen[place], border[end] = front, place
                    end += 1
            if tally[1] == 0 or cuts[pending[tally[1] - 1]] < spans[front]:
                break
            tally[1] -= 1
            candidates = border[edges[pending[tally[1]]] : edges[pending[tally[1]] + 1]]
            tally[2] -= len(candidates) * len(candidates)
        edges[front + 1], pending[tally[1]] = end, front
        tally[0] += 1
        tally[1] += 1
        tally[2] += (end - edges[front]) * (end - edges[front])
        tally[3] = max(tally[3], tally[2])
